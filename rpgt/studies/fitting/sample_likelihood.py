"""The log-likelihood of one clock's right-censored times, under any distribution.

With the density f and the cumulative hazard H = -log(survival), it is

    Σ count * log f(time) over the events  -  Σ count * H(time) over the censored times.

A search evaluates this thousands of times, so a very large sample is first condensed to a few thousand weighted times.
"""

from typing import NamedTuple

import numpy as np

from rpgt.model.distributions.duration import Duration
from rpgt.studies.fitting.evidence import Sample

# These three values are empirical.
_BINS = 1500
_FEWEST_TO_CONDENSE = 4 * _BINS  # each bin becomes two times, so this many distinct times are at least about halved
_EXTREMES = 20  # the times at each end that stay as they are; the bounds and the tails of a distribution depend on them


class WeightedTimes(NamedTuple):
    """Some times, and how often each one counts."""

    times: np.ndarray
    counts: np.ndarray


class SampleLikelihood:
    """A sample, split into its `events` and its `censored` times. Within each, equal times are merged."""

    def __init__(self, sample: Sample) -> None:
        is_event = ~sample.censored
        self.events = _condensed(sample.times[is_event], sample.counts[is_event])
        self.censored = _condensed(sample.times[sample.censored], sample.counts[sample.censored])

    def log_likelihood(self, distribution: Duration) -> float:
        """Return the log-likelihood under a distribution with numerical arguments."""
        of_events = self.events.counts @ distribution.log_density(self.events.times)
        of_censored = -(self.censored.counts @ distribution.hazard(self.censored.times))  # the cumulative hazard
        return float(of_events + of_censored)


def _condensed(times: np.ndarray, counts: np.ndarray) -> WeightedTimes:
    """Merge equal times. If very many remain, replace those in each narrow bin by two that stand for them."""
    times, index_of_time = np.unique(times, return_inverse=True)
    counts = np.bincount(index_of_time, weights=counts)
    are_whole = (times % 1 == 0).all()  # they may be numbers of steps, which must stay whole
    if len(times) < _FEWEST_TO_CONDENSE or are_whole:
        return WeightedTimes(times, counts)

    middle = slice(_EXTREMES, -_EXTREMES)
    binned = _two_for_each_bin(times[middle], counts[middle])
    return WeightedTimes(
        np.concatenate([times[:_EXTREMES], binned.times, times[-_EXTREMES:]]),
        np.concatenate([counts[:_EXTREMES], binned.counts, counts[-_EXTREMES:]]),
    )


def _two_for_each_bin(times: np.ndarray, counts: np.ndarray) -> WeightedTimes:
    """Replace the sorted times in each bin by two, which keep the total count and the mean and variance of log t."""
    logs = np.log(times)
    # Half of the bins' edges are evenly spaced in log t, and half in rank. So no bin is wide, and none is crowded.
    by_width = np.floor((logs - logs[0]) / np.ptp(logs) * _BINS / 2)
    by_rank = np.arange(len(logs)) * _BINS // (2 * len(logs))
    _, bin_of_time = np.unique(by_width + by_rank, return_inverse=True)

    totals = np.bincount(bin_of_time, weights=counts)
    means = np.bincount(bin_of_time, weights=counts * logs) / totals
    deviations = np.sqrt(np.bincount(bin_of_time, weights=counts * (logs - means[bin_of_time]) ** 2) / totals)
    pairs = np.exp(np.concatenate([means - deviations, means + deviations]))
    return WeightedTimes(np.clip(pairs, times[0], times[-1]), np.concatenate([totals / 2, totals / 2]))
