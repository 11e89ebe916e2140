"""Records whose likelihood has no maximum. The search then stops at an arbitrary point, which is no estimate.

The likelihood is a product of densities, and grows without bound if the distribution can put an infinite density on
an observed time. That happens in two ways: the distribution collapses onto one time, or its location moves up to the
first time while its density is infinite at the location.
"""

from collections.abc import Collection

import numpy as np

from rpgt.errors import RPGTError, listed
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.shifted import Shifted
from rpgt.studies.fitting.likelihood import Ages, Likelihood

_QUARTILE_HAZARDS = -np.log([0.75, 0.25])
_SHAPE_ARGUMENTS = ("shape", "stages", "sigma")
_COLLAPSED = 0.05  # quartiles that are closer than this share of the time; an Erlang time of 999 stages has 0.043
_TOUCHING = 1e-6  # a location that is closer to the first time than this share of that time


def _has_collapsed(ages: Ages, distribution: Duration) -> bool:
    event_times, censored_times = ages.events[0], ages.watches[0]
    if len(event_times) != 1 or (censored_times > event_times[0]).any():
        return False
    lower, upper = distribution.at_hazard(_QUARTILE_HAZARDS)
    return bool(upper - lower < _COLLAPSED * event_times[0])


def _touches_first_time(ages: Ages, distribution: Duration) -> bool:
    """A density that is level at its start, as the exponential one is, has a true maximum there."""
    if not isinstance(distribution, Shifted) or not len(ages.events[0]):
        return False
    first = ages.events[0].min()
    if first - distribution.location > _TOUCHING * first:
        return False
    nearer, near = distribution.base.log_density(first * np.array([1e-12, 1e-9]))
    return not abs(nearer - near) < 1e-3


def require_maximum(likelihood: Likelihood, point: np.ndarray, with_priors: Collection[str] = ()) -> None:
    """Refuse the point at which the search stopped, if the likelihood is still growing without bound there.

    A prior on the shape keeps a distribution from collapsing, and may hold it narrow on purpose.
    """
    system = likelihood.system
    estimated = {*likelihood.names, *likelihood.wholes}
    for clock, ages in likelihood.ages.items():
        stated = system.clocks[clock]
        free = {
            argument: sorted(system.values.sources(expression) & estimated)
            for argument, expression in stated.arguments.items()
        }
        names = set().union(*free.values())
        distribution = likelihood.distribution(clock, point)
        # One free scale cannot make a distribution narrower beside its mean, but a free shape can.
        shapes = {name for argument in _SHAPE_ARGUMENTS for name in free.get(argument, ())}
        can_narrow = bool(shapes.difference(with_priors)) or len(names.difference(with_priors)) > 1
        with np.errstate(all="ignore"):
            if can_narrow and _has_collapsed(ages, distribution):
                raise RPGTError(
                    f"no estimate of the shape of {clock} exists: it ended at only one time, {ages.events[0][0]:g}, "
                    "and was never seen to last longer, so the narrower the distribution, the better it fits. Write "
                    "a number for the shape and a parameter for the scale, as in weibull(shape=2, scale=c), or give "
                    "the shape a prior"
                )
            if free.get("location") and _touches_first_time(ages, distribution):
                raise RPGTError(
                    f"the likelihood of {clock} has no maximum: it grows without bound as the location nears the "
                    f"first time, {ages.events[0].min():g}. Write a number for {listed(free['location'])} in the "
                    "distribution, or leave the location out"
                )
