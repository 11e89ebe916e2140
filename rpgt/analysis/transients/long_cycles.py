"""The renewal equations as band matrices, for clocks that run on through many states.

Moves happen at the jumps of one Poisson process. What a period books is then a sum of *terms*, each a fixed sparse
matrix (where n jumps lead) times one transform (of what the clocks book after n jumps).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse, special
from scipy.linalg import lapack
from scipy.sparse import csgraph
from threadpoolctl import threadpool_limits

from rpgt import limits
from rpgt.kernel.chain import Chain
from rpgt.kernel.laplace import LaplaceKernel, transforms
from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.occupancy import jump_step, jump_weights
from rpgt.kernel.profile import Profile
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.families.gamma import Gamma
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

_LONG = 20  # states in one period
_MOST_JUMPS = 1500
_DEEPEST = 40  # jumps in one period whose chance keeps its digits, however small it is


class _Jumps(Profile):
    """Its densities have the axes (1, time or ring, number of jumps, age)."""

    count, doubt = 0, 0.0

    def density(self, t: np.ndarray, atom: bool = False) -> np.ndarray:
        clocks, rate = self.subordinated_chain.clocks[0], self.exits.max()
        factors = np.array([self.factor(t, clocks, clock, atom) for clock in (None, *clocks)])
        return np.asarray(factors[None, :, None] * [Gamma(n + 1, 1).density(rate * t) for n in range(self.count)])

    def counted(self, latest: float, rare: bool) -> bool:
        """Find how many jumps matter until the latest time. If `rare`, so do those to the farthest state."""
        rate, deep = self.exits.max(), min(self.size, _DEEPEST) * rare
        possible = special.gammainc(np.arange(1, _MOST_JUMPS), rate * latest)
        weights = np.zeros((1 + len(self.subordinated_chain.clocks[0]), 0))
        for first in range(0, _MOST_JUMPS - 16, 16):
            shares = jump_weights(self, rate, np.arange(first, first + 16))
            weights, self.count = np.hstack([weights, shares[:, :-1]]), first + 16
            needed = np.minimum(weights.max(axis=1), weights[:, : deep + 1].min(axis=1) if rare else np.inf)
            if (shares[:, -1] <= 1e-18 * needed + 1e-300).all() or possible[self.count] <= 1e-18 * possible[
                min(deep, self.count)
            ] + 1e-300:
                self.doubt = 1e8 * min(shares[:, -1].max(), possible[self.count]) * (rare and deep < self.size)
                return True
        return False


class LongPeriods:
    """`long` has the periods that are followed by their jumps, and `short` the entries of all the others."""

    def __init__(self, system: System, chain: Chain, values: Values, latest: float) -> None:
        self.system, self.chain, self.values = system, chain, values
        self.kernel, self.long, self.short = (
            FloatKernel(system, chain, values),
            list[tuple[_Jumps, list[int]]](),
            list[int](),
        )
        for states in chain.subordinated_sets:
            entries = [state for state in states if chain.regenerative[state]]
            if len(states) > _LONG and (course := self.kernel.subordinated_chain(states, entries)).is_one_race:
                jumps = _Jumps(course, {name: duration(name, system.clocks[name], values) for name in course.names})
                if (
                    jumps.counted(latest, chain.absorbing)
                    and jumps.count * len(states) * len(entries) < limits.MATRIX_ENTRIES
                ):
                    self.long.append((jumps, states))
                    continue
            self.short += entries

    def _terms(self) -> sparse.csr_array:
        """The terms' matrices (regeneration, slot), one under another: plain states, long periods, short ones."""
        chain, size = self.chain, self.chain.size
        plain = np.array(
            [i for i in np.flatnonzero(chain.regenerative) if i not in chain.diagram.running_clocks], np.intp
        )
        found = [(plain, plain, np.ones(len(plain)))]
        for jumps, states in self.long:
            step, entries = jump_step(jumps), list(jumps.subordinated_chain.entries)
            for clock in (None, *jumps.subordinated_chain.clocks[0]):
                here = sparse.csr_array(sparse.eye_array(len(states), format="csr")[entries])
                starts, slots = np.array(states)[entries], np.array([self.kernel.slot(u, clock) for u in states])
                for _ in range(jumps.count):
                    found.append((len(found) * size + starts[(own := here.tocoo()).row], slots[own.col], own.data))
                    here = here @ step
        for entry in self.short:
            for slot in self.kernel.held(entry):
                found.append((np.array([len(found) * size + entry]), np.array([slot]), np.ones(1)))
        rows, columns, data = map(np.concatenate, zip(*found))
        return sparse.csr_array((data, (rows, columns)), shape=(len(found) * size, chain.slot_count))

    def _factors(self, damping: float, frequencies: np.ndarray) -> np.ndarray:
        """Each term's transform, as (term, frequency)."""
        kernel = LaplaceKernel(self.system, self.chain, self.values, damping, frequencies, horizon := 45 / damping)
        long = [
            transforms(jumps, damping, frequencies, horizon).reshape(-1, len(frequencies)) for jumps, _ in self.long
        ]
        short = [kernel.held(entry)[slot] for entry in self.short for slot in self.kernel.held(entry)]
        return np.vstack([np.ones(len(frequencies)), *long, *map(np.asarray, short)])

    def transform(
        self, earnings: sparse.csc_array, members: set[int], on_time: Callable[[int], bool]
    ) -> Callable[[float, np.ndarray], np.ndarray]:
        """The transforms (curve, frequency) of what is earned by the periods that are not on the timetable.

        `earnings` is (curve, slot), and `on_time` tells the arcs after which the timetable's `members` stay on it. The
        unknowns count the periods from each state, and then those on the timetable from each member.
        """
        chain, size, targets = self.chain, self.chain.size, self.chain.diagram.targets
        terms, arcs = self._terms(), np.flatnonzero(chain.live & ~chain.carried)
        weights, stays = (
            np.array([self.kernel.weight(arc) for arc in arcs.tolist()]),
            np.array(list(map(on_time, arcs.tolist()))),
        )
        states = np.append(np.arange(size), sorted(members)).astype(np.intp)
        listed, count = np.full(size, -1), len(states)
        listed[states[size:]] = np.arange(size, count)
        parts = []
        for onward, origin in (
            (targets[arcs], np.arange(size)),
            (np.where(stays, listed[targets[arcs]], targets[arcs]), listed),
        ):
            ends = sparse.csr_array(
                (weights * ~chain.stopped[targets[arcs]], (chain.slots[arcs], onward)), (chain.slot_count, count)
            )
            flows = (terms @ ends).tocoo()
            term, source = np.divmod(flows.row, size)
            parts.append([own[origin[source] >= 0] for own in (term, origin[source], flows.col, flows.data)])
        term, source, target, data = map(np.concatenate, zip(*parts))
        place, below, above = _narrow_band(source, target, count)
        cells, which = np.unique(
            place[source] * (height := 2 * below + above + 1) + below + above + place[target] - place[source],
            return_inverse=True,
        )
        entries = sparse.csr_array((-data, (which, term)), (len(cells), terms.shape[0] // size))
        mixing = entries.toarray() if entries.nnz > 0.05 * np.prod(entries.shape) else entries
        earned = (terms @ earnings.T).tocoo()
        term, source = np.divmod(earned.row, size)
        rewards = sparse.csr_array(
            (earned.data, (source * earnings.shape[0] + earned.col, term)), (size * earnings.shape[0], entries.shape[1])
        )
        plain = chain.regenerative[states] & ~np.isin(states, list(chain.diagram.running_clocks))
        exits = np.bincount(chain.diagram.sources[arcs], weights, size)[states]
        start = np.eye(1, count, place[listed[chain.initial] if members else chain.initial], complex)[0]

        def at(damping: float, frequencies: np.ndarray) -> np.ndarray:
            factors, found = self._factors(damping, frequencies), []
            band = np.zeros((count, height), complex)
            with threadpool_limits(1, "blas"):
                for some in np.array_split(np.arange(len(frequencies)), 1 + len(frequencies) * len(cells) // 500_000):
                    pairs = np.ascontiguousarray(factors[:, some]).view(float)
                    for frequency, flow, each in zip(
                        frequencies[some], *((m @ pairs).view(complex).T for m in (mixing, rewards))
                    ):
                        band[:] = 0
                        band.ravel()[cells] = flow
                        band[place, below + above] += np.where(plain, exits + damping + 1j * frequency, 1)
                        counts = lapack.zgbsv(below, above, band.T, start, overwrite_ab=True)[2]
                        found.append(counts[place[:size]] @ each.reshape(size, -1))
            return np.array(found).T

        return at


def _narrow_band(sources: np.ndarray, targets: np.ndarray, count: int) -> tuple[np.ndarray, int, int]:
    """A place for each unknown, and how far an arc can then lead forward and back."""
    links = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (count, count))
    order = np.argsort(csgraph.reverse_cuthill_mckee(sparse.csr_array(links + links.T), symmetric_mode=True))
    spans = [
        (place, int((gaps := place[targets] - place[sources]).max(initial=0)), -int(gaps.min(initial=0)))
        for own in (np.arange(count), order)
        for place in (own, count - 1 - own)
    ]
    return min(spans, key=lambda span: (span[1] + 20) * (span[1] + span[2]))
