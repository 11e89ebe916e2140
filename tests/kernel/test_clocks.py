"""Models with general clocks, against textbook results, SciPy's integrals and the same models written as stages.

`close` is an approximate comparison, `load` reads an example model, and `number` evaluates a formula for a model.
"""

import math

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from oracles import dense_solve, diagrams_with_a_clock, written_out
from reference import close, from_text, load, number
from scipy import integrate, stats

import rpgt

DISTRIBUTIONS = {
    "exponential(mean=2)": stats.expon(scale=2),
    "erlang(stages=3, rate=2)": stats.gamma(3, scale=0.5),
    "gamma(shape=0.4, mean=2)": stats.gamma(0.4, scale=5),
    "weibull(shape=0.7, scale=2)": stats.weibull_min(0.7, scale=2),
    "weibull(shape=3, mean=2)": stats.weibull_min(3, scale=2 / math.gamma(4 / 3)),
    "lognormal(mu=0.2, sigma=1.5)": stats.lognorm(1.5, scale=math.exp(0.2)),
    "uniform(low=0.5, high=3)": stats.uniform(0.5, 2.5),
    "rayleigh(sigma=1.5)": stats.rayleigh(scale=1.5),
    "bivariate_exponential(failure=1, repair=2, correlation=0.25)": stats.expon(scale=1 / 1.5),
}
STANDBY = """
parameters: {a: 0.3}
clocks: {g: general}
states: {0: up, 1: up, 2: failed}
transitions:
  - {from: 0, to: 1, rate: a}
  - {from: 1, to: 2, rate: a}
  - {from: 1, to: 0, clock: g}
  - {from: 2, to: 1, clock: g}
"""


@pytest.fixture
def standby(tmp_path):
    return from_text(STANDBY, tmp_path)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution_in_the_textbook_cold_standby(standby, distribution):
    model = standby.replace(g=distribution)
    transform = DISTRIBUTIONS[distribution].expect(lambda t: math.exp(-0.3 * t), epsabs=1e-13, epsrel=1e-13, limit=500)
    expected = {
        "mtsf": (2 - transform) / (0.3 * (1 - transform)),
        "availability": 1 / (transform + 0.3 * DISTRIBUTIONS[distribution].mean()),
    }
    for name, value in expected.items():
        assert rpgt.solve(model)[name] == close(value, 1e-9)
    assert number(rpgt.derive(model).formula("availability"), model) == close(expected["availability"], 1e-9)


def test_the_general_result_and_lindleys_case(standby):
    a, g = sympy.Symbol("a"), sympy.Function("g*")
    assert sympy.simplify(rpgt.derive(standby).formula("mtsf", "transforms") - (2 - g(a)) / (a * (1 - g(a)))) == 0
    transform = integrate.quad(lambda t: 4 / 3 * (1 + t) * math.exp(-2.3 * t), 0, math.inf)[0]
    assert rpgt.solve(standby.replace(g="lindley(theta=2)"))["mtsf"] == close((2 - transform) / (0.3 * (1 - transform)))


@pytest.mark.parametrize("rate", ["1e-9", "1e5"])
def test_digits_survive_extreme_rates(standby, rate):
    with mpmath.workdps(60):
        a = mpmath.mpf(rate)
        for distribution, transform in (
            ("deterministic(value=1)", mpmath.exp(-a)),
            ("gamma(shape=0.2, mean=1)", (1 + 5 * a) ** -mpmath.mpf("0.2")),
        ):
            solution = rpgt.solve(standby.replace(a=rate, g=distribution))
            assert solution["mtsf"] == close(float((2 - transform) / (a * (1 - transform))))
            assert solution["unavailability"] == close(float(1 - 1 / (transform + a)))


def test_a_very_heavy_tail(standby):
    solution = rpgt.solve(standby.replace(g="lognormal(mu=0, sigma=5)"))
    transform = integrate.quad(lambda z: stats.norm.pdf(z) * math.exp(-0.3 * math.exp(5 * z)), -10, 3, epsrel=1e-12)[0]
    assert solution["availability"] == close(1 / (transform + 0.3 * math.exp(12.5)), 1e-9)


