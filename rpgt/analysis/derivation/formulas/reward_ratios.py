"""The ratio of two rewards in a chain, as one multiplied-out fraction. Every closed form is such a ratio.

A chain is given as `Rows`: for each regenerative state i, a dict with the weight of a next regeneration in each state
j. A row also holds two *rewards*, under the keys NUMERATOR and DENOMINATOR: for the availability, they are the mean up
time and the mean length of a regeneration cycle from i. With V[i] the mean number of regenerations in i between two
visits to a *base* state, the renewal-reward theorem gives

    measure = Σ V[i] * (NUMERATOR of i) / Σ V[i] * (DENOMINATOR of i).

Both sums come from one state elimination on polynomials. Only the proportions within a row matter, so its weights may
be rates instead of probabilities, if its rewards are multiplied by the total rate too.

An *embedded chain* is a set of regenerative states with its base state, and a `Kernel` is the source of their rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.analysis.derivation.formulas.symbolic_model import regenerative_states
from rpgt.elimination.polynomials import Field, Ratio, too_large
from rpgt.elimination.states import Row, Rows
from rpgt.kernel.chain import Chain, EmbeddedChain
from rpgt.kernel.cycles import Kernel

# The model's states are numbered from 0, so the other keys of a row are negative.
NUMERATOR = -1
DENOMINATOR = -2
START = -3  # an added state, from which the process begins and to which it returns when it ends
_FIRST_CLASS = -4  # the reward under the key _FIRST_CLASS - k counts the arrivals in closed class k


class _ChainWithBase(NamedTuple):
    rows: Rows
    base: int


def reward_ratio(rows: Rows, base: int) -> sympy.Expr:
    """Return the total NUMERATOR between two visits to the base state, divided by the total DENOMINATOR."""
    chain = _ChainWithBase(rows, base)
    field = _field_for([chain])
    return field.expression(_ratio_of(field, _reward_totals(field, chain)))


def steady_state_ratio(
    kernel: Kernel,
    recurrent_chains: list[EmbeddedChain],
    rows_with_rewards: Callable[[EmbeddedChain], Rows],
    rows_without_rewards: Callable[[EmbeddedChain], Rows],
) -> sympy.Expr:
    """Return a steady-state measure.

    `recurrent_chains` has the regenerative states and the base state of each *closed class*: a set of states that the
    process never leaves once it is there. If there are several, the measure is the mean of their reward ratios,
    weighted by the probability of ending in each. The two functions give the rows for the states of an embedded chain.
    """
    classes = [_ChainWithBase(rows_with_rewards(embedded), embedded.base) for embedded in recurrent_chains]
    if len(classes) == 1:
        return reward_ratio(classes[0].rows, classes[0].base)

    # In the first-passage chain, each closed class is one node, which leads back to the beginning. The numbers of
    # arrivals in those nodes are proportional to the probabilities of ending in the classes.
    first_passage = kernel.chain.first_passage_chain
    until_a_class = _ChainWithBase(rows_without_rewards(first_passage), first_passage.base)
    for number in range(len(classes)):
        until_a_class.rows[kernel.ending_node(number)][_FIRST_CLASS - number] = 1

    field = _field_for([*classes, until_a_class])
    class_totals = [_reward_totals(field, chain) for chain in classes]
    arrivals = _reward_totals(field, until_a_class)
    ratios = [_ratio_of(field, totals) for totals in class_totals]
    weights = [arrivals[_FIRST_CLASS - number] for number in range(len(classes))]
    zero = field.ratio(sympy.Integer(0))
    weighted_sum = sum((weight * ratio for weight, ratio in zip(weights, ratios)), zero)
    return field.expression(weighted_sum / sum(weights, zero))


def total_until_stopped(chain: Chain, initial_probabilities: Row, row_of: Callable[[int], Row]) -> sympy.Expr:
    """Return the mean total NUMERATOR from time 0 until the process ends.

    `row_of(state)` gives a state's row, in which the weight under START is that of ending. The process also ends in a
    *stopped* state, which is a failed state of an absorbing chain.

    The process is made to begin again at START whenever it ends. Each run then has a DENOMINATOR of 1, so the reward
    ratio is the mean total of one run.
    """
    if chain.begins_stopped:
        return sympy.Integer(0)
    rows: Rows = {START: {**initial_probabilities, DENOMINATOR: 1}}
    for state in regenerative_states(chain):
        row = row_of(state)
        stopped_targets = [key for key in row if key >= 0 and chain.stopped[key]]
        for target in stopped_targets:
            row[START] += row.pop(target)
        rows[state] = row
    return reward_ratio(rows, START)


def _field_for(chains: list[_ChainWithBase]) -> Field:
    """Return the field of rational functions in which all the entries of these chains can be written."""
    entries = []
    for chain in chains:
        for row in chain.rows.values():
            entries += [sympy.sympify(entry, strict=True) for entry in row.values()]
    return Field(entries)


def _reward_totals(field: Field, chain: _ChainWithBase) -> dict[int, Ratio]:
    """Return the total of each reward between two visits to the base state, up to one common factor."""
    if len(chain.rows) > limits.FORMULA_STATES:
        raise too_large()
    rows = {}
    for state, row in chain.rows.items():
        rows[state] = {key: field.ratio(sympy.sympify(entry, strict=True)) for key, entry in row.items()}
    return field.reward_totals(rows, chain.base)


def _ratio_of(field: Field, totals: dict[int, Ratio]) -> Ratio:
    zero = field.ratio(sympy.Integer(0))
    return totals.get(NUMERATOR, zero) / totals[DENOMINATOR]
