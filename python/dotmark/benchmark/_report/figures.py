"""The figures of a report, drawn without pyplot so that no window or global state is involved."""

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from dotmark.benchmark._images.classes import MEAN, NUMBERS
from dotmark.benchmark._images.data import Data
from dotmark.benchmark._report.results import Results
from dotmark.benchmark._text import printable

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "legend.frameon": False,
    "image.interpolation": "nearest",
}
_WIDTH = 10
_PANELS_ACROSS = 3
_LONGEST_NAME = 36
# The paper's choices.
_GALLERY_SIZE = 128
_BIN_WIDTH = 5000
_SET_APART = {"Shapes": ("tab:blue", "s"), "MicroscopyImages": ("tab:red", "^")}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    png: bytes


def pictures(results: Results, data: Data | None) -> list[Picture]:
    """Every figure that `results` has the material for. The gallery needs `data`."""
    found: list[Picture] = []
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is still readable in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for p in sorted(results.solved.distinct("p")):
            part = results.where(p=p)
            found += (_boxes(part.where(size=size), size, p) for size in part.solved.sizes)
            found += _rounds(part.solved.having("rounds"), p)
            found += _scaling(part, p)
        if data is not None:
            found.append(_gallery(results, data))
    return found


def _boxes(results: Results, size: int, p: float) -> Picture:
    methods, classes = results.solved.distinct("method"), results.classes
    figure, panels = _panels(len(methods), 0.9 + 0.2 * len(classes), shared=True)
    for method, panel in zip(methods, panels, strict=True):
        solved = results.solved.where(method=method)
        for row, name in enumerate(classes):
            if seconds := solved.where(image_class=name).values("seconds"):
                _box(panel, seconds, row)
        panel.set_yticks(range(len(classes)), [_name(results.label(name)) for name in classes])
        panel.set(title=_name(method), xscale="log", ylim=(len(classes) - 0.4, -0.6))
        panel.tick_params(labelbottom=True)
        panel.grid(axis="x")
    for panel in panels:
        _plain_ticks(panel, "x")
    figure.supxlabel("seconds", fontsize="medium")
    note = "Boxes span the quartiles of the solved pairs; whiskers reach 1.5 boxes further at most."
    title = f"Spread of the times at {size} × {size}, p = {p:g}"
    return Picture(f"boxes-{size}-p{p:.15g}", title, note, _png(figure))


def _box(panel: Axes, seconds: list[float], row: int) -> None:
    """By hand, as Matplotlib's ways to turn a box plot sideways differ between releases."""
    (box,) = boxplot_stats(np.array(seconds))
    panel.plot([box["whislo"], box["whishi"]], [row, row], color="0.3", linewidth=0.8, zorder=1)
    panel.barh(row, box["q3"] - box["q1"], 0.65, box["q1"], color="#a6c8e4", edgecolor="#31688e")
    panel.plot([box["med"]] * 2, [row - 0.32, row + 0.32], color="black", linewidth=1.2)
    panel.plot(box["fliers"], [row] * len(box["fliers"]), ".", color="0.3", markersize=3)
    panel.use_sticky_edges = False


def _rounds(results: Results, p: float) -> Iterator[Picture]:
    cases = [(m, s) for m in results.distinct("method") for s in results.where(method=m).sizes]
    if not cases:
        return
    figure, panels = _panels(len(cases), 3, shared=False)
    legend = {}
    for (method, size), panel in zip(cases, panels, strict=True):
        for name in results.classes:
            points = results.where(method=method, size=size, image_class=name)
            colour, marker = _SET_APART.get(name, ("tab:green", "o"))
            legend[results.label(name) if name in _SET_APART else "other classes"] = panel.scatter(
                points.values("rounds"),
                points.values("seconds"),
                14,
                colour,
                marker=marker,
                alpha=0.6,
            )
        panel.set(title=f"{_name(method)}, {size} × {size}", xlabel="rounds", ylabel="seconds")
        panel.set(xlim=(0, None), ylim=(0, None))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    title = f"Time against shielding rounds, p = {p:g}"
    yield Picture(f"rounds-p{p:.15g}", title, "Each point is one pair.", _png(figure))


