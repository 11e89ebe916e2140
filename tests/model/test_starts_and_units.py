"""A random initial state (a mixed start), units of time, and the measures that are known on request."""

import math

import pytest
import workloads
from reference import CASES, close, from_text, load, number

import rpgt


def test_a_mixed_start_in_every_analysis():
    model = load("mixed-start")
    mtsf = 0.9 * 115 + 0.1 * 110  # the mean times to failure from the states `two` and `one` are 115 and 110
    assert rpgt.solve(model)["mtsf"] == close(mtsf)

    d = rpgt.derive(model)  # `number` evaluates one of its formulas at the model's parameter values
    assert number(d.formula("mtsf"), model) == close(mtsf)
    assert number(d.expand(d.formula("mtsf", "probabilities")), model) == close(mtsf)
    assert number(d.transform().subs(d.transform_variable, 0), model) == close(mtsf)
    for terms in ("parameters", "probabilities"):
        parts, formula = d.compact("mtsf", terms)
        assert number(d.expand(formula.subs(parts[::-1])), model) == close(mtsf)

    simulated = rpgt.simulate(model, seed=1, measures="mtsf").loc["mtsf"]
    assert simulated.low < mtsf < simulated.high

    at_start = rpgt.transient(model, [0], states=True).iloc[0]
    assert at_start[["state two", "state one"]].tolist() == close([0.9, 0.1])


def solved_measures(model):
    return list(rpgt.solve(model).values())


def transient_values(model):
    return rpgt.transient(model, [2.7]).iloc[0][:5].tolist()  # the time, and the first four measures


@pytest.mark.slow
@pytest.mark.parametrize(("name", "states"), [("long-repair", ("0", "2", "3")), ("two-endings", None)])
def test_a_mixture_is_the_mean_of_its_starts(name, states):
    if states is None:
        states = list(load(name).graph)[-3:]
    path = CASES / f"{name}.yaml"
    with pytest.MonkeyPatch.context() as patch:
        # Some states cannot be reached from these starts, and the warning about that is beside the point here.
        patch.setattr("rpgt.model.model.warn_of_unused_parts", lambda _: None)
        single_starts = [rpgt.load(path, initial=state) for state in states]
        mixed = rpgt.load(path, initial=dict(zip(states, ("1/2", "30%", 0.2))))
    for results_of in (solved_measures, transient_values):
        first, second, third = (results_of(model) for model in single_starts)
        weighted_means = [0.5 * a + 0.3 * b + 0.2 * c for a, b, c in zip(first, second, third)]
        assert results_of(mixed) == close(weighted_means, 1e-6)


def test_a_mixed_start_in_a_large_model():
    graph, values = workloads.banks(20)  # two banks in series, each of 20 parallel units

    def mtsf_from(initial):
        return rpgt.solve(rpgt.Model(graph, values, initial=initial))["mtsf"]

    assert mtsf_from({0: 0.25, 300: 0.75}) == close(0.25 * mtsf_from(0) + 0.75 * mtsf_from(300))


# A unit that fails twice a year and is repaired in six hours. It also has a planned stop of one day after each week.
IN_DAYS = """
time_unit: days
parameters: {a: 2/year, b: 1/(6 h)}
states: {0: up, 1: failed, 2: down}
transitions: [{from: 0, to: 1, rate: a}, {from: 1, to: 0, rate: b},
  {from: 0, to: 2, rate: 1/week}, {from: 2, to: 0, rate: 1}]
"""


def test_the_times_between_failures_in_every_analysis(tmp_path):
    model = from_text(IN_DAYS, tmp_path)
    failure_rate = 2 / 365
    days_per_day_up = 1 + failure_rate / 4 + 1 / 7  # the day itself, with its repairs and its planned stops
    expected = {
        "failure_frequency": failure_rate / days_per_day_up,
        "mtbf": days_per_day_up / failure_rate,
        "mut": 1 / failure_rate,
        "mdt": 0.25,
    }
    assert list(rpgt.solve(model)) == ["mtsf", "availability", "unavailability", "busy", "visits"]

    swept = rpgt.sweep(model, {"b": "1/(6 h), 1/day, 3"}, list(expected))
    simulated = rpgt.simulate(model, 1, measures=list(expected), precision=0.05)
    for name, value in expected.items():
        assert rpgt.solve(model)[name] == close(value)
        assert swept[name][0] == close(value)
        assert number(rpgt.derive(model).formula(name), model) == close(value)
        assert simulated.estimate[name] == close(value, 0.1)
    assert rpgt.plot(swept, "mtbf").get_ylabel() == "MTBF (days)"


def test_arguments_take_units_of_time(tmp_path):
    model = from_text(IN_DAYS, tmp_path)
    assert rpgt.break_even(model, "mdt", {"b": ("1/day", "1/h")}, "3 h") == close(8)
    assert rpgt.transient(model, "12 h, 1 week").t.tolist() == [0.5, 7]


def test_commands_take_and_name_the_unit_of_time(tmp_path, run):
    path = tmp_path / "model.yaml"
    path.write_text(IN_DAYS, encoding="utf-8")
    printed = run("solve", path, "--all", "--set", "b=1/(12 hours)").stdout
    assert "0.5 days" in " ".join(printed.split())
    assert "hours a year" in printed
    run("report", path, "-m", "mdt,failure_frequency", "--times", "1 day,2 days", "-o", "paper.html")
    assert "Times are in days" in (tmp_path / "paper.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ".graphml"])
def test_the_unit_of_time_is_saved(tmp_path, suffix):
    copy = tmp_path / f"copy{suffix}"
    rpgt.save(from_text(IN_DAYS, tmp_path), copy)
    assert rpgt.solve(rpgt.load(copy))["mdt"] == close(0.25)


def test_the_users_names_come_first(tmp_path):
    # The failure rate is 6*2 + 3 = 15, and the repair rate is 2*5*7 = 70.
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
        from_text(IN_DAYS.replace("time_unit: days", ""), tmp_path)


def test_without_failures_the_mtbf_is_infinite(tmp_path):
    never_failing = from_text(IN_DAYS.replace("1: failed", "1: up"), tmp_path)
    assert math.isinf(rpgt.solve(never_failing)["mtbf"])


def test_a_time_of_zero_is_refused_with_advice():
    with pytest.raises(rpgt.RPGTError, match="for a time of zero, leave that state out"):
        load("long-repair", tau=0)
