import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile, ImageOps, PngImagePlugin

from dotmark._errors import InputError, TooLargeError
from dotmark._files import read_image


def noise(dtype, *shape):
    random = np.random.default_rng(1)
    if np.dtype(dtype).kind == "f":
        return random.random(shape).astype(dtype)
    return random.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def luma(rgb):
    return rgb[..., :3] @ np.array([0.299, 0.587, 0.114])


@pytest.fixture
def path(tmp_path):
    """Without a suffix: the contents tell the format."""
    return tmp_path / "picture"


def write_png(path, samples, colour_type, *, interlaced=False, size=None, extra=()):
    """16-bit colour, which Pillow cannot write. Each row is stored as differences (filter 2)."""
    passes = [(0, 0, 1, 1)]
    if interlaced:
        passes = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4)]
        passes += [(2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)]
    pixels = b""
    for top, left, down, across in passes:
        part = np.ascontiguousarray(samples[top::down, left::across], ">u2")
        rows = part.reshape(len(part), -1).view(np.uint8)
        pixels += b"".join(b"\2" + bytes(row) for row in np.diff(rows, axis=0, prepend=np.uint8(0)))
    head = struct.pack(">2I5B", *(size or samples.shape[1::-1]), 16, colour_type, 0, 0, interlaced)
    packed = zlib.compress(pixels)
    chunks = [b"IHDR" + head, *extra, b"IDAT" + packed[:9], b"IDAT" + packed[9:], b"IEND"]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


def write_lzw(path, array, **options):
    tifffile.imwrite(path, array, compression="lzw", metadata=None, **options)


@pytest.mark.parametrize(
    ("kind", "dtype"),
    [(kind, np.uint8) for kind in ("PNG", "TIFF", "BMP", "GIF", "WEBP")]
    + [("PNG", np.uint16), ("TIFF", np.uint16), ("TIFF", np.float32)],
)
def test_grey_values_are_kept(path, kind, dtype):
    grey = noise(dtype, 5, 7)
    Image.fromarray(grey).save(path, kind, lossless=True)
    np.testing.assert_array_equal(read_image(path), grey, strict=True)
    white = grey.max() if dtype == np.float32 else np.iinfo(dtype).max
    np.testing.assert_array_equal(read_image(path, invert=True), white - grey)
    assert read_image(path).flags.writeable


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_colour_is_luma_and_alpha_scales_it(path, kind):
    rgba = noise(np.uint8, 5, 7, 4)
    Image.fromarray(rgba[..., :3]).save(path, kind)
    np.testing.assert_allclose(read_image(path), luma(rgba))
    Image.fromarray(rgba).save(path, kind)
    np.testing.assert_allclose(read_image(path), luma(rgba) * rgba[..., 3] / 255)
    np.testing.assert_allclose(
        read_image(path, invert=True), (255 - luma(rgba)) * rgba[..., 3] / 255
    )
    Image.fromarray(rgba[..., 0]).convert("RGBA").save(path, kind)
    np.testing.assert_array_equal(read_image(path), rgba[..., 0], strict=True)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "GIF", "BMP"])
def test_a_palette_gives_its_colours_not_its_indices(path, kind):
    indices, palette = noise(np.uint8, 5, 7), noise(np.uint8, 256, 3)
    image = Image.fromarray(indices)
    image.putpalette(palette.tobytes())
    image.save(path, kind)
    np.testing.assert_allclose(read_image(path), luma(palette[indices]))


def test_a_transparent_value_of_a_grey_gif_has_no_mass(path):
    Image.fromarray(np.array([[7, 9]], np.uint8)).save(path, "GIF", transparency=7, optimize=False)
    assert read_image(path).tolist() == [[0, 9]]
    assert read_image(path, invert=True).tolist() == [[0, 246]]


