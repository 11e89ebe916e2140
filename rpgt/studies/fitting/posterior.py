"""Posterior means and credible intervals, by importance sampling at quasi-random points."""

import math
import re
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special, stats

from rpgt.errors import RPGTError, listed, warn
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.values import number
from rpgt.model.fields import as_text
from rpgt.model.requirements import KINDS
from rpgt.model.scope import Scope
from rpgt.model.system import System
from rpgt.studies.fitting.estimates import Rows, highest
from rpgt.studies.fitting.existence import require_maximum
from rpgt.studies.fitting.likelihood import Likelihood
from rpgt.studies.fitting.peak import Region, climb
from rpgt.studies.points import PointSolver

Prior = tuple[Callable[[np.ndarray], np.ndarray], float]  # the log-density, and the median
_BATCHES = 8
_TAILS = 4  # the degrees of freedom of the points' law, whose tails must be heavier than the posterior's


def _prior(system: System, text: str) -> Prior:
    if match := re.fullmatch(r"beta\(\s*(?:a|alpha)\s*=(.*),\s*(?:b|beta)\s*=(.*)\)", text):
        if min(shapes := [number(part, "beta") for part in match.groups()]) <= 0:
            raise RPGTError("beta: a and b must be positive")
        return stats.beta(*shapes).logpdf, float(stats.beta.median(*shapes))
    law = Scope(system.names).law(text)
    if law.family == "general" or law.fixed or "continuous" not in law.times:
        raise RPGTError("a prior is a continuous law, such as gamma(shape=2, rate=100), or beta(a=2, b=8) for a chance")
    if bad := [what for what, value, kind in law.requirements() if not KINDS[kind][0](system.values(value))]:
        raise RPGTError(f"{law} has no valid {bad[0]}")
    own = duration("", law, system.values)
    return own.log_density, float(own.at_hazard(np.array(0.7)))


def read_priors(system: System, priors: object) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        raise RPGTError('priors maps parameters to laws, as in {"lambda": "gamma(shape=2, rate=100)"}')
    found = {}
    for key, text in priors.items():
        try:
            found[system.setting_name(key)] = _prior(system, as_text(text))
        except RPGTError as error:
            raise RPGTError(f"the prior of {key}: {error}") from None
    return found


def _summary(values: np.ndarray, weights: np.ndarray, level: float) -> tuple[tuple[float, float, float], float]:
    """The mean and the interval, and the mean's own error as a share of the standard deviation."""
    order, known = np.argsort(values), np.where(weights > 0, values, 0)
    low, high = np.interp(
        [(1 - level) / 2, (1 + level) / 2], np.cumsum(weights[order]) - weights[order] / 2, values[order]
    )
    with np.errstate(all="ignore"):
        mean = weights @ known
        means = (weights * known).reshape(_BATCHES, -1).sum(axis=1) / weights.reshape(_BATCHES, -1).sum(axis=1)
        spread = math.sqrt(weights @ (known - mean) ** 2) if math.isfinite(mean) else 0
    return (float(mean), float(low), float(high)), float(
        means.std() / math.sqrt(_BATCHES - 1) / spread
    ) if spread > 1e-12 * abs(mean) else 0


def sample(
    f: Likelihood,
    priors: dict[str, Prior],
    points: PointSolver,
    level: float,
    random: np.random.Generator,
    quick: bool = False,
) -> tuple[Rows, Rows]:
    """A setting without a prior gets a flat one on the scale of the search: its logarithm, or a chance's log-odds."""
    if odd := [name for name in priors if name not in f.names]:
        raise RPGTError(
            f"{listed(odd)} cannot have a prior: it is derived, a whole number, a fixed time, or a number "
            "beside a parameter"
        )
    own = [f.names.index(name) for name in priors]

    def posterior(z: np.ndarray) -> float:
        x = f.natural(z)
        with np.errstate(all="ignore"):
            stretch = np.where(f.reals, 0, np.where(f.shares, np.log(x) + special.log_expit(-z), z))[own].sum()
            total = stretch + sum(float(density(np.array(x[k]))) for k, (density, _) in zip(own, priors.values()))
        return float(total + f(z)) if math.isfinite(total) else -math.inf

    start, wholes = highest(f) if f.wholes else (f.start(), {})
    start[own] = f.scaled(np.array([priors[name][1] if name in priors else 1 for name in f.names]))[own]
    centre = climb(posterior, np.where(np.isfinite(start), start, 0))
    if posterior(centre) > -math.inf:
        require_maximum(f, centre, with_priors=priors)
    if posterior(centre) == -math.inf or (flat := (region := Region(posterior, centre, 0.5)).flat()).any():
        which = f"; give a prior to {listed(np.array(f.names)[flat].tolist())}" if posterior(centre) > -math.inf else ""
        raise RPGTError(f"these priors and records give no posterior{which}")
    axes = region.axes

    def drawn(count: int) -> tuple[np.ndarray, np.ndarray]:
        shares = np.vstack([stats.qmc.Sobol(len(centre), seed=random).random(count) for _ in range(_BATCHES)])
        t = special.stdtrit(_TAILS, np.clip(shares, 1e-12, 1 - 1e-12))
        z = centre + t @ axes.T
        logs = np.array(list(map(posterior, z))) + (_TAILS + 1) / 2 * np.log1p(t**2 / _TAILS).sum(axis=1)
        weights = np.exp(logs - logs.max())
        return z, np.where(weights > 1e-14, weights, 0) / weights.sum()

    z, weights = drawn(32)
    if 1 / (weights @ weights) > 10 * len(centre):
        centre, axes = weights @ z, np.linalg.cholesky(np.atleast_2d(np.cov(z.T, aweights=weights)))
    for count in (64,) if quick else (1024, 4096):
        z, weights = drawn(count)
        settings = [f.settings(point) for point in z]
        columns = {name: np.array([point[name] for point in settings]) for name in settings[0]}
        found = {name: _summary(column, weights, level) for name, column in columns.items()}
        if max(error for _, error in found.values()) < 0.003:
            break
    if points.is_approximate:  # each solution is slow, so a few points stand for all
        chosen = np.searchsorted(np.cumsum(weights), (np.arange(64) + 0.5) / 64)
        columns, weights, points.rough = (
            {name: column[chosen] for name, column in columns.items()},
            np.full(64, 1 / 64),
            True,
        )
    table, kept = np.zeros((len(points.measures), len(weights))), weights > 0
    if points.measures:
        table[:, kept] = points.solve_points({name: column[kept] for name, column in columns.items()})
    weights = np.where(np.isnan(table).any(axis=0), 0, weights)
    measures = {name: _summary(row, weights / weights.sum(), level) for name, row in zip(points.measures, table)}
    if not quick and (rough := [name for name, (_, error) in (found | measures).items() if not error < 0.005]):
        warn(
            f"the sampling has not settled for {listed(rough)}: a posterior mean may be off by more than a "
            "hundredth of its deviation, or may not exist"
        )
    return {name: row for name, (row, _) in found.items()} | wholes, {name: row for name, (row, _) in measures.items()}
