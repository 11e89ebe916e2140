"""The structure of a model's process: which transitions can happen, where it regenerates, and where it can end.

No rate is used here, except to see whether it is zero. States and transitions are known by their numbers in the
diagram. A *clock* is a time with any distribution, such as a repair. A transition *carries* a clock if the clock keeps
its age across it, and a state *holds* the clocks that run or are paused in it. A *regeneration* is an entry into a
state by a transition that carries no clock, and a *cycle* lasts from one regeneration to the next.

What happens in a cycle is accumulated in numbered *slots*. Slot u is the time spent in state u. After those comes one
slot for each pair of a state and a clock, which counts the expiries of that clock in that state. Each transition
belongs to one slot: that of its source if it has a rate, and that of its source and clock otherwise. Then

    mean number of times that a transition happens = amount in its slot * its weight,

where the *weight* is the rate, or the probability that the expiry of the clock leads to this transition.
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

# A study seldom meets more than a few patterns of zero rates. The limit only bounds the memory of one that does.
_MOST_CACHED_CHAINS = 16


class EmbeddedChain(NamedTuple):
    """A set of regenerative states that lead to each other, for which balance equations can be solved.

    A first-passage problem is made recurrent by sending the process back to the base whenever it reaches an *ending*,
    which is a set of states such as the failed ones.

    Attributes
    ----------
    states : list of int
        The regenerative states.
    base : int
        The state relative to which the visits are counted. It is `Chain.origin` if the initial state is random.
    ending : ndarray, optional
        For each state of the diagram, the number (from 0) of the ending that it belongs to, or -1.
    start : dict, optional
        The weight with which `Chain.origin` leads to each state, if that is not the model's initial probability.
    """

    states: list[int]
    base: int
    ending: np.ndarray | None = None
    start: dict[int, Number] | None = None


class Chain:
    """A diagram restricted to the transitions that can happen.

    Parameters
    ----------
    diagram : Diagram
        The states and transitions. Its `running_clocks` and `held_clocks` map states to the names of clocks, and its
        `carried` does so for transitions. Each leaves out those that have none.
    possible : ndarray of bool
        Whether each transition can happen, as `possible_transitions` gives it.
    absorbing : bool
        Whether the process stops in the first failed state, as it does for the time to failure.
    starts : sequence of int, optional
        The states in which the process can begin. By default they are the diagram's.

    Attributes
    ----------
    size, initial : int
        The number of states, and the first of `starts`.
    stopped, reached : ndarray of bool
        For each state, whether the process stops there, and whether it can get there.
    possible, live, carried : ndarray of bool
        For each transition: whether it can happen if the process is in its source; whether that source is also
        reached; and whether it is possible and carries a clock into a state in which the process goes on.
    slot_of : dict
        The slot of each pair (state, clock).
    slots : ndarray of int
        The slot of each transition.
    origin : int
        The number of an extra node from which a random initial state is drawn.
    """

    def __init__(self, diagram: Diagram, possible: np.ndarray, absorbing: bool, starts: Sequence[int] = ()) -> None:
        self.diagram = diagram
        self.absorbing = absorbing
        self.size = len(diagram.states)
        self.starts = list(starts) or [diagram.number[name] for name in diagram.start]
        self.initial = self.starts[0]
        self.has_pauses = diagram.held_clocks != diagram.running_clocks
        self.cache: dict[Hashable, Any] = {}  # for results that depend only on this structure

        sources, targets = diagram.sources, diagram.targets
        self.stopped = diagram.failed.copy() if absorbing else np.zeros(self.size, dtype=bool)
        self.possible = possible & ~self.stopped[sources]
        self.reached = reachable(self.size, sources[self.possible], targets[self.possible], self.starts)
        self.live = self.possible & self.reached[sources]
        self.carried = np.zeros(len(sources), dtype=bool)
        self.carried[list(diagram.carried)] = True
        self.carried &= self.possible & ~self.stopped[targets]

        # `branches` maps each pair (state, clock) to the transitions that can follow the clock's expiry there.
        self.slot_of = {pair: self.size + index for index, pair in enumerate(diagram.branches)}
        self.slots = sources.copy()
        for pair, branches in diagram.branches.items():
            self.slots[branches] = self.slot_of[pair]
        self.slot_count = self.size + len(self.slot_of)
        # The numbers from `slot_count` on stand for endings, of which there are at most as many as states.
        self.origin = self.slot_count + self.size

    @property
    def begins_stopped(self) -> bool:
        """Whether the process is sure to begin in a state in which it stops."""
        return bool(self.stopped[self.starts].all())

    def name(self, state: int) -> str:
        """Return the name of a state."""
        return self.diagram.states[state].name

    def _regenerated_by(self, transitions: np.ndarray) -> np.ndarray:
        """Return whether each state is entered as a regeneration by one of the marked transitions."""
        entered = np.zeros(self.size, dtype=bool)
        entered[self.diagram.targets[transitions & ~self.carried]] = True
        return np.asarray(entered & ~self.stopped)

    @cached_property
    def regenerative(self) -> np.ndarray:
        """Whether each state is ever entered with all of its clocks at age zero."""
        entered = self._regenerated_by(self.live)
        entered[self.starts] = ~self.stopped[self.starts]
        return entered

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The possible transitions out of each state."""
        by_source: list[list[int]] = [[] for _ in range(self.size)]
        transitions = np.flatnonzero(self.possible).tolist()
        for transition, source in zip(transitions, self.diagram.sources[self.possible].tolist()):
            by_source[source].append(transition)
        return by_source

    @cached_property
    def classes(self) -> list[np.ndarray]:
        """The closed communicating classes that can be reached. An absorbing state is a class by itself."""
        return closed_classes(self.diagram.sources[self.live], self.diagram.targets[self.live], self.reached)

    @property
    def failure_is_certain(self) -> bool:
        """Whether an absorbing chain ends in a failed state with probability 1."""
        return all(self.stopped[members[0]] for members in self.classes)

    @cached_property
    def class_number(self) -> np.ndarray:
        """The number of each state's closed class, or -1 if it is in none."""
        number = np.full(self.size, -1)
        for index, members in enumerate(self.classes):
            number[members] = index
        return number

    @cached_property
    def recurrent_chains(self) -> list[EmbeddedChain]:
        """The embedded chain of each closed class."""
        within_a_class = self.live & (self.class_number[self.diagram.sources] >= 0)
        recurs = self._regenerated_by(within_a_class)
        chains = []
        for members in self.classes:
            states = members[recurs[members]].tolist()
            if not states:  # no transition enters an absorbing state from within its class
                states = members.tolist()
            base = self.initial if self.initial in states else states[0]
            chains.append(EmbeddedChain(states, base))
        return chains

    @cached_property
    def first_passage_chain(self) -> EmbeddedChain:
        """The embedded chain from the start until failure (if absorbing), or else until a closed class is reached.

        Its balance equations have no meaning if the process is sure to begin in an ending, or may never reach one. For
        the time to failure, callers therefore ask `begins_stopped` and `failure_is_certain` first.
        """
        ending = np.where(self.stopped, 0, -1) if self.absorbing else self.class_number
        base = self.initial if len(self.starts) == 1 else self.origin
        states = np.flatnonzero(self.regenerative & (ending < 0)).tolist()
        return EmbeddedChain(states, base, ending)

    @cached_property
    def subordinated_sets(self) -> list[list[int]]:
        """The reachable states in which a clock runs, in groups that are joined by transitions that carry a clock."""
        diagram = self.diagram
        if not diagram.running_clocks:
            return []
        joining = self.carried & self.live
        labels = components(self.size, diagram.sources[joining], diagram.targets[joining], "weak")
        with_clocks = np.array(sorted(diagram.running_clocks))
        is_active = self.reached & ~self.stopped
        return [group.tolist() for group in groups(labels, with_clocks[is_active[with_clocks]])]

    def subordinated_states(self, state: int) -> list[int]:
        """Return the states that a cycle from this state can pass through, in breadth-first order from itself."""
        states = [state]
        seen = {state}
        for source in states:  # the list grows as it is read
            for transition in self.leaving[source]:
                if self.carried[transition]:
                    target = int(self.diagram.targets[transition])
                    if target not in seen:
                        seen.add(target)
                        states.append(target)
        return states

    def can_pause(self, state: int) -> bool:
        """Return whether a cycle from this state can pass through a state in which its clock is paused."""
        if not self.has_pauses:
            return False
        return any(later not in self.diagram.running_clocks for later in self.subordinated_states(state)[1:])

    @cached_property
    def age_conflict(self) -> str:
        """A description of the first place where the clocks' ages rule out regeneration cycles, or "" if none does."""
        diagram = self.diagram
        for transition in diagram.carried:
            if self.carried[transition] and self.live[transition]:
                conflict = _age_conflict_at(diagram, transition)
                if conflict:
                    return conflict
        if self.has_pauses:
            for members in self.classes:
                if all(diagram.states[state].paused and not self.stopped[state] for state in members):
                    return f"{diagram.states[members[0]].where}: a clock stays paused for ever"
        return ""


