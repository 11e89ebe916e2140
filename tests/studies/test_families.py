"""`transient` and `sensitivity` over a grid: their tables, their messages, their plots and their commands.

Most tests use one unit with the failure rate a and the repair rate b. For it, R(t) = exp(-at), the MTSF is 1/a, and
A(t) = (b + a exp(-(a + b)t)) / (a + b).
"""

import json
import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from reference import CASES, close, from_text

import rpgt
from rpgt import tasks
from rpgt.analysis.results import Note, NoteKind
from rpgt.studies import transient as transient_study
from rpgt.studies.families import notes_at_points

PUMP = "parameters: {a: 0.25, b: 1}\nunits: {pump: {failure: a, repair: b}}\n"

# A unit that fails unnoticed, and is renewed whenever the clock h expires. If h is the fixed time tau, the
# unavailability is the saw-tooth 1 - exp(-a (t mod tau)).
TESTED = """
parameters: {a: 0.1, tau: 2}
clocks: {h: deterministic(value=tau)}
states: {good: up, dead: failed}
transitions:
  - {from: good, to: dead, rate: a}
  - {from: good, to: good, clock: h, event: test}
  - {from: dead, to: good, clock: h, event: test}
measures: {tests: {count: test}}
"""

# The availability is 1/(1 + am), where m is the mean of the repair time g.
GENERAL_REPAIR = """
time_unit: hours
parameters: {a: 0.25}
clocks: {g: 'gamma(shape=2, mean=1)'}
states: {good: up, dead: failed}
transitions: [{from: good, to: dead, rate: a}, {from: dead, to: good, clock: g}]
"""


def pump(failure="a", measures=None, **parameters):
    units = {"pump": {"failure": failure, "repair": "b"}}
    return rpgt.from_units(units, parameters={failure: 0.25, "b": 1} | parameters, measures=measures)


def availability(a, b, t):
    return (b + a * np.exp(-(a + b) * t)) / (a + b)