@given(diagrams_with_a_clock(), st.integers(1, 3))
def test_an_erlang_or_exponential_clock_equals_its_stages(graph, stages):
    exact_measures = dense_solve(written_out(graph, stages, 4))[0]  # of the Markov chain with stages of rate 4
    expected = {name: float(value) for name, value in exact_measures.items()}
    distribution = "exponential(rate=4)" if stages == 1 else f"erlang(stages={stages}, rate=4)"
    for same in (distribution, f"gamma(shape={stages}, rate=4)"):
        assert dict(rpgt.solve(rpgt.Model(graph, clocks={"g": same}))) == close(expected)


@given(
    diagrams_with_a_clock(),
    st.sampled_from(
        ["deterministic(value=0.3)", "erlang(stages=2, mean=1)", "uniform(low=0, high=1)", "gamma(shape=1.5, rate=2)"]
    ),
)
def test_a_formula_equals_its_number(graph, distribution):
    model = rpgt.Model(graph, clocks={"g": distribution})
    d = rpgt.derive(model)
    solution = rpgt.solve(model)
    for name in ("mtsf", "availability", "visits"):
        try:
            formulas = d.formula(name), d.expand(d.formula(name, "probabilities"))
        except rpgt.RPGTError as error:
            assert "more than two states alternate" in str(error)
        else:
            assert [number(formula, model) for formula in formulas] == pytest.approx(
                [solution[name]] * 2, rel=1e-9, abs=1e-25
            )


def test_routes_and_the_derivative_of_the_transform():
    d = rpgt.derive(load("long-repair"))
    a, tau = sympy.symbols("lambda tau")
    assert d.p[1, 1, 2] == d.P[1, 1] == a * tau * sympy.exp(-a * tau)
    assert d.in_transforms.p[1, 1, 2] == -a * sympy.Function("g*′")(a)
    assert d.paths(0, 3) == d.circuits(3) == []  # state 3 is no regeneration
    assert d.period[1] == tau and d.p[1, 2] == 1 - sympy.exp(-a * tau)


@pytest.mark.parametrize("b", ["0.3", "0.3000000000001"])
def test_rates_that_differ_only_as_symbols(tmp_path, b):
    text = """
    parameters: {a: 0.3, b: null}
    clocks: {g: deterministic(value=2)}
    states: {0: up, 1: up, 2: up, 3: failed}
    transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 2, rate: a}, {from: 2, to: 3, rate: b},
                  {from: 1, to: 0, clock: g}, {from: 2, to: 1, clock: g}, {from: 3, to: 2, clock: g}]
    """
    model = from_text(text, tmp_path).replace(b=b)
    assert rpgt.solve(model)["mtsf"] == close(34.01117475853802)  # long-repair, whose two rates are one symbol
    assert number(rpgt.derive(model).formula("mtsf"), model) == close(34.01117475853802)


def test_a_symbolic_number_of_stages():
    n, r1, beta, gamma = sympy.symbols("n r1 beta gamma")
    assert rpgt.derive(load("pathak-manker")).p[1, 0] == (n * r1 / (n * r1 + beta + gamma)) ** n


def test_restart_makes_an_entry_regenerative(tmp_path):
    model = from_text(STANDBY.replace("to: 2, rate: a", "to: 2, rate: a, restart: yes"), tmp_path).replace(
        g="deterministic(value=2)"
    )
    broken = 1 - math.exp(-0.6)  # the probability of a second failure, at the rate 0.3, during a repair of length 2
    assert rpgt.solve(model)["unavailability"] == close(2 * broken / (1 / 0.3 + 2 * broken))


