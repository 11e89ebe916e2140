"""Choosing another distribution, another kind of measure, or another timing of a transition."""

import pytest
from browsing import PUMPS, card, enter, expect_text, kind_of, open_arc, settle, show_tab
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def with_clock(editing, definition):
    page = editing(f"{PUMPS}clocks:\n  g: {definition}\n")
    show_tab(page, "Model")
    return page


@pytest.mark.parametrize(
    "before, family, after",
    [
        ("weibull(shape=2, mean=1/mu, location=lambda)", "gamma", "gamma(shape=2, mean=1/mu, location=lambda)"),
        ("exponential(rate=mu)", "weibull", "weibull(shape=1, mean=1/mu)"),
        ("erlang(stages=3, rate=mu + 1)", "deterministic", "deterministic(value=3/(mu + 1))"),
        ("deterministic(value=2*mu)", "exponential", "exponential(mean=2*mu)"),
    ],
)
def test_another_distribution_takes_over_the_arguments_that_it_can(editing, before, family, after):
    page = with_clock(editing, before)
    kind_of(page, "g").select_option(family)
    expect_text(page, f"g: {after}\n")


def test_arguments_that_are_left_out_are_named_and_come_back(editing):
    page = with_clock(editing, "weibull(shape=mu, scale=1/lambda, location=2)")
    kind_of(page, "g").select_option("lognormal")
    expect(card(page, "g")).to_contain_text("Left out: shape = mu, scale = 1/lambda.")
    expect(card(page, "g")).to_contain_text("Replace the example values: mu = 1, sigma = 1.")
    kind_of(page, "g").select_option("general")
    expect(card(page, "g")).to_contain_text("Left out: shape = mu, scale = 1/lambda, location = 2.")
    kind_of(page, "g").select_option("gamma")
    expect_text(page, "g: gamma(shape=mu, mean=1, location=2)")
    kind_of(page, "g").select_option("rayleigh")
    enter(page.get_by_label("sigma of g"), "5")
    kind_of(page, "g").select_option("weibull")
    expect_text(page, "g: weibull(shape=mu, scale=1/lambda, location=2)")
    expect(card(page, "g")).to_contain_text("Left out: sigma = 5.")


def test_a_faulty_argument_leaves_the_other_fields_in_place(editing):
    page = with_clock(editing, "weibull(shape=2, scale=10)")
    enter(page.get_by_label("shape of g"), "2*")
    expect(page.locator("#problems .error")).to_contain_text("clock g")
    enter(page.get_by_label("scale of g"), "20")
    expect_text(page, "g: weibull(shape=2*, scale=20)")


def test_a_formula_survives_a_change_of_its_kind(editing):
    page = editing(PUMPS + "measures:\n  profit: 100*availability - 5*busy\n")
    show_tab(page, "Model")
    kind_of(page, "profit").select_option("time_in")
    settle(page)
    assert "profit: 100*availability - 5*busy" in page.locator("#text").input_value()
    expect(card(page, "profit")).to_contain_text("is still 100*availability - 5*busy")
    enter(page.get_by_label("Definition of profit"), "1, 2")
    expect_text(page, "profit: {time_in: [1, 2]}")
    expect(card(page, "profit")).to_contain_text("100*availability - 5*busy")
    kind_of(page, "profit").select_option("entries")
    expect_text(page, "profit: {entries: [1, 2]}")
    kind_of(page, "profit").select_option("expression")
    expect_text(page, "profit: 100*availability - 5*busy")


def test_a_rate_and_a_clock_survive_a_change_of_timing(editing):
    page = editing(PUMPS + "clocks:\n  g: weibull(shape=2, scale=10)\n")
    form = open_arc(page, 3)
    timing = form.get_by_label("Timed by")
    timing.select_option("clock")
    form.locator("[name=probability]").fill("100%")
    form.locator("[name=clock]").click()
    settle(page)
    assert "{from: 2, to: 1, rate: mu}" in page.locator("#text").input_value()
    expect(form).to_contain_text("still has rate = mu")
    page.keyboard.type("g")
    page.keyboard.press("Tab")
    expect_text(page, "{from: 2, to: 1, clock: g, probability: '100%'}")
    timing.select_option("after")
    expect_text(page, "after: g")
    timing.select_option("rate")
    expect_text(page, "{from: 2, to: 1, rate: mu}")
    expect(form).to_contain_text("probability = 100%")
    timing.select_option("clock")
    expect_text(page, "{from: 2, to: 1, clock: g, probability: '100%'}")
    page.get_by_role("button", name="Undo").click()
    expect(timing).to_have_value("rate")


def test_the_range_of_a_study_survives_a_look_at_another_parameter(editing):
    page = editing(PUMPS)
    show_tab(page, "Studies")
    form = page.locator("#study")
    form.locator("[name=low]").fill("0.003")
    form.locator("[name=high]").click()
    form.locator("[name=parameter]").select_option("mu")
    expect(form.locator("[name=low]")).to_have_value("1")
    form.locator("[name=parameter]").select_option("lambda")
    expect(form.locator("[name=low]")).to_have_value("0.003")


def test_the_variance_is_shown_on_request(editing):
    page = editing(PUMPS)
    expect(page.locator("#measures")).not_to_contain_text("VTSF")
    page.locator("#variance").check()
    expect(page.locator("#measures")).to_contain_text("VTSF")
