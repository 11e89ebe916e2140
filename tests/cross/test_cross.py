"""Kinds of model × measures × operations. Each cell is checked against another route to the same number.

Most faults that users have met were in a feature that had been tested alone. The rows are in cross_table.py.
"""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from cross_table import (
    ALL_MEASURES,
    DISTRIBUTIONS,
    DISTRIBUTIONS_IN_STEPS,
    KINDS,
    MEASURES,
    RACE,
    SEMI_MARKOV,
    STANDBY,
    WITHOUT_CURVE,
    model_from,
    model_of,
    seeded_values,
)
from programs import in_a_spreadsheet, in_octave, in_python, sheet_values
from reference import close, number

import rpgt
from rpgt.analysis.derivation.outputs.particular_cases import results_of
from rpgt.elimination.nested import written_out
from rpgt.model.distributions.distribution import FAMILIES
from rpgt.model.model import system_of

# About 1,500 intervals of 95% are checked, so each is widened to 4.5 standard errors.
WIDENED = 4.5 / 1.96
OTHER_VALUES = {"a": 0.17, "b": 1.7, "cost": 11}


@cache
def solved(model, **changes):
    solution = rpgt.solve(model.replace(changes))
    return {name: solution[name] for name in (*ALL_MEASURES, *model.measures)}


def requests(kind):
    """Each group is asked for alone, as that takes other paths through the code; a slow, approximate kind takes all."""
    return [ALL_MEASURES] if KINDS[kind].is_approximate else MEASURES.values()


def tolerance(kind, if_exact):
    return 1e-5 if KINDS[kind].is_approximate else if_exact


def assert_within(value, estimate, low, high, label):
    lowest = estimate - WIDENED * (estimate - low) - 1e-9
    highest = estimate + WIDENED * (high - estimate) + 1e-9
    assert np.all((lowest <= value) & (value <= highest)), f"{label}: {value} is outside {low} to {high}"


def solve_against_a_precise_simulation(kind, folder):
    table = rpgt.simulate(model_of(kind), seed=1, precision=0.03, measures=ALL_MEASURES)
    for name in ALL_MEASURES:
        assert_within(solved(model_of(kind))[name], *table.loc[name], name)


def simulate_each_group_against_solve(kind, folder):
    for names in MEASURES.values():
        table = rpgt.simulate(model_of(kind), seed=2, precision=0.2, measures=names)
        assert list(table.index) == names
        for name in names:
            assert_within(solved(model_of(kind))[name], *table.loc[name], name)


def sweep_against_solve(kind, folder):
    grid = {"a": [0.17], "b": [1.2, 1.7]} if KINDS[kind].is_approximate else {"a": [0.17, 0.3, 0.45], "b": [1.2, 1.7]}
    for names in requests(kind):
        for row in rpgt.sweep(model_of(kind), grid, names).to_dict("records"):
            right = solved(model_of(kind), a=row.pop("a"), b=row.pop("b"))
            assert row == close({name: right[name] for name in names}, tolerance(kind, 1e-9))


def sensitivity_against_finite_differences(kind, folder):
    model, approximate = model_of(kind), KINDS[kind].is_approximate
    for names in requests(kind):
        table = rpgt.sensitivity(model, names).set_index(["parameter", "measure"])
        for parameter, value in seeded_values(kind).items():
            step = value * (0.01 if approximate else 1e-4)
            above, below = (solved(model, **{parameter: value + side * step}) for side in (1, -1))
            for name in names:
                elasticity = (above[name] - below[name]) / (2 * step) * value / solved(model)[name]
                row = table.loc[parameter, name]
                assert row.elasticity == pytest.approx(elasticity, abs=3e-3 if approximate else 1e-6), (parameter, name)
                assert row.derivative == close(row.elasticity * solved(model)[name] / value, 1e-5)


def formula_against_solve(kind, folder):
    model = model_of(kind)
    if not KINDS[kind].has_formulas:
        with pytest.raises(rpgt.RPGTError, match="no regeneration point"):
            rpgt.derive(model).formula("availability")
        return
    derivation = rpgt.derive(model)
    for name in ALL_MEASURES:
        parts, in_parts = derivation.compact(name)
        for symbol, part in reversed(parts):
            in_parts = in_parts.xreplace({symbol: part})
        forms = [derivation.formula(name), derivation.expand(derivation.formula(name, "probabilities")), in_parts]
        assert [number(form, model) for form in forms] == close([solved(model)[name]] * 3, 1e-8), name


