"""The MTSF, the steady-state measures, the V factors and the transforms, each as one fraction in a kernel's terms.

A *kernel* describes the regeneration cycle from each state i: `kernel.embedded_row(i)` has the weight of a next
regeneration in each state, and `kernel.cycle_time(i)` is the cycle's mean length. Both are multiplied by
`kernel.scale(i)`, which is the total exit rate for a state with rates alone, and 1 for a state with clocks. An
*embedded chain* is a set of regenerative states with a base state among them, and `kernel.embedded_rows` gives the rows
of all its states.

Each function here puts two rewards into those rows, under the keys NUMERATOR and DENOMINATOR. Its result is the ratio
of their totals between two visits to the base state, which `reward_ratios` finds by state elimination.
"""

import sympy

from rpgt.analysis.derivation.formulas.reward_ratios import (
    DENOMINATOR,
    NUMERATOR,
    START,
    reward_ratio,
    steady_state_ratio,
    total_until_stopped,
)
from rpgt.analysis.derivation.formulas.symbolic_model import SymbolicModel
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.rewards import TIME


def trivial_mtsf(chain: Chain) -> sympy.Expr | None:
    """Return the MTSF of an absorbing chain if its structure alone decides it, and otherwise None."""
    if not chain.failure_is_certain:
        return sympy.oo
    if chain.begins_stopped:  # every initial state is a failed one
        return sympy.Integer(0)
    return None


def mtsf(kernel: Kernel) -> sympy.Expr:
    """Return the mean time to system failure, from a kernel in which the failed states are absorbing.

    In the first-passage chain, all the failed states are one node, which leads back to the beginning. The MTSF is the
    time that passes for each visit to that node.
    """
    trivial = trivial_mtsf(kernel.chain)
    if trivial is not None:
        return trivial
    first_passage = kernel.chain.first_passage_chain
    failure = kernel.ending_node(0)  # the node of the failed states
    rows = kernel.embedded_rows(first_passage)
    for state in first_passage.states:
        rows[state][NUMERATOR] = kernel.cycle_time(state)
    rows[failure][DENOMINATOR] = 1
    return reward_ratio(rows, first_passage.base)


def steady_state_measure(model: SymbolicModel, measure: str, kernel: Kernel) -> sympy.Expr:
    """Return a steady-state measure, such as the availability: its reward per unit of time."""
    cycle_reward = model.cycle_reward(kernel, measure)

    def rows_with_rewards(embedded: EmbeddedChain) -> Rows:
        rows = kernel.embedded_rows(embedded)
        for state in embedded.states:
            rows[state][NUMERATOR] = cycle_reward(state)
            rows[state][DENOMINATOR] = kernel.cycle_time(state)
        return rows

    return steady_state_ratio(kernel, kernel.chain.recurrent_chains, rows_with_rewards, kernel.embedded_rows)


def v_factor(embedded: EmbeddedChain, state: int, kernel: Kernel) -> sympy.Expr:
    """Return the mean number of regenerations in a state for each one in the base state of an embedded chain."""
    if state == embedded.base:
        return sympy.Integer(1)
    if state not in embedded.states:
        return sympy.Integer(0)
    rows = kernel.embedded_rows(embedded)
    # Each regeneration counts 1, which on the scale of its row is `kernel.scale`.
    rows[state][NUMERATOR] = kernel.scale(state)
    rows[embedded.base][DENOMINATOR] = kernel.scale(embedded.base)
    return reward_ratio(rows, embedded.base)


def laplace_transform(model: SymbolicModel, measure: str, kernel: Kernel) -> sympy.Expr:
    """Return the Laplace transform of a measure's transient value, at s = the kernel's discount.

    The transform of f is the integral of exp(-st) f(t). That is the mean total reward of a process that is ended at
    the rate s, so each row gets a transition at that rate to START, which stands for the end.

    For "reliability" the kernel must be absorbing, and the reward is TIME: the time itself, which stops at the failure.
    """
    cycle_reward = model.cycle_reward(kernel, TIME if measure == "reliability" else measure)

    def row_of(state: int) -> Row:
        return {
            **kernel.embedded_row(state),
            START: kernel.discount * kernel.cycle_time(state),
            NUMERATOR: cycle_reward(state),
        }

    return total_until_stopped(kernel.chain, model.initial_probabilities(kernel.chain), row_of)
