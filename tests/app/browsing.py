"""What a user does on the page, and ways to decide the order of events without relying on time."""

import time
from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE = 60  # This many seconds is far more than any step takes, so only a real failure reaches it.
POLL_MILLISECONDS = 50

PUMPS = """\
# Two pumps
parameters: {lambda: 0.1, mu: 2}   # per hour
states:
  0: {status: up, label: both good}
  1: {status: reduced, busy: true, label: one good}
  2: {status: failed, busy: true, label: none}
transitions:
  - {from: 0, to: 1, rate: 2*lambda}
  - {from: 1, to: 2, rate: lambda}
  - {from: 1, to: 0, rate: mu}
  - {from: 2, to: 1, rate: mu}
"""


def state(page, name):
    return page.locator(f'[data-state="{name}"]')


def mtsf(page):
    return page.locator('#measures:not(.stale) [data-measure="mtsf"] td').first


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def downloaded(page, button, folder):
    with page.expect_download(timeout=90_000) as event:
        page.get_by_role("button", name=button, exact=True).click()
    event.value.save_as(path := folder / event.value.suggested_filename)
    return path


def settle(page):
    """Wait until every edit has been made, the measures are up to date and the diagram is arranged."""
    expect(page.locator("#measures")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#canvas")).to_be_visible()


def expect_text(page, part):
    until(page, lambda: part in page.locator("#text").input_value(), lambda: page.locator("#text").input_value())


def show_tab(page, name):
    page.get_by_role("tab", name=name).click()


def open_arc(page, index):
    page.locator(f'[data-arc="{index}"]').press("Enter")
    return page.locator("#inspector")


def card(page, name):
    """The form of a clock or a measure in the Model tab."""
    return page.locator(f'.entry:has([aria-label="Remove {name}"])')


def kind_of(page, name):
    return card(page, name).locator("select").first


def until(page, condition, explanation=str):
    """Wait for a condition outside the page, while the page's events are still handled."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, explanation()
        page.wait_for_timeout(POLL_MILLISECONDS)


@contextmanager
def held(page, action):
    """Hold back the page's requests for an action, as a busy server would. Yields the requests that wait."""
    waiting = []
    holding = True

    def hold(route):
        if holding:
            waiting.append(route)
        else:
            route.continue_()

    page.route(f"**/{action}", hold)
    yield waiting
    holding = False
    for route in waiting:
        route.continue_()
