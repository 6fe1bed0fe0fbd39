"""The public names, arguments and flags of the installed package."""

import inspect
from unittest.mock import Mock

import click

import dotmark as dm
from dotmark._cli import main
from dotmark._losses import Calls

# Users get these from a call, and never construct them.
RESULTS = {
    "Solution": lambda: dm.solve_grid([1], [1]),
    "Verification": lambda: dm.solve_grid([1], [1]).verify(),
    "Gradient": lambda: dm.solve_grid([1], [1]).gradient(),
    "Barycenter": lambda: dm.barycenter([[1]]),
    "SemidiscreteSolution": lambda: dm.solve_semidiscrete([[1]], [[0, 0]]),
}


def arguments(function):
    return {
        name: {
            "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def describe(name, value):
    if name in RESULTS:
        return {"members": [member for member in dir(RESULTS[name]()) if member[0] != "_"]}
    if inspect.isclass(value) and issubclass(value, Exception):
        return {"members": [base.__name__ for base in value.__mro__]}
    if name == "Grid":
        return {"arguments": arguments(value), "members": [x for x in dir(value) if x[0] != "_"]}
    return {"arguments": arguments(value)} if callable(value) else {}


def python_surface():
    return {
        f"{module.__name__}.{name}": describe(name, getattr(module, name))
        for module in (dm, dm.benchmark, dm.plot, dm.pot)
        for name in module.__all__
    }


def loss_surface():
    """The same in `dotmark.torch` and `dotmark.jax`, which need their frameworks to be imported."""
    names = "grid_cost", "points_cost", "matrix_cost"
    return {f"loss {name}": describe(name, getattr(Calls(Mock()), name)) for name in names}


def command_surface():
    return {
        f"dotmark {name} {flag}": {
            "is_flag": option.is_flag,
            "members": list(getattr(option.type, "choices", ())),
            "default": option.default if isinstance(option.default, str | int | float) else None,
        }
        for name, command in main.commands.items()
        for option in command.params
        if isinstance(option, click.Option)
        for flag in option.opts + option.secondary_opts
    }


def surface():
    return python_surface() | loss_surface() | command_surface()
