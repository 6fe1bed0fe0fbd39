import threading
from concurrent.futures import CancelledError

import pytest

from dotmark import InputError, TimeLimitError, read_image
from dotmark._runtime.control import Control
from dotmark._runtime.stopping import in_time


def test_results_and_errors_arrive_under_a_time_limit(tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text("5,6")
    assert in_time(lambda: read_image(path), Control(time_limit=600)).tolist() == [[5, 6]]
    path.write_text("5,x")
    with pytest.raises(InputError, match="'x'"):
        in_time(lambda: read_image(path), Control(time_limit=600))


def test_a_reading_that_is_left_behind_stops(tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text("5,6")
    may_go_on = threading.Event()
    has_stopped = threading.Event()

    def read():
        may_go_on.wait(60)
        try:
            read_image(path)
        except CancelledError:
            has_stopped.set()

    with pytest.raises(TimeLimitError):
        in_time(read, Control(time_limit=0.01))
    may_go_on.set()
    assert has_stopped.wait(60)
