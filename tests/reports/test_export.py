"""Exported formulas against `solve`, at other values than those they were written at."""

import runpy

import networkx as nx
import pytest
from programs import in_a_spreadsheet, in_octave, in_python, sheet_values
from reference import ROOT, close, load
from scipy import stats

import rpgt

# Each case is a model, and the parameter values at which its export is run.
CASES_FOR_EXCEL = [
    ("sunita-goel", {"alpha": 1e-9, "m": 3}),
    ("stiff-standby", {"lambda": 1e-12, "mu": 7}),
    ("gupta-bhardwaj", {"a": 0.3}),
    ("pathak-manker", {"n": 3, "alpha": 1e-8, "beta": 2e-9, "gamma": 1e-10}),
    ("long-repair", {"lambda": 1e-9}),
    ("kumar-chanchal", {"r1": 0.1}),
    ("two-endings", {}),
    ("awkward-names", {}),
]
CASES = [*CASES_FOR_EXCEL, ("singh", {"alpha": 1e-7, "beta": 1e-10, "p": 0.5}), ("age-replacement", {"tau": 3})]


def exported_function(model, folder):
    rpgt.export(model, folder / "plant.py")
    return runpy.run_path(str(folder / "plant.py"))["measures"]


@pytest.mark.parametrize(("name", "changes"), CASES)
def test_python(tmp_path, name, changes):
    model = load(name)
    measures = exported_function(model, tmp_path)
    assert measures() == close(dict(rpgt.solve(model)), 1e-9)
    assert measures(**changes) == close(dict(rpgt.solve(model.replace(changes))), 1e-8)


@pytest.mark.slow
def test_a_result_that_may_be_wrong_is_an_error(tmp_path):
    measures = exported_function(load("weather"), tmp_path)
    with pytest.raises(TypeError, match="unknown parameter"):
        measures(nothing=1)
    with pytest.raises(rpgt.RPGTError, match="f1 = weibull"):
        rpgt.export(load("singh"), tmp_path / "plant.xlsx")
    with pytest.raises(rpgt.RPGTError, match="clock g: a general distribution"):
        rpgt.export(load("long-repair", g="general"), tmp_path / "plant.py")
    units = {"pump": {"count": 3, "failure": "a", "repair": "g"}}
    model = rpgt.from_units(units, parameters={"a": 0.1}, clocks={"g": "deterministic(value=1)"})
    measures = exported_function(model, tmp_path)
    with pytest.raises(ArithmeticError, match="digits may be lost"):
        measures(a=1e-9)


def test_names_in_a_model_are_never_run_as_code(tmp_path):
    model = rpgt.load(ROOT / "tests" / "awkward.yaml")
    assert exported_function(model, tmp_path)() == close(dict(rpgt.solve(model)), 1e-9)


@pytest.mark.slow
def test_octave(tmp_path):
    results = in_octave([(load(name), changes) for name, changes in CASES], tmp_path)
    for result, (name, changes) in zip(results, CASES):
        assert result == close(dict(rpgt.solve(load(name, **changes))), 1e-8), name


@pytest.mark.slow
def test_excel(tmp_path):
    for name, _ in CASES_FOR_EXCEL:
        path = tmp_path / f"{name}.xlsx"
        rpgt.export(load(name), path)
        assert sheet_values(path)["availability"] == close(rpgt.solve(load(name))["availability"])
    results = in_a_spreadsheet([(load(name), changes) for name, changes in CASES_FOR_EXCEL], tmp_path)
    for result, (name, changes) in zip(results, CASES):
        assert result == close(dict(rpgt.solve(load(name, **changes))), 1e-8), name


