"""The supervisor of subprocesses, for work that may crash, hang or fill the memory.

A child runs `serve()` of one of this package's modules. It takes a request on its standard input,
and answers with messages on its standard output.
"""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, Protocol, cast

import psutil

from dotmark._errors import UnavailableError

_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"
# The messages follow this. Whatever Python has run on starting may have printed before it.
_GREETING = b"\0dotmark is ready\n"
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1"
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
_POLL_SECONDS = 0.02
# Finding a child's own children reads the whole process table, so it is done less often.
_CENSUS_SECONDS = 0.5
_KEPT_OUTPUT_BYTES = 4096


class Wire(Protocol):
    """How messages are written. The module `pickle` is one way."""

    def dump(self, message: Any, stream: IO[bytes], /) -> None: ...
    def load(self, stream: IO[bytes], /) -> Any: ...


class Ended(Exception):
    """The child has died, or its messages cannot be read. The cause says which."""


def _interpreter() -> tuple[str, dict[str, str]]:
    """The program that is this Python, and the variables that it needs."""
    if getattr(sys, "frozen", False) or not sys.executable:
        raise UnavailableError(
            "this needs a second Python process, which a frozen or embedded program cannot start"
        )
    base = getattr(sys, "_base_executable", sys.executable)
    if sys.platform == "win32" and os.path.normcase(base) != os.path.normcase(sys.executable):
        # In a virtual environment the executable only launches Python, so its time and memory
        # would be watched in vain. `multiprocessing` goes past it in the same way.
        return base, {"__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, {}


class Child:
    def __init__(self, module: str, wire: Wire, *, keeps_output: bool = False) -> None:
        self._wire, self._output, self._has_greeted = wire, b"", False
        python, variables = _interpreter()
        self._process = subprocess.Popen(
            [python, "-u", "-c", _BOOT.format(module), *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if keeps_output else subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | variables,
            start_new_session=True,
        )
        self._pipes = cast(
            "tuple[IO[bytes], IO[bytes]]", (self._process.stdin, self._process.stdout)
        )
        self._family, self._counted = [psutil.Process(self._process.pid)], time.monotonic()
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stopping, self._talking = threading.Lock(), threading.Lock()
        self.stopped = False
        if keeps_output:
            threading.Thread(target=self._keep_output, daemon=True).start()

    def ask(self, request: object, is_last: Callable[[Any], bool]) -> Iterator[Any]:
        """The messages of one answer, and None now and then while there is none."""
        self._output = b""
        threading.Thread(target=self._talk, args=(request, is_last), daemon=True).start()
        while True:
            # A process that the child started may hold the pipe open after its death.
            otherwise = None if self.is_alive() else EOFError()
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                message = otherwise
            if isinstance(message, Exception):
                raise Ended from message
            yield message
            if message is not None and is_last(message):
                return

    def _talk(self, request: object, is_last: Callable[[Any], bool]) -> None:
        with self._talking:
            try:
                self._wire.dump(request, self._pipes[0])
                self._pipes[0].flush()
                while not self._has_greeted:
                    if not (line := self._pipes[1].readline()):
                        raise EOFError
                    self._has_greeted = line.endswith(_GREETING)
                while True:
                    self._messages.put(message := self._wire.load(self._pipes[1]))
                    if is_last(message):
                        break
            except Exception as error:
                self._messages.put(error)
        self._close_if_stopped()

    def _close_if_stopped(self) -> None:
        """Closing a pipe would wait for a thread that reads it, so that thread closes it."""
        if self.stopped and self._talking.acquire(blocking=False):
            for pipe in self._pipes:
                with suppress(OSError):
                    pipe.close()
            self._talking.release()

    def _keep_output(self) -> None:
        with cast(IO[bytes], self._process.stderr) as pipe:
            while chunk := os.read(pipe.fileno(), 1 << 16):
                self._output = (self._output + chunk)[-_KEPT_OUTPUT_BYTES:]

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def processor_seconds(self) -> float:
        with suppress(psutil.Error):
            return float(self._family[0].cpu_times().user)
        return 0.0

    def resident_bytes(self) -> int:
        """With the processes that it has started."""
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._count_family()
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _count_family(self) -> None:
        self._counted = time.monotonic()
        with suppress(psutil.Error):
            self._family[1:] = self._family[0].children(recursive=True)

    def stop(self) -> None:
        """Kills it, with the processes that it has started."""
        with self._stopping:
            if self.stopped:
                return
            self.stopped = True
            self._count_family()
            for process in self._family:
                with suppress(psutil.Error):
                    process.kill()
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._close_if_stopped()

    def cause_of_death(self) -> str:
        self.stop()
        code = self._process.returncode
        cause = (
            f"exit status {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
        )
        last_words = self._output.decode(errors="replace").strip().rpartition("\n")[2][-200:]
        return f"ended with {cause}" + (f", having printed {last_words!r}," if last_words else "")


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In the child: those for requests and answers. Other code reads nothing, and prints to
    standard error."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    pipes[1].write(_GREETING)
    pipes[1].flush()
    return pipes
