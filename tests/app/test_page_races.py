"""Edits that follow each other faster than the server answers."""

import pytest
from browsing import PUMPS, card, enter, expect_text, held, kind_of, open_arc, settle, show_tab, state, until
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

CLOCKED = PUMPS + "clocks:\n  g: weibull(shape=2, scale=10)\n"


def test_quick_edits_of_two_arguments_are_both_made(editing):
    page = editing(CLOCKED)
    show_tab(page, "Model")
    with held(page, "edit"):
        enter(page.get_by_label("shape of g"), "3")
        enter(page.get_by_label("scale of g"), "20")
    expect_text(page, "g: weibull(shape=3, scale=20)")


def test_typing_goes_on_while_the_previous_edit_arrives(editing):
    page = editing(CLOCKED)
    show_tab(page, "Model")
    with held(page, "edit"):
        enter(page.get_by_label("shape of g"), "3")
        page.get_by_label("scale of g").fill("2")
    expect_text(page, "shape=3")
    settle(page)
    page.keyboard.type("5\n")
    expect_text(page, "g: weibull(shape=3, scale=25)")


def test_a_distribution_chosen_at_once_takes_the_argument_just_typed(editing):
    page = editing(CLOCKED)
    show_tab(page, "Model")
    with held(page, "edit"):
        enter(page.get_by_label("shape of g"), "3")
        kind_of(page, "g").select_option("gamma")
    expect_text(page, "g: gamma(shape=3,")


def test_an_edit_follows_a_state_that_is_being_renamed(editing):
    page = editing(PUMPS)
    state(page, 1).press("Enter")
    form = page.locator("#inspector")
    with held(page, "edit"):
        form.get_by_label("Name").fill("half")
        form.get_by_label("Label").click()
        enter(form.get_by_label("Label"), "one left")
    expect(state(page, "half")).to_contain_text("one left")
    expect(page.locator(".state")).to_have_count(3)


def test_an_edit_follows_a_transition_when_an_earlier_one_is_being_removed(editing):
    page = editing(PUMPS)
    with held(page, "edit"):
        page.locator('[data-arc="1"]').press("Delete")
        enter(open_arc(page, 2).locator("[name=rate]"), "3*mu")
    expect_text(page, "- {from: 1, to: 0, rate: 3*mu}\n  - {from: 2, to: 1, rate: mu}")


def test_an_edit_of_a_removed_transition_is_refused_aloud(editing):
    page = editing(PUMPS)
    with held(page, "edit"):
        page.locator('[data-arc="1"]').press("Delete")
        enter(open_arc(page, 1).locator("[name=rate]"), "3*mu")
    expect(page.locator("#toast")).to_contain_text("no longer in the model")
    assert "3*mu" not in page.locator("#text").input_value()


def test_an_open_form_stays_with_its_transition_when_the_text_changes(editing):
    page = editing(PUMPS)
    form = open_arc(page, 2)
    page.locator("#text").fill(PUMPS.replace("  - {from: 1, to: 2, rate: lambda}\n", ""))
    expect(page.locator(".arc")).to_have_count(3)
    expect(form.locator("h2")).to_have_text("Transition 1 → 0")


def test_an_edit_in_a_form_survives_typing_in_the_text(editing):
    page = editing(PUMPS)
    with held(page, "edit") as waiting:
        enter(page.get_by_label("Value of mu"), "4")
        until(page, lambda: waiting)
        page.locator("#text").focus()
        page.locator("#text").evaluate("text => text.setSelectionRange(11, 11)")  # This is the end of the first line.
        page.keyboard.type(" in")
    expect_text(page, "mu: 4")
    page.keyboard.type(" parallel")
    expect(page.locator("#text")).to_have_value(PUMPS.replace("mu: 2", "mu: 4").replace("pumps", "pumps in parallel"))


def test_a_click_counts_when_the_form_is_redrawn_under_the_mouse(editing):
    page = editing(CLOCKED)
    show_tab(page, "Model")
    page.get_by_label("shape of g").fill("3")
    page.get_by_label("Every clock restarts").hover()
    page.mouse.down()
    expect_text(page, "shape=3")
    settle(page)
    page.mouse.up()
    expect_text(page, "restart: true")


def test_a_name_that_is_not_yet_added_stays_in_its_field(editing):
    page = editing(CLOCKED)
    show_tab(page, "Model")
    page.get_by_label("Name of a new measure").fill("profit")
    enter(page.get_by_label("shape of g"), "3")
    expect_text(page, "shape=3")
    settle(page)
    page.get_by_role("button", name="Add measure").click()
    expect(card(page, "profit")).to_be_visible()
    expect(page.get_by_label("Name of a new measure")).to_have_value("")


def test_an_edit_does_not_reach_the_model_that_is_opened_next(editing):
    page = editing(PUMPS)
    with held(page, "edit"):
        enter(page.get_by_label("Value of lambda"), "0.5")
        enter(page.get_by_label("Value of mu"), "4")
        page.locator("#home").click()
        page.get_by_text("singh", exact=True).click()
    expect(page.locator(".state")).to_have_count(16)
    settle(page)
    assert "mu: 4" not in page.locator("#text").input_value()
    page.locator("#home").click()
    page.get_by_role("button", name="Recover").first.click()
    expect_text(page, "{lambda: 0.5, mu: 4}")
