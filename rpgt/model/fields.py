"""Single values of a model's description, as files and programs give them.

A description is plain dicts, lists and text. Readers of files use the subclasses here, which remember their place.
"""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rpgt.errors import Problems, RPGTError, quoted, shown, unknown

Parsed = Any  # a value of a description, before the reader has checked it


class Text(str):
    """Text from a file."""

    where = ""


class Record(dict[Parsed, Parsed]):
    """A mapping from a file."""

    where = ""


def located(text: str, where: str) -> Text:
    result = Text(text)
    result.where = where
    return result


def place(*things: Parsed, subject: str = "") -> str:
    """`file:line: subject`, from the first of these things that knows its place."""
    where = next((thing.where for thing in things if getattr(thing, "where", "")), "")
    return f"{where}: {subject}" if where and subject else where or subject


def blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def as_text(value: object) -> str:
    """One value as trimmed text. A float is the shortest decimal that gives it back."""
    if isinstance(value, Mapping | list | set):
        raise RPGTError("one value is needed here, not a list or mapping")
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return repr(float(value))
    text = shown(value).strip()
    if text.isascii() and text.isprintable():
        return text
    if bad := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text):
        raise RPGTError(f"the text {quoted(text)} holds the control character {bad[0]!r}; remove it")
    return unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text).replace("\xa0", " "))


_TRUTH = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(("false", "no", "n", "off", "0"), False)


def is_truth(value: object) -> bool:
    return as_text(value).lower() in _TRUTH


def as_truth(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if not is_truth(value):
        raise RPGTError(f"{quoted(value)} is neither true nor false; write yes or no")
    return _TRUTH[as_text(value).lower()]


def as_count(value: object) -> int:
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8})(\.0*)?", as_text(value))):
        raise RPGTError(f"{quoted(value)} is not a whole number of at least 1")
    return int(match[1])


def as_choice(value: object, kind: str, choices: Iterable[str]) -> str:
    word = keyword(as_text(value))
    if word not in choices:
        raise RPGTError(unknown(kind, value, choices))
    return word


def as_list(value: object) -> list[Parsed]:
    """A list as it is, and a single value as a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]


def keyword(key: object) -> str:
    """A key without its letter case and stray spaces."""
    return "_".join(shown(key).lower().split())


def keyed(record: object, allowed: Sequence[str], problems: Problems, where: str) -> dict[str, Parsed]:
    """The entries of a mapping that are not blank, under their proper keys. Any other key is a problem."""
    if blank(record):
        return {}
    if not isinstance(record, Mapping):
        problems.add(where, f"expected keys such as {', '.join(allowed[:3])}, as in {{{allowed[0]}: ...}}")
        return {}
    found = {}
    for key, value in record.items():
        word = key if key in allowed else keyword(key)
        if word not in allowed:
            problems.add(where or place(key), unknown("key", key, allowed))
        elif word in found:
            problems.add(where or place(key), f"the key {word!r} is given twice")
        else:
            found[word] = value
    return {word: value for word, value in found.items() if not blank(value)}


def named(section: object, title: str, problems: Problems) -> list[tuple[Parsed, Parsed]]:
    """The (name, entry) pairs of a section. A plain list of names has no entries."""
    if isinstance(section, Mapping):
        return list(section.items())
    if isinstance(section, list | tuple) and not any(isinstance(item, Mapping | list) for item in section):
        return [(name, None) for name in section]
    if not blank(section):
        first = section[0] if isinstance(section, list) else section
        problems.add(place(first, subject=title), "expected lines of the form `name: ...`")
    return []
