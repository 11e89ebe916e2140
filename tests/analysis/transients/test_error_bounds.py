"""With paused or ageing clocks, a transient value is within its stated error, or else it is not given."""

import math
import re
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from reference import CASES, close, load

import rpgt
from rpgt.analysis.method import MethodKind
from rpgt.analysis.results import NoteKind
from rpgt.analysis.transients.transient import solve_transient
from rpgt.model.model import system_of


def transient_and_error(model, times):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = rpgt.transient(model, times)
    stated = re.search(r"relative error is up to (\S+)", " ".join(str(warning.message) for warning in caught))
    return table, float(stated[1]) if stated else 1e-6


def test_a_start_in_a_failed_state_does_not_survive():
    table, _ = transient_and_error(load("may-start-failed"), [0, 5])
    assert table.reliability.tolist() == close([0.9, 0.72402], 1e-5)
    assert table.unreliability.tolist() == close([0.1, 0.27598], 3e-5)


@pytest.mark.slow
def test_values_after_a_scheduled_service_are_not_given():
    with pytest.warns(rpgt.RPGTWarning, match="at t = 101, 103, 207 are given as n/a.* use simulate"):
        table = rpgt.transient(load("calendar-service"), [0, 101, 103, 207])
    assert table.availability.isna().tolist() == [False, True, True, True]
    assert table.reliability[1] == pytest.approx(math.exp(-((100 / 120) ** 2)), abs=1e-3)
    assert table.busy.tolist() == [0, 0, 0, 0]
    curves = rpgt.simulate(load("calendar-service"), 1, times=[101, 103, 207], precision=0.003)
    assert curves.availability.tolist() == pytest.approx([0.16666, 0.49990, 0.65239], abs=0.006)


@pytest.mark.slow
def test_a_typed_result_has_its_method_and_notes_in_place_of_warnings():
    with warnings.catch_warnings(action="error"):
        system = system_of(load("calendar-service"))
        result = solve_transient(system, system.times([101]), measures="availability", only_asked=True)
    assert result.availability_method.kind is MethodKind.AGEING_GRID
    assert [note.kind for note in result.notes] == [NoteKind.NO_ERROR_BOUND]
    assert np.isnan(result.values["availability"][0]) and np.isinf(result.errors["availability"][0])
    assert list(result.times) == [101] and list(result.values) == ["availability"]


@pytest.mark.slow
def test_every_output_shows_what_is_not_given(run):
    model = CASES / "calendar-service.yaml"
    result = run("transient", model, "--times", "0,101", "-m", "availability")
    assert re.search(r"101 +n/a", result.stdout) and "values of availability at t = 101 are" in result.stderr
    assert '"availability": null' in run("transient", model, "--times", "101", "--json").stdout
    result = run("report", model, "--times", "0,101", "-m", "availability", "-o", "paper.md")
    assert "use simulate" in result.stderr
    text = Path("paper.md").read_text("utf-8")
    assert "no useful error bound is available" in text and "$A_{0}(t)$ is not available at every point" in text


def one_unit(life, repair):
    graph = nx.DiGraph([("up", "down", {"clock": "life"}), ("down", "up", {"clock": "repair"})])
    graph.nodes["down"]["status"] = "failed"
    return rpgt.Model(graph, clocks={"life": life, "repair": repair})


TIMES = [3, 6, 10.2, 11, 20.7, 31, 41, 56, 59, 67, 81]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "times"),
    [
        (("deterministic(value=10)", "uniform(low=0, high=1)"), TIMES),
        (("weibull(shape=2, mean=0.5, location=10)", "exponential(mean=0.3)"), TIMES),
        (("uniform(low=7, high=12)", "weibull(shape=1.5, mean=1)"), TIMES),
        # This cycle is so regular that the unavailability is given only after its oscillation has died out.
        (("lognormal(mu=2.3, sigma=0.17)", "weibull(shape=3, mean=12)"), [*TIMES, 150]),
        (("weibull(shape=4, mean=14)", "weibull(shape=0.7, mean=1)"), TIMES),
    ],
    ids=["fixed life", "shifted life", "uniform life", "narrow lognormal life", "Weibull life"],
)
def test_two_independent_units_in_series_against_the_product_of_their_curves(first, times):
    """One unit alone is solved by renewal equations, to 1e-6 and without any stages."""
    second = ("weibull(shape=1.5, mean=23)", "gamma(shape=2.5, mean=1)")
    units = {name: {"failure": f"life_{name}", "repair": f"repair_{name}"} for name in "ab"}
    clocks = dict(zip(("life_a", "repair_a", "life_b", "repair_b"), (*first, *second)))
    table, error = transient_and_error(rpgt.from_units(units, crews=2, fails_while_down=True, clocks=clocks), times)
    a, b = (transient_and_error(one_unit(*pair), times)[0].availability for pair in (first, second))
    given = table.unavailability.notna()
    assert given.any()
    assert table.unavailability[given].tolist() == close((1 - a * b)[given].tolist(), error)
    assert np.abs(table.availability - a * b).max() < 0.05
