"""Gaussian random fields with Matérn covariance, drawn exactly by circulant embedding.

The pixel grid is a corner of a torus. There the covariance matrix is circulant, so the Fourier
transform diagonalises it, and white noise scaled by the roots of the eigenvalues transforms to a
field. That needs non-negative eigenvalues, and the torus is enlarged until it has them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dotmark._checks import Floats
from dotmark._runtime.memory import require_memory

# Rounding leaves some eigenvalues of a smooth field below zero on every torus. Raising them to
# zero changes no covariance by more than their mean over the torus. This share of the variance
# is what rounding the finished image to whole numbers adds anyway.
_COVARIANCE_TOLERANCE = 1e-10
_GROWTH = 1.3
_BLOCK_ELEMENTS = 1 << 18


@dataclass(frozen=True)
class Matern:
    """The paper's σ², ν and γ, for a field on the unit square."""

    variance: float
    smoothness: float
    scale: float

    def covariance(self, distance: Floats) -> Floats:
        from scipy.special import kv

        nu = self.smoothness
        apart = distance > 0
        t = math.sqrt(2 * nu) / self.scale * distance[apart]
        correlation = np.ones(distance.shape)
        # The paper prints 2^(ν−1), with which the variance would not be σ².
        correlation[apart] = 2 ** (1 - nu) / math.gamma(nu) * t**nu * kv(nu, t)
        return self.variance * correlation

    def spectrum(self, size: int) -> Floats:
        """The eigenvalues on a valid torus, over its number of pixels.

        They are even on both axes, so only frequencies 0 to half the side are returned.
        """
        from scipy.fft import dctn, next_fast_len

        half = size
        while True:
            half = next_fast_len(half, real=True)
            require_memory(64 * half**2, f"a random field of {size} × {size} pixels")
            lags = np.arange(half + 1) / size
            below = np.tril(np.hypot(lags[:, None], lags))
            covariance = np.tril(self.covariance(below))
            covariance += np.tril(covariance, -1).T
            spectrum = np.asarray(dctn(covariance, type=1)) / (2 * half) ** 2
            # Each of these stands for at most four frequencies of the torus.
            if -4 * spectrum[spectrum < 0].sum() <= _COVARIANCE_TOLERANCE * self.variance:
                return np.maximum(spectrum, 0)
            half = math.ceil(half * _GROWTH)

    def fields(self, size: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Independent fields at the pixel centres, without end."""
        from scipy.fft import fft

        amplitude = np.sqrt(self.spectrum(size))
        side = 2 * (len(amplitude) - 1)
        folded = np.minimum(np.arange(side), side - np.arange(side))
        step = max(1, _BLOCK_ELEMENTS // side)
        # The torus is transformed a few rows at a time, keeping only the columns of the image.
        strip = np.empty((side, size), np.complex128)
        while True:
            for start in range(0, side, step):
                block = amplitude[folded[start : start + step]][:, folded]
                noise = rng.standard_normal((len(block), 2 * side)).view(np.complex128)
                strip[start : start + step] = fft(block * noise)[:, :size]
            pair = fft(strip, axis=0)[:size]
            yield pair.real.copy()
            yield pair.imag.copy()
