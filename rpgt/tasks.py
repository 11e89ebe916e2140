"""Support for long computations: running pieces of work on an executor, and showing progress on standard error."""

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from rpgt.errors import RPGTError

T = TypeVar("T")

# At most this many pieces are submitted ahead of the one that is awaited, so that their inputs do not fill the memory.
_MOST_PIECES_SUBMITTED = 64

_QUIET_SECONDS = 2  # work that ends sooner shows no progress
_SECONDS_BETWEEN_LOG_LINES = 10
_NOTICE_SECONDS = _QUIET_SECONDS + 0.5  # for "still working", which is left out if a bar has appeared by then

_progress_is_hidden = ContextVar("progress_is_hidden", default=False)  # each thread has its own value


def run_in_order(
    work: Callable[..., T], pieces: Iterable[tuple[object, ...]], executor: Executor | None
) -> Generator[T, None, None]:
    """Yield `work(*piece)` for each piece, in order.

    Without an executor the work is done in this process. If the caller stops early, as after Ctrl-C, the pieces that
    have been submitted but not started are cancelled.
    """
    if executor is None:
        yield from (work(*piece) for piece in pieces)
        return
    if not hasattr(executor, "submit"):
        raise RPGTError("executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor()")
    waiting: deque[Future[T]] = deque()
    try:
        for piece in pieces:
            waiting.append(executor.submit(work, *piece))
            if len(waiting) >= _MOST_PIECES_SUBMITTED:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


class Progress:
    """The progress of some work, for use in a `with` statement.

    Short work shows nothing. Longer work shows a bar in a terminal or a notebook, and an occasional line in a log.
    """

    any_bar_shown = False  # whether this process has shown a bar

    def __init__(self, title: str, total: float) -> None:
        self.title = title
        self.total = total
        self.done = 0.0
        self._next_report = time.monotonic() + _QUIET_SECONDS
        self._bar: Any = None  # a rich.progress.Progress

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, amount: float) -> None:
        """Record that this much more of the total has been done."""
        self.done += amount
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self.done)
        elif time.monotonic() > self._next_report and self.done < self.total and not _progress_is_hidden.get():
            self._start_bar_or_log()

    def _start_bar_or_log(self) -> None:
        from rich import console, progress  # these are slow to import, and short work does not need them

        screen = console.Console(stderr=True)
        if screen.is_terminal or screen.is_jupyter:
            self._bar = progress.Progress(console=screen, transient=True)
            self._bar.add_task(self.title, total=self.total, completed=self.done)
            self._bar.start()
            Progress.any_bar_shown = True
        else:
            print(f"{self.title}: {self.done / self.total:.0%}", file=sys.stderr, flush=True)
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES


def with_progress(title: str, items: Sequence[T]) -> Iterator[T]:
    """Yield the items, and show how many of them have been dealt with."""
    with Progress(title, len(items)) as progress:
        for item in items:
            yield item
            progress.advance(1)


@contextmanager
def without_progress() -> Iterator[None]:
    """Hide the progress of some work, because it is one step of a larger task that shows its own."""
    token = _progress_is_hidden.set(True)
    try:
        yield
    finally:
        _progress_is_hidden.reset(token)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Suspend Python's search for reference cycles.

    While a million small objects are made, as for a large model, that search takes most of the time.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def still_working_notice() -> Iterator[None]:
    """Tell the user at a terminal that the work is going on, if it takes a while and shows no progress bar."""

    def print_notice() -> None:
        if not Progress.any_bar_shown:
            print("still working; Ctrl-C stops it", file=sys.stderr, flush=True)

    timer = threading.Timer(_NOTICE_SECONDS, print_notice)
    timer.daemon = True
    if sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
