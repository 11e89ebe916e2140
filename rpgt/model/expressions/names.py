"""Names of parameters, clocks and measures. α₁, α1 and alpha1 are one name."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from rpgt.documents.greek import GREEK
from rpgt.errors import RPGTError, quoted, shown, unknown
from rpgt.model.expressions.expression import FUNCTIONS, NAME, Expr, parse
from rpgt.model.expressions.time_units import UNIT_WORDS, constants

BUILT_IN = ("mtsf", "availability", "unavailability", "busy", "visits")
ON_REQUEST = ("failure_frequency", "mtbf", "mut", "mdt")  # these give way to the user's own names
TRANSIENT_ONLY = ("reliability", "unreliability")
RESERVED = frozenset({*FUNCTIONS, *BUILT_IN, "t", *TRANSIENT_ONLY})


@lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """The one form that all spellings of a name share."""
    return "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", name))


class Namespace:
    """Declared names, each with its kind, found again under any spelling."""

    def __init__(self, time_unit: str = "", **kinds: Iterable[str]) -> None:
        self.time_unit = time_unit
        self._entries = {canonical(name): (name, kind) for kind, names in kinds.items() for name in names}

    def declare(self, name: str, kind: str) -> None:
        key = canonical(name)
        if not re.fullmatch(NAME, name):
            raise RPGTError(f"{quoted(name)} cannot be a name; start with a letter, then use letters, digits and _")
        if key in RESERVED or key.endswith("_total"):
            raise RPGTError(f"the name {name!r} is reserved; choose another")
        if key in self._entries:
            other, other_kind = self._entries[key]
            raise RPGTError(f"{name!r} is the same name as the {other_kind} {other!r}; declare it once")
        self._entries[key] = (name, kind)

    def kind(self, name: str) -> str | None:
        return self._entries.get(canonical(name), ("", None))[1]

    def meaning(self, name: str, *kinds: str) -> str | Fraction:
        """As `find`, but a unit of time that is not also a declared name is its value. The kind "t" admits t."""
        if name == "t" and "t" in kinds:
            return name
        units = constants(self.time_unit)
        return (
            units[name]
            if name in units and not self.kind(name)
            else self.find(name, *(own for own in kinds if own != "t"))
        )

    def parse(self, text: str, *kinds: str) -> Expr:
        doubtful = [word for word in constants(self.time_unit) if self.kind(word)]
        return parse(text, lambda name: self.meaning(name, *kinds), doubtful=doubtful)

    def find(self, name: object, *kinds: str) -> str:
        """The declared spelling of a name, which must be of one of these kinds."""
        name, wanted = shown(name).strip(), " or ".join(kinds)
        declared, kind = self._entries.get(canonical(name), ("", None))
        if (
            not kind
            and "measure" in kinds
            and name.lower() in (*BUILT_IN, *(word for word in ON_REQUEST if not self.kind(word)))
        ):
            return name.lower()  # MTSF
        if kind in kinds:
            return declared
        if kind:
            raise RPGTError(f"{name!r} is a {kind}, but a {wanted} is needed here")
        if "measure" in kinds and name.lower() in TRANSIENT_ONLY:
            raise RPGTError(f"{name} depends on the time, so it needs transient, or simulate with times")
        if name in UNIT_WORDS and not self.time_unit and "clock" not in kinds and "parameter" in kinds:
            raise RPGTError(
                f"unknown {wanted} {name!r}; for a unit of time, give the model a `time_unit`, such as hours"
            )
        usable = {key: entry[0] for key, entry in self._entries.items() if entry[1] in kinds}
        if "parameter" in kinds and "clock" not in kinds and (factors := as_product(canonical(name), usable)):
            raise RPGTError(f"unknown {wanted} {name!r}; if it is a product, write {'*'.join(factors)}")
        raise RPGTError(unknown(wanted, name, usable.values()))


def as_product(word: str, names: dict[str, str]) -> list[str] | None:
    """The declared names that spell this word when run together, if there are any."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, min(len(word), 60) + 1):
        for start in list(splits):
            if word[start:end] in names:
                splits[end] = [*splits[start], names[word[start:end]]]
    return splits.get(len(word))
