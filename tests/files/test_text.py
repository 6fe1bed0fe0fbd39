import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from dotmark._errors import InputError
from dotmark._files import read_image
from dotmark._files.text import rows as text_rows

GRID = np.array([[1200, 0, 35, 100000], [4, 5.5, 6, 7], [8, 9, 1234.25, 11]])
CLEAN = "1200,0,35,100000\n4,5.5,6,7\n8,9,1234.25,11\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def named(text, header, name, separator=","):
    rows = [name.format(i) + separator + row for i, row in enumerate(text.splitlines(), 1)]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture(params=["short", "long"])
def read(tmp_path, monkeypatch, request):
    """Each table is also read as a long one is: in many pieces."""
    if request.param == "long":
        monkeypatch.setattr(text_rows, "_PIECE_BYTES", 23)

    def read(content, **options):
        path = tmp_path / "grid.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_image(path, **options)

    return read


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "  1200   0      35 100000\n     4 5.5       6\t7\n     8   9 1234.25     11\n",
    "long indent": " " * 10**6 + CLEAN,
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal comma": GERMAN,
    "decimal comma, tabs": GERMAN.replace(";", "\t"),
    "decimal comma, spaces": GERMAN.replace(";", " "),
    "decimal comma, quoted": '1200,0,35,100000\n4,"5,5",6,7\n8,9,"1234,25",11\n',
    "thousands commas": '"1,200",0,35,"100,000"\n4,5.5,6,7\n8,9,"1,234.25",11\n',
    "thousands points": "1.200;0;35;100.000\n4;5,5;6;7\n8;9;1.234,25;11\n",
    "thousands spaces": "1\u00a0200;0;35;100 000\n4;5,5;6;7\n8;9;1\u202f234,25;11\n",
    "exponents": CLEAN.replace("100000", "1e+05").replace("1200", "1.2E3"),
    "exponents, decimal comma": GERMAN.replace("1200", "1,2E+03"),
    "all quoted": re.sub(r"([\d.]+)", r'"\1"', CLEAN),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Intensität (µm)\n" + GERMAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "padding below": CLEAN + ",,,\n,,,\n",
    "title": "Sample 7, second scan\n\n" + CLEAN,
    "title with numbers": "32 x 32 pixels\n2024-05-17\n-----\n" + CLEAN,
    "padded title": "Sample 7,,,\nExposure,20,,\n,,,\n" + CLEAN,
    "title over spaces": "Sample 7\n" + CLEAN.replace(",", " "),
    "title one word short": "my first scan\n" + CLEAN.replace(",", " "),
    "comments": "# 1,2,3,4\n" + CLEAN + "# end\n",
    "excel hint": "sep=;\n" + GERMAN,
    "blank lines of tabs": "\t\t\t\na\tb\tc\td\n\t\t\t\n" + CLEAN.replace(",", "\t") + "\t\t\t\n",
    "end of file": CLEAN + "\x1a",
    "other digits": CLEAN.replace("35", "\u0663\uff15"),
    "names with line breaks": named(CLEAN, 'name,a,b,c,"d\n(m)"', '"row\r\n{}"'),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "header": "a,b,c,d\n" + CLEAN,
    "title and header": "Scan 2\na,b,c,d\n" + CLEAN,
    "write.csv": named(CLEAN, '"","V1","V2","V3","V4"', '"{}"'),
    "write.csv, no row names": '"V1","V2","V3","V4"\n' + CLEAN,
    "write.csv, numeric names": named(CLEAN, '"","0.5","1","1.5","2"', '"{}0"'),
    "write.csv2": named(GERMAN, '"";"V1";"V2";"V3";"V4"', '"{}"', ";"),
    "write.table": named(CLEAN.replace(",", " "), '"V1" "V2" "V3" "V4"', '"{}"', " "),
    "write.table, unquoted": named(CLEAN.replace(",", " "), "V1 V2 V3 V4", "{}", " "),
    "write.table, no header": named(CLEAN.replace(",", " "), "", '"{}"', " "),
    "names with spaces": named(CLEAN.replace(",", "\t"), "name\ta\tb\tc\td", "row {}", "\t"),
    "names with separators": named(CLEAN, '"","a,1","b ""2""",c,d', '"r,{}"'),
    "index heading": named(CLEAN, "id,a,b,c,d", "{}"),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_a_table_reads_as_the_clean_one(read, content):
    np.testing.assert_array_equal(read(content), GRID, strict=True)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ({}, {}),
        ({}, {"index_label": "index"}),
        ({"columns": list("abcd")}, {}),
        ({"columns": list("abcd")}, {"index": False}),
        ({"index": list("xyz")}, {}),
        ({"index": list("xyz")}, {"header": False}),
        ({}, {"index": False, "header": False}),
    ],
)
def test_what_pandas_writes(read, separator, decimal, labels, options):
    text = pd.DataFrame(GRID, **labels).to_csv(sep=separator, decimal=decimal, **options)
    np.testing.assert_array_equal(read(text), GRID)


