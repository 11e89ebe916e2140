"""The kernel's quantities as users index them: p[i, j], P[i, j], mu[i] and period[i]."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from rpgt.analysis.derivation.formulas.closed_forms import Algebra, View
from rpgt.analysis.steady.solve import UnknownKeyError
from rpgt.elimination.polynomials import tidy
from rpgt.errors import RPGTError, shown
from rpgt.kernel.chain import Chain
from rpgt.kernel.formulas import SymbolicKernel
from rpgt.kernel.routes import routes, successors


class Table(Mapping[Any, sympy.Expr]):
    """Expressions by state, or by tuple of states. It lists those that are not zero, and answers for any states."""

    def __init__(
        self,
        chain: Chain,
        sizes: range,
        entry: Callable[..., sympy.Expr],
        keys: Callable[[], Iterable[int | tuple[int, ...]]],
    ) -> None:
        self._chain, self._sizes, self._entry, self._keys = chain, sizes, entry, keys

    def __getitem__(self, key: object) -> sympy.Expr:
        states = key if isinstance(key, tuple) and shown(key) not in self._chain.diagram.number else (key,)
        try:
            if len(states) not in self._sizes:
                raise RPGTError(f"this table takes {self._sizes[0]} state(s) as its key, not {len(states)}")
            numbers = [self._chain.diagram.find(state) for state in states]
        except RPGTError as error:
            raise UnknownKeyError(str(error)) from None
        return self._entry(*numbers)

    def __iter__(self) -> Iterator[str | tuple[str, ...]]:
        name = self._chain.name
        return (tuple(map(name, key)) if isinstance(key, tuple) else name(key) for key in self._keys())

    def __len__(self) -> int:
        return sum(1 for _ in self._keys())

    def __contains__(self, key: object) -> bool:
        return (tuple(map(shown, key)) if isinstance(key, tuple) else shown(key)) in set(self)

    def __repr__(self) -> str:
        return repr(dict(self))


def regenerations(chain: Chain) -> list[int]:
    return [int(state) for state in np.flatnonzero(chain.regenerative)]


def first_moves(chain: Chain, states: Iterable[int]) -> list[tuple[int, ...]]:
    return [(i, j) for i in states for j in sorted(set(chain.diagram.targets[chain.leaving[i]].tolist()))]


class Quantities:
    """The kernel's quantities, in one kind of terms."""

    def __init__(self, algebra: Algebra, terms: str) -> None:
        self._algebra, self._terms = algebra, terms

    @cached_property
    def _chain(self) -> Chain:
        return self._algebra.chain()

    def _table(
        self, sizes: range, work: Callable[..., sympy.Expr], keys: Callable[[], Iterable[int | tuple[int, ...]]]
    ) -> Table:
        def entry(*states: int) -> sympy.Expr:
            return self._algebra.worked(lambda kernel: tidy(work(kernel, *states)), View(self._terms))

        return Table(self._chain, sizes, entry, keys)

    @property
    def p(self) -> Table:
        """p[i, j]: the first move from i is to j. p[i, j, k, ...]: the next regeneration is in j, by way of k, ..."""

        def keys() -> Iterator[tuple[int, ...]]:
            for state in regenerations(self._chain):
                yield from first_moves(self._chain, [state])
                yield from ((state, *route) for route in routes(self._chain, state) or () if len(route) > 1)

        return self._table(range(2, 100), SymbolicKernel.p, keys)

    @property
    def P(self) -> Table:
        """P[i, j]: the next regeneration after i is in j, by any route."""
        return self._table(
            range(2, 3),
            SymbolicKernel.P,
            lambda: [(i, j) for i in regenerations(self._chain) for j in successors(self._chain, i)],
        )

    @property
    def mu(self) -> Table:
        """mu[i]: the mean time to the first move."""
        return self._table(range(1, 2), SymbolicKernel.mu, lambda: regenerations(self._chain))

    @property
    def period(self) -> Table:
        """period[i]: the mean time to the next regeneration, the papers' μ′."""
        return self._table(range(1, 2), SymbolicKernel.period, lambda: regenerations(self._chain))
