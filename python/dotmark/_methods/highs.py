"""The `highs` method: SciPy's general solver for linear programs."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from dotmark._checks import Floats
from dotmark._control import Control
from dotmark._errors import ConvergenceError
from dotmark._methods import highs_process
from dotmark._methods.program import POLL_SECONDS, Program, polish, whole_program
from dotmark._outcome import Result
from dotmark._problem import Problem

# HiGHS cannot be interrupted, so any program that might take a second gets a process to kill.
_MAX_VARIABLES_IN_PROCESS = 20_000


def highs(problem: Problem, settings: None, control: Control) -> Result:
    program = whole_program(problem, control)
    if len(program.costs) > _MAX_VARIABLES_IN_PROCESS:
        x, iterations = _solve_apart(program, control)
    else:
        x, iterations = highs_process.solve(
            program.costs, program.constraints.indices, program.totals
        )
    return polish(problem, program, x, iterations, control)


def _solve_apart(program: Program, control: Control) -> tuple[Floats, int]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "program", program.costs, program.constraints.indices, program.totals)
        command = [sys.executable, highs_process.__file__, name]
        with (
            (folder / "log").open("wb") as log,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as process,
        ):
            try:
                while process.poll() is None:
                    control.tick("solving the linear program")
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(POLL_SECONDS)
            finally:
                process.kill()
        if process.returncode:
            lines = (folder / "log").read_text(errors="replace").splitlines()
            raise ConvergenceError(
                f"HiGHS ended with status {process.returncode}: {''.join(lines[-1:])}"
            )
        with np.load(folder / "answer.npz") as answer:
            return answer["x"], int(answer["iterations"])
