"""Sweeps, sensitivities, optima and break-even points, against `solve` and closed forms."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from reference import close, from_text, load, number

import rpgt
from rpgt.cli.options import executor
from rpgt.studies.long_steps import _derivative


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sunita-goel", {"m": [0.5, 1, 2], "α": [0, 0.1, 0.2, 0.3]}),
        ("parallel-arcs", {"common": [0, 0.001], "wear": [0, 0.01, 0.02, 0.03]}),
        ("stiff-standby", {"lambda": [1e-100, 1e-9, 1, 1e100, 1e120]}),
        (
            "singh",
            {"p": [0.2, 0.5, 0.7, 1], "f1": ["exponential(mean=3)", "weibull(shape=2, mean=3)"], "g1.value": [1, 2]},
        ),
        ("pathak-manker", {"n": [1, 2, 3], "r1": [0.5, 0.6, 0.7]}),
        ("gupta-bhardwaj", {"c": [0.5, 0.8, 0.9, 0.98]}),
        ("age-replacement", {"tau": [5, 60, 500], "revenue": [1, 2, 3]}),
        ("two-crews", {"la": [0.1, 0.2, 0.3], "ga.stages": [1, 3]}),
        ("two-endings", {"a": [0, 0.1, 0.2], "b": [0, 0.1, 0.2]}),
        ("weather", {"worsen": [0, 0.1, 0.2, 5]}),
    ],
)
def test_a_sweep_is_solve_at_each_point(name, values):
    model = load(name)
    table = rpgt.sweep(model, values)
    assert len(table) == math.prod(map(len, values.values()))
    for row in table.to_dict("records"):
        point = {key: row.pop(key) for key in list(row)[: len(values)]}
        assert row == close(dict(rpgt.solve(model.replace(point))), 1e-11), point


def test_a_difference_of_measures_keeps_its_digits():
    model = rpgt.Model(load("stiff-standby").graph, measures={"loss": "1 - availability"})
    table = rpgt.sweep(model, {"lambda": [1e-5, 2e-5, 3e-5]})
    assert list(table.loss) == close(list(table.unavailability))


def test_ranges_as_text():
    table = rpgt.sweep(load("sunita-goel"), {"m": "0.1:0.3:3", "n": "1:100:3:log", "beta": "1/4"}, "mtsf")
    assert (list(table.m.unique()), list(table.n.unique()), table.beta[0]) == ([0.1, 0.2, 0.3], [1, 10, 100], 0.25)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"m": [1, 2, 3], "alpha": [0.1, 0.2, -0.5]}, "at m=1, alpha=-0.5: .*cannot be negative"),
        ({"m": [1, 2, 3, 0]}, "at m=0: .*division by zero"),
        ({"m": [1, 2, 3, math.nan]}, "at m=nan"),
        ({"mm": [1]}, "did you mean 'm'"),
        ({"m": []}, "one or more values"),
        ({"alpha": [1], "α": [2]}, "swept twice"),
        ({"m": "1:2:0.1"}, "LOW:HIGH:COUNT"),
        ({"m": range(1, 10**5), "n": range(1, 10**5)}, "more than 20,000,000 points"),
        ({"m": range(10**20)}, "more than 20,000,000 points"),
    ],
)
def test_bad_sweeps(values, cause):
    with pytest.raises(rpgt.RPGTError, match=cause):
        rpgt.sweep(load("sunita-goel"), values)


def assert_same_as_serial(pool):
    model = load("singh")
    values = {"alpha": np.linspace(0.01, 0.1, 5000)}
    assert rpgt.sweep(model, values, executor=pool).equals(rpgt.sweep(model, values))
    options = {"seed": 3, "precision": 0.005}
    assert rpgt.simulate(model, executor=pool, **options).equals(rpgt.simulate(model, **options))


@pytest.mark.slow
def test_threads_and_processes_give_the_serial_results():
    with ThreadPoolExecutor(2) as threads, executor(2) as processes:
        assert_same_as_serial(threads)
        assert_same_as_serial(processes)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_results():
    distributed = pytest.importorskip("distributed", reason="Dask is in the bench extra")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert_same_as_serial(client.get_executor())


def test_an_interruption_cancels_what_waits():
    submitted = []

    class Interrupted(ThreadPoolExecutor):
        def submit(self, work, *piece):
            if len(submitted) == 40:
                raise KeyboardInterrupt
            submitted.append(super().submit(work, *piece))
            return submitted[-1]

    with Interrupted(1) as pool, pytest.raises(KeyboardInterrupt):
        rpgt.sweep(load("age-replacement"), {"tau": np.linspace(5, 200, 50_000)}, executor=pool)
    assert sum(future.cancelled() for future in submitted) > 30


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("sunita-goel", {}),
        ("gupta-bhardwaj", {}),
        ("stiff-standby", {}),
        ("pathak-manker", {}),
        ("long-repair", {}),
        ("long-repair", {"lambda": 1e-9}),
        ("sunita-goel", {"beta1": 0}),
    ],
)
def test_derivatives_match_the_closed_forms(name, changes):
    model = load(name, **changes)
    d = rpgt.derive(model)
    table = rpgt.sensitivity(model, ["mtsf", "availability", "visits"])
    assert set(table.parameter) == {key for key in model.parameters if key not in ("c", "d", "q")}
    for row in table[table.note == ""].itertuples():
        formula = d.formula(row.measure)
        slope = number(formula.diff(sympy.Symbol(row.parameter)), model)
        scale = float(model.parameters[row.parameter]) / number(formula, model)
        assert (row.derivative, row.elasticity) == pytest.approx((slope, slope * scale), rel=1e-8, abs=1e-60), row
    assert all(rows.elasticity.abs().is_monotonic_decreasing for _, rows in table.groupby("measure"))


def test_steps_jumps_and_the_arguments_of_distributions():
    steps = rpgt.sensitivity(load("pathak-manker", n=1), "mtsf").set_index("parameter")
    assert steps.note["n"] == "step of +1"
    assert steps.derivative["n"] == close(113.5025257625539 - 113.36385398915932)
    with pytest.warns(rpgt.RPGTWarning, match="jump as soon as common changes"):
        first = rpgt.sensitivity(load("parallel-arcs"), "availability").iloc[0]
    assert (first.parameter, first.note) == ("common", "jumps here")
    assert math.isnan(first.derivative)
    arguments = rpgt.sensitivity(load("two-crews"), "unavailability").set_index("parameter")
    assert arguments.elasticity["ga.mean"] == close(5 / 6)  # of a*m/(1 + a*m)


def test_an_approximate_slope_that_overflows_is_not_given_as_zero():
    values = np.array([1e300, 2e300, 1e300])
    weights = np.array([0, 1e10, -1e10])
    with np.errstate(all="ignore"):
        assert math.isnan(_derivative(values, np.full(3, 1e-4), weights, weights).value)


def test_the_best_maintenance_interval():
    best = rpgt.optimize(load("age-replacement"), maximize="profit", over={"tau": (5, 200)})
    assert round(best.parameters["tau"], 4) == 40.2445
    assert round(best.solution["profit"], 4) == 79.8381
    assert best.on_bound == {}


def with_measure(text):
    return rpgt.Model(load("sunita-goel").graph, measures={"y": text})


def test_the_whole_range_is_searched():
    model = with_measure("exp(-(m - 1)^2) + 2*exp(-40*(m - 9)^2) - (n - 3)^2/100")
    best = rpgt.optimize(model, "y", over={"m": (0.1, 10), "n": (1, 5)})
    assert dict(best.parameters) == close({"m": 9, "n": 3}, 1e-5)


def test_constraints_bounds_and_whole_numbers():
    best = rpgt.optimize(
        with_measure("m + n"), minimize="y", over={"m": (0.1, 9), "n": (0.1, 9)}, subject_to=["m*n >= 4"]
    )
    assert dict(best.parameters) == close({"m": 2, "n": 2}, 1e-5)
    assert math.prod(best.parameters.values()) >= 4
    with pytest.warns(rpgt.RPGTWarning, match="n is at its high bound"):
        best = rpgt.optimize(load("pathak-manker"), "mtsf", over={"n": (1, 6.5)})
    assert (best.parameters["n"], best.on_bound) == (6, {"n": "high"})
    with pytest.raises(rpgt.RPGTError, match="nothing in the range is feasible"):
        rpgt.optimize(load("sunita-goel"), "mtsf", over={"m": (1, 2)}, subject_to="availability >= 0.99")


@pytest.mark.parametrize(
    ("measure", "span", "cause"),
    [
        ("m + 1", (1, 2), "does not cross 0 .* stays above"),
        ("(m - 2)*(m - 2.0001)", (1, 9), "crosses 0 2 times .* at 2, 2.0001;"),
        ("1/(m - 2.01)", (1, 9), "jumps across|division by zero"),
        ("0*m", (1, 2), "stays at 0"),
        ("m", (2, 2), "is empty"),
        ("m", (1, math.inf), "not a finite number"),
    ],
)
def test_no_single_crossing(measure, span, cause):
    with pytest.raises(rpgt.RPGTError, match=cause):
        rpgt.break_even(with_measure(measure), "y", over={"m": span})


def test_a_crossing_of_a_level():
    assert rpgt.break_even(load("stiff-standby"), "mtsf", {"lambda": (0, 1)}, level=1.000000002e27) == close(1e-9)
    assert rpgt.break_even(with_measure("m - 1"), "y", {"m": (1, 2)}) == 1


def test_a_setting_of_zero_beside_a_tiny_rate():
    table = rpgt.sensitivity(load("zero-setting"), "profit").set_index("parameter")
    assert table.derivative["g.mu"] == close(-1.69972e-3, 1e-5)


def test_the_times_between_failures_have_derivatives():
    """With one failure rate λ and one repair rate μ, the MTBF is 1/λ + 1/μ and the mean down time is 1/μ."""
    table = rpgt.sensitivity(load("cost-of-downtime"), ["mtbf", "mdt", "profit"])
    derivatives = table.set_index(["measure", "parameter"]).derivative
    assert [derivatives["mtbf", "lambda"], derivatives["mdt", "mu"]] == close([-100, -0.25])
    assert derivatives["profit", "mu"] == close(7.267573696, 1e-9)


def test_a_profit_has_derivatives_beside_an_infinite_mtsf(tmp_path):
    text = """
    parameters: {a: 0.1, b: 2}
    states: {run: up, stop: down}
    transitions: [{from: run, to: stop, rate: a}, {from: stop, to: run, rate: b}]
    measures: {profit: 100*availability - 20/mtsf - exp(-mtbf)}
    """
    table = rpgt.sensitivity(from_text(text, tmp_path), ["profit", "mdt"]).set_index(["measure", "parameter"])
    assert table.derivative["profit"].tolist() == close([-200 / 2.1**2, 10 / 2.1**2])
    assert set(table.note["mdt"]) == {"the measure has no value"}


@pytest.mark.parametrize("repair", ["exponential(mean=m)", "weibull(shape=k, mean=m)"])
def test_equal_elasticities_stay_in_file_order(repair):
    """The unavailability depends on xym/z alone, so the four elasticities have the same size."""
    for order in itertools.islice(itertools.permutations(("x", "m", "y", "z")), 0, None, 5):
        values = {"x": 0.3, "m": 1.7, "y": 0.11, "z": 7}
        units = {"pump": {"failure": "x*y/z", "repair": "g"}}
        model = rpgt.from_units(
            units, parameters={name: values[name] for name in order} | {"k": 2}, clocks={"g": repair}
        )
        assert tuple(rpgt.sensitivity(model, "unavailability").parameter[:4]) == order
