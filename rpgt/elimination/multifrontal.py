"""The balance equations of a large sparse Markov chain, by the multifrontal method on a nested dissection.

Nested dissection gives a tree of *parts*, in levels. Depth 0 is the top, and has the *base*, the state that is left
until last. The *pivots* of a part are the nodes (states) that are eliminated with it. Its *border* consists of the
nodes on higher levels that are linked to it or to its descendants. Its *front* is the dense matrix of the weights
among its pivots, which come first, and its border:

    front = [[within, outward],
             [inward, among  ]].

The fundamental matrix N = (diagonal of total exit weights - within)^-1 is found without subtraction
(Grassmann-Taksar-Heyman). The elimination is then

    multipliers = inward @ N,    update = among + multipliers @ outward.

The update is added into the front of the parent. At the top, the remaining equations are solved with x[base] = 1. The
back substitution then goes down the tree: x[pivots] = x[border] @ multipliers.

A level can have thousands of small parts, which are too many for a loop in Python. So fronts of similar size are padded
to one shape and handled as a *stack*, whose first axis is the part. The padding is an extra, dummy node.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rpgt.elimination.dense import BoundedSolution, balance_dense, fundamental_matrix, underflow_bound
from rpgt.elimination.dissection import dissect
from rpgt.tasks import Progress

# These values are empirical.
_COST_OF_ASSEMBLY = 60  # copying an element of a front takes as long as this many multiplications
_MANY_PARTS = 64  # on a level with this many parts, it pays to have more stacks with less padding
_FINE_PADDING = 1.4  # the ratio between one padded size and the next, on such a level
_COARSE_PADDING = 2.5  # the same on the other levels
_LEAST_PADDED_SIZE = 4  # smaller sizes are padded like this one


class _Groups(NamedTuple):
    """A group of nodes for each part of a level. That of part k is nodes[starts[k] : starts[k + 1]]."""

    nodes: np.ndarray
    starts: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each group."""
        return np.diff(self.starts)

    def as_rows(self, parts: np.ndarray, width: int, dummy: int) -> np.ndarray:
        """Return the groups of some parts as the rows of a matrix, padded with the dummy node."""
        indices = self.starts[parts, None] + np.arange(width)
        is_in_group = indices < self.starts[parts + 1, None]
        nodes = np.append(self.nodes, dummy).take(indices, mode="clip")  # an index past the end gives the dummy
        return np.where(is_in_group, nodes, dummy)


class _Stack(NamedTuple):
    """Some parts of one level whose fronts have one shape. `pivots` and `border` have a padded row for each part."""

    parts: np.ndarray
    pivots: np.ndarray
    border: np.ndarray


class _Update(NamedTuple):
    """The weights (part, border node, border node) that the elimination of a stack leaves for its parents."""

    stack: _Stack
    weights: np.ndarray


class _Step(NamedTuple):
    """What the back substitution needs from the elimination of a stack."""

    stack: _Stack
    multipliers: np.ndarray  # (part, border node, pivot)
    error_bound: np.ndarray  # (part, pivot): what underflow in this step may take from x


