import math
import random

import networkx as nx
import pytest
import sympy
import workloads
from reference import close, from_text, load, number, rows

import rpgt
from rpgt.analysis.steady.measures import compute_measures
from rpgt.model.model import system_of


@pytest.mark.parametrize(("name", "changes", "expected"), rows())
def test_numbers(name, changes, expected):
    solution = rpgt.solve(load(name, **changes))
    assert dict(solution) == close({key: float(value) for key, value in expected.items()})
    assert sum(solution.states.values()) == close(1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the formulas leave out")
@pytest.mark.parametrize(("name", "changes", "expected"), rows())
def test_formulas(name, changes, expected):
    model = load(name, **changes)
    d = rpgt.derive(model)
    for measure, value in expected.items():
        assert number(d.formula(measure), model) == close(float(value)), measure
    for measure in ("mtsf", "visits"):
        assert number(d.expand(d.formula(measure, "probabilities")), model) == close(float(expected[measure])), measure


@pytest.mark.parametrize(("name", "changes", "expected"), rows("transient"))
def test_over_time(name, changes, expected):
    table = rpgt.transient(load(name, **changes), [float(time) for time in expected])
    for row, values in zip(table.to_dict("records"), expected.values()):
        assert {key: row[key] for key in values} == close(values, 1e-8)


def test_the_mtsf_of_sunita_and_goel_is_exact():
    model = load("sunita-goel")
    values = {name: sympy.Rational(text) for name, text in model.parameters.items()}
    assert rpgt.derive(model).formula("mtsf").subs(values) == sympy.Rational(55, 6)


@pytest.mark.slow
def test_a_large_stiff_model_keeps_its_digits():
    solution = rpgt.solve(rpgt.Model(*workloads.banks(100)))
    assert solution["mtsf"] == close(2.22379044451746e20)
    assert solution["unavailability"] == close(5.26416486367675e-21)


def test_a_long_chain_hits_no_recursion_limit():
    graph, _ = workloads.parallel(5000)
    for source, target, data in graph.edges(data=True):
        data["rate"] = 1 if target > source else "1/2"
    assert rpgt.solve(rpgt.Model(graph))["mtsf"] == close(2 * 5000 - 2)  # the sum of 2 - 2^(1-k)
    assert len(rpgt.derive(rpgt.Model(graph)).paths(0, 5000)[0]) == 5001


def test_an_mtsf_past_the_range_of_floats_is_announced():
    with pytest.warns(rpgt.RPGTWarning, match="too large for a float"):
        assert rpgt.solve(load("stiff-standby", **{"lambda": 1e-200}))["mtsf"] == math.inf


@pytest.mark.parametrize(
    "links",
    [nx.random_regular_graph(4, 600, seed=1), nx.grid_graph([9, 9, 9]), nx.wheel_graph(500)],
    ids=["random", "cube", "hub"],
)
def test_large_reversible_chains_have_their_known_shares(links):
    """With the rate c[i,j]/w[i] for a symmetric c, state i has the share w[i]."""
    draw, graph = random.Random(1), nx.DiGraph()
    weight = {node: 10 ** draw.uniform(-30, 30) for node in links}
    for i, j in links.edges:
        flow = 10 ** draw.uniform(-20, 20)
        graph.add_edges_from([(i, j, {"rate": flow / weight[i]}), (j, i, {"rate": flow / weight[j]})])
    total = sum(weight.values())
    assert dict(rpgt.solve(rpgt.Model(graph)).states) == close({str(node): w / total for node, w in weight.items()})


def test_an_expression_at_the_edge_of_its_domain_has_an_error_bound(tmp_path):
    text = """
parameters: {a: 1e-15}
clocks: {g: "weibull(shape=2, mean=1)"}
states: {0: up, 1: failed}
transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 0, clock: g}]
measures: {root: sqrt(1 - availability)}
"""
    result = compute_measures(system_of(from_text(text, tmp_path)), ["availability", "root"])
    # The root has no value if the availability x rises a little. It still magnifies a relative error of x, by the
    # factor x / (2 (1 - x)), so its error bound must be the larger.
    assert result.errors["root"] > result.errors["availability"]


@pytest.mark.slow
def test_the_error_bound_of_a_root_near_zero_holds_on_the_ageing_grid():
    model = rpgt.Model(load("storage").graph, measures={"root": "sqrt(1 - availability)"})
    solution = rpgt.solve(model)
    # The unavailability is computed without a subtraction, so its root keeps the digits that the expression loses.
    accurate = math.sqrt(solution["unavailability"])
    assert solution["root"] == close(accurate, solution.error["root"])
