"""The measures as formulas in time, against a matrix exponential in high precision and against formulas by hand."""

import json
import random
import re
from fractions import Fraction
from pathlib import Path

import mpmath
import networkx as nx
import pytest
import sympy

import rpgt

CASES = Path(__file__).parents[2] / "cases"
t = sympy.Symbol("t")
DIGITS = 120


def model_of(rates, time="continuous", **options):
    """The chain with these rates, as text by (source, target). Its last state is failed, and all but the first busy."""
    size = max(map(max, rates)) + 1
    graph = nx.DiGraph()
    graph.add_nodes_from((k, {"status": "failed" if k == size - 1 else "up", "busy": k > 0}) for k in range(size))
    key = "probability" if time == "discrete" else "rate"
    graph.add_edges_from((source, target, {key: rate}) for (source, target), rate in rates.items())
    return rpgt.Model(graph, time=time, measures={"profit": "100*availability - 30*busy - 5*visits - 2"}, **options)


def by_matrix_exponential(rates, time, is_discrete=False):
    """Some curves at one time. An added column of the matrix accumulates the profit."""
    size = max(map(max, rates)) + 1

    def after_time(is_absorbing):
        matrix = mpmath.zeros(size + 1)
        for (source, target), rate in rates.items():
            if not (is_absorbing and source == size - 1):
                exact = mpmath.mpf(Fraction(rate).numerator) / Fraction(rate).denominator
                matrix[source, target] += exact
                matrix[source, source] -= exact
        for state in range(size):
            matrix[state, size] = 100 * (state < size - 1) - 30 * (state > 0) - 2
        matrix[0, size] += 5 * matrix[0, 0]
        return (mpmath.eye(size + 1) + matrix) ** time if is_discrete else mpmath.expm(matrix * time)

    whole, absorbing = after_time(False), after_time(True)
    return {
        "reliability": sum(absorbing[0, state] for state in range(size - 1)),
        "unreliability": absorbing[0, size - 1],
        "availability": 1 - whole[0, size - 1],
        "unavailability": whole[0, size - 1],
        "state 1": whole[0, 1],
        "profit_total": whole[0, size],
    }


