"""The group of all commands, which turns warnings, errors and Ctrl-C into plain lines on standard error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from rpgt import __version__
from rpgt.cli import analyses, app, compare, documents, fit, models, papers, studies
from rpgt.errors import RPGTError, RPGTWarning

_EXIT_BAD_INPUT = 2  # as click uses for a wrong option
_EXIT_INTERRUPTED = 130  # the shells' convention: 128 plus the number of the signal that Ctrl-C sends


@contextmanager
def _warnings_as_plain_lines() -> Iterator[None]:
    """Print each distinct warning of rpgt's once, without Python's file name and line number."""
    printed: set[str] = set()
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *location: Any) -> None:
        if not issubclass(category, RPGTWarning):
            show_as_usual(message, category, *location)
        elif str(message) not in printed:
            printed.add(str(message))
            click.echo(f"warning: {message}", err=True)

    with warnings.catch_warnings(action="always", category=RPGTWarning):  # this also restores `showwarning` at the end
        warnings.showwarning = show  # type: ignore[assignment]
        yield


class _CommandGroup(click.Group):
    """The group of all commands. It turns rpgt's errors and Ctrl-C into a message and an exit code."""

    def invoke(self, ctx: click.Context) -> object:
        with _warnings_as_plain_lines():
            try:
                return super().invoke(ctx)
            except RPGTError as error:
                for line in str(error).split("\n"):  # one error may list several problems
                    click.echo(f"error: {line}", err=True)
                ctx.exit(_EXIT_BAD_INPUT)
            except KeyboardInterrupt:
                click.echo("stopped; no file was changed", err=True)
                ctx.exit(_EXIT_INTERRUPTED)


@click.group(
    cls=_CommandGroup,
    commands=[
        *analyses.COMMANDS,
        *studies.COMMANDS,
        *fit.COMMANDS,
        *compare.COMMANDS,
        *documents.COMMANDS,
        *papers.COMMANDS,
        *models.COMMANDS,
        *app.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rpgt")
def cli() -> None:
    """Analyse the reliability of a repairable system by the Regenerative Point Graphical Technique.

    From a state-transition diagram, rpgt gives formulas, numbers, plots and reports. In the commands below, MODEL is a
    .yaml, .json, .xlsx, .csv, .dot or .graphml file, or the name of a bundled model such as sunita-goel.
    """
