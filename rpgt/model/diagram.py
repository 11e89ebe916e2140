"""The states and transitions of a model, apart from the values of its parameters.

A transition happens at a constant rate, with a constant probability in each step of discrete time, or when a clock
expires. A clock is a time with any distribution, such as a repair time. These terms are used for clocks:

running
    A clock runs in every state that has a transition naming it.
paused
    A state may keep a clock's age without running it.
held
    Running or paused.
branch
    One of the transitions that may follow when a clock expires in a state. Each branch has a probability.
carried
    A clock is carried by a transition if it keeps its age through it. A transition that carries no clock is
    regenerative: the future then does not depend on the past.
after
    In a state whose transitions have `after`, the branch is drawn on entry, and only that branch's clock then starts.
    This is how a semi-Markov process is usually stated.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from rpgt.errors import RPGTError, shown, unknown
from rpgt.model.expressions.expression import Expr, constant

ONE = constant(1)
ZERO = constant(0)

# The statuses, each with its default capacity. "down" is a planned stop, which does not count as a failure.
CAPACITIES = {"up": ONE, "reduced": ONE, "down": ZERO, "failed": ZERO}
WORKING_STATUSES = ("up", "reduced")  # in these the system is up, at full or at reduced capacity


class State(NamedTuple):
    """A state of the diagram."""

    name: str
    status: str  # a key of CAPACITIES
    capacity: Expr  # the state's weight in the availability, from 0 to 1
    busy: bool  # whether the repair facility is busy
    label: str  # for drawing
    position: tuple[float, float] | None  # for drawing
    origin: str  # the user's state: this one, or the one that was split into several to give this one
    where: str  # the place in the file, with which error messages begin
    paused: tuple[str, ...] = ()  # the clocks that are paused here


class Transition(NamedTuple):
    """A transition between two states, which are given by name."""

    source: str
    target: str
    weight: Expr  # the rate, the probability per step, or (with a clock) the probability of this branch
    clock: str | None
    event: str | None  # a name by which measures can count the transition
    restart: bool | tuple[str, ...]  # the clocks that start afresh: all, none, or those named
    where: str  # the place in the file, with which error messages begin
    after: bool = False  # whether the branch is drawn on entry to the source

    def restarts(self, clock: str) -> bool:
        """Return whether a clock starts afresh at this transition, as the one that has just expired always does."""
        if clock == self.clock:
            return True
        if isinstance(self.restart, bool):
            return self.restart
        return clock in self.restart


class DiagramMeasure(NamedTuple):
    """A measure that is read off the diagram, as opposed to an expression in other measures.

    ==========  ========  =====================================================================
    kind        items     the measure
    ==========  ========  =====================================================================
    time_in     states    the fraction of time in these states
    entries     states    the frequency of transitions into one of these states from another
    count       events    the frequency of transitions that have one of these events
    status      statuses  the fraction of time in states with these statuses
    failures    none      the frequency of transitions into a failed state from one that is not
    ==========  ========  =====================================================================

    Users can write the first three kinds. The last two serve the MTBF and the mean up and down times.
    """

    kind: str
    items: tuple[str, ...]

    @property
    def is_time_fraction(self) -> bool:
        """Whether the measure is a fraction of time, and not a frequency."""
        return self.kind in ("time_in", "status")


class Tie(NamedTuple):
    """The dependence of a repair time on the lifetime before it."""

    after: str  # the clock of the lifetime, or the event that ends it
    copula: str  # "gaussian" or "bivariate_exponential"
    correlation: Expr


@dataclass(frozen=True, eq=False)
class Diagram:
    """The states and transitions, with the tables that the solvers derive from them.

    The tables refer to states and transitions by their numbers, which are their positions in `states` and
    `transitions`. Models that differ only in their values share one Diagram, and so share its tables.
    """

    states: tuple[State, ...]
    transitions: tuple[Transition, ...]
    initial: str  # the initial state, or the first state of the mixture
    mixture: tuple[tuple[str, Expr], ...] = ()  # (state, probability) pairs, if the initial state is random
    restart: bool = False  # whether every clock starts afresh at every transition
    cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)  # for what other modules derive from it

    def __reduce__(self) -> tuple[object, ...]:
        # The cache and the tables are not pickled.
        return Diagram, (self.states, self.transitions, self.initial, self.mixture, self.restart)

    @cached_property
    def number(self) -> dict[str, int]:
        """The number of each state, by its name."""
        return {state.name: index for index, state in enumerate(self.states)}

    def find(self, state: object) -> int:
        """Return the number of a state that a user has named. The integer 0 and the text "0" are the same name."""
        name = shown(state)
        if name not in self.number:
            raise RPGTError(unknown("state", state, self.number))
        return self.number[name]

    def unused_name(self, name: str) -> str:
        """Return a name for a new state: this one, with primes added if a state already has it."""
        while name in self.number:
            name += "'"
        return name

    @cached_property
    def start(self) -> dict[str, Expr]:
        """The probability of each initial state."""
        return dict(self.mixture) or {self.initial: ONE}

    @cached_property
    def sources(self) -> np.ndarray:
        """The number of each transition's source."""
        return self._state_numbers("source")

    @cached_property
    def targets(self) -> np.ndarray:
        """The number of each transition's target."""
        return self._state_numbers("target")

    def _state_numbers(self, end: str) -> np.ndarray:
        # `map` keeps the loop out of Python code, which matters with hundreds of thousands of transitions.
        names = map(attrgetter(end), self.transitions)
        return np.fromiter(map(self.number.__getitem__, names), np.intp)

    @cached_property
    def failed(self) -> np.ndarray:
        """Whether each state is failed."""
        return np.array([state.status == "failed" for state in self.states])

    @cached_property
    def busy(self) -> np.ndarray:
        """Whether the repair facility is busy in each state."""
        return np.array([state.busy for state in self.states])

    @cached_property
    def capacities(self) -> dict[Expr, list[int]]:
        """The states that have each distinct capacity."""
        states_by_capacity: dict[Expr, list[int]] = {}
        for index, state in enumerate(self.states):
            states_by_capacity.setdefault(state.capacity, []).append(index)
        return states_by_capacity

    @cached_property
    def weights(self) -> tuple[list[Expr], np.ndarray]:
        """The distinct weights, and for each transition the position of its weight in that list."""
        weights = list(map(attrgetter("weight"), self.transitions))
        distinct = list(dict.fromkeys(weights))
        position = {weight: index for index, weight in enumerate(distinct)}
        return distinct, np.fromiter(map(position.__getitem__, weights), np.intp, len(weights))

    @cached_property
    def branches(self) -> dict[tuple[int, str], list[int]]:
        """For each (state, clock), the transitions that may follow when that clock expires in that state."""
        branches: dict[tuple[int, str], list[int]] = {}
        for index, transition in enumerate(self.transitions):
            if transition.clock:
                branches.setdefault((self.number[transition.source], transition.clock), []).append(index)
        return branches

    @cached_property
    def after_states(self) -> frozenset[int]:
        """The states whose branch is drawn on entry. In a valid model, all of a state's transitions agree on this."""
        return frozenset(state for (state, _), branches in self.branches.items() if self.transitions[branches[0]].after)

    @cached_property
    def running_clocks(self) -> dict[int, tuple[str, ...]]:
        """The clocks that run in each state, in alphabetical order. States without any are left out."""
        running: dict[int, tuple[str, ...]] = {}
        for state, clock in sorted(self.branches):
            running[state] = (*running.get(state, ()), clock)
        return running

    @cached_property
    def held_clocks(self) -> dict[int, tuple[str, ...]]:
        """The clocks that run in each state, followed by those paused there. States without any are left out."""
        if not self.running_clocks:
            return {}  # a clock that runs nowhere has no age to keep
        held = dict(self.running_clocks)
        for index, state in enumerate(self.states):
            if state.paused:
                held[index] = held.get(index, ()) + state.paused
        return held

    def shared_clocks(self, transition: Transition) -> tuple[str, ...]:
        """Return the clocks that would keep their ages through a transition, if nothing restarted them."""
        in_source = self._transferable_clocks.get(transition.source, ())
        in_target = self._transferable_clocks.get(transition.target, ())
        return tuple([clock for clock in in_source if clock in in_target and clock != transition.clock])

    @cached_property
    def _transferable_clocks(self) -> dict[str, tuple[str, ...]]:
        """By the name of a state, the clocks whose ages can be passed into it and out of it."""
        transferable = {}
        for index, held in self.held_clocks.items():
            state = self.states[index]
            # The running clock of a state with `after` always starts on entry, and expires on exit.
            transferable[state.name] = state.paused if index in self.after_states else held
        return transferable

    @cached_property
    def carried(self) -> dict[int, tuple[str, ...]]:
        """The clocks that each transition carries. Regenerative transitions, which carry none, are left out."""
        if self.restart or not self.running_clocks:
            return {}
        kept_clocks = {}
        for index, transition in enumerate(self.transitions):
            kept = tuple(clock for clock in self.shared_clocks(transition) if not transition.restarts(clock))
            if kept:
                kept_clocks[index] = kept
        has_pauses = self.held_clocks != self.running_clocks
        return self._without_unstarted_clocks(kept_clocks) if has_pauses else kept_clocks

    def _without_unstarted_clocks(self, kept_clocks: dict[int, tuple[str, ...]]) -> dict[int, tuple[str, ...]]:
        """Return the clocks that each transition keeps, without those that are paused and cannot have run yet."""
        # Find the (state, clock) pairs in which the clock can have an age. It has one wherever it runs, and it takes
        # that along every transition that keeps it. Repeat until no more pairs turn up.
        aged = {(state, clock) for state, clocks in self.running_clocks.items() for clock in clocks}
        count_before = 0
        while len(aged) > count_before:
            count_before = len(aged)
            for index, clocks in kept_clocks.items():
                for clock in clocks:
                    if (self.sources[index], clock) in aged:
                        aged.add((int(self.targets[index]), clock))

        carried = {}
        for index, clocks in kept_clocks.items():
            with_age = tuple(clock for clock in clocks if (self.sources[index], clock) in aged)
            if with_age:
                carried[index] = with_age
        return carried

    def transitions_along(self, route: list[str]) -> set[int]:
        """Return the transitions that lead along a route of regenerative states, for highlighting it in a drawing."""
        transitions: set[int] = set()
        for source, target in pairwise(route):
            transitions.update(self._transitions_between(source, target))
        return transitions

    def _transitions_between(self, source: str, target: str) -> list[int]:
        """Return a shortest path between two states that passes only through states entered non-regeneratively.

        The search is breadth first. If the last step has parallel transitions, all of them are included.
        """
        path_to: dict[str, list[int]] = {source: []}
        queue = [source]
        for state in queue:  # the queue grows during the loop
            leaving = {index: step.target for index, step in enumerate(self.transitions) if step.source == state}
            last_steps = [index for index, next_state in leaving.items() if next_state == target]
            if last_steps:
                return path_to[state] + last_steps
            for index, next_state in leaving.items():
                if index in self.carried and next_state not in path_to:
                    path_to[next_state] = [*path_to[state], index]
                    queue.append(next_state)
        raise RPGTError(f"cannot highlight {source} -> {target}: there is no such transition")
