"""The names of a model's parameters, clocks and measures.

A name has several spellings: α₁, α1 and alpha1 are one name. Results use the spelling under which it was declared.
"""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rpgt.documents.greek import GREEK
from rpgt.errors import RPGTError, quoted, shown, unknown
from rpgt.model.expressions.expression import FUNCTIONS, NAME, Expr, parse
from rpgt.model.expressions.time_units import UNIT_WORDS, constants

# The measures that every solution has. `mtsf` is the mean time to system failure, `busy` is the fraction of time that
# the repairer is busy, and `visits` is how often the repairer is called.
BUILT_IN = ("mtsf", "availability", "unavailability", "busy", "visits")
# The measures that are computed only when asked for; `mut` and `mdt` are the mean up and down times, and `vtsf` is the
# variance of the time to system failure. A model may declare these names, and then its meaning holds.
STEADY_STATE_ON_REQUEST = ("failure_frequency", "mtbf", "mut", "mdt")
ON_REQUEST = (*STEADY_STATE_ON_REQUEST, "vtsf")
# The symbols that papers use for built-in measures. These too give way to a model that declares them.
PAPER_SYMBOLS = {"T0": "mtsf", "A0": "availability", "B0": "busy", "V0": "visits"}
# The measures that exist only as functions of time.
TRANSIENT_ONLY = ("reliability", "unreliability")
# The names that a model cannot declare. "t" is the time.
RESERVED = frozenset({*FUNCTIONS, *BUILT_IN, "t", *TRANSIENT_ONLY})
# NAME_total is the cumulative value of the measure NAME, so names with this ending are reserved too.
CUMULATIVE_SUFFIX = "_total"
# What the formula of a measure in time can be written in.
TERMS_IN_TIME = ("numbers", "parameters")

# What to ask for in place of some names that other tools and papers use.
_OTHER_NAMES = {
    "mttf": "the mean time to failure is called mtsf here, for the mean time to system failure",
    "mttr": "the mean time for which the system stays failed is called mdt here, for the mean down time",
}

# A longer word is not tried as a product of names, because the search takes quadratic time and only improves a message.
_LONGEST_PRODUCT = 60


@lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """Return the form that all spellings of a name share: subscripts become digits, and Greek letters their names."""
    return "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", name))


class _Declaration(NamedTuple):
    spelling: str
    kind: str


class Namespace:
    """The declared names, which can be looked up under any spelling.

    Each name has a kind, such as "parameter", "clock" or "measure". The constructor takes the names of each kind as a
    keyword argument, as in ``Namespace("hours", parameter=["a", "b"], clock=["g"])``. With a `time_unit`, words such
    as `days` are constants in expressions.
    """

    def __init__(self, time_unit: str = "", **names_by_kind: Iterable[str]) -> None:
        self.time_unit = time_unit
        self._declarations: dict[str, _Declaration] = {}  # by canonical name
        for kind, names in names_by_kind.items():
            for name in names:
                self._declarations[canonical(name)] = _Declaration(name, kind)

    def declare(self, name: str, kind: str) -> None:
        """Add a name, which must be well formed, not reserved, and new."""
        key = canonical(name)
        if not re.fullmatch(NAME, name):
            raise RPGTError(f"{quoted(name)} cannot be a name; start with a letter, then use letters, digits and _")
        if key in RESERVED or key.endswith(CUMULATIVE_SUFFIX):
            raise RPGTError(f"the name {name!r} is reserved; choose another")
        if key in self._declarations:
            earlier = self._declarations[key]
            raise RPGTError(f"{name!r} is the same name as the {earlier.kind} {earlier.spelling!r}; declare it once")
        self._declarations[key] = _Declaration(name, kind)

    def kind(self, name: str) -> str | None:
        """Return the kind of a name, or None if it is not declared."""
        declaration = self._declarations.get(canonical(name))
        return declaration.kind if declaration else None

    def find(self, name: object, *kinds: str) -> str:
        """Return the declared spelling of a name. Raise an error unless it is of one of these kinds."""
        word = shown(name).strip()
        declaration = self._declarations.get(canonical(word))
        if declaration is None:
            if "measure" in kinds and self._is_standard_measure(word.lower()):
                return word.lower()  # the standard measures may be written in any letter case, as in MTSF
            if "measure" in kinds and canonical(word) in PAPER_SYMBOLS:
                return PAPER_SYMBOLS[canonical(word)]
            raise RPGTError(self._unknown_name_message(word, kinds))
        if declaration.kind not in kinds:
            raise RPGTError(f"{word!r} is a {declaration.kind}, but a {' or '.join(kinds)} is needed here")
        return declaration.spelling

    def meaning(self, name: str, *kinds: str) -> str | Fraction:
        """Return what a name means in an expression: its declared spelling, or the value of a unit of time.

        A declared name comes before a unit. Among the kinds, "t" allows the time t, which is never declared.
        """
        if name == "t" and "t" in kinds:
            return name
        unit_values = constants(self.time_unit)
        if name in unit_values and not self.kind(name):
            return unit_values[name]
        declared_kinds = [kind for kind in kinds if kind != "t"]
        return self.find(name, *declared_kinds)

    def parse(self, text: str, *kinds: str) -> Expr:
        """Parse an expression, in which only names of these kinds and units of time may appear."""
        # After a number, a declared name that is also a unit is refused: "6 h" could be six hours or six times h.
        shadowed_units = [word for word in constants(self.time_unit) if self.kind(word)]
        return parse(text, lambda name: self.meaning(name, *kinds), shadowed_units=shadowed_units)

    def _is_standard_measure(self, word: str) -> bool:
        return word in BUILT_IN or (word in ON_REQUEST and not self.kind(word))

    def _unknown_name_message(self, word: str, kinds: tuple[str, ...]) -> str:
        """Return the message for a name that is not declared, with a guess at what the user meant."""
        if "measure" in kinds and word.lower() in TRANSIENT_ONLY:
            return f"{word} depends on the time, so it needs transient, or simulate with times"
        if "measure" in kinds and word.lower() in _OTHER_NAMES:
            return f"unknown measure {word!r}; {_OTHER_NAMES[word.lower()]}"

        wanted = " or ".join(kinds)
        candidates = {key: known.spelling for key, known in self._declarations.items() if known.kind in kinds}
        is_in_expression = "parameter" in kinds and "clock" not in kinds  # a clock never appears in an expression
        if is_in_expression:
            if word in UNIT_WORDS and not self.time_unit:
                return f"unknown {wanted} {word!r}; for a unit of time, give the model a `time_unit`, such as hours"
            factors = as_product(canonical(word), candidates)
            if factors:
                return f"unknown {wanted} {word!r}; if it is a product, write {'*'.join(factors)}"
        return unknown(wanted, word, candidates.values())


def as_product(word: str, names: dict[str, str]) -> list[str] | None:
    """Return the declared names that spell a word when run together, such as a and b for "ab", or else None.

    `names` maps each canonical name to its declared spelling.
    """
    factors_of_prefix: dict[int, list[str]] = {0: []}  # by length, for each prefix of the word that is a product
    for end in range(1, min(len(word), _LONGEST_PRODUCT) + 1):
        for start in list(factors_of_prefix):
            last_factor = word[start:end]
            if last_factor in names:
                factors_of_prefix[end] = [*factors_of_prefix[start], names[last_factor]]
    return factors_of_prefix.get(len(word))
