"""The entry point for search."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from copy import deepcopy
from typing import Any

from numpy.typing import ArrayLike

from dotmark import _checks, _pickling
from dotmark._checks import Floats, Integers
from dotmark._ground.sphere import GreatCircle
from dotmark._many.collection import Images, model_of
from dotmark._many.dispatch import control_for
from dotmark._many.intake import USUAL_P, Intake, checked, with_power
from dotmark._many.search import Search
from dotmark._many.shared import Row
from dotmark._methods import Settings
from dotmark._problem.options import Mass
from dotmark._runtime.control import Control
from dotmark._space.graph import Graph
from dotmark._space.missing import Missing


class Index:
    """A collection that is prepared for exact search.

    Items and options are those of `pairwise`. The items are copied. An index can be pickled, and
    later releases load the pickle.

    Example:
        >>> index = dm.Index([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
        >>> index.query([[0, 0, 1, 0]], k=2)
        (array([[1., 1.]]), array([[1, 2]]))
    """

    def __init__(
        self,
        items: Images,
        *,
        cost: Any = None,
        points: ArrayLike | None = None,
        graph: Graph | None = None,
        empty: str = "refuse",
        p: float = USUAL_P,
        metric: str | GreatCircle = "euclidean",
        spacing: ArrayLike = 1,
        periodic: bool | Sequence[bool] = False,
        period: Any = None,
        cutoff: float | None = None,
        missing: Missing = "refuse",
        density: bool = False,
        negative: str = "refuse",
        mass: Mass = "normalize",
        rtol: float = 0,
        method: str | Settings = "auto",
        variable: str | None = None,
        select: Mapping[str, int | str] | None = None,
        over: str | None = None,
        invert: bool = False,
        channel: str | int | None = None,
        nodata: float | None = None,
    ) -> None:
        arguments = {name: x for name, x in locals().items() if name not in ("self", "items")}
        arguments |= deepcopy(
            {name: arguments[name] for name in ("spacing", "periodic", "period", "select")}
        )
        self._prepare(items, with_power(arguments), are_read=False)

    def _prepare(self, items: Any, arguments: dict[str, Any], *, are_read: bool) -> None:
        self._arguments, self._intake = arguments, Intake(arguments, copy=True)
        self._intake.expects_files &= not are_read
        control = Control()
        own = self._intake.gather({"items": items}, control, first=1)
        if (shared := self._intake.job.shared) is None or len(set(shared.widths)) == 1:
            own = checked(own, self._intake.job, control)
        self._search = Search(own[0], self._intake.job, control)
        # The caller's ground is not safe from changes.
        ground = {
            name: shared.given
            for name in ("cost", "points")
            if shared and arguments[name] is not None
        }
        arguments |= ground

    def __len__(self) -> int:
        return len(self._search.members.items)

    def query(
        self,
        queries: Images | None = None,
        k: int = 1,
        *,
        executor: Executor | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> tuple[Floats, Integers]:
        """The distances from each query to its `k` nearest items, and the indices of those.

        Both have a row for each query, with the nearest first and ties in the order of the index.
        Without `queries`, each item gets its neighbours among the others. The other arguments are
        those of `pairwise`.
        """
        k, job = _checks.positive_integer("k", k), self._intake.job
        with control_for(executor, threads, time_limit, progress) as control:
            if queries is not None:
                (asked,) = self._intake.gather({"queries": queries}, control)
                items = [item for item in self._search.members.items if not item.is_void]
                partner = [model_of(items)] if items else []
                if job.shared is None:
                    own = checked([partner, asked], job, control)[1]
                else:
                    own = checked([asked, partner], job, control)[0]
                return self._search.nearest(own, k, control, executor)
            if job.shared is not None:
                job.shared.require_sides(1)
            return self._search.nearest(None, k, control, executor)

    def __reduce__(self) -> tuple[Any, ...]:
        shared, items = self._intake.job.shared, self._search.members.items
        state: dict[str, Any] = {"options": self._arguments}
        if shared is None:
            return _pickling.stored("Index", state | {"items": [item.data for item in items]})
        rows = [(item.data.bins, item.data.masses) for item in items]
        return _pickling.stored("Index", state | {"rows": rows, "labels": shared.labels})

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Index":
        items = state.get("items") or [Row(*row) for row in state["rows"]]
        index = cls.__new__(cls)
        index._prepare(items, state["options"], are_read=True)
        if (shared := index._intake.job.shared) is not None:
            shared.labels = state["labels"]
        return index

    def __repr__(self) -> str:
        return f"<Index of {len(self):,} items>"
