"""When the regeneration cycles of the timetable begin, in a form that repeats from one block of time to the next.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. A *regeneration cycle*,
or cycle for short, lasts from an entry into a state with all of its clocks new until the next such entry into any
state. The *timetable* holds those that begin at times which fixed clocks alone decide: the first cycle, and any that
follows one on the timetable by the expiry of a fixed clock. That expiry may also lead to a state without clocks. The
stay among such states is on the timetable too, but it ends at a random time, so nothing on the timetable follows it.

Times are counted in whole *ticks*, a unit that divides every fixed duration, so sums of durations compare exactly.

Time is cut into *blocks* of equal length. A *node* is a cycle as seen from one block: its first state, and the offset
of its beginning from the start of that block. The offset is negative if the cycle began in an earlier block. Which
nodes follow a node in the next block does not depend on the number of the block. The length of a block is that of the
likeliest circuit of fixed times, so the same few offsets keep coming back.

For example, let a test of 2 hours follow every 168 hours of work. A block is then 170 hours, and every block has the
nodes (working, 0) and (under test, 168).
"""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from rpgt.analysis.transients.curves import JUMP_SLACK
from rpgt.analysis.transients.timetable_cycles import ClockedCycle

# These limit the running time, and their values are empirical.
_MOST_BLOCKS_IN_A_CYCLE = 1000  # a cycle needs a node for each block that it lasts, so a longer one is left out
MOST_NODES = 30_000

# In the search for the likeliest nodes, this is added for each block, so that of equally likely nodes the earlier wins.
_TIE_BREAK = 1e-9


class Node(NamedTuple):
    """A cycle from this state, which begins this many ticks after the start of a block."""

    state: int
    offset: int


class _Step(NamedTuple):
    """A fixed clock ends a cycle at the age of `ticks`, with this probability, and the next one begins in `target`."""

    target: int
    ticks: int
    probability: float


class _Follower(NamedTuple):
    """A cycle that begins `ticks` after a given one. Its state is None if the search gave up before it got there."""

    state: int | None
    ticks: int
    probability: float


