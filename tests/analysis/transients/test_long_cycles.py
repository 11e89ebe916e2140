"""Clocks that run on through many states."""

import numpy as np
import pytest
import workloads
from scipy import stats

import rpgt

pytestmark = pytest.mark.slow


def test_against_the_same_distribution_as_stages():
    model = rpgt.Model(*workloads.queue(60), clocks={"g": "erlang(stages=2, mean=1)"}).replace(l0=1.5)
    times = [70, 120]
    inverted = rpgt.transient(model.replace(g="gamma(shape=2.0000000001, mean=1)"), times)
    by_stages = rpgt.transient(model, times)
    for name in ("unreliability", "unavailability", "busy", "visits_total", "availability_total"):
        assert inverted[name].tolist() == pytest.approx(by_stages[name].tolist(), rel=1e-6)


def test_a_fixed_time_that_renews_a_hundred_states():
    """Faults pile up at the rate 80, and an overhaul clears them each unit of time; 100 of them stop the system."""
    graph, _ = workloads.queue(100)
    graph.remove_edges_from([(k + 1, k) for k in range(100)])
    graph.add_edges_from((k, 0, {"clock": "g"}) for k in range(101))
    model = rpgt.Model(graph, {"l0": 80}, {"g": "deterministic(value=1)"})
    times = np.array([0.9, 7.95])
    table = rpgt.transient(model, times)
    within = stats.poisson.cdf(99, 80 * (times % 1))
    assert table.availability.tolist() == pytest.approx(within, rel=1e-6)
    assert table.reliability.tolist() == pytest.approx(within * stats.poisson.cdf(99, 80) ** (times // 1), rel=1e-6)
