"""The pages of the manual, and running their examples in order."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S)


def with_examples(*, frameworks):
    def needs_frameworks(page):
        return any(re.search("^import (torch|jax)", code, re.M) for _, code in examples(page))

    return [page for page in PAGES if examples(page) and needs_frameworks(page) == frameworks]


def run_examples(page, folder):
    steps = ["import subprocess"]
    for language, code in examples(page):
        shell = f"subprocess.run(['bash', '-euc', {code!r}], check=True)"
        steps.append(code if language == "python" else shell)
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
