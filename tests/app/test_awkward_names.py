"""Edits of states whose names are awkward in YAML, and commands with awkward file names."""

import json
import shlex

import pytest

import rpgt
from rpgt.app import jobs, studies
from rpgt.app.edits import edited
from rpgt.app.outline import outline

AWKWARD = [
    *("a, b", "1,5", ",", "it's", "'q'", '"q"', "a: b", "a #b", "#", "[x]", "{x}", "(x", "x)", "*x", "&x", "!x"),
    *("- x", "-", "?", "? x", "x?", "a:b", ":x", "~", "null", ":x, y", "=", "%", "@", "`", "|", ">", "\\", "a -> b"),
    *("two\nlines", "a\ttab", "Насос", "$x_1$", "__proto__"),
]


def model_with(name):
    name = json.dumps(name)
    return (
        f"initial: {{{name}: 25%, other: 75%}}\n"
        f"states:\n  {name}: up\n  other: failed\n"
        f"transitions:\n  - {{from: {name}, to: other, rate: 1}}\n  - {{from: other, to: {name}, rate: 3}}\n"
        f"measures:\n  m: {{time_in: [{name}]}}\n"
    )


def solved(text):
    return rpgt.solve(jobs.model_in({"name": "m.yaml", "text": text}))


@pytest.mark.parametrize("name", AWKWARD)
def test_a_state_can_be_given_any_name_and_edited_under_it(name):
    text = edited(model_with("first"), "m.yaml", [["rename_state", "first", name]])
    changes = [
        ["state", name, {"busy": "true"}],
        ["transition", 0, {"event": name}],
        ["define", "measures", "c", {"count": [name]}],
        ["setting", "initial", name],
    ]
    text = edited(text, "m.yaml", changes)
    assert [measure["content"] for measure in outline(text, "m.yaml")["measures"]] == [[name], [name]]
    solution = solved(text)
    assert [solution[measure] for measure in ("m", "busy", "c", "mtsf")] == pytest.approx([0.75, 0.75, 0.75, 1])


@pytest.mark.parametrize("written", ["pump\xa01", " padded ", "cafe\u0301"])
def test_a_name_that_the_reader_tidies_is_still_one_state(written):
    text = model_with(written)
    shown = outline(text, "m.yaml")
    name = shown["states"][0]["name"]
    assert shown["transitions"][0]["from"] == name
    text = edited(text, "m.yaml", [["state", name, {"busy": "true"}], ["rename_state", name, "plain"]])
    assert [state["name"] for state in outline(text, "m.yaml")["states"]] == ["plain", "other"]
    assert solved(text)["busy"] == pytest.approx(0.75)


def test_a_parameter_of_the_initial_probabilities_stays_declared():
    text = (
        "parameters: {p: }\ninitial: {0: p, 1: 1 - p}\nstates: {0: up, 1: failed}\n"
        "transitions:\n  - {from: 0, to: 1, rate: p}\n"
    )
    text = edited(text, "m.yaml", [["transition", 0, {"rate": "1"}]])
    assert [parameter["name"] for parameter in outline(text, "m.yaml")["parameters"]] == ["p"]


@pytest.mark.parametrize("file", ["-a.yaml", "it's $5, or so.yaml"])
def test_the_command_of_a_study_runs_whatever_the_name_of_the_file(file, run, tmp_path):
    text = model_with("a, b")
    (tmp_path / file).write_text(text, encoding="utf-8")
    form = {"measure": "m", "until": "1", "count": "3"}
    reply = studies.study({"name": file, "text": text, "kind": "transient", "form": form}, tmp_path)
    assert "wrote transient.png" in run(*shlex.split(reply["command"])[1:]).output
