"""Simulated estimates with 95% confidence intervals, by the jackknife and with an allowance for what was seldom seen.

The histories of an experiment are dealt into G independent groups. Every measure is a ratio of sums over the groups, or
a function of such ratios. The *jackknife* computes it G more times, each time without one group. If θ₁, ..., θ_G are
those values, the standard error is

    √( (G - 1)/G × Σ (θᵢ - their mean)² ),

and the half-width of the interval is that times the quantile of Student's t with G - 1 degrees of freedom.

The jackknife knows only what happened in the simulation. A rare transition that never fired, but leads to a long stay,
could change a measure a great deal without showing in the scatter. So an *allowance* is added to the half-width. It is
how often such a thing could plausibly have happened, times its effect. The effect is measured by `detour_rewards`.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import special

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.experiment import GROUPS
from rpgt.analysis.simulation.histories import Histories
from rpgt.analysis.simulation.result import Interval

UPPER_QUANTILE = 0.975  # of a two-sided 95% interval
_STUDENT_T = float(special.stdtrit(GROUPS - 1, UPPER_QUANTILE))

# The upper 95% confidence limit for the mean of a Poisson count that was observed to be 0, which is -log(0.025).
UNSEEN_COUNT = 3.7
FEWEST_EVENTS = 10  # an estimate that rests on fewer events than this is not given, as the manual says
FEWEST_GROUPS = 24  # a state is seldom seen if fewer groups than this were in it; the value is empirical

_ROUNDING = 1e-13  # a relative error that every interval allows for, so that one without scatter still holds
_SHORTFALL_IF_UNKNOWN = 16  # how many times more events to try, if the present ones cannot say; the value is empirical

# These limit the work of `detour_rewards`, and their values are empirical.
_MOST_DETOUR_STATES = 1024
_DETOUR_LANES = 512  # shared among the states
_FEWEST_LANES_PER_STATE = 8
_DETOUR_STEPS = 2000
_EXTRA_STEPS_PER_STATE = 10
_MOST_DETOUR_STEPS = 20_000


class Fault(Enum):
    """Why an estimate is missing or cannot be trusted."""

    TOO_RARE = auto()  # the events behind it happened too seldom
    UNFINISHED = auto()  # some histories had not ended when the budget ran out
    UNSETTLED = auto()  # the histories have not forgotten where they began
    HEAVY_TAIL = auto()  # a time lacks the moment that a standard error needs


class Estimate(NamedTuple):
    """The estimate of one measure."""

    values: np.ndarray  # first the value from all the groups, and then the value without each group in turn
    allowance: float = 0.0  # is added to the half-width, for what was seldom seen and for any bias
    fault: Fault | None = None
    bounds: tuple[float, float] = (0, math.inf)  # between which the measure is known to lie in any case

    @property
    def half_width(self) -> float:
        """The half-width of the confidence interval. It is infinite or NaN if there is no interval."""
        value = self.values[0]
        if math.isinf(value):
            return math.inf if self.fault else 0.0  # without a fault, the measure is known to be infinite
        return float(_STUDENT_T * standard_error(self.values) + self.allowance + _ROUNDING * abs(value))

    def shortfall(self, precision: float) -> float:
        """Return how many times as many events it would take to reach a relative precision; at most 1 if it is met."""
        if self.fault:
            return _SHORTFALL_IF_UNKNOWN
        if self.half_width == 0:
            return 0.0
        excess = self.half_width / (precision * abs(self.values[0]))
        if not math.isfinite(excess):
            return _SHORTFALL_IF_UNKNOWN
        return float(excess * excess)  # an interval narrows with the square root of the number of events

    def interval(self) -> Interval:
        """Return the estimate and its interval, cut to the known bounds. What is not known is left to those bounds."""
        value = self.values[0]
        lowest, highest = self.bounds
        if not math.isfinite(self.half_width):
            return Interval(math.nan, lowest, highest)
        estimate = math.nan if self.fault is Fault.TOO_RARE else value
        return Interval(estimate, max(lowest, value - self.half_width), min(highest, value + self.half_width))


def jackknife_sums(sums_by_group: np.ndarray) -> np.ndarray:
    """Return the sum over all the groups, and then the sum without each group in turn, along the first axis."""
    # Each is summed anew. Subtracting a group from the total would lose the digits if that group dominates it.
    without_one = [np.delete(sums_by_group, group, axis=0).sum(axis=0) for group in range(GROUPS)]
    return np.array([sums_by_group.sum(axis=0), *without_one])


def standard_error(values: np.ndarray) -> float:
    """Return the jackknife standard error, given the value from all the groups and then those without each group."""
    scale = np.abs(values).max() or 1.0  # so that the squares can neither overflow nor underflow
    return float(np.std(values[1:] / scale) * scale * math.sqrt(GROUPS - 1))


def detour_rewards(
    model: CompiledModel,
    is_seldom_seen: np.ndarray,
    reward_of_step: Callable[[np.ndarray, np.ndarray], np.ndarray],
    random: np.random.Generator,
) -> np.ndarray | None:
    """Return the mean reward of a *detour*, which starts in a seldom-seen state and lasts until it leaves all of those.

    This is how much one more transition into such a state would have mattered. `reward_of_step` takes the transitions
    and the sojourns of one step, and returns an array (history, reward).

    The result is an array (state, reward), for a random sample of the states if they are many. It is None if some
    detours have not ended within the limit on the steps.
    """
    states = random.permutation(np.flatnonzero(is_seldom_seen))[:_MOST_DETOUR_STATES]
    detours_per_state = max(_FEWEST_LANES_PER_STATE, _DETOUR_LANES // len(states))
    started_from = np.tile(np.arange(len(states)), detours_per_state)  # for each history, a position in `states`
    histories = Histories(model, states[started_from], random)
    most_steps = min(_DETOUR_STEPS + _EXTRA_STEPS_PER_STATE * int(is_seldom_seen.sum()), _MOST_DETOUR_STEPS)

    totals = np.zeros(())  # takes its shape from the first step
    for _ in range(most_steps):
        transitions, sojourns = histories.step()
        rewards = reward_of_step(transitions, sojourns)
        totals = totals + np.column_stack([np.bincount(started_from, column, len(states)) for column in rewards.T])
        goes_on = is_seldom_seen[histories.state]
        if not goes_on.any():
            return totals / detours_per_state
        started_from = started_from[goes_on]
        histories.keep(goes_on)
    return None
