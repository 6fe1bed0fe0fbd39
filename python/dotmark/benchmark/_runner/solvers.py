"""Methods of the package and users' functions, behind one kind of call."""

import importlib
import inspect
import sys
from collections.abc import Callable
from functools import cache, partial, reduce

import numpy as np

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._methods import METHODS
from dotmark._solution.solution import Solution
from dotmark._solve import solve_grid

Solver = Callable[[Integers, Integers], object]


def is_users(method: str) -> bool:
    return ":" in method


def check_name(method: str) -> None:
    if is_users(method):
        if not all(method.split(":", 1)):
            raise InputError(f"method {method!r:.80} must have the form module:function")
    elif method not in METHODS:
        names = ", ".join(METHODS)
        raise InputError(f"method {method!r:.80} is neither module:function nor one of {names}")


def solve(source: Integers, target: Integers, *, p: float, method: str) -> Solution:
    return solve_grid(source, target, p=p, mass="equal", method=method, threads=1)


@cache
def load_solver(method: str, p: float, folder: str) -> Solver:
    """The solver, ready to be timed. Raises if it cannot work on any pair."""
    if is_users(method):
        function = _import_function(method, folder)
        return partial(function, p=p)
    solver = partial(solve, p=p, method=method)
    # A first call pays for imports, and shows a missing package or an exponent that does not fit.
    ramp = np.arange(1, 10).reshape(3, 3)
    solver(ramp, ramp.T)
    return solver


def _import_function(method: str, folder: str) -> Callable[..., object]:
    module, attribute = method.split(":", 1)
    if folder not in sys.path:
        sys.path.insert(0, folder)
    function: object = reduce(getattr, attribute.split("."), importlib.import_module(module))
    if not callable(function):
        raise InputError(f"{attribute} is not a function")
    try:
        inspect.signature(function).bind(None, None, p=None)
    except TypeError as error:
        raise InputError(f"it must accept the call {attribute}(source, target, p=p)") from error
    except ValueError:
        pass  # Compiled functions may have no signature.
    return function