def _age_conflict_at(diagram: Diagram, transition: int) -> str:
    """Describe how a transition that carries a clock gives two clocks different ages. Return "" if it does not."""
    # A state's `where` is its place in the model file, its `origin` is the name that the user gave it, and its `paused`
    # has the names of the clocks that are paused in it.
    source = diagram.states[diagram.sources[transition]]
    target = diagram.states[diagram.targets[transition]]
    held_before = diagram.held_clocks[diagram.sources[transition]]
    held_after = diagram.held_clocks[diagram.targets[transition]]
    carried = diagram.carried[transition]

    started = [clock for clock in held_after if clock not in carried]
    if started:
        return (
            f"{target.where}: on entry from {source.origin}, clock {listed(carried)} keeps its age "
            f"while {listed(started)} starts afresh"
        )
    # If one of two clocks stands still while the other runs, their ages drift apart. They would not if both were always
    # paused together, but the kernel eliminates the pauses of a single clock only.
    paused = target.paused or source.paused
    if paused and (len(held_after) > 1 or len(held_before) > 1):
        return f"{target.where}: clock {listed(paused)} is paused while another has an age"
    return ""


def chain_of(system: System, possible: np.ndarray, absorbing: bool, starts: Sequence[int] = ()) -> Chain:
    """Return the `Chain` with these transitions. It is cached, because many points of a study have the same ones."""
    diagram = system.diagram
    if not starts:
        # `mixture` is the distribution of a random initial state. It is empty if there is one initial state.
        starts = [diagram.number[name] for name, probability in diagram.mixture if system.values.get(probability) != 0]
    chains: dict[Hashable, Chain] = diagram.cache.setdefault("chains", {})
    key = (possible.tobytes(), absorbing, *starts)
    chain = chains.get(key)
    if chain is None:
        if len(chains) > _MOST_CACHED_CHAINS:
            chains.clear()
        chain = chains[key] = Chain(diagram, possible, absorbing, starts)
    return chain


