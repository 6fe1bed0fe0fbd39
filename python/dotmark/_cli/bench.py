"""`dotmark bench`: time methods on the benchmark's pairs."""

import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dotmark import _checks
from dotmark._cli import _lists
from dotmark.benchmark._text import printable, printable_errors

if TYPE_CHECKING:
    from collections.abc import Iterator

    from dotmark.benchmark._images.data import Data
    from dotmark.benchmark._records import Record
    from dotmark.benchmark._runner.study import Backend

_SHORT_STUDY = "multiscale", "simplex", "shortlist", "shielding", "aha"
_SHORT_STUDY_ANY_P = "auto", "simplex", "shortlist", "network"


@click.command()
@click.option(
    "--data",
    "data_path",
    type=click.Path(exists=True, path_type=Path),
    help="The DOTmark folder or zip file, or one like it.  [default: generated images]",
)
@_lists.classes("those in --data, or the first eight")
@_lists.sizes("32 with --data, else 16,32")
@_lists.pairs
@_lists.listing(
    "--methods",
    str,
    f"Methods by name, and your own as module:function.  [default: {','.join(_SHORT_STUDY)}]",
)
@click.option("-p", "--p", type=float, default=2, show_default=True, help="Exponent of the cost.")
@click.option("--seed", type=click.IntRange(0), help="Seed of the generated images.  [default: 0]")
@click.option("--time-limit", type=float, default=600, show_default=True, help="Seconds a solve.")
@click.option("--memory-limit", type=float, default=4, show_default=True, help="Gigabytes a solve.")
@click.option("--jobs", type=click.IntRange(1), help="Solves at a time.  [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on this Dask cluster.")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default=_lists.RESULTS,
    show_default=True,
    help="The result file, started or continued.",
)
@printable_errors()
def bench(
    data_path: Path | None,
    class_texts: tuple[str, ...],
    sizes: list[int],
    pairs: int | list[tuple[int, int]],
    methods: list[str],
    p: float,
    seed: int | None,
    time_limit: float,
    memory_limit: float,
    jobs: int | None,
    scheduler: str | None,
    output: Path,
) -> None:
    """Time methods on pairs of benchmark images, and check their answers.

    Each solve has one core, in a process of its own. Each result is stored as it arrives, and a
    later run solves only what the result file lacks.
    """
    from rich.console import Console

    from dotmark.benchmark._images.data import GeneratedData, StoredData
    from dotmark.benchmark._report.formats import show
    from dotmark.benchmark._report.results import Results
    from dotmark.benchmark._report.tables import tables
    from dotmark.benchmark._runner import study
    from dotmark.benchmark._runner.solvers import check_name
    from dotmark.benchmark._runner.task import Conditions
    from dotmark.benchmark._store import open_store

    if data_path is not None and seed is not None:
        raise click.UsageError("--seed is for generated images, so it cannot go with --data")
    if scheduler is not None and jobs is not None:
        raise click.UsageError("--jobs cannot go with --scheduler, whose workers set the number")
    if _checks.number("-p", p) < 1:
        raise click.UsageError(f"-p must be at least 1, not {p:g}")
    conditions = Conditions(
        _checks.positive_number("--time-limit", time_limit),
        _checks.positive_number("--memory-limit", memory_limit),
        os.getcwd(),
    )
    methods = methods or list(_SHORT_STUDY if p == 2 else _SHORT_STUDY_ANY_P)
    for method in methods:
        check_name(method)
    data = GeneratedData(seed or 0) if data_path is None else StoredData(data_path)
    sizes = sizes or ([16, 32] if data_path is None else [32])
    trials = study.choose_trials(data, _cases(data, class_texts, sizes), pairs, methods, p)

    with open_store(output) as store:
        stored = {record.trial for record in store.records}
        missing = [trial for trial in trials if trial not in stored]
        with Console(stderr=True).status("preparing the images"):
            study.require_same_data(data, store, output)
            tasks = study.prepare_tasks(data, missing)
        if done := len(trials) - len(missing):
            click.echo(
                f"{done} of {len(trials)} results are in {output} already. "
                "To repeat one, failed or not, delete its line.",
                err=True,
            )
        if missing:
            with closing(_backend(jobs or 1, scheduler)) as backend:
                study.require_solvers(backend, missing, conditions)
                _follow(study.run(backend, tasks, conditions, data, store), done, len(trials))

    chosen = set(trials)
    results = Results(record for record in store.records if record.trial in chosen)
    show(results.facts(), tables(results))
    click.echo(f"\nFor the full report: dotmark report {output} --output FOLDER", err=True)


def _cases(data: "Data", class_texts: tuple[str, ...], sizes: list[int]) -> list[tuple[str, int]]:
    """The classes and sizes to run. Unless classes were named, says what in the data is not run."""
    from dotmark.benchmark._images.classes import CLASSES
    from dotmark.benchmark._images.data import StoredData

    classes = _lists.read_classes(class_texts, data.classes) or data.default_classes
    cases = [(name, size) for size in sizes for name in classes]
    if class_texts not in ((), ("all",)) or not isinstance(data, StoredData):
        return cases
    notes = list(data.passed_over())
    # The benchmark's classes have every size. Users' own need not, and must not stop the rest.
    kept = [(name, size) for name, size in cases if name in CLASSES or size in data.sizes(name)]
    for name, size in cases:
        if kept and (name, size) not in kept:
            present = ",".join(map(str, data.sizes(name)))
            notes.append(f"Leaving out {name} at size {size}; it has --sizes {present}.")
    for note in notes:
        click.echo(printable(note), err=True)
    return kept or cases


def _backend(jobs: int, scheduler: str | None) -> "Backend":
    from dotmark._runtime.control import usable_cores
    from dotmark.benchmark._runner.cluster import Cluster
    from dotmark.benchmark._runner.local import Local

    if scheduler is not None:
        return Cluster(scheduler)
    if jobs > (cores := usable_cores()):
        click.echo(f"Running {cores} at a time, so that each solve has a core to itself.", err=True)
    return Local(min(jobs, cores))


def _follow(records: "Iterator[Record]", done: int, total: int) -> None:
    from rich.text import Text

    from dotmark._cli._progress import progress_bar

    with progress_bar() as bar:
        task = bar.add_task("solving", total=total, completed=done)
        for record in records:
            bar.update(
                task, advance=1, description=printable(f"{record.image_class} {record.size}")
            )
            if record.status != "ok":
                line = printable(f"{record.status}: {record.trial}: {record.message}")
                bar.console.print(Text(line), soft_wrap=True)
