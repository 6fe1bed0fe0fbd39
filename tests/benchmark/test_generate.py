import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import ks_2samp

from dotmark._errors import InputError, TooLargeError, UnavailableError
from dotmark.benchmark import CLASSES, generate, load
from dotmark.benchmark._images.generate import whole_masses


@pytest.fixture(params=CLASSES)
def name(request):
    if request.param in CLASSES[8:]:
        pytest.importorskip("skimage")
    return request.param


@pytest.mark.parametrize("size", [1, 2, 7, 32])
def test_ten_images_of_whole_masses_with_the_exact_mean(name, size):
    images = generate(name, size)
    assert (images.dtype, images.shape) == (np.int64, (10, size, size))
    assert images.min() >= 0
    assert (images.sum(axis=(1, 2)) == 100_000 * size**2).all()


@pytest.mark.parametrize("large", ["WhiteNoise", "LogitGRF", "CauchyDensity"])
def test_sizes_beyond_the_official_ones(large):
    assert (generate(large, 520).sum(axis=(1, 2)) == 100_000 * 520**2).all()


def test_a_seed_gives_the_same_distinct_images(name):
    images = generate(name, 32, seed=5)
    assert np.array_equal(images, generate(name, 32, seed=5))
    if name not in ("Shapes", "ClassicImages"):  # These are fixed pictures.
        assert not np.array_equal(images, generate(name, 32, seed=6))
    assert len({image.tobytes() for image in images}) == 10


@pytest.mark.parametrize("sparse_class", ["Shapes", "MicroscopyImages"])
def test_stand_ins_have_empty_pixels_where_the_real_classes_do(sparse_class):
    pytest.importorskip("skimage")
    assert 0.3 < (generate(sparse_class, 64) == 0).mean() < 0.6


@given(arrays(float, (3, 4), elements=st.just(0.0) | st.floats(1e-30, 1e30)).filter(np.any))
def test_rounding_moves_less_than_one_unit_and_fills_no_empty_pixel(density):
    masses = whole_masses(density, np.random.default_rng(0))
    assert masses.sum() == 1_200_000
    assert abs(masses - density / density.sum() * 1_200_000).max() < 1
    assert not masses[density == 0].any()


def roughness(images, lag):
    """The size of steps between pixels `lag` apart, against the spread of each image."""
    down, across = images[:, lag:] - images[:, :-lag], images[:, :, lag:] - images[:, :, :-lag]
    steps = np.sqrt((down**2).mean(axis=(1, 2)) + (across**2).mean(axis=(1, 2)))
    return np.mean(steps / images.std(axis=(1, 2)))


@pytest.mark.parametrize("lawful", CLASSES[:7])
def test_histograms_and_roughness_match_the_real_images(dotmark_data, lawful):
    real = load(dotmark_data, lawful, 64)
    ours = np.concatenate([generate(lawful, 64, seed) for seed in range(3)])
    assert ks_2samp(real.ravel(), ours.ravel(), method="asymp").statistic < 0.06
    for lag in 1, 4, 16:
        assert roughness(ours, lag) == pytest.approx(roughness(real, lag), rel=0.15)


def test_names_may_be_spelled_as_in_the_paper():
    pytest.importorskip("skimage")
    assert np.array_equal(generate("microscopy", 8), generate("MicroscopyImages", 8))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Noise", 8), "name must be one of 'WhiteNoise'"),
        (("Shapes", 0), "size must be a positive"),
        (("Shapes", 8.5), "size must be a positive"),
        (("Shapes", 8, -1), "seed must be a non-negative"),
        (("Shapes", 8, None), "seed must be a non-negative"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)


def test_an_impossible_size_is_refused_before_allocating():
    with pytest.raises(TooLargeError, match="GB of memory"):
        generate("GRFsmooth", 10**6)


def test_photographs_say_which_package_they_need(monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    with pytest.raises(UnavailableError, match=r"\[benchmark\]"):
        generate("ClassicImages", 8)


def test_importing_loads_nothing_heavy():
    code = "import sys, dotmark.benchmark; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"scipy.fft", "scipy.special", "PIL", "skimage", "matplotlib", "click", "distributed"}
    assert not heavy.intersection(loaded)