@pytest.mark.parametrize("grid", [GRID, GRID.astype(int), GRID[:, :2], GRID[:, :1]])
@pytest.mark.parametrize(("omit", "option"), [("index", "header"), ("header", "row_names")])
def test_counting_labels_alone_need_the_callers_word(read, grid, omit, option):
    text = pd.DataFrame(grid).to_csv(**{omit: False})
    with pytest.raises(InputError, match=rf"counts 0.*{option}=True"):
        read(text)
    np.testing.assert_array_equal(read(text, **{option: True}), grid)
    assert read(text, **{option: False}).size > grid.size


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("7", [[7]]),
        ("1,2,3", [[1, 2, 3]]),
        ("0,0.5,0.5", [[0, 0.5, 0.5]]),
        ("0\n1\n2\n", [[0], [1], [2]]),
        ("mass\n1\n2\n", [[1], [2]]),
        ('"","x"\n"1",5\n"2",6\n', [[5], [6]]),
        ('"x"\n"1" 5\n"2" 6\n', [[5], [6]]),
        ("0,1\n2,3\n", [[0, 1], [2, 3]]),
        ("0,1,2\n1,0,1\n2,1,0\n", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("1,2,3\n2,5,7\n3,1,1\n", [[1, 2, 3], [2, 5, 7], [3, 1, 1]]),
        ("x,y\n0,5\n1,6\n2,7\n", [[0, 5], [1, 6], [2, 7]]),
        ("V1,V2\n1,5\n2,6\n3,7\n", [[1, 5], [2, 6], [3, 7]]),
        ("001,020\n300,004\n", [[1, 20], [300, 4]]),
        ("1,5 250,5\n", [[1.5, 250.5]]),
        ("1,125;2\n", [[1.125, 2]]),
        ("0.125;2.000\n", [[0.125, 2]]),
        ('"1,5",2\n"2,5",3\n', [[1.5, 2], [2.5, 3]]),
        ("9007199254740993,1", [[9007199254740993, 1]]),
        ("1e300,1e-300", [[1e300, 1e-300]]),
        ("9 007 199 254 740 993;1", [[9007199254740993, 1]]),
        ("9223372036854775807,1", [[2**63 - 1, 1]]),
        ("9223372036854775808,1", [[2.0**63, 1]]),
        ('3,4,\n"  1.5","2 "," "\n', [[3, 4], [1.5, 2]]),
        ("1\u2003,\u00a02\n3,4\f\n", [[1, 2], [3, 4]]),
        ('name,x\ndisk 5",3\n"a ""b"", c",4\n', [[3], [4]]),
        ('a,5\n",2\n",3\n', [[5], [2], [3]]),
        ("P2 3 4 5\nP3 6 7 8\n", [[3, 4, 5], [6, 7, 8]]),
        ("P5\n3 4\n5 6\n7 8\n", [[3, 4], [5, 6], [7, 8]]),
        ("sample,0,1\nsample1,5,6\nsample2,7,8\n", [[5, 6], [7, 8]]),
    ],
)
def test_small_tables(read, content, expected):
    assert read(content).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("a,b\nc,d\n", "no numbers"),
        ("1,2,3\n4,,6\n7,8,9\n", "row 2, column 2 is empty"),
        (",2,3\n4,5,6\n7,8,9\n", "row 1, column 1 is empty"),
        ("1,2,\n4,5,6\n7,8,9\n", "row 1, column 3 is empty"),
        ("1,2,3\n4,5,6\n7,8,9\n1,2", "row 4, column 3 is empty"),
        ("1,2,3\n4,5,6,0\n7,8,9\n1,2,3", "row 2, column 4 is one too many"),
        ("1,2,3\n,,\n7,8,9\n", "row 2, column 1 is empty"),
        (",,\n4,5,6\n7,8,9\n", "row 1, column 1 is empty"),
        ("a,b,c\n,,\n7,8,9\n", "row 2, column 1 is empty"),
        ("a,b,c\n1,2,\n7,8,\n", "row 2, column 3 is empty"),
        ("1\t\t3\n4\t\t6\n", "row 1, column 2 is empty"),
        ("1\n2\n\n4\n", "row 3, column 1 is blank"),
        ("2 3\n1 2 3\n4 5 6\n", "row 1, column 3 is empty"),
        ("a,1\nb,2,3\nc,4,5\n", "row 1, column 3 is empty"),
        ("a 1\nb 2 3\nc 4 5\n", "row 1, column 3 is empty"),
        ("1;2;3\n4,5,6\n7,8,9\n", "row 1, column 2"),
        ("1,2,3\n4,5,6\nTotal,7,9\n", "row 3, column 1 is 'Total'"),
        ("1,2,3\n4,5,6\nExported 2024\n", "row "),
        ("x,2,3\n4,5,6\n7,8,9\n", "row 1, column 1 is 'x'"),
        ("1,x,y\n4,5,6\n7,8,9\n", "row 1, column 2 is 'x'"),
        ("1a,2a\n4,5\n7,8\n", "row 1, column 1 is '1a'"),
        ("NA,NA\n4,5\n7,8\n", "row 1, column 1 is 'NA'"),
        ("NA,1\nNA,5\n", "row 1, column 1 is 'NA'"),
        ("#N/A,#DIV/0!\n4,5\n", "row 1, column 1 is '#N/A'"),
        ("1,1_0\n", "row 1, column 2 is '1_0'"),
        ("Title\n\n1,2\n3,-4\n", "row 4, column 2 is -4"),
        (",a,b\n0,1,2\n1,3,nan\n", "row 3, column 3 is nan"),
        ("1,inf\n", "row 1, column 2 is inf"),
        ("1,5;2.5\n", r"comma at row 1, column 1 .* point at row 1, column 2"),
        ("1,234\t56\n", "row 1, column 1 .* decimals or thousands"),
        ("56;1.234\n", "row 1, column 2 .* decimals or thousands"),
        ("143.320;74.869\n", "row 1, column 1 .* decimals or thousands"),
        ("1,05\n2,5\n", "row 1, column 2 is '05'"),
        ('"x"\n1,5\n2,5\n', "row 2, column 1 .* decimal comma"),
        ("t,a,b\n0,5,6\n1,7,8\n2,9,9\n", "column 1 counts 0, 1, 2 from row 2"),
        (",Unnamed: 0,a\n0,0,5\n1,1,6\n", "column 2, headed 'Unnamed: 0'"),
        ('"","X","V1"\n"1",1,5\n"2",2,6\n', "column 2, headed 'X'"),
        ("Points\n1 5\n2 6\n3 7\n", "column 1 counts 1, 2, 3 from row 2"),
        (b"\x1f\x8c\x08\x00\x00", "not a text table"),
        ("1\t2\n\t\n3\t4\n", "row 2, column 1 is empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_place(read, content, message):
    with pytest.raises(InputError, match=rf"grid\.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("r1,0,1\nr2,1,0\n", [[0, 1], [1, 0]]),
        ("a,1,2\nb,5,6\n", [[1, 2], [5, 6]]),
        ("oak,1\nbeech,5\n", [[1], [5]]),
    ],
)
def test_a_named_row_that_counts_is_not_dropped_as_a_header(read, content, expected):
    with pytest.raises(InputError, match=r"row 1 counts .* from column 2 on.*--no-header"):
        read(content)
    assert read(content, header=False).tolist() == expected
    assert read(content, header=True).tolist() == expected[1:]


