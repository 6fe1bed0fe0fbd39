"""TIFFs that are damaged, unusual, or more than one stack."""

import logging
import re
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image, TiffImagePlugin

from dotmark import InputError, read_image

STACK = np.arange(5 * 6 * 7, dtype=np.uint16).reshape(5, 6, 7)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.tif"


@pytest.fixture(params=["as it comes", "disabled", "silenced"])
def any_logging(request, monkeypatch):
    if request.param == "disabled":  # As `logging.config.dictConfig` leaves it.
        monkeypatch.setattr(logging.getLogger("tifffile"), "disabled", True)
    if request.param == "silenced":
        logging.disable()
    yield
    logging.disable(logging.NOTSET)


def damage_tag(path, name, at, value, page=0):
    """An entry has 2 bytes of code, 2 of type, 4 of count, and 4 of value or offset."""
    with tifffile.TiffFile(path) as file:
        offset = file.pages[page].tags[name].offset
    data = bytearray(path.read_bytes())
    struct.pack_into("<H", data, offset + at, value)
    path.write_bytes(data)


def overwrite_tag(path, name, change):
    with tifffile.TiffFile(path, mode="r+b") as file:
        tag = file.pages[0].tags[name]
        tag.overwrite(change(tag.value))


@pytest.mark.usefixtures("any_logging")
@pytest.mark.parametrize(
    ("name", "at", "value"),
    [
        ("SampleFormat", 2, 99),
        ("SampleFormat", 4, 60000),
        ("SampleFormat", 4, 0),
        ("SampleFormat", 8, 77),
        ("Predictor", 2, 99),
        ("Compression", 2, 0),
        ("StripOffsets", 4, 2),
        ("StripByteCounts", 0, 65100),
        ("RowsPerStrip", 8, 1),
        ("ImageLength", 8, 2),
    ],
)
def test_a_damaged_tag_is_refused_whatever_the_logging(path, name, at, value):
    options = {"compression": "zlib", "predictor": True} if name != "SampleFormat" else {}
    tifffile.imwrite(path, STACK[0].astype(np.float32), rowsperstrip=2, metadata=None, **options)
    damage_tag(path, name, at, value)
    with pytest.raises(InputError, match="cannot be read as a TIFF"):
        read_image(path)


@pytest.mark.usefixtures("any_logging")
def test_a_damaged_tag_of_a_later_page_is_refused(path):
    tifffile.imwrite(path, STACK, compression="zlib", predictor=True)
    damage_tag(path, "Predictor", 2, 99, page=3)
    with pytest.raises(InputError, match="invalid data type"):
        read_image(path)


@pytest.mark.usefixtures("any_logging")
@pytest.mark.parametrize("flavour", [{}, {"imagej": True}, {"ome": True}])
def test_a_stack_whose_later_pages_are_lost_is_refused(path, flavour):
    tifffile.imwrite(path, STACK, metadata={"axes": "ZYX"}, **flavour)
    with tifffile.TiffFile(path) as file:
        text = file.pages[0].description
    Image.fromarray(STACK[0]).save(path, description=text)
    with pytest.raises(InputError, match="descri"):
        read_image(path)


def test_a_single_strip_may_claim_zero_rows(path):
    tifffile.imwrite(path, STACK[0])
    overwrite_tag(path, "RowsPerStrip", lambda _: 0)
    np.testing.assert_array_equal(read_image(path), STACK[0])


def test_tags_are_not_read_as_pixels(path):
    Image.fromarray(STACK[0]).save(path, compression="packbits")  # The tags come last.
    damage_tag(path, "Compression", 8, 1)
    damage_tag(path, "ImageWidth", 8, 12)
    with pytest.raises(InputError, match="pixels of page 1 are missing"):
        read_image(path)


@pytest.mark.parametrize(
    ("parts", "names"),
    [([STACK, STACK], "aa"), ([STACK[0], STACK], "aa"), ([STACK[0], STACK[1]], "ab")],
)
@pytest.mark.parametrize("ome", [False, True])
def test_two_series_are_not_merged(path, parts, names, ome):
    with tifffile.TiffWriter(path, ome=ome) as file:
        for part, name in zip(parts, names, strict=True):
            file.write(part, metadata={"name": name})
    with pytest.raises(InputError, match=r"several channels or stacks \(2 series"):
        read_image(path)


def write_ome(path, pages, places, uuid=""):
    """`places` says which slice each page is."""
    entries = "".join(
        f'<TiffData IFD="{page}" FirstZ="{place}" PlaneCount="1">{uuid}</TiffData>'
        for page, place in enumerate(places)
    )
    text = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" '
        f'SizeX="7" SizeY="6" SizeZ="5" SizeC="1" SizeT="1">{entries}</Pixels></Image></OME>'
    )
    tifffile.imwrite(path, pages, description=text, metadata=None)


@pytest.mark.parametrize("uuid", ["", '<UUID FileName="old name.ome.tif">urn:uuid:1</UUID>'])
def test_ome_slices_come_in_the_order_described(path, uuid):
    places = [2, 0, 4, 1, 3]
    write_ome(path, STACK[places], places, uuid)
    np.testing.assert_array_equal(read_image(path), STACK, strict=True)


def test_an_ome_slice_without_a_page_is_refused(path):
    write_ome(path, STACK, [0, 1, 1, 3, 4])
    with pytest.raises(InputError, match="lacks some of the slices"):
        read_image(path)


