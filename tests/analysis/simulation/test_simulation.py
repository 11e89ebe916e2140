"""The simulator, against solved values and hand derivations."""

import math
import random
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pytest
from reference import PAPERS, close, from_text, load
from scipy import integrate, stats

import rpgt
from rpgt.analysis.results import NoteKind
from rpgt.analysis.simulation.simulate import run_simulation
from rpgt.model.model import system_of

TIED = """
parameters: {r: 0.8}
clocks: {life: exponential(rate=1), g: exponential(rate=1), limit: deterministic(value=1)}
states: {new: up, old: up, early: failed, late: failed}
transitions:
  - {from: new, to: old, clock: limit}
  - {from: new, to: early, clock: life}
  - {from: old, to: late, clock: life}
  - {from: early, to: new, clock: g}
  - {from: late, to: new, clock: g}
measures: {in_late: {time_in: [late]}}
ties: {g: {after: life, copula: bivariate_exponential, correlation: r}}
"""


def covers(table, values, widening=1.0):
    """Several 95% intervals seldom all hold, so most tests widen them to about 99.9%."""
    half = (table.high - table.low) / 2 * widening
    return all(
        value == table.estimate[name] or abs(value - table.estimate[name]) <= half[name]
        for name, value in values.items()
    )


@pytest.mark.parametrize(
    "name", [*PAPERS, "two-endings", "weather", "age-replacement", "two-crews", "awkward-names", "deep-circuits"]
)
def test_intervals_cover_the_solved_values(name):
    table = rpgt.simulate(load(name), seed=1, precision=0.03)
    assert covers(table, rpgt.solve(load(name)), 1.7)
    finite = table[np.isfinite(table.estimate)]
    assert ((finite.high - finite.low) / 2 <= 0.03 * finite.estimate).all()


@pytest.mark.slow
def test_about_95_intervals_in_100_hold():
    model = load("long-repair")
    runs = [rpgt.simulate(model, seed, precision=0.5, budget=2e5, measures=["mtsf", "busy"]) for seed in range(100)]
    for name, value in (("mtsf", 34.01117475853802), ("busy", 0.5719374861762218)):
        assert 88 <= sum(run.low[name] <= value <= run.high[name] for run in runs) <= 99


def test_a_seed_repeats_a_run():
    first, again, other = (rpgt.simulate(load("sunita-goel"), seed) for seed in (7, 7, 8))
    assert first.equals(again) and not first.equals(other)


def test_general_clocks_of_different_ages():
    model = load("two-crews", ga="weibull(shape=2, mean=1)", gb="deterministic(value=2)")
    assert covers(rpgt.simulate(model, 1, precision=0.02), {"unavailability": 1 / 6 * 3 / 8}, 1.7)


def test_rare_failures_get_bounds_and_no_estimate():
    with pytest.warns(rpgt.RPGTWarning, match="mtsf, unavailability: .* too rare"):
        table = rpgt.simulate(load("stiff-standby"), 1, budget=3e6)
    assert table.estimate[["mtsf", "unavailability"]].isna().all()
    assert 1e9 < table.low["mtsf"] < 1e27 and table.high["mtsf"] == math.inf and table.high["unavailability"] > 1e-27


def test_a_typed_result_has_notes_in_place_of_warnings():
    with warnings.catch_warnings(action="error"):
        rare = run_simulation(system_of(load("stiff-standby")), 1, budget=1e6, measures="mtsf")
        curves = run_simulation(system_of(load("sunita-goel")), 1, budget=1, precision=0.001, times=[1])
    assert [note.kind for note in rare.notes] == [NoteKind.TOO_RARE]
    assert math.isnan(rare.intervals["mtsf"].estimate) and rare.seed == 1
    assert [note.kind for note in curves.notes] == [NoteKind.PRECISION_NOT_REACHED]
    assert list(curves.to_frame().columns[:4]) == ["t", "reliability", "reliability_low", "reliability_high"]


def test_a_start_that_is_not_forgotten_is_announced(tmp_path):
    text = """
    states: {a: up, b: up, c: failed, d: failed}
    transitions: [{from: a, to: b, rate: 1}, {from: b, to: a, rate: 1},
                  {from: c, to: d, rate: 1}, {from: d, to: c, rate: 1},
                  {from: a, to: c, rate: 1e-8}, {from: c, to: a, rate: 1e-8}]
    """
    with pytest.warns(rpgt.RPGTWarning, match="depends on where the histories began"):
        table = rpgt.simulate(from_text(text, tmp_path), 1, budget=5e6, measures="availability")
    assert table.low["availability"] < 0.5 < table.high["availability"]


@pytest.mark.slow
def test_a_tie_by_the_bivariate_exponential(tmp_path):
    """The mean repair after a life x is 1 - r + r x, and a cycle lasts 2."""
    model = from_text(TIED, tmp_path)
    assert covers(rpgt.simulate(model, 1), {"in_late": (0.2 + 0.8 * 2) / math.e / 2, "availability": 0.5}, 1.7)
    with pytest.warns(rpgt.RPGTWarning, match="only simulate follows the tie"):
        assert rpgt.solve(model)["in_late"] == close(1 / math.e / 2)


