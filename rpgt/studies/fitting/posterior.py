"""Posterior means and credible intervals, by importance sampling at randomized quasi-random points.

A "point" z has an unbounded coordinate for each free parameter x, such as its logarithm (see `likelihood.py`). Then

    log posterior(z) = log likelihood(z) + Σ (log prior(x) + log dx/dz),

where the sum is over the parameters that have a prior. Any other gets a flat prior in its coordinate.

1. The mode is found, and the curvature there gives a first guess at the covariance (Laplace's approximation).
2. The proposal is z = centre + axes @ t, where the entries of t are independent Student t variables, made from
   scrambled Sobol sequences. Each point's weight is the posterior density over the proposal's density.
3. A small pilot sample corrects the centre and the axes. The main sample then gives weighted means and quantiles.

A sample consists of independent batches, and the scatter of their means gives the standard error of the sampling. The
sizes of the samples and the limits on that error are empirical.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from rpgt.analysis.results import Note, NoteKind
from rpgt.errors import RPGTError, listed
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.values import number
from rpgt.model.fields import as_text
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Estimate, Estimates, maximum_of
from rpgt.studies.fitting.existence import require_maximum
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.peak import maximize
from rpgt.studies.fitting.region import Region
from rpgt.studies.points import PointSolver

_BETA = re.compile(r"beta\(\s*(?:a|alpha)\s*=(.*),\s*(?:b|beta)\s*=(.*)\)")
_HAZARD_NEAR_MEDIAN = 0.7  # `at_hazard` inverts the cumulative hazard, which is log 2 at the median

_DROP_AT_ONE_DEVIATION = 0.5  # a normal log-density is this much below its peak at one standard deviation
_DEGREES_OF_FREEDOM = 4  # of the proposal, whose tails must be heavier than the posterior's
_SMALLEST_TAIL = 1e-12  # a quasi-random number is kept this far from 0 and 1, where t would be infinite
_NEGLIGIBLE_WEIGHT = 1e-14  # as a fraction of the largest; the model is not solved at such a point

_BATCHES = 8
# The points in each batch. Sobol sequences are balanced at powers of 2.
_PILOT_BATCH_SIZE = 32
_BATCH_SIZES = (1024, 4096)  # the second is used if the first is not accurate enough
_QUICK_BATCH_SIZES = (64,)
_PILOT_POINTS_PER_COORDINATE = 10  # the effective size that the pilot sample needs for its covariance to be used
_POINTS_IF_APPROXIMATE = 64  # the number of solutions of a model that has only a slow, approximate method

# Standard errors of the sampling, as fractions of the posterior's standard deviation.
_TARGET_ERROR = 0.003
_NOTABLE_ERROR = 0.005  # twice this is the hundredth that the note speaks of
_CONSTANT = 1e-12  # a quantity whose standard deviation is below this fraction of its mean is constant


class Prior(NamedTuple):
    """The prior distribution of one parameter."""

    log_density: Callable[[np.ndarray], np.ndarray]
    typical_value: float  # at or near the median; the search for the mode starts there


class PosteriorEstimates(NamedTuple):
    """Posterior means with their credible intervals, and a note if the sampling was not accurate enough."""

    estimates: Estimates
    notes: tuple[Note, ...]


def read_priors(system: System, priors: object) -> dict[str, Prior]:
    """Check the priors that a user gave, and return them under the parameters' declared names."""
    if not isinstance(priors, Mapping):
        raise RPGTError('priors maps parameters to distributions, as in {"lambda": "gamma(shape=2, rate=100)"}')
    by_name = {}
    for key, text in priors.items():
        try:
            by_name[system.setting_name(key)] = _read_prior(system, as_text(text))
        except RPGTError as error:
            raise RPGTError(f"the prior of {key}: {error}") from None
    return by_name


def _read_prior(system: System, text: str) -> Prior:
    """Read a beta distribution, or any continuous distribution that a clock can have."""
    if match := _BETA.fullmatch(text):
        a, b = (number(argument, "beta") for argument in match.groups())
        if min(a, b) <= 0:
            raise RPGTError("beta: a and b must be positive")
        return Prior(stats.beta(a, b).logpdf, float(stats.beta.median(a, b)))

    distribution = Scope(system.names).distribution(text)
    if distribution.family == "general" or distribution.fixed or "continuous" not in distribution.times:
        raise RPGTError(
            "a prior is a continuous distribution, such as gamma(shape=2, rate=100), or beta(a=2, b=8) for a "
            "probability"
        )
    for subject, expression, kind in distribution.requirements():
        if not kind.allows(system.values(expression)):
            raise RPGTError(f"{distribution} has no valid {subject}")
    numerical = duration("", distribution, system.values)  # the distribution with numbers for its arguments
    return Prior(numerical.log_density, float(numerical.at_hazard(np.array(_HAZARD_NEAR_MEDIAN))))


