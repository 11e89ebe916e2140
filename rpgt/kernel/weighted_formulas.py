"""The kernel weighted by time (see `weighted`) in symbols."""

import copy
from collections.abc import Sequence

from rpgt.kernel.formulas import Occupancy, SymbolicKernel
from rpgt.kernel.subordinated import InnerTransition, SubordinatedChain
from rpgt.kernel.symbols import Symbolic
from rpgt.kernel.weighted import WeightedKernel, of_second_copy, total_weight, with_second_copy


class WeightedSymbolicKernel(WeightedKernel):
    """The weighted form of a symbolic kernel. `symbolic` converts the model's expressions to SymPy."""

    def __init__(self, plain: SymbolicKernel, symbolic: Symbolic) -> None:
        super().__init__(plain)
        self._by_age = copy.copy(plain)  # it only solves subordinated chains, and so leaves the shared caches alone
        self._by_age.age_power = 1
        # The forms for floats, which `plain` may have, hold only for a Markov chain. The doubled chain is not one.
        self._for_delays = SymbolicKernel(plain.chain, symbolic, plain.distribution, plain.merge_rates)

    def solve_occupancy(self, subordinated: SubordinatedChain) -> list[Occupancy]:
        """Return the occupancy from each entry, weighted by the age."""
        return self._by_age.solve_occupancy(subordinated)

    def solve_delays(self, subordinated: SubordinatedChain, delays: Sequence[InnerTransition]) -> Occupancy:
        """Return the occupancy weighted by the delay.

        The flow into the second copy must not be lost to the first, so its rate is taken off the escape rates.
        """
        doubled = with_second_copy(subordinated, delays)
        escape_rates = tuple(
            rate - total_weight([delay for delay in delays if delay.source == state])
            for state, rate in enumerate(doubled.escape_rates)
        )
        (occupancy,) = self._for_delays.solve_occupancy(doubled._replace(escape_rates=escape_rates))
        return of_second_copy(occupancy, len(subordinated.clocks))
