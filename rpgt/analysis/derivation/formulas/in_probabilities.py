"""The measures as single fractions in the papers' symbols: transition probabilities p and mean times mu and period.

Each regenerative state has a *row* with the probability of a next regeneration in each state, and with two rewards for
the regeneration cycle from it, under the keys NUMERATOR and DENOMINATOR. A measure is the ratio of their totals between
two visits to the base state, which `reward_ratios` finds by state elimination. An *embedded chain* is a set of
regenerative states with a base state among them.

The elimination does not know that the symbols of a row sum to 1, and would give denominators that are sums over the
ways out. The papers write 1 minus the circuits instead, as in 1 - p[0,1]*p[1,0]. To get that form, one probability of
each row is replaced by 1 minus the others.
"""

from functools import partial

import sympy

from rpgt.analysis.derivation.formulas.closed_forms import trivial_mtsf
from rpgt.analysis.derivation.formulas.probability_symbols import ProbabilitySymbols
from rpgt.analysis.derivation.formulas.reward_ratios import (
    DENOMINATOR,
    NUMERATOR,
    START,
    reward_ratio,
    steady_state_ratio,
    total_until_stopped,
)
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import TIME
from rpgt.kernel.routes import successors


def mtsf(symbols: ProbabilitySymbols) -> sympy.Expr:
    """Return the mean time to system failure.

    In the first-passage chain, all the failed states are one node, which leads back to the beginning. The MTSF is the
    time that passes for each visit to that node.
    """
    kernel = symbols.model.kernel(KernelVariant(absorbing=True))
    chain = kernel.chain
    trivial = trivial_mtsf(chain)
    if trivial is not None:
        return trivial
    first_passage = chain.first_passage_chain
    failure = kernel.ending_node(0)  # the node of the failed states
    rows = rows_that_sum_to_one(symbols, kernel, first_passage, replaced_target=failure)
    for state in first_passage.states:
        rows[state][NUMERATOR] = symbols.cycle_length(chain, state)
    rows[failure][DENOMINATOR] = 1
    return reward_ratio(rows, first_passage.base)


def steady_state_measure(
    symbols: ProbabilitySymbols, measure: str, recurrent_chains: list[EmbeddedChain]
) -> sympy.Expr:
    """Return a steady-state measure. `recurrent_chains` has the embedded chain of each closed class."""
    kernel = symbols.model.kernel(KernelVariant())
    chain = kernel.chain

    def rows_with_rewards(embedded: EmbeddedChain) -> Rows:
        base = embedded.base
        if not chain.leaving[base]:
            # The process stays here for good, so mu is infinite. The measure is this state's reward per unit of time.
            reward_rate = symbols.model.cycle_reward(kernel, measure)(base)
            return {base: {NUMERATOR: reward_rate, DENOMINATOR: 1}}
        rows = rows_that_sum_to_one(symbols, kernel, embedded, replaced_target=base)
        for state, row in rows.items():
            row[NUMERATOR] = symbols.cycle_reward(chain, measure, state)
            row[DENOMINATOR] = symbols.cycle_length(chain, state)
        return rows

    return steady_state_ratio(kernel, recurrent_chains, rows_with_rewards, partial(_rows_in_symbols, symbols, kernel))


def transform(symbols: ProbabilitySymbols, measure: str) -> sympy.Expr:
    """Return the transform of the "reliability", or of another measure's transient value, in q*[i,j] and Z*[i].

    q*[i,j] is the transform of the density of a next regeneration in j, and Z*[i] that of the reward rate during the
    cycle from i. The transform from state i satisfies X[i] = Z*[i] + Σ q*[i,j] X[j]. That is also the equation for the
    total reward of a process that goes from i to j with probability q*[i,j], and otherwise ends (it goes to START).
    """
    chain = symbols.model.chain(absorbing=measure == "reliability")
    reward_name = TIME if chain.absorbing else measure  # the reward of the reliability is the time before failure

    def row_of(state: int) -> Row:
        row: Row = {target: symbols.q_star(chain, state, target) for target in successors(chain, state)}
        row[START] = 1 - sympy.Add(*row.values())
        row[NUMERATOR] = symbols.z_star(chain, reward_name, state)
        return row

    return total_until_stopped(chain, symbols.model.initial_probabilities(chain), row_of)


def _rows_in_symbols(symbols: ProbabilitySymbols, kernel: Kernel, embedded: EmbeddedChain) -> Rows:
    """Return the rows of an embedded chain, with the papers' symbols in place of the kernel's formulas."""
    return kernel.embedded_rows(embedded, partial(symbols.row, kernel.chain))


def rows_that_sum_to_one(
    symbols: ProbabilitySymbols, kernel: Kernel, embedded: EmbeddedChain, replaced_target: int
) -> Rows:
    """Return the same rows, with each state's probability of going to `replaced_target` as 1 minus its others."""
    rows = _rows_in_symbols(symbols, kernel, embedded)
    for state in embedded.states:
        others = [probability for target, probability in rows[state].items() if target != replaced_target]
        rows[state][replaced_target] = 1 - sympy.Add(*others)
    return rows