@pytest.mark.parametrize("mode", ["L", "P", "RGB"])
def test_a_transparent_colour_has_no_mass(path, mode):
    image = Image.fromarray(np.array([[7, 9]], np.uint8)).convert(mode)
    image.save(path, "PNG", transparency=image.getpixel((0, 0)))
    assert read_image(path).tolist() == [[0, 9]]
    assert read_image(path, invert=True).tolist() == [[0, 246]]


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(("colour_type", "channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_png_keeps_16_bits_in_every_colour_type(path, colour_type, channels, interlaced):
    samples = noise(np.uint16, 9, 11, channels)
    write_png(path, samples, colour_type, interlaced=interlaced)
    expected = luma(samples) if channels > 2 else samples[..., 0]
    if channels in (2, 4):
        expected = expected * (samples[..., -1] / 65535)
    np.testing.assert_allclose(read_image(path), expected, rtol=1e-14)


def test_a_transparent_colour_is_compared_at_16_bits(path):
    write_png(path, np.array([[[513], [514]]]), 0, extra=[b"tRNS\2\1"])
    assert read_image(path).tolist() == [[0, 514]]


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize(("kind", "options"), [("JPEG", {}), ("TIFF", {"compression": "jpeg"})])
def test_jpeg(path, mode, kind, options):
    ramp = np.add.outer(np.arange(16), 9 * np.arange(24)).astype(np.uint8)
    Image.fromarray(ramp).convert(mode).save(path, kind, quality=95, **options)
    np.testing.assert_allclose(read_image(path).astype(float), ramp, atol=3)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("kind", "compression"),
    [("JPEG", None), ("PNG", None), ("TIFF", "raw"), ("TIFF", "tiff_lzw"), ("TIFF", "jpeg")],
)
def test_a_picture_is_turned_upright_once(path, orientation, kind, compression):
    image = Image.fromarray(np.kron(noise(np.uint8, 2, 3), np.ones((8, 8), np.uint8)))
    image.getexif()[274] = orientation
    image.save(path, kind, exif=image.getexif(), compression=compression)
    expected = np.asarray(ImageOps.exif_transpose(image))
    np.testing.assert_allclose(read_image(path).astype(float), expected, atol=2)


@pytest.mark.parametrize(
    ("kind", "compression"),
    [("PNG", None), ("TIFF", "raw"), ("TIFF", "group4"), ("TIFF", "tiff_lzw")],
)
def test_black_and_white(path, kind, compression):
    mask = noise(np.uint8, 5, 11) > 127
    Image.fromarray(mask).save(path, kind, compression=compression)
    np.testing.assert_array_equal(read_image(path), mask * 255)


@pytest.mark.parametrize("write", [tifffile.imwrite, write_lzw])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "f4", "f8"])
def test_a_tiff_stack_keeps_its_depth(path, write, byteorder, dtype):
    stack = noise(dtype, 3, 5, 7)
    write(path, stack, photometric="minisblack", byteorder=byteorder, rowsperstrip=2)
    np.testing.assert_array_equal(read_image(path), stack, strict=True)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("predictor", [False, True])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 8}, {"tile": (16, 16)}])
@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_compressed_colour_keeps_16_bits(path, byteorder, predictor, layout, planar):
    rgb = noise(np.uint16, 20, 35, 3)
    stored = np.moveaxis(rgb, -1, 0) if planar == "separate" else rgb
    options = {"planarconfig": planar, "byteorder": byteorder, "predictor": predictor}
    write_lzw(path, stored, photometric="rgb", **options, **layout)
    np.testing.assert_allclose(read_image(path), luma(rgb), rtol=1e-14)


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate"])
def test_the_floating_point_predictor(path, compression):
    grey = noise(np.float32, 5, 7)
    Image.fromarray(grey).save(path, "TIFF", compression=compression, tiffinfo={317: 3})
    np.testing.assert_array_equal(read_image(path), grey, strict=True)


def test_tiff_conventions(path):
    grey = noise(np.uint16, 5, 7)
    tifffile.imwrite(path, grey, photometric="miniswhite")
    np.testing.assert_array_equal(read_image(path), 65535 - grey)

    indices = noise(np.uint8, 5, 7)
    tifffile.imwrite(path, indices, imagej=True, colormap=noise(np.uint16, 3, 256))
    np.testing.assert_array_equal(read_image(path), indices)

    half_grey = np.full((1, 1, 4), (20, 20, 20, 51), np.uint8)
    tifffile.imwrite(path, half_grey, photometric="rgb", extrasamples=["assocalpha"])
    assert read_image(path).item() == pytest.approx(20)
    assert read_image(path, invert=True).item() == pytest.approx(31)


def test_appended_pages_are_a_stack_without_the_thumbnail(path):
    stack = noise(np.uint8, 3, 6, 8)
    with tifffile.TiffWriter(path) as file:
        for page, compression in zip(stack, [None, "zlib", None], strict=True):
            file.write(page, compression=compression)
        file.write(stack[0, ::2, ::2], subfiletype=1)
    np.testing.assert_array_equal(read_image(path), stack)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_microscope_stacks_are_volumes_but_channels_are_not(path, flavour):
    stack = noise(np.uint16, 2, 5, 6, 7)
    tifffile.imwrite(path, stack[0], metadata={"axes": "ZYX"}, **{flavour: True})
    np.testing.assert_array_equal(read_image(path), stack[0])
    for array, axes in ((stack[0], "CYX"), (stack, "TZYX")):
        tifffile.imwrite(path, array, metadata={"axes": axes}, **{flavour: True})
        with pytest.raises(InputError, match=f"several channels or stacks .axes {axes}"):
            read_image(path)


