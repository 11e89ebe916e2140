"""A job ends with the model that it was started for."""

import pytest
from browsing import PUMPS, enter, held, mtsf, settle, show_tab, until
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def open_blank(page):
    page.locator("#home").click()
    page.get_by_text("Blank diagram").click()
    expect(page.locator("#empty")).to_contain_text("Click anywhere")


def edit_model(page):
    show_tab(page, "Results")
    enter(page.locator("#parameters input").first, "0.07")


def spoil_text(page):
    show_tab(page, "Results")
    page.locator("#text").fill("states: [")


def choose_another_study(page):
    page.get_by_role("button", name="Sensitivity").click()


def close_tab(page):
    page.close()


def withdrawn_requests(page):
    """A list that collects the actions whose requests the page gives up."""
    actions = []
    page.on("requestfailed", lambda request: actions.append(request.url.rpartition("/")[2]))
    return actions


@pytest.mark.parametrize("leave", [open_blank, edit_model, spoil_text, choose_another_study, close_tab])
def test_a_long_study_stops_using_the_processor(page, start, leave):
    page.goto(start("singh"))
    settle(page)
    show_tab(page, "Studies")
    page.locator("#study [name=parameter]").select_option("f1.shape")
    page.locator("#study [name=count]").fill("1000000")
    page.get_by_role("button", name="Run").click()
    until(page, start.jobs)
    leave(page)
    until(page.context.new_page(), lambda: not start.jobs())


def test_a_study_says_why_it_stopped(editing):
    page = editing(PUMPS)
    show_tab(page, "Studies")
    with held(page, "study") as waiting:
        page.get_by_role("button", name="Run").click()
        until(page, lambda: waiting)
        edit_model(page)
        settle(page)
    expect(page.locator("#finding")).to_contain_text("stopped because the model changed")


@pytest.mark.parametrize("leave", [open_blank, edit_model])
def test_a_download_is_not_delivered_for_another_model(editing, leave):
    page = editing(PUMPS)
    withdrawn = withdrawn_requests(page)
    with held(page, "download") as waiting:
        page.get_by_role("button", name="Word report").click()
        until(page, lambda: waiting)
        leave(page)
        expect(page.locator("#toast")).to_contain_text("The report was not written")
    until(page, lambda: "download" in withdrawn)


@pytest.mark.parametrize("leave", [open_blank, edit_model])
def test_a_derivation_is_withdrawn(editing, leave):
    page = editing(PUMPS)
    withdrawn = withdrawn_requests(page)
    with held(page, "derivation") as waiting:
        show_tab(page, "Derivation")
        until(page, lambda: waiting)
        leave(page)
        until(page, lambda: "derivation" in withdrawn)
    expect(page.locator("#steps")).to_be_empty()
    expect(page.locator("#derivation-status")).to_be_empty()


@pytest.mark.parametrize("leave", [open_blank, spoil_text])
def test_the_measures_are_withdrawn(editing, leave):
    page = editing(PUMPS)
    withdrawn = withdrawn_requests(page)
    with held(page, "numbers") as waiting:
        edit_model(page)
        until(page, lambda: waiting)
        leave(page)
        until(page, lambda: "numbers" in withdrawn)
    expect(mtsf(page)).to_have_count(0)
    expect(page.locator("#numbers-status")).to_be_empty()


def test_a_slow_upload_does_not_replace_a_model_opened_meanwhile(page, shared_address, pumps):
    page.goto(shared_address)
    withdrawn = withdrawn_requests(page)
    with held(page, "upload") as waiting:
        page.locator("#file").set_input_files(pumps)
        until(page, lambda: waiting)
        page.get_by_text("singh", exact=True).click()
        until(page, lambda: "upload" in withdrawn)
    expect(page.locator(".state")).to_have_count(16)
    expect(page.locator("#toast")).to_be_hidden()
