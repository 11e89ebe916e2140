"""The simulator's estimate of the variance of the time to system failure, and how often its interval holds."""

import math
import warnings

import mpmath
import pytest
from failure_times import THREE_PHASES, interrupted, lifetime, model, pareto, standby, standby_variance
from reference import close

import rpgt

RARE_LONG_STAY = """
states: {good: up, long: up, dead: failed}
transitions:
  - {from: good, to: dead, rate: 0.99999}
  - {from: good, to: long, rate: 0.00001}
  - {from: long, to: dead, rate: 0.001}
  - {from: dead, to: good, rate: 1}
"""


def interval(of, seed=1, **options):
    return tuple(rpgt.simulate(of, seed=seed, measures="vtsf", **options).loc["vtsf"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("of", "expected"),
    [
        (model(THREE_PHASES), 5.44),
        (standby("deterministic(value=1)", 1e-3), standby_variance(lambda s: mpmath.exp(-s), 1e-3)),
        (interrupted("uniform(low=1, high=4)"), 2.3125),
        (model(RARE_LONG_STAY), 1 + 1e-5 * 2e6 - 0.01**2),
        (lifetime("deterministic(value=1)", 1e-7), 1e-7 / 3),
    ],
    ids=["a random start", "rare failures", "pauses", "a rare long stay", "an early failure that is never seen"],
)
def test_the_interval_holds_for_nearly_every_seed(of, expected):
    with warnings.catch_warnings(action="ignore", category=rpgt.RPGTWarning):  # the budget is too small on purpose
        intervals = [interval(of, seed, budget=3e5) for seed in range(60)]
    assert all(math.isfinite(high) for _, _, high in intervals)
    assert sum(low <= expected <= high for _, low, high in intervals) >= 54


def test_the_precision_is_reached():
    estimate, low, high = interval(model(THREE_PHASES))
    assert high - low <= 0.02 * estimate
    assert estimate == close(5.44, 0.02)


def test_asking_for_it_does_not_change_the_histories():
    options = {"seed": 3, "precision": 0.2}
    with_variance = rpgt.simulate(standby("uniform(low=0, high=2)"), measures=["mtsf", "vtsf"], **options)
    alone = rpgt.simulate(standby("uniform(low=0, high=2)"), measures="mtsf", **options)
    assert list(with_variance.loc["mtsf"]) == list(alone.loc["mtsf"])


def test_zero_and_infinity_need_no_simulation():
    assert interval(lifetime("deterministic(value=0.1)")) == (0, 0, 0)
    assert interval(lifetime(pareto(1.5)[0])) == (math.inf,) * 3
    assert interval(model(THREE_PHASES).replace(z=0)) == (math.inf,) * 3


def test_bounds_only():
    with pytest.warns(rpgt.RPGTWarning, match="too rare to estimate"):
        estimate, low, high = interval(standby("deterministic(value=1)", 1e-7), budget=3e5)
    assert (math.isnan(estimate), low, high) == (True, 0, math.inf)

    distribution, _, variance = pareto(3)
    with pytest.warns(rpgt.RPGTWarning, match="no finite fourth moment"):
        estimate, low, high = interval(lifetime(distribution), budget=3e5)
    assert math.isnan(estimate)
    assert 0 < low < variance < high == math.inf
