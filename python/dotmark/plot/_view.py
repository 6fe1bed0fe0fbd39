"""Two axes of a scene, as a picture shows them. A volume has three such views."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats, Integers
from dotmark._errors import InputError
from dotmark._runtime.control import Control
from dotmark._runtime.lazy import lazy
from dotmark._solution.scene import Moves, Scene, options_of
from dotmark._solution.solution import Solution
from dotmark._solve import run
from dotmark._space.axes import LATITUDE, LONGITUDE, Axis

# Of two named axes, the one that comes first here runs up.
_UPRIGHT = ("depth", "z", LATITUDE, "y")


@dataclass(frozen=True)
class View:
    """Positions have the order of `kept`: on a grid up or down first, for points to the right."""

    scene: Scene
    kept: tuple[int, int]

    @property
    def on_grid(self) -> bool:
        return self.scene.canvas is not None

    @property
    def axes(self) -> tuple[Axis, Axis]:
        assert self.scene.canvas is not None
        return self.scene.canvas.axes[self.kept[0]], self.scene.canvas.axes[self.kept[1]]

    @property
    def labels(self) -> tuple[str, str]:
        """To the right, and up."""
        if self.on_grid:
            plain = ["", ""] if len(self.scene.periods) == 2 else [f"axis {k}" for k in self.kept]
            return self.axes[1].label or plain[1], self.axes[0].label or plain[0]
        if self.scene.layout.radius is not None:
            return "longitude (degree)", "latitude (degree)"
        first, second = (f"coordinate {k}" * (len(self.scene.periods) > 2) for k in self.kept)
        return first, second

    @property
    def unit(self) -> str:
        """Of lengths, if it is known."""
        return str(options_of(self.scene.solution).get("unit", ""))

    @property
    def periods(self) -> tuple[float, float]:
        return self.scene.periods[self.kept[0]], self.scene.periods[self.kept[1]]

    @lazy
    def points(self) -> tuple[Floats, Floats]:
        """Empty on a grid."""
        source, target = self.scene.points or np.empty((2, 0, len(self.scene.periods)))
        return source[:, self.kept], target[:, self.kept]

    def positions(self, side: int, bins: Integers) -> Floats:
        return self.scene.positions(side, bins)[:, self.kept]

    def moves(self) -> Moves:
        return self._seen(self.scene.moves())

    def flow(self) -> Moves | None:
        """None unless the mass goes along edges."""
        solution = self.scene.solution
        if self.scene.ground.network is None:
            return None
        if solution.flow is None:
            # It was pickled without one.
            solution = run(solution._problem, "auto", Control())
        moves = self._seen(self.scene.along_edges(solution.flow))
        return moves.where((moves.start != moves.end).any(axis=1))

    def _seen(self, moves: Moves) -> Moves:
        return moves._replace(start=moves.start[:, self.kept], end=moves.end[:, self.kept])

    def in_axes(self, positions: Floats) -> Floats:
        """As the x and y of the picture."""
        if (canvas := self.scene.canvas) is None:
            return positions
        return np.column_stack(list(map(canvas.coordinates_at, self.kept, positions.T))[::-1])

    def image(self, side: int, values: NDArray[np.number] | NDArray[np.bool_]) -> Floats:
        """One side's values on the canvas, summed along the axis that is not shown."""
        assert self.scene.canvas is not None
        return self.projected(self.scene.canvas.image(side, values))

    def projected(self, on_canvas: Floats) -> Floats:
        image = np.moveaxis(on_canvas, self.kept, (0, 1))
        return np.asarray(image.sum(axis=2) if image.ndim == 3 else image)

    def has_data(self, side: int) -> NDArray[np.bool_]:
        """For each bin."""
        missing = self.scene.layout.missing[side]
        return (
            np.ones((self.scene.source, self.scene.target)[side].shape, bool)
            if missing is None
            else ~missing
        )

    def blanked(self, image: Floats, *sides: int) -> Floats:
        """With NaN where none of these sides has data, if cells are missing."""
        if all(mask is None for mask in self.scene.layout.missing):
            return image
        return np.where(sum(self.image(side, self.has_data(side)) for side in sides), image, np.nan)


def views_of(solution: Solution, purpose: str) -> list[View]:
    scene = _folded(Scene.of(solution, purpose))
    count = len(scene.periods)
    require_drawable(count)
    pairs = [(0, 1)] if count == 2 else [(1, 2), (0, 2), (0, 1)]
    if scene.canvas is None:
        on_sphere = scene.layout.radius is not None
        return [View(scene, pair) for pair in ([(1, 0)] if on_sphere else pairs[::-1])]
    ranks = [_rank(axis) for axis in scene.canvas.axes]
    return [View(scene, (j, i) if ranks[j] < ranks[i] else (i, j)) for i, j in pairs]


def _rank(axis: Axis) -> int:
    if axis.name in _UPRIGHT:
        return _UPRIGHT.index(axis.name)
    return len(_UPRIGHT) + (axis.name in ("x", LONGITUDE))


def require_drawable(dimensions: int) -> None:
    if dimensions not in (2, 3):
        raise InputError(
            f"a picture needs a problem in 2 or 3 dimensions, and this has {dimensions}"
        )


def _folded(scene: Scene) -> Scene:
    """Points that spread over more than a period are taken to their places from 0 to it."""
    if scene.points is None:
        return scene
    both = np.vstack(scene.points)
    for values, period in zip(both.T, scene.periods, strict=True):
        if values.size and np.ptp(values) > period:
            values %= period
    sources = len(scene.points[0])
    return replace(scene, points=(both[:sources], both[sources:]))
