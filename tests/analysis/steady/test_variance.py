"""The variance of the time to system failure as a number, against hand derivations and dense phase-type formulas."""

import math

import mpmath
import networkx as nx
import numpy as np
import oracles
import pytest
from failure_times import (
    THREE_PHASES,
    beside_inspections,
    birth_and_death,
    interrupted,
    lifetime,
    model,
    parallel_lives,
    pareto,
    phase_type_variance,
    semi_markov_steps,
    standby,
    standby_variance,
    variance_of_survival,
    with_pauses,
    with_pauses_in_two_stages,
)
from hypothesis import given
from reference import close, number
from workloads import queue

import rpgt
from rpgt.analysis.steady import measures, solution
from rpgt.app.jobs import numbers
from rpgt.model.model import system_of
from rpgt.studies.batches import BatchSolver


def vtsf(of):
    return rpgt.solve(of)["vtsf"]


def assert_within_its_bound(of, expected, greatest_bound):
    solved = rpgt.solve(of)
    assert abs(solved["vtsf"] - expected) <= solved.error["vtsf"] * solved["vtsf"]
    assert solved.error["vtsf"] <= greatest_bound


def weibull_variance(shape):
    return math.gamma(1 + 2 / shape) - math.gamma(1 + 1 / shape) ** 2


def variance_in_steps(survival):
    probabilities = {n: survival(n - 1) - survival(n) for n in range(1, 30)}
    mean = sum(n * probability for n, probability in probabilities.items())
    return sum((n - mean) ** 2 * probability for n, probability in probabilities.items())


def test_the_published_phase_type_example():
    solved = rpgt.solve(model(THREE_PHASES))
    assert (solved["mtsf"], solved["vtsf"], solved.error["vtsf"]) == (close(3.6), close(5.44), 1e-10)
    assert "vtsf" not in list(solved)


@given(oracles.diagrams())
def test_rates(graph):
    assert vtsf(rpgt.Model(graph)) == close(phase_type_variance(graph))


@given(oracles.diagrams())
def test_steps_from_a_random_start_that_may_be_failed(graph):
    for _, _, data in graph.edges(data=True):
        data["probability"] = data.pop("rate") / 100
    start = {0: 0.75, len(graph) - 1: 0.25}
    in_steps = rpgt.Model(graph, time="discrete", initial=start)
    assert vtsf(in_steps) == close(phase_type_variance(graph, start, discrete=True))


@pytest.mark.slow
@given(oracles.diagrams_with_a_clock())
def test_a_clock_that_runs_through_states(graph):
    expected = phase_type_variance(oracles.written_out(graph, stages=2, rate=3))
    assert vtsf(rpgt.Model(graph, clocks={"g": "erlang(stages=2, rate=3)"})) == close(expected)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        ("weibull(shape=0.3, scale=1)", weibull_variance(0.3)),
        ("weibull(shape=2, scale=1, location=3)", weibull_variance(2)),
        ("custom(hazard=8*t^7)", weibull_variance(8)),
        ("uniform(low=1, high=4)", 0.75),
        ("lognormal(mu=0, sigma=3)", math.expm1(9) * math.exp(9)),
        ("inverse_gaussian(mean=2, shape=5)", 8 / 5),
        ("gamma(shape=0.1, rate=2)", 0.1 / 4),
    ],
)
def test_a_single_life(distribution, expected):
    assert vtsf(lifetime(distribution)) == close(expected)


@pytest.mark.parametrize("rate", [0.3, 1e-6, 1e-15])
def test_a_fixed_repair_beside_rare_failures(rate):
    expected = standby_variance(lambda s: mpmath.exp(-2 * s), rate)
    assert vtsf(standby("deterministic(value=2)", rate)) == close(expected)


@pytest.mark.parametrize(
    ("distribution", "variance"),
    [
        ("geometric(p=0.2)", 20),
        ("geometric(p=1e-6)", (1 - 1e-6) * 1e12),
        ("deterministic(value=3)", 0),
        ("discrete_weibull(q=0.5, shape=2)", variance_in_steps(lambda n: 0.5 ** (n * n))),
    ],
)
def test_a_clock_in_steps(distribution, variance):
    assert vtsf(semi_markov_steps(distribution)) == close(12 + variance)