@pytest.mark.slow
def test_a_gaussian_tie_to_an_event(tmp_path):
    text = TIED.replace("clock: life", "rate: 1, event: breaks").replace("life: exponential(rate=1), ", "")
    model = from_text(
        text.replace("after: life, copula: bivariate_exponential", "after: breaks, copula: gaussian"), tmp_path
    )
    edge = stats.norm.isf(1 / math.e)
    late = integrate.quad(
        lambda z: -stats.norm.logsf(z) * stats.norm.pdf(z) * stats.norm.sf((edge + 0.5 * z) / 0.75**0.5), -9, 9
    )[0]
    assert covers(rpgt.simulate(model.replace(r=-0.5), 1), {"in_late": late / 2, "availability": 0.5}, 1.7)


@pytest.mark.slow
def test_it_shares_nothing_with_the_kernel():
    program = "import sys, rpgt; rpgt.simulate(rpgt.load('singh'), 1, precision=0.1); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "rpgt.analysis.simulation.histories" in modules
    assert "rpgt.kernel" not in modules and "rpgt.elimination" not in modules


@pytest.mark.parametrize(
    "options", [{"seed": -1}, {"seed": 1.5}, {"precision": 0}, {"budget": "x"}, {"measures": "nope"}]
)
def test_bad_options(options):
    with pytest.raises(rpgt.RPGTError):
        rpgt.simulate(load("singh"), **options)


def test_a_yearly_overhaul_among_frequent_faults():
    expected = (8760 / 1.02 + 0.02 / 1.02**2) / 9096
    table = rpgt.simulate(load("yearly-overhaul"), 1, measures=["availability", "unavailability"])
    assert covers(table, {"availability": expected, "unavailability": 1 - expected}, 1.7)


def test_a_yearly_overhaul_beside_a_unit_that_never_regenerates(tmp_path):
    """The unit and the calendar are independent, so the availability is a product."""
    text = """
    clocks: {life: 'weibull(shape=2, mean=50)', fix: 'uniform(low=1, high=3)', due: deterministic(value=8760),
             stop: deterministic(value=336)}
    states: {a: up, b: failed, c: down, d: failed}
    transitions: [{from: a, to: b, clock: life}, {from: b, to: a, clock: fix},
                  {from: c, to: d, clock: life}, {from: d, to: c, clock: fix},
                  {from: a, to: c, clock: due}, {from: b, to: d, clock: due},
                  {from: c, to: a, clock: stop}, {from: d, to: b, clock: stop}]
    """
    table = rpgt.simulate(from_text(text, tmp_path), 1, measures="unavailability")
    assert covers(table, {"unavailability": 1 - 50 / 52 * 8760 / 9096}, 1.7)


def test_a_long_life_that_no_history_met_leaves_bounds_only(tmp_path):
    text = """
    states: {a: up, b: up, c: up, d: failed}
    transitions: [{from: a, to: d, rate: 1}, {from: a, to: b, rate: 1e-8}, {from: b, to: c, rate: 1},
                  {from: c, to: b, rate: 1}, {from: c, to: d, rate: 1e-9}, {from: d, to: a, rate: 1}]
    """
    with pytest.warns(rpgt.RPGTWarning, match="bounds only"):
        table = rpgt.simulate(from_text(text, tmp_path), 1, budget=1e6, measures="mtsf")
    assert table.low["mtsf"] < 21 < table.high["mtsf"]


def spanning_five_orders(seed):
    """A circuit with further transitions and one clock, whose times are from 1 to 100,000."""
    draw, graph = random.Random(seed), nx.MultiDiGraph()
    size = draw.randint(3, 6)
    for node in range(size):
        failed = node == size - 1 or (node > 0 and draw.random() < 0.3)
        graph.add_node(node, status="failed" if failed else "up", busy=draw.random() < 0.5)
    pairs = [(node, (node + 1) % size) for node in range(size)] + [draw.sample(range(size), 2) for _ in range(size)]
    powers = [0, 5, *(draw.uniform(0, 5) for _ in pairs[2:])]
    for (source, target), power in zip(pairs, draw.sample(powers, len(pairs))):
        graph.add_edge(source, target, rate=float(f"{10**-power:.2g}"))
    for node in draw.sample(range(size), draw.randint(1, size)):
        graph.add_edge(node, draw.randrange(size), clock="g")
    distribution = draw.choice(["deterministic(value={})", "weibull(shape=3, mean={})", "gamma(shape=0.7, mean={})"])
    return rpgt.Model(graph, clocks={"g": distribution.format(round(10 ** draw.uniform(0, 5)))})


def held_or_warned(seed, budget):
    """For each measure that no warning names: whether its interval holds the solved value."""
    model, names = spanning_five_orders(seed), ["mtsf", "unavailability", "busy", "visits"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = rpgt.simulate(model, seed, precision=0.05, budget=budget, measures=names)
    warned_of = " ".join(str(w.message).partition(":")[0] for w in caught if "the interval holds" not in str(w.message))
    solved = rpgt.solve(model)
    return [table.low[n] * (1 - 1e-9) <= solved[n] <= table.high[n] * (1 + 1e-9) for n in names if n not in warned_of]


@pytest.mark.slow
def test_intervals_hold_or_warn_when_time_scales_span_five_orders():
    held = [verdict for seed in range(40) for verdict in held_or_warned(seed, 2e6)]
    assert len(held) > 110 and np.mean(held) > 0.91
