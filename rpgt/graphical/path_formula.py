"""RPGT's path formula for a V factor.

The V factor V(base, j) is the mean number of visits to state j between two visits to the base state. It is a sum over
the simple paths from the base to j:

    V(base, j) = Σ (product of the path's transition probabilities) / Π (1 - L(k))

The product Π runs over the states k of the path after the first. L(k) sums the circuits that *hang on* the path at k:
those through k that avoid the states before it. So 1/(1 - L(k)) is the geometric series of the returns to k. Each
circuit in L(k) is a term of the same form, divided in turn by the circuits that hang on it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.graphical.circuits import Path, PathSearch

# The functions here call themselves for each level of nesting, so this keeps them within Python's recursion limit.
_DEEPEST_NESTING = 100


class Term(NamedTuple):
    """A path or a circuit, with its divisors.

    `circuit_sums` has an entry for each of its states at which circuits hang: the terms whose sum is L(k).
    """

    states: Path
    circuit_sums: tuple[tuple["Term", ...], ...]


def path_terms(search: PathSearch, base: str, state: str, most: int = limits.LISTED) -> list[Term]:
    """Return the terms of V(base, state), or raise `LimitError` if they have more than `most` paths and circuits.

    V(base, base) has one term, the path without an arc, whose value is 1.
    """
    term_count = 0

    def term_of(states: Path, avoided: frozenset[str], depth: int) -> Term:
        """Return the term of a path (at depth 0), or of a circuit that had to avoid some states."""
        nonlocal term_count
        term_count += 1
        if term_count > most or depth > _DEEPEST_NESTING:
            raise LimitError(f"the path formula for V[{state}] is too long to write out; its closed form still works")

        path = states if depth == 0 else states[:-1]  # the last state of a circuit repeats its first
        circuit_sums = []
        for position, circuits in enumerate(search.hanging_by_state(path, avoided), start=1):
            if circuits:
                avoided_here = avoided.union(path[:position])
                circuit_sums.append(tuple(term_of(circuit.states, avoided_here, depth + 1) for circuit in circuits))
        return Term(states, tuple(circuit_sums))

    paths = [(base,)] if state == base else search.paths(base, state)
    return [term_of(path, frozenset(), depth=0) for path in paths]


def sum_of_terms(terms: Sequence[Term], probability: Callable[[str, str], Any]) -> Any:
    """Return the value of the terms, in whatever kind of number `probability(i, j)` gives for the arc from i to j."""
    total = 0
    for term in terms:
        product = math.prod(probability(i, j) for i, j in pairwise(term.states))
        for circuits in term.circuit_sums:
            product = product / (1 - sum_of_terms(circuits, probability))
        total += product
    return total


def path_text(path: Path) -> str:
    """Return a path as the papers write it, such as (0,1,2)."""
    return f"({','.join(map(str, path))})"


def as_written(terms: Sequence[Term]) -> str:
    """Return the sum of the terms as the papers write it, such as (0,1)/{1−(1,4,1)}."""
    if not terms:
        return "0"
    return " + ".join(map(_term_text, terms))


def _term_text(term: Term) -> str:
    numerator = path_text(term.states) if len(term.states) > 1 else "1"
    divisors = ["{1−" + "−".join(map(_term_text, circuits)) + "}" for circuits in term.circuit_sums]
    if not divisors:
        return numerator
    if len(divisors) == 1:
        return f"{numerator}/{divisors[0]}"
    return f"{numerator}/[{''.join(divisors)}]"
