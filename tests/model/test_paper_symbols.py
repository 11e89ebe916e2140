"""T0, A0, B0 and V0 stand for the built-in measures, unless the model declares those names.

The model is one unit with the failure rate 1/4 and the repair rate 1. So T0 = 4, A0 = 4/5 and B0 = V0 = 1/5.
"""

import math
import runpy

import pytest
import sympy
from matplotlib.figure import Figure
from reference import close, load

import rpgt
from rpgt.model.model import system_of
from rpgt.pictures.typeset import Typesetter

PROFIT = 100 * 0.8 - 10 * 0.2 - 5 * 0.2


def pump(**parameters):
    units = {"pump": {"failure": "a", "repair": "b"}}
    measures = {"profit": "100*A0 - 10*B₀ - 5V0"}
    return rpgt.from_units(units, parameters={"a": 0.25, "b": 1, **parameters}, measures=measures)


def test_a_solution_is_looked_up_by_symbol_and_keeps_its_names():
    solution = rpgt.solve(pump())
    assert [solution[name] for name in ("T0", "A₀", "B0", "V0", "profit")] == close([4, 0.8, 0.2, 0.2, PROFIT])
    assert solution.error["A0"] == solution.error["availability"]
    assert list(solution) == ["mtsf", "availability", "unavailability", "busy", "visits", "profit"]


def test_a_declared_name_keeps_its_meaning():
    solution = rpgt.solve(pump(A0=0.5))
    assert solution["profit"] == close(50 - 2 - 1)
    assert "A0" not in solution
    paper = rpgt.solve(load("sunita-goel"))
    assert (round(paper["V0"], 3), round(paper["visits"], 3)) == (0.167, 0.158)


def test_models_in_which_a_symbol_means_different_things_are_not_compared():
    with pytest.raises(rpgt.RPGTError, match="different measures"):
        rpgt.compare({"paper": load("sunita-goel"), "pump": pump()}, measures="V0")


def test_studies_take_the_symbols():
    table = rpgt.sweep(pump(), {"b": [1, 3]}, ["A0", "T0"])
    assert list(table.columns) == ["b", "availability", "mtsf"]
    assert rpgt.plot(table, "A0", Figure().add_subplot()).get_ylabel() == "availability"
    assert rpgt.break_even(pump(), "T0", {"a": (0.1, 1)}, level=2) == close(0.5)
    best = rpgt.optimize(pump(), maximize="B0", over={"a": (0.1, 1)}, subject_to="T0 >= 2")
    assert best.parameters["a"] == close(0.5, 1e-6)
    # The profit is (90b - 5ab)/(a + b) + 10b/(a + b) - 10a/(a + b), whose derivative in a is -115/(a + 1)^2 at b = 1.
    derivatives = rpgt.sensitivity(pump(), "profit").set_index("parameter")["derivative"]
    assert derivatives["a"] == close(-115 / 1.25**2, 1e-8)


def test_the_command_line_takes_the_symbols(run):
    rpgt.save(pump(), "pump.yaml")
    assert run("solve", "pump.yaml", "-m", "T0,profit").stdout.split()[-4:] == ["mtsf", "4", "profit", "77"]
    up_time = 0.8 + 0.2 * (1 - math.exp(-1.25)) / 1.25
    printed = run("transient", "pump.yaml", "--times", "1", "-m", "A0_total").stdout
    assert "availability_total" in printed and f"{up_time:.6g}" in printed


@pytest.mark.slow
def test_formulas_claims_exports_and_simulation_take_the_symbols(tmp_path):
    model = pump()
    assert rpgt.derive(model).formula("T0") == 1 / sympy.Symbol("a")
    claims = {"claims": [{"where": "1", "measure": "A0", "formula": "T0/(T0 + 1/b)"}]}
    assert list(rpgt.check(model, claims)["verdict"]) == ["agrees"]

    rpgt.export(model, tmp_path / "pump.py")
    assert runpy.run_path(str(tmp_path / "pump.py"))["measures"]()["profit"] == close(PROFIT)
    assert rpgt.simulate(model, seed=1, measures=["profit", "A0"]).loc["profit", "estimate"] == close(PROFIT, 0.02)

    system = system_of(model)
    tex = Typesetter(system).written(system.measures["profit"]).tex
    assert all(symbol in tex for symbol in ("A_{0}", "B_{0}", "V_{0}"))
