"""`dotmark generate`: benchmark images in the official layout."""

import importlib.util
import itertools
from pathlib import Path

import click

from dotmark._cli import _lists
from dotmark.benchmark._images.classes import CLASSES, STAND_INS


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@_lists.classes("all, or the first eight without scikit-image")
@_lists.sizes("32,64,128,256,512")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--force", is_flag=True, help="Replace files that exist.")
def generate(
    folder: Path, class_texts: tuple[str, ...], sizes: list[int], seed: int, force: bool
) -> None:
    """Write generated benchmark images to FOLDER/Data.

    Seven classes are new draws from the laws of the DOTmark images. Shapes, ClassicImages and
    MicroscopyImages are stand-ins. A note beside the images says which they are.
    """
    from dotmark._cli._progress import progress_bar
    from dotmark.benchmark._images.export import class_files, export_class, refuse_existing
    from dotmark.benchmark._images.generate import generate as draw

    classes = _lists.read_classes(class_texts, CLASSES)
    if not classes:
        classes = list(CLASSES)
        if importlib.util.find_spec("skimage") is None:
            classes, skipped = classes[:8], classes[8:]
            click.echo(f"Leaving out {' and '.join(skipped)}, which need scikit-image.", err=True)
    for name in set(classes) & set(STAND_INS):
        draw(name, 1)  # A missing package shows before any file is written.
    batches = list(itertools.product(sizes or [32, 64, 128, 256, 512], classes))
    if not force:
        refuse_existing(path for size, name in batches for path in class_files(folder, name, size))

    with progress_bar() as bar:
        task = bar.add_task("", total=len(batches))
        for size, name in batches:
            bar.update(task, description=f"{name} {size}")
            export_class(folder, name, size, seed)
            bar.advance(task)
    click.echo(f"Wrote {10 * len(batches)} images to {click.format_filename(folder / 'Data')}")
    if stand_ins := [name for name in classes if name in STAND_INS]:
        click.echo(f"Stand-ins, which only resemble the DOTmark classes: {', '.join(stand_ins)}")
