"""The program `rpgt`. Results go to standard output, and warnings and errors go to standard error."""

import atexit
import codecs
import gc
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from rpgt import __version__
from rpgt.cli import analyses, app, compare, documents, fit, models, papers, studies, transient
from rpgt.documents.greek import GREEK
from rpgt.errors import RPGTError, RPGTWarning

_EXIT_BAD_INPUT = 2  # as click uses for a wrong option
_EXIT_INTERRUPTED = 130  # the shells' convention: 128 plus the number of the signal that Ctrl-C sends

# Imports create many objects and almost no garbage, so Python's usual frequent collections only slow the start. These
# thresholds make collections rare. The first is above the number of objects that drawing or a small report creates.
_GARBAGE_COLLECTION_THRESHOLDS = (500_000, 20, 20)

_SIGNS_IN_ASCII = {
    "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "′": "'", "’": "'", "µ": "mu", "…": "...", "≥": ">=", "≤": "<=",
}  # fmt: skip
_SUBSCRIPTS_IN_ASCII = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
_ASCII_SPELLINGS = str.maketrans(GREEK | _SIGNS_IN_ASCII | _SUBSCRIPTS_IN_ASCII)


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
        *transient.COMMANDS,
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


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    """Return the bytes for some characters that ASCII lacks, and the position at which encoding is to go on.

    This is an error handler for `codecs`. Signs and Greek letters are spelt out, and other scripts become UTF-8.
    """
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    return characters.translate(_ASCII_SPELLINGS).encode(errors="backslashreplace"), error.end


def _make_output_safe() -> None:
    """Set up standard output and standard error so that no character can crash the program or be misread.

    Windows reads a pipe or a file in one of several code pages, and only ASCII is the same in all of them. So a stream
    that is neither a terminal nor Unicode is written in ASCII as far as possible.
    """
    codecs.register_error("spelt-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty() or stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="backslashreplace")
        else:
            stream.reconfigure(encoding="ascii", errors="spelt-out")


def main() -> None:
    """Run the program."""
    gc.set_threshold(*_GARBAGE_COLLECTION_THRESHOLDS)
    atexit.register(gc.freeze)  # spares Python a last search for garbage as it exits
    _make_output_safe()
    # On Windows, click would otherwise expand an argument such as "2*lambda" as a pattern of file names.
    cli(prog_name="rpgt", windows_expand_args=False)