def value_of(formula, time):
    """A formula's value, from its printed form."""
    printed = sympy.sympify(str(formula), rational=True)
    return mpmath.mpf(str(printed.subs(t, sympy.Rational(str(time))).evalf(DIGITS // 2, maxn=3 * DIGITS)))


def ring(*rates):
    return {(k, (k + 1) % len(rates)): rate for k, rate in enumerate(rates)}


def random_rates(seed, size, decades):
    draw = random.Random(seed)
    pairs = [*ring(*range(size)), *(tuple(draw.sample(range(size), 2)) for _ in range(2 * size))]
    return {pair: f"{10 ** draw.uniform(-decades, 1):.3g}" for pair in pairs}


CHAINS = {
    "complex": ring("1", "1.2", "0.9", "1.1", "1"),
    "repeated": ring("2", "2", "2", "2", "0.5"),
    "repeated complex": {(0, 1): "1", (1, 2): "1", (2, 0): "0.5", (2, 3): "0.5"}
    | {(3, 4): "1", (4, 5): "1", (5, 3): "0.5", (5, 6): "0.5"},
    "nearly equal": ring("1", "1.000000000001", "1.000000000002", "0.999999999999", "3"),
    "stiff": {(0, 1): "2e-7", (1, 0): "1e3", (1, 2): "1e-7", (2, 0): "0.01"},
    "random": random_rates(1, 8, decades=1),
    "random and stiff": random_rates(2, 8, decades=7),
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_formulas_agree_with_a_matrix_exponential(name):
    derivation = rpgt.derive(model_of(CHAINS[name]))
    formulas = {}
    with mpmath.workdps(DIGITS):
        for time in ("0.01", "1", "7", "40", *(["1e6", "1e16"] if name == "stiff" else [])):
            for curve, expected in by_matrix_exponential(CHAINS[name], mpmath.mpf(time)).items():
                if curve not in formulas:
                    formulas[curve] = derivation.in_time(curve)
                    assert formulas[curve].free_symbols == {t} and not formulas[curve].has(sympy.I)
                assert abs(value_of(formulas[curve], time) - expected) <= 1e-10 * abs(expected) + 1e-28, (curve, time)


@pytest.mark.slow
def test_forty_states():
    rates = random_rates(3, 40, decades=4)
    formula = rpgt.derive(model_of(rates)).in_time("unavailability")
    with mpmath.workdps(30):
        assert abs(value_of(formula, 3) / by_matrix_exponential(rates, 3)["unavailability"] - 1) < 1e-10


def test_each_kind_of_root_has_its_form():
    def formula(name, curve):
        return rpgt.derive(model_of(CHAINS[name])).in_time(curve)

    assert formula("complex", "availability").has(sympy.sin, sympy.cos)
    assert any(term.has(sympy.sin) and t in term.args for term in formula("repeated complex", "reliability").args)
    erlang = sympy.exp(-2 * t) * (1 + 2 * t + 2 * t**2 + sympy.Rational(4, 3) * t**3)
    assert sympy.nsimplify(formula("repeated", "reliability"), tolerance=1e-12, rational=True) == sympy.expand(erlang)


STEPS = {
    "complex": ring("0.9", "0.8", "0.7"),
    "periodic": ring("1", "1", "1"),
    "negative": ring("0.9", "0.8"),
    "repeated": ring("0.25", "0.25", "0.25", "0.5"),
    "zero": ring("1", "1", "0.5", "1"),
    "slow": {(0, 1): "1e-9", (1, 0): "0.5", (1, 2): "1e-9", (2, 0): "0.1"},
}


@pytest.mark.parametrize("name", STEPS)
def test_in_discrete_time_the_formulas_agree_with_powers_of_the_matrix(name):
    derivation = rpgt.derive(model_of(STEPS[name], "discrete"))
    with mpmath.workdps(DIGITS):
        expected = {time: by_matrix_exponential(STEPS[name], time, is_discrete=True) for time in (0, 1, 2, 3, 10, 51)}
        for curve in expected[0]:
            formula = derivation.in_time(curve)
            for time, values in expected.items():
                assert abs(value_of(formula, time) - values[curve]) <= 1e-10 * (abs(values[curve]) or 1), (curve, time)
    assert derivation.in_time("reliability").has(sympy.KroneckerDelta) == (name in ("periodic", "zero"))


def test_one_unit_in_its_parameters():
    a, b = sympy.symbols("a b")
    derivation = rpgt.derive(model_of(ring("a", "b"), parameters={"a": None, "b": None}))
    availability = b / (a + b) + a / (a + b) * sympy.exp(-(a + b) * t)
    assert sympy.simplify(derivation.in_time("availability", "parameters") - availability) == 0
    profit_rate = 100 * availability - 30 * (1 - availability) - 5 * a * availability - 2
    total = derivation.in_time("profit_total", terms="parameters")
    assert sympy.simplify(total.diff(t) - profit_rate) == 0 and sympy.simplify(total.subs(t, 0)) == 0
    with pytest.raises(rpgt.RPGTError, match="parameter 'a' has no value"):
        derivation.in_time("availability")


@pytest.mark.parametrize(
    ("time", "values"),
    [
        ("continuous", ("1", "2", "9")),  # real roots
        ("continuous", ("1", "1.5", "2")),  # complex ones
        ("continuous", ("1", "1", "4")),  # both the quadratic and the two linear factors have a double root
        ("discrete", ("0.1", "0.2", "0.9")),
        ("discrete", ("0.5", "0.5", "1")),
        ("discrete", ("0.3", "1", "0.2")),  # a root of zero
        ("discrete", ("1", "1", "1")),
    ],
)
def test_the_formulas_in_the_parameters_hold_at_the_models_values(time, values):
    derivation = rpgt.derive(model_of(ring("a", "b", "c"), time, parameters=dict(zip("abc", values))))
    at_values = {sympy.Symbol(name): sympy.Rational(value) for name, value in zip("abc", values)}
    with mpmath.workdps(40):
        expected = {step: by_matrix_exponential(ring(*values), step, time == "discrete") for step in (0, 1, 4)}
    for curve in expected[0]:
        formula = derivation.in_time(curve, "parameters").subs(at_values)
        assert not formula.has(sympy.I)
        for step, curves in expected.items():
            assert float(formula.subs(t, step).evalf(30)) == pytest.approx(float(curves[curve]), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["late-server", "two-weathers", "gupta-bhardwaj", CASES / "two-crews.yaml", CASES / "mixed-start.yaml"]
)
def test_every_column_of_the_transient_table_has_its_formula(name):
    """These have Erlang clocks that run alone, are paused and overlap, discrete time, and a random start."""
    model = rpgt.load(name)
    table = rpgt.transient(model, [1, 30], states=True, measures="failure_frequency")
    derivation = rpgt.derive(model)
    for column in table.columns[1:]:
        formula = derivation.in_time(column)
        values = [float(formula.subs(t, time).evalf(30)) for time in (1, 30)]
        assert values == pytest.approx(list(table[column]), rel=1e-7, abs=1e-14), column


def test_geometric_times_that_are_drawn_on_entry():
    geometric = {"f21": "geometric(p=0.3)", "f23": "geometric(p=0.5)", "f31": "geometric(p=0.6)"}
    model = rpgt.load(CASES / "textile.yaml").replace(geometric)
    formula = rpgt.derive(model).in_time("availability")
    expected = rpgt.transient(model, [0, 3, 9])["availability"]
    assert [float(formula.subs(t, time)) for time in (0, 3, 9)] == pytest.approx(list(expected), rel=1e-11)


def test_a_general_repair_after_the_failure_does_not_matter_for_the_reliability():
    derivation = rpgt.derive(
        rpgt.from_units({"pump": {"failure": 2, "repair": "g"}}, clocks={"g": "weibull(shape=2, mean=1)"})
    )
    assert derivation.in_time("reliability") == sympy.exp(-2 * t)
    with pytest.raises(rpgt.RPGTError, match=r"clock \w+ runs in state .* and is weibull.*exponential or Erlang"):
        derivation.in_time("availability")


def test_the_reliability_with_no_repair():
    with pytest.warns(rpgt.RPGTWarning, match="leave out 1 -> 0 .*2 -> 1 .*3 -> 2"):
        formula = rpgt.derive(rpgt.load("k-out-of-n").replace({"mu": 0})).in_time("reliability", "parameters")
    good = sympy.exp(-sympy.Symbol("lambda") * t)  # at least two of four units are still good
    assert sympy.expand(formula - (good**4 + 4 * good**3 * (1 - good) + 6 * good**2 * (1 - good) ** 2)) == 0


def test_a_formula_in_the_parameters_warns_of_the_number_of_stages():
    pump = {"pump": {"failure": "f", "repair": 1}}
    model = rpgt.from_units(pump, parameters={"n": 2, "m": 3}, clocks={"f": "erlang(stages=n, mean=m)"})
    with pytest.warns(rpgt.RPGTWarning, match="only for the present value of n"):
        formula = rpgt.derive(model).in_time("reliability", "parameters")
    m = sympy.Symbol("m")
    assert sympy.simplify(formula - (1 + 2 * t / m) * sympy.exp(-2 * t / m)) == 0


@pytest.mark.parametrize(
    ("changes", "curve", "terms", "message"),
    [
        ({}, "mtsf", "numbers", "mtsf is not a function of time"),
        ({}, "mtbf", "parameters", "mtbf is not a function of time"),
        ({}, "availabilty", "numbers", "did you mean 'availability'"),
        ({}, "availability", "transforms", "unknown terms 'transforms'"),
        ({}, "availability", "parameters", "polynomial of degree [3-9], and not of quadratics"),
        ({"g": "erlang(stages=2, mean=9, location=1)"}, "reliability", "numbers", "with no `location`"),
        ({"g": "gamma(shape=2.5, mean=9)"}, "reliability", "numbers", "clock g runs in state 1"),
        ({"g": "erlang(stages=60, mean=9)"}, "availability", "numbers", "121 states; the limit is 100"),
        ({"g": "erlang(stages=90000, mean=9)"}, "availability", "numbers", "90,000 stages; the limit is 100"),
    ],
)
def test_what_has_no_formula_in_time_is_refused(changes, curve, terms, message):
    with pytest.raises(rpgt.RPGTError, match=message):
        rpgt.derive(rpgt.load("cold-standby").replace(changes)).in_time(curve, terms)


# On the command line and in reports.


def printed_formulas(text):
    return {
        name: sympy.sympify(formula, rational=True) for name, formula in re.findall(r"^  (.+?) = (.+)$", text, re.M)
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["complex", "nearly equal", "stiff"])
def test_the_printed_formulas_reproduce_the_printed_table(run, name):
    rpgt.save(model_of(CHAINS[name]), "a.yaml")
    arguments = ["transient", "a.yaml", "--formula", "--states", "--times", "0.001,1,50"]
    result = run(*arguments)
    formulas = printed_formulas(result.stdout)
    table = json.loads(run(*arguments, "--json").stdout)["table"]
    assert {"t", *formulas} == set(table[0])
    for row in table:
        for column, formula in formulas.items():
            assert float(value_of(formula, row["t"])) == pytest.approx(row[column], rel=1e-8, abs=0), column
    assert f"{table[1]['reliability']:.6g}" in result.stdout
    assert "all the printed digits are needed" in result.stderr


def test_formulas_over_a_grid(run):
    rpgt.save(model_of(ring("a", "1"), parameters={"a": None}), "a.yaml")
    arguments = ["transient", "a.yaml", "--over", "a=0.5,2", "-m", "reliability"]
    assert json.loads(run(*arguments, "--formula", "--json").stdout)["formulas"] == [
        {"at": {"a": 0.5}, "formulas": {"reliability": "exp(-0.5*t)"}},
        {"at": {"a": 2}, "formulas": {"reliability": "exp(-2*t)"}},
    ]
    assert run(*arguments, "--terms", "parameters").stdout.strip() == "reliability = exp(-a*t)"


@pytest.mark.slow
def test_formulas_go_into_a_document_and_the_table_into_any_file(run):
    arguments = ["transient", "cold-standby", "--formula", "-m", "reliability"]
    run(*arguments, "--times", "0,10", "-o", "a.md")
    text = Path("a.md").read_text("utf-8")
    assert r"R(t) = 1.005599358" in text and r"\cos" in text and "0.996054" in text
    assert "reliability = 1.005599358" in run(*arguments, "--times", "0,10", "-o", "a.csv").stdout
    assert Path("a.csv").read_text("utf-8-sig").startswith("t")
    assert "needs --times" in run(*arguments, "-o", "b.csv", code=2).stderr
    assert "--times" in run("transient", "cold-standby", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".yaml", ".xlsx", ".graphml"])
def test_a_study_gives_its_formulas_in_a_report(run, suffix):
    studies = {
        "numbers": {
            "kind": "transient",
            "times": "1, 2",
            "measures": ["reliability"],
            "formula": True,
            "over": {"b": [1, 3]},
        },
        "symbols": {
            "kind": "transient",
            "times": "1",
            "measures": ["reliability"],
            "terms": "parameters",
            "set": {"b": 1},
        },
    }
    rpgt.save(model_of(ring("a", "b", "1"), parameters={"a": 1, "b": 2}, studies=studies), f"a{suffix}")
    run("report", f"a{suffix}", "-o", "a.txt")
    text = " ".join(Path("a.txt").read_text("utf-8").split())
    assert "reliability(t) = exp(-t) + t*exp(-t)" in text and "reliability(t) = 1.5*exp(-t) - 0.5*exp(-3*t)" in text
    assert "written for a - b = 0" in text and "reliability(t) = b*t*exp(-a*t) + exp(-a*t)" in text
