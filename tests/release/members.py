"""What a result shows, as lists and numbers, so that reading it needs nothing of the package."""

import dataclasses

import numpy as np
from scipy import sparse

import dotmark as dm

FIGURES = "cost", "distance", "method", "seconds", "iterations"


def plain(value):
    if sparse.issparse(value):
        value = value.toarray() if np.prod(value.shape) < 1000 else sparse.find(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        # NaN would not equal itself.
        return np.where(np.isnan(value), None, np.ma.filled(value, -1.0)).tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


def named(result, *names):
    return {name: plain(getattr(result, name)) for name in names}


def members(result):
    if isinstance(result, dm.SemidiscreteSolution):
        return named(result, *FIGURES, "mass_error", "weights", "cell_masses", "cells")
    if isinstance(result, dm.Barycenter):
        figures = named(result, "masses", "cost", "lower_bound", "iterations", "seconds")
        return figures | {"bracketed": result.verify().bracketed}
    if isinstance(result, dm.Grid):
        return named(result, "masses", "coordinates") | {"repr": repr(result)}
    if isinstance(result, dm.DotmarkError):
        bounds = [getattr(result, name, None) for name in ("lower_bound", "upper_bound")]
        return {"class": type(result).__name__, "text": str(result), "bounds": bounds}
    if dataclasses.is_dataclass(result):
        assert type(result) is getattr(dm, type(result).__name__)
        return named(result, *(field.name for field in dataclasses.fields(result)))
    proof = result.verify()
    arrays = named(result, "plan", "potentials", "unmatched")
    return arrays | {
        **named(result, *FIGURES, "approximate", "transport_cost", "lower_bound"),
        "exact_cost": str(result.exact_cost),
        "details": dict(result.details),
        "optimal": proof.optimal,
        "bracketed": proof.bracketed,
    }
