"""Closed forms in the parameters or in transforms, by elimination on polynomials. No path is listed here."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import networkx as nx
import numpy as np
import sympy

from rpgt import limits
from rpgt.analysis.method import Question, choose_method, require_regeneration
from rpgt.analysis.preparation import prepared_for_formulas
from rpgt.elimination.polynomials import Field, Ratio, tidy, too_large
from rpgt.elimination.states import Row, Rows
from rpgt.errors import listed, warn
from rpgt.kernel.chain import Chain, EmbeddedChain, chain_of, outcomes, possible_transitions
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.rewards import TIME, reward
from rpgt.kernel.stable import StableKernel
from rpgt.kernel.symbols import Symbolic, at_values, in_base_parameters, variable
from rpgt.kernel.transforms import SymbolicDistribution
from rpgt.model.system import System

TOP, BOTTOM, START = -1, -2, -3  # keys of a row that are not states
Pair = tuple[sympy.Expr, sympy.Expr]
_MOST_PAIRS = 6


@dataclasses.dataclass(frozen=True)
class View:
    """Which symbolic kernel is meant. `merged` has the pairs of exit rates that are taken as one."""

    terms: str = "parameters"
    absorbing: bool = False
    merged: frozenset[Pair] = frozenset()
    discount: sympy.Expr = 0
    split_by_age: bool = False


def quotient(toured: list[tuple[Rows, int]], chances: tuple[Rows, int, list[int]] | None = None) -> sympy.Expr:
    """Gathered TOP over gathered BOTTOM, for the (rows, base) of a tour.

    With several tours, `chances` is the (rows, base, rewards) that weight them.
    """
    systems = [*toured, *([chances[:2]] if chances else [])]
    field = Field(
        sympy.sympify(value, strict=True) for rows, _ in systems for row in rows.values() for value in row.values()
    )
    zero = field.ratio(sympy.Integer(0))

    def gathered(rows: Rows, base: int) -> dict[int, Ratio]:
        if len(rows) > limits.FORMULA_STATES:
            raise too_large()
        ratios = {i: {k: field.ratio(sympy.sympify(v, strict=True)) for k, v in row.items()} for i, row in rows.items()}
        return field.gathered(ratios, base)

    totals = [gathered(*system) for system in systems]
    results = [total.get(TOP, zero) / total[BOTTOM] for total in totals[: len(toured)]]
    if chances is None:
        return field.expression(results[0])
    weights = [totals[-1][key] for key in chances[2]]
    return field.expression(sum((w * r for w, r in zip(weights, results)), zero) / sum(weights, zero))


def long_run_quotient(
    kernel: Kernel, rows_of: Callable[[EmbeddedChain, bool], Rows], tours: list[EmbeddedChain]
) -> sympy.Expr:
    """A long-run measure over all the closed classes. `rows_of(tour, rewarded)` gives a tour's rows."""
    toured = [(rows_of(tour, True), tour.base) for tour in tours]
    if len(tours) == 1:
        return quotient(toured)
    opening, keys = (
        rows_of(kernel.chain.first_passage_chain, False),
        [START - 1 - number for number in range(len(tours))],
    )
    for number, key in enumerate(keys):
        opening[kernel.ending(number)][key] = 1
    return quotient(toured, (opening, kernel.chain.first_passage_chain.base, keys))


def _is_whole(some: tuple[Pair, ...], pairs: list[Pair]) -> bool:
    """Whether these equalities imply none of the other ones."""
    graph = nx.Graph(some)
    return not any(a in graph and b in graph and nx.has_path(graph, a, b) for a, b in pairs if (a, b) not in some)


