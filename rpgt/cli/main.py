"""The `rpgt` command. Results go to standard output; warnings and errors go to standard error."""

import io
import sys
import warnings
from typing import Any

import click

from rpgt import __version__
from rpgt.cli import documents, models, numbers
from rpgt.errors import RPGTError, RPGTWarning


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        said, usual = set(), warnings.showwarning

        def say(message: Any, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, RPGTWarning):
                usual(message, category, *place)
            elif str(message) not in said:
                said.add(str(message))
                click.echo(f"warning: {message}", err=True)

        with warnings.catch_warnings(action="always", category=RPGTWarning):
            warnings.showwarning = say  # type: ignore[assignment]
            try:
                return super().invoke(ctx)
            except RPGTError as error:
                click.echo("\n".join(f"error: {line}" for line in str(error).split("\n")), err=True)
                ctx.exit(2)
            except KeyboardInterrupt:
                click.echo("stopped; no file was changed", err=True)
                ctx.exit(130)


@click.group(
    cls=_Commands,
    commands=[*numbers.COMMANDS, *documents.COMMANDS, *models.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rpgt")
def cli() -> None:
    """The Regenerative Point Graphical Technique: from a state diagram to formulas, numbers and a report.

    MODEL is a .yaml, .json, .xlsx or .csv file, or the name of a bundled model such as sunita-goel.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no μ
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    cli(prog_name="rpgt", windows_expand_args=False)
