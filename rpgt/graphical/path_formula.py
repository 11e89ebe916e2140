"""RPGT's path formula for a V factor.

V(base, j) sums, over the simple paths from the base to j, the product of the path's probabilities divided by
1 - L for each later state of the path. L sums the circuits through that state that avoid the states before it,
and each of those is divided in the same way by the circuits that hang on it.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Path, PathSearch


class Term(NamedTuple):
    """A path or circuit, divided by 1 - (sum of the terms) for each group of terms in `loops`."""

    states: Path
    loops: tuple[tuple["Term", ...], ...]


def path_terms(search: PathSearch, base: str, state: str, most: int = limits.LISTED) -> list[Term]:
    """The terms of V(base, state). V(base, base) is the path that stays put, whose value is 1."""
    size = 0

    def term(states: Path, open_part: Path, avoided: frozenset[str], depth: int) -> Term:
        nonlocal size
        size += 1
        if size > most or depth > 100:
            raise LimitError(f"the path formula for V[{state}] is too long to write out; its closed form still works")
        loops = tuple(
            tuple(term(c.states, c.states[:-1], avoided.union(open_part[:index]), depth + 1) for c in group)
            for index, group in enumerate(search.hanging(open_part, avoided), 1)
            if group
        )
        return Term(states, loops)

    paths = [(base,)] if state == base else search.paths(base, state)
    return [term(path, path, frozenset(), 0) for path in paths]


def value(terms: list[Term] | tuple[Term, ...], probability: Callable[[str, str], Any]) -> Any:
    """The sum of the terms, in whatever kind of number `probability` gives."""
    total = 0
    for term in terms:
        product = math.prod(probability(i, j) for i, j in pairwise(term.states))
        for group in term.loops:
            product = product / (1 - value(group, probability))
        total += product
    return total


def path_text(path: Path) -> str:
    return f"({','.join(map(str, path))})"


def as_written(terms: list[Term] | tuple[Term, ...], joiner: str = " + ") -> str:
    """The terms as the papers write them: (0,1)/{1−(1,4,1)}."""

    def written(term: Term) -> str:
        divisors = "".join(f"{{1−{as_written(group, '−')}}}" for group in term.loops)
        path = path_text(term.states) if len(term.states) > 1 else "1"
        return path + ("" if not divisors else f"/{divisors}" if len(term.loops) == 1 else f"/[{divisors}]")

    return joiner.join(map(written, terms)) or "0"
