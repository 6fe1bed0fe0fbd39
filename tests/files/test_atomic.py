import os
import sys

import pytest

from dotmark._files.atomic import atomic_write, check_writable

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


def write(path, data, then=None):
    with atomic_write(path) as file:
        file.write(data)
        if then is not None:
            raise then


def test_the_old_file_stays_until_the_new_one_is_complete(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with atomic_write(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_bytes() == b"old"
    assert path.read_bytes() == b"new"
    assert list(tmp_path.iterdir()) == [path]


def test_an_interruption_leaves_no_trace(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write(path, b"new", then=KeyboardInterrupt)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_folder_is_reported_under_the_callers_name(tmp_path):
    path = tmp_path / "missing" / "out"
    with pytest.raises(FileNotFoundError) as caught:
        write(path, b"new")
    assert caught.value.filename == str(path)


@posix
def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    write(link, b"new")
    assert link.is_symlink()
    assert real.read_bytes() == b"new"
    assert real.stat().st_mode & 0o777 == 0o640


@posix
def test_a_pipe_is_written_not_replaced(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    write(path, b"new")
    assert os.read(reader, 10) == b"new"
    os.close(reader)
    assert path.is_fifo()


@posix
@pytest.mark.parametrize("mode", ["ab", "r+b"])
def test_an_open_descriptor_is_continued_where_it_stands(tmp_path, mode):
    path = tmp_path / "log"
    path.write_bytes(b"old ")
    with path.open(mode, buffering=0) as log:
        log.seek(0, os.SEEK_END)
        link = tmp_path / "link"
        link.symlink_to(f"/dev/fd/{log.fileno()}")
        check_writable(link)
        with pytest.raises(KeyboardInterrupt):
            write(link, b"half ", then=KeyboardInterrupt)
        write(link, b"new ")
        log.write(b"later")
    assert path.read_bytes() == b"old new later"


@posix
def test_a_descriptor_for_reading_is_not_writable(tmp_path):
    path = tmp_path / "in"
    path.write_bytes(b"old")
    with path.open("rb") as file, pytest.raises(OSError, match="/dev/fd/"):
        check_writable(f"/dev/fd/{file.fileno()}")
    assert path.read_bytes() == b"old"