def outcomes(diagram: Diagram, possible: np.ndarray) -> tuple[list[list[int]], bool]:
    """Return the closed classes, and whether failure is certain.

    If two sets of possible transitions have the same outcomes, one formula or one batch of points can serve for both.
    """
    whole = Chain(diagram, possible, absorbing=False)
    until_failure = Chain(diagram, possible, absorbing=True)
    return [members.tolist() for members in whole.classes], until_failure.failure_is_certain


class _Support(NamedTuple):
    """The least and the greatest age at which a clock can expire."""

    earliest: Number
    latest: Number

    def always_precedes(self, other: "_Support") -> bool:
        """Return whether this clock expires before the other with probability 1, if they start together."""
        if self.latest == other.earliest:
            # The two can meet at that one age, which has a positive probability only if both times are fixed.
            return bool(self.earliest < self.latest or other.earliest < other.latest)
        return bool(self.latest < other.earliest)


def _support(system: System, values: Values, clock: str) -> _Support:
    """Return the support of a clock's distribution. A bound that has no value is taken to be 0 or infinity."""
    earliest, latest = (values.get(bound) if bound else None for bound in system.clocks[clock].support)
    return _Support(earliest or 0, np.inf if latest is None else latest)


def possible_transitions(system: System, values: Values, nonzero: Sequence[object] | None = None) -> np.ndarray:
    """Return whether each transition can happen: its weight is not zero, and its clock can be the first to expire.

    `nonzero` says which of the diagram's distinct weights count as other than zero. A caller gives it if the values are
    arrays, as in a sweep. By default `values` decides. Its `get` returns None for a weight that has no value, and such
    a weight counts as other than zero.
    """
    diagram = system.diagram
    distinct_weights, weight_index = diagram.weights  # transition k has the weight distinct_weights[weight_index[k]]
    if nonzero is None:
        nonzero = [values.get(weight) != 0 for weight in distinct_weights]
    possible = np.array(nonzero, bool)[weight_index]

    preempted = _preempted_transitions(system, values, possible)
    for transitions in preempted.values():
        possible[transitions] = False
    # That took the clocks of a state to start together. A clock that is older than its rivals can expire first after
    # all. Restoring its transitions can make more states reachable, so repeat until nothing changes.
    while preempted:
        restored = _states_with_different_ages(diagram, possible) & preempted.keys()
        if not restored:
            break
        for state in restored:
            possible[preempted.pop(state)] = True
    return np.asarray(possible)


