"""The last few answers of each thread, as starts for the problems of an iteration."""

import threading
from collections import deque
from typing import NamedTuple

import numpy as np

from dotmark._checks import Floats, Sides
from dotmark._reduce.reduction import Start

#: A smaller problem is solved anew as quickly.
LEAST_PAIRS = 40_000
# A barycentre goes round its inputs, so the answer that fits need not be the last.
_KEPT = 8
# The masses may have changed by this share.
_MOST_CHANGE = 0.05
# Of so many entries of the plan, this share must be among the few best of their rows.
_SAMPLE, _LEAST_SHARE, _FEW = 24, 0.8, 4


class _Answer(NamedTuple):
    masses: Sides
    start: Start


class Recent(threading.local):
    def __init__(self) -> None:
        self._answers = deque[_Answer](maxlen=_KEPT)

    def keep(self, a: Floats, b: Floats, start: Start) -> None:
        self._answers.appendleft(_Answer((a.copy(), b.copy()), start))

    def take(self, a: Floats, b: Floats, M: Floats) -> Start | None:
        for number, answer in enumerate(self._answers):
            if answer.start.shapes == (a.shape, b.shape) and _fits(answer, a, b, M):
                del self._answers[number]
                return answer.start
        return None


def _fits(answer: _Answer, a: Floats, b: Floats, M: Floats) -> bool:
    change = sum(np.abs(now - old).sum() for now, old in zip((a, b), answer.masses, strict=True))
    if not change <= _MOST_CHANGE * a.sum():
        return False
    sources, targets = (x[:: len(x) // _SAMPLE + 1] for x in answer.start.entries[:2])
    reduced = M[sources] - answer.start.potentials[1]
    better = (reduced < reduced[np.arange(len(sources)), targets][:, None]).sum(axis=1)
    return bool((better < _FEW).mean() >= _LEAST_SHARE)
