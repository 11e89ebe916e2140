"""The kernel weighted by time, which has the second moments of the regeneration cycles.

In the plain kernel, a cycle adds to *slots*: the time in each state, and the expiries of each clock in each state. Here
whatever it adds at the time t after the regeneration counts t times. For a cycle of length L from state i, the same
equations (see `cycles`) then give

    P(i, j)   = E[L; the next regeneration is in j],    the papers' mean contribution m[i,j];
    period(i) = integral of t P(L > t) dt = E[L²]/2.

A state without clocks, whose total rate is r, has the weighted time 1/r², which is stored multiplied by r. In discrete
time that is still right for P, but E[L²]/2 is less by half of E[L].

While a clock runs, t is its age, unless it has been paused. Then t is the age plus the *delay*, which is the time that
has been spent in pauses. Let N[v, w] be the mean time in the paused state w during the rest of a pause that is in v,
and let each unit of time in the running state u bring R[u, w] units of time in w. Weighted by the time since the pause
began, that is (RN)[u, w]. So the pauses from u that resume in u′ add to the delay at the rate

    B[u, u′] = sum over w of (RN)[u, w] * rate[w, u′].

If the subordinated chain has the generator Q, then E[delay; state] at an age is the upper right block of the
exponential of [[Q, B], [0, Q]] times that age (Van Loan's method). So the occupancy weighted by the delay is that of
the second copy in a chain with two copies of each state, in which B leads from the first copy to the second.
"""

from collections.abc import Sequence
from functools import cache, partial

from rpgt.elimination.states import Row, sum_of
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.pauses import ChainWithoutPauses, PausedTime, eliminate_pauses, mean_times_in_pause
from rpgt.kernel.subordinated import InnerTransition, Slot, SubordinatedChain
from rpgt.number import Number


class WeightedKernel(Kernel):
    """The weighted form of the kernel `plain`.

    A subclass chooses the kind of number. Its `solve_occupancy` weights by the age, and `solve_delays` by the delay.
    """

    def __init__(self, plain: Kernel) -> None:
        super().__init__(plain.chain, plain.value)
        self.plain = plain

    def solve_delays(self, subordinated: SubordinatedChain, delays: Sequence[InnerTransition]) -> dict[Slot, Number]:
        """Return the occupancy from a chain's only entry, weighted by the delay. `delays` has the elements of B."""
        raise NotImplementedError

    def cycle_occupancy(self, state: int) -> Row:
        """Return the weighted amount that a cycle from this state adds to each slot."""
        if state not in self.diagram.running_clocks:
            return {state: 1 / self.scale(state)}
        return super().cycle_occupancy(state)

    def _occupancy_with_pauses(self, state: int) -> Row:
        """Return the weighted occupancy of a cycle in which the clock can be paused."""
        reduced = eliminate_pauses(self.chain, self.weight, state, discount=0)
        within_pauses = self._weighted_paused_times(state, reduced)

        (occupancy,) = self._occupancies_by_slot(reduced.running_states, reduced.subordinated)
        if delays := self._delays(reduced, within_pauses):
            for (position, clock), amount in self.solve_delays(reduced.subordinated, delays).items():
                slot = self.slot(reduced.running_states[position], clock)
                occupancy[slot] = occupancy[slot] + amount

        # A moment in a pause is weighted by the time at which the pause began, plus the time since then.
        for running, paused, ratio in reduced.paused_times:
            occupancy[paused] = occupancy.get(paused, 0) + occupancy[running] * ratio
        unweighted = self.plain.cycle_occupancy(state)
        for running, paused, ratio in within_pauses:
            occupancy[paused] = occupancy[paused] + unweighted[running] * ratio
        return occupancy

    def _weighted_paused_times(self, state: int, reduced: ChainWithoutPauses) -> list[PausedTime]:
        """Return the terms of RN for the cycle from a state."""
        paused_states = [
            other for other in self.chain.subordinated_states(state) if other not in reduced.running_states
        ]
        mean_times_from = cache(partial(mean_times_in_pause, self.chain, self.weight, 0, paused_states))
        return [
            PausedTime(running, later, ratio * mean_time)
            for running, paused, ratio in reduced.paused_times
            for later, mean_time in mean_times_from(paused).items()
        ]

    def _delays(self, reduced: ChainWithoutPauses, within_pauses: list[PausedTime]) -> list[InnerTransition]:
        """Return the terms of B, with the states numbered as in the subordinated chain."""
        position = {state: index for index, state in enumerate(reduced.running_states)}
        delays = []
        for running, paused, ratio in within_pauses:
            for way_out in self.chain.leaving[paused]:
                target = int(self.diagram.targets[way_out])
                if self.chain.carried[way_out] and target in position:
                    rate = ratio * self.weight(way_out)
                    delays.append(InnerTransition(position[running], position[target], None, rate))
        return delays


def with_second_copy(subordinated: SubordinatedChain, links: Sequence[InnerTransition]) -> SubordinatedChain:
    """Return a chain with a second copy of each state, to which the `links` lead from the first copy."""
    size = len(subordinated.clocks)
    copied = [item._replace(source=item.source + size, target=item.target + size) for item in subordinated.transitions]
    between = [link._replace(target=link.target + size) for link in links]
    return subordinated._replace(
        clocks=subordinated.clocks * 2,
        transitions=(*subordinated.transitions, *between, *copied),
        escape_rates=subordinated.escape_rates * 2,
    )


def of_second_copy(occupancy: dict[Slot, Number], size: int) -> dict[Slot, Number]:
    """Return the part of an occupancy that is in the second copy of a chain of `size` states."""
    return {(state - size, clock): amount for (state, clock), amount in occupancy.items() if state >= size}


def total_weight(transitions: Sequence[InnerTransition]) -> Number:
    """Return the sum of the weights of some transitions."""
    return sum_of(transition.weight for transition in transitions)
