"""A study: choosing its trials, and running those that its result file lacks."""

import itertools
import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import datetime, timezone
from typing import Any, Protocol

from dotmark._errors import InputError
from dotmark.benchmark._images.data import Data, digest, require_same_images
from dotmark.benchmark._records import Outcome, Record, Trial, image_digests
from dotmark.benchmark._runner.task import Conditions, Task
from dotmark.benchmark._store import Store

Pair = tuple[int, int]


class Backend(Protocol):
    """Somewhere to run `WorkerPool.attempt`."""

    def capacity(self) -> int:
        """How many solves may be under way."""

    def submit(self, method: str, p: float, conditions: Conditions, task: Task | None) -> Any:
        """Start a solve, and return a future for it."""

    def collect(self, futures: Collection[Any]) -> dict[Any, Outcome]:
        """Wait a moment, and return the outcomes of those that have ended."""

    def close(self) -> None: ...


def spread_pairs(numbers: Sequence[int]) -> list[Pair]:
    """All pairs, in an order whose every beginning uses the images about equally often."""
    left = list(itertools.combinations(numbers, 2))
    uses: Counter[int] = Counter()
    order = []
    while left:
        pair = min(left, key=lambda pair: uses[pair[0]] + uses[pair[1]])
        left.remove(pair)
        uses.update(pair)
        order.append(pair)
    return order


def choose_trials(
    data: Data,
    cases: Iterable[tuple[str, int]],
    pairs: int | Sequence[Pair],
    methods: Sequence[str],
    p: float,
) -> list[Trial]:
    """A case is a class and a size. `pairs` lists them, or says how many to take at most."""
    trials: list[Trial] = []
    for name, size in cases:
        chosen = spread_pairs(data.numbers(name, size))[:pairs] if isinstance(pairs, int) else pairs
        if not chosen:
            raise InputError(f"{data.path} has only one {name} image at size {size}, so no pair")
        # Methods take turns, so that a slow spell of the machine is shared among them.
        trials += (Trial(name, size, *pair, p, method) for pair in chosen for method in methods)
    return trials


def prepare_tasks(data: Data, trials: Iterable[Trial]) -> list[Task]:
    """Read every image, so that a bad one is named before any solve."""
    tasks = []
    for trial in trials:
        name, size = trial.image_class, trial.size
        source, target = (data.image(name, size, n) for n in (trial.source, trial.target))
        totals = source.sum(dtype=float), target.sum(dtype=float)
        if totals[0] != totals[1] or not totals[0]:
            raise InputError(
                f"images {trial.source} and {trial.target} of {name} at size {size} must have the "
                f"same positive total, not {totals[0]:.0f} and {totals[1]:.0f}"
            )
        tasks.append(Task(trial, source, target))
    return tasks


def require_same_data(data: Data, store: Store, path: os.PathLike[str]) -> None:
    """New results join stored ones only if the data has every image that those came from."""
    try:
        for record in store.records:
            if None not in (record.seed, data.seed) and record.seed != data.seed:
                raise InputError(f"its images were generated with seed {record.seed}")
        require_same_images(data, image_digests(store.records))
    except InputError as error:
        raise InputError(
            f"{path} holds results from other data ({error}); choose another --output"
        ) from error


def require_solvers(backend: Backend, trials: Iterable[Trial], conditions: Conditions) -> None:
    """Load each solver in a worker, so that a slip does not become a file full of failures."""
    for method, p in dict.fromkeys((trial.method, trial.p) for trial in trials):
        future = backend.submit(method, p, conditions, None)
        while not (outcomes := backend.collect([future])):
            pass
        if outcomes[future].status != "ok":
            raise InputError(f"method {method} cannot run: {outcomes[future].message}")


def run(
    backend: Backend, tasks: Iterable[Task], conditions: Conditions, data: Data, store: Store
) -> Iterator[Record]:
    """Solve `tasks`, yielding each record once it is on disk."""
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    while True:
        for task in itertools.islice(waiting, max(0, backend.capacity() - len(running))):
            running[backend.submit(task.trial.method, task.trial.p, conditions, task)] = task
        if not running:
            return
        for future, outcome in backend.collect(running).items():
            record = _record(running.pop(future), outcome, conditions, data)
            store.add(record)
            yield record


def _record(task: Task, outcome: Outcome, conditions: Conditions, data: Data) -> Record:
    return Record(
        **task.trial._asdict(),
        **asdict(outcome),
        time_limit=conditions.seconds,
        memory_limit=conditions.gigabytes,
        data_path=data.path,
        seed=data.seed,
        origin=data.origin(task.trial.image_class, task.trial.size),
        source_digest=digest(task.source),
        target_digest=digest(task.target),
        finished=datetime.now(timezone.utc).isoformat(timespec="seconds"),
    )
