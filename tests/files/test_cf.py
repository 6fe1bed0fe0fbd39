"""What NetCDF and HDF5 files say by the CF conventions is honoured, or refused."""

import pickle

import numpy as np
import pytest

import dotmark as dm
import writers
from oracle import arc_costs, lp_cost, point_costs
from writers import PAIR, need

pytestmark = pytest.mark.usefixtures("dotmark")
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
LAEA = (
    'PROJCS["unknown",GEOGCS["unknown",DATUM["D",SPHEROID["GRS 1980",6378137,298.257222101]]],'
    'PROJECTION["Lambert_Azimuthal_Equal_Area"],PARAMETER["latitude_of_center",52],'
    'PARAMETER["longitude_of_center",{}],UNIT["metre",1,AUTHORITY["EPSG","9001"]],'
    'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


def netcdf(path, **variables):
    """Each is its dimensions, its values as stored and its attributes. `__` parts its groups."""
    with need("netCDF4").Dataset(path, "w") as file:
        for name, (dims, values, *more) in variables.items():
            values, attributes = np.asarray(values), dict(*more)
            for dim, count in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, count)
            fill = attributes.pop("_FillValue", None)
            kind = str if values.dtype.kind == "U" else values.dtype
            own = file.createVariable(name.replace("__", "/"), kind, dims.split(), fill_value=fill)
            own.set_auto_maskandscale(False)
            own.setncatts(attributes)
            own[...] = values
    return path


@pytest.mark.parametrize("write", [writers.netcdf, writers.hdf5])
@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int8([9, -1]), {"_Unsigned": "true", "missing_value": np.int8(-1)}, [9, np.nan]),
        (np.int8([9, -1]), {"_Unsigned": "true", "missing_value": 255}, [9, np.nan]),
        (np.uint8([9, 255]), {"_Unsigned": "false"}, [9, -1]),
        (np.int8([-56, 0]), {"_Unsigned": "true", "add_offset": 100}, [300, 100]),
        (np.int8([-56, 0]), {"_Unsigned": "true"}, [200, 0]),
        (np.float32([9, 1e20]), {"missing_value": 1e20}, [9, np.nan]),
        (np.float64([9, 1e20]), {"missing_value": np.float32(1e20)}, [9, np.nan]),
        (np.float32([9, -9999.9]), {"CodeMissingValue": "-9999.9"}, [9, np.nan]),
        (np.int16([9, 7, 8]), {"missing_value": np.int16([7, 8])}, [9, np.nan, np.nan]),
        (np.int16([9, -999]), {"missing_value": -9.99, "scale_factor": 0.01}, [0.09, np.nan]),
        (np.int64([2**62, 2**62 + 1]), {"missing_value": 2**62 + 1}, [2**62, np.nan]),
    ],
)
def test_values_are_decoded_alike(write, stored, attributes, expected):
    grid = dm.read_grid(write("a", stored[None], **attributes))
    np.testing.assert_allclose(grid.masses, [expected], rtol=1e-15)


def test_the_library_and_this_reader_agree_on_packed_values():
    values = np.random.default_rng(0).integers(-30_000, 30_000, (5, 6), np.int16)
    for kind in (np.float32, np.float64):
        writers.netcdf("a.nc", values, scale_factor=kind(0.013), add_offset=kind(273.15))
        with need("xarray").open_dataset("a.nc") as data:
            np.testing.assert_array_equal(dm.read_grid("a.nc").masses, data.rain, strict=True)


def test_the_pair_is_refused_or_three_cells_apart(distance, refusal):
    for name, values in zip("ab", PAIR, strict=True):
        writers.netcdf(name, values.view("i1"), _Unsigned="true", missing_value=np.int8(-1))
    assert distance("a b --missing empty") == 3
    assert "--missing" in refusal("a b")
    assert dm.read_grid("a", invert=True).masses[0].tolist() == [246, 255, 255, 255]


def test_a_scale_of_another_convention_is_refused():
    with pytest.raises(dm.InputError, match="attribute Offset"):
        dm.read_grid(writers.hdf5("a.h5", PAIR[0], ScaleFactor=1.0, Offset=3.0))
    assert dm.read_image(writers.hdf5("b.h5", PAIR[0], offset=[3, 4]))[0, 0] == 9


