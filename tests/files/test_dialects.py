"""What a file says about place, scale and missing data is honoured, or refused by name."""

import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import io, sparse
from scipy.spatial.transform import Rotation

import dotmark as dm
import writers
from oracle import cells, lp_cost, point_costs
from writers import PAIR, need

pytestmark = pytest.mark.usefixtures("dotmark")
#: All mass in column 0, and all in column 3.
ENDS = np.float32(PAIR % 255)


def both(write, pair=PAIR, **options):
    for name, values in zip("ab", pair, strict=True):
        Path(name).unlink(missing_ok=True)
        write(name, values, **options)


def tree(path, values, at, **groups):
    """HDF5 with one dataset, and with these attributes on groups. `__` parts their paths."""
    with need("h5py").File(path, "w") as file:
        file[at] = values
        for name, attributes in groups.items():
            file.require_group(name.replace("__", "/")).attrs.update(attributes)


class TestRadar:
    @staticmethod
    def odim(path, values, what=(), **where):
        notes = {"nodata": 255.0, "gain": 0.5, "offset": 0.0, "quantity": b"RATE"} | dict(what)
        tree(path, values, "dataset1/data1/data", dataset1__data1__what=notes, where=where)

    def test_a_composite(self, distance, refusal):
        both(self.odim, xscale=1000.0, yscale=1000.0)
        assert distance("a b --missing empty --variable RATE") == 3000
        assert distance("a b --missing empty --mass equal -p 1") == 4.5 * 3000
        assert "--missing" in refusal("a b")

    def test_no_echo_is_no_mass_and_corners_count(self, refusal):
        where = {"xscale": 2.0, "yscale": 2.0, "projdef": "+proj=laea +lat_0=55", "UL_lon": 3.0}
        self.odim("a", np.uint8([[0, 70, 255]]), {"offset": -32, "undetect": 0}, **where, UL_lat=60)
        np.testing.assert_array_equal(dm.read_grid("a").masses, [[0, 3, np.nan]])
        self.odim("b", np.uint8([[1, 2, 3]]), **where, UL_lat=61)
        assert re.search("60.00000.*61.00000", refusal("a b --missing empty"))

    def test_a_scan_is_points_around_the_radar(self, distance, refusal):
        scans = np.zeros((2, 4, 2), np.uint8)
        scans[0, 0, 1] = scans[1, 3, 1] = 1
        both(self.odim, scans, rscale=100.0, rstart=1.0, elangle=0.0)
        assert distance("a b") == 1150 * 2**0.5
        both(self.odim, scans, minheight=0.0)
        assert "ODIM" in refusal("a b")

    @pytest.mark.parametrize(
        ("at", "group", "name"),
        [
            ("image1/image_data", "image1__calibration", "KNMI"),
            ("minc-2.0/image/0/image", "minc-2.0__dimensions", "MINC"),
            ("HDFEOS/GRIDS/rain", "HDFEOS INFORMATION", "HDF-EOS"),
        ],
    )
    def test_rare_dialects_are_named(self, refusal, at, group, name):
        tree("a", PAIR[0], at, **{group: {}})
        assert name in refusal("a a")


class TestTIFF:
    def test_no_data_in_copied_metadata(self, distance):
        inner = '<GDALMetadata><Item name="Nodata">255</Item></GDALMetadata>'
        both(writers.geotiff, tags={"GDAL_METADATA": inner})
        assert distance("a b --missing empty") == 3
        assert distance("a b --missing empty --placed") == 90

    def test_each_page_counts(self, distance, refusal):
        for name, second in zip("ab", PAIR, strict=True):
            writers.geotiff(name, np.uint8(ENDS[0]))
            writers.geotiff(name, second, nodata=255, APPEND_SUBDATASET="YES")
        assert "page1 (2 × 4), page2" in refusal("a b --placed")
        assert distance("a b --placed --variable page2 --missing empty") == 90
        assert distance("a b --missing empty") == 4.5**0.5

    def test_each_band_has_its_own_gaps_and_scale(self):
        writers.geotiff("a", np.uint8([[[1, 2]], [[255, 4]]]), scale=(0.5, 10), nodata=255)
        np.testing.assert_array_equal(dm.read_image("a", channel=1, nodata=0), [[np.nan, 12]])
        with pytest.raises(dm.InputError, match="each of its bands has a scale"):
            dm.read_image("a", channel="sum")

    def test_the_calibration_of_imagej(self):
        noted = {"cf": 0, "c0": -32768, "c1": 1, "unit": "um", "xorigin": 4}
        tifffile.imwrite(
            "a", np.uint16([[32768, 32770]]), imagej=True, resolution=(2, 2), metadata=noted
        )
        grid = dm.read_grid("a")
        assert (grid.masses.tolist(), grid.origin) == ([[0, 2]], (0, -2))
        tifffile.imwrite("b", PAIR[0], imagej=True, metadata={"cf": 4})
        with pytest.raises(dm.InputError, match="calibrated by a curve"):
            dm.read_image("b")


