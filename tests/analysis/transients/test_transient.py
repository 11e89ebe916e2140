"""Transient measures, against matrix exponentials, steady-state values and hand derivations."""

import math
from pathlib import Path

import numpy as np
import pytest
import workloads
from hypothesis import given, settings
from oracles import PlainSingh, diagrams, diagrams_with_a_clock, generator
from reference import CASES, close, from_text, load
from scipy import linalg, stats

import rpgt


def integral_of_reliability(model, mtsf):
    """The MTSF is the integral of the reliability; here by Gauss-Legendre quadrature on panels that double."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.append(0, mtsf * 2.0 ** np.arange(-12, 8))
    times = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    return rpgt.transient(model, times).reliability.to_numpy() @ (np.diff(edges)[:, None] * weights / 2).ravel()


@pytest.mark.slow
@given(diagrams())
def test_rates_against_the_matrix_exponential_and_the_steady_state(graph):
    model = rpgt.Model(graph)
    table, solution = rpgt.transient(model, [0.3, 1e9]), rpgt.solve(model)
    up = [status == "up" for _, status in graph.nodes(data="status")]
    assert table.availability[0] == close(linalg.expm(0.3 * np.array(generator(graph), float))[0] @ up)
    for name in ("availability", "busy", "visits"):
        assert table[name][1] == close(solution[name])
        assert table[f"{name}_total"][1] == pytest.approx(1e9 * solution[name], rel=1e-6)
    assert integral_of_reliability(model, solution["mtsf"]) == close(solution["mtsf"], 1e-8)


@pytest.mark.slow
@settings(max_examples=8)
@given(diagrams_with_a_clock(4))
def test_clocks_against_the_steady_state(graph):
    model = rpgt.Model(graph, clocks={"g": "weibull(shape=1.5, mean=0.4)"})
    solution = rpgt.solve(model)
    assert rpgt.transient(model, [100]).availability[0] == close(solution["availability"], 1e-7)
    assert integral_of_reliability(model, solution["mtsf"]) == close(solution["mtsf"], 1e-6)


def test_inversion_equals_the_stages():
    by_stages, inverted = (
        rpgt.transient(load("weather", g=f"gamma(shape={k}, mean=2)"), [0, 0.01, 1, 30]) for k in ("2", "2.0000000001")
    )
    assert inverted.to_numpy() == close(by_stages.to_numpy(), 1e-7)


@pytest.mark.slow
def test_simulation_agrees_for_singh():
    model = load("singh")
    plain = PlainSingh(model, seed=1)
    samples = np.array([plain.until(25) for _ in range(40_000)])
    row = rpgt.transient(model, [25]).iloc[0]
    assert (
        abs(samples.mean(axis=0) - row[["reliability", "availability", "availability_total"]])
        < 3.5 * stats.sem(samples)
    ).all()


@pytest.mark.slow
def test_a_tiny_unreliability_under_a_fixed_repair():
    table = rpgt.transient(load("long-repair", **{"lambda": 1e-9}), [1, 1000])
    assert list(table.unreliability) == close([1e-27 / 6, 1e-27 * (4 / 3 + 2 * 998)], 1e-7)


@pytest.mark.slow
def test_either_side_of_a_jump():
    table = rpgt.transient(load("age-replacement"), [59.999, 60])
    surviving = math.exp(-(0.6**2.5))
    assert table.reliability[1] == close(surviving, 1e-6)
    assert table.availability[0] - table.availability[1] == close(surviving, 1e-5)
    assert list(table.services_total) == pytest.approx([0, surviving], abs=1e-6)
    assert {"services", "visits", "profit"}.isdisjoint(table) and {"repairs", "profit_total"} <= set(table)


def test_a_very_short_stop_is_exact(tmp_path):
    text = """
    clocks: {a: deterministic(value=1), b: deterministic(value=0.00001)}
    states: {0: up, 1: failed}
    transitions: [{from: 0, to: 1, clock: a}, {from: 1, to: 0, clock: b}]
    """
    assert list(rpgt.transient(from_text(text, tmp_path), [0.999995, 1.000005, 1.000015]).availability) == [1, 0, 1]


def test_only_linear_expressions_have_columns():
    measures = {"net": "3*(availability - busy/2) - 1", "ratio": "busy/availability", "life": "2*mtsf"}
    table = rpgt.transient(rpgt.Model(load("sunita-goel").graph, measures=measures), [4])
    assert table.net_total[0] == close(3 * table.availability_total[0] - 1.5 * table.busy_total[0] - 4)
    assert not {"ratio", "life", "ratio_total"} & set(table)


@pytest.mark.parametrize("life", ["exponential(mean=1)", "weibull(shape=2, mean=1)"])
def test_a_state_may_be_named_like_the_total_of_another(tmp_path, life):
    text = """
    clocks: {life: 'LIFE'}
    states: {a: up, b: up, LAST: failed}
    transitions: [{from: a, to: b, clock: life}, {from: b, to: LAST, rate: 2}, {from: LAST, to: a, rate: 3}]
    """.replace("LIFE", life)
    table, expected = (
        rpgt.transient(from_text(text.replace("LAST", name), tmp_path), [0, 1, 5], states=True)
        for name in ("a_total", "c")
    )
    assert list(table.columns[-3:]) == ["state a", "state b", "state a_total"]
    assert table["state a_total"].tolist() == close(table.unavailability.tolist(), 1e-6)
    assert table.to_numpy() == close(expected.to_numpy(), 1e-6)


def test_a_large_model_against_the_binomial_distribution():
    """With a crew for each, the units of a bank are independent."""
    graph, _ = workloads.parallel(2000)
    for source, target, data in graph.edges(data=True):
        data["rate"] = 2000 - source if target > source else source
    model = rpgt.Model(graph, measures={"low": {"time_in": list(range(600))}})
    assert rpgt.transient(model, [0.5]).low[0] == close(stats.binom.cdf(599, 2000, (1 - math.exp(-1)) / 2))


@pytest.mark.parametrize(
    ("name", "times", "cause"),
    [
        ("singh", [-1], "negative"),
        ("gupta-bhardwaj", [1.5], "whole steps"),
        ("singh", [], "one or more"),
        ("singh", [math.nan], "finite"),
    ],
)
def test_bad_times(name, times, cause):
    with pytest.raises(rpgt.RPGTError, match=cause):
        rpgt.transient(load(name), times)


def test_a_capacity_without_a_value_is_not_taken_as_zero():
    graph = load("sunita-goel").graph.copy()
    graph.nodes["1"]["capacity"] = "f"
    with pytest.raises(rpgt.RPGTError, match="'f' has no value"):
        rpgt.transient(rpgt.Model(graph, graph.graph["parameters"] | {"f": None}), [1])


def test_every_route_to_a_curve_knows_the_reliability(run):
    model, file = load("cost-of-downtime"), CASES / "cost-of-downtime.yaml"
    names = ["Reliability", "unreliability", "availability_total"]
    assert rpgt.transient(model, [5], measures=names).reliability[0] == close(math.exp(-0.5))
    curves = rpgt.simulate(model, 1, times=[5], measures=names).iloc[0]
    assert curves.unreliability == pytest.approx(-math.expm1(-0.5), abs=0.02) and "availability_total" in curves
    for command in ("transient", "simulate"):
        assert "reliability" in run(command, file, "--times", "5", "-m", "reliability").stdout
    run("report", file, "--times", "5", "-m", "reliability", "-o", "paper.txt")
    assert "0.606531" in Path("paper.txt").read_text("utf-8")
    assert "reliability depends on the time" in run("solve", file, "-m", "reliability", code=2).stderr
    with pytest.warns(rpgt.RPGTWarning, match="profit is not a function of time"):
        rpgt.simulate(model, 1, times=[5], measures="profit")
