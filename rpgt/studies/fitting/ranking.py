"""Which distribution fits a clock's times: several families ranked by AIC, and the curves for a probability plot.

A clock is a random duration, such as a lifetime. Each family is fitted by maximum likelihood. With k estimated
arguments, Akaike's information criterion is

    AIC = 2k - 2 * log-likelihood,

and a lower one is better. The plot holds the fitted cumulative hazards against the Kaplan-Meier estimate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Note, NoteKind
from rpgt.model.distributions.distribution import distribution_class, duration
from rpgt.model.expressions.expression import variable
from rpgt.model.expressions.values import Values
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.studies.fitting.evidence import Sample
from rpgt.studies.fitting.peak import maximize
from rpgt.studies.fitting.sample_likelihood import SampleLikelihood

# Times and cumulative hazards, by the title of the curve.
Curves = Mapping[str, tuple[np.ndarray, np.ndarray]]

# An AIC that is higher than the best by this much has a relative likelihood of exp(-6/2), which is 5%.
_CLEARLY_WORSE = 6

# The families that are tried. The search is over a positive number for each argument (see `_argument_value`), which
# starts at the mean time raised to the power given here: 1 for a time, -1 for a rate, and 0 for a pure number.
_FAMILIES = {
    "continuous": {
        "exponential": {"mean": 1},
        "weibull": {"shape": 0, "scale": 1},
        "gamma": {"shape": 0, "mean": 1},
        "lognormal": {"mu": 1, "sigma": 0},
        "inverse_gaussian": {"mean": 1, "shape": 1},
        "rayleigh": {"sigma": 1},
        "lindley": {"theta": -1},
    },
    "discrete": {
        "geometric": {"p": -1},
        "discrete_weibull": {"q": -1, "shape": 0},
    },
}
_LARGEST_LOGARITHM = 600  # exp(600) is well within the range of floats

_MOST_PLOTTED_EVENTS = 300
_POINTS_ON_CURVE = 120
_PLOT_MARGIN = 1.3  # the curves extend by this factor beyond the first and the last event
_RIVALS_PLOTTED = 2

# The columns of the table that users get, with their types.
_COLUMNS = {"law": str, "fitted": str, "log_likelihood": float, "parameters": "int64", "aic": float, "delta": float}


class Candidate(NamedTuple):
    """One fitted distribution."""

    family: str
    is_shifted: bool  # whether it has a location, which is added to every time
    fitted: str  # as a model file would write it, such as "weibull(shape=2.1, scale=98)"
    log_likelihood: float
    parameter_count: int
    delta: float = math.nan  # its AIC minus the lowest one, once it has been ranked

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.parameter_count - 2 * self.log_likelihood


class _CurvesInAttrs(dict[str, tuple[np.ndarray, np.ndarray]]):
    """Curves for a table's `attrs`, which pandas copies and compares. A plain dict of arrays cannot be compared."""

    def __eq__(self, other: object) -> bool:
        return self is other

    def __deepcopy__(self, memo: object) -> "_CurvesInAttrs":
        return self


@dataclass(frozen=True)
class Ranking:
    """The distributions for one clock.

    Attributes
    ----------
    candidates : tuple of Candidate
        The fitted distributions, with the best first.
    events, censored : int
        The numbers of the clock's times that are events, and that are censored.
    curves : mapping
        The curves of the probability plot, with the Kaplan-Meier estimate first. It is empty if there was no event.
    poor_fit : Note or None
        A note, if the model's family is clearly worse than the best.
    """

    candidates: tuple[Candidate, ...]
    events: int
    censored: int
    curves: Curves
    poor_fit: Note | None

    def to_frame(self) -> pd.DataFrame:
        """Return the table for `Fit.laws`."""
        cells = []
        for row in self.candidates:
            label = f"{row.family} (shifted)" if row.is_shifted else row.family
            cells.append((label, row.fitted, row.log_likelihood, row.parameter_count, row.aic, row.delta))
        table = pd.DataFrame(cells, columns=list(_COLUMNS)).astype(_COLUMNS)
        table.attrs.update(events=self.events, censored=self.censored, curves=_CurvesInAttrs(self.curves))
        if self.poor_fit:
            table.attrs["verdict"] = self.poor_fit.text
        return table


def ranking_of(system: System, clock: str, sample: Sample, parameter_count: int) -> Ranking:
    """Rank the distributions for a clock, which depends on `parameter_count` of the estimates in `system`."""
    candidates = [row for row in _candidates(system, clock, sample, parameter_count) if math.isfinite(row.aic)]
    candidates.sort(key=lambda row: row.aic)
    ranked = [row._replace(delta=row.aic - candidates[0].aic) for row in candidates]
    return Ranking(
        candidates=tuple(ranked),
        events=int(sample.event_count),
        censored=int(sample.censored_count),
        curves=_curves(system, clock, sample, ranked),
        poor_fit=_poor_fit_note(system, clock, ranked),
    )


