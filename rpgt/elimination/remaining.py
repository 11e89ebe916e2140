"""The mean reward that remains until a chain ends, from each of its states, by state elimination.

With the weights w[i,j] of the transitions, and the reward r[i] on the scale of the row of i, the totals x solve

    x[i] * (sum over j of w[i,j]) = r[i] + sum over j of w[i,j] * x[j],    where x is 0 at the end.

The states are eliminated as in `states`, and each passes its reward on to those that lead to it. Back substitution in
the rows, as they were when they were eliminated, then gives every x. Only +, * and / are needed, so the weights may be
ratios of polynomials or nested expressions.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce

from rpgt.elimination.states import eliminate
from rpgt.number import Operand

# The keys of a row that are not states of the chain.
_END = "end"
_REWARD = "reward"
_CIRCUITS = "circuits"  # the weight of the returns to the row's own state

_Row = dict[int | str, Operand]


def remaining_totals(
    rows: Mapping[int, Mapping[int, Operand]],
    rewards: Mapping[int, Operand],
    complement: Callable[[Operand | None], Operand] | None = None,
) -> dict[int, Operand]:
    """Return x for each state. A target that has no row is the end, to which every state must lead.

    If the rows sum to 1, `complement` can turn the weight L of a state's circuits, or None if it has none, into 1 - L.
    That then stands for the sum of its other weights, as it does in the papers.
    """

    def exit_weight_of(row: _Row) -> Operand:
        if complement:
            return complement(row.get(_CIRCUITS))
        return reduce(operator.add, (weight for key, weight in row.items() if key not in (_REWARD, _CIRCUITS)))

    def bypass(row: _Row, weight: Operand, _exit_weight: Operand, eliminated_row: _Row, source: int | str) -> None:
        multiplier = weight / exit_weight_of(eliminated_row)
        for key, value in eliminated_row.items():
            if key != _CIRCUITS:
                _add_to(row, _CIRCUITS if key == source else key, multiplier * value)

    working: dict[int | str, _Row] = {_END: {}}
    for state, weights in rows.items():
        working[state] = {_REWARD: rewards[state]}
        for target, weight in weights.items():
            key = target if target in rows else _END
            _add_to(working[state], _CIRCUITS if key == state else key, weight)
    final_rows = dict(working)  # `eliminate` changes each row in place, until it takes it out of `working`
    order = [state for state, _ in eliminate(working, _END, bypass)]

    totals: dict[int | str, Operand] = {}
    for eliminated in reversed(order):
        row = final_rows[eliminated]
        later = (weight * totals[key] for key, weight in row.items() if key in totals)
        totals[eliminated] = sum(later, start=row[_REWARD]) / exit_weight_of(row)
    return {state: totals[state] for state in rows}


def _add_to(row: _Row, key: int | str, amount: Operand) -> None:
    row[key] = row[key] + amount if key in row else amount
