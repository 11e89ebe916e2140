"""The experiments of a simulation that end: histories until an ending, and detours through seldom-seen states.

Lanes are dealt into independent *groups*. Every result is a table of sums with one row a group.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpgt.analysis.simulation.histories import CompiledModel, Histories
from rpgt.graphical.classes import closed_classes, reachable

GROUPS = 64
NARROWEST = 1000  # a step of fewer lanes than this takes as long as one of this many


class Outcome(NamedTuple):
    """`cost` is the number of events, or more where few lanes were left; `cut` counts unfinished histories.

    `seen` has the number of groups that met each state.
    """

    sums: np.ndarray
    events: int
    cost: int
    cut: int
    seen: np.ndarray


def within_reach(machine: CompiledModel, stopped: np.ndarray) -> np.ndarray:
    """Whether each state can be reached, if the process halts in the stopped states."""
    going = ~stopped[machine.sources]
    return reachable(
        machine.size, machine.sources[going], machine.targets[going], np.flatnonzero(machine.start).tolist()
    )


def endings(machine: CompiledModel, stopped: np.ndarray) -> list[np.ndarray]:
    """The closed classes that can be reached, if the process halts in the stopped states."""
    going = ~stopped[machine.sources]
    return closed_classes(machine.sources[going], machine.targets[going], within_reach(machine, stopped))


class UntilEnding:
    """Histories from the initial state. The sums are the time that they took, then how many met each ending.

    They begin `among` some states. A fresh return to a single start
    also ends a history, since what follows is another one.
    """

    def __init__(self, machine: CompiledModel, ending: np.ndarray, among: np.ndarray | bool = True) -> None:
        self.machine, self.among, starts = machine, among, np.flatnonzero(machine.start * among)
        self.ending, self.count = ending[machine.targets], int(ending.max()) + 1
        self.renews = (machine.targets == starts[0]) & machine.afresh & (len(starts) == 1)

    def __call__(self, seed: np.random.SeedSequence, width: int, steps: int, allowance: int) -> Outcome:
        random = np.random.default_rng(seed)
        lanes = Histories(self.machine, self.machine.first_states(width, random, self.among), random)
        group, time = np.arange(width) % GROUPS, np.zeros(width)
        sums, events, cost = np.zeros((GROUPS, 1 + self.count)), 0, 0
        seen = np.zeros((GROUPS, self.machine.size), dtype=bool)
        allowance = max(allowance, (steps + NARROWEST) * max(width // 4, NARROWEST))  # room for the last few to end
        while len(group) and cost < allowance:
            seen.ravel()[group * self.machine.size + lanes.state] = True
            moves, spans = lanes.step()
            time += spans
            steps, events, cost = steps - 1, events + len(group), cost + max(len(group), NARROWEST)
            ending = self.ending[moves]
            if len(ended := (ending >= 0).nonzero()[0]):
                np.add.at(sums, (group[ended], 1 + ending[ended]), 1)
                lanes.restart(ended, self.machine.first_states(len(ended), random, self.among))
            if steps <= 0 and (over := (ending >= 0) | (self.renews[moves] & ~lanes.remembering())).any():
                sums[:, 0] += np.bincount(group[over], time[over], GROUPS)
                group, time = group[~over], time[~over]
                lanes.keep(~over)
        sums[:, 0] += np.bincount(group, time, GROUPS)
        return Outcome(sums, events, cost, len(group), seen.sum(axis=0))


def detours(
    machine: CompiledModel,
    seldom: np.ndarray,
    earned: Callable[[np.ndarray, np.ndarray], np.ndarray],
    random: np.random.Generator,
) -> np.ndarray | None:
    """What a history earns, on average, from each seldom-seen state until it leaves them all: (state, column).

    This is how much a transition that never fired could matter. It is None if some histories do not come back.
    """
    states = random.permutation(np.flatnonzero(seldom))[:1024]
    owner = np.tile(np.arange(len(states)), copies := max(8, 512 // len(states)))
    lanes, total = Histories(machine, states[owner], random), np.zeros(())
    for _ in range(min(2000 + 10 * int(seldom.sum()), 20_000)):
        amounts = earned(*lanes.step())
        total = total + np.column_stack([np.bincount(owner, column, len(states)) for column in amounts.T])
        owner = owner[going := seldom[lanes.state]]
        if not len(owner):
            return total / copies
        lanes.keep(going)
    return None