@pytest.mark.parametrize("dtype", ["f4", "i2", "u4"])
def test_a_white_is_zero_stack_is_inverted_as_a_whole(path, dtype):
    stack = STACK.astype(dtype)
    tifffile.imwrite(path, stack, photometric="miniswhite")
    np.testing.assert_array_equal(read_image(path), stack.max() - stack, strict=True)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((8, 8, 4), "u2"), ((8, 8, 3), "u2"), ((99, 99, 4), "u2"), ((5, 6, 3), "f4")],
)
def test_a_volume_that_tifffile_marked_as_colour_is_refused_with_remedies(path, shape, dtype):
    array = np.random.default_rng(1).integers(1, 999, shape).astype(dtype)
    tifffile.imwrite(path, array, photometric="rgb")
    with pytest.raises(
        InputError, match=f"{re.escape(str(shape))} may be colours or part of a vol"
    ):
        read_image(path)
    tifffile.imwrite(path, array, photometric="minisblack")
    np.testing.assert_array_equal(read_image(path), array)
    tifffile.imwrite(path, array, photometric="rgb", metadata={"axes": "YXS"})
    assert read_image(path).shape == shape[:2]


def test_a_deep_photograph_saved_by_tifffile_is_colour(path):
    tifffile.imwrite(path, np.full((70, 70, 3), (1000, 0, 0), np.uint16), photometric="rgb")
    np.testing.assert_array_equal(read_image(path), np.full((70, 70), 299))


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("stored", [(1, 0, 0, 1), (0, 1, 1, 1), (1, 1, 1, 0), (0, 0, 0, 0)])
def test_tiles_that_are_left_out_are_empty(path, compression, stored):
    tifffile.imwrite(path, np.full((32, 32), 7, np.uint16), tile=(16, 16), compression=compression)
    for name in ("TileOffsets", "TileByteCounts"):
        overwrite_tag(path, name, lambda values: np.multiply(values, stored).tolist())
    expected = np.kron(np.reshape(stored, (2, 2)), np.full((16, 16), 7))
    np.testing.assert_array_equal(read_image(path), expected)


def test_a_tile_that_has_a_place_but_no_length_is_missing(path):
    tifffile.imwrite(path, np.ones((32, 32), np.uint8), tile=(16, 16), compression="zlib")
    overwrite_tag(path, "TileByteCounts", lambda counts: (*counts[:3], 0))
    with pytest.raises(InputError, match="pixels of page 1 are missing"):
        read_image(path)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"imagej": True}])
def test_slices_may_follow_a_single_page(path, options):
    tifffile.imwrite(path, STACK, truncate=True, metadata={"axes": "ZYX"}, **options)
    np.testing.assert_array_equal(read_image(path), STACK, strict=True)
    colours = np.stack([STACK.astype(np.uint8)] * 3, axis=-1)
    tifffile.imwrite(path, colours, truncate=True, metadata={"axes": "ZYXS"}, **options)
    np.testing.assert_array_equal(read_image(path), STACK)


def test_one_lzw_strip_of_7000_by_7000_floats(path):
    array = np.zeros((7000, 7000), np.float32)
    array[-1, -1] = 0.25
    tifffile.imwrite(path, array, compression="lzw", rowsperstrip=7000)
    assert np.array_equal(read_image(path), array)


@pytest.mark.parametrize("photometric", ["minisblack", "separated"])
def test_zstandard_does_not_need_pillow(path, photometric, monkeypatch):
    monkeypatch.delattr(TiffImagePlugin, "TiffImageFile")
    grey = STACK[0].astype(np.uint8)
    inks = np.stack([0 * grey] * 3 + [255 - grey], axis=-1)
    stored = grey if photometric == "minisblack" else inks
    tifffile.imwrite(path, stored, compression="zstd", photometric=photometric)
    np.testing.assert_array_equal(read_image(path), grey, strict=True)


def test_a_codec_that_pillow_lacks_is_named(path, monkeypatch):
    def load(self):
        raise OSError(-2)

    monkeypatch.setattr(TiffImagePlugin.TiffImageFile, "load", load)
    tifffile.imwrite(path, np.ones((6, 7, 3), np.uint8), compression="zstd", photometric="cielab")
    with pytest.raises(InputError, match=r"CIELAB, compression ZSTD.* no decoder .* save it as"):
        read_image(path)


@pytest.mark.parametrize("mode", ["L", "RGB", "YCbCr", "CMYK"])
def test_half_a_jpeg_strip_is_refused(path, mode):
    noise = np.random.default_rng(1).integers(0, 255, (48, 48, 3), np.uint8)
    Image.fromarray(noise).convert(mode).save(path, compression="jpeg")
    overwrite_tag(path, "StripByteCounts", lambda counts: counts[0] // 2)
    with pytest.raises(InputError, match="pixels are damaged or missing"):
        read_image(path)


@pytest.mark.parametrize(("bits", "factor"), [(2, 85), (4, 17), (3, 1), (12, 1)])
def test_packed_samples(path, bits, factor):
    array = (STACK[0] % 2**bits).astype(np.uint8 if bits < 8 else np.uint16)
    digits = array[..., None] >> np.arange(bits)[::-1] & 1
    tifffile.imwrite(path, np.packbits(digits.reshape(len(array), -1), axis=1), metadata=None)
    overwrite_tag(path, "ImageWidth", lambda _: array.shape[1])
    overwrite_tag(path, "BitsPerSample", lambda _: bits)
    np.testing.assert_array_equal(read_image(path), array * factor)
    np.testing.assert_array_equal(read_image(path, invert=True), (2**bits - 1 - array) * factor)
