"""Clocks that run on through many states."""

import numpy as np
import pytest
import workloads
from scipy import stats

import rpgt


def test_against_the_same_law_as_stages():
    model, times = rpgt.Model(*workloads.queue(60), clocks={"g": "erlang(stages=2, mean=1)"}).replace(l0=1.5), [70, 120]
    found, right = (
        rpgt.transient(model.replace(g="gamma(shape=2.0000000001, mean=1)"), times),
        rpgt.transient(model, times),
    )
    for name in ("unreliability", "unavailability", "busy", "visits_total", "availability_total"):
        assert found[name].tolist() == pytest.approx(right[name].tolist(), rel=1e-6)


def test_a_fixed_time_that_renews_a_hundred_states():
    """Faults pile up at the rate 80, and an overhaul clears them each unit of time; 100 of them stop the system."""
    graph, _ = workloads.queue(100)
    graph.remove_edges_from([(k + 1, k) for k in range(100)])
    graph.add_edges_from((k, 0, {"clock": "g"}) for k in range(101))
    model, times = rpgt.Model(graph, {"l0": 80}, {"g": "deterministic(value=1)"}), np.array([0.9, 7.95])
    found, within = rpgt.transient(model, times), stats.poisson.cdf(99, 80 * (times % 1))
    assert found.availability.tolist() == pytest.approx(within, rel=1e-6)
    assert found.reliability.tolist() == pytest.approx(within * stats.poisson.cdf(99, 80) ** (times // 1), rel=1e-6)
