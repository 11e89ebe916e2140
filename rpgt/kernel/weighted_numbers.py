"""The kernel weighted by time (see `weighted`) in numbers, and its sums over the cycles until a failure.

Let V[i] be the mean number of cycles from state i before the failure, and L the length of a cycle. The sums are

    time            = sum over i of V[i] * E[L],
    half of squares = sum over i of V[i] * E[L²]/2,
    arrivals[j]     = sum over i of V[i] * E[L; the next regeneration is in j].
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from rpgt.elimination.states import Row, balance, sum_of
from rpgt.kernel.numbers import ERROR_MARGIN, NumericKernel, SparseKernel
from rpgt.kernel.subordinated import InnerTransition, Slot, SubordinatedChain, Weighting
from rpgt.kernel.weighted import WeightedKernel, of_second_copy, total_weight, with_second_copy
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.system import System
from rpgt.number import Number, Operand

# The total rate of the marks in `solve_delays`. Their relative error is this rate times the clock's age, so it is far
# below rounding, and it leaves a hundred orders of magnitude for the probabilities that it multiplies.
_RATE_OF_MARKS = Fraction(1, 10**200)


class WeightedNumericKernel(WeightedKernel):
    """The weighted form of a kernel in floats, arrays or decimals."""

    plain: NumericKernel

    def solve_occupancy(self, subordinated: SubordinatedChain) -> list[dict[Slot, Number]]:
        """Return the occupancy from each entry, weighted by the age."""
        return self.plain.solve_occupancy(subordinated._replace(weighting=Weighting.AGE))

    def solve_delays(self, subordinated: SubordinatedChain, delays: Sequence[InnerTransition]) -> dict[Slot, Number]:
        """Return the occupancy weighted by the delay.

        The solvers take only Markov chains, in which the flow into the second copy is lost to the first. So B is scaled
        down until that loss is nothing, and the result is scaled up again. The second copy then holds the cycles that
        have been *marked* by a very rare event, whose probability is in proportion to the delay.
        """
        scale = self.plain.convert(_RATE_OF_MARKS) / total_weight(delays)
        marks = [delay._replace(weight=delay.weight * scale) for delay in delays]
        doubled = with_second_copy(subordinated, marks)._replace(weighting=Weighting.MARKS)
        (occupancy,) = self.plain.solve_occupancy(doubled)
        return {slot: amount / scale for slot, amount in of_second_copy(occupancy, len(subordinated.clocks)).items()}


class PassageSums(NamedTuple):
    """The sums for some number of `failures`, which is arbitrary. A part of the time is spent without clocks.

    The probabilities of the next regeneration must add up to 1. `defect` is the greatest difference between that
    sum and 1 in any state, and so shows the error of the integrals.
    """

    failures: Operand
    time: Number
    time_without_clocks: Number
    half_of_squares: Number
    arrivals: Row
    defect: Operand


def passage_sums(system: System, kernel: NumericKernel) -> PassageSums:
    """Return the sums for a prepared kernel, whose failed states are absorbing."""
    if isinstance(kernel, SparseKernel):
        return _sparse_passage_sums(system, kernel)
    passage = kernel.chain.first_passage_chain
    visits = balance(kernel.embedded_rows(passage), passage.base)
    visits[passage.base] = kernel.convert(Fraction(1))  # it was an int, and a quotient of ints would be a float
    weighted = WeightedNumericKernel(kernel).prepare()
    arrivals: Row = {}
    for state in passage.states:
        for target, contribution in weighted.embedded_row(state).items():
            arrivals[target] = arrivals.get(target, 0) + visits[state] * contribution
    without_clocks = [state for state in passage.states if state not in kernel.diagram.running_clocks]
    with_clocks = [state for state in passage.states if state in kernel.diagram.running_clocks]
    defects = [abs(to_float(sum_of(kernel.embedded_row(state).values())) - 1) for state in with_clocks]
    return PassageSums(
        failures=visits[kernel.ending_node(0)],
        time=sum_of(visits[state] * kernel.cycle_time(state) for state in passage.states),
        time_without_clocks=sum_of(visits[state] for state in without_clocks),
        half_of_squares=sum_of(visits[state] * weighted.cycle_time(state) for state in passage.states),
        arrivals=arrivals,
        defect=reduce(np.maximum, defects, 0.0),
    )


class _WeightedSparseKernel(SparseKernel):
    """The two matrices of a large model, weighted by time. The rows of the states without clocks are not weighted."""

    def __init__(self, system: System, plain: SparseKernel) -> None:
        super().__init__(system, plain.chain, plain.values, plain.tolerance)
        self._single_cycles = WeightedNumericKernel(plain)

    def subordinated_chain(self, states: list[int], entries: list[int]) -> SubordinatedChain:
        return super().subordinated_chain(states, entries)._replace(weighting=Weighting.AGE)

    def cycle_occupancy(self, state: int) -> Row:
        return self._single_cycles.cycle_occupancy(state)


def _sparse_passage_sums(system: System, kernel: SparseKernel) -> PassageSums:
    """Return the sums as products with sparse matrices. Raise FloatingPointError if a truncated series may matter.

    The kernel's `truncation_error` is raised so that it also covers the row `arrivals` divided by `time`.
    """
    chain = kernel.chain
    cycles, totals = kernel.cycles_and_totals(chain.first_passage_chain)
    time = totals.array[: chain.size].sum()
    weighted = _WeightedSparseKernel(system, kernel).prepare()

    without_clocks = chain.regenerative.copy()
    without_clocks[list(chain.diagram.running_clocks)] = False
    row_sums = kernel.embedded_matrix.sum(axis=1)  # for a state without clocks, this is its total rate
    with np.errstate(over="raise"):
        weighted_cycles = np.divide(cycles, row_sums, out=cycles.copy(), where=without_clocks)
    half_of_squares = (weighted_cycles @ weighted.occupancy_matrix)[: chain.size].sum()
    arrivals = weighted_cycles @ weighted.embedded_matrix

    error = weighted.truncation_error * cycles[~without_clocks].sum()
    kernel.truncation_error = max(kernel.truncation_error, error / time)
    if half_of_squares < ERROR_MARGIN * error:
        raise FloatingPointError
    (targets,) = np.nonzero(arrivals)
    return PassageSums(
        failures=totals[kernel.ending_node(0)],
        time=float(time),
        time_without_clocks=float(cycles[without_clocks].sum()),
        half_of_squares=float(half_of_squares),
        arrivals=dict(zip(targets.tolist(), arrivals[targets].tolist())),
        defect=np.abs(row_sums[chain.regenerative & ~without_clocks] - 1).max(initial=0),
    )
