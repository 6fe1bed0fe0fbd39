"""Damaged and oversized files get a refusal, whatever their library makes of them."""

import gzip
import os
import re
import struct
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

import dotmark as dm
import writers
from dotmark._files.fields import helper
from writers import need

VALUES = np.random.default_rng(0).integers(1, 99, (40, 50)).astype(np.float32)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", writers.WRITERS)
def test_a_file_that_ends_early(name):
    whole = Path(writers.WRITERS[name](name, VALUES)).read_bytes()
    for length in (len(whole) // 2, 130 if len(whole) > 2000 else 60):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(dm.InputError, match=f"^{name}: "):
            dm.read_grid(name)


@pytest.mark.parametrize(
    "name", ["classic.nc", "wide.nc", "a.nii", "a.nii.gz", "a.mrc", "a.fits.gz"]
)
def test_no_last_cell_is_made_up(name):
    path = Path(writers.WRITERS[name](name, VALUES))
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(dm.InputError, match="cannot be read as a"):
        dm.read_grid(name)


def patched(path, offset, layout, *values):
    data = bytearray(Path(path).read_bytes())
    struct.pack_into(layout, data, offset, *values)
    Path(path).write_bytes(data)
    return path


def huge_files(side):
    """Small files that claim `side` × `side` cells."""
    with need("netCDF4").Dataset("a.nc", "w") as file:
        file.createDimension("y", side)
        file.createDimension("x", side)
        file.createVariable("rain", "f8", ("y", "x"), chunksizes=(64, 64))
    with need("h5py").File("a.h5", "w") as file:
        file.create_dataset("counts", (side, side), "f8", chunks=(64, 64))
    patched(writers.nifti("a.nii", VALUES), 42, "<hh", side, side)
    patched(writers.mrc("a.mrc", VALUES), 0, "<ii", side, side)
    for name in ("a.nii", "a.mrc"):
        Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    data = Path(writers.fits("a.fits", VALUES)).read_bytes()
    for count in VALUES.shape:
        data = data.replace(b"%20d" % count, b"%20d" % side, 1)
    Path("a.fits").write_bytes(data)
    options = {
        "width": side,
        "height": side,
        "count": 1,
        "dtype": "float64",
        "tiled": True,
        "sparse_ok": True,
    }
    place = {"crs": "EPSG:32633", "transform": need("rasterio").Affine.scale(2), "BIGTIFF": "YES"}
    need("rasterio").open("a.tif", "w", driver="GTiff", **options, **place).close()
    patched(writers.matlab("a.mat", VALUES.astype(float)), 160, "<ii", side, side)
    writers.xlsx("small.xlsx", [[1]])
    with zipfile.ZipFile("small.xlsx") as small, zipfile.ZipFile("a.xlsx", "w") as large:
        for member in small.namelist():
            corner = b'<row r="20000"><c r="XFD20000"><v>1</v></c></row></sheetData>'
            large.writestr(member, small.read(member).replace(b"</sheetData>", corner))
    return sorted(map(str, Path().glob("a.*")))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a cap on memory")
@pytest.mark.parametrize("side", [8000, 30_000])
def test_oversized_files_under_a_memory_cap(side):
    names = huge_files(side)
    program = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1500 << 20,) * 2)
import dotmark as dm
for name in sys.argv[1:]:
    try:
        dm.read_grid(name)
    except dm.InputError as error:
        print(error)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program, *names],
        capture_output=True,
        text=True,
        env=environment,
        timeout=200,
    )
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    assert [line.partition(":")[0] for line in lines] == names
    for line in lines:
        assert re.search("memory|the limit is|spans more|as a MRC file", line)


@pytest.fixture
def stalled():
    """A sound file, and the helper process, which has read it once and is now suspended."""
    path = writers.hdf5("a.h5", VALUES)
    dm.read_grid(path)
    process = psutil.Process(helper._kept.helper._process.pid)
    process.suspend()
    return path, process


def test_a_crash_of_the_library_is_a_refusal_and_the_next_file_is_read(stalled):
    path, process = stalled
    helper._kept.helper._messages.put({"deadline": 1e9})
    threading.Timer(0.2, process.kill).start()
    with pytest.raises(dm.InputError, match=r"a\.h5: cannot be read as a HDF5 file.*crashes"):
        dm.read_grid(path)
    np.testing.assert_array_equal(dm.read_grid(path).masses, VALUES)


def test_a_library_that_does_not_return_is_stopped(stalled):
    path, process = stalled
    helper._kept.helper._messages.put({"deadline": 0})
    with pytest.raises(dm.InputError, match="goes round in circles"):
        dm.read_grid(path)
    assert not process.is_running()


def test_the_time_limit_ends_the_reading(stalled):
    path, _ = stalled
    with pytest.raises(dm.TimeLimitError):
        dm.pairwise([path, path], time_limit=0.3)
    np.testing.assert_array_equal(dm.read_grid(path).masses, VALUES)


def test_a_name_is_never_an_address_and_a_tiff_is_read_alone():
    with pytest.raises(FileNotFoundError):
        dm.read_grid("file:///nowhere/a.nc")
    tifffile.imwrite("a.tif", VALUES)
    Path("a.tfw").write_text("30\n0\n0\n-30\n0\n0\n")
    assert dm.read_grid("a.tif").spacing == (1, 1)
