"""Simple paths, nested circuits and the base state of a directed graph.

A *simple path* visits no state twice. A *circuit* through a state is a simple path from that state back to itself; a
self-loop is one. Parallel arcs count as one arc.

A circuit *hangs on* a path if it runs through a state of the path other than the first, and avoids all the states that
come before that one on the path. Circuits nest in this way:

- The *primary* circuits of a state are all the circuits through it.
- A *secondary* circuit hangs on a primary one.
- A *tertiary* circuit hangs on a secondary one, and also avoids the states that the secondary one had to avoid.

And so on, to any depth. In the graph 0 <-> 1 <-> 2, state 0 has the primary circuit (0,1,0), and the secondary circuit
(1,2,1) hangs on it at state 1.

The *base state* is the state from which RPGT counts the visits to all the others. It is chosen by the numbers of these
circuits. Listing them takes exponential time, so every search has a budget of steps, and raises `LimitError` beyond it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import networkx as nx

from rpgt import limits
from rpgt.errors import LimitError, listed

Path = tuple[str, ...]

# One step of the budget is one state visited. Copying states takes less time than visiting them, so it is charged at
# these lower rates. Both are rough, empirical weights.
_STATES_COPIED_INTO_A_PATH_PER_STEP = 4
_STATES_COPIED_INTO_A_SET_PER_STEP = 32

_WHAT_STILL_WORKS = (
    "numbers (solve) and closed forms (formula) need no such list, and if you name a base state, the circuits need "
    "not be counted"
)


@dataclass(frozen=True)
class Circuit:
    """A simple path from a state back to itself, with the circuits that hang on it.

    `Derivation.circuits` returns these. Two circuits are equal if they have the same states.

    Attributes
    ----------
    states : tuple of str
        The states in the order visited. The first and the last are the same.

    Examples
    --------
    >>> import rpgt
    >>> rpgt.derive(rpgt.load("sunita-goel")).circuits(0)[0]
    Circuit(states=('0', '1', '0'))
    """

    states: Path
    _search: "PathSearch" = field(repr=False, compare=False)
    # The states that this circuit had to avoid. Those that hang on it must avoid them too.
    _avoided: frozenset[str] = field(repr=False, compare=False)

    @property
    def nested(self) -> list["Circuit"]:
        """The circuits that hang on this one: the secondary circuits of a primary one, and so on.

        Each runs through a later state of this circuit, and avoids the states before that one.

        Returns
        -------
        list of Circuit
            In the order of the states at which they hang, and at each state the shortest first.

        Raises
        ------
        RPGTError
            If there are too many circuits to list.

        Examples
        --------
        >>> import rpgt
        >>> primary = rpgt.derive(rpgt.load("sunita-goel")).circuits(0)[0]
        >>> primary.states, primary.nested
        (('0', '1', '0'), [Circuit(states=('1', '4', '1'))])
        """
        without_return = self.states[:-1]
        groups = self._search.hanging_by_state(without_return, self._avoided)
        nested = [circuit for group in groups for circuit in group]
        self._search.charge(len(nested))
        return nested


class Round(NamedTuple):
    """One round of the choice of a base state: an order of circuits, their best count, and the states with it."""

    order: str
    best_count: int
    winners: list[str]


class BaseChoice(NamedTuple):
    """A base state, the reason for choosing it as a clause that can follow "because", and any rounds that led to it."""

    state: str
    reason: str
    rounds: Sequence[Round] = ()


class PathSearch:
    """The paths and circuits of one graph.

    Each list has the shortest first, and those of equal length in the order of the graph's nodes. All the calls between
    two of `reset_budget` share one budget of `limits.SEARCH_STEPS` steps.
    """

    def __init__(self, graph: nx.DiGraph) -> None:
        self.graph = graph
        self._position = {node: position for position, node in enumerate(graph)}
        self._successors = {node: list(graph.successors(node)) for node in graph}
        self._predecessors = {node: list(graph.predecessors(node)) for node in graph}
        self._known_circuits: dict[tuple[str, frozenset[str]], list[Circuit]] = {}
        self._steps = 0

    def reset_budget(self) -> Self:
        """Begin a new question with the full budget of steps, and return this search."""
        self._steps = 0
        return self

    def charge(self, steps: int) -> None:
        """Count some steps against the budget, and raise `LimitError` if it is used up."""
        self._steps += steps
        if self._steps > limits.SEARCH_STEPS:
            raise LimitError(f"the diagram has too many paths and circuits to go through; {_WHAT_STILL_WORKS}")

    def paths(self, start: str, end: str, avoided: frozenset[str] = frozenset()) -> list[Path]:
        """Return the simple paths from `start` to `end` that pass through no avoided state.

        From a state to itself, they are its circuits.
        """
        paths = []
        for path in self._depth_first_paths(start, end, avoided):
            paths.append(path)
            if len(paths) > limits.LISTED:
                raise LimitError(f"more than {limits.LISTED:,} paths lead from {start} to {end}; {_WHAT_STILL_WORKS}")
        return sorted(paths, key=lambda path: (len(path), [self._position[node] for node in path]))

    def _depth_first_paths(self, start: str, end: str, avoided: frozenset[str]) -> Iterator[Path]:
        """Yield the simple paths by a depth-first search with backtracking.

        networkx has `all_simple_paths`, but that cannot be stopped while it explores branches that yield no path.
        """
        # The states that may extend the path: they can reach the end, and are not yet on the path.
        available = self._reached(end, avoided, self._predecessors) - {start}
        path = [start]
        untried = [iter(self._successors[start])]  # for each state of the path, the successors that remain to be tried
        while untried:
            self.charge(1)
            for node in untried[-1]:
                if node == end:
                    self.charge(len(path) // _STATES_COPIED_INTO_A_PATH_PER_STEP)
                    yield (*path, end)
                elif node in available:
                    available.remove(node)
                    path.append(node)
                    untried.append(iter(self._successors[node]))
                    break  # go on from the new last state
            else:
                # Every successor of the last state has been tried, so step back.
                untried.pop()
                available.add(path.pop())

    def _reached(self, start: str, avoided: frozenset[str], neighbours: Mapping[str, list[str]]) -> set[str]:
        """Return the states that a breadth-first search reaches from `start` without entering an avoided state.

        With the predecessors as the `neighbours`, the search runs backwards and finds the states that lead to `start`.
        """
        reached = {start}
        queue = [start]
        for node in queue:  # the queue grows while it is read
            new = [other for other in neighbours[node] if other not in reached and other not in avoided]
            reached.update(new)
            queue.extend(new)
        self.charge(len(reached))
        return reached

    def component(self, state: str, avoided: frozenset[str]) -> set[str]:
        """Return the strongly connected component of a state, in the graph without the avoided states."""
        return self._reached(state, avoided, self._successors) & self._reached(state, avoided, self._predecessors)

    def all_circuits(self) -> list[Path]:
        """Return every circuit of the graph once, starting from whichever of its states comes first in the graph."""
        states = list(self.graph)
        circuits: list[Path] = []
        for index, state in enumerate(states):
            circuits += self.paths(state, state, avoided=frozenset(states[:index]))
        return circuits

    def circuits(self, state: str, avoided: frozenset[str] = frozenset()) -> list[Circuit]:
        """Return the circuits through a state that pass through no avoided state. The list must not be changed."""
        if (state, avoided) not in self._known_circuits:
            paths = self.paths(state, state, avoided)
            self._known_circuits[state, avoided] = [Circuit(path, self, avoided) for path in paths]
        return self._known_circuits[state, avoided]

    def hanging_by_state(self, path: Path, avoided: frozenset[str] = frozenset()) -> list[list[Circuit]]:
        """Return a list of circuits for each state of a path after its first: those that hang on the path there.

        If `path` is itself a circuit, the caller must leave out its last state, which repeats its first.
        """
        # Each state needs a new set of the states to avoid.
        steps_per_state = 1 + (len(path) + len(avoided)) // _STATES_COPIED_INTO_A_SET_PER_STEP
        self.charge(len(path) * steps_per_state)
        return [self.circuits(path[index], avoided.union(path[:index])) for index in range(1, len(path))]

    def circuits_at_depth(self, state: str, depth: int) -> list[Circuit]:
        """Return a state's primary (depth 1), secondary (2), tertiary (3) or deeper circuits.

        A circuit is listed once for each place where it hangs.
        """
        circuits = self.circuits(state)
        for _ in range(depth - 1):
            circuits = [nested for circuit in circuits for nested in circuit.nested]
        return circuits

    def hanging_on(self, paths: Sequence[Path], depth: int) -> list[Path]:
        """Return the distinct circuits that hang on some paths (depth 1), or on those circuits (2), and so on.

        As for `hanging_by_state`, a circuit among the `paths` must lack its last state.
        """
        circuits = []
        for path in paths:
            for group in self.hanging_by_state(path):
                self.charge(len(group))
                circuits += group
        for _ in range(depth - 1):
            # Equal circuits may have had to avoid different states, and then other circuits hang on them. So only
            # repeats of the very same object are dropped.
            distinct = {id(circuit): circuit for circuit in circuits}.values()
            circuits = [nested for circuit in distinct for nested in circuit.nested]
        return list(dict.fromkeys(circuit.states for circuit in circuits))

    def base_state(self, candidates: Sequence[str], initial: str) -> BaseChoice:
        """Choose the base state among the states of one closed class, which all lead to each other.

        It is the state with the most primary circuits. Ties go to the fewest secondary circuits, then to the fewest
        tertiary circuits, then to the initial state, and last to the first of the candidates.
        """
        if len(candidates) == 1:
            return BaseChoice(candidates[0], "it is the only state of its class")

        counts = {state: len(self.circuits(state)) for state in candidates}
        most = max(counts.values())
        tied = [state for state in candidates if counts[state] == most]
        reason = f"it has the most primary circuits ({most})"
        rounds = [Round("primary", most, tied)]

        for depth, adjective in ((2, "secondary"), (3, "tertiary")):
            if len(tied) == 1:
                break
            counts = {state: len(self.circuits_at_depth(state, depth)) for state in tied}
            fewest = min(counts.values())
            winners = [state for state in tied if counts[state] == fewest]
            if winners != tied:
                reason += f" and, among {listed(tied, len(tied))}, the fewest {adjective} circuits ({fewest})"
            rounds.append(Round(adjective, fewest, winners))
            tied = winners

        base = initial if initial in tied else tied[0]
        if len(tied) > 1:
            others = listed((state for state in tied if state != base), len(tied))
            tie_break = "is the initial state" if base == initial else "comes first"
            reason += f"; it ties with {others} on primary, secondary and tertiary circuits, and {tie_break}"
        return BaseChoice(base, reason, rounds)