def test_doubtful_stacks_are_refused(path):
    tifffile.imwrite(path, noise(np.uint8, 3, 5, 7), photometric="rgb", planarconfig="separate")
    with pytest.raises(InputError, match="colours or slices"):
        read_image(path)
    first, second = (Image.fromarray(noise(np.uint8, 5, width)) for width in (7, 8))
    first.save(path, "TIFF", save_all=True, append_images=[second])
    with pytest.raises(InputError, match=r"page 2 is \(5, 8\)"):
        read_image(path)
    first.save(path, "GIF", save_all=True, append_images=[ImageOps.invert(first)])
    with pytest.raises(InputError, match="animation of 2 frames"):
        read_image(path)


def write_pages(path, stack):
    first, *rest = map(Image.fromarray, stack)
    first.save(path, "TIFF", save_all=True, append_images=rest)


def write_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "write",
    [
        write_npy,
        write_pages,
        lambda path, stack: write_png(path, stack, 2),
        lambda path, stack: write_lzw(path, stack, photometric="minisblack"),
        lambda path, stack: tifffile.imwrite(path, stack, photometric="minisblack"),
        lambda path, stack: tifffile.imwrite(path, stack, photometric="minisblack", truncate=True),
        lambda path, stack: tifffile.imwrite(path, stack, imagej=True, metadata={"axes": "ZYX"}),
    ],
)
def test_a_file_cut_short_is_refused_or_whole(path, write):
    write(path, noise(np.uint16, 3, 4, 3))
    data, whole = path.read_bytes(), read_image(path)
    refused = 0
    for length in range(0, len(data), 5):
        path.write_bytes(data[:length])
        try:
            np.testing.assert_array_equal(read_image(path), whole)
        except InputError:
            refused += 1
    assert refused > len(data) / 10


def test_a_huge_picture_is_refused_before_it_is_unpacked(path, monkeypatch):
    monkeypatch.setattr("dotmark._runtime.memory.free_memory", lambda: 10**8)
    write_png(path, noise(np.uint16, 1, 1, 1), 0, size=(9000, 8000))
    with pytest.raises(TooLargeError, match="picture: a picture of 8000 × 9000"):
        read_image(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "BMP", "GIF"])
def test_the_limit_on_the_size_is_ours(path, kind, monkeypatch):
    Image.new("L", (17, 19)).save(path, kind)
    with monkeypatch.context() as patch:
        patch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
        assert read_image(path).shape == (19, 17)
    if kind == "PNG":
        write_png(path, noise(np.uint16, 1, 1, 1), 0, size=(20_000, 20_000))
    else:
        layout = {"JPEG": ">HH", "BMP": "<II", "GIF": "<HH"}[kind]
        size = struct.pack(layout, *((19, 17) if kind == "JPEG" else (17, 19)))
        path.write_bytes(path.read_bytes().replace(size, struct.pack(layout, 20_000, 20_000)))
    with pytest.raises(TooLargeError, match=r"20000 × 20000 has 400,000,000 .* 67,108,864"):
        read_image(path)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(("colour_type", "channels"), [(0, 1), (2, 3)])
@pytest.mark.parametrize("height", [10, 18])
def test_a_png_whose_sound_stream_lacks_rows_is_refused(
    path, colour_type, channels, interlaced, height
):
    samples = noise(np.uint16, 9, 11, channels)
    write_png(path, samples, colour_type, interlaced=interlaced, size=(11, height))
    with pytest.raises(InputError, match="pixels are damaged or missing"):
        read_image(path)


def test_a_png_of_over_a_million_columns_is_read_whole_or_refused(path):
    row = noise(np.uint16, 1, 1_000_001, 1)
    write_png(path, row, 0)
    np.testing.assert_array_equal(read_image(path), row[..., 0], strict=True)
    write_png(path, row, 0, size=(1_000_001, 2))
    with pytest.raises(InputError, match="pixels are damaged or missing"):
        read_image(path)


@pytest.mark.parametrize(
    "chunk",
    [
        b"eXIfnot a TIFF header",
        b"eXIf",
        b"zTXtComment\0\0" + zlib.compress(b"a" * 2**21),
        b"iTXtXML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(b"a" * 2**21),
        b"tEXtRaw profile type exif\0\nexif\n2\nnot hex",
        b"iCCPprofile\0\0" + zlib.compress(b"a" * 2**21),
        b"pHYs",
    ],
    ids=lambda chunk: chunk[:4].decode(),
)
def test_notes_in_a_png_do_not_keep_it_from_being_read(path, chunk):
    samples = noise(np.uint16, 5, 7, 1)
    write_png(path, samples, 0, extra=[chunk])
    np.testing.assert_array_equal(read_image(path), samples[..., 0])
    exif = Image.Exif()
    exif[274] = 3
    write_png(path, samples, 0, extra=[chunk, b"eXIf" + exif.tobytes()[6:]])
    np.testing.assert_array_equal(read_image(path), samples[::-1, ::-1, 0])


