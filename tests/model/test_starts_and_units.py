"""A mixed start, units of time, and the measures that are known on request."""

import math

import pytest
import workloads
from reference import CASES, close, from_text, load, number

import rpgt


def test_a_mixed_start_in_every_analysis():
    d = rpgt.derive(model := load("mixed-start"))
    assert rpgt.solve(model)["mtsf"] == close(114.5) and number(d.formula("mtsf"), model) == close(114.5)
    assert number(d.expand(d.formula("mtsf", "probabilities")), model) == close(114.5)
    assert number(d.transform().subs(d.transform_variable, 0), model) == close(114.5)
    for terms in ("parameters", "probabilities"):
        parts, formula = d.compact("mtsf", terms)
        assert number(d.expand(formula.subs(parts[::-1])), model) == close(114.5)
    row = rpgt.simulate(model, seed=1, measures="mtsf").loc["mtsf"]
    assert row.low < 114.5 < row.high
    assert rpgt.transient(model, [0], states=True).iloc[0][["state two", "state one"]].tolist() == close([0.9, 0.1])


@pytest.mark.parametrize(("name", "states"), [("long-repair", ("0", "2", "3")), ("two-endings", None)])
def test_a_mixture_is_the_mean_of_its_starts(name, states):
    states = states or list(load(name).graph)[-3:]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rpgt.model.model.warn_of_unused_parts", lambda _: None)
        each = [rpgt.load(CASES / f"{name}.yaml", initial=state) for state in states]
        mixed = rpgt.load(CASES / f"{name}.yaml", initial=dict(zip(states, ("1/2", "30%", 0.2))))
    for work in (lambda m: list(rpgt.solve(m).values()), lambda m: rpgt.transient(m, [2.7]).iloc[0][:5].tolist()):
        assert work(mixed) == close([0.5 * a + 0.3 * b + 0.2 * c for a, b, c in zip(*map(work, each))], 1e-6)


def test_a_mixed_start_in_a_large_model():
    graph, values = workloads.banks(20)
    first, second = (rpgt.solve(rpgt.Model(graph, values, initial=state))["mtsf"] for state in (0, 300))
    assert rpgt.solve(rpgt.Model(graph, values, initial={0: 0.25, 300: 0.75}))["mtsf"] == close(
        first / 4 + second * 0.75
    )


PAIR = """
time_unit: days
parameters: {a: 2/year, b: 1/(6 h)}
states: {0: up, 1: failed, 2: down}
transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 0, rate: b},
  {from: 0, to: 2, rate: 1/week}, {from: 2, to: 0, rate: 1}]
"""


def test_units_and_the_times_between_failures(tmp_path, run):
    model, a = from_text(PAIR, tmp_path), 2 / 365
    cycle = 1 + a / 4 + 1 / 7
    right = {"failure_frequency": a / cycle, "mtbf": cycle / a, "mut": 1 / a, "mdt": 0.25}
    assert list(rpgt.solve(model)) == ["mtsf", "availability", "unavailability", "busy", "visits"]
    table, simulated = (
        rpgt.sweep(model, {"b": "1/(6 h), 1/day, 3"}, list(right)),
        rpgt.simulate(model, 1, measures=list(right), precision=0.05),
    )
    for name, value in right.items():
        assert [rpgt.solve(model)[name], table[name][0], number(rpgt.derive(model).formula(name), model)] == close(
            [value] * 3
        )
        assert simulated.estimate[name] == close(value, 0.1)
    assert rpgt.break_even(model, "mdt", {"b": ("1/day", "1/h")}, "3 h") == close(8)
    assert rpgt.plot(table, "mtbf").get_ylabel() == "MTBF (days)"
    assert rpgt.transient(model, "12 h, 1 week").t.tolist() == [0.5, 7]
    printed = run("solve", tmp_path / "model.yaml", "--all", "--set", "b=1/(12 hours)").stdout
    assert "0.5 days" in " ".join(printed.split()) and "hours a year" in printed
    run("report", tmp_path / "model.yaml", "-m", "mdt,failure_frequency", "--times", "1 day,2 days", "-o", "paper.html")
    assert "Times are in days" in (tmp_path / "paper.html").read_text("utf-8")
    for suffix in (".yaml", ".json", ".xlsx", ".graphml"):
        rpgt.save(model, tmp_path / f"copy{suffix}")
        assert rpgt.solve(rpgt.load(tmp_path / f"copy{suffix}"))["mdt"] == close(0.25)


def test_the_users_own_names_come_first(tmp_path):
    text = """
    parameters: {h: 2, days: 3, min: 5, FIT: 7}
    states: {0: up, 1: failed}
    transitions: [{from: 0, to: 1, rate: 6 h + days}, {from: 1, to: 0, rate: 2 min * FIT}]
    measures: {mut: 10*availability}
    """
    solution = rpgt.solve(from_text(text, tmp_path))
    assert [solution["mtsf"], solution["mut"], solution["mdt"]] == close([1 / 15, 700 / 85, 1 / 70])
    with pytest.raises(rpgt.RPGTError, match="h is both a unit and one of your names"):
        from_text(text + "time_unit: hours", tmp_path)
    with pytest.raises(rpgt.RPGTError, match="give the model a `time_unit`"):
        from_text(PAIR.replace("time_unit: days", ""), tmp_path)


def test_no_failures_and_no_time(tmp_path):
    assert math.isinf(rpgt.solve(from_text(PAIR.replace("1: failed", "1: up"), tmp_path))["mtbf"])
    with pytest.raises(rpgt.RPGTError, match="for a time of zero, leave that state out"):
        load("long-repair", tau=0)
