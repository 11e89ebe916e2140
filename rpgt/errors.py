"""The errors and warnings that users meet. A message says where, what, and what to do."""

import decimal
import difflib
import inspect
import numbers
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice


class RPGTError(Exception):
    """The root of every error that rpgt raises."""


class LimitError(RPGTError):
    """The work asked for passes one of the stated limits."""


class MissingValueError(RPGTError):
    """A number was asked of a parameter or clock that is only a symbol."""


class UndefinedError(RPGTError):
    """An expression has no value: it divides by zero, or takes a root or logarithm that is not real."""


class UnderflowError(RPGTError):
    """A result depends on chances that are too small for floats."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message or "the answer depends on chances below 1e-300, which cannot be worked out; check the units"
        )


class RPGTWarning(UserWarning):
    """The result stands, but there is something that its reader should know."""


def warn(message: str) -> None:
    """Warn, at the line of the user's own program."""
    level, frame, package = 1, inspect.currentframe(), os.path.dirname(__file__) + os.sep
    while (
        frame
        and frame.f_back
        and (frame.f_code.co_filename.startswith(package) or frame.f_globals.get("__name__") == "functools")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RPGTWarning, stacklevel=level)


def shown(value: object) -> str:
    """A value as text. A number of hundreds of digits, which Python may refuse to print, is rounded to 160."""
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if max(top.bit_length(), bottom.bit_length()) > 1320:
            wide = decimal.Context(prec=160, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
            return str(wide.divide(top, bottom).normalize(wide))
    try:
        return str(value)
    except ValueError:  # such a number is somewhere inside it
        return "(a number that is too long)"


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the nearest of them."""
    options = {option.lower(): option for option in islice(known, 2000)}
    message = f"unknown {kind} {quoted(word)}"
    if close := difflib.get_close_matches(shown(word)[:80].lower(), options, n=1):
        return f"{message}; did you mean {options[close[0]]!r}?"
    return f"{message}; the choices are {listed(options.values())}" if options else f"{message}; none is declared"


def simultaneous_expiry_message(where: str, clocks: Iterable[str]) -> str:
    return f"{where}: the fixed times {' and '.join(clocks)} ring together, so the next state is not defined; part them"


def quoted(text: object) -> str:
    """Users' text in quotes, cut short if it is long."""
    text = shown(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 12) -> str:
    """The first few items, between commas."""
    words = [shown(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


class Problems:
    """Gathers the faults of one input, so that all of them are reported at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, where: str, message: object) -> None:
        self.messages.append(f"{where}: {message}" if where else str(message))
        if len(self.messages) >= 100:
            self.messages.append("(stopped after 100 problems)")
            self.raise_if_any()

    @contextmanager
    def at(self, where: str) -> Iterator[None]:
        """Note an error that is raised inside, and go on."""
        try:
            yield
        except RPGTError as error:
            if len(self.messages) > 100:
                raise
            self.add(where, error)

    def raise_if_any(self) -> None:
        if self.messages:
            raise RPGTError("\n".join(dict.fromkeys(self.messages)))
