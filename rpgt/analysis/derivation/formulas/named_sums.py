"""RPGT's path formulas in SymPy, with the names L[1], L[2], ... for the circuit sums.

A *term* is a simple path or a circuit: the product of its transition probabilities, divided by 1 - L for each circuit
sum L that is attached to it. A V factor is a sum of paths, and a circuit sum is a sum of circuits. `path_formula`, in
the folder `graphical`, finds the terms. This file writes them in the symbols p[i,j], and numbers the sums. The
index of L is a serial number, and not a state.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import sympy

from rpgt.graphical.circuits import Path
from rpgt.graphical.path_formula import CircuitSum, Term
from rpgt.kernel.symbols import indexed_symbol

# Gives the symbol for the probability that a regeneration in one state is followed by a regeneration in another.
StepSymbol = Callable[[str, str], sympy.Symbol]


class WrittenTerm(NamedTuple):
    """A term in symbols. Unlike a SymPy product, it keeps its `probabilities` and `sums` in the order of its states."""

    states: Path
    probabilities: tuple[sympy.Symbol, ...]
    sums: tuple[sympy.Symbol, ...]

    @property
    def expression(self) -> sympy.Expr:
        """The term in SymPy."""
        return sympy.Mul(*self.probabilities, *(1 / (1 - circuit_sum) for circuit_sum in self.sums))


def total_of(terms: Iterable[WrittenTerm]) -> sympy.Expr:
    """Return the sum of some terms in SymPy."""
    return sympy.Add(*(term.expression for term in terms))


@dataclass
class NamedSum:
    """A circuit sum with its symbol. `states` grows by each state at which the sum is found to occur.

    Two states can share a sum. The circuit (0,2,0) at state 0 and the circuit (2,0,2) at state 2, for example, both
    give p[0,2]*p[2,0].
    """

    symbol: sympy.Symbol
    states: list[str]
    terms: Sequence[WrittenTerm]
    formula: sympy.Expr


class NamedSums:
    """The circuit sums of one derivation, numbered from 1 as they are first needed. Equal sums share one name.

    Each method takes `step_symbol`, because the steady state and the time to failure have different symbols for a step.
    A `CircuitSum` belongs to only one of these, and must always come with the same function.
    """

    def __init__(self) -> None:
        self._by_expression: dict[sympy.Expr, NamedSum] = {}
        self._symbols: dict[CircuitSum, sympy.Symbol] = {}

    @property
    def sums(self) -> list[NamedSum]:
        """The sums that have been named so far, each after those that it uses."""
        return list(self._by_expression.values())

    def written(self, terms: Iterable[Term], step_symbol: StepSymbol) -> list[WrittenTerm]:
        """Return some terms in symbols, and name the sums that they need."""
        return [
            WrittenTerm(
                term.states,
                tuple(step_symbol(source, target) for source, target in pairwise(term.states)),
                tuple(self.symbol(divisor, step_symbol) for divisor in term.divisors),
            )
            for term in terms
        ]

    def symbol(self, circuit_sum: CircuitSum, step_symbol: StepSymbol) -> sympy.Symbol:
        """Return the symbol of a sum. Its inner sums are named first, with a stack in place of a deep recursion."""
        pending = [circuit_sum]
        while pending:
            current = pending[-1]
            inner_sums = [divisor for term in current.circuits for divisor in term.divisors]
            unnamed = [inner for inner in inner_sums if inner not in self._symbols]
            if unnamed:
                pending += reversed(unnamed)  # so that the first of them is named first
                continue
            pending.pop()
            if current not in self._symbols:
                self._symbols[current] = self._name(current.state, self.written(current.circuits, step_symbol))
        return self._symbols[circuit_sum]

    def _name(self, state: str, terms: list[WrittenTerm]) -> sympy.Symbol:
        """Return the symbol of an equal sum if there is one, and otherwise a new symbol."""
        expression = total_of(terms)
        if expression not in self._by_expression:
            symbol = indexed_symbol("L", len(self._by_expression) + 1)
            self._by_expression[expression] = NamedSum(symbol, [], terms, expression)
        named = self._by_expression[expression]
        if state not in named.states:
            named.states.append(state)
        return named.symbol