@pytest.mark.parametrize("group", ["", "beside__"])
def test_coordinates_in_another_group(distance, group):
    axes = {f"{group}y": ("y", [0, 300]), f"{group}x": ("x", [0, 400])}
    netcdf("a.nc", **axes, day__rain=("y x", [[1, 0], [0, 0]]))
    netcdf("b.nc", **axes, day__rain=("y x", [[0, 0], [0, 1]]))
    assert distance("a.nc b.nc") == 500


def test_a_coordinate_that_places_the_cells_counts_before_one_that_numbers_them():
    metres = "i", [0, 5], {"standard_name": "projection_x_coordinate", "units": "m"}
    netcdf("a.nc", i=("i", [0, 1]), east=metres, rain=("i", [1, 2]))
    assert dm.read_grid("a.nc").spacing == (5,)


def test_a_packed_dimension_scale(distance):
    for name, values in zip("ab", PAIR, strict=True):
        with need("h5py").File(name, "w") as file:
            file["image"], file["x"] = values[0], np.arange(4)
            file["x"].make_scale("x")
            file["x"].attrs["scale_factor"] = 250
            file["image"].dims[0].attach_scale(file["x"])
    assert distance("a b") == 750


class TestStations:
    PLACES = np.array([[10.0, 5], [20, 30], [-15, 7], [40, 41]])
    MOVED = PLACES + np.array([0, 40])
    A, B = np.array([[1.0, 2, 3, 4], [4, 1, 1, 1]])

    def write(self, path, places, rain, dims="cell", **more):
        angles = {"lat": ("cell", places[:, 0], NORTH), "lon": ("cell", places[:, 1], EAST)}
        return netcdf(path, **angles, **more, rain=(dims, rain))

    def test_they_are_points(self, dotmark, distance):
        self.write("a.nc", self.PLACES, self.A, cell=("cell", ["p", "q", "r", "s"]))
        self.write("b.nc", self.MOVED, self.A)
        assert distance("a.nc b.nc --plot a.png --plot-costs b.png --plan p.npz") == 40
        assert "degrees on a flat map" in dotmark("distance", "a.nc", "b.nc").stderr
        expected = lp_cost(arc_costs(self.PLACES, self.MOVED), self.A, self.A)
        assert distance("a.nc b.nc -p 1 --metric greatcircle") == expected
        with need("xarray").open_dataset("b.nc") as data:
            grid = dm.Grid.from_xarray(data.set_coords(["lat", "lon"]).rain.load())
        solution = pickle.loads(pickle.dumps(dm.solve_grid(dm.read_grid("a.nc"), grid)))
        assert solution.verify().optimal
        np.testing.assert_allclose(dm.displacement(solution), [[0, 40]] * 4, atol=1e-12)

    def test_in_plain_hdf5(self, distance):
        for name, places in (("a", self.PLACES), ("b", self.MOVED)):
            with need("h5py").File(name, "w") as file:
                file["lat"], file["lon"], file["rain"] = *places.T, self.A
        assert distance("a b") == 40

    def test_in_collections_and_beside_a_map(self):
        self.write("a.nc", self.PLACES, [self.A, self.B], "time cell")
        expected = lp_cost(point_costs(self.PLACES, self.PLACES), self.A, self.B) ** 0.5
        assert dm.pairwise("a.nc")[0, 1] == pytest.approx(expected)
        first = dm.read_grid("a.nc", select={"time": 0})
        moved = dm.read_grid(self.write("b.nc", self.MOVED, self.A))
        np.testing.assert_allclose(dm.pairwise([first, moved, first])[0], [0, 40, 0])
        found = dm.Index([first, first.with_masses(self.B)]).query([first], k=2)[0]
        np.testing.assert_allclose(found, [[0, expected]])
        netcdf("c.nc", lon=("lon", [0, 9]), lat=("lat", [3]), rain=("lon lat", [[1], [2]]))
        expected = lp_cost(point_costs(self.PLACES, np.array([[3, 0], [3, 9]])), self.A, [1, 2])
        assert dm.solve_grid(first, dm.read_grid("c.nc")).cost == pytest.approx(expected)

    def test_one_without_a_place_needs_no_value(self, distance, refusal):
        places = np.vstack([self.PLACES, [np.nan, np.nan]])
        self.write("a.nc", places, [*self.A, np.nan])
        self.write("b.nc", self.MOVED, self.A)
        assert distance("a.nc b.nc --missing empty") == 40
        self.write("c.nc", places, [*self.A, 1])
        assert "station 4 of source has a value, but no position" in refusal("c.nc b.nc")

    @pytest.mark.parametrize(
        "words", ["--density", "--periodic", "--missing barrier -p 1 --metric cityblock"]
    )
    def test_options_of_grids_are_refused(self, refusal, words):
        self.write("a.nc", self.PLACES, self.A)
        assert "stations" in refusal(f"a.nc a.nc {words}")
        with pytest.raises(dm.InputError, match="stations"):
            dm.barycenter([dm.read_grid("a.nc")] * 2)

    def test_a_section_keeps_its_own_axis_and_profiles_need_a_choice(self):
        depth = "z", [0, 10], {"units": "m"}
        along = "cell", [0, 1, 2, 3], {"units": "km"}
        self.write("a.nc", self.PLACES, [self.A, self.B], "z cell", z=depth, cell=along)
        assert dm.read_grid("a.nc").spacing == (10, 1)
        self.write("b.nc", self.PLACES, [self.A, self.B], "z cell", z=depth)
        with pytest.raises(dm.InputError, match="z in m has"):
            dm.read_grid("b.nc")
        assert "latitude" in repr(dm.read_grid("b.nc", select={"z": 1}))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"cell": ("cell", [3, 7], {"compress": "lat lon"})}, "gathering"),
        ({"size": ("station", [2], {"sample_dimension": "cell"})}, "ragged"),
        ({"rain": ("cell", [1, 2], {"mesh": "topology"})}, "UGRID"),
    ],
)
def test_other_ways_to_place_a_list_are_refused(more, message):
    netcdf("a.nc", **{"rain": ("cell", [1, 2])} | more)
    with pytest.raises(dm.InputError, match=message):
        dm.read_grid("a.nc", "rain")
    assert dm.read_image("a.nc", variable="rain").tolist() == [1, 2]


