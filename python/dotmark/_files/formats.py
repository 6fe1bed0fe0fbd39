"""Telling a file's format from its first bytes."""

import os
import re
from contextlib import suppress
from pathlib import Path

_SIGNATURES = {
    "NumPy": rb"\x93NUMPY",
    "zip": rb"PK\x03\x04",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "BMP": rb"BM....\0\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "MATLAB": rb".{124}(?:\0[\x01\x02]IM|[\x01\x02]\0MI)",
    "HDF5": rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "FITS": rb"SIMPLE  = ",
    "NIfTI": rb"\x5c\x01\0\0|\0\0\x01\x5c|(?:\x1c\x02\0\0|\0\0\x02\x1c)n[+i]2",
    "MRC": rb"(?=.{0,15}\0).{208}MAP[ \0]",
}
#: Those whose libraries need a file, and take the arrays from it one at a time.
FIELD_FORMATS = ("NetCDF", "MATLAB", "HDF5", "FITS", "NIfTI", "MRC")
_COMPRESSED_FORMATS = ("FITS", "NIfTI", "MRC")
# A binary file without a signature is damaged or very old. Its library can say which.
_SUFFIXES = {
    ".nc": "NetCDF",
    ".mat": "MATLAB",
    ".h5": "HDF5",
    ".hdf5": "HDF5",
    ".fits": "FITS",
    ".nii": "NIfTI",
    ".mrc": "MRC",
}
#: Before a number that selects along an axis, and may be a position or a label.
EITHER = "?"
_HEAD_BYTES = 1 << 16


def format_of(data: bytes) -> str:
    matches = (kind for kind, start in _SIGNATURES.items() if re.match(start, data, re.DOTALL))
    return next(matches, "text")


def field_format_of(path: Path) -> str | None:
    """One of `FIELD_FORMATS`, "xlsx", or None. A pipe is left alone, as it would drain."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.tell()
        head = file.read(_HEAD_BYTES)
        file.seek(start)  # Some systems share the position of /dev/stdin.
    kind, suffix = format_of(head), os.path.splitext(path.name.lower().removesuffix(".gz"))[1]
    if head.startswith(b"\x1f\x8b"):
        import zlib

        with suppress(zlib.error):
            kind = format_of(zlib.decompressobj(wbits=31).decompress(head, 4096))
        kind = kind if kind in _COMPRESSED_FORMATS else _SUFFIXES.get(suffix, "")
        return kind if kind in _COMPRESSED_FORMATS else None
    if kind == "zip":
        return (
            "xlsx"
            if suffix in (".xlsx", ".xlsm") or b"xl/workbook" in head or b"xl/worksheets/" in head
            else None
        )
    if kind == "HDF5" and (
        suffix in (".nc", ".nc4") or re.search(rb"_NCProperties|_Netcdf4", head)
    ):
        return "NetCDF"
    if kind == "text" and b"\0\0" in head:
        return _SUFFIXES.get(suffix)
    return kind if kind in FIELD_FORMATS else None


def has_steps(path: Path) -> bool:
    """Whether the file's format can hold a series of grids."""
    return field_format_of(path) in FIELD_FORMATS
