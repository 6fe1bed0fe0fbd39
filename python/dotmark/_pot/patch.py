"""Putting this solver in the place of POT's, and taking it out again."""

import os
import re
import sys
import threading
from typing import Any

from dotmark._errors import UnavailableError
from dotmark._pot.solvers import Solvers
from dotmark._runtime.optional import require

#: For each version of POT, the module through which all its exact solves go, and what that calls.
_KNOWN = {
    "0.9.5": ("ot.lp", ("emd_c",)),
    "0.9.6": ("ot.lp._network_simplex", ("emd_c",)),
    "0.9.7": ("ot.lp._network_simplex", ("emd_c", "emd_c_sparse", "emd_c_lazy")),
}

_lock = threading.RLock()
#: The last one counts. POT has its own functions back when none is left.
_patches: list["Patch"] = []
_originals: dict[tuple[Any, str], Any] = {}


class Patch:
    """It is in force until `unpatch()`, or the end of the `with` block that it begins."""

    def __init__(self, module: Any, names: tuple[str, ...], solvers: Solvers) -> None:
        self.functions = {(module, name): getattr(solvers, name) for name in names}

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        with _lock:
            _set([own for own in _patches if own is not self])


def patch(threads: int | None = None) -> Patch:
    """Make the installed POT use this solver, at once and in all threads.

    `ot.emd`, `ot.solve` and all that build on them keep their arguments, results and warnings, on
    every array back end. `unpatch()` undoes it, and so does the end of a `with` block.

    Args:
        threads: The most threads for one solve; by default, one per core.

    Raises:
        UnavailableError: POT is not installed, or is a version whose internals are not known.
            Nothing is changed then.
    """
    solvers = Solvers(threads)
    version = str(getattr(require("ot", extra="pot", purpose="patching POT"), "__version__", ""))
    path, names = _KNOWN.get(re.sub(r"(\.post\d+)?(\+.*)?$", "", version), ("", ()))
    module = sys.modules.get(path)
    if not (names and all(callable(getattr(module, name, None)) for name in names)):
        raise UnavailableError(
            f"the internals of POT {version} are not known, so it is left as it is; patch() knows "
            f"{', '.join(_KNOWN)}, and dotmark.pot.emd and emd2 work with any"
        )
    with _lock:
        _set([*_patches, Patch(module, names, solvers)])
        return _patches[-1]


def unpatch() -> None:
    """Give POT its own solver back. It does nothing if there is no patch."""
    with _lock:
        _set([])


def _set(patches: list[Patch]) -> None:
    _patches[:] = patches
    for place in patches[-1].functions if patches else ():
        _originals.setdefault(place, getattr(*place))
    for place, function in (patches[-1].functions if patches else _originals).items():
        setattr(*place, function)
    if not patches:
        _originals.clear()


def _after_fork() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
