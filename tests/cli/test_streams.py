"""Inputs and outputs that are not plain files."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import sparse

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


def run(*arguments, stdout=None):
    command = [sys.executable, "-m", "dotmark", *arguments]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=120)


@pytest.mark.usefixtures("dotmark")
@pytest.mark.parametrize("earlier", ["started\n", "1.5\n2.5\n"])
def test_standard_output_as_the_output_appends_to_a_log(earlier):
    Path("log.txt").write_text(earlier)
    with open("log.txt", "ab") as log:
        assert not run("pairwise", "a.csv", "b.csv", "-o", "/dev/stdout", stdout=log).stderr
    table = '"","a.csv","b.csv"\n"a.csv",0.0,5.0\n"b.csv",5.0,0.0\n'
    assert Path("log.txt").read_text() == earlier + table


@pytest.mark.usefixtures("dotmark")
def test_an_appended_plan_is_a_sound_archive():
    with open("log", "ab") as log:
        assert not run("distance", "a.csv", "b.csv", "--plan", "/dev/stdout", stdout=log).stderr
    number, archive = Path("log").read_bytes().split(b"\n", 1)
    assert number == b"5.0"
    assert dict(sparse.load_npz(io.BytesIO(archive)).todok().items()) == {(0, 19): 1}


@pytest.mark.usefixtures("dotmark")
@pytest.mark.parametrize(
    "arguments", ["distance a.csv pipe", "distance --cost pipe", "pairwise --points pipe a.csv"]
)
def test_the_time_limit_ends_a_reading_that_never_would(arguments):
    os.mkfifo("pipe")
    result = run(*arguments.split(), "--time-limit", "0.2")
    assert result.returncode == 1
    assert result.stderr == "Error: time_limit of 0.2 s reached before the answer\n"
