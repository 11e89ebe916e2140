"""Formulas in the papers' own symbols: p[i,j], p[i,j,k...], mu[i] and period[i].

Each state's exit weight is written as 1 minus its circuits, as the papers do, by putting 1 - (all its other arcs)
in place of its arc to the base.
"""

from collections.abc import Callable

import sympy

from rpgt.analysis.derivation.formulas.closed_forms import (
    BOTTOM,
    START,
    TOP,
    Algebra,
    View,
    from_the_start,
    long_run_quotient,
    quotient,
)
from rpgt.elimination.polynomials import tidy
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import TIME, reward
from rpgt.kernel.routes import routes, successors
from rpgt.kernel.symbols import mark


class Notation:
    """Makes the symbols, and remembers what each one stands for."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.meanings: dict[sympy.Symbol, tuple[bool, Callable[[Kernel], sympy.Expr]]] = {}
        self._worked: dict[tuple[sympy.Symbol, str], sympy.Expr] = {}

    def _mark(
        self,
        kind: str,
        chain: Chain,
        states: tuple[int | str, ...],
        meaning: Callable[[Kernel], sympy.Expr],
        cut: bool = False,
    ) -> sympy.Symbol:
        symbol = mark(kind, *(state if isinstance(state, str) else chain.name(state) for state in states))
        self.meanings[symbol] = (cut, meaning)
        return symbol

    def meaning(self, symbol: sympy.Symbol, terms: str) -> sympy.Expr:
        if (symbol, terms) not in self._worked:
            (absorbing, work), shape = self.meanings[symbol], sympy.sympify if terms == "floats" else tidy
            self._worked[symbol, terms] = self.algebra.worked(
                lambda kernel: shape(work(kernel)), View(terms, absorbing)
            )
        return self._worked[symbol, terms]

    def _is_cut_short(self, chain: Chain, state: int) -> bool:
        """Whether failure can end a period from this state that would otherwise go on."""
        return chain.absorbing and len(chain.region(state)) != len(self.algebra.chain().region(state))

    def p(self, chain: Chain, *route: int) -> sympy.Symbol:
        return self._mark("p", chain, route, lambda kernel: kernel.p(*route), len(route) > 2 and chain.absorbing)

    def mu(self, chain: Chain, state: int) -> sympy.Symbol:
        return self._mark("mu", chain, (state,), lambda kernel: kernel.mu(state))

    def period(self, chain: Chain, state: int) -> sympy.Symbol:
        if not any(chain.carried[chain.leaving[state]]):
            return self.mu(chain, state)
        cut = self._is_cut_short(chain, state)
        return self._mark("period" + "_f" * cut, chain, (state,), lambda kernel: kernel.period(state), cut)

    def row(self, chain: Chain, state: int) -> Row:
        """P[state, j] for each j: the sum of its routes, or one symbol where routes can loop."""
        found = routes(chain, state)
        if found is not None and not _enters_both_ways(chain, state):
            row: Row = {}
            for route in found:
                row[route[0]] = row.get(route[0], 0) + self.p(chain, state, *route)
            return row
        cut = self._is_cut_short(chain, state)
        return {
            j: self._mark("P" + "_f" * cut, chain, (state, j), lambda kernel, j=j: kernel.P(state, j), cut)  # type: ignore[misc]
            for j in successors(chain, state)
        }

    def earned(self, chain: Chain, measure: str, state: int, safe: bool = False) -> sympy.Expr:
        """What a period earns: in p and mu where they can say it, and as W[measure, state] where they cannot.

        If `safe`, it is never a difference of two of them.
        """
        earns, targets = reward(self.algebra.system, chain, measure), chain.diagram.targets
        region = chain.region(state)
        returns = any(chain.carried[arc] and targets[arc] == state for here in region for arc in chain.leaving[here])
        if earns.arcs is None:
            levels = {u: self.algebra.symbolic(level) for level, slots in earns.terms for u in set(slots) & set(region)}
            first, *later = (levels.get(u, sympy.Integer(0)) for u in region)
            if set(later) <= {first}:
                return first * self.period(chain, state)
            if len(set(later)) == 1 and not returns and not (safe and later[0] != 0):
                return (first - later[0]) * self.mu(chain, state) + later[0] * self.period(chain, state)
        else:
            counted = set(earns.arcs.tolist()).intersection(arc for here in region for arc in chain.leaving[here])
            ends = set(targets[list(counted)].tolist())
            if not counted or (not returns and counted == {a for a in chain.leaving[state] if targets[a] in ends}):
                return sympy.Add(*(self.p(chain, state, end) for end in ends))

        def meaning(kernel: Kernel) -> sympy.Expr:
            return self.algebra.earnings(kernel, measure)(state) / kernel.scale(state)

        return self._mark("W", chain, (measure, state), meaning)

    def _rows(self, kernel: Kernel, tour: EmbeddedChain, keeper: int) -> Rows:
        """A tour's rows, in which the arc to `keeper` is 1 minus the others."""
        rows = kernel.rows(tour, lambda state: self.row(kernel.chain, state))
        for state in tour.states:
            rows[state][keeper] = 1 - sympy.Add(*(weight for j, weight in rows[state].items() if j != keeper))
        return rows

    def mtsf(self) -> sympy.Expr:
        kernel = self.algebra.kernel(View(absorbing=True))
        chain = kernel.chain
        if chain.begins_stopped or not chain.failure_is_certain:
            return self.algebra.mtsf(kernel)
        tour = chain.first_passage_chain
        rows = self._rows(kernel, tour, kernel.ending(0))
        for state in tour.states:
            rows[state][TOP] = self.period(chain, state)
        rows[kernel.ending(0)][BOTTOM] = 1
        return quotient([(rows, tour.base)])

    def long_run(self, measure: str, tours: list[EmbeddedChain]) -> sympy.Expr:
        kernel = self.algebra.kernel(View())
        chain = kernel.chain

        def rows_of(tour: EmbeddedChain, rewarded: bool) -> Rows:
            if not rewarded:
                return kernel.rows(tour, lambda state: self.row(chain, state))
            if not chain.leaving[tour.base]:  # a dead end, whose mean sojourn is infinite
                return {tour.base: {TOP: self.algebra.earnings(kernel, measure)(tour.base), BOTTOM: 1}}
            rows = self._rows(kernel, tour, tour.base)
            for state, row in rows.items():
                row |= {TOP: self.earned(chain, measure, state), BOTTOM: self.period(chain, state)}
            return rows

        return long_run_quotient(kernel, rows_of, tours)

    def transform(self, measure: str) -> sympy.Expr:
        """A transform in q*[i,j], that of the density of the next regeneration, and Z*[i], that of what is earned."""
        chain = self.algebra.chain(absorbing=measure == "reliability")
        name = TIME if chain.absorbing else measure

        def row_of(state: int) -> Row:
            row: Row = {j: mark("q*", chain.name(state), chain.name(j)) for j in successors(chain, state)}
            earns = self.earned(chain, name, state) != 0
            return {**row, START: 1 - sympy.Add(*row.values()), TOP: mark("Z*", chain.name(state)) * int(earns)}

        return from_the_start(chain, self.algebra.start(chain), row_of)


def _enters_both_ways(chain: Chain, state: int) -> bool:
    """Whether parallel arcs lead to one state, some restarting the clock and some not, so that p cannot part them."""
    kinds = {(int(chain.diagram.targets[arc]), bool(chain.carried[arc])) for arc in chain.leaving[state]}
    return len(kinds) > len(dict(kinds))
