"""The exceptions that the package raises."""

from typing import Any


class DotmarkError(Exception):
    """Base of every error raised by this package."""


class InputError(DotmarkError, ValueError):
    """An argument or a file is not acceptable. The message names it and the first bad place."""


class TooLargeError(InputError, MemoryError):
    """The problem is past a size limit, or would not fit in the memory that is free."""


class InfeasibleError(DotmarkError, ValueError):
    """No plan avoids the forbidden pairs."""


class TimeLimitError(DotmarkError, TimeoutError):
    """`time_limit` was reached before the answer.

    Attributes:
        lower_bound: The optimal cost was proven to be at least this; None if the solver had not
            come that far.
        upper_bound: The cost of the best plan so far, or None.
        solution: That plan, as an approximate `Solution` with these bounds, or None.
    """

    lower_bound: float | None = None
    upper_bound: float | None = None
    solution: Any = None


class ConvergenceError(DotmarkError, RuntimeError):
    """An iterative method ended short of its tolerance."""


class UnavailableError(DotmarkError, RuntimeError):
    """An optional package or its licence is lacking, or an executor or cluster has stopped."""
