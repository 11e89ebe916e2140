"""The sections `notation` and `studies`: how they are read, checked, saved and handed on."""

import copy
import pickle

import networkx as nx
import numpy as np
import openpyxl
import pytest
from reference import PAPERS, load

import rpgt
from rpgt.model.model import system_of
from rpgt.model.particular import particular_system

HEAD = """\
parameters: {a: 0.1, b: 2}
clocks: {g: 'weibull(shape=2, mean=3)'}
states: {ok: up, bad: {status: failed, busy: yes}}
transitions: [{from: ok, to: bad, rate: a}, {from: bad, to: ok, clock: g}]
measures: {profit: 10*A0 - b, odds: 1/A0}
"""
PUMP = {"pump": {"failure": "a", "repair": "b"}}


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, name="m.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return rpgt.load(name)

    return read


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("{kind: swep}", "unknown kind 'swep'; did you mean 'sweep'"),
        ("{over: {a: [1]}}", "give its `kind`"),
        ("sweep", "give its `kind`"),
        ("{kind: fit}", "fit is not a kind of study"),
        ("{kind: check}", "check is not a kind of study"),
        ("{kind: sweep}", "needs `over`"),
        ("{kind: transient}", "needs `times`"),
        ("{kind: case}", "needs `set`"),
        ("{kind: sweep, ovr: {a: [1]}}", "unknown key 'ovr'; did you mean 'over'"),
        ("{kind: sweep, over: {aa: [1]}}", "'aa'; did you mean 'a'"),
        ("{kind: sweep, over: {a: '1:2:x'}}", "LOW:HIGH:COUNT"),
        ("{kind: sweep, over: {a: []}}", "one or more values"),
        ("{kind: sweep, over: {g: [weibul]}}", "did you mean 'weibull'"),
        ("{kind: sweep, over: {a: [1, 2]}, plot: heatmap}", "exactly two numeric"),
        ("{kind: sweep, over: {a: [1]}, measures: proft}", "did you mean 'profit'"),
        ("{kind: sweep, over: {a: [1]}, measures: reliability}", "depends on the time"),
        ("{kind: sweep, over: {a: [1]}, measure: A0, measures: T0}", "given twice"),
        ("{kind: sweep, over: {a: [1]}, caption: one, two}", "needs quotes"),
        ("{kind: sweep, over: {g.mean: [1]}, set: g=deterministic(value=1)}", "unknown argument 'mean'"),
        ("{kind: sensitivity, output: x.png}", "cannot have 'output'"),
        ("{kind: sensitivity, json: yes}", "cannot have 'json'"),
        ("{kind: simulate, jobs: 2}", "cannot have 'jobs'"),
        ("{kind: sensitivity, set: {a: -1}}", "negative"),
        ("{kind: sensitivity, set: {a: theta}}", "unknown parameter 'theta'"),
        ("{kind: sensitivity, initial: bda}", "unknown state 'bda'"),
        ("{kind: sensitivity, initial: {ok: 0.5, bad: 0.2}}", "sum"),
        ("{kind: sensitivity, restart: maybe}", "neither true nor false"),
        ("{kind: transient, times: [1, -2]}", "cannot be negative"),
        ("{kind: transient, times: 1, measures: T0}", "mtsf is not a function of time"),
        ("{kind: transient, times: 1, measures: odds}", "odds is not a function of time"),
        ("{kind: optimize, over: {a: '1:2'}}", "exactly one of `maximize` and `minimize`"),
        ("{kind: optimize, maximize: A0, over: {a: '2:1'}}", "is empty"),
        ("{kind: optimize, maximize: A0, over: {a: '1:2:3'}}", "as two numbers"),
        ("{kind: optimize, maximize: A0, over: {a: '1:2'}, subject-to: T0}", "needs >= or <="),
        ("{kind: break-even, over: {a: '1:2', b: '1:2'}}", "range of one parameter"),
        ("{kind: break-even, over: {a: '1:2'}, measures: [A0, T0]}", "one measure at a time"),
        ("{kind: compare}", "give `case`"),
        ("{kind: compare, case: [a=1, c=2]}", "'c'"),
        ("{kind: compare, case: [a=1, a=-2]}", "negative"),
        ("{kind: simulate, seed: -1}", "not a whole number"),
        ("{kind: simulate, precision: 2}", "between 0 and 1"),
        ("{kind: case, set: {theta: 1}}", "unknown parameter or clock 'theta'"),
    ],
)
def test_a_fault_in_a_study_is_reported_with_its_line(loaded, study, message):
    with pytest.raises(rpgt.RPGTError) as caught:
        loaded(f"{HEAD}studies:\n  s: {study}\n")
    assert str(caught.value).startswith("m.yaml:7: study s: ")
    assert message in str(caught.value)