class TestASCIIGrid:
    @staticmethod
    def esri(path, values, corner="xllcorner 0", more=""):
        rows = "\r\n".join(" ".join(map(str, row)) for row in values)
        head = f"NCOLS 4\nNROWS 2\n{corner}\nyllcorner 0\ncellsize 1\n{more}"
        Path(path).write_text(head + rows)

    def test_its_place_and_gaps(self, distance, refusal):
        self.esri("a", ENDS[0])
        self.esri("b", ENDS[0], "xllcenter 100,5")
        assert distance("a b") == 100
        assert distance("a b --pixels") == 0
        both(self.esri, more="NODATA_value 255\n")
        assert distance("a b --missing empty") == 3
        assert "--missing" in refusal("a b")

    def test_it_is_where_gdal_puts_it(self):
        writers.geotiff("a.tif", PAIR[0], (30, 0, 5e5, 0, -20, 4e6), nodata=255)
        need("rasterio.shutil").copy("a.tif", "a.asc", driver="AAIGrid")
        ours, theirs = dm.read_grid("a.asc"), dm.read_grid("a.tif")
        assert (ours.origin, ours.spacing) == (theirs.origin, theirs.spacing)
        np.testing.assert_array_equal(ours.masses, theirs.masses)

    def test_wrapped_rows_and_grass(self, refusal):
        head = "north: 4\nsouth: 0\neast: 13\nwest: 10\nrows: 2\ncols: 3\n"
        Path("a").write_text(head + "1 2\n* 4 5,5\n6\n")
        grid = dm.read_grid("a")
        assert (grid.origin, grid.spacing) == ((3, 10.5), (-2, 1))
        np.testing.assert_array_equal(grid.masses, [[1, 2, np.nan], [4, 5.5, 6]])
        for rows, message in (
            ("1 2 3\n4 5", "it has 5 values"),
            ("1 2 3\n4 x 6", "row 8, column 2"),
        ):
            Path("a").write_text(head + rows)
            assert message in refusal("a a")


class TestFITS:
    @pytest.mark.parametrize(
        "cards",
        [
            {"PC1_1": 2, "PC2_2": 2},
            {"CTYPE1": "LINEAR", "CTYPE2": "LINEAR", "CDELT1": 2, "CDELT2": 2},
            {"CUNIT1": "UNITLESS", "CDELT1": 2, "CDELT2": 2},
            {"CTYPE1": "OFFSET", "CTYPE2": "POSITION", "CDELT1": 2, "CDELT2": 2},
        ],
    )
    def test_linear_axes(self, distance, cards):
        both(writers.fits, ENDS, **cards)
        assert distance("a b") == 6

    @pytest.mark.parametrize("code", ["TPV", "TAN"])
    def test_distortion_by_a_polynomial(self, distance, refusal, code):
        cards = {"CTYPE1": f"RA---{code}", "CTYPE2": f"DEC--{code}", "CD1_1": 0.01, "CD2_2": 0.01}
        both(writers.fits, ENDS, **cards, PV1_1=1, PV2_1=1)
        assert distance("a b") == 0.03
        both(writers.fits, ENDS, **cards, PV1_1=1, PV2_1=1, PV1_4=10)
        assert "distorted" in refusal("a b")

    def test_a_logarithmic_axis(self, refusal):
        for cards in ({"CTYPE1": "WAVE-LOG", "CRVAL1": 1.0}, {"CDELT1": 1e-4, "DC-FLAG": 1}):
            both(writers.fits, ENDS[:, 0], **cards)
            assert "not linear" in refusal("a b")

    def test_unsigned_integers_keep_every_digit(self):
        values = np.uint64([[9, 1000, 3000, 2**64 - 1]])
        np.testing.assert_array_equal(dm.read_image(writers.fits("a", values)), values, strict=True)

    def test_an_extension_by_number_or_version_and_with_inherited_cards(self, distance):
        fits = need("astropy.io.fits")
        units = [fits.ImageHDU(values, name="SCI", ver=k) for k, values in enumerate(ENDS, 1)]
        units += [fits.ImageHDU(ENDS[1], name="ERR")]
        for unit in units:
            unit.header["INHERIT"] = True
        fits.HDUList([fits.PrimaryHDU(header=fits.Header({"CDELT1": 2})), *units]).writeto("a")
        assert distance("a --variable 1 --variable SCI,2") == 6
        assert distance("a --variable 3 --variable sci,1") == 6


