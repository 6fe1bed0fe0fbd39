"""Maps and volumes, written by each format's own library, against costs that are built here."""

import importlib.util
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
import tifffile
from scipy import sparse

import dotmark as dm
import writers
from oracle import arc_costs, cells, lp_cost, point_costs
from writers import need

RNG = np.random.default_rng(0)
A, B = RNG.integers(1, 99, (2, 4, 5)).astype(np.float32)
U, V = RNG.integers(1, 99, (2, 2, 3, 4)).astype(np.float32)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_cost(first, second, costs, a, b, **options):
    solution = dm.solve_grid(dm.read_grid(first), dm.read_grid(second), **options)
    assert solution.cost == pytest.approx(lp_cost(costs, a, b), rel=1e-6)
    assert solution.verify().optimal


def refused(first, second, message, **options):
    with pytest.raises(dm.InputError, match=message):
        dm.solve_grid(dm.read_grid(first), dm.read_grid(second), **options)


@pytest.mark.parametrize("name", writers.WRITERS)
def test_the_contents_tell_the_format(name):
    path = Path(writers.WRITERS[name](name, A)).rename("données")
    np.testing.assert_array_equal(dm.read_grid(path).masses, A)
    np.testing.assert_array_equal(dm.read_image(path), A)


@pytest.mark.parametrize(
    ("name", "package", "extra"),
    [
        ("a.nc", "xarray", "netcdf"),
        ("a.nii.gz", "nibabel", "nifti"),
        ("a.h5", "h5py", "hdf5"),
        ("a.mrc", "mrcfile", "mrc"),
        ("a.fits", "astropy", "fits"),
        ("a.tif", "rasterio", "geotiff"),
        ("a.xlsx", "openpyxl", "xlsx"),
    ],
)
def test_a_missing_library_is_named(name, package, extra, monkeypatch):
    writers.WRITERS[name](name, A)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(dm.UnavailableError, match=rf"{name}: .* package {package}.*\[{extra}\]"):
        dm.read_grid(name)