def test_a_dotless_i_does_not_spell_infinity(read):
    with pytest.raises(InputError, match="row 2, column 2 is '\u0131nf', not a number"):
        read("1,2\n3,\u0131nf\n")


def test_rare_white_space_inside_quotes_is_padding(read):
    assert read('1,"\x1c2"\n').tolist() == [[1, 2]]


def test_a_few_long_rows_reserve_no_memory_for_many_short_ones(tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text("5,5\n" * 10**6 + ("5," * 50_000 + "5\n") * 16)
    with pytest.raises(InputError, match="row 1, column 3 is empty"):
        read_image(path)


def test_labels_that_are_coordinates_are_dropped_on_request(read):
    text = pd.DataFrame(GRID, index=[0.5, 1.5, 2.5], columns=[10, 20, 30, 40]).to_csv()
    with pytest.raises(InputError, match="--header"):
        read(text)
    np.testing.assert_array_equal(read(text, header=True), GRID)


def test_whole_numbers_are_integers_however_they_are_spelled(read):
    np.testing.assert_array_equal(read("1e+05,2.0"), np.array([[100000, 2]], np.int64), strict=True)


@given(
    hnp.arrays(
        np.float64,
        hnp.array_shapes(min_dims=2, max_dims=2, max_side=5),
        elements=st.integers(0, 3) | st.floats(0, 1e30),
    ),
    st.sampled_from([",", ";", "\t", " "]),
    st.booleans(),
)
def test_a_plain_table_is_never_misread(tmp_path_factory, grid, separator, titled):
    path = tmp_path_factory.getbasetemp() / "plain.txt"
    rows = [separator.join(f"{value:.17g}" for value in row) for row in grid]
    path.write_text("\n".join(["The scan"] * titled + rows))
    try:
        values = read_image(path)
    except InputError as error:
        if "thousands" in str(error):
            return
        values = read_image(path, header=False, row_names=False)
    np.testing.assert_array_equal(values, grid)