def _preempted_transitions(system: System, values: Values, possible: np.ndarray) -> dict[int, list[int]]:
    """Return, by state, the transitions whose clock always loses to another that starts at the same time."""
    diagram = system.diagram
    preempted: dict[int, list[int]] = {}
    for state, clocks in diagram.running_clocks.items():
        if not _clocks_compete(diagram, state):
            continue
        supports = {clock: _support(system, values, clock) for clock in clocks}
        for clock in clocks:
            if any(supports[rival].always_precedes(supports[clock]) for rival in clocks if rival != clock):
                branches = diagram.branches[state, clock]
                preempted.setdefault(state, []).extend(branch for branch in branches if possible[branch])
    return preempted


def _clocks_compete(diagram: Diagram, state: int) -> bool:
    """Return whether several clocks run at once in a state. In `after_states`, one is drawn on entry and runs alone."""
    return len(diagram.running_clocks[state]) > 1 and state not in diagram.after_states


def _states_with_different_ages(diagram: Diagram, possible: np.ndarray) -> set[int]:
    """Return the states in which one clock can be older than another, if the marked transitions can happen."""
    starts = [diagram.number[name] for name in diagram.start]
    reached = reachable(len(diagram.states), diagram.sources[possible], diagram.targets[possible], starts)
    live = possible & reached[diagram.sources]

    states = set()
    carrying_several = []  # the (source, target) of each transition that passes a difference of ages on
    for transition, carried in diagram.carried.items():
        if not live[transition]:
            continue
        target = int(diagram.targets[transition])
        if set(carried) != set(diagram.held_clocks[target]):  # one clock starts while another is old
            states.add(target)
        if len(carried) > 1:
            carrying_several.append((int(diagram.sources[transition]), target))
            if diagram.states[target].paused:  # one clock stands still while another may run
                states.add(target)

    while True:
        further = {target for source, target in carrying_several if source in states} - states
        if not further:
            return states
        states |= further


def require_distinct_fixed_times(system: System, values: Values, chain: Chain) -> None:
    """Raise an error if two fixed times can expire at the same instant.

    The chain must have no `age_conflict`, so that the clocks of a state have all started together. Of two unequal
    fixed times, only the shorter then has possible transitions. So if two have any, they are equal.
    """
    diagram = chain.diagram
    for state, clocks in diagram.running_clocks.items():
        if not (_clocks_compete(diagram, state) and chain.reached[state]):
            continue
        can_expire = [clock for clock in clocks if chain.possible[diagram.branches[state, clock]].any()]
        fixed = [clock for clock in can_expire if system.clocks[clock].fixed]
        with_a_value = [clock for clock in fixed if _support(system, values, clock).latest < np.inf]
        if len(with_a_value) > 1:
            raise RPGTError(simultaneous_expiry_message(diagram.states[state].where, with_a_value))