def test_all_faults_come_together_each_on_its_own_line(loaded):
    text = HEAD.replace("a: 0.1", "a: -1") + (
        "notation:\n  profti: gain\nstudies:\n  s:\n    kind: sweep\n    over: {c: [1]}\n    measures: [mtfs]\n"
        "  t: {kind: sensitivity, set: {b: 3}}\n"
    )
    with pytest.raises(rpgt.RPGTError) as caught:
        loaded(text)
    lines = str(caught.value).splitlines()
    assert sorted(int(line.split(":")[1]) for line in lines) == [4, 7, 11, 12]  # t is not blamed for the rate
    assert "did you mean 'profit'" in lines[0]


def test_the_command_lines_forms_mean_the_same_as_yaml(loaded):
    as_yaml = (
        "{kind: optimize, maximize: availability, over: {a: [1, 2], b: [3, 4]}, subject-to: [T0 > 1], set: {b: 1}}"
    )
    as_text = "{Kind: Optimize, maximize: A₀, over: 'a=1:2 b=3,4', subject_to: T0 > 1, set: [b=1]}"
    studies = loaded(f"{HEAD}studies:\n  one: {as_yaml}\n  two: {as_text}\n").studies
    assert studies["one"] == studies["two"]


def test_python_values_are_taken_and_the_views_are_read_only():
    over = {"a": np.array([0.1, 0.25]), "b": range(1, 3)}
    studies = {
        "grid": {"kind": "sweep", "over": over, "measures": ("T0",), "restart": False},
        "time": {"kind": "simulate", "times": np.float64(2), "seed": np.int64(0), "set": {"a": None}},
    }
    model = rpgt.from_units(PUMP, parameters={"a": 1, "b": 2}, studies=studies, notation={"T0": "mean  life"})
    assert model.studies["grid"]["over"] == {"a": ("0.1", "0.25"), "b": ("1", "2")}
    assert dict(model.studies["time"]) == {"kind": "simulate", "set": {"a": ""}, "times": "2.0", "seed": "0"}
    assert model.notation == {"mtsf": "mean life"}
    for view in (model.notation, model.studies, model.studies["grid"], model.studies["grid"]["over"]):
        with pytest.raises(TypeError):
            view["x"] = 1


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ".graphml"])
def test_both_sections_survive_a_file(tmp_path, suffix):
    model = load("serviced-machine")
    rpgt.save(model, tmp_path / f"copy{suffix}")
    saved = rpgt.load(tmp_path / f"copy{suffix}")
    assert saved.notation == model.notation and saved.notation["profit"] == "profit, in $ per hour"
    assert list(saved.studies.items()) == list(model.studies.items())
    assert saved.studies["late"]["caption"] == r"50% of *it* & $\mu$ <b>"


def test_both_sections_survive_a_graph_a_pickle_and_new_values():
    model = load("serviced-machine")
    graphs = [model.graph, model.graph.copy(), copy.deepcopy(model.graph.copy())]
    for other in [*map(rpgt.Model, graphs), pickle.loads(pickle.dumps(model)), model.replace(tau=5)]:
        assert (other.notation, other.studies) == (model.notation, model.studies)


def test_a_model_without_them_is_saved_without_them(tmp_path):
    model = rpgt.from_units(PUMP, parameters={"a": 1, "b": 2})
    rpgt.save(model, tmp_path / "m.xlsx")
    assert not {"notation", "studies"} & {*openpyxl.load_workbook(tmp_path / "m.xlsx").sheetnames, *model.graph.graph}


def test_a_study_that_new_values_rule_out_is_not_saved(tmp_path):
    model = load("serviced-machine").replace(life="exponential(mean=100)")
    with pytest.warns(rpgt.RPGTWarning, match="study map: .*'scale'.*not saved"):
        rpgt.save(model, tmp_path / "m.yaml")
    assert set(model.studies) - set(rpgt.load(tmp_path / "m.yaml").studies) == {"map"}


def test_an_edited_graph_keeps_only_what_still_applies():
    # Without its own V0, that name would stand for `visits`, which the paper's studies and notation do not mean.
    model = rpgt.Model(load("sunita-goel").graph.copy(), measures={"cost": "2*B0"})
    assert not model.studies and "V0" not in model.notation
    assert "idle server" in model.notation["visits"]
    assert list(rpgt.Model(load("gupta-bhardwaj").graph, measures={}).studies) == ["mtsf"]


