"""Compression, pipes, and the options that every reader takes."""

import bz2
import gzip
import lzma
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import dotmark as dm
import writers
from dotmark._files import compression
from writers import PAIR

pytestmark = pytest.mark.usefixtures("dotmark")
ENDS = np.float32(PAIR % 255)
WRITERS = writers.WRITERS | {
    "a.txt": lambda path, values: np.savetxt(path, values),
    "a.npy": np.save,
    "a.npz": np.savez,
    "a.png": lambda path, values: Image.fromarray(np.uint8(values)).save(path),
}
PLAIN = [name for name in WRITERS if not name.endswith(".gz")]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


def command(*arguments, **options):
    words = [sys.executable, "-m", "dotmark", *arguments]
    return subprocess.run(words, capture_output=True, timeout=120, **options)


@pytest.mark.parametrize("name", PLAIN)
def test_any_format_may_be_compressed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    WRITERS[name](name, ENDS[0])
    for codec in (gzip, bz2, lzma):
        Path("packed").write_bytes(whole := codec.compress(Path(name).read_bytes()))
        grid = dm.read_grid("packed")
        assert repr(grid) == repr(dm.read_grid(name))
        np.testing.assert_array_equal(grid.masses, ENDS[0])
        Path("packed").write_bytes(whole[:-3])
        with pytest.raises(
            dm.InputError, match=r"packed: cannot be read as a (gzip|bzip2|xz) file"
        ):
            dm.read_grid("packed")
    assert not os.listdir(tempfile.gettempdir())


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_a_file_past_the_limit_is_not_unpacked_to_its_end(codec, monkeypatch):
    monkeypatch.setattr(compression, "_MOST_BYTES", 1 << 21)
    Path("a").write_bytes(codec.compress(b"0,0\n" * (1 << 20)) + codec.compress(b"1")[:-1])
    with pytest.raises(dm.TooLargeError, match="limit of 2,097,152 bytes"):
        dm.read_image("a")


@posix
@pytest.mark.parametrize("way", ["stdin", "input"])
def test_a_volume_on_standard_input(way):
    for name, values in zip(("a.nii", "b.nii"), ENDS, strict=True):
        writers.nifti(name, values)
    with open("a.nii", "rb") as file:
        given = {way: file if way == "stdin" else file.read()}
        assert command("distance", "/dev/stdin", "b.nii", **given).stdout == b"3.0\n"


@pytest.mark.parametrize("name", PLAIN)
def test_a_value_marks_the_gaps_in_any_format(name, distance, refusal):
    for own, values in zip((f"1{name}", f"2{name}"), PAIR, strict=True):
        WRITERS[name](own, np.float32(values))
    assert distance(f"1{name} 2{name} --pixels --nodata 255 --missing empty") == 3
    assert "no data" in refusal(f"1{name} 2{name} --nodata 255")


def test_every_entry_point_reads_alike():
    steps = np.where(PAIR == 255, -1, 9 - PAIR.astype(int))[:, None].repeat(2, 1)
    for name, values in zip(("a.npz", "b.npz"), steps, strict=True):
        np.savez(name, rain=values, snow=values[0])
    options = {"variable": "rain", "select": {0: 1}, "nodata": -1, "invert": True}
    expected = [[9, 0, 0, 0], [np.nan] * 4]
    np.testing.assert_array_equal(dm.read_image("a.npz", **options), expected)
    np.testing.assert_array_equal(dm.read_grid("a.npz", **options).masses, expected)
    files, options = ["a.npz", "b.npz"], options | {"missing": "empty"}
    assert dm.pairwise(files, **options)[0, 1] == dm.paired(files, files[::-1], **options)[0] == 3
    index = pickle.loads(pickle.dumps(dm.Index(files, **options)))
    assert index.query(["b.npz", ENDS[0]], k=2)[0].tolist() == [[0, 3], [0, 3]]
    assert dm.barycenter(files, [1, 2], **options).masses[0, 2] == 1


def test_a_channel_in_collections():
    for name, values in zip(("a.png", "b.png"), np.uint8(ENDS), strict=True):
        Image.fromarray(np.dstack([values, 9 - values, 9 - values])).save(name)
    assert dm.pairwise(["a.png", "b.png"], channel="red")[0, 1] == 3
    assert dm.barycenter(["a.png", "b.png"], [1, 2], channel="red").masses[0, 2] == 1


def test_a_barycenter_of_files_says_that_it_counts_in_cells():
    names = [writers.nifti(f"{k}.nii", x, np.diag([2, 2, 2, 1])) for k, x in enumerate(ENDS)]
    with pytest.warns(UserWarning, match=r"0\.nii counts in cells"):
        cost = dm.barycenter(names, [1, 2]).cost
    assert dm.barycenter(map(dm.read_grid, names), [1, 2]).cost == pytest.approx(4 * cost)


@pytest.mark.parametrize("call", [dm.pairwise, dm.Index, dm.barycenter])
@pytest.mark.parametrize("option", [{"invert": True}, {"channel": 0}, {"nodata": 0}])
def test_they_are_refused_without_files(call, option):
    with pytest.raises(dm.InputError, match=f"{next(iter(option))} ha.* no meaning without files"):
        call(list(ENDS), **option)


@pytest.mark.parametrize("nodata", ["-1", [1], True, 10**400])
def test_no_data_is_one_number(nodata):
    with pytest.raises(dm.InputError, match="nodata must be one number"):
        dm.read_image("a.csv", nodata=nodata)


def test_what_python_prints_on_starting_does_not_reach_the_reader():
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("print('welcome', end='')")
    writers.nifti("a.nii", ENDS[0])
    done = command("distance", "a.nii", "a.nii", env=os.environ | {"PYTHONPATH": "site"})
    assert (done.stdout, done.stderr) == (b"welcome0.0\n", b"")


@posix
@pytest.mark.parametrize("output", ["b.npy", "new.csv", "b.tif"])
def test_a_failed_write_names_the_file_and_the_cause(output):
    import resource

    np.save("a.npy", np.ones((64, 64)))
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))  # noqa: E731
    done = command("barycenter", "a.npy", "a.npy", "-o", output, preexec_fn=limit)
    assert done.stderr.decode().endswith(f"Error: {output}: File too large\n")
    assert not Path(output).exists()
