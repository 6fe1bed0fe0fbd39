import itertools

import numpy as np
import pytest

from dotmark.benchmark._images.generate import FIELDS
from dotmark.benchmark._images.matern import Matern


@pytest.mark.parametrize(
    ("smoothness", "polynomial"),
    [(0.5, [1]), (2.5, [1 / 3, 1, 1]), (4.5, [1 / 105, 2 / 21, 3 / 7, 1, 1])],
)
def test_covariance_matches_the_closed_forms(smoothness, polynomial):
    distance = np.array([0, 1e-4, 0.05, 0.3, 2])
    t = np.sqrt(2 * smoothness) * distance / 0.3
    expected = 4 * np.polyval(polynomial, t) * np.exp(-t)
    assert Matern(4, smoothness, 0.3).covariance(distance) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("size", [1, 2, 13, 64])
@pytest.mark.parametrize("name", FIELDS)
def test_embedding_is_valid_and_has_the_covariance(name, size):
    law = FIELDS[name]
    spectrum = law.spectrum(size)
    assert spectrum.min() >= 0
    torus = np.pad(spectrum, (0, len(spectrum) - 2), mode="reflect")
    lags = np.arange(size) / size
    expected = law.covariance(np.hypot(lags[:, None], lags))
    assert np.fft.fft2(torus).real[:size, :size] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", FIELDS)
def test_empirical_covariance_matches_the_formula(name):
    law, size, count = FIELDS[name], 8, 4000
    fields = itertools.islice(law.fields(size, np.random.default_rng(1)), count)
    samples = np.array(list(fields)).reshape(count, -1)
    centres = np.indices((size, size)).reshape(2, -1).T / size
    expected = law.covariance(np.linalg.norm(centres[:, None] - centres, axis=-1))

    standard_error = np.sqrt((law.variance**2 + expected**2) / count)
    assert (abs(samples.T @ samples / count - expected) < 5 * standard_error).all()
    # Two fields come from each transform, and must not know of each other.
    assert abs(samples[::2].T @ samples[1::2]).max() / (count / 2) < 0.12 * law.variance