def test_the_bounds_of_cells_give_their_sizes(distance):
    axis = {"x": ("x", [0.5, 2.5], {"bounds": "edges"}), "edges": ("x two", [[0, 1], [1, 4]])}
    netcdf("a.nc", **axis, rain=("x", [1, 1]))
    netcdf("b.nc", **axis, rain=("x", [1, 0]))
    assert distance("a.nc b.nc --density -p 1") == 1.5
    grids = pickle.loads(pickle.dumps([dm.read_grid("a.nc"), dm.read_grid("b.nc")]))
    assert dm.pairwise(grids, density=True, p=1)[0, 1] == pytest.approx(1.5)


def test_a_cell_may_straddle_the_meridian():
    lon = "lon", [0.0, 100, 200], EAST | {"bounds": "edges"}
    edges = "lon two", [[350, 10], [10, 150], [150, 350]]
    grid = dm.read_grid(netcdf("a.nc", lon=lon, edges=edges, rain=("lon", [1, 1, 1])))
    plan = dm.solve_grid(grid, grid, density=True, mass="equal").plan
    np.testing.assert_allclose(plan.diagonal(), [20, 140, 200])


def test_up_is_not_down(refusal):
    for way in ("up", "down"):
        netcdf(way, lev=("lev", [0, 10], {"positive": way}), rain=("lev", [0, 1]))
    assert "counts depth" in refusal("up down")


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        (*({"crs_wkt": f'PROJCRS["U",ID["EPSG",{k}]]'} for k in (32632, 32633)), "32632.*32633"),
        (*({"crs_wkt": LAEA.format(k)} for k in (10, 40)), "origin=10.*origin=40"),
        (*({"proj4": f"+proj=stere +lon_0={k}"} for k in (10, 40)), "lon_0=10.*lon_0=40"),
    ],
)
@pytest.mark.parametrize("form", ["{}", "wgs: lat lon {}: x y"])
def test_each_variable_has_its_own_projection(first, second, names, form):
    for name, (own, other) in {"a.nc": ("one", "two"), "b.nc": ("two", "one")}.items():
        rain = "y x", PAIR[0][:1], {"grid_mapping": form.format(own)}
        snow = "y x", PAIR[0][:1], {"grid_mapping": other}
        netcdf(name, one=("", 0, first), two=("", 0, second), rain=rain, snow=snow)
    with pytest.raises(dm.InputError, match=names):
        dm.pairwise(["a.nc", "b.nc"], variable="rain")
    assert dm.solve_grid(dm.read_grid("a.nc", "rain"), dm.read_grid("b.nc", "snow")).cost == 0


