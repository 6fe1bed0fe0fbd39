"""The `dotmark` command. Results go to standard output; progress and errors to standard error."""

from typing import Any

import click

from dotmark._cli import barycenter, bench, distance, generate, nearest, pairwise, report
from dotmark._core import __version__
from dotmark._errors import DotmarkError


class _Commands(click.Group):
    """Turns the errors that a user can mend into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # The reader has left, as `head` does; click exits quietly.
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)
        except (DotmarkError, OSError, MemoryError) as error:
            raise click.ClickException(" ".join(_describe(error).splitlines())) from error


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError) and not isinstance(error, DotmarkError):
        return f"out of memory. {error}"
    return str(error)


@click.group("dotmark", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="dotmark %(version)s")
def main() -> None:
    """Exact optimal transport between images, point clouds and cost matrices."""


main.add_command(distance.distance)
main.add_command(pairwise.pairwise)
main.add_command(nearest.nearest)
main.add_command(barycenter.barycenter)
main.add_command(generate.generate)
main.add_command(bench.bench)
main.add_command(report.report)
