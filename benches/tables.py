"""The time and the memory of reading text tables, beside pandas.

    python benches/tables.py [--python OTHER]

Each reading runs in a process of its own. Memory is what it adds to the peak of that process.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]

READER = """
import json, re, sys, time
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
path, warm, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
if options:
    import pandas
    read = lambda name: pandas.read_csv(name, **options)
else:
    from dotmark import read_image as read
read(warm)
before, seconds = peak(), []
for _ in range(3):
    start = time.perf_counter()
    read(path)
    seconds.append(time.perf_counter() - start)
    memory = peak() - before if len(seconds) == 1 else memory
print(json.dumps([min(seconds), memory]))
"""
BARE = {"header": False, "index": False}
RNG = np.random.default_rng(0)
FLOATS, COUNTS = 5000 * RNG.random((500_000, 8)), RNG.integers(0, 99_999, (2000, 2000))
NAMES = [f"cell{k:x}" for k in RNG.permutation(len(FLOATS))]
#: The table, how pandas writes it, and how pandas reads it.
TABLES: dict[str, tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]] = {
    "an image of integers": (pd.DataFrame(COUNTS), BARE, {}),
    "a column of digits": (pd.DataFrame(COUNTS.ravel() % 9 + 1), BARE, {}),
    "floats": (pd.DataFrame(FLOATS), BARE, {}),
    "savetxt": (pd.DataFrame(FLOATS), BARE | {"sep": " ", "float_format": "%.18e"}, {"sep": " "}),
    "quoted": (pd.DataFrame(FLOATS.round(2)), BARE | {"quoting": csv.QUOTE_ALL}, {}),
    "decimal commas": (
        pd.DataFrame(FLOATS.round(2)),
        BARE | {"sep": ";", "decimal": ","},
        {"sep": ";", "decimal": ","},
    ),
    "thousands": (
        pd.DataFrame(FLOATS),
        BARE | {"float_format": "{:,.2f}".format},
        {"thousands": ","},
    ),
    "UTF-16": (
        pd.DataFrame(FLOATS),
        BARE | {"sep": "\t", "encoding": "utf-16"},
        {"sep": "\t", "encoding": "utf-16"},
    ),
    "row names": (pd.DataFrame(FLOATS.round(2), NAMES), {}, {"header": 0, "index_col": 0}),
    "row numbers": (pd.DataFrame(FLOATS[:, :2].round(2)), {}, {"header": 0, "index_col": 0}),
}


def measure(python: str, folder: Path, options: dict[str, Any]) -> list[float]:
    names = str(folder / "long.csv"), str(folder / "short.csv")
    command = [python, "-c", READER, *names, json.dumps(options)]
    return list(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", action="append", default=[], help="with another dotmark")
    pythons = [sys.executable, *parser.parse_args().python]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for title, (table, writing, reading) in TABLES.items():
            table.to_csv(folder / "long.csv", **writing)
            table[:50].to_csv(folder / "short.csv", **writing)
            seconds, memory = measure(sys.executable, folder, {"header": None} | reading)
            ratios = (
                f"{own[0] / seconds:5.2f} × the time, {own[1] / memory:4.2f} × the memory"
                for own in (measure(python, folder, {}) for python in pythons)
            )
            print(f"{title:21} pandas {seconds:.2f} s, {memory:3.0f} MB;", "; ".join(ratios))


if __name__ == "__main__":
    main()