@pytest.mark.slow
def test_clocks_that_stop_one_by_one():
    expected = variance_of_survival(lambda t: 1 - mpmath.expm1(-t * t) * mpmath.expm1(-((t / 2) ** 0.75)))
    assert vtsf(parallel_lives("weibull(shape=2, scale=1)", "weibull(shape=0.75, scale=2)")) == close(expected)
    assert vtsf(parallel_lives("deterministic(value=1)", "uniform(low=0, high=2)")) == close(5 / 48)


def test_pauses_count_as_real_time():
    assert vtsf(interrupted("deterministic(value=3)")) == close(3 / 4)
    assert vtsf(interrupted("uniform(low=1, high=4)")) == close(2.25 * 0.75 + 2.5 / 4)
    assert vtsf(with_pauses("gamma(shape=2, rate=1.5)")) == close(phase_type_variance(with_pauses_in_two_stages(1.5)))


# Large models.


@pytest.mark.parametrize(("size", "down"), [(1000, 1.1), (1000, 0.5), (400, 2)])
def test_a_long_row_of_states(size, down):
    graph, expected = birth_and_death(size, 1, down)
    assert_within_its_bound(rpgt.Model(graph), expected, greatest_bound=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("size", [30, 700])
def test_a_clock_that_runs_through_many_states(size):
    graph, values = queue(size)
    in_stages = oracles.written_out(graph, stages=2, rate=2)
    expected = vtsf(rpgt.Model(in_stages, parameters=values))  # a Markov chain, as in the tests above
    assert vtsf(rpgt.Model(graph, parameters=values, clocks={"g": "gamma(shape=2, rate=2)"})) == close(expected)


def test_the_sparse_kernel_with_pauses_steps_and_a_random_start(monkeypatch):
    monkeypatch.setattr(measures, "LARGE", 0)
    assert vtsf(model(THREE_PHASES)) == close(5.44)
    assert vtsf(semi_markov_steps("geometric(p=0.2)")) == close(32)
    assert vtsf(with_pauses("gamma(shape=2, rate=1.5)")) == close(phase_type_variance(with_pauses_in_two_stages(1.5)))


# Zero, infinite and nearly fixed.

TWO_ROUTES = """
clocks: {a: deterministic(value=0.1), b: deterministic(value=0.2), c: deterministic(value=LENGTH)}
initial: {first: 0.5, direct: 0.5}
states: {first: up, second: up, direct: up, dead: failed}
transitions:
  - {from: first, to: second, clock: a}
  - {from: second, to: dead, clock: b}
  - {from: direct, to: dead, clock: c}
  - {from: dead, to: first, rate: 1}
"""


def test_a_fixed_time_has_the_variance_zero():
    assert vtsf(lifetime("deterministic(value=0.1)")) == 0
    assert vtsf(model(TWO_ROUTES.replace("LENGTH", "0.3"))) == 0
    assert vtsf(model(TWO_ROUTES.replace("LENGTH", "0.5"))) == close(0.01)
    assert vtsf(lifetime("weibull(shape=2, mean=1)", more="initial: dead")) == 0
    assert vtsf(lifetime("deterministic(value=2)", more="initial: {good: 0.5, dead: 0.5}")) == close(1)
    assert vtsf(rpgt.from_matrix([[0, 1, 0], [0, 0, 1], [1, 0, 0]], failed=[2], time="discrete")) == 0


def test_a_nearly_certain_step_keeps_its_digits():
    nearly = rpgt.from_matrix([["q", "1 - q"], [1, 0]], failed=[1], time="discrete", parameters={"q": 1e-30})
    assert vtsf(nearly) == close(1e-30)


@pytest.mark.parametrize(
    ("distribution", "expected", "message"),
    [
        ("uniform(low=1, high=1.0001)", 1e-8 / 12, "has lost digits"),
        ("weibull(shape=0.5, scale=1, location=1e4)", 20, "has lost digits"),
        (
            "uniform(low=1, high=1.000000001)",
            1e-18 / 12,
            "no digit of its variance is known, but only that it is below",
        ),
    ],
)
def test_the_bound_covers_a_cancellation(distribution, expected, message):
    with pytest.warns(rpgt.RPGTWarning, match=message):
        assert_within_its_bound(lifetime(distribution), expected, greatest_bound=1)


def test_a_failure_that_is_not_certain():
    graph = nx.MultiDiGraph([("a", "safe", {"rate": 1}), ("a", "dead", {"rate": 1}), ("dead", "a", {"rate": 1})])
    graph.nodes["dead"]["status"] = "failed"
    assert vtsf(rpgt.Model(graph)) == math.inf


def test_an_overflow():
    assert vtsf(standby("deterministic(value=2)", 1e-70)) == close(0.25e280)
    for huge in (standby("deterministic(value=2)", 1e-100), rpgt.Model(birth_and_death(600, 1, 2)[0])):
        solved = rpgt.solve(huge)
        with pytest.warns(rpgt.RPGTWarning, match="vtsf is too large for a float"):
            assert solved["mtsf"] < solved["vtsf"] == math.inf


def test_an_underflow():
    assert vtsf(lifetime("weibull(shape=1, scale=1e-100)")) == close(1e-200)
    with pytest.warns(rpgt.RPGTWarning, match="vtsf is below 1e-280"):
        assert vtsf(lifetime("weibull(shape=1, scale=1e-150)")) == 0


@pytest.mark.parametrize("power", [1.5, 2, 2.01, 2.1, 3])
def test_a_heavy_tail(power):
    distribution, mean, variance = pareto(power)
    assert vtsf(lifetime(distribution)) == close(variance)
    assert vtsf(lifetime(f"custom(hazard={power}/(1 + t), location=2)")) == close(variance)
    assert vtsf(interrupted(distribution)) == close(2.25 * variance + mean / 4)


@pytest.mark.parametrize("rate", [1, 1e-3, 1e-60])
def test_a_rate_cuts_a_heavy_tail_off(rate):
    with mpmath.workdps(100):
        mean, mean_of_one_plus_t = (mpmath.exp(rate) * mpmath.expint(power, rate) for power in (1.5, 0.5))
        expected = float(2 * (mean_of_one_plus_t - mean) - mean**2)
    assert vtsf(lifetime(pareto(1.5)[0], rate)) == close(expected)


@pytest.mark.parametrize(
    "distribution", ["custom(survival=1/((1 + t)^2*(1 + log(1 + t))))", "lognormal(mu=0, sigma=17)"]
)
def test_a_tail_that_cannot_be_followed_is_refused(distribution):
    with pytest.raises(rpgt.RPGTError, match=r"clock g: the second moment .* its tail is too long"):
        vtsf(lifetime(distribution))


# Clocks of different ages.


@pytest.mark.slow
def test_the_ageing_grid():
    assert_within_its_bound(beside_inspections("weibull(shape=2, scale=1)"), weibull_variance(2), greatest_bound=1e-6)
    assert vtsf(beside_inspections("deterministic(value=2)")) == 0
    assert vtsf(beside_inspections(pareto(1.5)[0])) == math.inf


@pytest.mark.slow
def test_the_bound_of_the_ageing_grid_covers_a_heavy_tail():
    distribution, _, variance = pareto(2.5)
    with pytest.warns(rpgt.RPGTWarning, match="only a few digits are known"):
        assert_within_its_bound(beside_inspections(distribution), variance, greatest_bound=0.1)
    with pytest.raises(rpgt.RPGTError, match="vtsf cannot be computed to even one digit"):
        vtsf(beside_inspections(pareto(2.1)[0]))


# As a measure like any other. With x = 1.5 and y = 1, the variance for `THREE_PHASES` is 1.44 + 1/z².


def test_studies():
    phases = model(THREE_PHASES + "measures: {sd: sqrt(vtsf)}")
    table = rpgt.sweep(phases, {"z": [0.5, 1, 2, 0]}, ["vtsf", "sd"])
    assert list(table["vtsf"]) == close([5.44, 2.44, 1.69, math.inf])
    assert list(table["sd"]) == close([5.44**0.5, 2.44**0.5, 1.3, math.inf])
    assert table.attrs["units"]["vtsf"] == "hours²"
    assert rpgt.sensitivity(phases, "vtsf").set_index("parameter").loc["z", "derivative"] == close(-16)
    assert float(rpgt.break_even(phases, "sd", {"z": (0.1, 5)}, level=1.3)) == close(2, 1e-8)


def test_a_sweep_solves_on_arrays_what_it_can():
    rates = np.array([0.1, 0.2, 0.3])
    (on_arrays,) = BatchSolver(system_of(standby("deterministic(value=2)")), ["vtsf"]).solve({"a": rates})
    assert list(on_arrays) == close([standby_variance(lambda s: mpmath.exp(-2 * s), rate) for rate in rates])

    heavy = lifetime("custom(survival=(1 + t)^(-p))", more="parameters: {p: 3}")
    assert list(rpgt.sweep(heavy, {"p": [1.5, 2.5, 3]}, "vtsf")["vtsf"]) == close([math.inf, 20 / 9, 0.75])
    fixed = lifetime("deterministic(value=d)", more="parameters: {d: 3}")
    assert list(rpgt.sweep(fixed, {"d": [0.1, 0.7, 3]}, "vtsf")["vtsf"]) == [0, 0, 0]


def test_each_measure_on_request_is_computed_alone(monkeypatch):
    solved, asked = rpgt.solve(model(THREE_PHASES)), []

    def recording(system, names):
        asked.append(names)
        return measures.compute_measures(system, names)

    monkeypatch.setattr(solution, "compute_measures", recording)
    assert (solved["VTSF"], solved.error["vtsf"]) == (close(5.44), 1e-10)
    assert solved["mtbf"] == close(solved["mut"] + 1)
    assert asked == [["vtsf"], ["failure_frequency", "mtbf", "mut", "mdt"]]


def test_the_command_line_and_the_app(run, tmp_path):
    (tmp_path / "phases.yaml").write_text(THREE_PHASES, encoding="utf-8")
    assert run("solve", "phases.yaml", "-m", "vtsf").output.split()[-3:] == ["vtsf", "5.44", "hours²"]
    assert "vtsf" not in run("solve", "phases.yaml", "--all").output
    assert (
        "'vtsf' is not a function of time" in run("transient", "phases.yaml", "--times", 1, "-m", "vtsf", code=2).output
    )

    request = {"name": "phases.yaml", "text": THREE_PHASES}
    assert numbers(request | {"variance": True}, tmp_path)["measures"][-1] == ["vtsf", "5.44", "hours²"]
    assert "vtsf" not in [name for name, _, _ in numbers(request | {"all": True}, tmp_path)["measures"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (THREE_PHASES + "measures: {vtsf: {time_in: [dead]}, twice: 2*vtsf}", 3 / 7),
        (THREE_PHASES + "measures: {vtsf: 3*unavailability, twice: 2*vtsf}", 9 / 7),
        (THREE_PHASES.replace("{x:", "{vtsf: 7, x:") + "measures: {twice: 2*vtsf}", 14),
    ],
    ids=["a time in states", "an expression", "a parameter"],
)
def test_a_model_keeps_its_own_vtsf(text, expected, tmp_path):
    own = model(text)
    assert rpgt.solve(own)["twice"] == close(expected)
    assert list(rpgt.sweep(own, {"z": [0.5, 0.5, 0.5]}, "twice")["twice"]) == close([expected] * 3)
    assert rpgt.transient(own, [200], measures="twice")["twice"][0] == close(expected, 1e-8)
    assert rpgt.simulate(own, seed=1, measures="twice").loc["twice", "estimate"] == close(expected, 0.02)
    assert number(rpgt.derive(own).formula("twice"), own) == close(expected)
    rpgt.report(own, tmp_path / "own.md", method="both")
    report = (tmp_path / "own.md").read_text("utf-8")
    assert "ariance" not in report
    assert "²" not in report
