"""The balance of a large chain whose nodes lie in levels, and whose arcs go up one level, stay in it, or *reset*.

One pass through the levels takes what enters by resets to the next resets, so only their targets are unknown.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from rpgt.elimination.dense import balance_dense

_DENSE = 900


def _closure(steps: sparse.csr_array) -> sparse.csr_array:
    """I + S + S² + ..., by squaring."""
    total = sparse.csr_array(sparse.eye_array(steps.shape[0])) + steps
    for _ in range(40):
        steps = steps @ steps
        if not steps.nnz or steps.data.max() < 1e-40:
            return total
        total = total + steps @ total
    raise FloatingPointError


class Levels:
    """`work` counts the multiplications made, so that a caller can keep to a budget."""

    def __init__(
        self, levels: np.ndarray, sources: np.ndarray, targets: np.ndarray, rates: np.ndarray, resets: np.ndarray
    ) -> None:
        size, order = len(levels), np.argsort(levels, kind="stable")
        self.place = np.empty(size, dtype=np.intp)
        self.place[order] = np.arange(size)
        self.exits = np.bincount(sources, rates, size)
        chances, rises = rates / self.exits[sources], ~resets & (levels[targets] > levels[sources])
        sources, targets = self.place[sources], self.place[targets]

        def matrix(marked: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((chances[marked], (targets[marked], sources[marked])), shape=(size, size))

        self.entries = np.unique(targets[resets])
        within, cuts = _closure(matrix(~resets & ~rises)), np.searchsorted(levels[order], np.arange(levels.max() + 2))
        up, entering, leaving = within @ matrix(rises), within[:, self.entries], matrix(resets)[self.entries].tocsc()
        self.steps = [
            (up[low:high][:, before:low], entering[low:high], leaving[:, low:high].tocsr())
            for before, low, high in zip(np.append(0, cuts), cuts, cuts[1:])
        ]
        self._pass_work = up.nnz + entering.nnz + leaving.nnz + 3000 * len(self.steps)
        self.work = 250.0 * len(rates) + 200_000 * len(self.steps)

    def _passed(self, entering: np.ndarray, visits: list[np.ndarray] | None = None) -> np.ndarray:
        here, total = entering[:0], np.zeros_like(entering)
        for up, enter, leave in self.steps:
            here = up @ here + enter @ entering
            total += leave @ here
            if visits is not None:
                visits.append(here)
        self.work += 3 * self._pass_work
        return total

    def _by_elimination(self) -> np.ndarray:
        size = len(self.entries)
        here, total = np.zeros((0, size)), np.zeros((size, size))
        for up, enter, leave in self.steps:
            here = up @ here
            own = enter.tocoo()
            here[own.row, own.col] += own.data
            rows = np.flatnonzero(np.diff(leave.indptr))
            total[rows] += leave[rows] @ here
            self.work += (up.nnz + leave.nnz + 3 * len(rows) + len(here)) * size
        self.work += size**3 / 20
        last = int((total @ (total @ total.sum(axis=1))).argmax())  # a likely entry is the base, which bounds the rest
        order = np.append(np.delete(np.arange(size), last), last)
        return balance_dense(total.T[np.ix_(order, order)])[np.argsort(order)]

    def _by_iteration(self) -> np.ndarray:
        """GMRES for a correction to each entry as a share of itself, so that rare entries keep their digits."""
        x = np.zeros(size := len(self.entries))
        x[0] = 1
        for turn in range(400):
            x = (x + 3 * self._passed(x)) / 4
            if turn > 12 and x.all():
                break
        for _ in range(5):
            scale = np.maximum(x, 1e-25 * np.median(x[x > 0]))
            residual = (self._passed(x) - x) / scale
            if np.abs(residual) @ np.minimum(x / scale, 1) < 2e-14 * size:
                return x

            def applied(change: np.ndarray, scale: np.ndarray = scale) -> np.ndarray:
                return np.asarray(change - self._passed(change * scale) / scale + change @ scale / scale.sum())

            work = self.work
            change = gmres(
                LinearOperator((size, size), applied, dtype=float),
                residual,
                rtol=1e-7,
                atol=1e-15 * size**0.5,
                restart=250,
                maxiter=1,
            )[0]
            self.work += ((self.work - work) / (3 * self._pass_work)) ** 2 * size
            x = self._passed(self._passed(np.abs(x + change * scale)))
        raise FloatingPointError

    def balance(self) -> np.ndarray:
        """The long-run time at each node, up to a factor. Raises FloatingPointError if it cannot be found."""
        try:
            entering = self._by_iteration() if len(self.entries) > _DENSE else self._by_elimination()
        except FloatingPointError:
            if not _DENSE < len(self.entries) < 4000:
                raise
            entering = self._by_elimination()
        visits: list[np.ndarray] = []
        self._passed(entering, visits)
        if not np.isfinite(times := np.concatenate(visits)[self.place] / self.exits).all():
            raise FloatingPointError
        return np.asarray(times)