@pytest.mark.parametrize("run_exports", [in_python, in_octave, in_a_spreadsheet])
def test_a_lindley_repair_time(tmp_path, run_exports):
    (result,) = run_exports([(load("lindley-repair"), {})], tmp_path)
    assert [result["availability"], result["mtsf"]] == close([0.9926584634, 126.3636364], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("run_exports", [in_python, in_octave])
def test_shifted_distributions(tmp_path, run_exports):
    lognormal = load("two-shifts", g="lognormal(mu=0, sigma=0.5, location=0.5)")
    steep = load("two-shifts", g="weibull(shape=0.2, scale=1, location=0.5)")
    results = run_exports([(load("two-shifts"), {}), (lognormal, {}), (steep, {})], tmp_path)
    assert results[0]["mtsf"] == close(110.5363578, 1e-9)
    for result, repair in zip(results[1:], (stats.lognorm(0.5, 0.5), stats.weibull_min(0.2, 0.5))):
        rival = stats.weibull_min(2, 1.5, 2)
        failure = rival.expect(repair.sf, epsabs=1e-13, epsrel=1e-12)
        assert result["visits"] * failure == close(result["unavailability"], 1e-8)  # each failure lasts 1 on average


def test_a_peak_that_the_quadrature_misses_is_an_error(tmp_path):
    model = load("long-repair", g="lognormal(mu=0.01, sigma=tau)", tau=0.5)
    with pytest.raises(ArithmeticError, match="digits may be lost"):
        in_python([(model, {"tau": 1e-6})], tmp_path)
    assert "digits may be lost" in in_octave([(model, {"tau": 1e-6})], tmp_path)[0]


@pytest.mark.slow
@pytest.mark.parametrize("run_exports", [in_python, in_octave])
def test_parameters_named_like_the_words_of_the_code(tmp_path, run_exports):
    names = ["inf", "Inf", "nan", "pi", "gamma", "erfc", "quadrature", "choice", "loss", "given", "result", "numpy"]
    names += ["double", "abs", "max", "numbers", "unknown", "endif", "unwind_protect", "x_", "x"]
    graph = nx.MultiDiGraph([(0, 1, {"rate": " + ".join(f"{k}*{name}" for k, name in enumerate(names, 1))})])
    graph.add_edges_from([(1, 0, {"clock": "g"}), (1, 2, {"clock": "h"}), (2, 0, {"rate": 1})])
    graph.nodes[2]["status"] = "failed"
    clocks = {"g": "lognormal(mu=0, sigma=1, location=x)", "h": "weibull(shape=1.5, mean=3)"}
    model = rpgt.Model(graph, dict.fromkeys(names, 0.01), clocks)
    changes = {"inf": 0.5, "x": 0.2}
    assert run_exports([(model, changes)], tmp_path)[0] == close(dict(rpgt.solve(model.replace(changes))), 1e-8)


@pytest.mark.parametrize(
    ("name", "advice"),
    [("my plant", "my_plant"), ("2-pumps", "x2_pumps"), ("end", "end_"), ("exp", "my_exp"), ("a" * 64, "a" * 50)],
)
def test_a_file_name_that_matlab_cannot_call(tmp_path, name, advice):
    with pytest.raises(rpgt.RPGTError, match=rf"name it {advice}\.m$"):
        rpgt.export(load("sunita-goel"), tmp_path / f"{name}.m")
    assert not list(tmp_path.iterdir())
    rpgt.export(load("sunita-goel"), tmp_path / f"{advice}.m")


@pytest.mark.slow
def test_the_saved_values_of_a_sheet_obey_its_guard(tmp_path):
    units = {"pump": {"count": 3, "failure": "a", "repair": "g"}}
    model = rpgt.from_units(units, parameters={"a": 1e-9}, clocks={"g": "deterministic(value=1)"})
    rpgt.export(model, tmp_path / "plant.xlsx")
    saved = {name: sheet_values(tmp_path / "plant.xlsx")[name] for name in rpgt.solve(model)}
    assert set(saved.values()) == {"#N/A"}
    assert in_a_spreadsheet([(model, {})], tmp_path) == [saved]
