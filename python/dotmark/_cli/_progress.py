"""The progress bar of the benchmark's commands."""

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def progress_bar() -> Progress:
    label = TextColumn("{task.description:<21}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # Drawn seldom, since it may share a core with a solve that is being timed.
    return Progress(
        *columns, console=Console(stderr=True), refresh_per_second=2, redirect_stdout=False
    )