class _LogPosterior:
    """The log-posterior density, up to a constant. Call it with a point."""

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Prior]) -> None:
        self.likelihood = likelihood
        self.priors = priors
        self.indices = [likelihood.free.index(name) for name in priors]  # the coordinates that have priors

    def __call__(self, point: np.ndarray) -> float:
        likelihood = self.likelihood
        values = likelihood.values_at(point)
        with np.errstate(all="ignore"):
            # dx/dz is 1 if z is x itself, x(1 - x) if z is the log-odds, and x if z is the logarithm.
            for_probability = np.log(values) + special.log_expit(-point)
            log_jacobians = np.where(likelihood.is_real, 0, np.where(likelihood.is_probability, for_probability, point))
            log_priors = [
                float(prior.log_density(np.array(values[index])))
                for index, prior in zip(self.indices, self.priors.values())
            ]
            log_prior = log_jacobians[self.indices].sum() + sum(log_priors)
        if not math.isfinite(log_prior):
            return -math.inf
        return float(log_prior + likelihood(point))

    def mode(self, start: np.ndarray) -> np.ndarray:
        """Return the mode. `start` gives the first coordinates of the parameters that have no prior."""
        values = np.ones(len(start))
        values[self.indices] = [prior.typical_value for prior in self.priors.values()]
        start = start.copy()
        start[self.indices] = self.likelihood.point_of(values)[self.indices]
        return maximize(self, np.where(np.isfinite(start), start, 0))


class _Proposal(NamedTuple):
    centre: np.ndarray
    axes: np.ndarray  # a square matrix, with a column for each entry of t


class _WeightedPoints(NamedTuple):
    points: np.ndarray  # a row for each point, batch after batch
    weights: np.ndarray  # they sum to 1


class _Summary(NamedTuple):
    estimate: Estimate
    sampling_error: float  # the standard error of the mean, as a fraction of the standard deviation


def posterior_estimates(
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    solver: PointSolver,
    level: float,
    generator: np.random.Generator,
    quick: bool = False,
) -> PosteriorEstimates:
    """Estimate the parameters, and the measures that `solver` computes. If `quick`, a small sample is enough."""
    not_free = [name for name in priors if name not in likelihood.free]
    if not_free:
        raise RPGTError(
            f"{listed(not_free)} cannot have a prior: it is derived, a whole number, a fixed time, or a number "
            "beside a parameter"
        )
    # Whole numbers are not sampled. They are held at their maximum-likelihood estimates.
    whole_numbers: dict[str, Estimate] = {}
    start = likelihood.start()
    if likelihood.whole_numbers:
        likelihood, start, whole_numbers = maximum_of(likelihood)

    posterior = _LogPosterior(likelihood, priors)
    proposal = _corrected_by_pilot(posterior, _proposal_at_mode(posterior, start), generator)
    for batch_size in _QUICK_BATCH_SIZES if quick else _BATCH_SIZES:
        points, weights = _draw(posterior, proposal, batch_size, generator)
        columns = _parameter_columns(likelihood, points)
        parameters = {name: _summary(column, weights, level) for name, column in columns.items()}
        if max(summary.sampling_error for summary in parameters.values()) < _TARGET_ERROR:
            break
    measures = _measure_summaries(solver, columns, weights, level)

    estimates = Estimates(
        parameters={name: summary.estimate for name, summary in parameters.items()} | whole_numbers,
        measures={name: summary.estimate for name, summary in measures.items()},
    )
    return PosteriorEstimates(estimates, () if quick else _notes_on_sampling(parameters | measures))


def _proposal_at_mode(posterior: _LogPosterior, start: np.ndarray) -> _Proposal:
    """Return the proposal from Laplace's approximation, or refuse a posterior that has no proper peak."""
    mode = posterior.mode(start)
    if posterior(mode) == -math.inf:
        raise RPGTError("these priors and records give no posterior")
    require_maximum(posterior.likelihood, mode, with_priors=posterior.priors)  # refuses one that grows without bound

    region = Region(posterior, mode, _DROP_AT_ONE_DEVIATION)
    undetermined = np.array(posterior.likelihood.free)[region.undetermined()].tolist()
    if undetermined:
        raise RPGTError(f"these priors and records give no posterior; give a prior to {listed(undetermined)}")
    return _Proposal(mode, region.axes)  # axes @ axes.T is the inverse of the curvature