class TestNetCDF:
    @pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
    @pytest.mark.parametrize(
        ("attributes", "expected"),
        [
            (
                {"scale_factor": 0.5, "add_offset": 10.0, "_FillValue": -99},
                [np.nan, 11, 13, -16373.5],
            ),
            ({"missing_value": np.int16(2)}, [-99, np.nan, 6, np.nan]),
            ({"valid_range": np.int16([0, 5])}, [np.nan, 2, np.nan, np.nan]),
            ({"valid_min": np.int16(3), "scale_factor": 2.0}, [np.nan, np.nan, 12, np.nan]),
            ({"valid_range": [0.0, 0.3], "scale_factor": 0.1}, [np.nan, 0.2, np.nan, np.nan]),
            ({"_Unsigned": "true"}, [65437, 2, 6, 32769]),
        ],
    )
    def test_packing_and_missing_cells(self, kind, attributes, expected):
        writers.netcdf("a.nc", np.int16([[-99, 2, 6, -32767]]), kind, **attributes)
        np.testing.assert_allclose(dm.read_grid("a.nc").masses, [expected])

    def test_a_wide_valid_range_makes_bytes_unsigned(self):
        writers.netcdf("a.nc", np.int8([[-56, -1, 3]]), valid_range=np.int16([0, 250]))
        np.testing.assert_array_equal(dm.read_grid("a.nc").masses, [[200, np.nan, 3]])

    def test_order_direction_and_unit_of_the_axes(self):
        y, x = np.float32(50.1 - 0.1 * np.arange(4)), np.float32(0.1 * np.arange(5) + 7.3)
        writers.netcdf("a.nc", A, axes={"y": (y, "km"), "x": (x, "km")})
        writers.netcdf(
            "b.nc",
            B.T,
            axes={"x": (np.arange(7500, 8000, 100), "m"), "y": ([49e3, 49.5e3, 49.6e3, 52e3], "m")},
        )
        grid = dm.read_grid("a.nc")
        assert (grid.spacing, grid.origin) == ((-0.1, 0.1), (50.1, 7.3))
        targets = [(v, u / 10) for v in (49, 49.5, 49.6, 52) for u in range(75, 80)]
        assert_cost(
            "a.nc",
            "b.nc",
            point_costs(cells(A.shape, (-0.1, 0.1)) + np.array([50.1, 7.3]), np.array(targets)),
            A,
            B,
        )

    def test_longitudes_of_two_conventions(self):
        north = [30, 10, -10, -30], "degrees_north"
        writers.netcdf("a.nc", A, axes={"j": north, "i": (np.arange(0, 360, 72), "degrees_east")})
        writers.netcdf(
            "b.nc",
            np.roll(A, 2, 1),
            axes={"j": north, "i": (np.arange(-144, 180, 72), "degrees_E")},
        )
        assert dm.pairwise(["a.nc", "b.nc"], metric="greatcircle")[0, 1] == 0
        assert dm.pairwise(["a.nc", "b.nc"], periodic=(False, True))[0, 1] == 0
        refused("a.nc", "b.nc", "longitudes run from -144 to 144 .* 0 to 288")

    @pytest.fixture
    def weather(self):
        xarray = need("xarray")
        times = np.array(["2020-01-16", "2020-02-15", "2021-02-15"], "M8[ns]")
        axes = {
            "time": times,
            "level": ("level", [850, 500], {"units": "hPa"}),
            "lat": range(4),
            "lon": range(5),
        }
        values = RNG.random((3, 2, 4, 5))
        data = xarray.Dataset(
            {name: (tuple(axes), values**k) for k, name in ((1, "rain"), (2, "snow"))}, axes
        )
        data.to_netcdf("w.nc")
        return values

    @pytest.mark.parametrize(
        ("variable", "select", "message"),
        [
            (None, None, r"several variables.*rain \(3 × 2 × 4 × 5\), snow"),
            ("hail", None, "no variable 'hail'.*rain"),
            (
                "rain",
                None,
                "time has 0: 2020-01-16, 1: 2020-02-15.*level in hPa has 0: 850, 1: 500",
            ),
            ("rain", {"time": 0}, "--select level=0"),
            ("rain", {"time": 3}, "time=3 is no position"),
            ("rain", {"time": "2020"}, "time=2020 is 2 positions"),
            ("rain", {"day": 0}, "no axis 'day', but time, level, lat, lon"),
            ("rain", {"time": 0.5}, "select must map"),
        ],
    )
    def test_choices_are_listed(self, weather, variable, select, message):
        with pytest.raises(dm.InputError, match=message):
            dm.read_grid("w.nc", variable, select=select)

    def test_steps_by_position_by_date_and_all_of_them(self, weather):
        for select in ({"time": -1, "level": 1}, {"time": "2021-02", "level": "500"}):
            np.testing.assert_array_equal(
                dm.read_grid("w.nc", "rain", select=select).masses, weather[2, 1]
            )
        steps = dm.pairwise("w.nc", variable="rain", select={"level": 0})
        np.testing.assert_allclose(steps, dm.pairwise(weather[:, 0]))
        levels = dm.pairwise("w.nc", variable="rain", select={"time": 1}, over="level")
        np.testing.assert_allclose(levels, dm.pairwise(weather[1]))

    def test_coordinates_that_are_not_linked_and_hours(self):
        hours = np.array(["2020-01-01T00", "2020-01-01T06"], "M8[ns]")
        variables = {
            "rain": (("time", "j", "i"), U[:, :2, :3]),
            "lat": ("j", [50, 60]),
            "lon": ("i", [1, 2, 3]),
        }
        need("xarray").Dataset(variables, {"time": hours}).to_netcdf("a.nc")
        grid = dm.read_grid("a.nc", select={"time": "2020-01-01 06:00"})
        assert (grid.origin, grid.masses[0, 0]) == ((50, 1), U[1, 0, 0])
        with pytest.raises(dm.InputError, match="is 2 positions"):
            dm.read_grid("a.nc", select={"time": "2020-01-01"})

    def test_groups(self):
        need("xarray").Dataset({"rain": (("y", "x"), A)}).to_netcdf("a.nc", group="day/one")
        for variable in (None, "day/one/rain", "/day/one/rain"):
            np.testing.assert_array_equal(dm.read_grid("a.nc", variable).masses, A)


