"""The app's edits carry a model's notation and studies along, and its Studies tab runs those studies."""

import base64

import pytest
from browsing import show_tab
from playwright.sync_api import expect

import rpgt
from rpgt.app.edits import edited
from rpgt.app.jobs import download, model_in

TEXT = """\
parameters:
  a: 0.25
  b: 1
  spare: 2
states: {ok: up, bad: {status: failed, busy: yes}}
transitions:
  - {from: ok, to: bad, rate: a}
  - {from: bad, to: ok, rate: b}
notation:
  a: failure rate
  spare: a number that is not used
studies:
  wear: {kind: sweep, over: 'a=1,4', measures: T0, initial: ok, caption: Wear <i> and $x_1$}
"""


def after(*changes):
    return model_in({"text": edited(TEXT, "m.yaml", list(changes)), "name": "m.yaml"})


def test_a_removed_name_takes_its_notation_with_it():
    assert after(["define", "parameters", "spare", None]).notation == {"a": "failure rate"}


def test_what_a_study_uses_cannot_be_removed():
    with pytest.raises(rpgt.RPGTError, match="the study wear uses a"):
        after(["define", "parameters", "a", None])
    with pytest.raises(rpgt.RPGTError, match="a study starts in the state ok"):
        after(["rename_state", "ok", None])


def test_a_study_follows_a_renamed_state():
    assert after(["rename_state", "ok", "good"]).studies["wear"]["initial"] == "good"


def test_a_papers_symbol_is_a_measure_in_a_measure_and_a_parameter_in_a_rate():
    assert rpgt.solve(after(["define", "measures", "gain", "10*A0"]))["gain"] == pytest.approx(8)
    assert "A0" in after(["transition", 1, {"rate": "A0"}]).parameters


@pytest.mark.slow
def test_the_downloaded_report_has_the_studies(tmp_path):
    reply = download({"text": TEXT, "name": "m.yaml", "what": "report", "suffix": ".html", "method": "rpgt"}, tmp_path)
    assert "Wear &lt;i&gt; and" in base64.b64decode(reply["data"]).decode()


@pytest.mark.slow
def test_a_declared_study_runs_on_a_click(editing):
    page = editing(TEXT)
    show_tab(page, "Studies")
    expect(page.locator(".declared li")).to_contain_text("Wear <i> and")
    page.get_by_role("button", name="wear", exact=True).click()
    expect(page.locator("#finding td:nth-child(2)")).to_have_text(["1", "0.25"], timeout=60_000)
    expect(page.locator("#finding img")).to_be_visible()
