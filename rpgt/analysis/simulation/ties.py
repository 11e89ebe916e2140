"""The simulation of *ties*, which make a repair time depend on the lifetime that came before it.

Both times are handled as cumulative hazards, H = -log(survival at that time). Whatever its distribution, a time's H is
standard exponential. So a copula need only draw the H of the repair given the H of the lifetime, and both times keep
their distributions.

The lifetime is either a clock, whose H is known as soon as it is drawn, or the wait for an event with a rate, whose H
grows by rate × time. A repair takes the latest lifetime that has ended and has not been repaired. If there is none, the
repair time is independent.

Many histories are simulated side by side, and each is called a *lane*.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

# The rows of a TieMemory's array.
_UNDER_WAY = 0  # the lifetime that has not yet ended
_IN_REPAIR = 1  # the lifetime whose repair has begun
_FIRST_WAITING = 2  # this row and the later ones hold the lifetimes that wait for repair, the latest first
_MOST_WAITING = 8  # limits the memory; an older lifetime is forgotten, and its repair is then independent

# A survival probability is kept within these, so that its H is finite and positive.
_SURVIVAL_RANGE = (1e-300, 1 - 1e-16)


@dataclass(frozen=True, eq=False)
class CompiledTie:
    """A tie, in terms of the numbers that a CompiledModel gives to its clocks and its transitions."""

    repair_clock: int
    life_clock: int | None  # None if the lifetime is the wait for an event with a rate
    is_gaussian: bool  # otherwise, the copula is that of Downton's bivariate exponential distribution
    correlation: float
    starts_repair: np.ndarray  # for each transition, whether the repair clock starts afresh after it
    ends_repair: np.ndarray  # for each transition, whether it is an expiry of the repair clock
    ends_life: np.ndarray  # for each transition, whether it ends the lifetime
    failure_rate: np.ndarray  # for each state, the rate of the event that ends the lifetime; 0 for a life clock

    def draw_repair_hazards(self, life_hazards: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Draw the H of a repair for the H of each lifetime."""
        r = self.correlation
        if self.is_gaussian:
            # Turn H into the normal score with the same tail probability, draw a correlated score, and turn it back.
            life_scores = special.ndtri_exp(-life_hazards)
            repair_scores = r * life_scores + np.sqrt(1 - r * r) * random.standard_normal(len(life_hazards))
            return np.asarray(-special.log_ndtr(repair_scores))
        # In Downton's distribution, the second time given the first is a Poisson mixture of gamma distributions.
        extra_stages = random.poisson(r * life_hazards / (1 - r))
        return np.asarray((1 - r) * random.gamma(1 + extra_stages))


class TieMemory:
    """The lifetimes that each lane remembers for one tie, as cumulative hazards. NaN stands for no lifetime."""

    def __init__(self, tie: CompiledTie, lane_count: int) -> None:
        self.tie = tie
        self._hazards = np.empty((_FIRST_WAITING + _MOST_WAITING, lane_count))

    def reset(self, lanes: np.ndarray) -> None:
        """Forget everything in these lanes, because new histories begin in them."""
        self._hazards[_UNDER_WAY, lanes] = 0
        self._hazards[_IN_REPAIR:, lanes] = np.nan

    def keep(self, lanes: np.ndarray) -> None:
        """Drop all the lanes but these."""
        self._hazards = self._hazards[:, lanes]

    def holds_ended_lifetime(self) -> np.ndarray:
        """Return whether each lane has a lifetime in repair or waiting for it."""
        return np.asarray(~np.isnan(self._hazards[_IN_REPAIR]) | ~np.isnan(self._hazards[_FIRST_WAITING]))

    def start_life(self, lanes: np.ndarray, survival: np.ndarray) -> None:
        """Record the lifetimes that the life clock has drawn, given the probability of surviving each of them."""
        self._hazards[_UNDER_WAY, lanes] = -np.log(np.clip(survival, *_SURVIVAL_RANGE))

    def start_repair(self, lanes: np.ndarray) -> np.ndarray:
        """Begin a repair in these lanes, and return the H of the lifetime that each depends on, or NaN if none.

        A repair that starts again after an interruption keeps its lifetime. Any other takes the first that waits.
        """
        hazards = self._hazards
        taking_next = lanes[np.isnan(hazards[_IN_REPAIR, lanes])]
        hazards[_IN_REPAIR:-1, taking_next] = hazards[_FIRST_WAITING:, taking_next]  # the queue shifts forward
        hazards[-1, taking_next] = np.nan
        return np.asarray(hazards[_IN_REPAIR, lanes])

    def record_step(self, sources: np.ndarray, transitions: np.ndarray, sojourns: np.ndarray) -> None:
        """Update every lane, given the state that it has left, the transition that it made, and the time it stayed."""
        tie = self.tie
        hazards = self._hazards
        hazards[_UNDER_WAY] += tie.failure_rate[sources] * sojourns

        # A lifetime that has ended goes to the front of the queue, and a new one begins.
        has_failed = tie.ends_life[transitions]
        failed = has_failed.nonzero()[0]
        hazards[_FIRST_WAITING + 1 :, failed] = hazards[_FIRST_WAITING:-1, failed]
        hazards[_FIRST_WAITING, failed] = hazards[_UNDER_WAY, failed]
        hazards[_UNDER_WAY, failed] = 0

        # The lifetime in repair is forgotten when its repair ends, or when a new failure starts the repair afresh.
        is_superseded = has_failed & tie.starts_repair[transitions]
        hazards[_IN_REPAIR, tie.ends_repair[transitions] | is_superseded] = np.nan
