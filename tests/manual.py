"""The pages of the manual, and running their examples in order.

As a script, it draws the pictures of the pages anew.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def links(page):
    """The files that a page refers to."""
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    return [page.parent / target for target in targets]


def with_examples(*, frameworks):
    def needs_frameworks(page):
        return any(re.search("^import (torch|jax)", code, re.M) for _, code in examples(page))

    return [page for page in PAGES if examples(page) and needs_frameworks(page) == frameworks]


def run_examples(page, folder):
    """An example whose first line is the name of a Python file, as a comment, is saved there."""
    steps = ["import subprocess"]
    for language, code in examples(page):
        if named := re.match(r"# (\w+\.py)\n", code):
            Path(folder, named[1]).write_text(code, "utf-8")
        elif language == "python":
            steps.append(code)
        else:
            steps.append(f"subprocess.run(['bash', '-euc', {code!r}], check=True)")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(steps)],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def redraw(page):
    pictures = [target for target in links(page) if target.suffix == ".png"]
    if pictures and examples(page):
        with tempfile.TemporaryDirectory() as folder:
            print(page.name, run_examples(page, folder), sep="\n")
            for picture in pictures:
                for drawn in Path(folder).rglob(picture.name):
                    shutil.copy(drawn, picture)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        redraw(page)