def _scaling(results: Results, p: float) -> Iterator[Picture]:
    sizes, methods = results.solved.sizes, results.solved.distinct("method")
    if len(sizes) < 2:
        return
    figure, (panel,) = _panels(1, 4, shared=False)
    lines = []
    for index, method in enumerate(methods):
        own = results.where(method=method)
        parts = {size: own.where(size=size) for size in own.solved.sizes}
        means = {size: fmean(part.solved.values("seconds")) for size, part in parts.items()}
        style = f"C{index % 10}", "osD^v"[index % 5]
        lines += panel.plot(list(means), list(means.values()), color=style[0], marker=style[1])
        for size, part in parts.items():
            if len(part.solved) < len(part):
                panel.plot(size, means[size], color=style[0], marker=style[1], mfc="white")
    panel.set(xscale="log", yscale="log", xlabel="image side in pixels", ylabel="mean seconds")
    panel.set_xticks(sizes, map(str, sizes))
    panel.set_xticks([], minor=True)
    panel.grid()
    _plain_ticks(panel, "y")
    legend = figure.legend(lines, ["name"] * len(lines), loc="outside right upper")
    # Set afterwards, since a legend leaves out names that start with an underscore.
    for text, method in zip(legend.get_texts(), methods, strict=True):
        text.set_text(_name(method))
    note = "Means over the pairs solved at each size. At a hollow point, some pairs failed."
    yield Picture(f"sizes-p{p:.15g}", f"Time against size, p = {p:g}", note, _png(figure))


def _gallery(results: Results, data: Data) -> Picture:
    classes = results.classes
    figure = Figure((_WIDTH, 0.95 * len(classes) + 0.2), layout="constrained")
    grid = figure.subplots(len(classes), 2, width_ratios=[len(NUMBERS), 2.2], squeeze=False)
    for name, (strip, histogram) in zip(classes, grid, strict=True):
        sizes = results.where(image_class=name).sizes
        size = min(sizes, key=lambda size: abs(math.log(size / _GALLERY_SIZE)))
        images = {number: data.image(name, size, number) for number in data.numbers(name, size)}
        for number, image in images.items():
            left, white = NUMBERS.index(number), max(image.max(), 2 * image.mean(), 1)
            strip.imshow(image, "gray", vmin=0, vmax=white, extent=(left, left + 0.95, 0, 0.95))
        strip.set(xlim=(0, len(NUMBERS)), ylim=(0, 0.95))
        strip.set_axis_off()
        title = f"{_name(results.label(name))}, {size} × {size}"
        strip.set_title(title, loc="left", size=8, pad=2)
        values = np.ravel(list(images.values()))
        counts, edges = np.histogram(
            values * (MEAN / (values.mean() or 1)), np.arange(81) * _BIN_WIDTH
        )
        histogram.stairs(counts, edges / 1e4, fill=True, color="#31688e")
        histogram.set(yticks=[], xlim=(-0.5, 40))
        histogram.tick_params(labelsize=7, labelbottom=name == classes[-1], length=2)
        histogram.spines["left"].set_visible(False)
    note = (
        "Images 1001 to 1010, each from black at no mass to white at its maximum, or at twice its "
        "mean if that is more. The histogram covers the whole row, scaled to a mean of 100000, "
        "in bins of 5000 up to 400000; its axis counts in 10000s."
    )
    return Picture("gallery", "The images", note, _png(figure))


def _panels(count: int, height: float, *, shared: bool) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 else min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    width = _WIDTH if count > 1 else 0.7 * _WIDTH
    figure = Figure((width, height * down), layout="constrained")
    panels = list(figure.subplots(down, across, sharex=shared, sharey=shared, squeeze=False).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _plain_ticks(panel: Axes, which: str) -> None:
    """Label a logarithmic axis with ordinary numbers, as formulas are switched off for names."""
    axis = panel.xaxis if which == "x" else panel.yaxis
    low, high = axis.get_view_interval()
    steps = (1,) if high > 100 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 5 * low else MaxNLocator(4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _name(text: str) -> str:
    name = printable(text)
    return name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()
