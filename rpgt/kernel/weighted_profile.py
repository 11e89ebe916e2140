"""The integrands of a cycle's occupancy, for the two weightings that second moments need (see `weighted`).

A `Profile` gives the density with which a cycle adds to each slot at the age t. With `Weighting.AGE`, that density is
multiplied by t. With `Weighting.MARKS` it is not, but the probability of a marked state itself grows like t.

Either way, the time in a state that only one clock can end is proportional to the integral of t S(t), where S is that
clock's survival function. If S falls like a power, this can converge too slowly for the range of floats. The integral
is then cut at a late age, and the rest, for which `PowerTail` has a formula, is added as an *atom* at that age. A state
with several clocks needs no such care: each has a finite mean, so the product of their S falls faster than 1/t².
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from rpgt.kernel.profile import Profile
from rpgt.kernel.subordinated import SubordinatedChain, Weighting
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.tails import PowerTail, power_tail

# A tail is cut only at an age that is this many times the mean wait for the slowest transition that ends the cycle. The
# probabilities of the states have then stopped changing. The margin is empirical.
_SETTLED_AFTER = 1e10


class WeightedProfile(Profile):
    """The weighted densities of the slots of a subordinated chain."""

    def __init__(self, subordinated: SubordinatedChain, durations: Mapping[str, Duration]) -> None:
        super().__init__(subordinated, durations)
        self._unweighted = Profile(subordinated, durations)
        self._is_by_age = subordinated.weighting is Weighting.AGE

        escape_rates = np.hstack(subordinated.escape_rates).astype(float)
        slowest_escape = escape_rates[escape_rates > 0].min(initial=np.inf)
        self._cut_tails: dict[tuple[str, ...], PowerTail] = {}  # by the clocks of a state, of which there is one
        for clock, duration in durations.items():
            tail = power_tail(duration)
            if tail and (clock,) in subordinated.clocks and tail.start * slowest_escape > _SETTLED_AFTER:
                self._cut_tails[(clock,)] = tail

    @property
    def _cuts(self) -> list[float]:
        return [tail.start for tail in self._cut_tails.values()]

    @cached_property
    def edges(self) -> np.ndarray:
        """Ages between which the densities are smooth."""
        return np.union1d(self._unweighted.edges, self._cuts)

    @property
    def fixed_times(self) -> np.ndarray:
        """The ages of the atoms, in ascending order."""
        return np.union1d(self._unweighted.fixed_times, self._cuts)

    def factor(self, t: np.ndarray, clocks: Iterable[str], expiring: str | None, atom: bool = False) -> np.ndarray:
        """Return the factor of a `Profile`, with its weight, and with any heavy tail gathered at one age."""
        clocks = tuple(clocks)
        factor = super().factor(t, clocks, expiring, atom)
        if tail := self._cut_tails.get(clocks):
            factor = np.where(t < tail.start, factor, 0)
            # If the remainder is infinite, the callers have made sure that the cycle ends before the tail begins.
            if atom and expiring is None and math.isfinite(tail.remainder):
                factor = np.where(t == tail.start, tail.remainder / tail.start, 0)  # the weight restores the factor t
        return factor * t if self._is_by_age else factor

    def presence(self, t: np.ndarray) -> np.ndarray:
        """Return the probabilities of the states, on which the weight has no effect."""
        return self._unweighted.presence(t)
