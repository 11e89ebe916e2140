"""Unsaved work with several tabs, several servers, a stopped server and no browser storage."""

from urllib.parse import urlsplit

import pytest
from browsing import PUMPS, downloaded, enter, held, mtsf, settle, state, until
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

MTSF_BY_MU = {4: "215", 6: "315", 8: "415"}  # The MTSF is (3λ + μ)/(2λ²), with λ = 0.1.


def pumps_with(mu):
    return PUMPS.replace("mu: 2", f"mu: {mu}")


def set_mu(page, mu):
    enter(page.get_by_label("Value of mu"), str(mu))
    expect(mtsf(page)).to_have_text(MTSF_BY_MU[mu])


def expect_drafts(page, start, *mus):
    until(page, lambda: start.drafts() == [pumps_with(mu) for mu in mus], start.drafts)


def warns_on_closing(page):
    """Try to close the tab, and stay if the browser asks."""
    dialogs = []

    def stay(dialog):
        dialog.dismiss()
        dialogs.append(dialog.type)

    page.once("dialog", stay)
    page.close(run_before_unload=True)
    until(page.context.new_page(), lambda: dialogs or page.is_closed())
    return dialogs == ["beforeunload"]


def test_a_duplicated_tab_has_a_separate_draft(page, start, pumps):
    page.goto(start(pumps))
    set_mu(page, 4)
    with page.expect_popup() as popup:
        page.evaluate("window.open(location.href)")  # Like a duplicated tab, this copies the tab's storage.
    duplicate = popup.value
    expect(mtsf(duplicate)).to_have_text("215")
    set_mu(duplicate, 6)
    expect_drafts(page, start, 4, 6)
    duplicate.get_by_role("button", name="Save").click()
    expect_drafts(page, start, 4)


@pytest.mark.parametrize("servers", [1, 2])
def test_recovering_the_work_of_an_open_tab_leaves_its_draft(page, start, pumps, servers):
    addresses = [start(pumps) for _ in range(servers)]
    page.goto(addresses[0])
    set_mu(page, 4)
    second = page.context.new_page()
    second.goto(addresses[-1])
    expect(second.get_by_role("button", name="Recover")).to_be_visible()
    expect(second.get_by_role("button", name="Discard")).to_have_count(0)
    second.get_by_role("button", name="Recover").click()
    expect(mtsf(second)).to_have_text("215")
    set_mu(second, 6)
    expect_drafts(page, start, 4, 6)
    set_mu(page, 8)
    expect_drafts(page, start, 6, 8)


def test_reloading_and_recovering_leave_no_spare_drafts(page, start, pumps):
    page.goto(start(pumps))
    set_mu(page, 4)
    page.reload()
    set_mu(page, 6)
    expect_drafts(page, start, 6)
    start.stop()
    page.goto(start(pumps))
    page.get_by_role("button", name="Recover").click()
    expect(mtsf(page)).to_have_text("315")
    page.get_by_role("button", name="Save").click()
    expect_drafts(page, start)


def test_text_typed_after_the_server_stops_can_be_saved_and_is_not_lost_unwarned(stranded_page, start, pumps, tmp_path):
    page = stranded_page
    page.goto(start(pumps))
    set_mu(page, 4)
    expect_drafts(page, start, 4)
    start.stop()
    page.locator("#text").fill(pumps_with(6))
    assert warns_on_closing(page)
    expect(page.locator("#alarm")).to_contain_text("only in this tab")
    expect(page.locator("body")).not_to_contain_text("will offer")

    page.locator("#home").click()
    page.get_by_text("Blank diagram").click()
    page.get_by_role("button", name="Cancel").click()
    page.get_by_text("Go back").click()
    assert downloaded(page, "Save", tmp_path / "downloads").read_text("utf-8") == pumps_with(6)
    expect(page.locator("#saved")).to_have_text("Unsaved changes")
    assert not warns_on_closing(page)


