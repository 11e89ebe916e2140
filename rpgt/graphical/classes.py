"""Reachability and closed classes, for a graph of numbered nodes whose arcs are two arrays."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array


def adjacency(size: int, sources: np.ndarray, targets: np.ndarray) -> csr_array:
    return csr_array((np.ones(len(sources)), (sources.astype(np.int32), targets.astype(np.int32))), shape=(size, size))


def reachable(size: int, sources: np.ndarray, targets: np.ndarray, starts: Sequence[int]) -> np.ndarray:
    """Whether a path leads from any of the starts to each node."""
    seen, first, others = np.zeros(size, dtype=bool), starts[0], np.array(starts[1:], dtype=np.intp)
    arcs = adjacency(size, np.append(sources, np.full(len(others), first)), np.append(targets, others))
    seen[csgraph.breadth_first_order(arcs, first, return_predecessors=False)] = True
    return seen


def components(size: int, sources: np.ndarray, targets: np.ndarray, connection: str = "strong") -> np.ndarray:
    """The number of each node's component."""
    return np.asarray(csgraph.connected_components(adjacency(size, sources, targets), connection=connection)[1])


def groups(labels: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """The members, split by label. Groups come in the order of their first members."""
    order = np.argsort(labels[members], kind="stable")
    parts = np.split(members[order], np.flatnonzero(np.diff(labels[members][order])) + 1)
    return sorted((part for part in parts if len(part)), key=lambda part: part[0])


def closed_classes(sources: np.ndarray, targets: np.ndarray, among: np.ndarray) -> list[np.ndarray]:
    """The sets of nodes, among those marked, that lead to each other and nowhere else. A dead end is one."""
    labels = components(len(among), sources, targets)
    leaky = labels[sources][labels[sources] != labels[targets]]
    return groups(labels, np.flatnonzero(among & ~np.isin(labels, leaky)))


def period(members: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> int:
    """The greatest common divisor of the lengths of a closed class's circuits; 0 if it has none."""
    inside = np.isin(sources, members)
    sources, targets = np.searchsorted(members, sources[inside]), np.searchsorted(members, targets[inside])
    depths = csgraph.dijkstra(adjacency(len(members), sources, targets), indices=0, unweighted=True).astype(int)
    return int(np.gcd.reduce(depths[sources] + 1 - depths[targets]))
