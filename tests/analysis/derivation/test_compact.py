"""Formulas in named parts, and the recursive relations, against `solve` and the transforms."""

import networkx as nx
import oracles
import pytest
import sympy
import workloads
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import close, load, number

import rpgt


def size(parts, formula):
    """Count every occurrence of a symbol in a formula and its parts."""
    expressions = [formula, *dict(parts).values()]
    return sum(1 for expression in expressions for node in sympy.preorder_traversal(expression) if node.is_Symbol)


def value(d, model, measure, terms):
    """Evaluate a compact formula at the model's values, one part after another."""
    parts, formula = d.compact(measure, terms)
    known = {}

    def evaluated(expression):
        return number(d.expand(expression.xreplace(known)), model)

    for symbol, definition in parts:
        assert symbol not in known
        known[symbol] = sympy.Float(evaluated(definition), 30)
    return evaluated(formula)


@pytest.mark.parametrize(
    ("name", "most"),
    [("sunita-goel", 20), ("pathak-manker", 70), ("singh", 66), ("gupta-bhardwaj", 30), ("kumar-chanchal", 95)],
)
def test_formulas_are_as_short_as_those_in_the_papers(name, most):
    model = load(name)
    d = rpgt.derive(model)
    solution = rpgt.solve(model)
    assert size(*d.compact("availability", "probabilities")) <= most
    for measure in solution:
        assert value(d, model, measure, "parameters") == close(solution[measure], 1e-9), measure
    busy, available = (dict(d.compact(measure, "probabilities")[0]) for measure in ("busy", "availability"))
    assert str(d.compact("busy", "probabilities")[1]) == "N[2]/D[1]"
    assert all(busy[symbol] == available[symbol] for symbol in busy.keys() & available.keys())


def in_steps(graph):
    """Return the same diagram in discrete time, with each rate as a probability in percent."""
    steps = nx.MultiDiGraph(time="discrete")
    steps.add_nodes_from(graph.nodes(data=True))
    steps.add_edges_from((u, v, {"probability": f"{rate}/100"}) for u, v, rate in graph.edges(data="rate"))
    return steps


@pytest.mark.slow
@settings(max_examples=40)
@given(st.one_of(oracles.diagrams(), oracles.diagrams().map(in_steps), oracles.diagrams_with_a_clock()))
def test_compact_equals_solve(graph):
    timed = any(clock for *_, clock in graph.edges(data="clock"))
    model = rpgt.Model(graph, clocks={"g": "erlang(stages=2, mean=0.7)"} if timed else None)
    d = rpgt.derive(model)
    for measure, expected in rpgt.solve(model).items():
        for terms in ("parameters", "probabilities"):
            assert value(d, model, measure, terms) == pytest.approx(expected, rel=1e-9, abs=1e-14), (measure, terms)


@pytest.mark.slow
def test_several_endings_and_a_model_past_the_limit_of_flat_formulas():
    for model in (load("two-endings"), rpgt.Model(*workloads.banks(9))):
        for measure in ("mtsf", "availability"):
            assert value(rpgt.derive(model), model, measure, "parameters") == close(rpgt.solve(model)[measure], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sunita-goel", "gupta-bhardwaj", "long-repair", "pathak-manker"])
def test_solving_the_relations_gives_the_transforms(name):
    model = load(name)
    d = rpgt.derive(model)
    point = sympy.Rational(3, 7)

    def at(expression):
        return number(expression.subs(d.transform_variable, point), model)

    for measure in ("mtsf", "availability", "busy", "visits"):
        relations = d.relations(measure)
        unknowns = [relation.lhs for relation in relations]
        matrix, right = sympy.linear_eq_to_matrix([relation.lhs - relation.rhs for relation in relations], unknowns)
        from_initial_state = float(matrix.applyfunc(at).LUsolve(right.applyfunc(at))[0])
        if measure == "mtsf":
            # The unknown is the transform phi of the time to failure. That of the reliability is (1 - phi)/s, or in
            # discrete time (1 - phi)/(1 - h).
            divisor = float(1 - point if model.time == "discrete" else point)
            assert (1 - from_initial_state) / divisor == close(at(d.transform("reliability")), 1e-9)
        else:
            assert from_initial_state == close(at(d.transform(measure)), 1e-9), measure
