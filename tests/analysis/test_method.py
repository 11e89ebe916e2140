"""The choice of method. Each expected method follows from the table in the docstring of rpgt/analysis/method.py."""

import dataclasses

import pytest
from reference import from_text

import rpgt
from rpgt.analysis.method import MethodKind, Question, choose_method
from rpgt.analysis.results import NoteKind
from rpgt.analysis.steady.measures import compute_measures
from rpgt.model.model import system_of

CHAIN, KERNEL = MethodKind.MARKOV_CHAIN, MethodKind.REGENERATIVE_KERNEL
STAGES, GRID = MethodKind.ERLANG_STAGES, MethodKind.AGEING_GRID
WEIBULL, ERLANG, EXPONENTIAL = "weibull(shape=2, mean=1)", "erlang(stages=2, mean=1)", "exponential(mean=1)"

# Two pumps in parallel. With one crew a single repair runs at a time, and with two crews the repairs overlap.
PUMPS = "crews: {crews}\nclocks: {{g: '{repair}'}}\nunits: {{pump: {{count: 2, failure: 0.1, repair: g}}}}"
PAUSED_REPAIR = """
clocks: {g: "weibull(shape=2, mean=1)"}
states: {good: up, repair: failed, waiting: {status: failed, paused: [g]}}
transitions:
  - {from: good, to: repair, rate: 0.1}
  - {from: repair, to: good, clock: g}
  - {from: repair, to: waiting, rate: 1}
  - {from: waiting, to: repair, rate: 2}
"""


def kinds(text, folder):
    system = system_of(from_text(text, folder))
    questions = (Question.TIME_TO_FAILURE, Question.STEADY_STATE, Question.TRANSIENT, Question.FORMULAS)
    return [choose_method(system, question, horizon=10).kind for question in questions]


@pytest.mark.parametrize(
    ("crews", "repair", "expected"),
    [
        # The columns are the time to failure, the steady state, the transient and the formulas.
        (1, EXPONENTIAL, [CHAIN, CHAIN, CHAIN, KERNEL]),
        (1, ERLANG, [KERNEL, KERNEL, STAGES, KERNEL]),
        (1, WEIBULL, [KERNEL, KERNEL, KERNEL, KERNEL]),
        (1, "general", [KERNEL, KERNEL, KERNEL, KERNEL]),
        (2, ERLANG, [STAGES, STAGES, STAGES, STAGES]),
        # The second repair begins only when the system has failed, so the time to failure does not see the overlap.
        (2, WEIBULL, [KERNEL, GRID, GRID, GRID]),
    ],
)
def test_the_method_for_each_question(tmp_path, crews, repair, expected):
    assert kinds(PUMPS.format(crews=crews, repair=repair), tmp_path) == expected


def test_a_pause_needs_the_ageing_grid_for_transients_only(tmp_path):
    assert kinds(PAUSED_REPAIR, tmp_path) == [CHAIN, KERNEL, GRID, KERNEL]


def test_a_method_is_frozen_and_gives_its_reason(tmp_path):
    system = system_of(from_text(PUMPS.format(crews=2, repair=WEIBULL), tmp_path))
    method = choose_method(system, Question.STEADY_STATE)
    assert "different ages" in method.reason and method.is_approximate
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.kind = KERNEL
    with pytest.raises(rpgt.RPGTError, match="keeps its age while .* no derivation"):
        rpgt.derive(from_text(PUMPS.format(crews=2, repair=WEIBULL), tmp_path)).formula("availability")


def test_a_result_holds_its_methods_units_and_notes_and_leaves_the_warning_to_the_public_function(tmp_path):
    # With n units in parallel, the MTSF is about repair^(n - 1) / (n! failure^n), which is here about 1e399.
    model = from_text("time_unit: hours\nunits: {pump: {count: 4, failure: 1e-100, repair: 1}}", tmp_path)
    result = compute_measures(system_of(model), ["mtsf", "visits"])
    assert [method.kind for method in result.methods] == [CHAIN, CHAIN]
    assert result.units.by_column == {"mtsf": "hours", "visits": "per hour"}
    assert [note.kind for note in result.notes] == [NoteKind.OUT_OF_RANGE]
    with pytest.warns(rpgt.RPGTWarning, match="too large for a float"):
        assert rpgt.solve(model)["mtsf"] == float("inf")
