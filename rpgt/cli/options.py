"""The options that several commands share, and the functions that parse their text."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rpgt.model.assignments import assigned_values, split_assignments, split_bounds

if TYPE_CHECKING:
    from concurrent.futures import Executor

Repeated = tuple[str, ...]  # the values of an option that can be given several times
Command = Callable[..., Any]  # the function of a command, before or after click's decorators

VALUES = "a list such as 1,10,100, or a range LOW:HIGH:COUNT, with :log after it for a logarithmic scale"
TABLE_FILES = "a table (.csv, .xlsx, .tex, .md, .docx, .html, .json)"
TABLE_OR_PLOT_FILES = f"{TABLE_FILES} or a plot (.png, .svg, .pdf)"

_MOST_JOBS = 61  # the most worker processes that Python allows on Windows


settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, as in lambda=0.01, or the distribution of a clock (a lifetime or repair time), as in "
    '"g=weibull(shape=2, mean=5)". Repeat the option to set several.',
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
measures = click.option(
    "--measure",
    "-m",
    "measures",
    multiple=True,
    metavar="NAME",
    help="Give only this measure. Repeat the option, or use commas, for several.",
)
repeat_over = click.option(
    "--over",
    multiple=True,
    metavar="NAME=VALUES",
    help=f"Repeat the analysis for each of these values of a parameter: {VALUES}. Repeat the option for a grid.",
)
base = click.option("--base", metavar="STATE", help="Use this base state, not the one with the most primary circuits.")
day_first = click.option(
    "--day-first/--month-first", default=None, help="Say how to read a date such as 03/04/2025 in the records."
)
seed = click.option("--seed", type=click.IntRange(0), help="Seed the random numbers, so that a run can be repeated.")
jobs = click.option(
    "--jobs", type=click.IntRange(1, _MOST_JOBS), default=1, metavar="N", help="Share the work among N processes."
)


def output(contents: str, required: bool = False) -> Callable[[Command], Command]:
    """Return the option `--output`, whose help says that it writes `contents`."""
    file_type = click.Path(path_type=Path)
    return click.option("--output", "-o", type=file_type, required=required, metavar="FILE", help=f"Write {contents}.")


def parse_assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    """Return the values by name from texts of the form NAME=VALUE. `flag` names the option in an error message."""
    return assigned_values(texts, flag)


def parse_assignment_list(text: str, flag: str) -> dict[str, str]:
    """Return the values by name from one text such as "m=0.5 n=2" or "m=0.5; n=2"."""
    return assigned_values(split_assignments(text), flag)


def parse_bounds(texts: Iterable[str], flag: str) -> dict[str, list[str]]:
    """Return [low, high] by name from texts of the form NAME=LOW:HIGH or NAME=LOW,HIGH."""
    return {name: split_bounds(text) for name, text in assigned_values(texts, flag).items()}


def parse_names(texts: Iterable[str]) -> list[str] | None:
    """Return the names that were given one by one or between commas, or None if the option was not used."""
    names = [name.strip() for text in texts for name in text.split(",")]
    return names or None


@contextmanager
def executor(job_count: int) -> Iterator["Executor | None"]:
    """Yield a pool of worker processes for `--jobs`, or None if the work is to stay in this process."""
    if job_count == 1:
        yield None
        return
    # These are imported here to keep the start of the program quick.
    import multiprocessing
    import signal
    from concurrent.futures import ProcessPoolExecutor

    # "spawn" is the one way to start a process that every system has. The workers ignore Ctrl-C, so that only this
    # process reports it and stops them.
    with ProcessPoolExecutor(
        job_count,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    ) as pool:
        yield pool