@pytest.mark.slow
def test_clocks_that_start_together_and_stop_one_by_one(tmp_path):
    text = """
    clocks: {f: 'weibull(shape=2, scale=1)', g: 'uniform(low=0, high=2)'}
    states: {both: up, f_left: up, g_left: up, none: failed}
    transitions: [{from: both, to: g_left, clock: f}, {from: both, to: f_left, clock: g},
                  {from: f_left, to: none, clock: f}, {from: g_left, to: none, clock: g}]
    """
    longer = integrate.quad(lambda t: 1 - (1 - math.exp(-t * t)) * min(t / 2, 1), 0, 9, points=[2])[0]  # E max(f, g)
    model = from_text(text, tmp_path)
    assert rpgt.solve(model)["mtsf"] == close(longer, 1e-9)
    assert rpgt.transient(model, [1]).unreliability[0] == close((1 - math.exp(-1)) / 2, 1e-6)
    assert number(rpgt.derive(model).formula("mtsf"), model) == close(longer, 1e-9)


def test_conditional_probabilities_average_to_the_plain_ones():
    model = load("kumar-chanchal")
    d, x = rpgt.derive(model), sympy.Symbol("x")
    values = {sympy.Symbol(name): float(text) for name, text in model.parameters.items()}
    given_x = sympy.lambdify(x, d.conditional.p[5, 2].xreplace(values))
    assert given_x(10) == close(0.8 / 0.86 * math.exp(-0.05 * 0.5 * 10 * 0.06 / 0.86))  # the paper's k*(α2|x)
    average = integrate.quad(lambda time: given_x(time) * 0.025 * math.exp(-0.025 * time), 0, math.inf)[0]
    assert average == close(number(d.p[5, 2], model), 1e-8) and average == close(0.4 / 0.46, 1e-8)


@pytest.mark.parametrize("size", [40, 400])
def test_a_large_model_with_one_general_clock(size):
    """An M/G/1 queue with a long waiting room has the mean length of Pollaczek and Khinchine."""
    graph = nx.MultiDiGraph(
        [(k, k + 1, {"rate": 0.3}) for k in range(size)] + [(k + 1, k, {"clock": "g"}) for k in range(size)]
    )
    probabilities = rpgt.solve(rpgt.Model(graph, clocks={"g": "weibull(shape=2, mean=1)"})).states
    # With the load r = 0.3 and the second moment m = 4/pi of a service time, it is r + 0.3^2 m/(2 (1 - r)).
    assert np.arange(size + 1) @ list(probabilities.values()) == close(0.3 + 0.09 * (4 / math.pi) / 1.4)


def test_what_cannot_be_solved_is_refused(standby):
    with pytest.raises(rpgt.RPGTError, match=":4: state 1: clock 'g' is general"):
        rpgt.solve(standby)
    aged = load("two-crews", ga="weibull(shape=2, mean=1)", gb="deterministic(value=2)")
    with pytest.raises(rpgt.RPGTError, match="state ab: .* ga keeps its age while gb starts afresh.*simulate"):
        rpgt.derive(aged).formula("availability")
    together = load("age-replacement", life="deterministic(value=60)")
    for work in (rpgt.solve, rpgt.simulate):
        with pytest.raises(rpgt.RPGTError, match="state working: the fixed times due and life expire together"):
            work(together)


def test_one_general_clock_beside_an_erlang_one():
    """Two crews make the units independent, so their unavailabilities multiply."""
    model = load("two-crews", gb="weibull(shape=2, mean=2)")
    assert rpgt.solve(model)["unavailability"] == close(1 / 6 * 3 / 8)


def test_a_tiny_probability_where_clocks_stop_one_by_one(tmp_path):
    """State 2 is reached by a rate of 1e-60 while g still runs, and h has already expired."""
    text = """
    clocks: {g: deterministic(value=2), h: 'uniform(low=0, high=1)'}
    states: {0: up, 1: up, 2: failed}
    transitions: [{from: 0, to: 1, clock: h}, {from: 0, to: 0, clock: g}, {from: 1, to: 2, rate: 1e-60},
      {from: 1, to: 0, clock: g}, {from: 2, to: 0, clock: g}]
    """
    # In each cycle of length 2, the mean time in state 2 is the rate times the mean of (2 - h)^2/2, which is 7/6.
    assert rpgt.solve(from_text(text, tmp_path))["unavailability"] == close(1e-60 * (7 / 6) / 2, 1e-9)
