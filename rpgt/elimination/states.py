"""State elimination without subtraction (Grassmann, Taksar and Heyman), for any kind of number.

A chain is a dict of rows; a row gives the weight of the arc to each other state. Eliminating a state sends each
arc into it straight on to where it leads. The state's exit weight is the sum of its other arcs, never 1 - loop, so
tiny weights keep all their digits. The cheapest state goes first: the one with the fewest (in, out) pairs.
"""

import heapq
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from typing import TypeVar

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.number import Number

K = TypeVar("K", bound=Hashable)
W = TypeVar("W")
R = TypeVar("R")
Row = dict[int, Number]
Rows = dict[int, Row]


def sum_of(values: Iterable[Number]) -> Number:
    """The sum, with no needless addition of zero to an array."""
    iterator = iter(values)
    return sum(iterator, next(iterator, 0))


def eliminate(
    rows: dict[K, dict[K, W]],
    base: K,
    bypass: Callable[[dict[K, W], W, W, dict[K, W], K], R],
    order: Sequence[K] | None = None,
) -> Iterator[tuple[K, dict[K, R]]]:
    """Eliminate every state but the base, in place. Each state must lead to the base.

    A key of a row that is not a state is a reward, and is carried along. `bypass(row, weight, exit, through, loop)`
    adds the row `through`, entered with `weight` and left with `exit`, to `row`, but for the key `loop`.
    States go in the given `order`, if there is one.
    Yields each state, with what `bypass` returned for each state that led to it.
    """
    before: dict[K, dict[K, None]] = {state: {} for state in rows}
    for state, row in rows.items():
        row.pop(state, None)
        for target in row:
            if target in before:
                before[target][state] = None
    rank = {state: -index for index, state in enumerate(rows)}
    place = order and {state: index for index, state in enumerate(order)}

    def cost(state: K) -> int:
        return place[state] if place else len(before[state]) * len(rows[state])

    heap = [(cost(state), rank[state], state) for state in rows if state != base]
    heapq.heapify(heap)
    steps = 0
    while heap:
        listed, _, state = heapq.heappop(heap)
        if state not in rows or listed != cost(state):
            continue
        steps += len(before[state]) * len(rows[state])
        if steps > limits.ELIMINATION_STEPS:
            raise LimitError("the model is too large and too densely linked for this calculation; try simulate")
        through, sources = rows.pop(state), before.pop(state)
        targets = [target for target in through if target in before]
        exit_weight = reduce(operator.add, (through[target] for target in targets))
        results = {}
        for source in sources:
            results[source] = bypass(rows[source], rows[source].pop(state), exit_weight, through, source)
        for target in targets:
            before[target].update(sources)
            before[target].pop(target, None)
            del before[target][state]
        for neighbour in {*sources, *targets} - {base}:
            heapq.heappush(heap, (cost(neighbour), rank[neighbour], neighbour))
        yield state, results


def _divide_through(row: Row, weight: Number, exit_weight: Number, through: Row, loop: int) -> Number:
    share = weight / exit_weight
    for key, value in through.items():
        if key != loop:
            row[key] = row[key] + share * value if key in row else share * value
    return share


def balance(rows: Rows, base: int) -> Row:
    """The x with x[base] = 1 that balances the flow x[i] * rows[i][j] in and out of every state.

    The weights may be floats, decimals, fractions or arrays (one entry a point). The rows are used up.

    >>> balance({0: {1: 1.0}, 1: {0: 4.0}}, 0)
    {0: 1, 1: 0.25}
    """
    x: Row = {base: 1}
    for state, shares in reversed(list(eliminate(rows, base, _divide_through))):
        x[state] = sum_of(share if source == base else x[source] * share for source, share in shares.items())
    return x
