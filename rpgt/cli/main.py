"""The `rpgt` command. Results go to standard output; warnings and errors go to standard error."""

import atexit
import codecs
import gc
import io
import sys
import warnings
from typing import Any

import click

from rpgt import __version__
from rpgt.cli import app, decisions, documents, models, numbers
from rpgt.documents.greek import GREEK
from rpgt.errors import RPGTError, RPGTWarning

_PLAIN = str.maketrans(
    GREEK | dict(zip("−–—×·′’₀₁₂₃₄₅₆₇₈₉", "---x*''0123456789")) | {"µ": "mu", "…": "...", "≥": ">=", "≤": "<="}
)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        said, usual = set(), warnings.showwarning

        def say(message: Warning | str, category: type[Warning], *place: Any) -> None:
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
    commands=[*numbers.COMMANDS, *decisions.COMMANDS, *documents.COMMANDS, *models.COMMANDS, *app.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="rpgt")
def cli() -> None:
    """The Regenerative Point Graphical Technique: from a state diagram to formulas, numbers and a report.

    MODEL is a .yaml, .json, .xlsx, .csv, .dot or .graphml file, or the name of a bundled model such as sunita-goel.
    """


def _spelt_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return error.object[error.start : error.end].translate(_PLAIN).encode(errors="backslashreplace"), error.end


def main() -> None:
    """Windows reads a pipe or a file in one of several code pages, and only ASCII is the same in all of them.

    So there, signs and Greek letters are spelt out. Other scripts are written as UTF-8.
    """
    gc.set_threshold(300_000, 20, 20)  # imports make many objects and no rubbish
    atexit.register(gc.freeze)
    codecs.register_error("spelt-out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and (stream.isatty() or stream.encoding.lower().startswith("utf")):
            stream.reconfigure(errors="backslashreplace")
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="ascii", errors="spelt-out")
    cli(prog_name="rpgt", windows_expand_args=False)