def test_a_mistake_that_is_added_to_a_graph_is_not_dropped_silently():
    graph = load("singh").graph.copy()
    graph.graph["studies"]["trial"]["over"] = {"pp": [1]}
    with pytest.warns(rpgt.RPGTWarning, match="study trial.*did you mean 'p'"):
        assert list(rpgt.Model(graph).studies) == ["exponential", "failure_rates"]


@pytest.mark.parametrize("key", ["notation", "studies"])
@pytest.mark.parametrize("value", ["see Smith: 2020, {p. 3", 5, ["x", "y"], {"Smith": {"year": 2020}}])
def test_a_graph_may_use_the_attribute_for_something_else(loaded, key, value):
    graph = nx.DiGraph([(0, 1, {"rate": 1}), (1, 0, {"rate": 2})], **{key: value})
    with pytest.warns(rpgt.RPGTWarning, match="ignored"):
        assert not getattr(rpgt.Model(graph), key)
    with pytest.warns(rpgt.RPGTWarning, match="ignored"):
        assert not getattr(loaded(f'digraph {{ {key}="{value}"; 0 -> 1 [rate=1]; 1 -> 0 [rate=2] }}', "m.dot"), key)


def test_a_dot_file_has_both_sections_and_its_studies_are_checked(loaded):
    text = 'digraph { notation="{a: failure rate}"; studies="{s: {kind: sweep, over: {a: [1, 2]}}}"; 0 -> 1 [rate=a] }'
    model = loaded(text, "m.dot")
    assert model.notation == {"a": "failure rate"} and model.studies["s"]["over"] == {"a": ("1", "2")}
    with pytest.raises(rpgt.RPGTError, match="^m.dot: study s: unknown key 'ovr'"):
        loaded(text.replace("over", "ovr"), "m.dot")
    with pytest.raises(rpgt.RPGTError, match="brackets"):
        loaded(text.replace("2]", "2"), "m.dot")


def workbook_with(path, title, rows):
    rpgt.save(rpgt.from_units(PUMP, parameters={"a": 1, "b": 2}), path)
    book = openpyxl.load_workbook(path)
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("title", ["Notation", "studies"])
@pytest.mark.parametrize(
    "rows",
    [
        [["My notes"], ["a", "is the failure rate", "=1+1"]],
        [["name", "meaning"], ["p_ij", "transition probability"]],
        [["Study", "Kind", "Year"], ["Smith", "field trial", 2020]],
    ],
)
def test_a_free_form_sheet_of_that_title_is_ignored(tmp_path, title, rows):
    with pytest.warns(rpgt.RPGTWarning, match="ignored"):
        model = rpgt.load(workbook_with(tmp_path / "m.xlsx", title, rows))
    assert not model.notation and not model.studies


def test_a_typed_sheet_of_studies_is_read_and_checked(tmp_path):
    rows = [["My studies"], ["Study", "Kind", "Over", "Measures", "Notes"], ["s", "sweep", "a=1,2", "T0, A0", "new"]]
    study = rpgt.load(workbook_with(tmp_path / "m.xlsx", "Studies", rows)).studies["s"]
    assert dict(study) == {"kind": "sweep", "over": {"a": "1,2"}, "measures": ("mtsf", "availability")}
    with pytest.raises(rpgt.RPGTError, match=r"m.xlsx\[Studies\]:4: study t: over: .*'c'"):
        rpgt.load(workbook_with(tmp_path / "m.xlsx", "Studies", [*rows, ["t", "sweep", "{c: [1]}"]]))


@pytest.mark.parametrize("name", PAPERS)
def test_a_paper_gives_every_name_a_meaning(name):
    model = load(name)
    assert {*model.parameters, *model.clocks, *model.measures} <= set(model.notation)
    assert all(study.get("caption") for study in model.studies.values())


def test_a_particular_case_brings_in_each_new_symbol_once(loaded):
    system = system_of(loaded(HEAD))
    case = particular_system(system, {"g": "exponential(rate=θ)", "a": "theta/k", "k": 4})
    assert case.new_symbols == ["θ", "k"]
    assert case.system.parameters["θ"] is None and case.system.parameters["k"] == "4"
    assert "k" not in system.parameters


def test_a_new_symbol_cannot_take_the_place_of_a_measure(loaded):
    system = system_of(loaded(HEAD.replace("1/A0", "2*mtbf")))
    with pytest.raises(rpgt.RPGTError, match="mtbf"):
        particular_system(system, {"a": "1/mtbf", "mtbf": 1000})


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ".graphml"])
def test_the_symbols_of_the_labels_are_saved(tmp_path, suffix):
    model = load("singh")
    rpgt.save(model, tmp_path / f"model{suffix}")
    assert rpgt.load(tmp_path / f"model{suffix}").notation["$N_{2CS}$"] == model.notation["$N_{2CS}$"]