def _corrected_by_pilot(posterior: _LogPosterior, proposal: _Proposal, generator: np.random.Generator) -> _Proposal:
    """Return a proposal with the mean and the covariance of a pilot sample, if that has enough effective points."""
    points, weights = _draw(posterior, proposal, _PILOT_BATCH_SIZE, generator)
    effective_size = 1 / (weights @ weights)  # Kish's formula
    if not effective_size > _PILOT_POINTS_PER_COORDINATE * len(proposal.centre):
        return proposal
    covariance = np.atleast_2d(np.cov(points.T, aweights=weights))
    return _Proposal(weights @ points, np.linalg.cholesky(covariance))


def _draw(
    posterior: _LogPosterior, proposal: _Proposal, batch_size: int, generator: np.random.Generator
) -> _WeightedPoints:
    """Draw points from the proposal, with their importance weights."""
    dimension = len(proposal.centre)
    uniform = np.vstack([stats.qmc.Sobol(dimension, seed=generator).random(batch_size) for _ in range(_BATCHES)])
    t = special.stdtrit(_DEGREES_OF_FREEDOM, np.clip(uniform, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL))  # the t quantiles
    points = proposal.centre + t @ proposal.axes.T

    log_proposal = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(t**2 / _DEGREES_OF_FREEDOM).sum(axis=1)
    log_weights = np.array([posterior(point) for point in points]) - log_proposal
    weights = np.exp(log_weights - log_weights.max())
    return _WeightedPoints(points, np.where(weights > _NEGLIGIBLE_WEIGHT, weights, 0) / weights.sum())


def _parameter_columns(likelihood: Likelihood, points: np.ndarray) -> dict[str, np.ndarray]:
    """Return the value of each estimated parameter at each point."""
    settings_by_point = [likelihood.settings(point) for point in points]
    columns = {}
    for name in settings_by_point[0]:
        columns[name] = np.array([settings[name] for settings in settings_by_point])
    return columns


def _measure_summaries(
    solver: PointSolver, columns: Mapping[str, np.ndarray], weights: np.ndarray, level: float
) -> dict[str, _Summary]:
    """Solve the model at the weighted points, and summarize each measure. Points that are not valid are left out."""
    if not solver.measures:
        return {}
    if solver.is_approximate:
        # Each solution is slow, so systematic resampling picks a few equally weighted points to stand for all.
        count = _POINTS_IF_APPROXIMATE
        chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
        columns = {name: column[chosen] for name, column in columns.items()}
        weights = np.full(count, 1 / count)
        solver.rough = True

    has_weight = weights > 0
    table = np.zeros((len(solver.measures), len(weights)))
    table[:, has_weight] = solver.solve_points({name: column[has_weight] for name, column in columns.items()})
    weights = np.where(np.isnan(table).any(axis=0), 0, weights)
    weights = weights / weights.sum()
    return {name: _summary(row, weights, level) for name, row in zip(solver.measures, table)}


def _summary(values: np.ndarray, weights: np.ndarray, level: float) -> _Summary:
    """Return the weighted mean of a quantity, its equal-tailed interval, and the sampling error of the mean."""
    order = np.argsort(values)
    cumulative_weights = np.cumsum(weights[order]) - weights[order] / 2  # at the middle of each point's step
    low, high = np.interp([(1 - level) / 2, (1 + level) / 2], cumulative_weights, values[order])

    values = np.where(weights > 0, values, 0)  # a point without weight may have the value NaN
    with np.errstate(all="ignore"):
        mean = weights @ values
        batch_sums = (weights * values).reshape(_BATCHES, -1).sum(axis=1)
        batch_means = batch_sums / weights.reshape(_BATCHES, -1).sum(axis=1)
        deviation = math.sqrt(weights @ (values - mean) ** 2) if math.isfinite(mean) else 0

    sampling_error = 0.0
    if deviation > _CONSTANT * abs(mean):
        sampling_error = float(batch_means.std() / math.sqrt(_BATCHES - 1) / deviation)
    return _Summary(Estimate(float(mean), float(low), float(high)), sampling_error)


def _notes_on_sampling(summaries: Mapping[str, _Summary]) -> tuple[Note, ...]:
    # The test is written with `not`, so that an error of NaN counts as too large.
    unsettled = [name for name, summary in summaries.items() if not summary.sampling_error < _NOTABLE_ERROR]
    if not unsettled:
        return ()
    text = (
        f"the sampling has not settled for {listed(unsettled)}: a posterior mean may be off by more than a hundredth "
        "of its standard deviation, or may not exist"
    )
    return (Note(NoteKind.PRECISION_NOT_REACHED, text),)
