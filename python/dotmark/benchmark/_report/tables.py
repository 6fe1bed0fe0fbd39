"""The tables of a report, as numbers and text that any format can show."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from dotmark.benchmark._images.classes import CLASSES
from dotmark.benchmark._report import paper
from dotmark.benchmark._report.results import OVERALL, Results
from dotmark.benchmark._text import printable

_SHORT_NAMES = {"precision_error": "PE", "relative_error": "RWE"}


class Cell(NamedTuple):
    text: str
    # The paper's figure and the count of pairs, set more quietly after the text.
    aside: str = ""
    best: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    header: list[str]
    rows: list[list[Cell]]
    # The same at full precision and with one value to a cell, header first.
    data: list[Sequence[str | float | None]]
    numeric: bool = True
    # Whether the last row is the mean of the others.
    has_overall: bool = False


class _Column(NamedTuple):
    heading: str
    quantity: str
    method: str
    size: int


class _Mean(NamedTuple):
    value: float | None
    published: float | None
    solved: int
    tried: int
    # The pairs that any method was given.
    offered: int
    failure: str


def tables(results: Results) -> list[Table]:
    found: list[Table] = []
    for p in sorted(results.distinct("p")):
        part = results.where(p=p)
        found += (_runtimes(part, p, size) for size in part.sizes)
        found += _errors(part, p)
        found += _rounds(part, p)
    return found + list(_failures(results))


def _runtimes(results: Results, p: float, size: int) -> Table:
    results = results.where(size=size)
    methods = results.distinct("method")
    columns = [_Column(printable(method), "seconds", method, size) for method in methods]
    counts = {len(results.where(image_class=name).pairs()) for name in results.classes}
    sample = " to ".join(map(str, sorted({min(counts), max(counts)})))
    note = f"Pairs per class: {sample}. Bold: the fastest of the methods that solved every pair."
    if approximate := results.where(approximate=True).distinct("method"):
        note += f" Approximate: {printable(', '.join(approximate))}."
    if beside := [m for m in methods if paper.published("seconds", m, size, p, None)]:
        names = ", ".join(f"{method} beside {paper.column(method)}" for method in beside)
        note += f" The paper's times are from an Opteron of 2011: {names}."
    title = f"Mean seconds at {size} × {size}, p = {p:g}"
    return _class_table(f"seconds-{size}-p{p:.15g}", title, note, results, p, columns)


def _errors(results: Results, p: float) -> Iterator[Table]:
    approximate = results.solved.where(approximate=True)
    columns = [
        _Column(f"{printable(method)} {short} {size}", quantity, method, size)
        for method in approximate.distinct("method")
        for quantity, short in _SHORT_NAMES.items()
        for size in approximate.where(method=method).having(quantity).sizes
    ]
    if columns:
        note = (
            "PE, the precision error, is the share of mass that is misplaced. RWE, the relative "
            "Wasserstein error, compares the distance with the exact one."
        )
        title = f"Mean errors of the approximate methods, p = {p:g}"
        yield _class_table(f"errors-p{p:.15g}", title, note, results, p, columns)


def _rounds(results: Results, p: float) -> Iterator[Table]:
    counted = results.solved.having("rounds")
    columns = [
        _Column(f"{printable(method)} {size}", "rounds", method, size)
        for method in counted.distinct("method")
        for size in counted.where(method=method).sizes
    ]
    if columns:
        note = "A round solves the problem on one sparse neighbourhood."
        title = f"Mean shielding rounds, p = {p:g}"
        yield _class_table(f"rounds-p{p:.15g}", title, note, results, p, columns)


def _class_table(
    name: str, title: str, note: str, results: Results, p: float, columns: list[_Column]
) -> Table:
    # By class, and under None for all of them.
    means: dict[str | None, list[_Mean]] = {}
    for image_class in results.classes:
        of_class = results.where(image_class=image_class)
        means[image_class] = [_mean(of_class, image_class, column, p) for column in columns]
    if len(means) > 1:
        by_column = zip(columns, zip(*means.values(), strict=True), strict=True)
        means[None] = [_overall(parts, results, column, p) for column, parts in by_column]

    data: list[Sequence[str | float | None]] = [
        ("class", "size", "p", "method", "quantity", "mean", "paper", "solved", "tried")
    ]
    rows = []
    for row, cells in means.items():
        label = OVERALL if row is None else results.label(row)
        times = [m.value for m in cells if m.value and m.solved == m.offered]
        best = min(times) if times and columns[0].quantity == "seconds" else None
        rows.append([Cell(label), *(_cell(mean, best) for mean in cells)])
        data += (
            (label, c.size, p, printable(c.method), c.quantity, m.value, m.published, *m[2:4])
            for c, m in zip(columns, cells, strict=True)
        )
    header = ["Class", *(column.heading for column in columns)]
    note += _key(list(means.values()))
    return Table(name, title, note, header, rows, data, has_overall=None in means)


def _mean(results: Results, row: str | None, column: _Column, p: float) -> _Mean:
    offered = results.where(size=column.size)
    tried = offered.where(method=column.method)
    values = tried.solved.values(column.quantity)
    failures = Counter(status for status in tried.values("status") if status != "ok")
    return _Mean(
        value=fmean(values) if values else None,
        published=paper.published(column.quantity, column.method, column.size, p, row),
        solved=len(values),
        tried=len(tried),
        offered=len(offered.pairs()),
        failure=", ".join(f"{count} {status}" for status, count in failures.most_common()),
    )


def _overall(parts: Sequence[_Mean], results: Results, column: _Column, p: float) -> _Mean:
    """The mean of the class means, as in the paper; none if a class has none."""
    values = [part.value for part in parts if part.value is not None]
    # The paper's mean over the same classes, if these are not its ten; none if it lacks one.
    published = [part.published for part in parts if part.published is not None]
    whole = _mean(results, None, column, p)
    if results.classes != list(CLASSES):
        whole = whole._replace(published=fmean(published) if len(published) == len(parts) else None)
    return whole._replace(value=fmean(values) if len(values) == len(parts) else None)


def _cell(mean: _Mean, best: float | None) -> Cell:
    asides = []
    if mean.published is not None:
        asides.append(f"({_figure(mean.published)})")
    if mean.tried and mean.solved < mean.offered:
        counts = filter(None, [f"{mean.solved}/{mean.offered}", mean.failure])
        asides.append(f"[{', '.join(counts)}]")
    text = "–" if mean.value is None else _figure(mean.value)
    fastest = best is not None and mean.value == best and mean.solved == mean.offered
    return Cell(text, " ".join(asides), fastest)


def _figure(value: float) -> str:
    if abs(value) >= 100:
        return f"{value:.0f}"
    return f"{value:.3g}" if value == 0 or abs(value) >= 1e-4 else f"{value:.2e}"


def _key(rows: list[list[_Mean]]) -> str:
    means = [mean for row in rows for mean in row]
    key = ""
    if any(mean.published is not None for mean in means):
        key += " In parentheses: the paper's mean over all 45 pairs of the DOTmark images."
    if any(mean.tried and mean.solved < mean.offered for mean in means):
        key += " In brackets: how many of the pairs the mean covers, where it is not all."
    return key


def _failures(results: Results) -> Iterator[Table]:
    failed = [record for record in results.records if record.status != "ok"]
    if not failed:
        return
    labels = {name: results.label(name) for name in results.classes}
    data: list[Sequence[str | float | None]] = [
        ("class", "size", "p", "source", "target", "method", "status", "message")
    ]
    kinds: dict[tuple[str, str], list[str]] = {}
    for r in failed:
        label, method, message = labels[r.image_class], printable(r.method), printable(r.message)
        data.append((label, r.size, r.p, r.source, r.target, method, r.status, message))
        example = f"{label} {r.size}, {r.source}-{r.target}: {message}"
        kinds.setdefault((method, r.status), []).append(example)
    rows = [
        [Cell(method), Cell(status), Cell(str(len(examples))), Cell(examples[0])]
        for (method, status), examples in kinds.items()
    ]
    header = ["Method", "Status", "Solves", "The first"]
    note = "These count in no mean."
    yield Table("failures", "Solves without an accepted answer", note, header, rows, data, False)