def test_a_rotated_pole_is_not_the_globe_whatever_its_axes_are_called(refusal):
    axes = {name: (name, [0, 1], {"units": "degrees"}) for name in ("lat", "lon")}
    pole = {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 40}
    netcdf(
        "a.nc", **axes, pole=("", 0, pole), rain=("lat lon", np.eye(2), {"grid_mapping": "pole"})
    )
    netcdf("b.nc", **axes, rain=("lat lon", np.eye(2)))
    assert "rotated" in refusal("a.nc b.nc --metric greatcircle")
    assert "rotated_latitude_longitude" in refusal("a.nc b.nc")


def test_the_terms_of_a_formula_are_data_too(refusal):
    lev = "lev", [0.5, 1], {"formula_terms": "sigma: lev ps: ps ptop: ptop"}
    fields = {"ta": ("lev y x", np.ones((2, 2, 3))), "ps": ("y x", np.full((2, 3), 7))}
    netcdf("a.nc", lev=lev, ptop=("", 0), **fields)
    assert "from ta (2 × 2 × 3), ps (2 × 3)" in refusal("a.nc a.nc")
    assert dm.read_image("a.nc", variable="ps")[0, 0] == 7
    assert "--select lev=0" in refusal("a.nc a.nc --variable ta")


@pytest.mark.parametrize("name", ["a.nc", "a.h5"])
@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_no_other_file_is_read(name, kind):
    h5py = need("h5py")
    writers.hdf5("other.h5", PAIR[0])
    with h5py.File(name, "w") as file:
        if kind == "link":
            file["rain"] = h5py.ExternalLink("other.h5", "run/counts")
        elif kind == "storage":
            file.create_dataset("rain", (2, 2), "u1", external=[("other.h5", 0, 4)])
        else:
            layout = h5py.VirtualLayout((2, 4), "u1")
            layout[:] = h5py.VirtualSource("other.h5", "run/counts", (2, 4))
            file.create_virtual_dataset("rain", layout)
    with pytest.raises(dm.InputError, match="kept in other files"):
        dm.read_grid(name)


def projected(path, kind, column, **mapping):
    rain = ("y x", np.eye(4)[[column, column]], {"grid_mapping": "crs"})
    axes = {"x": ("x", np.arange(4.0)), "y": ("y", np.arange(2.0))}
    return dm.read_grid(netcdf(path, rain=rain, crs=("", np.zeros((), kind), mapping), **axes))


def test_the_type_of_a_mapping_is_no_part_of_its_projection():
    mapping = {"grid_mapping_name": "sinusoidal", "longitude_of_projection_origin": 10.0}
    first = projected("a.nc", "i4", 0, **mapping)
    second = projected("b.nc", "f8", 3, _FillValue=np.nan, **mapping)
    assert dm.solve_grid(first, second).distance == 3


@pytest.mark.parametrize("name", ["laea", "tmerc", "lcc +lat_1=40 +lat_2=60", "aea +lat_1=40"])
def test_both_versions_of_well_known_text_are_one_projection(name):
    crs = need("rasterio.crs").CRS.from_string(f"+proj={name} +lat_0=50 +lon_0=10 +ellps=WGS84")
    first = projected("a.nc", "i4", 0, crs_wkt=crs.to_wkt())
    second = projected("b.nc", "i4", 3, crs_wkt=crs.to_wkt(version="WKT2_2019"))
    assert dm.solve_grid(first, second).distance == 3


def test_a_mark_is_found_after_the_rounding_of_a_scale():
    netcdf("a.nc", rain=("x", np.int16([9998, 9999]), {"scale_factor": 0.01}))
    assert np.isnan(dm.read_image("a.nc", nodata=99.99)).tolist() == [False, True]


@pytest.mark.parametrize("mark", [1e20, 9.96921e36, -999.9])
def test_a_mark_is_found_in_single_floats_that_were_widened(mark):
    row = [9, float(np.float32(mark))]
    np.save("a.npy", row)
    assert np.isnan(dm.read_image("a.npy", nodata=mark)).tolist() == [False, True]
    header = f"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {mark}"
    np.savetxt("a.asc", [row], header=header, comments="")
    assert np.isnan(dm.read_grid("a.asc").masses).tolist() == [[False, True]]