def test_a_wrong_checksum_is_forgiven_only_in_a_note(path):
    write_png(path, np.array([[[5], [6]]]), 0, extra=[b"eXIf1234", b"tRNS\0\5"])
    data = path.read_bytes()
    path.write_bytes(data.replace(b"1234", b"4321"))
    assert read_image(path).tolist() == [[0, 6]]
    path.write_bytes(data.replace(b"tRNS", b"tRNs"))
    with pytest.raises(InputError, match="checksum"):
        read_image(path)


def test_a_png_is_turned_by_an_orientation_in_its_text(path):
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", '<rdf:Description tiff:Orientation="2"/>')
    Image.fromarray(np.array([[1, 2]], np.uint8)).save(path, "PNG", pnginfo=info)
    assert read_image(path).tolist() == [[2, 1]]


@pytest.mark.parametrize("default_image", [False, True])
def test_an_animated_png_is_refused(path, default_image):
    first = Image.fromarray(noise(np.uint8, 5, 7))
    second = ImageOps.invert(first)
    first.save(path, "PNG", save_all=True, append_images=[second], default_image=default_image)
    with pytest.raises(InputError, match="animation of 2 frames"):
        read_image(path)


def jpeg(mode, **options):
    stream = io.BytesIO()
    Image.fromarray(noise(np.uint8, 24, 40, 3)).convert(mode).save(stream, "JPEG", **options)
    return stream.getvalue()


def with_harmless_faults(data):
    """An unknown JFIF version, a scan's fields left at 0, bad EXIF data, and stray bytes."""
    data = data.replace(b"\0\x3f\0", bytes(3), 1) if b"\xff\xc0" in data else data
    data = data.replace(b"JFIF\0\1", b"JFIF\0\7", 1)
    return data.replace(b"\xff\xdb", b"\xff\xe1\0\x0cExif\0\0junkstray\xff\xdb", 1)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 2}])
@pytest.mark.parametrize("spoil", [bytes, with_harmless_faults])
def test_part_of_a_jpeg_with_its_end_marker_is_refused(path, mode, options, spoil):
    data = spoil(jpeg(mode, **options))
    path.write_bytes(data + b"what a camera appends")
    expected = luma(np.asarray(Image.open(path).convert("RGB")))
    np.testing.assert_allclose(read_image(path), expected, rtol=1e-14)
    markers = [at for at in range(len(data) - 2) if data[at] == 0xFF and data[at + 1]]
    for length in [*range(3, len(data) - 4, 41), *markers[1:]]:
        path.write_bytes(data[:length] + b"\xff\xd9")
        with pytest.raises(InputError, match="cannot be read as a JPEG"):
            read_image(path)


def test_stray_bytes_before_the_end_of_a_jpeg_are_harmless(path):
    path.write_bytes(jpeg("RGB"))
    whole = read_image(path)
    path.write_bytes(jpeg("RGB")[:-2] + bytes(40) + b"\xff\xd9")
    np.testing.assert_array_equal(read_image(path), whole)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "BMP", "WEBP"])
def test_half_a_file_is_refused_even_where_pillow_is_told_to_go_on(path, kind, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    Image.fromarray(noise(np.uint8, 80, 80)).save(path, kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cannot be read"):
        read_image(path)


@pytest.mark.parametrize("shape", [(5,), (2, 3), (2, 3, 4)])
@pytest.mark.parametrize("dtype", [">u2", "<f4", ">f8", "i8", "?"])
def test_npy(path, shape, dtype):
    array = np.asfortranarray(noise(np.uint8, *shape).astype(dtype))
    write_npy(path, array)
    np.testing.assert_array_equal(read_image(path), array)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1.0, -2.0]]), r"element \[0, 1\] is -2"),
        (np.array([np.nan]), r"element \[0\] is nan"),
        (np.ones((1, 1, 1, 1)), "1, 2 or 3 axes"),
        (np.ones((0, 2)), "empty"),
        (np.ones(2, complex), "real numbers"),
        (np.array([1, 2], dtype=object), "allow_pickle=False"),
    ],
)
def test_bad_arrays_are_refused_and_pickles_never_opened(path, array, message):
    write_npy(path, array)
    with pytest.raises(InputError, match=message):
        read_image(path)
