"""Derivations of whole models, against exact linear algebra, the papers and `solve`."""

from fractions import Fraction

import networkx as nx
import pytest
import sympy
import workloads
from hypothesis import given
from oracles import dense_solve, diagrams, generator
from reference import close, from_text, load, number

import rpgt
from rpgt.graphical.circuits import PathSearch
from rpgt.graphical.path_formula import as_written, path_terms, sum_of_terms
from rpgt.kernel.symbols import indexed_symbol


def complete(size):
    graph = nx.complete_graph(size, nx.DiGraph)
    nx.set_edge_attributes(graph, 1, "rate")
    graph.nodes[size - 1]["status"] = "failed"
    return graph


@pytest.mark.slow
@given(diagrams())
def test_paths_elimination_and_a_dense_solve_agree_for_every_base(graph):
    model = rpgt.Model(graph)
    expected, stationary = dense_solve(graph)
    assert dict(rpgt.solve(model)) == close({name: float(value) for name, value in expected.items()}, 1e-13)
    exit_rates = dict(graph.out_degree(weight="rate"))
    search = PathSearch(nx.DiGraph(graph))

    def probability(i, j):
        return Fraction(sum(arc["rate"] for arc in graph[i][j].values()), exit_rates[i])

    for base in graph:
        d = rpgt.derive(model, base)
        for j in graph:
            v_factor = stationary[j] * exit_rates[j] / (stationary[base] * exit_rates[base])
            assert sum_of_terms(path_terms(search.reset_budget(), base, j), probability) == d.V[j] == v_factor
        for name in ("mtsf", "availability", "visits"):
            assert d.formula(name) == d.expand(d.formula(name, "probabilities")) == expected[name]


@given(diagrams(5))
def test_transforms_are_those_of_the_resolvent(graph):
    d = rpgt.derive(rpgt.Model(graph))
    s = sympy.Rational(3, 7)
    up = sympy.Matrix([int(status == "up") for _, status in graph.nodes(data="status")])
    resolvent = (s * sympy.eye(len(graph)) - generator(graph)).LUsolve(up)[0]
    assert d.transform("availability").subs("s", s) == resolvent
    assert d.transform().subs("s", 0) == dense_solve(graph)[0]["mtsf"]


def test_sunita_and_goel_as_printed():
    d = rpgt.derive(load("sunita-goel"))
    alpha, alpha1, alpha2, beta1, m, n, t = sympy.symbols("alpha alpha1 alpha2 beta1 m n t")
    assert d.base_state == "0" and "ties with 1" in d.base_states["0"]
    assert d.paths(4, 3) == [("4", "1", "0", "3"), ("4", "1", "2", "0", "3")]
    assert [[inner.states for inner in c.nested] for c in d.circuits(0)] == [[("1", "4", "1")], [], [("1", "4", "1")]]
    assert d.p[1, 0] == n * beta1 / (n * beta1 + m * alpha + m * alpha2)
    assert d.mu["0"] == n / (alpha + alpha1)
    assert sympy.expand(d.q[0, 1] - alpha1 / n * sympy.exp(-(alpha + alpha1) * t / n)) == 0
    assert d.V[4] == m * alpha * alpha1 / ((alpha + alpha1) * (n * beta1 + m * alpha2))
    assert as_written(path_terms(d._deriver.search, "0", "1")) == "(0,1)/{1−(1,4,1)}"


def test_circuits_nest_past_tertiary():
    circuits = rpgt.derive(load("deep-circuits")).circuits(0)
    depth = 0
    while circuits:
        circuits = [inner for circuit in circuits for inner in circuit.nested]
        depth += 1
    assert depth == 6


def test_several_closed_classes_need_a_base():
    model = load("two-endings")
    assert list(rpgt.derive(model).base_states) == ["sound", "weak"]
    with pytest.raises(rpgt.RPGTError, match="pass one of them as `base`"):
        _ = rpgt.derive(model).V
    assert rpgt.derive(model, "weak").V["broken"] == 1
    with pytest.raises(rpgt.RPGTError, match="cannot be the base"):
        rpgt.derive(model, "new")


def test_a_zero_rate_stays_in_a_formula_unless_it_changes_the_ending():
    assert sympy.Symbol("alpha2") in rpgt.derive(load("sunita-goel", beta1=0.5)).formula("mtsf").free_symbols
    assert sympy.Symbol("beta1") in rpgt.derive(load("sunita-goel", beta1=0)).formula("availability").free_symbols
    with pytest.warns(rpgt.RPGTWarning, match=r"leave out 0 -> 3 \(common\)"):
        assert sympy.Symbol("common") not in rpgt.derive(load("parallel-arcs")).formula("availability").free_symbols


