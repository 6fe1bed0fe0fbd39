import shutil
import zipfile

import numpy as np
import pytest

from dotmark._errors import InputError
from dotmark.benchmark import CLASSES, generate, load
from dotmark.benchmark._images.export import export_class

IMAGES = generate("LogGRF", 4)


@pytest.fixture
def root(tmp_path):
    export_class(tmp_path / "download" / "DOTmark_1.0", "LogGRF", 4, seed=0)
    return tmp_path / "download"


@pytest.fixture
def files(root):
    return root / "DOTmark_1.0" / "Data" / "LogGRF"


@pytest.fixture(params=["folder", "zip"])
def packed(request, root):
    """The download as it is at the time of the call."""
    if request.param == "folder":
        return lambda: root
    return lambda: shutil.make_archive(root.with_name("archive"), "zip", root)


def test_written_images_are_read_back(packed):
    images = load(packed(), "LogGRF", 4)
    assert images.dtype == np.int64
    assert np.array_equal(images, IMAGES)


@pytest.mark.parametrize("levels", [0, 1, 2])
def test_any_folder_on_the_way_down_will_do(files, levels):
    assert np.array_equal(load([files, *files.parents][levels], "LogGRF", 4), IMAGES)


def test_the_first_images_alone(files, packed):
    for number in range(1004, 1011):
        (files / f"data4_{number}.csv").unlink()
    assert np.array_equal(load(packed(), "LogGRF", 4), IMAGES[:3])


def test_a_gap_never_shifts_the_numbers(files, packed):
    (files / "data4_1002.csv").unlink()
    path = packed()
    with pytest.raises(InputError, match=r"lacks LogGRF/data4_1002.csv.*numbers=\[1001, 1003,"):
        load(path, "LogGRF", 4)
    assert np.array_equal(load(path, "LogGRF", 4, numbers=[1007, 1001]), IMAGES[[6, 0]])
    with pytest.raises(InputError, match=r"lacks LogGRF/data4_1002\.csv"):
        load(path, "LogGRF", 4, numbers=[1002])


def test_what_is_missing_is_named(packed):
    with pytest.raises(InputError, match="no LogGRF images at size 8; it has them at 4"):
        load(packed(), "LogGRF", 8)
    with pytest.raises(InputError, match="no Shapes images at size 4"):
        load(packed(), "Shapes", 4)


def test_numbers_as_r_writes_them_on_windows(files):
    (files / "data2_1001.csv").write_bytes(b"1e+05,0\r\n2e+05,100000\r\n\r\n")
    assert load(files, "LogGRF", 2).tolist() == [[[100_000, 0], [200_000, 100_000]]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has 0 rows, not 2"),
        ("1,2\n3,4\n5,6\n", "has 3 rows, not 2"),
        ("1,2\n3", "row 2 has 1 columns, not 2"),
        ("1,2\n3,NA\n", "row 2, column 2 is 'NA'"),
        ("1,-2\n3,4\n", "row 1, column 2 is '-2'"),
        ("1,2\n0.5,4\n", "row 2, column 1 is '0.5'"),
        ("1e30,2\n3,4\n", "row 1, column 1 is '1e30'"),
        ("1,2\n3,4" + " " * 1000, "too long"),
    ],
    ids=range(8),
)
def test_a_damaged_image_is_named(files, packed, content, message):
    (files / "data2_1001.csv").write_text(content)
    with pytest.raises(InputError, match=rf"LogGRF/data2_1001\.csv.*{message}"):
        load(packed(), "LogGRF", 2)


def test_other_members_of_a_zip_file_are_passed_over(root, tmp_path):
    path = shutil.make_archive(tmp_path / "archive", "zip", root)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/DOTmark_1.0/Data/LogGRF/._data4_1001.csv", b"\0\5")
        archive.writestr("DOTmark_1.0/Pictures/LogGRF/picture4_1001.png", b"PNG")
    assert np.array_equal(load(path, "LogGRF", 4), IMAGES)


def test_two_copies_are_not_chosen_between(root, packed):
    export_class(root / "other", "LogGRF", 4, seed=1)
    with pytest.raises(InputError, match="holds both"):
        load(packed(), "LogGRF", 4)


def test_a_damaged_or_absent_download(root, tmp_path):
    path = tmp_path / "archive.zip"
    with pytest.raises(InputError, match="does not exist"):
        load(path, "LogGRF", 4)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("Data/LogGRF/data1_1001.csv", "100000")
    path.write_bytes(path.read_bytes().replace(b"100000", b"100001"))
    with pytest.raises(InputError, match="cannot be unpacked"):
        load(path, "LogGRF", 1)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="nor a whole zip file"):
        load(path, "LogGRF", 1)
    shutil.rmtree(root / "DOTmark_1.0")
    with pytest.raises(InputError, match="holds no DOTmark images"):
        load(root, "LogGRF", 4)


@pytest.mark.parametrize("name", CLASSES)
def test_the_real_images(dotmark_data, name):
    images = load(dotmark_data, name, 32)
    last = np.loadtxt(dotmark_data / "Data" / name / "data32_1010.csv", delimiter=",")
    assert np.array_equal(images[9], last)
    assert (images.mean(axis=(1, 2)) == 100_000).all()
