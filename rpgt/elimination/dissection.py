"""Nested dissection: a large graph is cut in two by a small set of nodes, and so are the halves, level by level.

An arc changes the distance from any fixed node by at most one. So the nodes at one distance cut every part of the
graph, and a few landmarks, whose distances are found once, serve for all the cuts.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

_LEAF = 28


class Level(NamedTuple):
    """The `nodes` that go at one depth, sorted by their `parts`, and for each part its parent on the level above."""

    nodes: np.ndarray
    parts: np.ndarray
    parents: np.ndarray


def hubs(links: sparse.csr_array) -> np.ndarray:
    """Whether each node is linked to very many others. Such nodes go last, in any order."""
    degree = np.diff(links.indptr)
    return np.asarray(degree > 20 + 8 * np.median(degree))


def _distances(links: sparse.csr_array, start: int) -> np.ndarray:
    """By doubling the steps up the tree of a breadth-first search. A node that is out of reach gets 0."""
    above = csgraph.breadth_first_order(links, start)[1].astype(np.intp)
    distance = (above >= 0).astype(np.int32)
    above[above < 0] = start
    while (further := distance[above]).any():
        distance, above = distance + further, above[above]
    return np.asarray(distance)


def _landmarks(links: sparse.csr_array) -> list[np.ndarray]:
    """The distances from one end of the graph, and from the two ends of a cut across its middle."""
    along = _distances(links, int(_distances(links, 0).argmax()))
    middle = np.flatnonzero(along == int(along.mean()))
    across = _distances(links, middle[_distances(links, middle[0])[middle].argmax()])
    return [along, across, _distances(links, middle[across[middle].argmax()])]


def dissect(links: sparse.csr_array, base: int) -> list[Level]:
    """The levels from the top, for a symmetric graph. The first has the hubs, and then the base."""
    last = hubs(links)
    nodes = np.flatnonzero(~last)
    distances = np.array(_landmarks(links[nodes][:, nodes] if last.any() else links))[:, nodes != base]
    last[base] = False
    nodes, top = nodes[nodes != base], np.append(np.flatnonzero(last), base)
    parts, parents = np.zeros(len(nodes), np.intp), np.zeros(1, np.intp)
    levels = [Level(top, np.zeros(len(top), np.intp), parents)]
    while len(nodes):
        sizes, sides, costs = np.bincount(parts), [], []
        for distance in distances:
            cut = np.rint(np.bincount(parts, distance) / sizes).astype(np.int32)
            sides.append(side := np.sign(distance - cut[parts]))
            near, on, far = np.bincount(3 * parts + side + 1, minlength=3 * len(sizes)).reshape(-1, 3).T
            costs.append((on + 1) / (np.minimum(near, far) + 1e-9))
        splits = (sizes > _LEAF) & (np.min(costs, axis=0) < 1e8)
        side = np.choose(np.argmin(costs, axis=0)[parts], sides) * splits[parts]
        own, rest = np.flatnonzero(side == 0), np.flatnonzero(side)
        own = own[np.argsort(parts[own], kind="stable")]
        levels.append(Level(nodes[own], parts[own], parents))
        parts = 2 * (np.cumsum(splits) - 1)[parts[rest]] + (side[rest] > 0)
        nodes, distances, parents = nodes[rest], distances.take(rest, axis=1), np.repeat(np.flatnonzero(splits), 2)
    return levels
