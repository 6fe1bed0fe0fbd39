"""The errors for the ways in which a solver can fail, worded alike for all solvers."""

from collections.abc import Iterator
from contextlib import contextmanager

from dotmark._errors import ConvergenceError, TooLargeError, UnavailableError
from dotmark._lp.program import Program


def no_optimum(solver: str, reason: object) -> ConvergenceError:
    return ConvergenceError(f"{solver} ended without an optimum: {str(reason).strip()}")


def out_of_memory(solver: str, program: Program) -> TooLargeError:
    return TooLargeError(
        f"{solver} ran out of memory on a linear program with {len(program.costs):,} variables; "
        "method='multiscale' needs far less"
    )


@contextmanager
def memory_errors(solver: str, program: Program) -> Iterator[None]:
    """Turn a failed allocation inside the block into `out_of_memory`."""
    try:
        yield
    except TooLargeError:
        raise
    except MemoryError as error:
        raise out_of_memory(solver, program) from error


def unlicensed(solver: str, program: Program, error: Exception) -> UnavailableError:
    reason = str(error).strip()
    return UnavailableError(
        f"the {solver} licence does not cover this problem of {len(program.costs):,} variables; "
        f"method='network' needs none{reason and f'. {solver} says: {reason}'}"
    )
