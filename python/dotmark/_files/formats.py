"""The table of formats. A file's first bytes tell which it is."""

import enum
import os
import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any

#: So much of a file is looked at.
HEAD_BYTES = 1 << 16


class Family(enum.Enum):
    TEXT = enum.auto()
    #: One array or one picture, which is decoded in this process.
    ARRAY = enum.auto()
    PICTURE = enum.auto()
    #: Tables, or variables with axes. The helper process reads them.
    WORKBOOK = enum.auto()
    FIELDS = enum.auto()
    #: It is known only so that the refusal can name it.
    REFUSED = enum.auto()


@dataclass(frozen=True)
class Format:
    name: str
    family: Family
    #: A module of this folder; or for a format that is refused, the remedy.
    reader: str
    signature: bytes
    #: The package that every such file needs, and the extra that brings it.
    needs: tuple[str, str] | None = None
    #: With one of these, a file is of this format if it has the `weak` signature, or if it is
    #: binary and has none. Such a file is damaged or very old, and its library can say which.
    suffixes: str = ""
    weak: bytes = rb"(?!)"

    @property
    def module(self) -> Any:
        """Each takes a while to import."""
        return import_module(f"dotmark._files.{self.reader}")


_TEXT, _ARRAY, _PICTURE, _WORKBOOK, _FIELDS, _REFUSED = Family
_HDF5 = rb"(?:.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n"
_ZIP = rb"PK\x03\x04"
_TIFF = rb"II[*+]\0|MM\0[*+]"
_NIFTI_1 = rb"(?:\x5c\x01\0\0|\0\0\x01\x5c)"
_NOTES = rb"(?:\s|#[^\r\n]*[\r\n])+"
# A row of a text table may be named P2 too. But then the greatest value does not stand alone.
_NETPBM = rb"P[456]%b\d+%b\d+\s(?![-+.\w\s,;\"#]*\Z)|P[2356]%b\d+ +\d+%b\d+[ \t]*[\r\n](?!P\d)" % (
    (_NOTES,) * 4
)
_GRID_HEADER = (
    rb"(?i)(?:\xef\xbb\xbf)?\s*(?:(?:ncols|nrows)[ \t]+\d+\s+(?:n(?:col|row)s|[xy]llc)"
    rb"|(?:(?:proj|zone|north|south|east|west): *\S+\s+){4})"
)
_CONVERT = "convert it to NetCDF, NIfTI or TIFF"

TEXT = Format("text", _TEXT, "text", b"")
TIFF = Format("TIFF", _PICTURE, "pictures.tiff", _TIFF)
#: A TIFF is read as this, if it is to be placed and says where.
GEOTIFF = Format("GeoTIFF", _FIELDS, "fields.geotiff", rb"(?!)", ("rasterio", "geotiff"))
NPZ = Format("NumPy .npz", _FIELDS, "fields.npz", _ZIP + rb".{26}[^\0]*?\.npy")

_NIBABEL = "nibabel", "nifti"
SURFACES = (
    Format(
        "GIFTI", _FIELDS, "fields.surfaces", rb"(?:\xef\xbb\xbf)?\s*<.{0,1000}?\bGIFTI\b", _NIBABEL
    ),
    Format(
        "FreeSurfer",
        _FIELDS,
        "fields.surfaces",
        rb"\xff\xff\xfe[^\n]*\n\n|\xff\xff\xff.{8}\0\0\0\x01",
        _NIBABEL,
    ),
    Format(
        "MGH",
        _FIELDS,
        "fields.surfaces",
        rb"\0\0\0\x01(?:\0...){4}\0\0\0[\0\x01\x03\x04\x0a]",
        _NIBABEL,
    ),
)

