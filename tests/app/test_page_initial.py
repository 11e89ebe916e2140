"""The initial state is marked, and a change of it is announced."""

import pytest
from browsing import PUMPS, enter, settle, show_tab, state
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

FIRST_STATE = "  0: {status: up, label: both good}\n"


def expect_marks(page, marks):
    expect(page.locator(".state:has(.start) b")).to_have_text(list(marks))
    expect(page.locator(".state .start text")).to_have_text(list(marks.values()))


def test_the_mark_follows_a_new_name_and_a_choice_without_a_notice(editing):
    page = editing(PUMPS)
    expect_marks(page, {"0": "start"})
    state(page, 0).press("Enter")
    enter(page.locator("#inspector").get_by_label("Name"), "new")
    expect_marks(page, {"new": "start"})
    expect(page.locator("#initial")).to_have_text("Initial state: new")
    expect(page.locator("#notice")).to_be_empty()
    show_tab(page, "Model")
    page.get_by_label("Initial state").select_option("1")
    expect_marks(page, {"1": "start"})
    expect(page.locator("#notice")).to_be_empty()


def test_removing_the_initial_state_is_announced(editing):
    page = editing(PUMPS)
    state(page, 0).press("Delete")
    expect(page.locator("#notice")).to_contain_text("The initial state is now 1. It was 0.")
    expect_marks(page, {"1": "start"})
    page.get_by_role("button", name="Undo").click()
    expect_marks(page, {"0": "start"})
    expect(page.locator("#notice")).to_be_empty()


def test_reordering_the_states_is_announced(editing):
    page = editing(PUMPS)
    page.locator("#text").fill(PUMPS.replace(FIRST_STATE, "").replace("transitions:", FIRST_STATE + "transitions:"))
    expect(page.locator("#notice")).to_contain_text("The initial state is now 1. It was 0.")
    page.locator("#notice").get_by_role("button").click()
    enter(page.get_by_label("Value of mu"), "4")
    settle(page)
    expect(page.locator("#notice")).to_be_empty()


def test_a_mixed_start_is_shown_with_its_probabilities(editing):
    page = editing(PUMPS + "initial: {1: 10%, 0: 90%}\n")
    expect_marks(page, {"0": "start: 90%", "1": "start: 10%"})
    expect(page.locator("#initial")).to_have_text("Initial state: 1 (10%) or 0 (90%)")
    state(page, 1).press("Delete")
    expect(page.locator("#notice")).to_contain_text("is now 0 (90%). It was 1 (10%) or 0 (90%).")


def test_a_model_of_units_has_the_mark(editing):
    page = editing("units: {pump: {count: 2, needed: 1, failure: 0.1, repair: 2}}")
    expect_marks(page, {"0": "start"})
