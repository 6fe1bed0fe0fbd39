"""`dotmark report`: tables and figures from stored results."""

from pathlib import Path

import click

from dotmark._cli._lists import RESULTS
from dotmark.benchmark._text import printable_errors


@click.command()
@click.argument(
    "path",
    metavar="[RESULTS]",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default=RESULTS,
)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the HTML page, the tables as Markdown and CSV, and the figures.",
)
@click.option(
    "--data",
    type=click.Path(exists=True, path_type=Path),
    help="The images for the gallery, if they have moved since the run.",
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@printable_errors()
def report(path: Path, output: Path | None, data: Path | None, force: bool) -> None:
    """Show the results of `dotmark bench` beside those of the paper."""
    from dotmark._files.atomic import atomic_write
    from dotmark.benchmark._images.export import refuse_existing
    from dotmark.benchmark._report.folder import report_files
    from dotmark.benchmark._report.formats import show
    from dotmark.benchmark._report.results import Results
    from dotmark.benchmark._report.tables import tables
    from dotmark.benchmark._store import read_results

    results = Results(read_results(path))
    found = tables(results)
    if output is None:
        show(results.facts(), found)
        return

    files, omissions = report_files(results, found, data)
    if not force:
        refuse_existing(output / name for name in files)
    output.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with atomic_write(output / name) as file:
            file.write(content)
    show(results.facts(), found)
    for line in (
        *omissions,
        f"Wrote {output / 'index.html'} and {len(files) - 1} files beside it.",
    ):
        click.echo(line, err=True)
