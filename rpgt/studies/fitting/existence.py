"""Records whose likelihood has no maximum. The search then stops at an arbitrary point, which is no estimate.

The likelihood is a product of densities, and grows without bound if the distribution can put an infinite density on
an observed time. That happens in two ways: the distribution collapses onto one time, or its location (the shift that
is added to every time) rises to the first time while its density is infinite at the location.
"""

from collections.abc import Collection

import numpy as np

from rpgt.errors import RPGTError, listed
from rpgt.model.distributions.duration import Duration
from rpgt.model.distributions.shifted import Shifted
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.sample_likelihood import SampleLikelihood

_QUARTILE_HAZARDS = -np.log([0.75, 0.25])  # the cumulative hazard, -log(survival), at the lower and the upper quartile
_SHAPE_ARGUMENTS = ("shape", "stages", "sigma")
_COLLAPSED = 0.05  # quartiles that are closer than this fraction of the time; an Erlang time of 999 stages has 0.043
_TOUCHING = 1e-6  # a location that is closer to the first time than this fraction of that time

# A density is level at its start if its logarithm is the same, to within _LEVEL, at these fractions of the first time.
_NEAR_START = np.array([1e-12, 1e-9])
_LEVEL = 1e-3


def require_maximum(likelihood: Likelihood, point: np.ndarray, with_priors: Collection[str] = ()) -> None:
    """Refuse the point at which the search stopped, if the likelihood is still growing without bound there.

    `with_priors` names the parameters that have priors. A prior on the shape keeps a distribution from collapsing, and
    may hold it narrow on purpose.
    """
    for clock, sample in likelihood.samples.items():
        estimated = _estimated_by_argument(likelihood, clock)
        distribution = likelihood.distribution(clock, point)
        with np.errstate(all="ignore"):
            if _can_narrow(estimated, with_priors) and _has_collapsed(sample, distribution):
                raise RPGTError(
                    f"no estimate of the shape of {clock} exists: it ended at only one time, "
                    f"{sample.events.times[0]:g}, and was never seen to last longer, so the narrower the distribution, "
                    "the better it fits. Write a number for the shape and a parameter for the scale, as in "
                    "weibull(shape=2, scale=c), or give the shape a prior"
                )
            if estimated.get("location") and _has_spike_at_first_time(sample, distribution):
                raise RPGTError(
                    f"the likelihood of {clock} has no maximum: it grows without bound as the location nears the "
                    f"first time, {sample.events.times.min():g}. Write a number for "
                    f"{listed(sorted(estimated['location']))} in the distribution, or leave the location out"
                )


def _estimated_by_argument(likelihood: Likelihood, clock: str) -> dict[str, set[str]]:
    """Return, for each argument of a clock's distribution, the estimated parameters that it depends on."""
    system = likelihood.system
    estimated = {*likelihood.free, *likelihood.whole_numbers}
    arguments = system.clocks[clock].arguments
    return {argument: system.values.sources(expression) & estimated for argument, expression in arguments.items()}


def _can_narrow(estimated: dict[str, set[str]], with_priors: Collection[str]) -> bool:
    """Return whether a distribution can narrow relative to its mean. That takes a shape, or any two parameters."""
    without_prior = set()
    for argument, names in estimated.items():
        names = names.difference(with_priors)
        if names and argument in _SHAPE_ARGUMENTS:
            return True
        without_prior |= names
    return len(without_prior) > 1


def _has_collapsed(sample: SampleLikelihood, distribution: Duration) -> bool:
    event_times = sample.events.times
    if len(event_times) != 1 or (sample.censored.times > event_times[0]).any():
        return False
    lower, upper = distribution.at_hazard(_QUARTILE_HAZARDS)
    return bool(upper - lower < _COLLAPSED * event_times[0])


def _has_spike_at_first_time(sample: SampleLikelihood, distribution: Duration) -> bool:
    """Return whether the location has reached the first time, with a density that is not level at its start.

    A density that is level there, as the exponential one is, has a true maximum at that location.
    """
    if not isinstance(distribution, Shifted) or not len(sample.events.times):
        return False
    first_time = sample.events.times.min()
    if first_time - distribution.location > _TOUCHING * first_time:
        return False
    unshifted = distribution.base
    nearer, near = unshifted.log_density(first_time * _NEAR_START)
    is_level = abs(nearer - near) < _LEVEL
    return not is_level