class Schedule:
    """The nodes of a timetable, and the probabilities with which they follow one another.

    Parameters
    ----------
    initial : int
        The initial state.
    cycles : dict
        The cycle from each state with clocks to which fixed clocks alone can lead. A cycle has the `fixed_endings` by
        which a fixed clock can end it, and the `last_age` by which it is surely over.
    clockless_states : list of int
        The states without clocks that are on the timetable.

    Attributes
    ----------
    cycles : dict
        Those of the given cycles that are short enough for the timetable. The first cycle is always kept.
    ticks_per_unit : int
        The number of ticks in the model's unit of time.
    block : int
        The length of a block in ticks. It is 0 if the fixed times form no circuit, and then all of time is one block.
    """

    def __init__(self, initial: int, cycles: dict[int, ClockedCycle], clockless_states: list[int]) -> None:
        self._initial = initial
        self._clockless_states = clockless_states
        denominators = [ending.age.denominator for cycle in cycles.values() for ending in cycle.fixed_endings]
        self.ticks_per_unit = math.lcm(*denominators)
        self.block = _length_of_likeliest_circuit(initial, self._steps_among(cycles))
        if self.block:
            longest = _MOST_BLOCKS_IN_A_CYCLE * self.block / self.ticks_per_unit
            cycles = {state: cycle for state, cycle in cycles.items() if cycle.last_age <= longest or state == initial}
        self.cycles = cycles
        self._steps = self._steps_among(cycles)
        self._followers_by_state: dict[int, list[_Follower]] = {}

    def _steps_among(self, cycles: dict[int, ClockedCycle]) -> dict[int, list[_Step]]:
        """Return the steps from each of these cycles that lead to another of them, or to a clockless state."""
        targets = {*cycles, *self._clockless_states}
        steps = {}
        for state, cycle in cycles.items():
            steps[state] = [
                _Step(ending.target, int(ending.age * self.ticks_per_unit), ending.probability)
                for ending in cycle.fixed_endings
                if ending.target in targets
            ]
        return steps

    def first_block(self) -> Iterator[tuple[Node | None, float]]:
        """Yield the nodes of the first block with their probabilities. None stands for nodes too many to follow."""
        return self._within_block(self._initial, 0)

    def next_block(self, node: Node) -> Iterator[tuple[Node | None, float]]:
        """Yield the nodes of the next block that come from a cycle with clocks, as `first_block` does.

        A node's probability is that of its cycle having begun, and its mean reward allows for its having ended since.
        So the same cycle is a node of the next block with probability 1, for as long as it can last.
        """
        if self.lasts_into_next_block(node):
            yield Node(node.state, node.offset - self.block), 1.0
        for step in self._steps[node.state]:
            offset_in_next_block = node.offset + step.ticks - self.block
            if 0 <= offset_in_next_block < self.block:
                for follower, probability in self._within_block(step.target, offset_in_next_block):
                    yield follower, step.probability * probability

    def lasts_into_next_block(self, node: Node) -> bool:
        """Return whether a cycle with clocks can still be under way when the next block starts."""
        age_at_end_of_block = Fraction(self.block - node.offset, self.ticks_per_unit)
        # The tiny slack keeps a cycle that ends exactly with the block, whichever way its length was rounded.
        return bool(age_at_end_of_block <= self.cycles[node.state].last_age * (1 + JUMP_SLACK))

    def _within_block(self, state: int, offset: int) -> Iterator[tuple[Node | None, float]]:
        """Yield the cycle that begins here and those that follow it in the same block, with their probabilities."""
        if state not in self._followers_by_state:
            self._followers_by_state[state] = self._followers(state)
        end_of_block = self.block or math.inf
        for follower in self._followers_by_state[state]:
            if offset + follower.ticks >= end_of_block:
                break
            if follower.state is None:
                yield None, follower.probability
            else:
                yield Node(follower.state, offset + follower.ticks), follower.probability

    def _followers(self, first_state: int) -> list[_Follower]:
        """Return the cycle from this state, and those that can follow it within the length of a block, by time.

        The cycles are taken in order of time, so every route to a cycle has added its probability before it is taken.
        """
        block_length = self.block or math.inf
        followers: list[_Follower] = []
        queue = [(0, first_state)]  # a heap of (ticks, state)
        probabilities = {(0, first_state): 1.0}  # of the cycles in the queue
        while queue and len(followers) < MOST_NODES:
            ticks, state = heapq.heappop(queue)
            probability = probabilities.pop((ticks, state))
            followers.append(_Follower(state, ticks, probability))
            for step in self._steps.get(state, ()):
                if ticks + step.ticks < block_length:
                    later = (ticks + step.ticks, step.target)
                    if later not in probabilities:
                        heapq.heappush(queue, later)
                    probabilities[later] = probabilities.get(later, 0) + probability * step.probability
        not_followed = [_Follower(None, ticks, probabilities[ticks, state]) for ticks, state in queue]
        return followers + not_followed

    def likeliest_nodes(self, most_extra: int) -> list[Node]:
        """Return the nodes that are always needed, and up to `most_extra` more, the likeliest first.

        Those of the first block are always needed. So is each clockless state at the offset 0, because a stay among
        these states has no memory and is taken to begin anew with each block.

        The others are found by Dijkstra's algorithm, with minus the logarithm of a probability as the distance. So a
        node is judged by the likeliest route to it.
        """
        nodes = dict.fromkeys(node for node, _ in self.first_block() if node is not None)  # a set that keeps its order
        if not self.block:
            return list(nodes)
        nodes |= dict.fromkeys(Node(state, 0) for state in self._clockless_states)

        most_nodes = len(nodes) + most_extra
        queue = [(0.0, node) for node in sorted(nodes)]  # a sorted list is a heap
        visited: set[Node] = set()
        while queue and len(nodes) < most_nodes:
            distance, node = heapq.heappop(queue)
            if node not in visited and node.state in self.cycles:
                for successor, probability in self.next_block(node):
                    if successor is not None and probability and successor not in visited:
                        heapq.heappush(queue, (distance - math.log(min(probability, 1)) + _TIE_BREAK, successor))
            nodes[node] = None
            visited.add(node)
        return list(nodes)


def _length_of_likeliest_circuit(initial: int, steps: dict[int, list[_Step]]) -> int:
    """Return the ticks in the circuit into which the likeliest steps lead, or 0 if they can reach no circuit."""
    # Find the states from which steps can go on for ever, by removing dead ends until none is left.
    endless = set(steps)
    while True:
        dead_ends = {state for state in endless if all(step.target not in endless for step in steps[state])}
        if not dead_ends:
            break
        endless -= dead_ends
    if initial not in endless:
        return 0

    # Among those states, take the likeliest step each time, until a state comes round again.
    state = initial
    ticks = 0
    first_visit: dict[int, int] = {}
    while state not in first_visit:
        first_visit[state] = ticks
        onward_steps = [step for step in steps[state] if step.target in endless]
        likeliest = max(onward_steps, key=lambda step: step.probability)
        state = likeliest.target
        ticks += likeliest.ticks
    return ticks - first_visit[state]
