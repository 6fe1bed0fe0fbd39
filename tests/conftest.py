import os
import signal
from pathlib import Path

import pytest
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
