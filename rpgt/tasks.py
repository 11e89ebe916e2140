"""Long work: pieces that run here or on an executor, and a progress bar on standard error."""

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from rpgt.errors import RPGTError

T = TypeVar("T")
_IN_FLIGHT = 64
_QUIET_SECONDS = 2


def results(
    work: Callable[..., T], pieces: Iterable[tuple[object, ...]], executor: Executor | None
) -> Generator[T, None, None]:
    """work(*piece) for each piece, in order. Only a few are submitted ahead, and an interruption cancels those."""
    if executor is None:
        yield from (work(*piece) for piece in pieces)
        return
    if not hasattr(executor, "submit"):
        raise RPGTError("executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor()")
    waiting: deque[Future[T]] = deque()
    try:
        for piece in pieces:
            waiting.append(executor.submit(work, *piece))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


class Progress:
    """Shows nothing for short work. Then it is a bar in a terminal or notebook, and an occasional line in a log."""

    shown = False  # whether any bar has been

    def __init__(self, title: str, total: float) -> None:
        self.title, self.total, self.done = title, total, 0.0
        self._next = time.monotonic() + _QUIET_SECONDS
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, amount: float) -> None:
        self.done += amount
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self.done)
        elif time.monotonic() > self._next and self.done < self.total:
            from rich import console, progress

            screen = console.Console(stderr=True)
            if screen.is_terminal or screen.is_jupyter:
                self._bar = progress.Progress(console=screen, transient=True)
                self._bar.add_task(self.title, total=self.total, completed=self.done)
                self._bar.start()
                Progress.shown = True
            else:
                print(f"{self.title}: {self.done / self.total:.0%}", file=sys.stderr, flush=True)
                self._next = time.monotonic() + 5 * _QUIET_SECONDS


def with_progress(title: str, items: Sequence[T]) -> Iterator[T]:
    """The items, with their progress shown."""
    with Progress(title, len(items)) as progress:
        for item in items:
            yield item
            progress.advance(1)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """While a million small objects are made, Python's search for cycles among them takes most of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def still_working_notice() -> Iterator[None]:
    """In a terminal, work whose length cannot be told says that it is going on."""
    words = "still working; Ctrl-C stops it"
    timer = threading.Timer(_QUIET_SECONDS + 0.5, lambda: Progress.shown or print(words, file=sys.stderr, flush=True))
    timer.daemon = True
    if sys.stderr.isatty():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
