import json
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from dotmark._cli import main
from dotmark.benchmark._records import Record


@pytest.fixture(scope="session")
def bytecode(tmp_path_factory):
    return tmp_path_factory.mktemp("bytecode")


@pytest.fixture(autouse=True)
def _quick_workers(bytecode, monkeypatch):
    """Dozens of workers start, and each would compile the package anew where caching is off."""
    if sys.dont_write_bytecode:
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(bytecode))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in a folder that holds only the user's module `theirs`."""
    shutil.copy(Path(__file__).with_name("theirs.py"), tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return " ".join(result.output.split())

    return run


@pytest.fixture
def stored():
    """Reads a result file as a user's own code would."""

    def read(path="dotmark-results.jsonl"):
        return [json.loads(line) for line in Path(path).read_text().splitlines()]

    return read


@pytest.fixture
def record():
    """Makes a record, with any fields changed."""

    def make(**changes):
        values = {
            "image_class": "WhiteNoise",
            "size": 32,
            "source": 1001,
            "target": 1002,
            "p": 2.0,
            "method": "simplex",
            "status": "ok",
            "seconds": 1.0,
            "time_limit": 600.0,
            "memory_limit": 4.0,
            "data_path": "/nowhere/DOTmark_1.0.zip",
            "seed": None,
            "origin": None,
            "source_digest": "sha256:0",
            "target_digest": "sha256:0",
            "finished": "2026-01-01T00:00:00+00:00",
        }
        return Record(**values | changes)

    return make