class MultifrontalElimination:
    """The plan for eliminating a chain along a nested dissection. Making it is cheap, and `solve` carries it out.

    Attributes
    ----------
    work : float
        An estimate of the multiplications that `solve` takes.
    peak_elements : float
        An estimate of the most matrix elements that it holds for one level.
    """

    def __init__(self, matrix: sparse.csr_array, base: int) -> None:
        self._size = size = matrix.shape[0]
        self._dummy = size
        self._levels = dissect(sparse.csr_array(matrix + matrix.T), base)

        # For each node, including the dummy: where it is a pivot, and its index among the pivots of that part.
        self._depth = np.zeros(size + 1, np.int16)
        self._part = np.zeros(size + 1, np.intp)
        self._pivot_index = np.zeros(size + 1, np.intp)
        self._pivots: list[_Groups] = []
        for depth, level in enumerate(self._levels):
            part_count = len(level.parents)
            starts = np.searchsorted(level.parts, np.arange(part_count + 1))
            self._pivots.append(_Groups(level.nodes, starts))
            self._depth[level.nodes] = depth
            self._part[level.nodes] = level.parts
            self._pivot_index[level.nodes] = np.arange(len(level.nodes)) - starts[level.parts]

        # A transition goes into the front of its deeper end, which is eliminated first.
        self._sources = np.repeat(np.arange(size), np.diff(matrix.indptr))
        self._targets = matrix.indices
        self._weights = matrix.data
        source_is_deeper = self._depth[self._sources] >= self._depth[self._targets]
        self._deeper_ends = np.where(source_is_deeper, self._sources, self._targets)
        higher_ends = np.where(source_is_deeper, self._targets, self._sources)
        depths = self._depth[self._deeper_ends]
        counts = np.bincount(depths, minlength=len(self._levels))
        self._transitions_at_depth = np.split(np.argsort(depths, kind="stable"), np.cumsum(counts)[:-1])

        self._border_keys = self._find_borders(higher_ends)
        self._borders = {depth: self._border_groups(depth) for depth in self._border_keys}
        self.work = 0.0
        self.peak_elements = 0.0
        for depth, borders in self._borders.items():
            pivot_counts = self._pivots[depth].sizes.astype(float)
            widths = pivot_counts + borders.sizes
            self.work += (pivot_counts + _COST_OF_ASSEMBLY) @ widths**2
            self.peak_elements = max(self.peak_elements, 2 * widths @ widths)  # the fronts and their updates

    def _key(self, parts: np.ndarray, nodes: np.ndarray | int) -> np.ndarray:
        """Return one integer for each pair (part, node), so that pairs can be sorted and searched quickly."""
        return np.asarray(parts * self._size + nodes)

    def _find_borders(self, higher_ends: np.ndarray) -> dict[int, np.ndarray]:
        """Return, for each depth, the sorted keys of the pairs (part, node of its border).

        A part's border has the neighbours of its pivots and the borders of its children, as far as they lie higher.
        """
        keys_at_depth = {}
        parts = np.zeros(0, np.intp)  # with `nodes`, the pairs that the level below passes up
        nodes = np.zeros(0, np.intp)
        for depth in reversed(range(len(self._levels))):
            transitions = self._transitions_at_depth[depth]
            parts = np.append(parts, self._part[self._deeper_ends[transitions]])
            nodes = np.append(nodes, higher_ends[transitions])
            keys = np.sort(self._key(parts, nodes)[self._depth[nodes] < depth])
            keys = keys[np.diff(keys, prepend=-1) > 0]  # without repeats
            keys_at_depth[depth] = keys
            children, nodes = np.divmod(keys, self._size)
            parts = self._levels[depth].parents[children]
        return keys_at_depth

    def _border_groups(self, depth: int) -> _Groups:
        keys = self._border_keys[depth]
        part_count = len(self._levels[depth].parents)
        least_keys = self._key(np.arange(part_count + 1), 0)
        return _Groups(keys % self._size, np.searchsorted(keys, least_keys))

    def _stacks(self, depth: int) -> list[_Stack]:
        """Sort the parts of a level into stacks, by the rounded sizes of their pivots and their borders."""
        pivots = self._pivots[depth]
        borders = self._borders[depth]
        pivot_counts = pivots.sizes
        border_counts = borders.sizes
        ratio = _FINE_PADDING if len(pivot_counts) >= _MANY_PARTS else _COARSE_PADDING
        rounded_pivots = _rounded_up(pivot_counts, ratio)
        rounded_borders = _rounded_up(border_counts, ratio)
        shape_of_part = rounded_pivots * (rounded_borders.max() + 1) + rounded_borders  # one integer for the pair

        stacks = []
        for shape in np.unique(shape_of_part):
            parts = np.flatnonzero(shape_of_part == shape)
            pivot_width = max(pivot_counts[parts].max(), 1)
            pivot_rows = pivots.as_rows(parts, pivot_width, self._dummy)
            border_rows = borders.as_rows(parts, border_counts[parts].max(), self._dummy)
            stacks.append(_Stack(parts, pivot_rows, border_rows))
        return stacks

    def _assemble(self, depth: int, updates: list[_Update]) -> list[tuple[_Stack, np.ndarray]]:
        """Return each stack of a level with its fronts, which sum the level's transitions and its children's updates.

        The list `updates` is emptied, so that the memory of each is freed as soon as it has been added.
        """
        # All the fronts lie in one flat array. Element (i, j) of a part's front is at offset + i * width + j.
        stacks = self._stacks(depth)
        part_count = len(self._levels[depth].parents)
        offset = np.zeros(part_count, np.intp)
        width = np.zeros(part_count, np.intp)
        pivot_width = np.zeros(part_count, np.intp)
        total = 0
        for stack in stacks:
            side = stack.pivots.shape[1] + stack.border.shape[1]
            pivot_width[stack.parts] = stack.pivots.shape[1]
            width[stack.parts] = side
            offset[stack.parts] = total + side**2 * np.arange(len(stack.parts))
            total += side**2 * len(stack.parts)
        flat = np.zeros(total)

        def index_in_front(parts: np.ndarray, nodes: np.ndarray) -> np.ndarray:
            in_level = np.searchsorted(self._border_keys[depth], self._key(parts, nodes))
            in_border = in_level - self._borders[depth].starts[parts]
            # The dummy gets the index 0. That does no harm, because all of its weights are 0.
            is_pivot = (self._depth[nodes] == depth) | (nodes == self._dummy)
            return np.asarray(np.where(is_pivot, self._pivot_index[nodes], pivot_width[parts] + in_border))

        transitions = self._transitions_at_depth[depth]
        parts = self._part[self._deeper_ends[transitions]]
        rows = index_in_front(parts, self._sources[transitions])
        columns = index_in_front(parts, self._targets[transitions])
        np.add.at(flat, offset[parts] + rows * width[parts] + columns, self._weights[transitions])

        while updates:
            children, weights = updates.pop()
            parents = self._levels[depth + 1].parents[children.parts, None]
            indices = index_in_front(parents, children.border)
            row_starts = offset[parents] + indices * width[parents]
            np.add.at(flat, (row_starts[:, :, None] + indices[:, None, :]).ravel(), weights.ravel())

        stacks_with_fronts = []
        for stack in stacks:
            start = offset[stack.parts[0]]
            side = width[stack.parts[0]]
            fronts = flat[start : start + len(stack.parts) * side**2].reshape(-1, side, side)
            stacks_with_fronts.append((stack, fronts))
        return stacks_with_fronts

    def _eliminate_level(self, depth: int, child_updates: list[_Update]) -> tuple[list[_Step], list[_Update]]:
        steps = []
        updates = []
        for stack, fronts in self._assemble(depth, child_updates):
            count = stack.pivots.shape[1]
            within = fronts[:, :count, :count]
            outward = fronts[:, :count, count:]
            inward = fronts[:, count:, :count]
            # A dummy pivot has no transitions. Any positive exit weight keeps it from causing a division by zero.
            leaving = np.where(stack.pivots == self._dummy, 1.0, outward.sum(axis=2))
            fundamental = fundamental_matrix(within, leaving)
            multipliers = inward @ fundamental
            update = multipliers @ outward
            update += fronts[:, count:, count:]
            updates.append(_Update(stack, update))
            steps.append(_Step(stack, multipliers, underflow_bound(fundamental)))
        return steps, updates

    def solve(self) -> BoundedSolution:
        """Return the solution, with 1 at the base."""
        steps: list[_Step] = []
        updates: list[_Update] = []
        with Progress("solving", len(self._levels)) as progress:
            for depth in range(len(self._levels) - 1, 0, -1):
                level_steps, updates = self._eliminate_level(depth, updates)
                steps += level_steps
                progress.advance(1)

        # The error bound obeys the same recursion as x. So they are the two columns of one array, and one product
        # serves for both.
        columns = np.zeros((self._size + 1, 2))
        x = columns[:, 0]
        error_bound = columns[:, 1]

        # The top level is a single part without a border, whose last pivot is the base.
        ((top, top_fronts),) = self._assemble(0, updates)
        top_nodes = top.pivots[0]
        front = top_fronts[0]
        x[top_nodes] = balance_dense(front.copy())
        if len(top_nodes) > 1:  # the others form a block that is left only for the base
            error_bound[top_nodes[:-1]] = underflow_bound(fundamental_matrix(front[:-1, :-1], front[:-1, -1]))

        for step in reversed(steps):
            at_pivots = step.multipliers.transpose(0, 2, 1) @ columns[step.stack.border]
            at_pivots[:, :, 1] += step.error_bound
            columns[step.stack.pivots] = at_pivots
            columns[self._dummy] = 0
        # What underflow takes from a weight is multiplied by the x of its source, which is at most the largest.
        return BoundedSolution(x[:-1], error_bound[:-1] * x.max())


def _rounded_up(sizes: np.ndarray, ratio: float) -> np.ndarray:
    """Round each size up to one of largest, largest/ratio, largest/ratio^2, and so on."""
    largest = max(sizes.max(), 1)
    divisions = np.floor(np.log(largest / np.maximum(sizes, _LEAST_PADDED_SIZE)).clip(0) / np.log(ratio))
    return np.asarray(np.maximum(np.ceil(largest / ratio**divisions), sizes), dtype=np.intp)
