"""Reading single values out of a model's description.

A description is what a model file holds, as plain dicts, lists and text, before anything has been checked. The readers
of files use `Text` and `Record` instead of `str` and `dict`. These remember their place, such as "plant.yaml:23", so
that an error message can begin with it.

The functions `as_...` convert one value, and raise an error if they cannot. `keyed` and `named` open a mapping, and add
what is wrong with it to a `Problems` list, so that all the faults of a file are reported together.
"""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rpgt.errors import Problems, RPGTError, quoted, shown, unknown

Parsed = Any  # a value of a description, before the reader has checked it

# Control characters other than tabs and line ends, and code points that are not characters. Most of them cannot be
# stored in the XML of a workbook or a Word file.
_FORBIDDEN_CHARACTER = "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
_NO_BREAK_SPACE = "\xa0"

_TRUE_WORDS = ("true", "yes", "y", "on", "1")
_FALSE_WORDS = ("false", "no", "n", "off", "0")


class Text(str):
    """Text from a file. `where` is its place in the file."""

    where = ""


class Record(dict[Parsed, Parsed]):
    """A mapping from a file. `where` is its place in the file."""

    where = ""


class Tentative(NamedTuple):
    """A section from a sheet or a graph's attribute that may be in use for something else. Its `value` may be anything.

    `where` is its place in the file, and is empty for a networkx graph.
    """

    value: Parsed
    where: str = ""


class Exported(dict[str, Parsed]):
    """A section in a model's graph, which can tell the entries that came from that model from those edited since."""

    def __init__(self, entries: Mapping[str, Parsed]) -> None:
        super().__init__(entries)
        self._printed_entries = {name: repr(entry) for name, entry in entries.items()}

    def is_untouched(self, name: str) -> bool:
        """Return whether the entry of this name is as it came from the model."""
        return self._printed_entries.get(name) == repr(self[name])


def located(text: str, where: str) -> Text:
    """Return text that remembers its place."""
    placed = Text(text)
    placed.where = where
    return placed


def located_record(entries: Mapping[Parsed, Parsed], where: str) -> Record:
    """Return a copy of a mapping that remembers its place."""
    placed = Record(entries)
    placed.where = where
    return placed


def place(*values: Parsed, subject: str = "") -> str:
    """Return "file:line: subject", from the first of these values that knows its place. Either part may be absent."""
    for value in values:
        where = getattr(value, "where", "")
        if where:
            return f"{where}: {subject}" if subject else where
    return subject


def blank(value: object) -> bool:
    """Return whether a value is None or only white space."""
    return value is None or (isinstance(value, str) and not value.strip())


def as_text(value: object) -> str:
    """Return one value as trimmed text. A float becomes the shortest decimal that gives it back."""
    if isinstance(value, Mapping | list | set):
        raise RPGTError("one value is needed here, not a list or mapping")
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):  # a float, of Python or NumPy
        return repr(float(value))
    text = shown(value).strip()
    if text.isascii() and text.isprintable():
        return text
    if forbidden := re.search(_FORBIDDEN_CHARACTER, text):
        raise RPGTError(f"the text {quoted(text)} holds the control character {forbidden[0]!r}; remove it")
    # Texts that look the same should be equal, whichever way their line ends, spaces and accents are encoded.
    text = re.sub("\r\n?", "\n", text).replace(_NO_BREAK_SPACE, " ")
    return unicodedata.normalize("NFC", text)


def as_line(value: object) -> str:
    """Return one value as text on one line, with single spaces."""
    return " ".join(as_text(value).split())


def is_truth(value: object) -> bool:
    """Return whether a value is one of the ways to write yes or no."""
    word = as_text(value).lower()
    return word in _TRUE_WORDS or word in _FALSE_WORDS


def as_truth(value: object) -> bool:
    """Return a yes or no as a bool."""
    if isinstance(value, bool):
        return value
    if not is_truth(value):
        raise RPGTError(f"{quoted(value)} is neither true nor false; write yes or no")
    return as_text(value).lower() in _TRUE_WORDS


def as_count(value: object) -> int:
    """Return a whole number from 1 to 999,999,999. It may be written as a float, such as 3.0."""
    if match := re.fullmatch(r"([1-9][0-9]{0,8})(\.0*)?", as_text(value)):
        return int(match[1])
    raise RPGTError(f"{quoted(value)} is not a whole number of at least 1")


def as_choice(value: object, kind: str, choices: Iterable[str]) -> str:
    """Return the one of the choices that a value names, in any letter case. `kind` names them in the error message."""
    word = keyword(as_text(value))
    if word not in choices:
        raise RPGTError(unknown(kind, value, choices))
    return word


def as_list(value: object) -> list[Parsed]:
    """Return the items of a collection as a list. Text, a mapping or any other single value gives a list of one."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [value]


def keyword(key: object) -> str:
    """Return a key in its standard spelling: " Time Unit" becomes "time_unit"."""
    return "_".join(shown(key).lower().split())


def keyed(record: object, allowed: Sequence[str], problems: Problems, where: str) -> dict[str, Parsed]:
    """Return the values of a mapping with fixed keys, such as a transition, under the keys' standard spellings.

    Blank values are left out. A key that is not `allowed`, or that is given twice, is added to `problems`, at the place
    `where` or else at that of the key.
    """
    if blank(record):
        return {}
    if not isinstance(record, Mapping):
        examples = ", ".join(allowed[:3])
        problems.add(where, f"expected keys such as {examples}, as in {{{allowed[0]}: ...}}")
        return {}
    values = {}
    for key, value in record.items():
        word = key if key in allowed else keyword(key)
        if word not in allowed:
            problems.add(where or place(key), unknown("key", key, allowed))
        elif word in values:
            problems.add(where or place(key), f"the key {word!r} is given twice")
        else:
            values[word] = value
    return {word: value for word, value in values.items() if not blank(value)}


def named(section: object, title: str, problems: Problems) -> list[tuple[Parsed, Parsed]]:
    """Return the (name, entry) pairs of a section whose keys are the user's names, such as `states`.

    The section may also be a plain list of names, whose entries are then None. Anything else is added to `problems`,
    under the section's `title`.
    """
    if isinstance(section, Mapping):
        return list(section.items())
    if isinstance(section, list | tuple) and not any(isinstance(item, Mapping | list) for item in section):
        return [(name, None) for name in section]
    if not blank(section):
        beginning = section[0] if isinstance(section, list) else section  # a list does not know its place
        problems.add(place(beginning, subject=title), "expected lines of the form `name: ...`")
    return []
