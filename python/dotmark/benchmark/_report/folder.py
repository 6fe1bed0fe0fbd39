"""Putting a report together as a folder of files."""

from pathlib import Path
from typing import TYPE_CHECKING

from dotmark._errors import DotmarkError, InputError, UnavailableError
from dotmark._runtime.optional import require
from dotmark.benchmark._images.data import Data, GeneratedData, StoredData, require_same_images
from dotmark.benchmark._records import image_digests
from dotmark.benchmark._report.formats import comma_separated, markdown
from dotmark.benchmark._report.page import page
from dotmark.benchmark._report.results import Results
from dotmark.benchmark._report.tables import Table
from dotmark.benchmark._text import printable

if TYPE_CHECKING:
    from dotmark.benchmark._report.figures import Picture


def report_files(
    results: Results, tables: list[Table], data_path: Path | None
) -> tuple[dict[str, bytes], list[str]]:
    """The content of each file by its name, and what had to be left out."""
    pictures, omissions = _pictures(results, data_path)
    notes = omissions + [printable(origin) for origin in results.distinct("origin")]
    texts = {
        "index.html": page(results.facts(), tables, pictures, notes),
        "tables.md": markdown(results.facts(), tables),
        **{f"{table.name}.csv": comma_separated(table) for table in tables},
    }
    files = {name: text.encode() for name, text in texts.items()}
    return files | {f"{picture.name}.png": picture.png for picture in pictures}, omissions


def _pictures(results: Results, data_path: Path | None) -> "tuple[list[Picture], list[str]]":
    try:
        require("matplotlib", extra="benchmark", purpose="drawing them")
    except UnavailableError as error:
        return [], [f"The figures are left out: {error}."]
    from dotmark.benchmark._report.figures import pictures

    try:
        data = _images(results, data_path)
    except (DotmarkError, OSError) as error:
        if data_path is not None:
            raise InputError(
                f"--data does not hold the images of these results: {error}"
            ) from error
        reason = f"The gallery is left out: {printable(str(error))}. Give the images with --data."
        return pictures(results, None), [reason]
    return pictures(results, data), []


def _images(results: Results, data_path: Path | None) -> Data:
    """The very images that were solved, looked for where the last solve found them."""
    last = results.records[-1]
    place = data_path or last.data_path
    data = GeneratedData(last.seed or 0) if place is None else StoredData(Path(place))
    require_same_images(data, image_digests(results.records))
    return data
