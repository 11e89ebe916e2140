"""Curves over very many cycles, against matrix powers and sums of gamma distributions."""

import math
import random
import warnings

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from reference import close, from_text, load
from scipy import linalg, special

import rpgt


def test_a_weekly_test_over_ten_years():
    table = rpgt.transient(load("tested-valve"), [25210, 25367, 87700])
    assert list(table.unavailability) == close([4.999875002e-5, 8.346514845e-4, 1.999980000e-5], 1e-9)


@pytest.mark.slow
def test_a_narrow_cycle_keeps_oscillating():
    assert rpgt.transient(load("narrow-cycle"), [150.95]).unavailability[0] == close(0.3017849, 3e-7)


def test_a_short_stop_late_in_life():
    assert rpgt.transient(load("short-stop"), [8760.05]).availability[0] == pytest.approx(0, abs=1e-12)


def inspected(seed):
    """Hidden wear by rates, and a test at a fixed interval that may find it and renew the system."""
    draw = random.Random(seed)
    graph = nx.MultiDiGraph()
    size = draw.randint(2, 4)
    interval = draw.choice([0.1, 1, 24, 168])
    rates, test = np.zeros((size, size)), np.zeros((size, size))
    for state in range(size):
        graph.add_node(state, status="failed" if state == size - 1 else "up")
    for state in range(size):
        for target in {min(state + 1, size - 1), draw.randrange(size)} - {state}:
            rates[state, target] = float(f"{10 ** draw.uniform(-4, 0) / interval:.3g}")
            graph.add_edge(state, target, rate=rates[state, target])
        detection = draw.choice([1, 0.9, 0.5])
        for target, probability in ((0, detection), (state, round(1 - detection, 2))):
            test[state, target] += probability
            graph.add_edge(state, target, clock="test", probability=probability)
    model = rpgt.Model(graph, clocks={"test": f"deterministic(value={interval})"})
    return model, interval, rates - np.diag(rates.sum(axis=1)), test


@pytest.mark.parametrize("seed", range(8))
def test_fixed_intervals_against_matrix_powers(seed):
    model, interval, generator, test = inspected(seed)
    wear, test = linalg.block_diag(generator, 0), linalg.block_diag(test, 1)
    wear[-2, -1] = 1  # the last column gathers the time spent failed
    points = [(cycles, random.Random(seed + cycles).uniform(0.01, 0.99)) for cycles in (0, 3, 150, 7000, 100_000)]
    table = rpgt.transient(model, [(cycles + part) * interval for cycles, part in points])
    for (cycles, part), row in zip(points, table.itertuples()):
        whole = np.linalg.matrix_power(linalg.expm(wear * interval) @ test, cycles)
        expected = whole[0] @ linalg.expm(wear * part * interval)
        assert [row.unavailability, row.unavailability_total] == close(list(expected[-2:]), 1e-6)


def alternating(up, down, rate, time):
    """The probability of being down, and the time spent down, when both times are gamma with one rate."""
    shapes = np.arange(math.ceil(1.5 * time * rate / (up + down)) + 20) * (up + down) + up

    def ended(shape):
        return special.gammainc(shape, rate * time)

    def since(shape):
        return time * ended(shape) - shape / rate * ended(shape + 1)

    return [(f(shapes) - f(shapes + down)).sum() for f in (ended, since)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "family"), [(0, "gamma(shape"), (1, "gamma(shape"), (2, "erlang(stages"), (3, "erlang(stages")]
)
def test_narrow_distributions_against_sums_of_gamma_times(tmp_path, seed, family):
    draw = random.Random(seed)
    up = round(10 ** draw.uniform(3, 5))
    if family.startswith("gamma"):
        up += 0.5  # so that it is not an Erlang distribution
    down = round(up * draw.uniform(0.1, 0.5))
    text = f"""
    clocks: {{f: '{family}={up}, rate={up + down})', g: '{family}={down}, rate={up + down})'}}
    states: {{u: up, d: failed}}
    transitions: [{{from: u, to: d, clock: f}}, {{from: d, to: u, clock: g}}]
    """
    model = from_text(text, tmp_path)
    times = [cycles + draw.uniform(0.8, 1) for cycles in (20, 130, 1000)]
    table = rpgt.transient(model, times)
    for time, row in zip(times, table.itertuples()):
        assert [row.unavailability, row.unavailability_total] == close(alternating(up, down, up + down, time), 1e-6)
    assert rpgt.transient(model, [times[1], 7.7]).iloc[0].tolist() == close(table.iloc[1].tolist(), 1e-12)


@pytest.mark.slow
def test_a_value_does_not_depend_on_the_other_times():
    for name, time in (("tested-valve", 25367), ("age-replacement", 1234.5), ("singh", 40)):
        alone, among = (rpgt.transient(load(name), times).iloc[0] for times in ([time], [time, 0.3, 9 * time]))
        assert alone.tolist() == close(among.tolist(), 1e-12)


@pytest.mark.slow
def test_a_value_is_right_or_not_given(tmp_path):
    """A fixed cycle that begins at a random time has a kink in every cycle, which no timetable lists."""
    text = """
    clocks: {a: deterministic(value=1), b: deterministic(value=0.001), first: 'uniform(low=0, high=0.0001)'}
    states: {new: up, 0: up, 1: failed}
    transitions: [{from: new, to: 0, clock: first}, {from: 0, to: 1, clock: a}, {from: 1, to: 0, clock: b}]
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = rpgt.transient(from_text(text, tmp_path), [50_000 * 1.001 - 0.0005]).unavailability[0]
    assert value == close(1, 1e-6) or (math.isnan(value) and any("use simulate" in str(w.message) for w in caught))


def test_a_plot_shows_the_teeth_or_their_envelope():
    top = -math.expm1(-5e-6 * 168)
    teeth = rpgt.plot(rpgt.transient(load("tested-valve"), "0:1700:11"), "unavailability").lines[-1].get_ydata()
    assert (np.diff(teeth) < -0.99 * top).sum() == 10
    band = rpgt.plot(rpgt.transient(load("tested-valve"), "0:87600:101"), "unavailability").collections[0]
    heights = band.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((0, top), abs=1e-3 * top)
    pyplot.close("all")
