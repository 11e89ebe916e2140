"""The two experiments of a simulation: histories until an ending, and histories in the long run.

Lanes are dealt into independent *groups*. Every result is a table of sums with one row a group.
"""

from typing import NamedTuple

import numpy as np

from rpgt.analysis.histories import Lanes, Machine
from rpgt.graphical.classes import closed_classes, reachable
from rpgt.model.diagram import Tally
from rpgt.model.measures import tallied
from rpgt.model.reader import Parts
from rpgt.model.values import Values

GROUPS = 64
_STAGGER = 24
NARROWEST = 1000  # a step of fewer lanes than this takes as long as one of this many


class Outcome(NamedTuple):
    """`cost` is the number of events, or more where few lanes were left; `cut` counts unfinished histories."""

    sums: np.ndarray
    events: int
    cost: int
    cut: int = 0


def endings(machine: Machine, stopped: np.ndarray) -> list[np.ndarray]:
    """The closed classes that can be reached, if the process halts in the stopped states."""
    going = ~stopped[machine.sources]
    sources, targets, diagram = machine.sources[going], machine.targets[going], machine.diagram
    return closed_classes(sources, targets, reachable(machine.size, sources, targets, diagram.number[diagram.initial]))


class UntilEnding:
    """Histories from the initial state. The sums are the time that they took, then how many met each ending.

    A fresh return to the initial state also ends a history, since what follows is another one.
    """

    def __init__(self, machine: Machine, ending: np.ndarray) -> None:
        self.machine, self.initial = machine, machine.diagram.number[machine.diagram.initial]
        self.ending, self.count = ending[machine.targets], int(ending.max()) + 1
        self.renews = (machine.targets == self.initial) & machine.afresh

    def __call__(self, seed: np.random.SeedSequence, width: int, steps: int, allowance: int) -> Outcome:
        lanes = Lanes(self.machine, np.full(width, self.initial), np.random.default_rng(seed))
        group, time = np.arange(width) % GROUPS, np.zeros(width)
        sums, events, cost = np.zeros((GROUPS, 1 + self.count)), 0, 0
        allowance = max(allowance, (steps + NARROWEST) * max(width // 4, NARROWEST))  # room for the last few to end
        while len(group) and cost < allowance:
            moves, spans = lanes.step()
            time += spans
            steps, events, cost = steps - 1, events + len(group), cost + max(len(group), NARROWEST)
            ending = self.ending[moves]
            if len(ended := (ending >= 0).nonzero()[0]):
                np.add.at(sums, (group[ended], 1 + ending[ended]), 1)
                lanes.restart(ended, self.initial)
            if steps <= 0 and (over := (ending >= 0) | (self.renews[moves] & ~lanes.remembering())).any():
                sums[:, 0] += np.bincount(group[over], time[over], GROUPS)
                group, time = group[~over], time[~over]
                lanes.keep(~over)
        sums[:, 0] += np.bincount(group, time, GROUPS)
        return Outcome(sums, events, cost, len(group))


class LongRun:
    """The sums are (group, window, time or count, kind of move). Window 0 is early, to show if window 1 has settled.

    Odd groups start anywhere in a closed class, so that a start which is never forgotten comes to light.
    """

    def __init__(self, machine: Machine, parts: Parts, values: Values) -> None:
        self.machine, self.names = machine, tallied(parts)
        self.classes = endings(machine, np.zeros(machine.size, dtype=bool))
        self.class_of = np.full(machine.size, -1)
        for number, members in enumerate(self.classes):
            self.class_of[members] = number
        rewards = [self._reward(name, parts.measures.get(name), values) for name in self.names]
        self.is_share = np.array([share for share, _ in rewards])
        stay = 2 ** np.ceil(np.log2(machine.typical_stay()))
        traits = np.column_stack([self.class_of[machine.sources], stay[machine.sources], *(r for _, r in rewards)])
        kinds, which = np.unique(traits, axis=0, return_inverse=True)
        self.kind, self.kind_class, self.kind_stay, self.rewards = which.ravel(), kinds[:, 0], kinds[:, 1], kinds[:, 2:]

    def _reward(self, name: str, tally: object, values: Values) -> tuple[bool, np.ndarray]:
        """Whether a measure is a share of time, and what each move earns: for each unit of time, or else once."""
        diagram, sources, targets = self.machine.diagram, self.machine.sources, self.machine.targets
        if not isinstance(tally, Tally):
            busy = diagram.busy
            if name in ("busy", "visits"):
                return (True, busy[sources]) if name == "busy" else (False, ~busy[sources] & busy[targets])
            capacities = [values(state.capacity) for state in diagram.states]
            return True, np.array([float(f if name == "availability" else 1 - f) for f in capacities])[sources]
        if tally.kind == "count":
            return False, np.array([arc.event in tally.items for arc in diagram.transitions] + [False])[
                self.machine.arcs
            ]
        named = np.isin(np.arange(len(diagram.states)), [diagram.number[state] for state in tally.items])
        return (True, named[sources]) if tally.kind == "time_in" else (False, named[targets] & (sources != targets))

    def _starts(self, width: int, random: np.random.Generator) -> np.ndarray:
        starts = np.full(width, initial := self.machine.diagram.number[self.machine.diagram.initial])
        if self.machine.certain:
            turn = np.arange(width) // GROUPS % len(self.classes)
            for number, members in enumerate(self.classes[: width // GROUPS]):
                own = np.flatnonzero(turn == number)
                starts[own] = np.where(
                    own % 2, random.choice(members, len(own)), initial if initial in members else members[0]
                )
        return starts

    def __call__(self, seed: np.random.SeedSequence, width: int, steps: int, allowance: int) -> Outcome:
        random = np.random.default_rng(seed)
        lanes = Lanes(self.machine, starts := self._starts(width, random), random)
        for _ in range(_STAGGER):  # so that lanes are not in step if the diagram is periodic
            lanes.step()
            lanes.restart(late := np.flatnonzero(random.random(width) < 1 / 8), starts[late])
        kinds, eighth = len(self.rewards), max(steps // 8, 12)
        offset, sums = np.arange(width) % GROUPS * kinds, np.zeros((2, 2, GROUPS * kinds))
        for step in range(8 * eighth):
            moves, spans = lanes.step()
            if step >= eighth:
                bins, window = offset + self.kind[moves], sums[int(step >= 2 * eighth)]
                window[0] += np.bincount(bins, spans, GROUPS * kinds)
                window[1] += np.bincount(bins, None, GROUPS * kinds)
        steps = _STAGGER + 8 * eighth
        table = sums.reshape(2, 2, GROUPS, kinds).transpose(2, 0, 1, 3)
        return Outcome(table, steps * width, steps * max(width, NARROWEST))