class TestNIfTI:
    @staticmethod
    def places(affine, shape):
        return need("nibabel").affines.apply_affine(affine, cells(shape))

    def test_voxel_size_orientation_and_unit(self):
        first = np.array([[-2, 0, 0, 90], [0, 2, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])
        second = np.array([[0, 0, 2, 84], [-2, 0, 0, -120], [0, 3, 0, -69], [0, 0, 0, 1]])
        writers.nifti("a.nii", U, first)
        writers.nifti("b.nii.gz", V, np.diag([1e3, 1e3, 1e3, 1]) @ second, unit="micron")
        costs = point_costs(self.places(first, U.shape), self.places(second, V.shape))
        assert_cost("a.nii", "b.nii.gz", costs, U, V)

    def test_a_volume_is_where_its_reoriented_self_is(self):
        nibabel = need("nibabel")
        turn = nibabel.affines.from_matvec(
            nibabel.eulerangles.euler2mat(0.2, 0.1, -0.3) * [1.1, 0.9, 2.3], [5, 6, 7]
        )
        image = nibabel.load(writers.nifti("a.nii", U, turn))
        image.as_reoriented([[2, -1], [0, 1], [1, -1]]).to_filename("b.nii")
        assert dm.pairwise(["a.nii", "b.nii"])[0, 1] == 0
        moved = nibabel.affines.from_matvec(turn[:3, :3], [8, 1, 7])
        writers.nifti("c.nii", V, moved)
        assert_cost(
            "a.nii",
            "c.nii",
            point_costs(self.places(turn, U.shape), self.places(moved, V.shape)),
            U,
            V,
        )
        costs = point_costs(self.places(turn, U.shape), cells(V.shape))
        assert_cost("a.nii", writers.nifti("d.nii", V), costs, U, V)

    def test_shear_is_refused_but_for_pixels(self):
        writers.nifti("a.nii", U, np.eye(4) + 0.2 * np.eye(4, k=1))
        with pytest.raises(dm.InputError, match=r"sheared.*--pixels"):
            dm.read_grid("a.nii")
        np.testing.assert_array_equal(dm.read_image("a.nii"), U)

    def test_the_three_ways_to_place_a_volume(self):
        nibabel = need("nibabel")
        image = nibabel.Nifti1Image(U, None)
        image.header.set_zooms((2, 3, 4))
        expected = [((2, 3, 4), (0, 0, 0)), ((2, 3, 4), (1, 1, 1)), ((5, 5, 5), (9, 9, 9))]
        for step, (spacing, origin) in zip(
            (None, image.set_qform, image.set_sform), expected, strict=True
        ):
            if step:
                step(nibabel.affines.from_matvec(np.diag(spacing), origin), code=1)
            image.to_filename("a.nii")
            grid = dm.read_grid("a.nii")
            assert (grid.spacing, grid.origin) == (spacing, origin)

    def test_scale_time_steps_and_pairs_of_files(self):
        nibabel = need("nibabel")
        image = nibabel.Nifti1Pair(np.stack([U, V], -1) / 7, np.eye(4), dtype=np.int16)
        image.to_filename("a.hdr")
        assert nibabel.load("a.hdr").dataobj.slope != 1
        np.testing.assert_allclose(
            dm.read_grid("a.hdr", select={"time": 1}).masses, V / 7, atol=1e-3
        )
        assert dm.pairwise("a.hdr")[0, 1] == pytest.approx(dm.solve_grid(U, V).distance, rel=1e-3)


class TestMRC:
    def test_voxel_size_origin_and_order_of_the_axes(self):
        writers.mrc("a.mrc", U, (1, 2, 3), origin=(10, 20, 30))
        # Columns run along z, rows along x and sections along y.
        writers.mrc(
            "b.mrc",
            V,
            mapc=3,
            mapr=1,
            maps=2,
            mx=5,
            my=5,
            mz=5,
            cella=(5, 10, 15),
            nxstart=9,
            nystart=11,
            nzstart=8,
        )
        x = cells(U.shape)[:, ::-1] * [1, 2, 3] + [10, 20, 30]
        y = (cells(V.shape)[:, [1, 0, 2]] + [11, 8, 9]) * [1, 2, 3]
        assert_cost("a.mrc", "b.mrc", point_costs(x, y), U, V)

    @pytest.mark.parametrize(("flags", "value", "origin"), [(0, 200, -7), (5, -56, 7)])
    def test_the_conventions_of_imod(self, flags, value, origin):
        data = bytearray(
            Path(writers.mrc("a.mrc", np.int8([[-56]]), origin=(7, 7, 7))).read_bytes()
        )
        data[152:160] = np.int32([1146047817, flags]).tobytes()
        Path("a.mrc").write_bytes(data)
        grid = dm.read_grid("a.mrc")
        assert (grid.masses.item(), grid.origin) == (value, (origin, origin))

    def test_a_stack_is_no_volume_and_a_crystal_cell_is_sheared(self):
        writers.mrc("a.mrc", U, ispg=0, mz=1)
        assert dm.pairwise("a.mrc")[0, 1] == dm.solve_grid(*U).distance
        refused("a.mrc", "a.mrc", "image has the positions 0 to 1")
        refused(writers.mrc("b.mrc", U, cellb=(90, 90, 120)), "b.mrc", "sheared")


class TestFITS:
    SKY: ClassVar = {
        "CTYPE1": "RA---TAN",
        "CTYPE2": "DEC--TAN",
        "CRVAL1": 150.0,
        "CRVAL2": 60.0,
        "CDELT1": -0.01,
        "CDELT2": 0.01,
    }

    def test_scale_and_blanks(self):
        unit = need("astropy.io.fits").PrimaryHDU(np.int16([[-32768, 0], [5, 7]]))
        unit.header.update(BLANK=7, BSCALE=2, BZERO=65536)
        unit.writeto("a.fits")
        np.testing.assert_array_equal(dm.read_grid("a.fits").masses, [[0, 65536], [65546, np.nan]])

    def test_linear_axes(self):
        cards = {
            "CUNIT1": "mm",
            "CUNIT2": "mm",
            "CDELT1": 2,
            "CDELT2": -3,
            "CRPIX1": 2.0,
            "CRVAL2": 7.0,
        }
        writers.fits("a.fits", A, **cards)
        writers.fits("b.fits", B, **cards | {"CRPIX1": -4.5, "CDELT2": 1})
        files = (
            need("astropy.io.fits").getheader("a.fits"),
            need("astropy.io.fits").getheader("b.fits"),
        )
        x, y = (
            need("astropy.wcs").WCS(header).all_pix2world(cells(A.shape)[:, ::-1], 0)
            for header in files
        )
        assert_cost("a.fits", "b.fits", point_costs(x, y), A, B)

    def test_cutouts_of_the_sky(self):
        writers.fits("a.fits", A, **self.SKY, CRPIX1=1, CRPIX2=1)
        writers.fits("b.fits", A, **self.SKY, CRPIX1=4, CRPIX2=5)
        assert dm.pairwise(["a.fits", "b.fits"])[0, 1] == pytest.approx(0.05)
        refused(
            "a.fits",
            writers.fits("c.fits", A, **self.SKY | {"CRVAL2": 61.0}),
            "different projections",
        )
        refused("a.fits", writers.fits("d.fits", A, **self.SKY, CROTA2=30.0), "rotated")
        refused("a.fits", "b.fits", "projected", metric="greatcircle")

    def test_planes_of_a_cube_and_extensions(self):
        fits = need("astropy.io.fits")
        writers.fits("a.fits", U[None], **self.SKY, CTYPE3="FREQ", CRVAL3=1e9, CTYPE4="STOKES")
        refused("a.fits", "a.fits", "freq in Hz has")
        np.testing.assert_array_equal(dm.read_grid("a.fits", select={"freq": 1}).masses, U[1])
        fits.HDUList(
            [
                fits.PrimaryHDU(),
                fits.ImageHDU(A, name="SCI"),
                fits.CompImageHDU(B.astype("i4"), name="ERR"),
            ]
        ).writeto("b.fits")
        refused("b.fits", "b.fits", r"SCI \(4 × 5\), ERR")
        np.testing.assert_array_equal(dm.read_grid("b.fits", "err").masses, B)


class TestGeoTIFF:
    def test_the_centres_of_pixels(self):
        writers.geotiff("a.tif", A)
        writers.geotiff(
            "b.tif", B, (60, 0, 500_100, 0, 45, 3_999_000), tags={"AREA_OR_POINT": "Point"}
        )
        places = []
        for name in ("a.tif", "b.tif"):
            with need("rasterio").open(name) as file:
                places.append(np.transpose(file.xy(*cells(A.shape).T)))
        assert_cost("a.tif", "b.tif", point_costs(*places), A, B)
        assert dm.pairwise(["a.tif", "b.tif"])[0, 1] == dm.solve_grid(A, B).distance

    def test_on_the_globe_beside_netcdf(self):
        writers.geotiff("a.tif", A, (10, 0, 160, 0, -10, 90), "EPSG:4326")
        writers.netcdf(
            "b.nc", B, axes={"lat": ([0, 5, 10, 15], "degrees"), "lon": (range(5), "degrees")}
        )
        costs = arc_costs(cells(A.shape, (-10, 10)) + np.array([85, 165]), cells(B.shape, (5, 1)))
        assert dm.pairwise(["a.tif", "b.nc"], p=1, metric="greatcircle")[0, 1] == pytest.approx(
            lp_cost(costs, A, B)
        )

    def test_pairs_that_cannot_be_compared(self):
        writers.geotiff("a.tif", A)
        refused("a.tif", writers.geotiff("b.tif", A, crs="EPSG:32634"), "EPSG:32633 and EPSG:32634")
        refused("a.tif", writers.geotiff("c.tif", A, (24, 18, 0, 18, -24, 0)), "rotated")
        refused("a.tif", writers.geotiff("d.tif", A, (30, 9, 0, 0, -30, 0)), "sheared")
        refused("a.tif", "a.tif", "projected", metric="greatcircle")

    @pytest.mark.parametrize("declared", [{"nodata": 255}, {"tags": {"NODATA": "255"}}])
    def test_scale_bands_and_no_data(self, declared):
        writers.geotiff("a.tif", np.uint8([[[1, 2]], [[255, 4]]]), scale=(0.5, 10), **declared)
        refused("a.tif", "a.tif", "band has the positions 0 to 1")
        np.testing.assert_array_equal(
            dm.read_grid("a.tif", select={"band": 1}).masses, [[np.nan, 12]]
        )
        writers.geotiff("b.tif", np.uint8([[3, 4]]), scale=(0.5, 10), **declared)
        np.testing.assert_array_equal(dm.read_image("b.tif"), [[11.5, 12]])

    def test_no_data_without_a_place(self):
        lowest = np.finfo("f4").min
        tifffile.imwrite(
            "a.tif", np.float32([[1, lowest]]), extratags=[(42113, "s", 0, "-3.402823e+38")]
        )
        np.testing.assert_array_equal(dm.read_grid("a.tif").masses, [[1, np.nan]])
        writers.geotiff("zero.tif", np.uint8([[1, 0]]), nodata=0)
        assert dm.read_image("zero.tif").tolist() == [[1, 0]]
        with pytest.raises(dm.InputError, match="no data"):
            dm.read_image("zero.tif", invert=True)

    def test_a_microscope_states_its_voxel_size(self):
        options = {"resolution": (4, 2), "metadata": {"spacing": 3, "unit": "um", "axes": "ZYX"}}
        tifffile.imwrite("a.tif", U, imagej=True, **options)
        sizes = {
            "PhysicalSizeX": 250,
            "PhysicalSizeXUnit": "nm",
            "PhysicalSizeY": 0.5,
            "PhysicalSizeZ": 3,
        }
        tifffile.imwrite(
            "b.ome.tif", V, photometric="minisblack", metadata={"axes": "ZYX", **sizes}
        )
        assert_cost("a.tif", "b.ome.tif", point_costs(*[cells(U.shape, (3, 0.5, 0.25))] * 2), U, V)
        tifffile.imwrite("c.tif", A, resolution=(300, 300))
        assert dm.read_grid("c.tif").spacing == (1, 1)


class TestOthers:
    def test_hdf5_attributes_and_scales(self):
        writers.hdf5(
            "a.h5",
            np.int16([[1, -9, 3]]),
            scale_factor=2.0,
            _FillValue=-9,
            element_size_um=[9, 2, 0.5],
        )
        grid = dm.read_grid("a.h5", "/run/counts")
        np.testing.assert_array_equal(grid.masses, [[2, np.nan, 6]])
        assert grid.spacing == (2, 0.5)
        with need("h5py").File("b.h5", "w") as file:
            file["image"], file["x"], file["y"] = A, 3 + np.arange(5), [0, 1, 3, 9]
            for axis, name in zip(file["image"].dims, "yx", strict=True):
                file[name].make_scale(name)
                axis.attach_scale(file[name])
        assert [x.tolist() for x in dm.read_grid("b.h5").coordinates] == [
            [0, 1, 3, 9],
            [3, 4, 5, 6, 7],
        ]

    def test_hdf5_is_not_read_from_other_files(self):
        h5py = need("h5py")
        writers.hdf5("other.h5", A)
        with h5py.File("a.h5", "w") as file:
            file["linked"] = h5py.ExternalLink("other.h5", "run/counts")
            file.create_dataset("raw", (2, 2), "u1", external=[("other.h5", 0, 4)])
        refused("a.h5", "a.h5", "kept in other files")

    def test_matlab_variables(self):
        writers.matlab("a.mat", U, mask=A > 50, thin=sparse.csc_array(B.astype(float)), scalar=3)
        refused("a.mat", "a.mat", r"image \(2 × 3 × 4\), mask")
        for name, expected in (("image", U), ("mask", A > 50), ("thin", B)):
            np.testing.assert_array_equal(dm.read_grid("a.mat", name).masses, expected)
        np.testing.assert_array_equal(
            dm.read_grid("a.mat", "image", select={"2": 1}).masses, U[..., 1]
        )
        np.testing.assert_array_equal(dm.read_grid(writers.matlab_73("b.mat", U)).masses, U)

    def test_sheets(self):
        titled = [
            ["Rain, in mm"],
            [],
            [None, None, "a", "b"],
            [None, "north", 1.5, None],
            [None, "south", 1234.567, 4],
        ]
        writers.xlsx(
            "a.xlsx",
            A,
            empty=[],
            titled=[[None, *titled[0]], *titled[1:]],
            sums=[[1, "=A1+1"], [2, 3]],
        )
        refused("a.xlsx", "a.xlsx", "several sheets.* Sheet, titled, sums$")
        np.testing.assert_array_equal(
            dm.read_grid("a.xlsx", "titled").masses, [[1.5, np.nan], [1234.567, 4]]
        )
        with pytest.raises(dm.InputError, match="row 1, column 2 is a formula"):
            dm.read_grid("a.xlsx", "sums")

    @pytest.mark.parametrize("gap", ["", "NA", "nan", '""', "#N/A"])
    def test_gaps_in_a_text_table(self, gap):
        rows = [
            [gap, "1.5", gap],
            [gap, gap, gap],
            ["2", gap, "3"],
            ["4", "5", gap],
            ["6", gap, gap],
        ]
        Path("a.csv").write_text("\n".join(map(",".join, rows)))
        expected = [[np.nan if cell == gap else float(cell) for cell in row] for row in rows]
        np.testing.assert_array_equal(dm.read_grid("a.csv").masses, expected)

    def test_choices_that_a_format_does_not_have(self):
        np.save("a.npy", A)
        for options, message in (
            ({"variable": "x"}, "no variables"),
            ({"select": {"t": 0}}, "no axes"),
            ({"channel": 0}, "no channel"),
        ):
            with pytest.raises(dm.InputError, match=message):
                dm.read_grid("a.npy", **options)
        with pytest.raises(dm.InputError, match=r"b\.nii is placed .* a\.npy counts in pixels"):
            dm.pairwise(["a.npy", writers.nifti("b.nii", A)])


def sample(package, *parts):
    if (found := importlib.util.find_spec(package)) is None:
        pytest.skip(f"{package} is not installed")
    return Path(found.origin).parent.joinpath(*parts)


class TestRealFiles:
    """Thinned out by position, so that a dense matrix can check them."""

    @staticmethod
    def assert_on_the_globe(grids, values, latitudes, longitudes, **options):
        kept = np.zeros(values[0].shape, bool)
        kept[:: len(kept) // 14, :: kept.shape[1] // 20] = True
        for grid, expected in zip(grids, values, strict=True):
            np.testing.assert_array_equal(grid.masses, np.ma.filled(expected, np.nan))
        source, target = (grid.with_masses(np.abs(grid.masses) * kept) for grid in grids)
        solution = dm.solve_grid(
            source, target, p=1, metric="greatcircle", missing="empty", **options
        )
        places = np.column_stack(
            [np.broadcast_to(x, kept.shape)[kept] for x in (latitudes, longitudes)]
        ).astype(float)
        a, b = (np.abs(np.ma.filled(side, 0))[kept] for side in values)
        assert solution.cost == pytest.approx(
            dm.solve_matrix(
                arc_costs(places, places), a, b, mass="normalize", method="network"
            ).cost,
            rel=1e-5,
        )
        assert solution.verify().optimal

    @pytest.mark.parametrize(
        ("name", "variable", "choices", "coordinates"),
        [
            (
                "ostia_monthly.nc",
                "surface_temperature",
                [{"time": 0}, {"time": 20}],
                ("latitude", "longitude"),
            ),
            (
                "A1B_north_america.nc",
                "air_temperature",
                [{"time": 0}, {"time": 239}],
                ("latitude", "longitude"),
            ),
            (
                "NEMO/nemo_1m_20150101-20150201_grid-T.nc",
                "tos",
                [{"time_counter": 0}] * 2,
                ("nav_lat", "nav_lon"),
            ),
        ],
    )
    def test_maps(self, name, variable, choices, coordinates):
        paths = [sample("iris_sample_data", "sample_data", name)] * 2
        if "NEMO" in name:
            paths[1] = paths[0].with_name("nemo_1m_20150301-20150401_grid-T.nc")
        grids, values = [], []
        for path, select in zip(paths, choices, strict=True):
            grids.append(dm.read_grid(path, select=select))
            with need("netCDF4").Dataset(path) as file:
                values.append(file[variable][tuple(select.values())])
                latitudes, longitudes = (np.ma.getdata(file[x][:]) for x in coordinates)
        self.assert_on_the_globe(grids, values, latitudes.reshape(len(latitudes), -1), longitudes)

    def test_a_rotated_pole_and_a_projection_are_not_the_globe(self):
        folder = sample("iris_sample_data", "sample_data")
        rotated, plain = (
            dm.read_grid(folder / "rotated_pole.nc"),
            dm.read_grid(folder / "E1_north_america.nc", select={"time": 0}),
        )
        with pytest.raises(dm.InputError, match="rotated_latitude_longitude"):
            dm.solve_grid(rotated, plain)
        with pytest.raises(dm.InputError, match="projected or rotated"):
            dm.solve_grid(rotated, None, metric="greatcircle")
        assert "y (m), x (m)" in repr(dm.read_grid(folder / "toa_brightness_stereographic.nc"))

    def test_grey_and_white_matter(self):
        nibabel, sides = need("nibabel"), []
        for tissue in ("gm", "wm"):
            path = sample(
                "nilearn",
                "datasets",
                "data",
                f"mni_icbm152_{tissue}_tal_nlin_sym_09a_converted.nii.gz",
            )
            image = nibabel.load(path)
            np.testing.assert_allclose(dm.read_grid(path).masses, image.get_fdata())
            image = (
                image.slicer[::16, ::16, ::16]
                if tissue == "gm"
                else image.slicer[::-16, 8::16, ::16]
            )
            nibabel.Nifti1Image(values := image.get_fdata(), image.affine).to_filename(
                f"{tissue}.nii"
            )
            sides.append(
                (
                    nibabel.affines.apply_affine(image.affine, np.argwhere(values > 0)),
                    values[values > 0],
                )
            )
        (x, a), (y, b) = sides
        expected = dm.solve_matrix(point_costs(x, y), a, b, mass="normalize", method="network").cost
        assert dm.pairwise(["gm.nii", "wm.nii"])[0, 1] ** 2 == pytest.approx(expected, rel=1e-9)
