"""The arguments that commands share, and the way from a result to the screen or a file."""

import functools
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rpgt.documents.document import PICTURES, Block
from rpgt.documents.files import suffix_of, write_files
from rpgt.documents.tables import SUFFIXES, json_text, table_files
from rpgt.errors import RPGTError, warn
from rpgt.formats.files import LISTS, load
from rpgt.model.model import system_of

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
jobs = click.option("--jobs", type=click.IntRange(1, 61), default=1, metavar="N", help="Work in N processes.")


def output(kinds: str, required: bool = False) -> Callable[[Command], Command]:
    path = click.Path(path_type=Path)
    return click.option("--output", "-o", type=path, required=required, metavar="FILE", help=f"Write {kinds}.")


def with_model(command: Command) -> Command:
    """The MODEL argument, a file or a bundled name, and the options for reading it."""

    @click.argument("model")
    @setting
    @click.option("--failed", multiple=True, metavar="STATES", help="The failed states of a CSV list, between commas.")
    @click.option("--busy", multiple=True, metavar="STATES", help="The busy states of a CSV list.")
    @click.option("--encoding", metavar="NAME", help="The file's code page, if it is not Unicode or cp1252.")
    @functools.wraps(command)
    def loaded(model: str, settings: Words, failed: Words, busy: Words, encoding: str | None, **rest: Any) -> None:
        target, source = rest.get("output"), Path(model)
        if target and command.__name__ != "convert" and target.exists() and source.exists() and target.samefile(source):
            raise RPGTError(f"{target} is the model itself; name another file for the output")
        states = {"failed": names(failed) or (), "busy": names(busy) or ()}
        found = load(model, parameters=assignments(settings, "--set"), encoding=encoding, **states)
        statuses = {state.status for state in system_of(found).diagram.states}
        if (
            "failed" not in statuses
            and command.__name__ not in ("convert", "draw")
            and source.suffix.lower() not in LISTS
        ):
            hint = "; `down` is a planned stop, so write `failed` for a breakdown" * ("down" in statuses)
            warn(f"{model}: no state is failed, so the MTSF is infinite{hint}")
        command(found, **rest)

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
        show(blocks())


def show(blocks: Iterable[Block]) -> None:
    from rpgt.documents import terminal

    terminal.show(blocks)


def frame(rows: Iterable[object], *columns: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def figure(table: "pd.DataFrame", measures: object = None, kind: str | None = None) -> "Figure":
    from rpgt.pictures.plots import figure_of

    return figure_of(table, measures, kind)