def test_the_engines_symbols_are_never_the_users():
    d = rpgt.derive(load("kumar-chanchal"))
    assert indexed_symbol("mu", 1) in d.formula("mtsf", "probabilities").free_symbols
    assert sympy.Symbol("mu1") not in d.formula("mtsf", "probabilities").free_symbols
    graph = nx.DiGraph([(0, 1, {"rate": "s"})])
    graph.nodes[1]["status"] = "failed"
    d = rpgt.derive(rpgt.Model(graph, {"s": None}))
    assert d.transform() == 1 / (d.transform_variable + sympy.Symbol("s")) and d.transform_variable.name != "s"


def test_the_geometric_transform_sums_the_steps():
    model = load("gupta-bhardwaj")
    d = rpgt.derive(model)
    table = rpgt.transient(model, range(60))
    for name in ("reliability", "availability"):
        transform_at_one_half = number(d.transform(name).subs("h", sympy.Rational(1, 2)), model)
        assert transform_at_one_half == close((table[name] / 2.0**table.t).sum())


@pytest.mark.parametrize("workload", [workloads.plant(3, 2), workloads.banks(4), workloads.parallel(30)])
def test_large_closed_forms_are_ordinary_sympy(workload):
    model = rpgt.Model(*workload)
    formula = rpgt.derive(model).formula("availability")
    assert number(formula, model) == close(rpgt.solve(model)["availability"])
    # Long sums are assembled without SymPy's sorting, so they must equal the same sums built in the usual way.
    for polynomial in formula.atoms(sympy.Add):
        assert polynomial == sympy.Add(*(sympy.Mul(*sympy.Mul.make_args(term)) for term in polynomial.args))


@pytest.mark.slow
def test_limits_say_what_still_works():
    model = rpgt.Model(complete(14))
    with pytest.raises(rpgt.RPGTError, match="numbers .* and closed forms"):
        rpgt.derive(model).paths(0, 1)
    assert rpgt.derive(model).formula("mtsf") == 1
    with pytest.raises(rpgt.RPGTError, match="numbers still work"):
        rpgt.derive(rpgt.Model(*workloads.parallel(2500))).formula("mtsf")


def test_rates_typed_with_many_digits():
    model = load("many-digits")
    assert number(rpgt.derive(model).formula("mtsf"), model) == close(39950.2223911, 1e-11)


@pytest.mark.slow
def test_derive_goes_on_when_the_circuits_cannot_be_counted(run):
    rpgt.save(rpgt.Model(complete(7)), "k7.yaml")
    assert "mtsf = " in run("derive", "k7.yaml").stdout


def test_the_mtsf_has_a_formula_if_clocks_of_different_ages_meet_only_after_a_failure(tmp_path):
    text = """
    parameters: {a: 0.5}
    clocks: {g: "weibull(shape=2, mean=1)", h: "weibull(shape=3, mean=2)"}
    states: {0: up, 1: failed, 2: failed}
    transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 2, rate: a}, {from: 1, to: 0, clock: g},
      {from: 2, to: 0, clock: g}, {from: 2, to: 0, clock: h}]
    """
    d = rpgt.derive(from_text(text, tmp_path))
    assert d.formula("mtsf") == 1 / sympy.Symbol("a")
    with pytest.raises(rpgt.RPGTError, match="clocks of different ages"):
        d.formula("availability")


def test_a_formula_holds_when_only_some_equal_rates_stay_equal(tmp_path):
    text = """
    parameters: {a: 1, b: 1, c: 1}
    clocks: {g: deterministic(value=1)}
    states: {0: up, 1: up, 2: up, 3: failed}
    transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 2, rate: b}, {from: 2, to: 3, rate: c},
      {from: 0, to: 0, clock: g}, {from: 1, to: 0, clock: g}, {from: 2, to: 0, clock: g}, {from: 3, to: 0, clock: g}]
    """
    model = from_text(text, tmp_path)
    formula = rpgt.derive(model).formula("availability")
    for changes in ({}, {"a": 2}, {"b": 2}, {"c": 2}, {"a": 2, "b": 3}):
        other = model.replace(changes)
        assert number(formula, other) == close(rpgt.solve(other)["availability"])
