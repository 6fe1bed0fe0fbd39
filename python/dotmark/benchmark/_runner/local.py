"""Running the solves of a study in processes on this machine."""

from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from dotmark.benchmark._records import Outcome
from dotmark.benchmark._runner.task import Conditions, Task
from dotmark.benchmark._runner.worker import WorkerPool


class Local:
    """Each of `jobs` threads watches one worker process."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._pool = WorkerPool()

    def capacity(self) -> int:
        return self._jobs

    def submit(
        self, method: str, p: float, conditions: Conditions, task: Task | None
    ) -> Future[Outcome]:
        return self._threads.submit(self._pool.attempt, method, p, conditions, task)

    def collect(self, futures: Collection[Future[Outcome]]) -> dict[Future[Outcome], Outcome]:
        # On Windows, Ctrl-C cannot end a wait that has no time-out.
        done, _ = wait(futures, timeout=0.5, return_when=FIRST_COMPLETED)
        return {future: future.result() for future in done}

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)