def export_against_solve(kind, folder):
    model = model_of(kind)
    if not KINDS[kind].exports:
        with pytest.raises(rpgt.RPGTError, match="no regeneration point"):
            rpgt.export(model, folder / "plant.py")
        return
    assert_exports_agree(in_python, {kind: model}, folder)
    assert_saved_values_agree(model, not KINDS[kind].needs_integrals, folder)


def transient_against_the_simulator(kind, folder):
    model, times = model_of(kind), [0, 2, 7, 16]
    names = [name for name in ALL_MEASURES if name not in WITHOUT_CURVE]
    names = ["reliability", "unreliability", *names, *(f"{name}_total" for name in names)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the estimated relative error is up to")
        table = rpgt.transient(model, times, measures=names)
    curves = rpgt.simulate(model, seed=3, precision=0.005, times=times, measures=names)
    # The simulator gives a count, or an expression in counts, as its total only.
    columns = [name for name in names if name in curves]
    assert {"reliability", "availability", "output", "stopped", "failure_frequency_total", "profit_total"} < {*columns}
    for name in columns:
        bands = (curves[name + end].to_numpy() for end in ("", "_low", "_high"))
        assert_within(table[name].to_numpy(), *bands, name)


def transient_against_the_steady_state(kind, folder):
    """At late times, each measure and the slope of its total equal its steady-state value."""
    model = model_of(kind)
    names = [name for name in ALL_MEASURES if name not in WITHOUT_CURVE]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the estimated relative error is up to")
        warnings.filterwarnings("ignore", "some values of reliability at")  # which is nearly zero by then
        table = rpgt.transient(model, [150, 160], measures=names)
    for name in names:
        growth = (table[f"{name}_total"][1] - table[f"{name}_total"][0]) / 10
        assert growth == close(solved(model)[name], 1e-3), name
        if name in KINDS[kind].total_only:
            assert name not in table
        else:
            assert table[name][1] == close(solved(model)[name], 1e-3), name


def families_against_models_that_were_changed(kind, folder):
    """Each point of a grid gives what the model gives once it has that point's values."""
    model, values = model_of(kind), [0.17, 0.3]
    analyses = [partial(rpgt.transient, times=[0, 2], states=True)]
    if not KINDS[kind].is_approximate:  # its derivatives take too long
        analyses.append(partial(rpgt.sensitivity, measures=["mtsf", "profit"]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the estimated relative error is up to")
        for analysis in analyses:
            table = analysis(model, over={"a": values})
            for value in values:
                member = table[table["a"] == value].drop(columns="a").reset_index(drop=True)
                pd.testing.assert_frame_equal(member, analysis(model.replace(a=value)), rtol=1e-12, atol=0)


def formulas_in_time_against_transient(kind, folder):
    model = model_of(kind)
    if not KINDS[kind].is_markov_chain:
        with pytest.raises(rpgt.RPGTError, match="for a formula in time, every clock must be"):
            rpgt.derive(model).in_time("availability")
        return
    table = rpgt.transient(model, [0, 2, 7], measures="failure_frequency")
    for column in table.columns[1:]:
        formula = rpgt.derive(model).in_time(column)
        values = [float(formula.subs("t", time).evalf(30)) for time in table["t"]]
        assert values == pytest.approx(list(table[column]), rel=1e-9, abs=1e-10), column


def state_equations_against_solve(kind, folder):
    """The measures that a report derives from the state equations, with their abbreviations written out."""
    model = model_of(kind)
    method = KINDS[kind].state_equations
    if not method:
        with pytest.raises(rpgt.RPGTError, match="so the model has no"):
            rpgt.derive(model).state_equations()
        return
    (derivation,) = results_of(system_of(model), None, ALL_MEASURES, (method,)).by_state_equations
    for measure in derivation.measures:
        assert measure.value == close(solved(model)[measure.name], 1e-9)
        if measure.formulas and not derivation.general_clocks:
            formula = written_out(measure.parts, measure.formulas[0])
            assert number(formula, model) == close(measure.value, 1e-8), measure.name
    rpgt.report(model, folder / "report.md", method=method, measures=ALL_MEASURES)
    assert "Steady-state probabilities of the states" in (folder / "report.md").read_text("utf-8")


OPERATIONS = [
    solve_against_a_precise_simulation,
    simulate_each_group_against_solve,
    sweep_against_solve,
    sensitivity_against_finite_differences,
    formula_against_solve,
    state_equations_against_solve,
    formulas_in_time_against_transient,
    export_against_solve,
    transient_against_the_simulator,
    transient_against_the_steady_state,
    families_against_models_that_were_changed,
]


@pytest.mark.slow
@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.__name__)
@pytest.mark.parametrize("kind", KINDS)
def test_each_operation_on_each_kind_of_model(kind, operation, tmp_path):
    operation(kind, tmp_path)


def assert_exports_agree(run_exports, models, folder):
    """The exports are run at other values than those at which they were written."""
    results = run_exports([(model, OTHER_VALUES) for model in models.values()], folder)
    for (label, model), result in zip(models.items(), results):
        right = solved(model, **OTHER_VALUES)
        assert result == close({name: right[name] for name in (*MEASURES["default"], *model.measures)}, 1e-8), label


def assert_saved_values_agree(model, excel_can_compute, folder):
    if not excel_can_compute:
        with pytest.raises(rpgt.RPGTError, match="Excel cannot compute the integrals"):
            rpgt.export(model, folder / "plant.xlsx")
        return
    rpgt.export(model, folder / "plant.xlsx")
    saved, names = sheet_values(folder / "plant.xlsx"), (*MEASURES["default"], *model.measures)
    assert {name: saved[name] for name in names} == close({name: solved(model)[name] for name in names}, 1e-9)


@pytest.mark.slow
def test_each_kind_of_model_in_octave(tmp_path):
    assert_exports_agree(in_octave, {name: model_of(name) for name, kind in KINDS.items() if kind.exports}, tmp_path)


@pytest.mark.slow
def test_each_kind_of_model_in_a_spreadsheet(tmp_path):
    models = {name: model_of(name) for name, kind in KINDS.items() if kind.exports and not kind.needs_integrals}
    assert_exports_agree(in_a_spreadsheet, models, tmp_path)


def models_with(distribution):
    """A distribution in each of the places that lead to other formulas, and whether Excel can compute those."""
    in_excel = DISTRIBUTIONS[distribution]
    rival = "h: 'gamma(shape=2, mean=1, location=0.3)'"
    texts = {"beside a rate": (f"clocks: {{g: '{distribution}'}}\n{STANDBY}", in_excel)}
    if not distribution.startswith("bivariate"):  # it takes no location
        shifted = distribution.removesuffix(")") + ", location=b/3)"
        # A shifted distribution needs integrals beside a rate, unless it is a fixed time. In a race it always does.
        texts["shifted"] = (f"clocks: {{g: '{shifted}'}}\n{STANDBY}", distribution.startswith("deterministic"))
        texts["shifted, in a race"] = (f"clocks: {{g: '{shifted}', {rival}}}\n{RACE}", False)
    return {
        f"{distribution} {place}": (model_from(text, distribution), excel) for place, (text, excel) in texts.items()
    }


def model_in_steps(distribution):
    clocks = f"time: discrete\nclocks: {{f: geometric(p=a), g: '{distribution}', h: deterministic(value=2)}}\n"
    return model_from(clocks + SEMI_MARKOV, distribution)


def exportable_models(in_excel_only=False):
    models = {each: model_in_steps(each) for each in DISTRIBUTIONS_IN_STEPS if not each.startswith("discrete_weibull")}
    for distribution in DISTRIBUTIONS:
        for label, (model, in_excel) in models_with(distribution).items():
            if in_excel or not in_excel_only:
                models[label] = model
    return models


def test_the_table_has_every_family_of_distributions():
    families = {text.partition("(")[0] for text in (*DISTRIBUTIONS, *DISTRIBUTIONS_IN_STEPS)}
    assert families == set(FAMILIES) - {"general"}


@pytest.mark.slow
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution_in_python_and_as_saved_values(distribution, tmp_path):
    for label, (model, in_excel) in models_with(distribution).items():
        assert_exports_agree(in_python, {label: model}, tmp_path)
        assert_saved_values_agree(model, in_excel, tmp_path)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS_IN_STEPS)
def test_each_distribution_in_steps(distribution, tmp_path):
    model = model_in_steps(distribution)
    if not distribution.startswith("discrete_weibull"):
        assert_exports_agree(in_python, {distribution: model}, tmp_path)
        assert_saved_values_agree(model, True, tmp_path)
        return
    for suffix in (".py", ".m", ".xlsx"):
        with pytest.raises(rpgt.RPGTError, match="infinite sums"):
            rpgt.export(model, tmp_path / f"plant{suffix}")


@pytest.mark.slow
def test_each_distribution_in_octave(tmp_path):
    assert_exports_agree(in_octave, exportable_models(), tmp_path)


@pytest.mark.slow
def test_each_distribution_in_a_spreadsheet(tmp_path):
    assert_exports_agree(in_a_spreadsheet, exportable_models(in_excel_only=True), tmp_path)
