"""The page, worked as a user works it."""

import re
import zipfile

import pytest
from browsing import PUMPS, downloaded, drag, enter, mtsf, state
from playwright.sync_api import expect
from reference import PAPERS
from test_gallery import GALLERY

import rpgt

pytestmark = pytest.mark.slow


def test_the_pumps_from_a_blank_page_to_the_report(page, start, tmp_path):
    page.goto(start())
    page.get_by_text("Blank diagram").click()
    expect(page.locator("#empty")).to_contain_text("Click anywhere")
    places, form = [(470, 250), (690, 250), (910, 250)], page.locator("#inspector")
    for name, place in enumerate(places):
        page.mouse.click(*place)
        expect(state(page, name)).to_be_visible()
    for name, status in ((1, "reduced"), (2, "failed")):
        page.mouse.click(*places[name])
        form.get_by_label("Status").select_option(status)
        form.get_by_label("busy").check()
        form.get_by_text("Done").click()
    for source, target, rate in ((0, 1, "2*lambda"), (1, 2, "lambda"), (1, 0, "mu"), (2, 1, "mu")):
        drag(page, places[source], places[target])
        enter(form.locator("[name=rate]"), rate)
    expect(page.locator("#problems")).to_contain_text("give a value to lambda, mu")
    enter(page.get_by_label("Value of lambda"), "0.1")
    enter(page.get_by_label("Value of mu"), "2")
    expect(mtsf(page)).to_have_text("115")

    box = page.get_by_label("Slider for mu").bounding_box()
    drag(page, (box["x"] + box["width"] / 2, box["y"] + 8), (box["x"] + box["width"] + 5, box["y"] + 8))
    expect(mtsf(page)).to_have_text("1015")  # (3λ + μ)/(2λ²) at μ = 20
    page.get_by_text("Undo").click()
    expect(mtsf(page)).to_have_text("115")

    saved = downloaded(page, "Save", tmp_path)
    assert rpgt.solve(rpgt.load(saved))["busy"] == pytest.approx(21 / 221)
    page.locator("#home").click()
    expect(page.get_by_text("Open a file")).to_be_visible()
    page.locator("#file").set_input_files(saved)
    expect(page.locator("#editor")).to_be_visible()
    expect(mtsf(page)).to_have_text("115")
    assert ">115<" in zipfile.ZipFile(downloaded(page, "Word report", tmp_path)).read("word/document.xml").decode()


def test_a_circuit_of_singh_lights_up_and_a_study_gives_its_command(page, start, run):
    page.goto(start())
    page.get_by_text("singh", exact=True).click()
    page.get_by_role("tab", name="Derivation").click()
    page.get_by_role("button", name="(0,1,2,0)", exact=True).last.hover()
    expect(page.locator(".state.lit b")).to_have_text(["0", "1", "2"])
    assert page.locator(".arc.lit").evaluate_all("arcs => arcs.map(arc => arc.dataset.arc)") == ["0", "1", "3"]

    page.get_by_role("tab", name="Studies").click()
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#finding:not(.stale) img")).to_be_visible()
    run("examples", "singh")
    assert "wrote sweep.png" in run(*page.locator("#finding code").inner_text().split()[1:]).output
    page.get_by_role("tab", name="Model").click()
    enter(page.get_by_label("shape of f1"), "3")
    expect(page.locator("#finding.stale")).to_be_attached()
    expect(page.locator("#text")).to_have_value(re.compile(r"f1: weibull\(shape=3, mean=3\)     # repair"))


def test_faults_show_where_they_are_and_text_stays_text(page, start, pumps):
    page.goto(start(pumps))
    expect(mtsf(page)).to_have_text("115")
    page.locator('[data-arc="1"] .words').click()
    enter(page.locator("#inspector [name=rate]"), "lambda*")
    expect(page.locator(".arc.wrong")).to_have_attribute("aria-label", "Transition from 1 to 2")
    expect(page.locator("#lines .wrong")).to_have_text("9")
    expect(mtsf(page)).to_have_count(0)
    page.keyboard.press("Control+z")
    expect(mtsf(page)).to_have_text("115")

    label = "<script>alert(1)</script><img src=//example.org/a>"
    state(page, 0).press("Enter")
    page.keyboard.type(label + "\n")
    expect(state(page, 0).locator(".words span")).to_have_text(label)
    page.get_by_role("tab", name="Derivation").click()
    expect(page.locator("#steps")).to_contain_text(label)
    assert page.locator("body script, #steps img").count() == 0

    page.get_by_role("tab", name="Results").click()
    page.locator("#text").fill("states: [")
    expect(page.locator("#canvas.stale")).to_be_visible()
    page.locator("#text").fill("units: {pump: {count: 2, needed: 1, failure: 0.1, repair: 2}}")
    expect(page.locator(".state")).to_have_count(3)
    expect(mtsf(page)).to_have_text("115")


def test_saving_reloading_and_recovering(page, start, pumps):
    page.goto(start(pumps))
    enter(page.get_by_label("Value of mu"), "4")
    expect(mtsf(page)).to_have_text("215")
    page.reload()
    expect(mtsf(page)).to_have_text("215")
    page.keyboard.press("Control+s")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert pumps.read_text("utf-8") == PUMPS.replace("mu: 2", "mu: 4")

    pumps.write_text(outside := PUMPS + "# a note\n", encoding="utf-8")
    with page.expect_response(
        lambda response: "mu: 6" in (response.request.post_data or "") and "keep" in response.url
    ):
        enter(page.get_by_label("Value of mu"), "6")
    expect(mtsf(page)).to_have_text("315")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Cancel").click()
    assert pumps.read_text("utf-8") == outside

    start.stop()
    page.goto(start(pumps))
    page.get_by_role("button", name="Recover").click()
    expect(mtsf(page)).to_have_text("315")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Overwrite the file").click()
    expect(page.locator("#saved")).to_have_text("Saved")
    assert pumps.read_text("utf-8") == PUMPS.replace("mu: 2", "mu: 6")


def test_the_start_page_offers_the_gallery(page, start):
    page.goto(start())
    expect(page.locator("#papers button")).to_have_count(len(PAPERS))
    for name, (by_hand, values) in GALLERY.items():
        page.locator("#gallery button").filter(has=page.get_by_text(name, exact=True)).click()
        expect(page.locator("#name")).to_have_text(f"{name}.yaml")
        measure, value = next(iter(by_hand(**values).items()))
        shown = page.locator(f'#measures:not(.stale) [data-measure="{measure}"] td').first
        expect(shown).to_contain_text(f"{value:.10f}"[:3])
        expect(page.locator("#problems")).to_be_empty()
        page.locator("#home").click()


def test_the_derivation_can_be_by_state_equations(editing):
    page = editing(PUMPS)
    page.get_by_role("tab", name="Derivation").click()
    page.locator("#method").select_option("kolmogorov")
    expect(page.locator("#steps:not(.stale)")).to_contain_text("Chapman–Kolmogorov differential equations")

    page.get_by_role("tab", name="Results").click()
    page.locator("#text").fill(
        "clocks: {g: deterministic(value=1)}\nstates: {0: up, 1: failed}\n"
        "transitions: [{from: 0, to: 1, rate: 0.1}, {from: 1, to: 0, clock: g}]\n"
    )
    page.get_by_role("tab", name="Derivation").click()
    expect(page.locator("#steps")).to_contain_text("the methods that apply to it are supplementary")
    page.locator("#method").select_option("supplementary")
    expect(page.locator("#steps:not(.stale)")).to_contain_text("boundary conditions")
