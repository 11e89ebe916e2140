"""Names of states and events that hold commas, quotes and other awkward characters."""

import json

import pytest
from browsing import card, enter, expect_text, open_arc, settle, show_tab
from playwright.sync_api import expect

import rpgt

pytestmark = pytest.mark.slow

# The states form a ring with equal rates, so the steady-state probability of each is 1/8.
NAMES = ["a", "b", "a, b", "1,5", "'x', \"y\"", "it's", "[p]: {q} #\\", "two\nlines"]


def ring():
    states = "".join(f"  {json.dumps(name)}: up\n" for name in NAMES)
    arcs = [{"from": name, "to": after, "rate": "1"} for name, after in zip(NAMES, NAMES[1:] + NAMES[:1])]
    arcs[0]["event"] = "trip, hard"
    transitions = "".join(f"  - {json.dumps(arc)}\n" for arc in arcs)
    return f"states:\n{states}transitions:\n{transitions}"


def expect_value(page, measure, value):
    expect(page.locator(f'#measures:not(.stale) [data-measure="{measure}"] td').first).to_have_text(value)


def test_a_list_of_states_can_be_edited_whatever_their_names(editing):
    page = editing(ring() + f"measures:\n  m: {{time_in: {json.dumps(NAMES[2:])}}}\n")
    expect_value(page, "m", "0.75")
    show_tab(page, "Model")
    field = page.get_by_label("Definition of m")
    enter(field, field.input_value() + ", a")
    expect_value(page, "m", "0.875")
    enter(field, "a, b")
    expect_value(page, "m", "0.25")
    enter(field, "'a, b'")
    expect_value(page, "m", "0.125")
    enter(field, "it's, 1,5, a")
    expect_value(page, "m", "0.375")


def test_states_and_events_can_be_picked_from_a_list(editing, tmp_path):
    page = editing(ring() + "measures:\n  m: {time_in: [a]}\n  c: {count: 'trip, hard'}\n")
    show_tab(page, "Model")
    card(page, "m").get_by_label("Add to m").select_option("a, b")
    expect(page.get_by_label("Definition of m")).to_have_value("a, 'a, b'")
    enter(page.get_by_label("Definition of c"), "trip, hard ")
    settle(page)
    path = tmp_path / "ring.yaml"
    path.write_text(page.locator("#text").input_value(), encoding="utf-8")
    solution = rpgt.solve(rpgt.load(path))
    assert (solution["m"], solution["c"]) == (1 / 4, 1 / 8)


def test_lists_of_clocks_are_read_as_clocks(editing):
    page = editing(
        "clocks: {n: exponential(rate=1), g: exponential(rate=1)}\n"
        "states: {0: up, 1: failed}\n"
        "transitions:\n  - {from: 0, to: 1, clock: n}\n  - {from: 1, to: 0, clock: g}\n"
    )
    enter(open_arc(page, 0).get_by_label("Restarts"), "n")  # Outside a list, n would mean no.
    expect_text(page, "restart: [n]")
    enter(open_arc(page, 0).get_by_label("Restarts"), "n, g,")
    expect_text(page, "restart: [n, g]")
    enter(open_arc(page, 0).get_by_label("Restarts"), "yes")
    expect_text(page, "restart: yes")


def test_a_circuit_shows_where_each_name_ends(editing):
    page = editing(
        "states: {'2,0': up, '1,1': failed}\n"
        "transitions: [{from: '2,0', to: '1,1', rate: 1}, {from: '1,1', to: '2,0', rate: 2}]\n"
    )
    show_tab(page, "Derivation")
    page.get_by_role("button", name="('2,0','1,1','2,0')", exact=True).last.hover()
    expect(page.locator(".state.lit b")).to_have_text(["2,0", "1,1"])
