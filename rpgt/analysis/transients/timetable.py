"""The exact reward of the regeneration cycles that begin at times which fixed clocks alone decide.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. A *fixed* clock always
takes the same time. A transition with a constant rate needs no clock. A *regeneration cycle*, or cycle for short, lasts
from an entry into a state with all of its clocks new until the next such entry into any state.

The *timetable* holds the first cycle, if the initial state has clocks, and every cycle that follows one on the
timetable by the expiry of a fixed clock. If that expiry leads to states without clocks, the *stay* among those is on
the timetable too, until a clock starts. Cycles that begin at random times are left to the Laplace inversion.

A *reward* is what a measure accumulates, such as the up time or the number of repairs. A reward for the expiry of a
fixed clock comes at one instant, so it is a step in the total and does not show in the rate.

Time is cut into *blocks*, each as long as the likeliest circuit of fixed times. If there is no such circuit, the length
is stored as 0, and all of time is one block. A *node* is a cycle as seen from one block: its first state, and the
offset of its beginning from the start of that block, which is negative if it began in an earlier one. Let the row
vector v_k hold the probability that each node's cycle begins at that offset from block k, whether or not it has ended
since. One constant matrix B leads from each block to the next, so

    v_k = v_0 Bᵏ,

and seventeen squarings of B reach block 100,000. At a time that lies u after the start of block k,

    reward rate = Σ over the nodes of v_k[node] × (the mean reward rate of its cycle at the age u - offset),

where a cycle's rate counts as zero before it begins and after it ends. The totals over (0, t] follow in the same way.

After the nodes, v has an entry for each reward, which accumulates the totals of what is no longer a node. Its last
entry accumulates the probability that is *lost* to nodes which were left out, and that goes into the error bound.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse

from rpgt.analysis.transients.curves import JUMP_SLACK, cycle_endings
from rpgt.analysis.transients.timetable_cycles import ClockedCycle, ClocklessStates
from rpgt.analysis.transients.timetable_schedule import MOST_NODES, Node, Schedule
from rpgt.elimination.exponential import sparse_powers
from rpgt.kernel.chain import Chain
from rpgt.kernel.numbers import NumericKernel
from rpgt.model.expressions.arithmetic import exact
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# More and more nodes are tried, until the lost probability is far below rounding. The steps are empirical.
_NODE_COUNTS = (500, 4_000, MOST_NODES)
_NEGLIGIBLE_LOSS = 1e-18

# States without clocks need dense matrices, so more of them than this empirical limit are left to the inversion.
_MOST_CLOCKLESS_STATES = 300

# Relative errors add up from block to block. Those within the last block count as this many blocks, which is a margin.
_ERROR_OF_THE_LAST_BLOCK = 10
_LARGEST_USEFUL_ERROR = 0.1  # a larger relative error leaves no digit, and no bound is then given

_MOST_BLOCKS = 2.0**62  # the number of a block must fit into a 64-bit integer
_MOST_ARRAY_ENTRIES = 200_000  # limits the memory of the arrays (time, node)
_NEXT_FLOAT_UP = 1 + 4e-16  # a factor that raises a float by about two units in its last place

_MatrixEntry = tuple[int, int, float]  # row, column and value; a plain tuple, because there can be very many


class _Layout:
    """The positions within the vector v: the nodes, then the total of each reward, and then the lost probability."""

    def __init__(self, nodes: list[Node], reward_count: int) -> None:
        self._index_of_node: dict[Node | None, int] = {node: index for index, node in enumerate(nodes)}
        self.totals = range(len(nodes), len(nodes) + reward_count)
        self.lost = len(nodes) + reward_count
        self.size = self.lost + 1

    def index(self, node: Node | None) -> int:
        """Return the position of a node. One that was left out counts as lost.

        So does None, which the schedule gives in place of nodes that are too many to follow.
        """
        return self._index_of_node.get(node, self.lost)


class Timetable:
    """The timetable of a chain, for some rewards.

    Parameters
    ----------
    system, chain, values
        The model, its transitions that can happen, and the values of its parameters.
    slot_rewards : numpy.ndarray
        An array (slot, reward). A slot is either the time in a state, or the expiries of one clock in one state.
    earliest : float
        The first time that will be asked for. The integrals over a cycle are made accurate from that time on.

    Attributes
    ----------
    members : set of int
        The states in which a cycle or a stay on the timetable can begin. It is empty if the initial state has no clock.
    """

    def __init__(self, system: System, chain: Chain, values: Values, slot_rewards: np.ndarray, earliest: float) -> None:
        self._system = system
        self._chain = chain
        self._slot_rewards = slot_rewards
        self._reward_count = slot_rewards.shape[1]
        kernel = NumericKernel(system, chain, values)  # the chain, with its rates and probabilities as floats
        cycles, clockless_states = _reached_by_fixed_times(kernel, slot_rewards, earliest)
        self._clockless = ClocklessStates(kernel, clockless_states, slot_rewards)
        # The schedule knows which nodes follow which. It counts time in whole ticks, of which `block` make one block.
        self._schedule = Schedule(chain.initial, cycles, clockless_states)
        # This maps a first state to its cycle. A cycle that can last for very many blocks is left to the inversion.
        self._cycles = self._schedule.cycles
        self.members = {*self._cycles, *clockless_states}

    def stays_on(self, state: int, transition: int) -> bool:
        """Return whether the process is still on the timetable after a transition that ends a cycle from this state."""
        diagram = self._chain.diagram
        target = int(diagram.targets[transition])
        if target not in self.members:
            return False
        if state not in diagram.running_clocks:  # a stay ends at a random time, so a clock that starts then is off it
            return target not in diagram.running_clocks
        clock = diagram.transitions[transition].clock
        return clock is not None and self._system.clocks[clock].fixed

    def covers_every_cycle(self) -> bool:
        """Return whether the process never leaves the timetable, except by a failure that stops it."""
        if not self.members:
            return False
        for state in self.members:
            for transition in cycle_endings(self._chain, state):
                stops = self._chain.stopped[self._chain.diagram.targets[transition]]
                if not stops and not self.stays_on(state, transition):
                    return False
        return True

    def curves(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rewards' mean rates and then their totals, and the error bounds, as arrays (curve, time)."""
        means = np.zeros((2 * self._reward_count, len(times)))
        if not self.members:
            return means, np.zeros_like(means)

        block_of_time, time_in_block = self._blocks_and_remainders(times)
        distinct_blocks, row_of_time = np.unique(block_of_time, return_inverse=True)
        for node_count in _NODE_COUNTS:
            nodes = self._schedule.likeliest_nodes(node_count)
            vectors = self._vectors(nodes, distinct_blocks)  # v_k, with a row for each of the distinct blocks
            lost = vectors[:, -1]
            if lost.max() < _NEGLIGIBLE_LOSS:
                break

        # Begin with the totals that v has accumulated, and add the rewards of the nodes, state by state.
        means[self._reward_count :] = vectors[row_of_time, len(nodes) : -1].T
        node_states = np.array([node.state for node in nodes])
        node_offsets = np.array([node.offset / self._schedule.ticks_per_unit for node in nodes])
        for state in self.members:
            of_state = np.flatnonzero(node_states == state)
            chunk_count = 1 + len(times) * len(of_state) // _MOST_ARRAY_ENTRIES
            for chunk in np.array_split(np.arange(len(times)), chunk_count):
                probabilities = vectors[np.ix_(row_of_time[chunk], of_state)]
                ages = time_in_block[chunk, None] - node_offsets[of_state]
                means[:, chunk] += self._rewards_of_nodes(state, probabilities, ages, times[chunk])

        errors = self._rounding_errors(means, block_of_time) + lost[row_of_time] * self._largest_rewards(times)
        return means, errors

    def _blocks_and_remainders(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number k of each time's block, and the time u since the start of that block.

        The division is done in fractions (`exact` reads 0.1 as 1/10), so that u keeps its digits after very many
        blocks. A time that only rounding keeps short of the start of a block counts as in that block.
        """
        length = Fraction(self._schedule.block, self._schedule.ticks_per_unit)
        if length:
            blocks = [exact(time * (1 + JUMP_SLACK)) // length for time in times]
        else:  # the fixed times form no circuit, so all of time is one block
            blocks = [0] * len(times)
        remainders = np.array([float(exact(time) - block * length) for time, block in zip(times, blocks)])
        return np.minimum(np.array(blocks, dtype=float), _MOST_BLOCKS), remainders

    def _vectors(self, nodes: list[Node], blocks: np.ndarray) -> np.ndarray:
        """Return v_0 Bᵏ for each of some ascending k, as the rows of an array."""
        layout = _Layout(nodes, self._reward_count)
        first_vector = np.zeros(layout.size)
        for node, probability in self._schedule.first_block():
            first_vector[layout.index(node)] += probability

        entries = [(index, index, 1.0) for index in (*layout.totals, layout.lost)]  # these keep what they have
        if self._schedule.block:
            for state in self.members:
                state_nodes = [node for node in nodes if node.state == state]
                if state in self._cycles:
                    entries += self._entries_for_cycle(state, state_nodes, layout)
                else:
                    entries += self._entries_for_stay(state, state_nodes, layout)
        rows, columns, amounts = zip(*entries)
        block_matrix = sparse.csr_array((amounts, (rows, columns)), shape=(layout.size, layout.size))
        return sparse_powers(block_matrix, first_vector, blocks)  # by repeated squaring

    def _entries_for_cycle(self, state: int, nodes: list[Node], layout: _Layout) -> Iterator[_MatrixEntry]:
        """Yield the entries of B in the rows of these nodes, which belong to a state with clocks."""
        whole_totals = self._cycles[state].totals(np.array([np.inf]))[:, 0]
        for node in nodes:
            row = layout.index(node)
            for successor, probability in self._schedule.next_block(node):
                yield row, layout.index(successor), probability
            if not self._schedule.lasts_into_next_block(node):
                # The cycle ceases to be a node, so all of its reward passes to the accumulated totals.
                for column, total in zip(layout.totals, whole_totals):
                    yield row, column, total

    def _entries_for_stay(self, state: int, nodes: list[Node], layout: _Layout) -> Iterator[_MatrixEntry]:
        """Yield the entries of B in the rows of these nodes, which belong to a state without clocks.

        A stay has no memory. So its reward up to the end of the block passes to the accumulated totals, and it begins
        anew at the offset 0 of the next block, from whichever state it has reached.
        """
        schedule = self._schedule
        ages_at_end_of_block = np.array([(schedule.block - node.offset) / schedule.ticks_per_unit for node in nodes])
        stay = self._clockless.stay(state, ages_at_end_of_block)
        columns = [layout.index(Node(reached, 0)) for reached in self._clockless.states] + list(layout.totals)
        for node, amounts in zip(nodes, np.hstack([stay.probabilities, stay.totals])):
            row = layout.index(node)
            for column, amount in zip(columns, amounts):
                if amount:
                    yield row, column, amount

    def _rewards_of_nodes(
        self, state: int, probabilities: np.ndarray, ages: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """Return the curves (curve, time) of the nodes of one state, from their probabilities and ages (time, node)."""
        cycle = self._cycles.get(state)  # None for a state without clocks
        jump_ages = [0.0] if cycle is None else [0.0, *cycle.fixed_times]
        # The value at a jump is the one just after it, also if rounding has left the age a tiny fraction short of it.
        slack = JUMP_SLACK * times[:, None]
        for jump_age in jump_ages:
            is_at_jump = (ages >= jump_age - slack) & (ages <= jump_age)
            ages = np.where(is_at_jump, jump_age * _NEXT_FLOAT_UP, ages)

        time_indices, node_indices = np.nonzero((ages >= 0) & (probabilities > 0))
        if len(time_indices) == 0:
            return np.zeros((2 * self._reward_count, len(times)))

        # Many nodes share an age, so the curves of one cycle are evaluated once for each distinct age.
        distinct_ages, age_indices = np.unique(ages[time_indices, node_indices], return_inverse=True)
        if cycle is None:
            curves_by_age = self._clockless.curves(state, distinct_ages)
        else:
            curves_by_age = cycle.curves(distinct_ages)
        probability_of_age = sparse.csr_array(
            (probabilities[time_indices, node_indices], (time_indices, age_indices)),
            shape=(len(times), len(distinct_ages)),
        )
        return np.asarray(probability_of_age @ curves_by_age.T).T

    def _rounding_errors(self, means: np.ndarray, block_of_time: np.ndarray) -> np.ndarray:
        """Return the errors (curve, time) that build up if each member adds the error of one cycle in each block."""
        error_of_one_cycle = max(cycle.relative_error for cycle in self._cycles.values())
        relative_errors = error_of_one_cycle * (_ERROR_OF_THE_LAST_BLOCK + block_of_time) * len(self.members)
        without_bound = np.where(means > 0, np.inf, 0)  # a zero is exact in any case
        return np.where(relative_errors < _LARGEST_USEFUL_ERROR, means * relative_errors, without_bound)

    def _largest_rewards(self, times: np.ndarray) -> np.ndarray:
        """Return about the most that each curve can be at each time, which bounds what a lost node could have added."""
        # A reward is paid for each unit of time or at each expiry, and the shortest fixed time limits the expiries.
        fixed_ages = [float(ending.age) for cycle in self._cycles.values() for ending in cycle.fixed_endings]
        payments_per_unit_of_time = max(1, 1 / min(fixed_ages, default=1.0))
        largest_rates = self._slot_rewards.max(axis=0)[:, None] * payments_per_unit_of_time
        return np.vstack([largest_rates * np.ones_like(times), largest_rates * times])


def _reached_by_fixed_times(
    kernel: NumericKernel, slot_rewards: np.ndarray, earliest: float
) -> tuple[dict[int, ClockedCycle], list[int]]:
    """Return the cycles, by their first state, and the states without clocks, that a breadth-first search reaches."""
    chain = kernel.chain
    states_with_clocks = chain.diagram.running_clocks
    cycles: dict[int, ClockedCycle] = {}
    clockless_states: list[int] = []
    if chain.initial not in states_with_clocks:  # then even the first clock starts at a random time
        return cycles, clockless_states

    queue = [chain.initial]
    queued = {chain.initial}
    for state in queue:  # the queue grows during the loop
        if state in states_with_clocks:
            cycles[state] = ClockedCycle(kernel, state, slot_rewards, earliest)
            targets = [ending.target for ending in cycles[state].fixed_endings]
        elif len(clockless_states) <= _MOST_CLOCKLESS_STATES:
            clockless_states.append(state)
            all_targets = chain.diagram.targets[chain.leaving[state]].tolist()
            targets = [target for target in all_targets if target not in states_with_clocks]
        else:
            continue  # the clockless states are too many already, and will all be left out
        for target in targets:
            # For the reliability, the process stops in a failed state, so nothing begins there.
            if target not in queued and not chain.stopped[target]:
                queue.append(target)
                queued.add(target)

    if len(clockless_states) > _MOST_CLOCKLESS_STATES:
        return cycles, []
    return cycles, clockless_states