def _candidates(system: System, clock: str, sample: Sample, parameter_count: int) -> list[Candidate]:
    """Fit each family that has enough distinct events, and add the model's distribution if it is not among them."""
    # Most densities are 0 or infinite at the time 0, so half of the shortest other time, and at most 1/2, replaces it.
    shortest = sample.times[sample.times > 0].min(initial=1)
    likelihood = SampleLikelihood(sample._replace(times=np.maximum(sample.times, shortest / 2)))

    candidates = []
    event_count = likelihood.events.counts.sum()
    if event_count:
        mean_time = sample.total_time / event_count or 1  # the estimate for an exponential distribution
        for family, powers in _FAMILIES[system.time].items():
            if len(likelihood.events.times) >= len(powers):
                candidates.append(_fitted(family, powers, likelihood, mean_time))

    distribution = system.clocks[clock]
    is_shifted = "location" in distribution.arguments
    if is_shifted or all(row.family != distribution.family for row in candidates):
        with np.errstate(all="ignore"):
            log_likelihood = likelihood.log_likelihood(duration(clock, distribution, system.values))
        candidates.append(
            Candidate(distribution.family, is_shifted, str(distribution), log_likelihood, parameter_count)
        )
    return candidates


def _argument_value(argument: str, positive: float) -> float:
    """Return the argument for which a positive number stands in the search."""
    if argument == "mu":  # the number is the median of a lognormal distribution
        return math.log(positive)
    if argument == "p":  # the number is the odds
        return positive / (1 + positive)
    if argument == "q":  # the number is the cumulative hazard of the first step
        return math.exp(-positive)
    return positive


def _fitted(family: str, powers: Mapping[str, int], likelihood: SampleLikelihood, mean_time: float) -> Candidate:
    """Fit one family by maximum likelihood. A point of the search has the logarithms of the positive numbers."""
    # Each argument of this distribution is a parameter of the same name.
    distribution = distribution_class(family)({name: variable(name) for name in powers})

    def arguments_at(point: np.ndarray) -> dict[str, float]:
        positives = np.exp(np.clip(point, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)).tolist()
        return {name: _argument_value(name, positive) for name, positive in zip(powers, positives)}

    def log_likelihood(point: np.ndarray) -> float:
        values = Values({}, {name: np.float64(value) for name, value in arguments_at(point).items()})
        try:
            with np.errstate(all="ignore"):
                height = likelihood.log_likelihood(distribution.duration(values))
        except (ArithmeticError, ValueError):
            return -math.inf
        return height if math.isfinite(height) else -math.inf

    start = math.log(mean_time) * np.array(list(powers.values()), dtype=float)
    best = maximize(log_likelihood, start, scan=False)
    arguments = ", ".join(f"{name}={value:.6g}" for name, value in arguments_at(best).items())
    return Candidate(
        family=family,
        is_shifted=False,
        fitted=f"{family}({arguments})",
        log_likelihood=log_likelihood(best),
        parameter_count=len(powers),
    )


def _poor_fit_note(system: System, clock: str, ranked: list[Candidate]) -> Note | None:
    distribution = system.clocks[clock]
    delta = min((row.delta for row in ranked if row.family == distribution.family), default=0)
    if delta <= _CLEARLY_WORSE:
        return None
    return Note(
        NoteKind.POOR_FIT,
        f"the {distribution.title} distribution of {clock} fits clearly worse than {ranked[0].fitted}: its AIC is "
        f"{delta:.1f} higher",
    )


def _kaplan_meier(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return the positive times of the events, and the Kaplan-Meier survival probability halfway down each one's step.

    Halfway down, the estimate is never 0 or 1, which a probability plot could not show.
    """
    times, index_of_time = np.unique(sample.times, return_inverse=True)
    events = np.bincount(index_of_time, weights=np.where(sample.censored, 0, sample.counts))
    leaving = np.bincount(index_of_time, weights=sample.counts)
    at_risk = leaving[::-1].cumsum()[::-1]  # those that leave at this time or later
    after_step = np.cumprod(1 - events / at_risk)
    before_step = np.append(1, after_step[:-1])
    is_plotted = (events > 0) & (times > 0)
    return times[is_plotted], ((after_step + before_step) / 2)[is_plotted]


def _curves(system: System, clock: str, sample: Sample, ranked: list[Candidate]) -> Curves:
    """Return the cumulative hazards of the records, of the model's distribution, and of the best other families."""
    times, survival = _kaplan_meier(sample)
    if not len(times):
        return {}
    plotted = np.arange(len(times))
    if len(times) > _MOST_PLOTTED_EVENTS:
        # The plot's scales are logarithmic, and so the events are thinned out evenly in the logarithm of their rank.
        plotted = np.unique(np.geomspace(1, len(times), _MOST_PLOTTED_EVENTS).astype(int) - 1)

    of_model = system.clocks[clock]
    distributions = {f"{of_model.title} (the model)": of_model}
    rivals = [row for row in ranked if row.family != of_model.family]
    for row in rivals[:_RIVALS_PLOTTED]:
        rival = Scope(system.names).distribution(row.fitted)  # reads the text as a distribution
        distributions[rival.title] = rival

    grid = np.geomspace(times[0] / _PLOT_MARGIN, times[-1] * _PLOT_MARGIN, _POINTS_ON_CURVE)
    with np.errstate(all="ignore"):
        curves = {"Kaplan–Meier": (times[plotted], -np.log(survival[plotted]))}
        for title, distribution in distributions.items():
            curves[title] = (grid, distribution.duration(system.values).hazard(grid))
    return curves
