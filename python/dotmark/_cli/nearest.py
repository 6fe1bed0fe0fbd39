"""`dotmark nearest`: the nearest items of a collection for each query, as CSV."""

from itertools import chain
from pathlib import Path
from typing import Any

import click

from dotmark._cli._collections import Reader, collection_options, label_of, write_table
from dotmark._cli._outputs import check_outputs, spare_images
from dotmark._many.search import Search


class _TakingFiles(click.Command):
    """`--among` takes all the names up to the next option, as a shell's pattern gives them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        is_among = False
        for word in args:
            if word.startswith("-"):
                is_among = word.partition("=")[0] == "--among"
            elif is_among and spelled[-1] != "--among":
                spelled.append("--among")
            spelled.append(word)
        return super().parse_args(ctx, spelled)


@click.command(cls=_TakingFiles)
@click.argument("queries", nargs=-1, metavar="[QUERY]...")
@click.option("--among", multiple=True, required=True, metavar="FILES...", help="The collection.")
@click.option("-k", type=click.IntRange(1), default=1, help="Neighbours of each.  [default: 1]")
@collection_options
def nearest(
    queries: tuple[str, ...], among: tuple[str, ...], k: int, output: Path | None, **options: Any
) -> None:
    """Print the K nearest of the FILES for each QUERY, as CSV.

    They are exactly those that solving every pair would give, but most pairs need no solve.
    Without a QUERY, each item gets its neighbours among the others.
    """
    reader = Reader(**options)
    check_outputs([output], [*queries, *among, *reader.inputs])
    with reader.request.control() as control:
        spare_images(output, control)
        job, sides = reader.read([queries, among] if queries else [among], control)
        search = Search(sides[-1], job, control)
        distances, indices = search.nearest(sides[0] if queries else None, k, control, None)
    paths = {*queries, *among}
    rows = (
        [label_of(query, paths), rank, label_of(sides[-1][index], paths), distance]
        for query, found, own in zip(sides[0], indices, distances.tolist(), strict=True)
        for rank, (index, distance) in enumerate(zip(found, own, strict=True), 1)
    )
    write_table(chain([["query", "rank", "item", "distance"]], rows), output)