def plotted(table, measure=None, **options):
    return rpgt.plot(table, measure, Figure().add_subplot(), **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


# The tables


def test_the_grid_comes_first_and_the_time_varies_fastest():
    table = rpgt.transient(pump(), iter([2, 0.5]), states=True, over={"a": "0.1:0.2:2", "b": [1, 3]})
    assert list(table) == ["a", "b", *rpgt.transient(pump(), [1], states=True)]
    expected = [[a, b, t] for a in (0.1, 0.2) for b in (1, 3) for t in (2, 0.5)]
    assert table[["a", "b", "t"]].to_numpy().tolist() == expected
    assert table.attrs == {"swept": ["a", "b", "t"]}
    assert list(table["reliability"]) == close([math.exp(-a * t) for a, _, t in expected])
    assert list(table["availability"]) == close([availability(*point) for point in expected])


def test_without_a_grid_the_tables_keep_their_shape(run, tmp_path):
    assert rpgt.transient(pump(), [1]).attrs == rpgt.sensitivity(pump()).attrs == {}
    assert list(rpgt.sensitivity(pump())) == ["parameter", "measure", "derivative", "elasticity", "note"]
    (tmp_path / "pump.yaml").write_text(PUMP, "utf-8")
    printed = run("transient", "pump.yaml", "--times", "1", "-m", "busy,availability,busy_total", "--json").stdout
    assert list(json.loads(printed)[0]) == ["t", "busy", "availability", "busy_total"]


def test_a_varied_parameter_needs_no_value_and_may_be_an_expression():
    table = rpgt.transient(pump(a=None), [1], over={"b": [1, 2], "a": ["b/4"]})
    assert list(table["a"]) == ["b/4", "b/4"]
    assert list(table["reliability"]) == close([math.exp(-1 / 4), math.exp(-2 / 4)])
    table = rpgt.sensitivity(pump(a=None), "mtsf", over={"a": [0.5, 2]})
    assert list(table["derivative"][table["parameter"] == "a"]) == close([-4, -0.25], 1e-8)


def test_units_are_converted_and_recorded(tmp_path):
    table = rpgt.transient(from_text(GENERAL_REPAIR, tmp_path), ["1 day"], over={"a": ["1/day", "2/day"]})
    assert list(table["a"]) == close([1 / 24, 2 / 24])
    assert list(table["reliability"]) == close([math.exp(-1), math.exp(-2)], 1e-6)
    assert table.attrs["time_unit"] == table.attrs["units"]["t"] == table.attrs["units"]["busy_total"] == "hours"


def test_discrete_time_keeps_whole_steps(tmp_path):
    text = "time: discrete\nparameters: {p: 0.1}\nstates: {0: up, 1: failed}\n"
    text += "transitions: [{from: 0, to: 1, probability: p}, {from: 1, to: 0, probability: 0.5}]"
    table = rpgt.transient(from_text(text, tmp_path), [1, 3], over={"p": [0.1, 0.5]})
    assert table["t"].dtype.kind == "i"
    assert list(table["reliability"]) == close([0.9, 0.9**3, 0.5, 0.5**3])


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_a_count_that_has_a_rate_at_only_some_points(order, run, tmp_path):
    """Tests at exponential intervals have the rate 1/2. Those at fixed intervals have only a total."""
    random, fixed = "exponential(mean=2)", "deterministic(value=2)"
    distributions = [random, fixed][::order]
    with pytest.warns(rpgt.RPGTWarning, match=r"at h=deterministic\(value=2\): the values of tests are given as n/a"):
        table = rpgt.transient(from_text(TESTED, tmp_path), [5], over={"h": distributions}).set_index("h")
    assert list(table)[-2:] == ["tests", "tests_total"]
    assert table["tests"][random] == close(0.5) and math.isnan(table["tests"][fixed])

    (tmp_path / "tested.yaml").write_text(TESTED, "utf-8")
    over = "h=" + ",".join(distributions)
    rows = json.loads(run("transient", "tested.yaml", "--times", "5", "--over", over, "-m", "tests", "--json").stdout)
    assert list(rows[0]) == ["h", "t", "tests", "tests_total"]
    assert {row["h"]: row["tests_total"] for row in rows} == close({random: 2.5, fixed: 2}, 1e-6)


def test_each_point_has_its_own_ranking():
    """The elasticities of A0 + k are -ab/(a + b)², ab/(a + b)² and k, each divided by A0 + k."""
    table = rpgt.sensitivity(pump(a=1, measures={"gain": "A0 + k"}, k=1), "gain", over={"k": [0.1, 1.5]})
    assert list(table) == ["k", "parameter", "measure", "derivative", "elasticity", "note"]
    assert list(table["k"]) == [0.1] * 3 + [1.5] * 3
    assert list(table["parameter"]) == ["a", "b", "k", "k", "a", "b"]
    expected = [-0.25 / 0.6, 0.25 / 0.6, 0.1 / 0.6, 1.5 / 2, -0.25 / 2, 0.25 / 2]
    assert list(table["elasticity"]) == close(expected, 1e-8)


def test_an_argument_of_a_distribution_is_varied(tmp_path):
    table = rpgt.sensitivity(from_text(GENERAL_REPAIR, tmp_path), "availability", over={"g.mean": [1, 4]})
    assert list(table["elasticity"][table["parameter"] == "g.mean"]) == close([-0.25 / 1.25, -1 / 2], 1e-7)


@pytest.mark.parametrize("name", ["parameter", "measure", "derivative", "elasticity", "note"])
def test_a_parameter_may_have_the_name_of_a_column(name):
    table = rpgt.sensitivity(pump(name), "availability", over={name: [1, 3]})
    assert list(table) == [f"{name} (swept)", "parameter", "measure", "derivative", "elasticity", "note"]
    assert plotted(table).lines[0].get_xydata().ravel().tolist() == close([1, -0.5, 3, -0.75], 1e-8)
    # The other tables with such a column are not mistaken for those of `sensitivity`.
    assert list(plotted(rpgt.sweep(pump(name), {name: [1, 2]}), "mtsf").lines[0].get_ydata()) == close([1, 0.5])
    assert len(plotted(rpgt.transient(pump(name), [0, 1], over={name: [1, 2]})).lines) == 2


# Errors, notes and progress


def test_bad_input_is_refused_before_anything_is_solved(monkeypatch):
    monkeypatch.setattr(transient_study, "solve_transient", lambda *arguments: pytest.fail("a point was solved"))
    for times, options, message in [
        ([1], {"over": {"a": [1, -1]}}, "^at a=-1: .*cannot be negative"),
        ([1], {"over": {"a": [1]}, "measures": "availabilty"}, "^unknown measure"),
        ([-1], {"over": {"a": [1]}}, "^a time cannot be negative"),
        ([1], {"over": {"aa": [1]}}, "did you mean 'a'"),
        ([1], {"over": [1, 2]}, "needs values for one or more parameters"),
        ([1], {"over": {"a": "1:2:101", "b": "1:2:100"}}, "10,100 points.*at most 10,000"),
        ("0:1:1001", {"over": {"a": "1:2:2000"}}, "more than 2,000,000 rows"),
    ]:
        with pytest.raises(rpgt.RPGTError, match=message):
            rpgt.transient(pump(), times, **options)


def test_a_command_refuses_too_much_for_the_screen_at_once(run):
    arguments = ["cold-standby", "--over", "lambda=1:2:5000"]
    assert "15,000 rows are too many" in run("transient", *arguments, "--times", "1,2,3", code=2).output
    assert "5,000 points are too many" in run("sensitivity", *arguments, code=2).output


def test_a_jump_is_reported_with_its_point(tmp_path):
    """With c = 0 the unit is always repaired. With any larger c it is scrapped in the end."""
    text = "parameters: {c: 0}\nstates: {0: up, 1: failed, 2: failed}\n"
    text += "transitions: [{from: 0, to: 1, rate: 1}, {from: 1, to: 0, rate: 1}, {from: 1, to: 2, rate: c}]"
    with pytest.warns(rpgt.RPGTWarning, match="^at c=0: some measures jump") as caught:
        table = rpgt.sensitivity(from_text(text, tmp_path), "availability", over={"c": [0, 1]})
    assert len(caught) == 1 and list(table["note"]) == ["jumps here", ""]


def test_the_notes_of_a_large_grid_stay_few():
    points = [{"a": a} for a in range(7)]
    notes = [[Note(NoteKind.JUMP, "jump"), Note(NoteKind.FEW_DIGITS, f"error {a}")] for a in range(7)]
    texts = [note.text for note in notes_at_points(points, notes)]
    assert texts[:2] == ["at a=0 and at a=1 and at a=2 and at a=3 and at 3 more: jump", "at a=0: error 0"]
    assert len(texts) == 7 and texts[-1].startswith("at a=5 and at a=6: there are similar warnings")


def test_the_progress_is_that_of_the_whole_grid(monkeypatch, capsys):
    monkeypatch.setattr(tasks, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(tasks, "_SECONDS_BETWEEN_LOG_LINES", -1)
    rpgt.sensitivity(pump(), "mtsf", over={"a": [1, 2, 3, 4]})
    assert capsys.readouterr().err.splitlines() == [f"sensitivity: {percent}%" for percent in (25, 50, 75)]


# The screen


def test_the_screen_has_a_row_for_each_time_and_a_column_for_each_point(run, tmp_path):
    (tmp_path / "pump.yaml").write_text(PUMP, "utf-8")
    over = ["--over", "a=1,2,3", "--over", "b=1"]
    title, header, _, *rows = run("transient", "pump.yaml", "--times", "1,2", *over, "-m", "reliability").stdout.split(
        "\n"
    )
    assert title == "reliability" and " ".join(header.split()) == "t a = 1, b = 1 a = 2, b = 1 a = 3, b = 1"
    assert rows[1].split() == ["2", *(f"{math.exp(-2 * a):.6g}" for a in (1, 2, 3))]


@pytest.mark.slow
def test_a_value_without_an_error_bound_is_reported_with_its_point(run):
    """The model is stopped for service at the time `due`, and has no error bound just after that."""
    arguments = ["--times", "0,101", "--over", "due.value=100,200", "-m", "availability"]
    result = run("transient", CASES / "calendar-service.yaml", *arguments)
    time, after_the_stop, before_the_stop = result.stdout.split()[-3:]
    assert (time, after_the_stop) == ("101", "n/a") and 0 < float(before_the_stop) < 1
    assert "at due.value=100: some values of availability at t = 101" in result.stderr


def test_the_screen_marks_a_parameter_that_exists_at_only_some_points(run, tmp_path):
    (tmp_path / "unit.yaml").write_text(GENERAL_REPAIR, "utf-8")
    over = "g=exponential(mean=4),erlang(stages=2,mean=4)"
    printed = run("sensitivity", "unit.yaml", "--over", over, "-m", "availability").stdout
    rows = [line.split() for line in printed.splitlines()]
    assert ["g.mean", "-0.0625", "-0.0625"] in rows and ["g.mean", "-0.5", "-0.5"] in rows
    assert ["g.stages", "–"] in [row[:2] for row in rows]
    assert "g.stages   step of +1  g = erlang(stages=2,mean=4)" in printed


# The plots


def test_the_time_is_on_the_x_axis_however_many_values_there_are():
    rates = np.linspace(0.1, 1, 10)
    for times in ([0, 1], np.linspace(0, 1, 9)):
        ax = plotted(rpgt.transient(pump(), times, over={"a": rates}))
        assert ax.get_xlabel() == "$t$" and legend(ax)[0] == "$a=0.1$"
        assert [line.get_ydata()[-1] for line in ax.lines] == close(list(np.exp(-rates)))


@pytest.mark.slow
def test_each_oscillating_curve_is_drawn_with_its_own_period(tmp_path):
    table = rpgt.transient(from_text(TESTED, tmp_path), [0, 6, 12], over={"tau": [2, 3]})
    assert table.attrs["cycle"] == 2 and list(table["unavailability"]) == pytest.approx([0] * 6, abs=1e-9)

    def peaks(ax):
        return [max(line.get_ydata()) for line in ax.lines if line.get_linestyle() != "None"]

    assert peaks(plotted(table, "unavailability")) == close([1 - math.exp(-0.2), 1 - math.exp(-0.3)], 1e-3)
    assert peaks(plotted(table[table["tau"] == 3], "unavailability")) == close([1 - math.exp(-0.3)], 1e-3)
    # Once the true curves cannot be computed, only the points are shown.
    for edited in (pickle.loads(pickle.dumps(table)), table.assign(tau=table["tau"] * 24)):
        assert peaks(plotted(edited, "unavailability")) == []
    with pytest.raises(rpgt.RPGTError, match="oscillate"):
        plotted(table, "unavailability", kind="heatmap")


def test_the_elasticities_have_a_curve_for_each_parameter_that_matters():
    table = rpgt.sensitivity(pump(unused=1), ["mtsf", "availability"], over={"b": [0.25, 0.75]})
    ax = plotted(table, "availability")
    assert (ax.get_xlabel(), ax.get_ylabel(), legend(ax)) == ("$b$", "elasticity of availability", ["$a$", "$b$"])
    assert list(ax.lines[0].get_ydata()) == close([-0.5, -0.25], 1e-8)
    one_point = plotted(table[table["b"] == 0.25], "availability")  # which gives a tornado chart
    assert sorted(bar.get_width() for bar in one_point.patches) == close([-0.5, 0.5], 1e-8)


def test_a_missing_parameter_does_not_shift_its_curve(tmp_path):
    over = {"a": ["1/c", "0.5", "2"]}
    model = from_text(PUMP.replace("b: 1", "b: 1, c: 1"), tmp_path)
    ax = plotted(rpgt.sensitivity(model, "availability", over=over))
    values = ax.lines[legend(ax).index("$a$")].get_ydata()
    assert math.isnan(values[0]) and list(values[1:]) == close([-1 / 3, -2 / 3], 1e-8)


def test_no_line_crosses_the_pole_of_an_elasticity():
    """The gain 1/(a + 1) - k is zero at a = 1.5, and its elasticity in k is -k/gain."""
    ax = plotted(rpgt.sensitivity(pump(measures={"gain": "A0 - k"}, k=0.4), "gain", over={"a": [1, 3]}))
    before, gap, after = ax.lines[legend(ax).index("$k$")].get_ydata()
    assert [before, after] == close([-0.4 / 0.1, 0.4 / 0.15], 1e-8) and math.isnan(gap)
    assert "changes sign" in ax.get_title()


# Studies in a model file

STUDIES = """studies:
  wear: {kind: transient, times: [0, 1], over: {a: [1, 2]}, measures: [reliability]}
  rank: {kind: sensitivity, over: 'a=1:2:2', measures: [mtsf]}
"""


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ".graphml"])
def test_the_grid_of_a_study_survives_saving(suffix, tmp_path):
    rpgt.save(from_text(PUMP + STUDIES, tmp_path), tmp_path / f"saved{suffix}")
    studies = rpgt.load(tmp_path / f"saved{suffix}").studies
    assert studies["wear"]["over"] == {"a": ("1", "2")} and studies["rank"]["over"] == {"a": "1:2:2"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{a: [1, 2]}", "{aa: [1, 2]}", ":4: study wear: over: unknown .*'aa'"),
        ("{a: [1, 2]}", "{a: '1:2:10001'}", ":4: study wear: the grid has 10,001 points"),
        ("a=1:2:2", "a=1:2:10001", ":5: study rank: the grid has 10,001 points"),
    ],
)
def test_the_grid_of_a_study_is_checked_when_the_model_is_loaded(old, new, message, tmp_path):
    with pytest.raises(rpgt.RPGTError, match=message):
        from_text(PUMP + STUDIES.replace(old, new), tmp_path)


@pytest.mark.slow
def test_a_template_takes_the_studies(tmp_path):
    (tmp_path / "draft.md").write_text("{{rpgt: study wear}}\n\n{{rpgt: study rank}}\n", "utf-8")
    rpgt.report(from_text(PUMP + STUDIES, tmp_path), tmp_path / "final.md", template=tmp_path / "draft.md")
    text = (tmp_path / "final.md").read_text("utf-8").replace("\\-", "-")  # Markdown escapes a leading minus
    assert "| 1 | 0.367879 | 0.135335 |" in text and "| $a$ | -1 | -0.25 |" in text
