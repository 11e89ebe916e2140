"""Most entries of a large model say the same as others, and the reader checks each kind only once."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from rpgt.model.fields import Parsed, Record

_BY_VALUE = ("busy", "rate", "probability", "capacity")
WHOLE = object()  # in place of the ends of a transition that does not have them under their plain keys


class Edges(NamedTuple):
    """The transitions of a graph, each as (from, to, its other keys). They can be read once."""

    items: Iterable[tuple[Parsed, Parsed, Parsed]]


def can_stand_for_equals(entry: Parsed) -> bool:
    """2 equals 2.0, which does no harm in a rate, but they are different labels."""
    return isinstance(entry, dict) and all(
        isinstance(value, str) or key in _BY_VALUE and isinstance(value, Hashable) for key, value in entry.items()
    )


def parted(row: Parsed) -> tuple[Parsed, Parsed, Parsed]:
    """A transition as (from, to, its other keys)."""
    if not (isinstance(row, dict) and "from" in row and "to" in row):
        return WHOLE, WHOLE, row
    rest = Record(row)
    rest.where = getattr(row, "where", "")
    return rest.pop("from"), rest.pop("to"), rest


def rejoined(source: Parsed, target: Parsed, rest: Parsed) -> Parsed:
    if source is WHOLE:
        return rest
    row = Record({**rest, "from": source, "to": target})
    row.where = getattr(rest, "where", "")
    return row
