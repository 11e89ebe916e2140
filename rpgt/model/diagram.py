"""The states and transitions of a model, apart from the values of its parameters."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from rpgt.errors import RPGTError, shown, unknown
from rpgt.model.expressions.expression import Expr, constant

ONE, ZERO = constant(1), constant(0)
CAPACITIES = {"up": ONE, "reduced": ONE, "down": ZERO, "failed": ZERO}


class State(NamedTuple):
    """`origin` is the user's state: this one, unless it is a stage of that state."""

    name: str
    status: str
    capacity: Expr
    busy: bool
    label: str
    position: tuple[float, float] | None
    origin: str
    where: str
    paused: tuple[str, ...] = ()


class Transition(NamedTuple):
    """`weight` is the rate, the chance per step, or (with a clock) the chance of this branch.

    If `after`, the branch is drawn on entry to the source, and its clock starts then.
    """

    source: str
    target: str
    weight: Expr
    clock: str | None
    event: str | None
    restart: bool | tuple[str, ...]
    where: str
    after: bool = False

    def restarts(self, clock: str) -> bool:
        return clock == self.clock or (self.restart if isinstance(self.restart, bool) else clock in self.restart)


class DiagramMeasure(NamedTuple):
    """A measure read off the diagram: `time_in` or `entries` with their states, or `count` with its events.

    The engine's own are `status`, the time in states of some statuses, and `failures`.
    """

    kind: str
    items: tuple[str, ...]

    @property
    def is_share(self) -> bool:
        return self.kind in ("time_in", "status")


class Tie(NamedTuple):
    """A repair time that depends on the lifetime before it; `after` is a clock or an event."""

    after: str
    copula: str
    correlation: Expr


@dataclass(frozen=True, eq=False)
class Diagram:
    """States and transitions are numbered in the order given. Models that differ only in values share one."""

    states: tuple[State, ...]
    transitions: tuple[Transition, ...]
    initial: str
    mixture: tuple[tuple[str, Expr], ...] = ()  # if there is one, `initial` is its first state
    restart: bool = False  # every clock starts afresh at every move
    cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[object, ...]:
        return Diagram, (self.states, self.transitions, self.initial, self.mixture, self.restart)

    @cached_property
    def number(self) -> dict[str, int]:
        return {state.name: index for index, state in enumerate(self.states)}

    @cached_property
    def start(self) -> dict[str, Expr]:
        """The chance of beginning in each state."""
        return dict(self.mixture) or {self.initial: ONE}

    def find(self, state: object) -> int:
        """The number of a state; 0 and "0" are the same."""
        if shown(state) not in self.number:
            raise RPGTError(unknown("state", state, self.number))
        return self.number[shown(state)]

    def arcs_along(self, route: list[str]) -> set[int]:
        """The arcs of each step of a route. A step between regenerations may pass through non-regenerative states."""
        found = set[int]()
        for source, target in pairwise(route):
            trails, seen = [(source, list[int]())], {source}
            for here, trail in trails:
                onward = [(index, arc) for index, arc in enumerate(self.transitions) if arc.source == here]
                if last := [index for index, arc in onward if arc.target == target]:
                    found.update(trail, last)
                    break
                trails += [
                    (arc.target, [*trail, i]) for i, arc in onward if i in self.carried and arc.target not in seen
                ]
                seen.update(state for state, _ in trails)
            else:
                raise RPGTError(f"cannot highlight {source} -> {target}: there is no such transition")
        return found

    @cached_property
    def sources(self) -> np.ndarray:
        return np.fromiter(map(self.number.__getitem__, map(attrgetter("source"), self.transitions)), np.intp)

    @cached_property
    def targets(self) -> np.ndarray:
        return np.fromiter(map(self.number.__getitem__, map(attrgetter("target"), self.transitions)), np.intp)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.array([state.status == "failed" for state in self.states])

    @cached_property
    def busy(self) -> np.ndarray:
        return np.array([state.busy for state in self.states])

    @cached_property
    def capacities(self) -> dict[Expr, list[int]]:
        """The states that have each capacity."""
        found: dict[Expr, list[int]] = {}
        for index, state in enumerate(self.states):
            found.setdefault(state.capacity, []).append(index)
        return found

    @cached_property
    def weights(self) -> tuple[list[Expr], np.ndarray]:
        """The distinct weights, and which of them each transition has."""
        weights = list(map(attrgetter("weight"), self.transitions))
        distinct = {weight: index for index, weight in enumerate(dict.fromkeys(weights))}
        return list(distinct), np.fromiter(map(distinct.__getitem__, weights), np.intp, len(weights))

    @cached_property
    def branches(self) -> dict[tuple[int, str], list[int]]:
        """The transitions that may follow when a clock rings in a state."""
        found: dict[tuple[int, str], list[int]] = {}
        for index, arc in enumerate(self.transitions):
            if arc.clock:
                found.setdefault((self.number[arc.source], arc.clock), []).append(index)
        return found

    @cached_property
    def running_clocks(self) -> dict[int, tuple[str, ...]]:
        """The clocks that run in each state that has any."""
        found: dict[int, tuple[str, ...]] = {}
        for state, clock in sorted(self.branches):
            found[state] = (*found.get(state, ()), clock)
        return found

    @cached_property
    def after_states(self) -> frozenset[int]:
        """The states whose branch is drawn before its time."""
        return frozenset(state for (state, _), arcs in self.branches.items() if self.transitions[arcs[0]].after)

    @cached_property
    def held_clocks(self) -> dict[int, tuple[str, ...]]:
        """The clocks that run in each state that has any, and then those that are paused there."""
        paused = (
            {index: state.paused for index, state in enumerate(self.states) if state.paused}
            if self.running_clocks
            else {}
        )
        return self.running_clocks | {
            state: self.running_clocks.get(state, ()) + clocks for state, clocks in paused.items()
        }

    def shared_clocks(self, arc: Transition) -> tuple[str, ...]:
        """The clocks that both sides of a transition hold, but for the one that rang and those that start by
        `after`."""
        before, after = self._passing.get(arc.source, ()), self._passing.get(arc.target, ())
        return tuple([clock for clock in before if clock in after and clock != arc.clock])

    @cached_property
    def _passing(self) -> dict[str, tuple[str, ...]]:
        return {
            self.states[i].name: self.states[i].paused if i in self.after_states else own
            for i, own in self.held_clocks.items()
        }

    @cached_property
    def carried(self) -> dict[int, tuple[str, ...]]:
        """The clocks that keep an age through each non-regenerative transition."""
        arcs = enumerate(self.transitions if self.running_clocks and not self.restart else ())
        kept = {
            index: own
            for index, arc in arcs
            if (own := tuple(c for c in self.shared_clocks(arc) if not arc.restarts(c)))
        }
        if self.held_clocks == self.running_clocks:
            return kept
        aged = {(state, clock) for state, clocks in self.running_clocks.items() for clock in clocks}
        while (
            fresh := {(int(self.targets[a]), c) for a, own in kept.items() for c in own if (self.sources[a], c) in aged}
            - aged
        ):
            aged |= fresh
        return {a: some for a, own in kept.items() if (some := tuple(c for c in own if (self.sources[a], c) in aged))}
