"""Reachability, closed classes and periods of a directed graph, by SciPy's graph routines.

The nodes are numbered from 0 to `size` - 1. The arcs are given as two integer arrays: arc k leads from `sources[k]` to
`targets[k]`. A *closed class* is a set of nodes that all lead to each other, and that no arc leaves.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array


def adjacency(size: int, sources: np.ndarray, targets: np.ndarray) -> csr_array:
    """Return the sparse matrix whose entry (i, j) is the number of arcs from i to j."""
    # SciPy's graph routines work with 32-bit indices.
    indices = (sources.astype(np.int32), targets.astype(np.int32))
    return csr_array((np.ones(len(sources)), indices), shape=(size, size))


def reachable(size: int, sources: np.ndarray, targets: np.ndarray, starts: Sequence[int]) -> np.ndarray:
    """Return, for each node, whether it is one of the starts or a path leads to it from one."""
    # A breadth-first search has a single start, so arcs are added from the first start to each of the others.
    first_start = starts[0]
    other_starts = np.array(starts[1:], dtype=np.intp)
    all_sources = np.append(sources, np.full(len(other_starts), first_start))
    all_targets = np.append(targets, other_starts)
    graph = adjacency(size, all_sources, all_targets)

    is_reached = np.zeros(size, dtype=bool)
    is_reached[csgraph.breadth_first_order(graph, first_start, return_predecessors=False)] = True
    return is_reached


def components(size: int, sources: np.ndarray, targets: np.ndarray, connection: str = "strong") -> np.ndarray:
    """Return the number of each node's connected component.

    The nodes of a "strong" component all lead to each other. For a "weak" one, the direction of the arcs is ignored.
    """
    _, labels = csgraph.connected_components(adjacency(size, sources, targets), connection=connection)
    return np.asarray(labels)


def groups(labels: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Split the `members`, which are indices into `labels`, into groups with the same label.

    Each group keeps the order of `members`, and the groups are sorted by their first members.

    >>> groups(np.array([7, 5, 7, 5]), np.array([0, 1, 2]))
    [array([0, 2]), array([1])]
    """
    member_labels = labels[members]
    order = np.argsort(member_labels, kind="stable")
    where_label_changes = np.flatnonzero(np.diff(member_labels[order])) + 1
    parts = np.split(members[order], where_label_changes)
    return sorted((part for part in parts if len(part)), key=lambda part: part[0])


def closed_classes(sources: np.ndarray, targets: np.ndarray, among: np.ndarray) -> list[np.ndarray]:
    """Return the nodes of each closed class. A node that no arc leaves is a closed class by itself.

    `among` has a boolean for each node of the graph, and the nodes for which it is false are left out of the result.
    """
    component = components(len(among), sources, targets)
    leaves_its_component = component[sources] != component[targets]
    open_components = component[sources][leaves_its_component]
    is_in_closed_class = among & ~np.isin(component, open_components)
    return groups(component, np.flatnonzero(is_in_closed_class))


def period(members: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> int:
    """Return the period of a closed class: the greatest common divisor of the lengths of its circuits, or 0 if none.

    `members` has the nodes of the class in ascending order. No circuit is listed. With d(i) the least number of arcs
    from the first member to i, the period is the greatest common divisor of d(i) + 1 - d(j) over the arcs i -> j.
    """
    is_inside = np.isin(sources, members)
    # Renumber the nodes by their positions in `members`.
    local_sources = np.searchsorted(members, sources[is_inside])
    local_targets = np.searchsorted(members, targets[is_inside])
    graph = adjacency(len(members), local_sources, local_targets)
    distance = csgraph.dijkstra(graph, indices=0, unweighted=True).astype(int)
    return int(np.gcd.reduce(distance[local_sources] + 1 - distance[local_targets]))
