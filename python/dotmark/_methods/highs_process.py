"""The call to HiGHS. Run as a script, it solves the program in the folder that it is given."""

import os
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_INFEASIBLE = 2


def solve(
    costs: NDArray[np.float64], rows: NDArray[Any], totals: NDArray[np.float64]
) -> tuple[NDArray[np.float64], int]:
    """The solution, empty if there is none, and the iterations. `rows` has two per variable."""
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    if not len(costs):
        return costs, 0
    parts = np.ones(len(rows)), rows, np.arange(0, len(rows) + 1, 2)
    matrix: Any = csc_array(parts, shape=(len(totals), len(costs)))
    # One equation follows from the others. HiGHS would take long to find that out.
    result = linprog(costs, A_eq=matrix[:-1, :], b_eq=totals[:-1], method="highs")
    if result.status == _INFEASIBLE:
        return costs[:0], result.nit
    if result.x is None:
        raise RuntimeError(f"HiGHS found no solution: {result.message}")
    return result.x, result.nit


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    folder = Path(sys.argv[1])
    x, iterations = solve(*np.load(folder / "program.npz").values())
    np.savez(folder / "answer", x=x, iterations=iterations)
