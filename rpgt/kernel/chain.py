"""Where a diagram regenerates and where it can end. This is structure only: no rate is used but to see if it is zero.

What happens in a period is booked to *slots*: slot u holds the time spent in state u, and each (state, clock) has a
further slot for the times that the clock rings there. A transition happens (its slot) x (its weight) times.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rpgt.errors import RPGTError, listed, simultaneous_expiry_message
from rpgt.graphical.classes import closed_classes, components, groups, reachable
from rpgt.model.diagram import Diagram
from rpgt.model.expressions.values import Values
from rpgt.model.system import System
from rpgt.number import Number


class EmbeddedChain(NamedTuple):
    """Regenerations that lead to each other, once each ending (numbered from 0 in `ending`) leads back to the base."""

    states: list[int]
    base: int
    ending: np.ndarray | None = None


def _bounds(system: System, values: Values, clock: str) -> tuple[Number, Number]:
    low, high = (values.get(bound) if bound else None for bound in system.clocks[clock].support)
    return low or 0, np.inf if high is None else high


def _of_different_ages(diagram: Diagram, possible: np.ndarray) -> set[int]:
    """The states in which one clock can be older than another, if these arcs can happen."""
    starts = [diagram.number[name] for name in diagram.start]
    live = (
        possible
        & reachable(len(diagram.states), diagram.sources[possible], diagram.targets[possible], starts)[diagram.sources]
    )
    onward = [
        (int(diagram.sources[a]), int(diagram.targets[a]), kept) for a, kept in diagram.carried.items() if live[a]
    ]
    found = {
        j
        for _, j, kept in onward
        if set(kept) != set(diagram.held_clocks[j]) or (kept[1:] and diagram.states[j].paused)
    }
    while fresh := {j for i, j, kept in onward if i in found and kept[1:]} - found:
        found |= fresh
    return found


def possible_transitions(system: System, values: Values, nonzero: Sequence[object] | None = None) -> np.ndarray:
    """Whether each transition can happen: its weight is not zero, and its clock is not always beaten by another."""
    diagram = system.diagram
    weights, which = diagram.weights
    possible = np.array([values.get(weight) != 0 for weight in weights] if nonzero is None else nonzero, bool)[which]
    beaten: dict[int, list[int]] = {}
    for state, clocks in diagram.running_clocks.items():
        if len(clocks) > 1 and state not in diagram.after_states:
            bounds = {clock: _bounds(system, values, clock) for clock in clocks}
            for clock, (low, high) in bounds.items():
                rivals = [other for name, other in bounds.items() if name != clock]
                if any(low > end or (low == end and (start < end or low < high)) for start, end in rivals):
                    beaten.setdefault(state, []).extend(arc for arc in diagram.branches[state, clock] if possible[arc])
    possible[[arc for arcs in beaten.values() for arc in arcs]] = False
    while beaten and (
        aged := _of_different_ages(diagram, possible) & beaten.keys()
    ):  # an older clock can win after all
        possible[[arc for state in aged for arc in beaten.pop(state)]] = True
    return np.asarray(possible)


class Chain:
    """A diagram with only some of its arcs. If it is `absorbing`, the process stops in the first failed state."""

    def __init__(self, diagram: Diagram, possible: np.ndarray, absorbing: bool, starts: Sequence[int] = ()) -> None:
        self.diagram, self.absorbing, self.size = diagram, absorbing, len(diagram.states)
        self.starts = list(starts) or [diagram.number[name] for name in diagram.start]
        self.initial = self.starts[0]
        sources, targets = diagram.sources, diagram.targets
        self.stopped = diagram.failed & absorbing
        self.possible = possible & ~self.stopped[sources]
        self.reached = reachable(self.size, sources[self.possible], targets[self.possible], self.starts)
        self.live = self.possible & self.reached[sources]
        self.carried = np.zeros(len(sources), dtype=bool)
        self.carried[list(diagram.carried)] = True
        self.carried &= self.possible & ~self.stopped[targets]
        self.slot_of = {pair: self.size + index for index, pair in enumerate(diagram.branches)}
        self.slots = sources.copy()
        for pair, arcs in diagram.branches.items():
            self.slots[arcs] = self.slot_of[pair]
        self.slot_count = self.size + len(self.slot_of)
        self.has_pauses = diagram.held_clocks != diagram.running_clocks
        self.origin = self.slot_count + self.size  # the node from which a mixed start is drawn
        self.cache: dict[Hashable, Any] = {}

    @property
    def begins_stopped(self) -> bool:
        return bool(self.stopped[self.starts].all())

    def name(self, state: int) -> str:
        return self.diagram.states[state].name

    def _entered(self, arcs: np.ndarray) -> np.ndarray:
        entered = np.zeros(self.size, dtype=bool)
        entered[self.diagram.targets[arcs & ~self.carried]] = True
        return np.asarray(entered & ~self.stopped)

    @cached_property
    def regenerative(self) -> np.ndarray:
        """Whether each state is ever entered with all of its clocks fresh."""
        entered = self._entered(self.live)
        entered[self.starts] = ~self.stopped[self.starts]
        return entered

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The possible transitions out of each state."""
        found: list[list[int]] = [[] for _ in range(self.size)]
        for arc, source in zip(np.flatnonzero(self.possible).tolist(), self.diagram.sources[self.possible].tolist()):
            found[source].append(arc)
        return found

    @cached_property
    def classes(self) -> list[np.ndarray]:
        return closed_classes(self.diagram.sources[self.live], self.diagram.targets[self.live], self.reached)

    @property
    def failure_is_certain(self) -> bool:
        return all(self.stopped[members[0]] for members in self.classes)

    @cached_property
    def class_number(self) -> np.ndarray:
        """The number of each state's closed class, or -1."""
        number = np.full(self.size, -1)
        for index, members in enumerate(self.classes):
            number[members] = index
        return number

    @cached_property
    def recurrent_chains(self) -> list[EmbeddedChain]:
        """The regenerations that recur, class by class."""
        recurs = self._entered(self.live & (self.class_number[self.diagram.sources] >= 0))
        members = [group[recurs[group]].tolist() or group.tolist() for group in self.classes]
        return [EmbeddedChain(states, self.initial if self.initial in states else states[0]) for states in members]

    @cached_property
    def first_passage_chain(self) -> EmbeddedChain:
        """From the initial state until failure (if absorbing) or until a closed class is reached."""
        ending = self.stopped - 1 if self.absorbing else self.class_number
        base = self.initial if len(self.starts) == 1 else self.origin
        return EmbeddedChain(np.flatnonzero(self.regenerative & (ending < 0)).tolist(), base, ending)

    @cached_property
    def subordinated_sets(self) -> list[list[int]]:
        """The states with clocks, in groups that are joined by clocks that run on."""
        if not self.diagram.running_clocks:
            return []
        arcs = self.carried & self.live
        labels = components(self.size, self.diagram.sources[arcs], self.diagram.targets[arcs], "weak")
        timed = np.array(sorted(self.diagram.running_clocks))
        return [group.tolist() for group in groups(labels, timed[(self.reached & ~self.stopped)[timed]])]

    @cached_property
    def age_conflict(self) -> str:
        """The first place where clocks of different ages are held together, in words, or "" if there is none."""
        return _ages_fault(self)

    def pauses(self, state: int) -> bool:
        """Whether a period from this state can pass through one in which its clock is paused."""
        return self.has_pauses and any(u not in self.diagram.running_clocks for u in self.region(state)[1:])

    def region(self, state: int) -> list[int]:
        """The states that a period from this one can pass through, itself first."""
        found, seen = [state], {state}
        for here in found:
            onward = [int(self.diagram.targets[arc]) for arc in self.leaving[here] if self.carried[arc]]
            found.extend(target for target in dict.fromkeys(onward) if target not in seen)
            seen.update(onward)
        return found


