"""The forms of the Studies tab, and what it shows for results that are incomplete."""

import re

import pytest
from browsing import show_tab
from playwright.sync_api import expect
from reference import CASES

pytestmark = pytest.mark.slow


def test_a_transient_value_with_no_error_bound_is_shown_as_not_available(editing):
    page = editing((CASES / "calendar-service.yaml").read_text("utf-8"))
    show_tab(page, "Studies")
    page.get_by_role("button", name="Over time").click()
    page.locator("#studies").get_by_label("Measure").select_option("availability")
    page.get_by_label("Until").fill("120")
    page.get_by_label("Points").fill("3")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#finding td:nth-child(2)")).to_have_text(["1", re.compile(r"^0\.9"), "n/a"], timeout=60_000)
    expect(page.locator("#finding .warning").filter(has_text="n/a")).to_contain_text("availability at t = 120")
    expect(page.locator("#finding img")).to_be_visible()


def test_the_forms_repeat_a_study_for_several_values(editing):
    """For one unit with the failure rate a, R(t) = exp(-at), and the MTSF 1/a has the derivative -1/a²."""
    page = editing("parameters: {a: 1, b: 2}\nunits: {pump: {failure: a, repair: b}}\n")
    show_tab(page, "Studies")
    page.get_by_role("button", name="Over time").click()
    page.get_by_label("Until").fill("1")
    page.get_by_label("Points").fill("2")
    page.get_by_label("A curve for each").select_option("a")
    page.get_by_label("Of these values").fill("1,2")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#finding td")).to_have_text(["0", "1", "1", "1", "0.367879", "0.135335"], timeout=60_000)
    expect(page.locator("#finding code")).to_contain_text('--over "a=1,2"')

    page.get_by_role("button", name="Sensitivity").click()
    page.locator("#studies").get_by_label("Measure").select_option("mtsf")
    page.get_by_label("A column for each").select_option("a")
    page.get_by_role("button", name="Run", exact=True).click()  # the form suggests the values 0.5, 1 and 2
    first_row = page.locator("#finding tbody tr").first
    expect(first_row.locator("td:not(:first-child)")).to_have_text(["−4", "−1", "−0.25"], timeout=60_000)
    expect(page.locator("#finding img")).to_be_visible()


def test_the_variance_of_the_time_to_failure_can_be_swept(editing):
    """An exponential life with the rate a has the variance 1/a²."""
    page = editing("parameters: {a: 1, b: 2}\nunits: {pump: {failure: a, repair: b}}\n")
    show_tab(page, "Studies")
    page.locator("#studies").get_by_label("Measure").select_option("vtsf")
    page.get_by_label("Points").fill("2")
    page.get_by_role("button", name="Run", exact=True).click()  # the form suggests a from 0.5 to 2
    expect(page.locator("#finding td")).to_have_text(["0.5", "4", "2", "0.25"], timeout=60_000)
