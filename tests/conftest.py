import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

# POT would import JAX if it is installed, which takes time and starts threads.
os.environ.setdefault("POT_BACKEND_DISABLE_JAX", "1")

for name, examples in (("quick", 40), ("thorough", 2000)):
    settings.register_profile(
        name,
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_as_at_a_terminal():
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so.

    Subprocesses inherit an ignored or blocked signal, but start afresh with a handled one.
    """
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def dotmark_data():
    """The folder that holds the real images in `Data/`, and their optimal costs."""
    if not os.environ.get("DOTMARK_DATA"):
        pytest.skip("DOTMARK_DATA is not set to the folder of the real DOTmark images")
    return Path(os.environ["DOTMARK_DATA"])


@pytest.fixture
def dotmark(tmp_path, monkeypatch):
    """Runs the command in a folder that holds a.csv, b.csv and c.csv: one pixel of mass each."""
    from dotmark._cli import main

    monkeypatch.chdir(tmp_path)
    for name, (row, column) in {"a": (0, 0), "b": (3, 4), "c": (3, 0)}.items():
        rows = (
            ",".join("2" if (i, j) == (row, column) else "0" for j in range(5)) for i in range(4)
        )
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def distance(dotmark):
    """What `dotmark distance` prints for these words, to be compared within rounding."""
    return lambda words: pytest.approx(float(dotmark("distance", *words.split()).stdout), rel=1e-6)


@pytest.fixture
def refusal(dotmark):
    """Its message, for words that it refuses."""
    return lambda words, status=1: dotmark("distance", *words.split(), status=status).stderr