def chain_of(system: System, possible: np.ndarray, absorbing: bool, starts: Sequence[int] = ()) -> Chain:
    """The chain for these arcs, which is kept for other parameter values that leave the same arcs."""
    chains: dict[Hashable, Chain] = system.diagram.cache.setdefault("chains", {})
    starts = starts or [
        system.diagram.number[name] for name, chance in system.diagram.mixture if system.values.get(chance) != 0
    ]
    key = (possible.tobytes(), absorbing, *starts)
    if (chain := chains.get(key)) is None:
        if len(chains) > 16:
            chains.clear()
        chain = chains[key] = Chain(system.diagram, possible, absorbing, starts)
    return chain


def outcomes(diagram: Diagram, possible: np.ndarray) -> tuple[list[list[int]], bool]:
    """The closed classes with these arcs, and whether failure is certain."""
    whole, until_failure = Chain(diagram, possible, False), Chain(diagram, possible, True)
    return [members.tolist() for members in whole.classes], until_failure.failure_is_certain


def _ages_fault(chain: Chain) -> str:
    diagram = chain.diagram
    for arc, carried in diagram.carried.items():
        if chain.carried[arc] and chain.live[arc]:
            source, target = (diagram.states[ends[arc]] for ends in (diagram.sources, diagram.targets))
            held = diagram.held_clocks[diagram.targets[arc]]
            if fresh := [clock for clock in held if clock not in carried]:
                return (
                    f"{target.where}: on entry from {source.origin}, clock {listed(carried)} keeps its age "
                    f"while {listed(fresh)} starts afresh"
                )
            if (target.paused or source.paused) and (held[1:] or diagram.held_clocks[diagram.sources[arc]][1:]):
                return (
                    f"{target.where}: clock {listed(target.paused or source.paused)} is paused while another has an age"
                )
    for members in chain.classes if chain.has_pauses else ():
        if all(diagram.states[state].paused and not chain.stopped[state] for state in members):
            return f"{diagram.states[members[0]].where}: a clock stays paused for good"
    return ""


def require_distinct_fixed_times(system: System, values: Values, chain: Chain) -> None:
    """Raise an error if two fixed times can expire at the same instant."""
    diagram = chain.diagram
    for state, clocks in diagram.running_clocks.items():
        if len(clocks) > 1 and chain.reached[state] and state not in diagram.after_states:
            able = [clock for clock in clocks if chain.possible[diagram.branches[state, clock]].any()]
            times = {c: _bounds(system, values, c)[1] for c in able if system.clocks[c].fixed}
            if len(fixed := [clock for clock, time in times.items() if time < np.inf]) > 1:
                raise RPGTError(simultaneous_expiry_message(diagram.states[state].where, fixed))
