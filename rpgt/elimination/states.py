"""State elimination without subtraction (the Grassmann-Taksar-Heyman algorithm), for any kind of number.

A chain is a dict with a *row* for each state. The row of state i maps each state j to the *weight* w[i,j] of the
transition from i to j, which is a rate or a probability. Eliminating state k sends each transition into k straight on
to where k leads:

    w[i,j] += w[i,k] * w[k,j] / exit(k),   where exit(k) = Σ w[k,j] over the remaining states j other than k.

A self-loop plays no part in this, and is dropped. The exit weight is a sum, and never 1 minus the self-loop, so tiny
weights keep all their digits. When only the *base* state is left, back substitution solves the balance equations:

    x[base] = 1,   x[k] = Σ x[i] * w[i,k] / exit(k), with the weights as they were when k was eliminated.

To keep the rows sparse, the state with the least (transitions in) * (entries of its row) goes first (Markowitz's rule).
"""

import heapq
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from typing import TypeVar

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.number import Number

Key = TypeVar("Key", bound=Hashable)  # a key of a row: a state, or the label of a reward
Weight = TypeVar("Weight")
Record = TypeVar("Record")  # what the caller wants to keep of each transition into an eliminated state
Row = dict[int, Number]
Rows = dict[int, Row]


def sum_of(values: Iterable[Number]) -> Number:
    """Return the sum, or 0 if there are no values. Unlike `sum`, it spends no time on adding 0 to the first array."""
    iterator = iter(values)
    first = next(iterator, 0)
    return sum(iterator, first)


def eliminate(
    rows: dict[Key, dict[Key, Weight]],
    base: Key,
    bypass: Callable[[dict[Key, Weight], Weight, Weight, dict[Key, Weight], Key], Record],
    order: Sequence[Key] | None = None,
) -> Iterator[tuple[Key, dict[Key, Record]]]:
    """Eliminate every state but the base, one at a time.

    This function chooses the order and keeps track of the transitions. The arithmetic is left to `bypass`, because each
    kind of number has its best way to do it.

    Parameters
    ----------
    rows : dict
        The chain, which is changed in place until only the row of the base is left. Every state must lead to the base.
        A key of a row that is not a state labels a *reward*. It is passed on like a weight, but is no part of the exit
        weight.
    base : hashable
        The state to keep.
    bypass : callable
        When state k is eliminated, ``bypass(row of i, w[i,k], exit(k), row of k, i)`` is called for each state i that
        leads to k. It must add the row of k, in proportion, to the row of i, but put nothing under the key i itself.
    order : sequence, optional
        The order of elimination, if it is not to follow Markowitz's rule.

    Yields
    ------
    state : hashable
        Each state, as it is eliminated.
    records : dict
        What `bypass` returned for each state that led to it.
    """
    # The states that lead to each state. Each dict serves as an ordered set, so that sums have a reproducible order.
    predecessors: dict[Key, dict[Key, None]] = {state: {} for state in rows}
    for state, row in rows.items():
        row.pop(state, None)  # the self-loop
        for target in row:
            if target in predecessors:
                predecessors[target][state] = None

    # Of states with equal priority, the last goes first.
    tie_break = {state: -index for index, state in enumerate(rows)}
    position_in_order = {state: index for index, state in enumerate(order or ())}

    def priority(state: Key) -> int:
        """Return a number that is lowest for the state to eliminate next."""
        if position_in_order:
            return position_in_order[state]
        return len(predecessors[state]) * len(rows[state])

    # An entry of a heap cannot be updated. When a priority changes, a new entry is pushed and the old one is skipped.
    heap = [(priority(state), tie_break[state], state) for state in rows if state != base]
    heapq.heapify(heap)
    steps = 0
    while heap:
        priority_when_pushed, _, state = heapq.heappop(heap)
        if state not in rows or priority_when_pushed != priority(state):
            continue
        steps += len(predecessors[state]) * len(rows[state])
        if steps > limits.ELIMINATION_STEPS:
            raise LimitError("the model is too large and too densely linked for this calculation; try simulate")

        # Send each transition into the state on to where the state leads.
        eliminated_row = rows.pop(state)
        sources = predecessors.pop(state)
        targets = [target for target in eliminated_row if target in predecessors]  # the keys that are not rewards
        exit_weight = reduce(operator.add, (eliminated_row[target] for target in targets))
        records = {}
        for source in sources:
            weight = rows[source].pop(state)
            records[source] = bypass(rows[source], weight, exit_weight, eliminated_row, source)

        # Each source now leads to each target, unless they are the same state.
        for target in targets:
            predecessors[target].update(sources)
            predecessors[target].pop(target, None)
            del predecessors[target][state]
        for neighbour in {*sources, *targets} - {base}:
            heapq.heappush(heap, (priority(neighbour), tie_break[neighbour], neighbour))
        yield state, records


def _bypass_by_division(row: Row, weight: Number, exit_weight: Number, eliminated_row: Row, source: int) -> Number:
    """Add the eliminated row to the row of `source`, and return its multiplier w[i,k] / exit(k)."""
    multiplier = weight / exit_weight
    for key, value in eliminated_row.items():
        if key == source:
            continue
        if key in row:
            row[key] = row[key] + multiplier * value  # not +=, which would change an array that other rows share
        else:
            row[key] = multiplier * value
    return multiplier


def balance(rows: Rows, base: int) -> Row:
    """Solve the balance equations: return the x with x[base] = 1 for which each state's inflow equals its outflow.

    The flow from i to j is x[i] * rows[i][j]. So with rates as weights, x is proportional to the steady-state
    probabilities. The weights may be floats, decimals, fractions, or arrays with an entry for each point of a sweep.
    The rows are changed, and are of no use afterwards.

    >>> balance({0: {1: 1.0}, 1: {0: 4.0}}, 0)
    {0: 1, 1: 0.25}
    """
    eliminated = list(eliminate(rows, base, _bypass_by_division))
    x: Row = {base: 1}
    for state, multipliers in reversed(eliminated):
        # x[base] is 1, and to multiply an array by it would waste time.
        x[state] = sum_of(
            multiplier if source == base else x[source] * multiplier for source, multiplier in multipliers.items()
        )
    return x
