"""What the Studies tab shows for results that are incomplete."""

import math

import pandas as pd
import pytest
from browsing import PUMPS, show_tab
from playwright.sync_api import expect

from rpgt.app import studies
from rpgt.app.lanes import guarded
from rpgt.errors import warn


@pytest.mark.parametrize(
    "values, cells",
    [([1, math.nan, 0.25], ["1", "n/a", "0.25"]), ([math.nan] * 3, ["n/a"] * 3)],
    ids=["some", "all"],
)
def test_a_transient_value_with_no_error_bound_is_shown_as_not_available(editing, monkeypatch, tmp_path, values, cells):
    """Which values lack a bound depends on the engine's methods, so the study is made here from a given table."""

    def transient(model, times):
        warn("no error bound is available")
        return pd.DataFrame({"t": [0.0, 50.0, 100.0], "reliability": values})

    def answer(route):
        route.fulfill(json=guarded(lambda: studies.study(route.request.post_data_json, tmp_path)))

    monkeypatch.setattr("rpgt.transient", transient)
    page = editing(PUMPS)
    page.route("**/study", answer)
    show_tab(page, "Studies")
    page.get_by_role("button", name="Over time").click()
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#finding td:nth-child(2)")).to_have_text(cells)
    expect(page.locator("#finding .warning").first).to_have_text("no error bound is available")
    expect(page.locator("#finding img")).to_be_visible()