def test_an_entry_in_a_form_after_the_server_stops_is_in_the_download(stranded_page, start, pumps, tmp_path):
    page = stranded_page
    page.goto(start(pumps))
    settle(page)
    state(page, 0).press("Enter")
    expect(page.locator("#inspector").get_by_label("Label")).to_be_focused()
    start.stop()
    page.keyboard.type("a long label\n")
    expect(page.locator("#alarm")).to_contain_text("only in this tab")
    expect(page.locator("#parameters")).to_have_attribute("inert", "")
    text = downloaded(page, "Download the model", tmp_path / "downloads").read_text("utf-8")
    assert text == PUMPS + "# Not applied, because rpgt had stopped: state 0: label: a long label\n"


def test_a_new_server_on_the_same_port_counts_as_stopped(stranded_page, start, pumps):
    page = stranded_page
    address = start(pumps)
    page.goto(address)
    settle(page)
    start.stop()
    start(pumps, "--port", urlsplit(address).port)
    page.locator("#text").fill(pumps_with(6))
    expect(page.locator("#alarm")).to_contain_text("rpgt has stopped")
    assert warns_on_closing(page)


def test_the_page_goes_on_when_the_server_answers_again(stranded_page, start, pumps):
    page = stranded_page
    page.goto(start(pumps))
    settle(page)
    page.context.set_offline(True)
    page.locator("#text").fill(pumps_with(6))
    expect(page.locator("#problems")).to_contain_text("rpgt has stopped")
    page.context.set_offline(False)
    page.get_by_role("button", name="Try again").click()
    expect(mtsf(page)).to_have_text("315")
    expect(page.locator("#alarm")).to_be_empty()
    expect_drafts(page, start, 6)


def test_closing_warns_until_the_work_is_in_the_recovery_file(stranded_page, start, pumps):
    page = stranded_page
    page.goto(start(pumps))
    page.get_by_label("Value of mu").click()
    page.get_by_label("Value of mu").fill("4")
    assert warns_on_closing(page)
    with held(page, "keep") as waiting:
        page.get_by_label("Value of mu").press("Enter")
        until(page, lambda: waiting)
        assert warns_on_closing(page)
    expect(mtsf(page)).to_have_text("215")
    assert not warns_on_closing(page)


def test_a_server_that_does_not_answer_leaves_a_way_to_download(page, start, pumps, tmp_path):
    page.clock.install()
    page.goto(start(pumps))
    settle(page)
    with held(page, "keep") as waiting:
        page.locator("#text").fill(pumps_with(6))
        until(page, lambda: waiting)
        page.clock.fast_forward("01:00")
        expect(page.locator("#alarm")).to_contain_text("not answering")
        assert downloaded(page, "Download the model", tmp_path / "downloads").read_text("utf-8") == pumps_with(6)
    expect(page.locator("#alarm")).to_be_empty()


def test_a_recovery_file_that_cannot_be_written_is_reported(stranded_page, start, pumps, tmp_path):
    page = stranded_page
    for blocked in ("data", "Library"):  # A file is in the way of the data folder, which macOS has in Library.
        (tmp_path / blocked).touch()
    page.goto(start(pumps))
    page.get_by_label("Value of mu").click()
    set_mu(page, 4)
    expect(page.locator("#alarm")).to_contain_text("cannot be written")
    assert warns_on_closing(page)


def test_everything_works_with_cookies_blocked(cookieless_page, start, pumps):
    page = cookieless_page
    page.goto(start(pumps))
    assert page.evaluate("() => { try { sessionStorage } catch (error) { return error.name } }") == "SecurityError"
    set_mu(page, 4)
    page.reload()
    expect(mtsf(page)).to_have_text("215")
    set_mu(page, 6)
    expect_drafts(page, start, 6)
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_have_text("Saved")
    assert pumps.read_text("utf-8") == pumps_with(6)

    page.locator("#home").click()
    page.get_by_text("singh", exact=True).click()
    expect(page.locator(".state")).to_have_count(16)
    page.reload()
    expect(page.locator(".state")).to_have_count(16)
