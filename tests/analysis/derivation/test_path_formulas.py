"""`path_formulas`: the V factors as sums over paths, with named circuit sums."""

import networkx as nx
import pytest
import sympy
import workloads
from hypothesis import given
from oracles import dense_solve, diagrams, diagrams_with_a_clock
from reference import load

import rpgt


def substituted(sums, formula):
    for symbol, definition in reversed(sums):
        formula = formula.xreplace({symbol: definition})
    return formula


@given(diagrams())
def test_the_formulas_give_the_visits_of_a_dense_solve(graph):
    _, stationary = dense_solve(graph)
    exit_rates = dict(graph.out_degree(weight="rate"))
    for base in (0, len(graph) - 1):
        d = rpgt.derive(rpgt.Model(graph), base)
        sums, factors = d.path_formulas()
        assert list(factors) == list(d.V)
        for state in graph:
            visits = stationary[state] * exit_rates[state] / (stationary[base] * exit_rates[base])
            assert d.expand(substituted(sums, factors[state])) == d.V[state] == visits
            path_count = 1 if state == base else len(list(nx.all_simple_paths(nx.DiGraph(graph), base, state)))
            assert len(sympy.Add.make_args(factors[state])) == path_count


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rpgt.RPGTWarning")  # a random diagram may have a state that is never reached
@given(diagrams_with_a_clock())
def test_the_formulas_equal_the_v_factors_with_a_general_clock(graph):
    d = rpgt.derive(rpgt.Model(graph, clocks={"g": "erlang(stages=2, mean=3)"}))
    sums, factors = d.path_formulas()
    assert list(factors) == list(d.V)
    for state in factors:
        assert d.expand(substituted(sums, factors[state])) == d.V[state]
        assert len(sympy.Add.make_args(factors[state])) == (
            1 if state == d.base_state else len(d.paths(d.base_state, state))
        )


@pytest.mark.slow
def test_the_formulas_hold_for_unspecified_distributions():
    d = rpgt.derive(load("singh", **dict.fromkeys(load("singh").clocks, "general")))
    sums, factors = d.path_formulas()
    for state in factors:
        assert sympy.cancel(d.expand(substituted(sums, factors[state])) - d.V[state]) == 0


# Two states of one circuit can have the same sum. That happens once in gupta-bhardwaj, and once in kumar-chanchal.
@pytest.mark.parametrize(
    ("name", "count"),
    [("sunita-goel", 1), ("pathak-manker", 5), ("singh", 3), ("gupta-bhardwaj", 1), ("kumar-chanchal", 5)],
)
def test_equal_sums_share_a_name_and_each_uses_only_earlier_ones(name, count):
    sums, _ = rpgt.derive(load(name)).path_formulas()
    assert len({definition for _, definition in sums}) == len(sums) == count
    for index, (_, definition) in enumerate(sums):
        assert not definition.free_symbols & {symbol for symbol, _ in sums[index:]}


def test_a_plant_of_115_paths_needs_11_sums():
    sums, factors = rpgt.derive(rpgt.Model(*workloads.plant(3, 2))).path_formulas()
    assert len(sums) == 11
    assert sum(len(sympy.Add.make_args(factor)) for factor in factors.values() if factor != 1) == 115


@pytest.mark.slow
def test_circuits_may_nest_as_deep_as_the_diagram_is_long():
    graph = nx.path_graph(130).to_directed()
    nx.set_edge_attributes(graph, 1, "rate")
    graph.nodes[129]["status"] = "failed"
    d = rpgt.derive(rpgt.Model(graph), base=0)
    sums, factors = d.path_formulas()
    values = {}
    for symbol, definition in sums:
        values[symbol] = d.expand(definition).xreplace(values)
    # A symmetric random walk visits each inner state twice as often as an end.
    assert [d.expand(factors[state]).xreplace(values) for state in (1, 70, 129)] == [2, 2, 1]


def test_too_many_paths_are_refused_with_what_still_works():
    graph = nx.complete_graph(10, nx.DiGraph)
    nx.set_edge_attributes(graph, 1, "rate")
    with pytest.raises(rpgt.RPGTError, match="closed forms"):
        rpgt.derive(rpgt.Model(graph), base=0).path_formulas()


def test_several_closed_classes_need_a_base_state():
    with pytest.raises(rpgt.RPGTError, match="pass one of them as `base`"):
        rpgt.derive(load("two-endings")).path_formulas()
    _, factors = rpgt.derive(load("two-endings"), base="weak").path_formulas()
    assert list(factors) == ["weak", "broken"] and factors["new"] == 0
