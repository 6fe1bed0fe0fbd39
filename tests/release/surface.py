"""The public names, arguments and flags of the installed package.

Run with a release installed, this writes what later versions must keep: `python surface.py FILE`.
"""

import inspect
import json
import sys
from pathlib import Path

import click

import dotmark as dm
from dotmark._cli import main

# Users get these from a call, and never construct them.
RESULTS = {
    "Solution": lambda: dm.solve_grid([1], [1]),
    "Verification": lambda: dm.solve_grid([1], [1]).verify(),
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
    return {"arguments": arguments(value)} if callable(value) else {}


def python_surface():
    return {
        f"{module.__name__}.{name}": describe(name, getattr(module, name))
        for module in (dm, dm.benchmark, dm.plot, dm.pot)
        for name in module.__all__
    }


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
    return python_surface() | command_surface()


if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(rows) + "\n}\n")
