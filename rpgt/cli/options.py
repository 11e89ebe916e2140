"""The arguments that commands share, and the way from a result to the screen or a file."""

import functools
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rpgt.documents.document import PICTURES, Block, Paragraph
from rpgt.documents.files import suffix_of, write_files
from rpgt.documents.tables import SUFFIXES, json_text, table_files
from rpgt.errors import RPGTError, warn
from rpgt.formats.files import read_model
from rpgt.formats.transition_list import Options
from rpgt.model.clock_ages import doubts
from rpgt.model.model import Model, system_of
from rpgt.tasks import still_working_notice

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.figure import Figure

Words = tuple[str, ...]  # the values of an option that can be repeated
Command = Callable[..., Any]


def assignments(items: Iterable[str], flag: str) -> dict[str, str]:
    found = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals or not name.strip():
            raise RPGTError(f"{flag} {item}: write it as NAME=VALUE, with no spaces around the =")
        if name.strip() in found:
            raise RPGTError(f"{flag}: {name.strip()} is given twice")
        found[name.strip()] = value
    return found


def several(text: str, flag: str) -> dict[str, str]:
    """NAME=VALUE pairs that are parted by spaces or semicolons, outside brackets."""
    return assignments(re.split(r"[\s;]+(?=[\w.]+=)(?![^(]*\))", text.strip()), flag)


def bounds(items: Iterable[str], flag: str) -> dict[str, list[str]]:
    return {name: text.split(":" if ":" in text else ",") for name, text in assignments(items, flag).items()}


def names(items: Iterable[str]) -> list[str] | None:
    """Names given one by one, or between commas."""
    return [name.strip() for item in items for name in item.split(",")] or None


setting = click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Set a parameter or a clock; repeat for more."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")
measure = click.option(
    "--measure", "-m", "measures", multiple=True, metavar="NAME", help="Only this measure; repeat for more."
)
base = click.option("--base", metavar="STATE", help="Take this as the base state.")
day_first = click.option("--day-first/--month-first", default=None, help="How to read a date such as 03/04/2025.")
jobs = click.option("--jobs", type=click.IntRange(1, 61), default=1, metavar="N", help="Work in N processes.")


def output(kinds: str, required: bool = False) -> Callable[[Command], Command]:
    path = click.Path(path_type=Path)
    return click.option("--output", "-o", type=path, required=required, metavar="FILE", help=f"Write {kinds}.")


def _start(text: str | None) -> object:
    """A state, or chances as two=0.9,one=0.1."""
    return assignments(re.split(r"[,;]\s*(?=[^,;=]+=)", text), "--initial") if text and "=" in text else text


def reading(command: Command) -> Command:
    """The options for reading a model."""
    for option in (
        click.option("--encoding", metavar="NAME", help="The file's code page, if it is not Unicode or cp1252."),
        click.option(
            "--time", type=click.Choice(["continuous", "discrete"]), help="Whether a matrix has rates or steps."
        ),
        click.option("--initial", metavar="STATE", help="The initial state, or chances as in two=0.9,one=0.1."),
        click.option("--busy", multiple=True, metavar="STATES", help="The busy states of a list or matrix."),
        click.option(
            "--failed", multiple=True, metavar="STATES", help="The failed states of a list or matrix, between commas."
        ),
        click.option("--restart", is_flag=True, help="Start every clock afresh at every move, as most papers do."),
        setting,
    ):
        command = option(command)
    return command


def opened(name: str, given: dict[str, Any], quiet: bool = False) -> Model:
    """The model in a file, read by the options of `reading`, which are taken out of `given`."""
    states = (names(given.pop(key)) or () for key in ("failed", "busy"))
    options = Options(next(states), next(states), assignments(given.pop("settings"), "--set"), given.pop("time"))
    found, bare = read_model(
        name,
        options,
        given.pop("encoding"),
        initial=_start(initial := given.pop("initial")),
        restart=given.pop("restart") or None,
    )
    diagram = system_of(found).diagram
    if not (diagram.failed.any() or quiet or bare):
        hint = "; `down` is a planned stop, so write `failed` for a breakdown" * any(
            s.status == "down" for s in diagram.states
        )
        warn(f"{name}: no state is failed, so the MTSF is infinite{hint}")
    for doubt in () if quiet else doubts(system_of(found)):
        warn(doubt)
    if bare or initial:
        start = ", ".join(f"{state} ({chance})" for state, chance in diagram.mixture) or diagram.initial
        click.get_current_context().meta["start"] = f"The initial state is {start}" + "; --initial chooses another." * (
            not initial
        )
    return found


def with_model(command: Command) -> Command:
    """The MODEL argument, a file or a bundled name, and the options for reading it."""

    @click.argument("model")
    @reading
    @functools.wraps(command)
    def loaded(model: str, **rest: Any) -> None:
        target, source = rest.get("output"), Path(model)
        if target and command.__name__ != "convert" and target.exists() and source.exists() and target.samefile(source):
            raise RPGTError(f"{target} is the model itself; name another file for the output")
        with still_working_notice():
            command(opened(model, rest, command.__name__ in ("convert", "draw")), **rest)

    return loaded


@contextmanager
def executor(count: int) -> Iterator["Executor | None"]:
    """Worker processes, which leave Ctrl-C to this one."""
    if count == 1:
        yield None
        return
    import multiprocessing
    import signal
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield pool


def require_suffix(path: Path | None, plots: bool = False) -> None:
    """Refuse a wrong name before the work, not after it."""
    if path:
        suffix_of(path, SUFFIXES + PICTURES * plots, "this result")


def write(files: dict[Path, str | bytes]) -> None:
    write_files(files)
    click.echo(f"wrote {', '.join(map(str, files))}", err=True)


def deliver(
    as_json: bool,
    path: Path | None,
    data: Callable[[], object],
    blocks: Callable[[], Iterable[Block]],
    table: Callable[[], "pd.DataFrame"],
    figure: Callable[[], "Figure"] | None = None,
) -> None:
    """Print a result, or write it in the form that the file's suffix names. Only what is needed is made."""
    suffix = path and path.suffix.lower()
    if path and suffix == ".json":
        write({path: json_text(data())})
    elif path and figure and suffix in PICTURES:
        from rpgt.documents.fonts import figure_bytes

        write({path: figure_bytes(figure(), path.suffix.lower())})
    elif path:
        write(table_files(table(), path))
    if as_json:
        sys.stdout.write(json_text(data()))
    elif not path:
        start = click.get_current_context().meta.get("start")
        show([*blocks(), *[Paragraph(start or "")] * bool(start)])


def show(blocks: Iterable[Block]) -> None:
    from rpgt.documents import terminal

    terminal.show(blocks)


def frame(rows: Iterable[object], *columns: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def figure(table: "pd.DataFrame", measures: object = None, kind: str | None = None) -> "Figure":
    from rpgt.pictures.plots import figure_of

    return figure_of(table, measures, kind)
