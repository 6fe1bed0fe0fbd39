"""One map or volume in each format, written by that format's own library."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy import io

need = pytest.importorskip


def netcdf(path, values, kind="NETCDF4", axes=None, **attributes):
    """`axes` maps the name of each to its coordinates and its units."""
    axes = axes or {
        name: (np.arange(count), "m")
        for name, count in zip("zyx"[-values.ndim :], values.shape, strict=True)
    }
    with need("netCDF4").Dataset(path, "w", format=kind) as file:
        for name, (coordinates, units) in axes.items():
            file.createDimension(name, len(coordinates))
            variable = file.createVariable(
                name, "f4" if np.asarray(coordinates).dtype == "f4" else "f8", name
            )
            variable[:], variable.units = coordinates, units
        variable = file.createVariable(
            "rain", values.dtype, tuple(axes), fill_value=attributes.pop("_FillValue", None)
        )
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[:] = values
    return path


def nifti(path, values, affine=None, version=1, unit="mm"):
    image = getattr(need("nibabel"), f"Nifti{version}Image")(
        values, np.eye(4) if affine is None else affine
    )
    image.header.set_xyzt_units(unit)
    image.to_filename(path)
    return path


def hdf5(path, values, **attributes):
    with need("h5py").File(path, "w") as file:
        file.create_dataset("run/counts", data=values, compression="gzip").attrs.update(attributes)
    return path


def mrc(path, values, voxel=1, **header):
    compression = "gzip" if str(path).endswith(".gz") else None
    with need("mrcfile").new(path, values, compression) as file:
        file.voxel_size = voxel
        for name, value in header.items():
            file.header[name] = value
    return path


def fits(path, values, **cards):
    unit = need("astropy.io.fits").PrimaryHDU(values)
    unit.header.update(cards)
    unit.writeto(path)
    return path


def geotiff(
    path, values, transform=(30, 0, 5e5, 0, -30, 4e6), crs="EPSG:32633", scale=None, tags=(), **more
):
    rasterio, bands = need("rasterio"), values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    more |= {"count": count, "height": height, "width": width, "dtype": bands.dtype, "crs": crs}
    with rasterio.open(
        path, "w", driver="GTiff", transform=rasterio.Affine(*transform), **more
    ) as file:
        file.write(bands)
        file.update_tags(**dict(tags))
        if scale:
            file.scales, file.offsets = [scale[0]] * count, [scale[1]] * count
    return path


def matlab(path, values, **more):
    io.savemat(
        path, {"image": values, "note": "text", **more}, do_compression=values.dtype != float
    )
    return path


def matlab_73(path, values):
    """As MathWorks' description of the format has it: HDF5 behind a header, with reversed axes."""
    with need("h5py").File(path, "w", userblock_size=512) as file:
        file.create_dataset("image", data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=np.ones((4, 2), "u2")).attrs["MATLAB_class"] = np.bytes_(
            "char"
        )
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\x02IM")
    return path


def xlsx(path, rows, **sheets):
    book = need("openpyxl").Workbook()
    for sheet, lines in [
        (book.active, rows),
        *((book.create_sheet(name), x) for name, x in sheets.items()),
    ]:
        for row in lines:
            sheet.append(np.asarray(row).tolist() if isinstance(row, np.ndarray) else row)
    book.save(path)
    return path


def zipped(write):
    def write_zipped(path, values):
        plain = write(Path(path).with_suffix(""), values)
        Path(path).write_bytes(gzip.compress(Path(plain).read_bytes()))
        return path

    return write_zipped


WRITERS = {
    "a.nc": netcdf,
    "classic.nc": lambda path, values: netcdf(path, values, "NETCDF3_CLASSIC"),
    "wide.nc": lambda path, values: netcdf(path, values, "NETCDF3_64BIT_DATA"),
    "a.nii": nifti,
    "a.nii.gz": nifti,
    "two.nii": lambda path, values: nifti(path, values, version=2),
    "a.h5": hdf5,
    "a.mrc": mrc,
    "a.mrc.gz": mrc,
    "a.fits": fits,
    "a.fits.gz": zipped(fits),
    "a.tif": geotiff,
    "a.mat": matlab,
    "new.mat": matlab_73,
    "a.xlsx": xlsx,
}

#: Two images whose mass is three cells apart, and whose second row is 255 for no data.
PAIR = np.uint8([[[9, 0, 0, 0], [255] * 4], [[0, 0, 0, 9], [255] * 4]])