class TestMATLAB:
    @pytest.mark.parametrize("kind", ["double", "logical"])
    def test_the_class_counts_and_not_the_storage(self, distance, kind):
        for name, values in zip("ab", np.uint8([[0, 9, 9, 9], [9, 9, 9, 0]]), strict=True):
            io.savemat(name, {"x": values > 0 if kind == "logical" else values}, appendmat=False)
            if kind == "double":
                data = bytearray(Path(name).read_bytes())
                data[144] = 6
                Path(name).write_bytes(data)
        assert distance("a b --invert") == 3

    def test_a_sparse_matrix_in_version_7_3(self, refusal):
        matrix = sparse.csc_array(ENDS[1])
        with need("h5py").File(writers.matlab_73("a.mat", ENDS[0]), "r+") as file:
            group = file.create_group("thin")
            group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(2))
            group.update(
                data=matrix.data, ir=np.uint64(matrix.indices), jc=np.uint64(matrix.indptr)
            )
        assert "image (2 × 4), thin (2 × 4)" in refusal("a.mat a.mat")
        np.testing.assert_array_equal(dm.read_image("a.mat", variable="thin"), ENDS[1])


class TestSheets:
    @pytest.mark.parametrize("width", [1, 2])
    def test_an_empty_row_is_a_row(self, distance, refusal, width):
        ones, zeros = [5] * width, [0] * width
        writers.xlsx("a.xlsx", [["Rain"], [], ones, [], zeros])
        writers.xlsx("b.xlsx", [zeros, [], ones])
        assert distance("a.xlsx b.xlsx --missing empty") == 2
        assert "row 4, column 1 is empty" in refusal("a.xlsx b.xlsx")

    @pytest.mark.parametrize(
        ("value", "expected"),
        [
            (b"><f>X</f><v/>", None),
            (b"><f>X</f><v>0</v>", None),
            (b' t="str"><f>X</f><v></v>', [[1]]),
            (b"><f>X</f><v>5</v>", [[1, 5]]),
        ],
    )
    def test_a_formula_needs_its_value(self, value, expected):
        writers.xlsx("written.xlsx", [[1, '=IF(A1>0,5,"")']])
        with zipfile.ZipFile("written.xlsx") as written, zipfile.ZipFile("a.xlsx", "w") as saved:
            for name in written.namelist():
                cell = b'<c r="B1"%b</c>' % value.replace(b"X", b'IF(A1,5,"")')
                saved.writestr(name, re.sub(rb'<c r="B1".*?</c>', cell, written.read(name)))
        if expected:
            assert dm.read_image("a.xlsx").tolist() == expected
        else:
            with pytest.raises(dm.InputError, match="row 1, column 2 is a formula"):
                dm.read_image("a.xlsx")


def affine(matrix, origin=(0, 0, 0)):
    return need("nibabel").affines.from_matvec(np.array(matrix, float), origin)


