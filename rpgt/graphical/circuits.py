"""Simple paths, nested circuits and the base state.

A circuit through m is a simple path from m back to m; a self-loop is one. The *primary* circuits of a state are
all of its circuits. A *secondary* circuit hangs on a later state of a primary one and avoids the states before
that one, a *tertiary* circuit hangs on a secondary one in the same way, and so on to any depth.
Parallel arcs count as one arc. Listing takes exponential time, so every search here is bounded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import networkx as nx

from rpgt import limits
from rpgt.errors import LimitError, listed

Path = tuple[str, ...]
_STILL_WORKS = "numbers (solve) and closed forms (formula) need no such list, and naming a base state saves the count"


@dataclass(frozen=True)
class Circuit:
    """`states` starts and ends at the same state; `nested` lists the circuits that hang on the others."""

    states: Path
    _search: "PathSearch" = field(repr=False, compare=False)
    _avoided: frozenset[str] = field(repr=False, compare=False)

    @property
    def nested(self) -> list["Circuit"]:
        found = [circuit for group in self._search.hanging(self.states[:-1], self._avoided) for circuit in group]
        self._search.spend(len(found))
        return found


class PathSearch:
    """The paths and circuits of one graph, in the order of its nodes, shortest first."""

    def __init__(self, graph: nx.DiGraph) -> None:
        self.graph = graph
        self._rank = {node: rank for rank, node in enumerate(graph)}
        self._after = {node: list(graph.successors(node)) for node in graph}
        self._before = {node: list(graph.predecessors(node)) for node in graph}
        self._circuits: dict[tuple[str, frozenset[str]], list[Circuit]] = {}
        self._steps = 0

    def begin(self) -> "PathSearch":
        """Start a new question, with the full allowance of steps."""
        self._steps = 0
        return self

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.SEARCH_STEPS:
            raise LimitError(f"the diagram has too many paths and circuits to go through; {_STILL_WORKS}")

    def _leading_to(self, end: str, avoided: frozenset[str]) -> set[str]:
        found, queue = {end}, [end]
        for node in queue:
            fresh = [other for other in self._before[node] if other not in found and other not in avoided]
            found.update(fresh)
            queue.extend(fresh)
        self.spend(len(found))
        return found

    def _walk(self, start: str, end: str, avoided: frozenset[str]) -> Iterator[Path]:
        # networkx's all_simple_paths cannot be stopped while it searches dead ends, so the steps are counted here.
        usable = self._leading_to(end, avoided) - {start}
        path, branches = [start], [iter(self._after[start])]
        while branches:
            self.spend(1)
            for node in branches[-1]:
                if node == end:
                    self.spend(len(path) // 4)
                    yield (*path, end)
                elif node in usable:
                    usable.remove(node)
                    path.append(node)
                    branches.append(iter(self._after[node]))
                    break
            else:
                branches.pop()
                usable.add(path.pop())

    def paths(self, start: str, end: str, avoided: frozenset[str] = frozenset()) -> list[Path]:
        """The simple paths from one state to another; from a state to itself, its circuits."""
        found = []
        for path in self._walk(start, end, avoided):
            found.append(path)
            if len(found) > limits.LISTED:
                raise LimitError(f"more than {limits.LISTED:,} paths lead from {start} to {end}; {_STILL_WORKS}")
        return sorted(found, key=lambda path: (len(path), [self._rank[node] for node in path]))

    def circuits(self, state: str, avoided: frozenset[str] = frozenset()) -> list[Circuit]:
        """The circuits through a state that avoid some others."""
        if (state, avoided) not in self._circuits:
            self._circuits[state, avoided] = [Circuit(p, self, avoided) for p in self.paths(state, state, avoided)]
        return self._circuits[state, avoided]

    def hanging(self, path: Path, avoided: frozenset[str] = frozenset()) -> list[list[Circuit]]:
        """For each state of a path after its first, the circuits through it that avoid the states before it."""
        self.spend(len(path) * (1 + (len(path) + len(avoided)) // 32))
        return [self.circuits(path[index], avoided.union(path[:index])) for index in range(1, len(path))]

    def level(self, state: str, depth: int) -> list[Circuit]:
        """A state's primary (1), secondary (2), tertiary (3) or deeper circuits, once for each place they hang."""
        found = self.circuits(state)
        for _ in range(depth - 1):
            found = [nested for circuit in found for nested in circuit.nested]
        return found

    def hanging_on(self, paths: Sequence[Path], depth: int) -> list[Path]:
        """The distinct circuits that hang on some open paths (1), or on those circuits (2), and so on."""
        found = []
        for group in (group for path in paths for group in self.hanging(path)):
            self.spend(len(group))
            found += group
        for _ in range(depth - 1):
            found = [nested for circuit in {id(c): c for c in found}.values() for nested in circuit.nested]
        return list(dict.fromkeys(circuit.states for circuit in found))

    def base_state(self, candidates: Sequence[str], initial: str) -> tuple[str, str]:
        """The base state among the states of one closed class, and the reason for the choice."""
        tied, reason = list(candidates), "it is the only state of its class"
        for depth, name, best in ((1, "most primary", max), (2, "fewest secondary", min), (3, "fewest tertiary", min)):
            if len(tied) == 1:
                break
            counts = [len(self.level(state, depth)) for state in tied]
            rivals, tied = tied, [state for state, number in zip(tied, counts) if number == best(counts)]
            if depth == 1:
                reason = f"it has the {name} circuits ({best(counts)})"
            elif tied != rivals:
                reason += f" and, among {listed(rivals)}, the {name} circuits ({best(counts)})"
        choice = initial if initial in tied else tied[0]
        if others := listed(state for state in tied if state != choice):
            last = "is the initial state" if initial in tied else "comes first"
            reason += f"; it ties with {others} on primary, secondary and tertiary circuits, and {last}"
        return choice, reason
