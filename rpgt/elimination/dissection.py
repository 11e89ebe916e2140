"""Nested dissection: an order of elimination that keeps the matrices of a large sparse graph small.

The graph is cut in two by a small set of nodes, the *separator*, and so is each of the two *parts*, and so on, level by
level. A part that is small, or that cannot be cut, is a *leaf*. Elimination goes from the deepest level to the top.

The separators come from breadth-first search. An arc changes the distance from any fixed node by at most one, so the
nodes at one distance separate those that are nearer from those that are farther. This holds within every part. So the
distances from three *landmark* nodes are found once, and each part is cut at its mean distance from whichever landmark
gives the best cut. All the parts of a level are cut together, by operations on whole arrays.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

# These three values are empirical.
_LEAF_SIZE = 28  # a part of at most this many nodes is not cut
_HUB_EXCESS = 20  # a hub has more neighbours than _HUB_EXCESS + _HUB_FACTOR * the median number
_HUB_FACTOR = 8

# A cut that leaves one side empty is useless. That side is counted as this size, which makes the cut's cost at least
# 1e9, and so larger than the limit.
_EMPTY_SIDE = 1e-9
_MOST_CUT_COST = 1e8


class Level(NamedTuple):
    """The nodes that are eliminated at one depth: the separator of each part, or the whole of a leaf."""

    nodes: np.ndarray  # sorted by their parts
    parts: np.ndarray  # the part of each of those nodes; the parts of a level are numbered from 0
    parents: np.ndarray  # for each part, the part on the level above from which it was cut


def hubs(links: sparse.csr_array) -> np.ndarray:
    """Return whether each node of a symmetric graph is a hub, which has far more neighbours than most.

    Hubs make all distances short, so they are set aside and eliminated last.
    """
    degree = np.diff(links.indptr)
    return np.asarray(degree > _HUB_EXCESS + _HUB_FACTOR * np.median(degree))


def dissect(links: sparse.csr_array, base: int) -> list[Level]:
    """Return the levels, from the top, for a symmetric adjacency matrix. The first has the hubs and then `base`."""
    is_hub = hubs(links)
    ordinary = np.flatnonzero(~is_hub)
    without_hubs = links[ordinary][:, ordinary] if is_hub.any() else links
    hub_nodes = np.flatnonzero(is_hub)
    top = np.append(hub_nodes[hub_nodes != base], base)
    parents = np.zeros(1, np.intp)
    levels = [Level(top, np.zeros(len(top), np.intp), parents)]

    # These three arrays describe the nodes that have no level yet. At first they form one part.
    nodes = ordinary[ordinary != base]
    distances = _landmark_distances(without_hubs)[:, ordinary != base]
    parts = np.zeros(len(nodes), np.intp)
    while len(nodes):
        is_cut, side = _best_cuts(parts, distances)
        placed = np.flatnonzero(side == 0)
        placed = placed[np.argsort(parts[placed], kind="stable")]
        levels.append(Level(nodes[placed], parts[placed], parents))

        # The kth part that was cut becomes the parts 2k (its near side) and 2k + 1 (its far side) of the next level.
        remaining = np.flatnonzero(side)
        near_part = 2 * (np.cumsum(is_cut) - 1)[parts[remaining]]
        parts = np.where(side[remaining] > 0, near_part + 1, near_part)
        parents = np.repeat(np.flatnonzero(is_cut), 2)
        nodes = nodes[remaining]
        distances = distances.take(remaining, axis=1)
    return levels


def _best_cuts(parts: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each part is cut, and the side of each node: -1 if near, 1 if far, and 0 in a separator or leaf.

    The cost of a cut is the size of its separator, plus one, divided by the size of its smaller side.
    """
    sizes = np.bincount(parts)
    sides = []
    costs = []
    for distance in distances:
        mean_distance = np.rint(np.bincount(parts, distance) / sizes).astype(np.int32)
        side = np.sign(distance - mean_distance[parts])
        counts = np.bincount(3 * parts + side + 1, minlength=3 * len(sizes))  # each part has a bin for each side
        near, separator, far = counts.reshape(-1, 3).T
        sides.append(side)
        costs.append((separator + 1) / (np.minimum(near, far) + _EMPTY_SIDE))
    is_cut = (sizes > _LEAF_SIZE) & (np.min(costs, axis=0) < _MOST_CUT_COST)
    best_landmark = np.argmin(costs, axis=0)
    best_side = np.choose(best_landmark[parts], sides)
    return is_cut, np.where(is_cut[parts], best_side, 0)


def _landmark_distances(links: sparse.csr_array) -> np.ndarray:
    """Return the distances (landmark, node) from one end of the graph, and from both ends of a cut across its middle.

    An end of a set of nodes is found as the member that is farthest from another member.
    """
    end = int(_distances_from(links, 0).argmax())
    from_end = _distances_from(links, end)
    middle = np.flatnonzero(from_end == int(from_end.mean()))
    one_side = middle[_distances_from(links, middle[0])[middle].argmax()]
    from_one_side = _distances_from(links, one_side)
    other_side = middle[from_one_side[middle].argmax()]
    return np.array([from_end, from_one_side, _distances_from(links, other_side)])


def _distances_from(links: sparse.csr_array, start: int) -> np.ndarray:
    """Return the number of arcs from `start` to each node, or 0 for a node that cannot be reached.

    SciPy gives the tree of a breadth-first search. The depths in it are found by pointer jumping: each node knows its
    distance to an ancestor, and in each round it goes on to that ancestor's ancestor.
    """
    _, predecessors = csgraph.breadth_first_order(links, start)
    has_predecessor = predecessors >= 0
    ancestor = np.where(has_predecessor, predecessors, start).astype(np.intp)
    distance = has_predecessor.astype(np.int32)
    while True:
        further = distance[ancestor]
        if not further.any():
            return np.asarray(distance)
        distance = distance + further
        ancestor = ancestor[ancestor]