# The first that fits is taken.
FORMATS = (
    Format("NumPy", _ARRAY, "pictures.npy", rb"\x93NUMPY"),
    Format("PNG", _PICTURE, "pictures.png", rb"\x89PNG"),
    Format("JPEG", _PICTURE, "pictures.jpeg", rb"\xff\xd8\xff"),
    Format("GIF", _PICTURE, "pictures.raster", rb"GIF8[79]a"),
    Format("WebP", _PICTURE, "pictures.raster", rb"RIFF....WEBP"),
    Format("xlsx", _WORKBOOK, "fields.xlsx", _ZIP + rb".*xl/work(?:book|sheets/)",
           ("openpyxl", "xlsx"), ".xlsx .xlsm", _ZIP),
    NPZ,
    Format("MATLAB", _FIELDS, "fields.matlab", rb".{124}(?:\0[\x01\x02]IM|[\x01\x02]\0MI)",
           ("scipy", "matlab"), ".mat"),
    Format("NetCDF", _FIELDS, "fields.netcdf",
           rb"CDF[\x01\x02\x05]|" + _HDF5 + rb".*?(?:_NCProperties|_Netcdf4)",
           ("xarray", "netcdf"), ".nc .nc4", _HDF5),
    Format("HDF5", _FIELDS, "fields.hdf5", _HDF5, ("h5py", "hdf5"), ".h5 .hdf5"),
    Format("FITS", _FIELDS, "fields.fits", rb"SIMPLE  = ", ("astropy", "fits"), ".fits"),
    TIFF,
    GEOTIFF,
    Format("NIfTI", _FIELDS, "fields.nifti",
           _NIFTI_1 + rb".{340}n[+i]1|(?:\x1c\x02\0\0|\0\0\x02\x1c)n[+i]2",
           _NIBABEL, ".nii .hdr", _NIFTI_1),
    Format("MRC", _FIELDS, "fields.mrc", rb"(?=.{0,15}\0).{208}MAP[ \0]",
           ("mrcfile", "mrc"), ".mrc"),
    *SURFACES,
    Format("BMP", _PICTURE, "pictures.raster", rb"BM....\0\0\0\0"),
    Format("Netpbm", _PICTURE, "pictures.netpbm", _NETPBM,
           None, ".pbm .pgm .ppm .pnm", rb"P[1-6]\s"),
    Format("ASCII grid", _ARRAY, "pictures.ascii_grid", _GRID_HEADER),
    Format("zip", _REFUSED, "unpack it, or save it as CSV or xlsx", _ZIP),
    Format("tar", _REFUSED, "unpack it", rb".{257}ustar[ \0]"),
    Format("Zstandard", _REFUSED, "unpack it", rb"\x28\xb5\x2f\xfd"),
    Format("xls", _REFUSED, "save it as CSV or xlsx", rb"\xd0\xcf\x11\xe0"),
    Format("Parquet", _REFUSED, "save it as CSV", rb"PAR1\x15"),
    Format("Matrix Market", _REFUSED, "load it with scipy.io.mmread, and save it with "
           "scipy.sparse.save_npz or numpy.save", rb"%%MatrixMarket"),
    Format("GRIB", _REFUSED, _CONVERT, rb"GRIB...[\x01\x02]"),
    Format("HDF4", _REFUSED, _CONVERT, rb"\x0e\x03\x13\x01"),
    Format("DICOM", _REFUSED, _CONVERT, rb".{128}DICM"),
    Format("NRRD", _REFUSED, _CONVERT, rb"NRRD000\d"),
    Format("Surfer grid", _REFUSED, _CONVERT, rb"DS[ABR][AB](?:\s+\d+[ \t]+\d+\s|..?.?\0)"),
)  # fmt: skip


def format_of(head: bytes, name: str) -> Format:
    """`name` is that of the file, without the suffix of any compression."""
    suffix = os.path.splitext(name.lower())[1]
    named = [each for each in FORMATS if suffix and suffix in each.suffixes.split()]
    for each in FORMATS:
        if re.match(each.signature, head, re.DOTALL):
            return each
        if each in named and re.match(each.weak, head, re.DOTALL):
            return each
    return named[0] if named and b"\0\0" in head else TEXT


def format_named(name: str) -> Format:
    return next(each for each in FORMATS if each.name == name)
