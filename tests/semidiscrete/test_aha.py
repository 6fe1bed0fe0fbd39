import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotmark._errors import InputError
from dotmark._runtime.control import Control
from dotmark._semidiscrete import Aha, solve_semidiscrete
from dotmark._semidiscrete.aha import _Search
from dotmark._semidiscrete.frame import Frame, pixel_sides


@given(seed=st.integers(0, 2**32), spread=st.sampled_from([0, 3]))
def test_gradient_agrees_with_finite_differences(seed, spread):
    random, control = np.random.default_rng(seed), Control()
    density = random.integers(1, 4, (5, 6)).astype(float)
    pixel, _ = pixel_sides(density.shape, (1.0, 2.0))
    sites = random.integers(0, 6, (12, 2)) * pixel
    frame = Frame(density / density.sum(), pixel, sites, np.full(12, 1 / 12), 1e-6, control)
    objective = _Search(frame.problem, frame.problem.voronoi_heights(), control).objective
    count = len(frame.problem.demands)
    weights, step = random.integers(-spread, spread + 1, count), 1e-6 * random.normal(size=count)
    change = (objective(weights + step)[0] - objective(weights - step)[0]) / 2
    assert change == pytest.approx(objective(weights)[1] @ step, abs=1e-11)


def test_multiscale_start_reaches_the_same_cost_in_fewer_steps():
    density, sites = np.tri(16) + 0.1, np.random.default_rng(0).uniform(0, 15, (200, 2))
    single, multi = (
        solve_semidiscrete(density, sites, method=Aha(multiscale), tol=1e-3)
        for multiscale in (False, True)
    )
    assert multi.cost == pytest.approx(single.cost, rel=1e-2)
    assert multi.iterations < single.iterations
    assert multi.method == single.method == Aha.name


def test_settings_are_checked():
    with pytest.raises(InputError, match="multiscale must be True or False, not 'no'"):
        Aha(multiscale="no")
