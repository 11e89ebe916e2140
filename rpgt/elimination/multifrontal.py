"""The subtraction-free elimination along a nested dissection.

Each part has a dense *front*: its own nodes, and its *border* of nodes that go later. Eliminating the own nodes leaves
weights among the border, which are added to the parent's front. Fronts of like size are padded and worked as a stack.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt.elimination.dense import LOST, balance_dense, inverse
from rpgt.elimination.dissection import dissect
from rpgt.tasks import Progress


class _Stack(NamedTuple):
    """Fronts of one shape, with their nodes. Padding is the node past the last."""

    parts: np.ndarray
    own: np.ndarray
    border: np.ndarray


def _padded(sizes: np.ndarray, ratio: float) -> np.ndarray:
    """Sizes rounded up to a few, counted down from the largest."""
    largest = max(sizes.max(), 1)
    steps = np.floor(np.log(largest / np.maximum(sizes, 4)).clip(0) / np.log(ratio))
    return np.asarray(np.maximum(np.ceil(largest / ratio**steps), sizes), dtype=np.intp)


def _rows(items: np.ndarray, starts: np.ndarray, parts: np.ndarray, width: int, padding: int) -> np.ndarray:
    places = starts[parts, None] + np.arange(width)
    return np.where(places < starts[parts + 1, None], np.append(items, 0).take(places, mode="clip"), padding)


class Tree:
    """The fronts of a chain, found from its arcs alone. `work` and `entries` are what solving would take."""

    def __init__(self, matrix: sparse.csr_array, base: int) -> None:
        self.size = size = matrix.shape[0]
        self.levels = dissect(sparse.csr_array(matrix + matrix.T), base)
        self.depth, self.part, self.rank = np.zeros(size + 1, np.int16), *np.zeros((2, size + 1), np.intp)
        self.starts = [np.searchsorted(own.parts, np.arange(len(own.parents) + 1)) for own in self.levels]
        for depth, (nodes, parts, _) in enumerate(self.levels):
            self.depth[nodes], self.part[nodes] = depth, parts
            self.rank[nodes] = np.arange(len(nodes)) - self.starts[depth][parts]
        self.sources, self.targets = np.repeat(np.arange(size), np.diff(matrix.indptr)), matrix.indices
        self.weights, deeper = matrix.data, self.depth[self.sources] >= self.depth[self.targets]
        self.owners, others = np.where(deeper, self.sources, self.targets), np.where(deeper, self.targets, self.sources)
        order = np.argsort(depths := self.depth[self.owners], kind="stable")
        self.arcs = np.split(order, np.cumsum(np.bincount(depths, minlength=len(self.levels)))[:-1])
        self.borders: dict[int, np.ndarray] = {}  # part * size + node, in order
        self.work, self.entries, parts, nodes = 0.0, 0.0, order[:0], order[:0]
        for depth, arcs in reversed(list(enumerate(self.arcs))):
            parts, nodes = np.append(parts, self.part[self.owners[arcs]]), np.append(nodes, others[arcs])
            keys = np.sort((parts * size + nodes)[self.depth[nodes] < depth])
            self.borders[depth] = keys = keys[np.diff(keys, prepend=-1) > 0]
            parts, nodes = np.divmod(keys, size)
            own = np.diff(self.starts[depth]).astype(float)
            widths = own + np.bincount(parts, minlength=len(own))
            self.work += (own + 60) @ widths**2  # moving an entry costs as much as many products
            self.entries = max(self.entries, 2 * widths @ widths)
            parts = self.levels[depth].parents[parts]

    def _stacks(self, depth: int, edges: np.ndarray) -> Iterator[_Stack]:
        starts, border = self.starts[depth], self.borders[depth] % self.size
        ratio = 1.4 if len(starts) > 64 else 2.5
        own, wide = _padded(np.diff(starts), ratio), _padded(np.diff(edges), ratio)
        kinds = own * (wide.max() + 1) + wide
        for kind in np.unique(kinds):
            parts = np.flatnonzero(kinds == kind)
            count, width = max(np.diff(starts)[parts].max(), 1), np.diff(edges)[parts].max()
            nodes = _rows(self.levels[depth].nodes, starts, parts, count, self.size)
            yield _Stack(parts, nodes, _rows(border, edges, parts, width, self.size))

    def _fronts(self, depth: int, updates: list[tuple[_Stack, np.ndarray]]) -> Iterator[tuple[_Stack, np.ndarray]]:
        """A level's fronts, from its arcs and from what its children have left."""
        keys, count = self.borders[depth], len(self.levels[depth].parents)
        stacks = list(self._stacks(depth, edges := np.searchsorted(keys, np.arange(count + 1) * self.size)))
        (first, width, offset), total = np.zeros((3, count), np.intp), 0
        for parts, own, border in stacks:
            first[parts], width[parts] = own.shape[1], (side := own.shape[1] + border.shape[1])
            offset[parts], total = total + side**2 * np.arange(len(parts)), total + side**2 * len(parts)

        def slots(parts: np.ndarray, nodes: np.ndarray) -> np.ndarray:
            on_border = first[parts] + np.searchsorted(keys, parts * self.size + nodes) - edges[parts]
            return np.asarray(
                np.where((self.depth[nodes] == depth) | (nodes == self.size), self.rank[nodes], on_border)
            )

        flat, parts = np.zeros(total), self.part[self.owners[arcs := self.arcs[depth]]]
        rows, columns = slots(parts, self.sources[arcs]), slots(parts, self.targets[arcs])
        np.add.at(flat, offset[parts] + rows * width[parts] + columns, self.weights[arcs])
        while updates:
            child, update = updates.pop()
            columns = slots(parts := self.levels[depth + 1].parents[child.parts, None], child.border)
            rows = offset[parts] + columns * width[parts]
            np.add.at(flat, (rows[:, :, None] + columns[:, None, :]).ravel(), update.ravel())
        for stack in stacks:
            start, side = offset[stack.parts[0]], width[stack.parts[0]]
            yield stack, flat[start : start + len(stack.parts) * side**2].reshape(-1, side, side)

    def balance(self) -> np.ndarray:
        """Two columns: x, and a bound on what underflow may have taken from it."""
        steps, updates = [], list[tuple[_Stack, np.ndarray]]()
        with Progress("solving", len(self.levels)) as progress:
            for depth in range(len(self.levels) - 1, 0, -1):
                for stack, front in list(self._fronts(depth, updates)):
                    count = stack.own.shape[1]
                    outward = front[:, :count, count:]
                    stays = inverse(front[:, :count, :count], outward.sum(axis=2) + (stack.own == self.size))
                    update = (shares := front[:, count:, :count] @ stays) @ outward
                    update += front[:, count:, count:]
                    updates.append((stack, update))
                    steps.append((stack, shares, LOST * (1 + stays.sum(axis=1))))
                progress.advance(1)
        ((top, front),) = self._fronts(0, updates)
        x = np.zeros((self.size + 1, 2))
        x[top.own[0], 0] = found = balance_dense(front[0].copy())
        if len(found) > 1:
            x[top.own[0, :-1], 1] = LOST * (1 + inverse(front[0, :-1, :-1], front[0, :-1, -1]).sum(axis=0))
        for stack, shares, lost in reversed(steps):
            found = shares.transpose(0, 2, 1) @ x[stack.border]
            found[:, :, 1] += lost
            x[stack.own], x[-1] = found, 0
        x[:, 1] *= x[:, 0].max()
        return x[:-1]
