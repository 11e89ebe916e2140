"""What the Studies tab shows for results that are incomplete."""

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
