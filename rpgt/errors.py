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
from types import FrameType

# Python refuses to print a whole number of more than 640 digits under its strictest setting. This is about 400 digits.
_MOST_BITS_SHOWN = 1320
_ROUNDED_DIGITS = 160

# The search for the nearest name is slow, so it looks at this many names, and at this many characters of the word.
_MOST_NAMES_COMPARED = 2000
_MOST_CHARACTERS_COMPARED = 80

_LONGEST_QUOTATION = 60  # characters
_MOST_PROBLEMS = 100


class RPGTError(Exception):
    """The class of every error that rpgt raises. Its message says where the fault is, what it is, and what to do.

    Examples
    --------
    >>> import rpgt
    >>> try:
    ...     rpgt.solve(rpgt.load("sunita-goel"))["availabilty"]
    ... except rpgt.RPGTError as error:
    ...     print(error)
    unknown measure 'availabilty'; did you mean 'availability'?
    """


class LimitError(RPGTError):
    """The work asked for passes one of the stated limits."""


class MissingValueError(RPGTError):
    """A number was asked of a parameter or clock that is only a symbol."""


class UndefinedError(RPGTError):
    """An expression has no value: it divides by zero, or takes a root or logarithm that is not real."""


class UnderflowError(RPGTError):
    """A result depends on probabilities that are too small for floats."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message or "the answer depends on probabilities below 1e-300, which cannot be computed; check the units"
        )


class RPGTWarning(UserWarning):
    """The class of every warning that rpgt issues. The result stands, but its reader should know something about it.

    Examples
    --------
    To stop at any such warning, turn it into an error:

    >>> import warnings
    >>> import rpgt
    >>> with warnings.catch_warnings(action="error", category=rpgt.RPGTWarning):
    ...     solution = rpgt.solve(rpgt.load("sunita-goel"))
    """


def warn(message: str) -> None:
    """Issue an `RPGTWarning` that points at the line of the user's program, and not at a line inside rpgt."""
    stack_level = 1
    frame = inspect.currentframe()
    while frame and frame.f_back and _is_inside_rpgt(frame):
        stack_level += 1
        frame = frame.f_back
    warnings.warn(message, RPGTWarning, stacklevel=stack_level)


def _is_inside_rpgt(frame: FrameType) -> bool:
    """Return whether a stack frame runs rpgt's code, or the code in functools that calls its cached properties."""
    package_folder = os.path.dirname(__file__) + os.sep
    return frame.f_code.co_filename.startswith(package_folder) or frame.f_globals.get("__name__") == "functools"


def shown(value: object) -> str:
    """Return a value as text, as `str` does. A number of hundreds of digits is rounded, since `str` may refuse it."""
    if isinstance(value, numbers.Rational):
        numerator, denominator = int(value.numerator), int(value.denominator)
        if max(numerator.bit_length(), denominator.bit_length()) > _MOST_BITS_SHOWN:
            context = decimal.Context(prec=_ROUNDED_DIGITS, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
            return str(context.divide(numerator, denominator).normalize(context))
    try:
        return str(value)
    except ValueError:  # the value is a list or a mapping, with such a number somewhere inside it
        return "(a number that is too long)"


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """Return the message for a word that is not among the known names of some kind. It suggests the nearest name."""
    by_lower_case = {name.lower(): name for name in islice(known, _MOST_NAMES_COMPARED)}
    message = f"unknown {kind} {quoted(word)}"
    nearest = difflib.get_close_matches(shown(word)[:_MOST_CHARACTERS_COMPARED].lower(), by_lower_case, n=1)
    if nearest:
        return f"{message}; did you mean {by_lower_case[nearest[0]]!r}?"
    if by_lower_case:
        return f"{message}; the choices are {listed(by_lower_case.values())}"
    return f"{message}; none is declared"


def simultaneous_expiry_message(where: str, clocks: Iterable[str]) -> str:
    """Return the message for deterministic clocks that expire at the same instant."""
    return (
        f"{where}: the fixed times {' and '.join(clocks)} expire together, so the next state is not defined; "
        "make one of them slightly longer"
    )


def quoted(text: object) -> str:
    """Return users' text in quotes, cut short if it is long."""
    text = shown(text)
    if len(text) > _LONGEST_QUOTATION:
        text = text[: _LONGEST_QUOTATION - len("...")] + "..."
    return repr(text)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Return the first few items, separated by commas, and the number of the others."""
    words = [shown(item) for item in items]
    text = ", ".join(words[:most])
    if len(words) > most:
        text += f" and {len(words) - most} more"
    return text


class Problems:
    """The faults of one input, which are gathered so that all of them can be reported at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, where: str, message: object) -> None:
        """Record a fault at a place, such as "plant.yaml:23". Stop with an error if there are too many."""
        self.messages.append(f"{where}: {message}" if where else str(message))
        if len(self.messages) >= _MOST_PROBLEMS:
            self.messages.append(f"(stopped after {_MOST_PROBLEMS} problems)")
            self.raise_if_any()

    @contextmanager
    def at(self, where: str) -> Iterator[None]:
        """Record an error that the `with` block raises as a fault at this place, and go on after the block."""
        try:
            yield
        except RPGTError as error:
            if len(self.messages) > _MOST_PROBLEMS:  # `add` raised this error, to stop the reading
                raise
            self.add(where, error)

    def raise_if_any(self) -> None:
        """Raise one error with a line for each distinct fault, if there are any."""
        if self.messages:
            raise RPGTError("\n".join(dict.fromkeys(self.messages)))