class TestVolumes:
    def test_slices_lie_in_space(self, distance):
        values = np.float32([[0, 0, 0, 1], [0, 0, 0, 0]])
        writers.nifti("axial.nii", values)
        writers.nifti("coronal.nii", values, affine([[1, 0, 0], [0, 0, 1], [0, 1, 0]]))
        writers.nifti("above.nii", values, affine(np.eye(3), (0, 0, 40)))
        assert distance("axial.nii coronal.nii") == 18**0.5
        assert distance("axial.nii above.nii") == 40
        writers.nifti("whole.nii", np.stack([values, values[:, ::-1]], -1))
        assert distance("whole.nii --select z=0 --select z=1") == 3

    def test_a_rotated_volume_is_points(self, distance, refusal):
        values = np.zeros((3, 2, 2), np.float32)
        values[2, 0, 0] = 1
        turn = Rotation.from_rotvec([0, 0, 0.1]).as_matrix()
        writers.nifti("a.nii", values)
        writers.nifti("b.nii", values, affine(turn / 1000), unit="meter")
        assert distance("a.nii b.nii --plot a.png") == 4 * np.sin(0.05)
        assert dm.pairwise(["a.nii", "b.nii"], ["a.nii"])[1, 0] == pytest.approx(4 * np.sin(0.05))
        assert "rotated against" in refusal("a.nii b.nii --metric cityblock")

    @given(st.integers(0, 2**32), st.sampled_from([1, 2]), st.sampled_from([(2, 3), (2, 3, 2)]))
    def test_any_two_poses_give_the_cost_between_their_voxels(self, seed, p, shape):
        rng, grids, places = np.random.default_rng(seed), [], []
        for name in ("a.nii", "b.nii"):
            turn = Rotation.from_rotvec(rng.normal(size=3)).as_matrix() * rng.uniform(1, 3, 3)
            pose = affine(turn, rng.normal(size=3))
            grids.append(dm.read_grid(writers.nifti(name, rng.random(shape) + 0.1, pose)))
            places.append(cells(shape) @ turn[:, : len(shape)].T + pose[:3, 3])
        solution = pickle.loads(pickle.dumps(dm.solve_grid(*grids, p=p)))
        expected = lp_cost(point_costs(*places, p=p), *(grid.masses for grid in grids))
        assert solution.cost == pytest.approx(expected, rel=1e-5)
        assert solution.verify().optimal
        assert solution.potentials[0].shape == shape

    def test_a_map_as_wide_as_the_header_of_nifti(self, distance):
        both(writers.mrc, np.pad(ENDS, ((0, 0), (0, 0), (0, 344))), voxel=2)
        assert distance("a b") == 6


class TestNetpbm:
    @pytest.mark.parametrize("mode", ["1", "L", "I;16", "RGB"])
    def test_it_reads_as_a_png_does(self, mode):
        image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (5, 11, 3), np.uint8))
        image = (
            image.convert("L").convert("I").point(lambda x: x * 257)
            if mode == "I;16"
            else image.convert(mode)
        )
        image.save("a", "PPM")
        image.convert("I;16" if mode == "I;16" else mode).save("b", "PNG")
        np.testing.assert_array_equal(*(dm.read_image(name, invert=True) for name in "ab"))

    def test_text_keeps_its_values(self, refusal):
        Path("a").write_text("P2\n# by a scanner\n3 2\n100\n1 2\n3 4 5 100\n")
        assert dm.read_image("a", invert=True).tolist() == [[99, 98, 97], [96, 95, 0]]
        Path("a.pbm").write_text("P1 3 1 010")
        assert dm.read_image("a.pbm").tolist() == [[255, 0, 255]]
        Path("a").write_text("P2\n3 2\n100\n1 2 3\n")
        assert "ends early" in refusal("a a")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "Matrix Market"),
        (b"GRIB\0\0\0\2", "GRIB"),
        (b"NRRD0004\nencoding: ascii\n\n1 2\n3 4\n", "NRRD"),
        (b"DSAA\n2 2\n0 1\n0 1\n1 4\n1 2\n3 4\n", "Surfer"),
    ],
)
def test_other_formats_are_named(refusal, start, name):
    Path("a").write_bytes(start)
    assert f"a {name}" in refusal("a a")
