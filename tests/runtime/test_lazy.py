import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import dotmark as dm
from dotmark._runtime.lazy import lazy


def test_it_holds_no_lock_that_a_fork_could_inherit():
    both_inside = Barrier(2, timeout=60)

    class Waiting:
        @lazy
        def value(self):
            return both_inside.wait()

    objects = Waiting(), Waiting()
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.value, objects)) == [0, 1]
    assert {each.value for each in objects} == {0, 1}


def test_no_module_uses_the_one_that_does():
    modules = Path(dm.__file__).parent.rglob("*.py")
    users = [path.name for path in modules if re.search(b"cached_property", path.read_bytes())]
    assert users == ["lazy.py"]
