"""Models that are generated from `units`, against closed forms and the explicit models that `load` finds by name."""

import math

import pytest
import workloads
from reference import close, from_text, load

import rpgt

STATION = """
crews: 2
parameters: {l1: 0.1, l2: 0.02, m2: 1, la: 0.05, lb: 0.2}
clocks: {g: 'erlang(stages=2, mean=1)', ga: 'exponential(mean=2)', gb: 'exponential(mean=1)'}
units:
  pump: {count: 3, needed: 2, standby: cold, failure: l1, repair: g}
  valve: {failure: l2, repair: m2}
  power: {needed: 1, standby: hot, members: {mains: {failure: la, repair: ga}, diesel: {failure: lb, repair: gb}}}
"""


def have_same_measures(one, other):
    return dict(rpgt.solve(one)) == close(dict(rpgt.solve(other)))


def test_units_rebuild_the_reference_models():
    bank = rpgt.from_units({"u": {"count": 100, "failure": 0.05, "repair": 0.8}}, crews=2)
    assert have_same_measures(bank, rpgt.Model(*workloads.parallel(100)))
    spares = {"u": {"count": 3, "standby": "cold", "failure": 0.3, "repair": "g"}}
    assert have_same_measures(rpgt.from_units(spares, clocks={"g": "deterministic(value=2)"}), load("long-repair"))
    pair = {"pair": {"members": {"A": {"failure": 0.2, "repair": "ga"}, "B": {"failure": 0.3, "repair": "gb"}}}}
    assert have_same_measures(rpgt.from_units(pair, crews=2, clocks=load("two-crews").clocks), load("two-crews"))


def test_a_warm_spare_and_reduced_capacity():
    warm = rpgt.from_units({"u": {"count": 2, "standby": 0.05, "failure": 0.1, "repair": 1}})
    # With the total failure rates 0.15 and then 0.1, and the repair rate 1.
    assert rpgt.solve(warm)["mtsf"] == close((0.15 + 0.1 + 1) / (0.15 * 0.1))
    full = rpgt.from_units({"u": {"count": 3, "full": 2, "standby": "cold", "failure": 0.1, "repair": 1}})
    assert [status for _, status in full.graph.nodes(data="status")] == ["up", "up", "reduced", "failed"]
    assert full.graph.nodes["2"]["label"] == "u: 1 down, 1 waiting"


def test_with_enough_crews_units_that_fail_while_down_are_independent():
    units = {"a": {"count": 2, "failure": 0.2, "repair": "g"}, "b": {"failure": 0.1, "repair": "g"}}
    model = rpgt.from_units(units, crews=3, fails_while_down=True, clocks={"g": "erlang(stages=2, mean=1)"})
    # A unit of a is down with probability 0.2/1.2 = 1/6, and b is up with probability 1/1.1.
    assert rpgt.solve(model)["availability"] == close((1 - (1 / 6) ** 2) / 1.1)


def test_priority_interrupts_a_repair_and_starts_it_again():
    units = {"pair": {"members": {"A": {"failure": 0.2, "repair": "g"}, "B": {"failure": 0.3, "repair": "g"}}}}
    measures = {"a_repairs": {"count": "A_repaired"}, "b_repairs": {"count": "B_repaired"}}
    solution = rpgt.solve(
        rpgt.from_units(units, repair_order="priority", clocks={"g": "deterministic(value=2)"}, measures=measures)
    )
    assert solution["a_repairs"] == close(1 / (5 + 2))  # A never waits: it lives for 5 on average, and is repaired in 2

    # A fails either while both units are good, or during an attempt to repair B, which it then interrupts.
    both_good = 1 - solution["busy"]
    not_interrupted = math.exp(-0.2 * 2)
    attempts_at_b = solution["b_repairs"] / not_interrupted
    assert solution["a_repairs"] == close(0.2 * both_good + attempts_at_b * (1 - not_interrupted))


@pytest.mark.parametrize("suffix", [".yaml", ".xlsx"])
def test_the_result_is_an_ordinary_model(tmp_path, suffix):
    model = from_text(STATION, tmp_path)
    rpgt.save(model, tmp_path / f"states{suffix}")
    assert have_same_measures(rpgt.load(tmp_path / f"states{suffix}"), model)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("needed: 2", "needed: 4", ":6: unit pump: needed"),
        ("failure: l2, ", "", ":7: unit valve: a unit needs `failure`"),
        ("crews: 2", "crews: 0", ":2: crews"),
        ("standby: cold", "standby: warm", "give its failure rate"),
        ("count: 3", "count: 100000", r"more than 50,000 states \(stopped at 50,0"),
    ],
)
def test_bad_units(tmp_path, old, new, cause):
    with pytest.raises(rpgt.RPGTError, match=cause):
        from_text(STATION.replace(old, new), tmp_path)