class Algebra:
    """A model's diagram as formulas see it, with its symbolic kernels."""

    def __init__(self, system: System, keep_derived: bool = False) -> None:
        self.keep_derived = keep_derived
        self.method = choose_method(system, Question.FORMULAS)
        self.values = values = system.values
        self.system, self.stages = prepared_for_formulas(system)
        shapes = [form[0] for clock in self.stages if (form := self.system.clocks[clock].gamma_form)]
        self.fixed = {name for shape in shapes for name in values.sources(shape)}
        self.given = variable("x", self.system.parameters)
        self._kernels: dict[View, SymbolicKernel] = {}
        self.coincidences: list[Pair] = []

    @cached_property
    def symbolic(self) -> Symbolic:
        if self.fixed:
            warn(f"the formulas hold for the present value of {listed(sorted(self.fixed))}, which sets the stages")
        return Symbolic() if self.keep_derived else in_base_parameters(self.values, self.fixed)

    @cached_property
    def arcs(self) -> np.ndarray:
        """The arcs that formulas keep: all but those that are zero now and would change how the process ends."""
        diagram = self.system.diagram
        kept = possible_transitions(self.system, self.values)
        absent = [arc for arc in np.flatnonzero(~kept) if tidy(self.symbolic(diagram.transitions[arc].weight)) != 0]
        now, dropped, pending = absent and outcomes(diagram, kept), [], [absent] if absent else []
        while pending:
            trial = kept.copy()
            trial[some := pending.pop()] = True
            if outcomes(diagram, trial) == now:
                kept = trial
            elif len(some) > 1:
                pending += [some[len(some) // 2 :], some[: len(some) // 2]]
            else:
                dropped.append(diagram.transitions[some[0]])
        if never := [name for name, chance in diagram.mixture if chance.names and self.values.get(chance) == 0]:
            warn(f"the formulas leave out a start in {listed(never)}, whose chance is zero at the present values")
        if dropped:
            names = listed(f"{arc.source} -> {arc.target} ({arc.clock or arc.weight})" for arc in dropped)
            warn(
                f"the formulas leave out {names}: it cannot happen at the present values, and would change which "
                "states recur or whether failure is certain; give it a value above zero to have it in"
            )
        return kept

    def chain(self, absorbing: bool = False) -> Chain:
        require_regeneration(self.method)
        return chain_of(self.system, self.arcs, absorbing)

    def kernel(self, view: View) -> SymbolicKernel:
        if view not in self._kernels:
            given = self.given if view.terms == "conditional" else None
            laws = {
                clock: SymbolicDistribution(
                    clock,
                    law,
                    self.symbolic,
                    unspecified=view.terms == "transforms",
                    given=given,
                    steps=self.system.time == "discrete",
                    in_floats=view.terms == "floats",
                )
                for clock, law in self.system.clocks.items()
            }

            same = partial(self._spelling, view.merged)
            kind = StableKernel if view.terms == "floats" else SymbolicKernel
            self._kernels[view] = kind(
                self.chain(view.absorbing), self.symbolic, laws.__getitem__, same, view.discount, view.split_by_age
            )
        return self._kernels[view]

    def _spelling(self, merged: frozenset[Pair], rate: sympy.Expr, seen: list[sympy.Expr]) -> sympy.Expr:
        """The first exit rate of a course that is taken as one with this. Those of equal value are noted."""

        def value(expression: sympy.Expr) -> sympy.Expr:
            found = at_values(expression, self.values.named)
            return found if found.is_Rational else sympy.N(found, 30)

        seen += [rate] * (rate not in seen)
        for other in seen[: seen.index(rate)]:
            if value(other) == value(rate):
                pair = (other, rate) if (other, rate) in self.coincidences else (rate, other)
                self.coincidences += [pair] * (pair not in self.coincidences)
                if pair in merged:
                    return other
        return rate

    def worked(self, work: Callable[[SymbolicKernel], sympy.Expr], view: View) -> sympy.Expr:
        """A formula that still holds when exit rates, different as symbols, are equal at the model's values.

        It has a case for each set of those coincidences, since other values may keep some of them and not the rest.
        """

        def case(pairs: Iterable[Pair]) -> sympy.Expr:
            return sympy.sympify(work(self.kernel(dataclasses.replace(view, merged=frozenset(pairs)))), strict=True)

        general = case(())
        if not self.coincidences:
            return general
        bases = (power.base for power in general.atoms(sympy.Pow) if power.exp.is_negative)
        if not any(tidy(at_values(base, self.values.named)) == 0 for base in bases):
            return general
        pairs = [pair for pair in list(self.coincidences) if case([pair]) != general]
        sizes = range(len(pairs), 0, -1) if len(pairs) <= _MOST_PAIRS else [len(pairs)]
        chosen = [some for size in sizes for some in itertools.combinations(pairs, size) if _is_whole(some, pairs)]
        cases = [(case(some), sympy.And(*(sympy.Eq(*pair) for pair in some))) for some in chosen]
        return sympy.Piecewise(*cases, (general, True))

    def start(self, chain: Chain) -> Row:
        """The chance of beginning in each state that is not stopped."""
        return {
            state: chance
            for state, chance in self.kernel(View(absorbing=chain.absorbing)).start().items()
            if not chain.stopped[state]
        }

    def earnings(self, kernel: Kernel, measure: str) -> Callable[[int], sympy.Expr]:
        """What a period from a state earns of a tallied measure, on the scale of its row."""
        rates = reward(self.system, kernel.chain, measure).by_slot(kernel.value)
        return lambda state: sympy.Add(*(rates[s] * amount for s, amount in kernel.held(state).items() if s in rates))

    def mtsf(self, kernel: Kernel) -> sympy.Expr:
        chain = kernel.chain
        if chain.begins_stopped or not chain.failure_is_certain:
            return sympy.Integer(0) if chain.failure_is_certain else sympy.oo
        rows = kernel.rows(chain.first_passage_chain)
        for state in chain.first_passage_chain.states:
            rows[state][TOP] = kernel.time(state)
        rows[kernel.ending(0)][BOTTOM] = 1
        return quotient([(rows, chain.first_passage_chain.base)])

    def long_run(self, kernel: Kernel, measure: str) -> sympy.Expr:
        earned = self.earnings(kernel, measure)

        def rows_of(tour: EmbeddedChain, rewarded: bool) -> Rows:
            rows = kernel.rows(tour)
            for state in tour.states if rewarded else ():
                rows[state] |= {TOP: earned(state), BOTTOM: kernel.time(state)}
            return rows

        return long_run_quotient(kernel, rows_of, kernel.chain.recurrent_chains)

    def visits(self, kernel: Kernel, tour: EmbeddedChain, state: int) -> sympy.Expr:
        """V(base, state)."""
        if state == tour.base or state not in tour.states:
            return sympy.Integer(state == tour.base)
        rows = kernel.rows(tour)
        rows[state][TOP], rows[tour.base][BOTTOM] = kernel.scale(state), kernel.scale(tour.base)
        return quotient([(rows, tour.base)])

    def transform(self, kernel: SymbolicKernel, measure: str) -> sympy.Expr:
        """The Laplace transform, at the kernel's discount, of reliability (in an absorbing chain) or of a tally."""
        earned = self.earnings(kernel, TIME if measure == "reliability" else measure)
        return from_the_start(
            kernel.chain,
            self.start(kernel.chain),
            lambda i: {**kernel.row(i), START: kernel.discount * kernel.time(i), TOP: earned(i)},
        )


def from_the_start(chain: Chain, start: Row, row_of: Callable[[int], Row]) -> sympy.Expr:
    """The TOP that is gathered from the initial state until an arc leads to START or to a stopped state."""
    if chain.begins_stopped:
        return sympy.Integer(0)
    rows: Rows = {START: {**start, BOTTOM: 1}}
    for state in np.flatnonzero(chain.regenerative).tolist():
        rows[state] = row = row_of(state)
        for target in [target for target in row if target >= 0 and chain.stopped[target]]:
            row[START] += row.pop(target)
    return quotient([(rows, START)])
