"""The variance of the time to system failure (the VTSF) as a formula.

Let L be the length of a regeneration cycle from state j, which a failure also ends. Let T[j] be the mean time to
failure from a regeneration in j, and S[j] its second moment. The time to failure is L plus the time from the next
regeneration, so with the transition probabilities P,

    T[j] = E[L] + Σ P[j,k] T[k],
    S[j] = E[L²] + 2 Σ m[j,k] T[k] + Σ P[j,k] S[k],    where m[j,k] = E[L; the next regeneration is in k].

So S is a mean total until failure, as T is, with the *square reward* E[L²] + 2 Σ m[j,k] T[k] in place of E[L]. The VTSF
is S - T² for the initial state.

In a state without clocks, L does not depend on where the cycle leads, and is exponential or geometric. The square
reward is then 2 E[L] T[j], or in discrete time E[L] (2 T[j] - 1).
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas.closed_forms import trivial_mtsf
from rpgt.analysis.derivation.formulas.in_probabilities import rows_that_sum_to_one
from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, SymbolicModel
from rpgt.elimination.polynomials import Field, Ratio, too_large
from rpgt.elimination.remaining import remaining_totals
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import Chain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.routes import successors
from rpgt.number import Operand


class CycleMoments(NamedTuple):
    """The moments of the cycles until failure, by state. Only the states with clocks have the last two."""

    is_discrete: bool
    lengths: Row  # E[L], on the scale of the state's row
    squares: Row  # E[L²]
    contributions: Rows  # m[j,k], for each k that is not a failed state

    def square_rewards(
        self, times: Mapping[int, Operand], convert: Callable[[sympy.Expr], Operand] = sympy.sympify
    ) -> dict[int, Operand]:
        """Return the square rewards, given the T. `convert` turns a formula into the kind of number that the T are."""
        rewards = {}
        for state, length in self.lengths.items():
            if state in self.squares:
                products = (convert(2 * m) * times[target] for target, m in self.contributions[state].items())
                rewards[state] = sum(products, start=convert(self.squares[state]))
            elif self.is_discrete:
                rewards[state] = convert(length) * (convert(2) * times[state] + convert(-1))
            else:
                rewards[state] = convert(2 * length) * times[state]
        return rewards

    def formulas_with_clocks(self) -> list[sympy.Expr]:
        """Return every E[L²] and m[j,k]."""
        return [*self.squares.values(), *(m for row in self.contributions.values() for m in row.values())]


def _with_clocks(chain: Chain, states: Iterable[int]) -> list[int]:
    """Return those of the states in which a clock runs."""
    return [state for state in states if state in chain.diagram.running_clocks]


def moments_in_kernel(model: SymbolicModel, kernel: SymbolicKernel) -> CycleMoments:
    """Return the moments in the terms of an absorbing kernel."""
    chain = kernel.chain
    weighted = model.weighted(kernel)
    states = chain.first_passage_chain.states
    moments = CycleMoments(model.is_discrete, {state: kernel.cycle_time(state) for state in states}, {}, {})
    for state in _with_clocks(chain, states):
        moments.squares[state] = 2 * weighted.cycle_time(state)
        row = weighted.embedded_row(state)
        moments.contributions[state] = {target: m for target, m in row.items() if not chain.stopped[target]}
    return moments


def moments_in_symbols(symbols: ProbabilitySymbols, chain: Chain) -> CycleMoments:
    """Return the moments of an absorbing chain as the symbols mu or period, period2_f and m_f."""
    states = chain.first_passage_chain.states
    lengths = {state: symbols.cycle_length(chain, state) for state in states}
    moments = CycleMoments(symbols.model.is_discrete, lengths, {}, {})
    for state in _with_clocks(chain, states):
        moments.squares[state] = symbols.cycle_square(chain, state)
        targets = [target for target in successors(chain, state) if not chain.stopped[target]]
        moments.contributions[state] = {target: symbols.contribution(chain, state, target) for target in targets}
    return moments


def closed_form(model: SymbolicModel, kernel: SymbolicKernel) -> sympy.Expr:
    """Return the VTSF as one fraction, in the terms of an absorbing kernel."""
    trivial = trivial_mtsf(kernel.chain)  # if the MTSF is 0 or infinite, so is the VTSF
    if trivial is not None:
        return trivial
    rows = kernel.embedded_rows(kernel.chain.first_passage_chain)
    return _as_one_fraction(rows, moments_in_kernel(model, kernel), model.initial_probabilities(kernel.chain))


def in_probabilities(symbols: ProbabilitySymbols) -> sympy.Expr:
    """Return the VTSF as one fraction in the papers' symbols."""
    kernel = symbols.model.kernel(KernelVariant(absorbing=True))
    chain = kernel.chain
    trivial = trivial_mtsf(chain)
    if trivial is not None:
        return trivial
    rows = rows_that_sum_to_one(symbols, kernel, chain.first_passage_chain, replaced_target=kernel.ending_node(0))
    return _as_one_fraction(rows, moments_in_symbols(symbols, chain), symbols.model.initial_probabilities(chain))


def _as_one_fraction(rows: Rows, moments: CycleMoments, initial_probabilities: Row) -> sympy.Expr:
    """Return S - T², where each is the mean over the initial states that are not failed."""
    states = list(moments.lengths)
    if len(states) > limits.FORMULA_STATES:
        raise too_large()
    weights = [weight for state in states for weight in rows[state].values()]
    entries = [*weights, *moments.lengths.values(), *moments.formulas_with_clocks(), *initial_probabilities.values()]
    field = Field(map(sympy.sympify, entries))

    def ratio(formula: sympy.Expr) -> Ratio:
        return field.ratio(sympy.sympify(formula))

    def from_the_start(totals: Mapping[int, Ratio]) -> Ratio:
        return sum((ratio(share) * totals[state] for state, share in initial_probabilities.items()), start=ratio(0))

    ratio_rows = {state: {target: ratio(weight) for target, weight in rows[state].items()} for state in states}
    times = remaining_totals(ratio_rows, {state: ratio(length) for state, length in moments.lengths.items()})
    second_moments = remaining_totals(ratio_rows, moments.square_rewards(times, ratio))
    return field.expression(from_the_start(second_moments) + ratio(-1) * from_the_start(times) ** 2)
