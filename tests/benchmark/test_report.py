import csv
import shutil
from html.parser import HTMLParser
from pathlib import Path
from statistics import fmean

import pytest
from markdown_it import MarkdownIt

from dotmark._methods import METHODS
from dotmark.benchmark import CLASSES
from dotmark.benchmark._report import paper
from dotmark.benchmark._report.formats import show
from dotmark.benchmark._report.results import Results
from dotmark.benchmark._report.tables import Cell, tables

FORMAT_1 = Path(__file__).with_name("format-1.jsonl")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def write(*records):
    Path("dotmark-results.jsonl").write_bytes(b"".join(record.line() for record in records))


def test_means_are_by_class_and_then_over_classes(record):
    records = [
        record(seconds=1.0),
        record(seconds=2.0, target=1003),
        record(seconds=4.5, image_class="Shapes"),
    ]
    (table,) = tables(Results(records))
    assert table.note.startswith("Pairs per class: 1 to 2.")
    assert table.rows == [
        [Cell("WhiteNoise"), Cell("1.5", "(1.58)", True)],
        [Cell("Shapes"), Cell("4.5", "(1.06)", True)],
        [Cell("Overall"), Cell("3", "(1.32)", True)],
    ]


def test_failures_and_samples_never_look_like_whole_results(record):
    records = [
        *(record(seconds=9.0, target=target) for target in (1002, 1003)),
        record(seconds=9.0, image_class="Shapes"),
        record(method="a:fails", seconds=0.5),
        record(method="a:fails", seconds=0.1, target=1003, status="wrong"),
        record(method="a:fails", seconds=None, image_class="Shapes", status="timeout"),
        record(method="a:sample", seconds=0.25),
    ]
    times, failures = tables(Results(records))
    assert [row[1:] for row in times.rows] == [
        [Cell("9", "(1.58)", True), Cell("0.5", "[1/2, 1 wrong]"), Cell("0.25", "[1/2]")],
        [Cell("9", "(1.06)", True), Cell("–", "[0/1, 1 timeout]"), Cell("–")],
        [Cell("9", "(1.32)", True), Cell("–", "[1/3, 1 wrong, 1 timeout]"), Cell("–", "[1/3]")],
    ]
    assert [row[6] for row in failures.data[1:]] == ["wrong", "timeout"]


def test_decimal_points_line_up_and_the_overall_row_is_set_off(cli, record, capsys):
    times = {"WhiteNoise": 0.0125, "LogGRF": 12.5, "Shapes": 125.0}
    records = [record(image_class=name, seconds=time, size=8) for name, time in times.items()]
    show([], tables(Results(records)))
    lines = capsys.readouterr().out.splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("WhiteNoise"))
    light, middle, heavy, rule, overall = lines[first : first + 5]
    assert light.index(".") == middle.index(".") == heavy.index("125") + 3 == overall.index(".")
    assert set(rule.strip()) == {"─"}

    write(*records)
    cli("report -o out")
    page, markdown = (Path("out", name).read_text("utf-8") for name in ("index.html", "tables.md"))
    digit, point = "\N{FIGURE SPACE}", "\N{PUNCTUATION SPACE}"
    for figure in f"{digit * 2}0.0125", f"{digit}12.5{digit * 3}", f"125{point}{digit * 4}":
        assert figure in Page(page).texts
        assert f"| {figure} |" in markdown.replace("**", "")
    assert "<tfoot><tr><td>Overall</td>" in page
    assert "| **Overall** |" in markdown


def test_the_paper_stands_only_beside_what_it_measured(record):
    aha = {"method": "aha", "approximate": True, "precision_error": 2e-6, "relative_error": 0.03}
    records = [
        record(**aha, size=64),
        record(method="shielding-simplex", rounds=4),
        record(size=128),
        record(p=1.0),
    ]
    rows = {table.name: table.rows[0][1:] for table in tables(Results(records))}
    assert rows == {
        "seconds-32-p1": [Cell("1", "", True)],
        "seconds-32-p2": [Cell("1", "(1.3)", True)],
        "seconds-64-p2": [Cell("1", "(36)", True)],
        "seconds-128-p2": [Cell("1", "", True)],
        "errors-p2": [Cell("2.00e-06", "(3.40e-06)"), Cell("0.03", "(0.0272)")],
        "rounds-p2": [Cell("4", "(3.9)")],
    }


def test_every_column_of_the_paper_has_a_method_and_adds_up():
    assert {row.paper for row in METHODS.values()} - {None} == set(paper.COLUMNS)
    cases = [("seconds", name) for name, row in METHODS.items() if row.paper]
    for quantity, method in [*cases, ("precision_error", "aha"), ("relative_error", "aha")]:
        for size in 32, 64:
            mean = fmean(paper.published(quantity, method, size, 2, name) for name in CLASSES)
            overall = paper.published(quantity, method, size, 2, None)
            assert mean == pytest.approx(overall, rel=0.012)


def test_a_whole_report_in_one_page(cli, record):
    pytest.importorskip("matplotlib")
    cli("bench --classes Shapes,LogGRF --sizes 4,6 --pairs 2 --methods shielding,aha")
    assert "Mean seconds at 6 × 6" in cli("report -o out")
    figures = ["boxes-4-p2", "boxes-6-p2", "gallery", "rounds-p2", "sizes-p2"]
    assert sorted(path.stem for path in Path("out").glob("*.png")) == figures
    page = Page(Path("out/index.html").read_text("utf-8"))
    assert [source[:26] for source in page.sources] == ["data:image/png;base64,iVBO"] * 5
    assert "Shapes (stand-in)" in page.texts
    with open("out/errors-p2.csv") as file:
        rows = list(csv.DictReader(file))
    assert {row["quantity"] for row in rows} == {"precision_error", "relative_error"}
    assert len(rows) == 3 * 2 * 2


def test_stored_results_of_format_1_and_no_overwriting(cli):
    shutil.copy(FORMAT_1, "old")
    Path("out").mkdir()
    Path("out/tables.md").write_text("mine")
    assert "tables.md exists" in cli("report old -o out", status=1)
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]
    cli("report old -o out --force")
    assert "Mean shielding rounds" in Path("out/tables.md").read_text("utf-8")


def test_the_gallery_shows_only_the_images_that_were_solved(cli, record):
    pytest.importorskip("matplotlib")
    write(record(size=4))
    assert "gallery is left out" in cli("report -o out")
    assert not Path("out/gallery.png").exists()
    cli("generate other --classes WhiteNoise --sizes 4")
    assert "is a different one" in cli("report -o again --data other", status=1)


def test_names_stay_text(cli, record):
    name = "=<script>$^{$|[/red]*x*`y`[a](b)&lt;"
    failed = record(
        method=name, target=1003, status="error", message="@a\nb\x1b[2J<i>", machine=name
    )
    write(record(method=name, rounds=2), record(method=name, size=64), failed)
    terminal = cli("report -o out")
    assert name in terminal
    assert "\x1b" not in terminal

    markdown = MarkdownIt().enable("table").render(Path("out/tables.md").read_text("utf-8"))
    for html in Path("out/index.html").read_text("utf-8"), markdown:
        page = Page(html)
        assert name in page.texts
        assert not page.tags & {"script", "i", "em", "code", "a"}
    with open("out/failures.csv") as file:
        (row,) = csv.DictReader(file)
    assert (row["method"], row["message"]) == (f"'{name}", r"'@a\nb\x1b[2J<i>")
