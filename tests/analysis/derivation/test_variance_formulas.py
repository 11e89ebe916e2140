"""The variance of the time to system failure as a formula: alone, in reports, in exports and in claims."""

import json
import math
import warnings

import mpmath
import networkx as nx
import oracles
import pytest
import sympy
from failure_times import (
    THREE_PHASES,
    interrupted,
    lifetime,
    model,
    parallel_lives,
    pareto,
    phase_type_variance,
    semi_markov_steps,
    standby,
    standby_variance,
    with_pauses,
    with_pauses_in_two_stages,
)
from hypothesis import given
from programs import in_python, pdflatex
from reference import close, number

import rpgt
from rpgt.analysis.derivation.formulas import variance
from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.elimination.polynomials import too_large

WITH_SD = "measures: {sd: sqrt(vtsf)}"


def assert_every_form_gives(expected, of):
    derivation = rpgt.derive(of)
    parts, in_parts = derivation.compact("vtsf")
    for symbol, part in reversed(parts):
        in_parts = in_parts.xreplace({symbol: part})
    forms = [derivation.formula("vtsf"), derivation.expand(derivation.formula("vtsf", "probabilities")), in_parts]
    assert [number(form, of) for form in forms] == close([expected] * 3)


def test_the_published_phase_type_example():
    x, y, z = sympy.symbols("x y z")
    by_hand = sympy.Rational(99, 100) / x**2 + 1 / y**2 + 1 / z**2
    assert sympy.simplify(rpgt.derive(model(THREE_PHASES)).formula("vtsf") - by_hand) == 0
    assert_every_form_gives(5.44, model(THREE_PHASES))


@pytest.mark.slow
@given(oracles.diagrams())
def test_rates(graph):
    assert_every_form_gives(phase_type_variance(graph), rpgt.Model(graph))


@pytest.mark.slow
@given(oracles.diagrams_with_a_clock())
def test_an_erlang_clock_that_runs_through_states_and_circuits(graph):
    expected = phase_type_variance(oracles.written_out(graph, stages=2, rate=3))
    assert_every_form_gives(expected, rpgt.Model(graph, clocks={"g": "erlang(stages=2, rate=3)"}))


def test_general_distributions():
    mean, second = sympy.symbols(["mean[g]", "moment2[g]"])

    def in_transforms(of):
        return sympy.expand(rpgt.derive(of).formula("vtsf", "transforms"))

    assert in_transforms(lifetime("general")) == second - mean**2
    assert in_transforms(semi_markov_steps("general")) == 12 + second - mean**2
    assert in_transforms(interrupted("general")) == sympy.expand(9 * (second - mean**2) / 4 + mean / 4)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        ("uniform(low=1, high=4, location=2)", 0.75),
        ("gamma(shape=3, rate=2, location=1)", 0.75),
        ("weibull(shape=2, scale=2, location=1)", 4 - math.pi),
        ("weibull(shape=2, coefficient=0.25)", 4 - math.pi),
        ("rayleigh(sigma=1)", 2 - math.pi / 2),
        ("lognormal(mu=0, sigma=1)", math.e * (math.e - 1)),
        ("inverse_gaussian(mean=2, shape=5)", 8 / 5),
        ("lindley(theta=1)", 7 / 4),
        ("custom(survival=(1 + t)^(-5))", 5 / 48),
    ],
)
def test_the_second_moment_of_each_family(distribution, expected):
    assert_every_form_gives(expected, lifetime(distribution))


def test_clocks_in_steps():
    assert_every_form_gives(32, semi_markov_steps("geometric(p=0.2)"))
    assert_every_form_gives(12, semi_markov_steps("deterministic(value=3)"))
    assert_every_form_gives(14, semi_markov_steps("discrete_weibull(q=0.5, shape=1)"))


@pytest.mark.slow
def test_pauses():
    expected = phase_type_variance(with_pauses_in_two_stages(1.5))
    assert_every_form_gives(expected, with_pauses("erlang(stages=2, rate=1.5)"))
    # The same distribution, in a form that is not solved by stages.
    assert_every_form_gives(expected, with_pauses("gamma(shape=2, rate=1.5, location=0)"))


@pytest.mark.slow
def test_clocks_that_stop_one_by_one():
    # The later of two Rayleigh times has R(t) = 2 exp(-t²) - exp(-2t²).
    expected = 1.5 - math.pi * (1 - 8**-0.5) ** 2
    assert_every_form_gives(expected, parallel_lives("weibull(shape=2, scale=1)", "weibull(shape=2, scale=1)"))


@pytest.mark.slow
def test_rates_that_are_equal_only_in_value():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(
        [(0, {"status": "up"}), (1, {"status": "up"}), (2, {"status": "up"}), (3, {"status": "failed"})]
    )
    graph.add_edges_from([(0, 1, {"rate": 1}), (1, 2, {"rate": 2}), (2, 3, {"rate": 2}), (3, 0, {"rate": 1})])
    graph.add_edges_from([(1, 0, {"clock": "g"}), (2, 1, {"clock": "g"})])
    expected = phase_type_variance(oracles.written_out(graph, stages=2, rate=3))
    graph[1][2][0]["rate"], graph[2][3][0]["rate"] = "a", "b"
    equal = rpgt.Model(graph, parameters={"a": 2, "b": 2, "k": 2}, clocks={"g": "gamma(shape=k, rate=3)"})
    assert rpgt.derive(equal).formula("vtsf").has(sympy.Piecewise)
    assert_every_form_gives(expected, equal)


def test_a_formula_that_cannot_be_multiplied_out_is_left_nested(monkeypatch):
    def refuse(*_):
        raise too_large()

    monkeypatch.setattr(variance, "_as_one_fraction", refuse)
    assert_every_form_gives(standby_variance(lambda s: mpmath.exp(-2 * s), 0.3), standby("deterministic(value=2)"))


def test_zero_and_infinity():
    for terms in ("parameters", "transforms", "probabilities"):
        for of, expected in [
            (model(THREE_PHASES).replace(z=0), sympy.oo),
            (lifetime("general", more="initial: dead"), 0),
        ]:
            with warnings.catch_warnings(action="ignore", category=rpgt.RPGTWarning):  # a zero rate is left out
                assert rpgt.derive(of).formula("vtsf", terms) == expected
                assert rpgt.derive(of).compact("vtsf", terms) == ([], expected)
    assert rpgt.derive(lifetime("deterministic(value=3)")).formula("vtsf") == 0


def test_transforms_relations_and_json(run, tmp_path):
    derivation = rpgt.derive(model(THREE_PHASES))
    assert derivation.relations("vtsf") == derivation.relations("mtsf")
    with pytest.raises(rpgt.RPGTError, match="vtsf has no transform; ask for reliability"):
        derivation.transform("vtsf")

    (tmp_path / "phases.yaml").write_text(THREE_PHASES + WITH_SD, encoding="utf-8")
    whole = json.loads(run("derive", "phases.yaml", "--json", "--method", "both").output)
    assert sympy.sympify(whole["formulas"]["sd"]).subs({"x": 1.5, "y": 1, "z": 0.5}) == close(5.44**0.5)
    assert whole["relations"]["vtsf"] == whole["relations"]["mtsf"]


@pytest.mark.slow
def test_an_export_keeps_its_digits_or_refuses(tmp_path):
    rare = standby("gamma(shape=2.5, rate=2)", more=WITH_SD)
    (exported,) = in_python([(rare, {"a": 1e-9})], tmp_path)
    assert exported["sd"] ** 2 == close(standby_variance(lambda s: (2 / (2 + s)) ** 2.5, 1e-9))

    narrow = lifetime("uniform(low=1, high=1 + w)", more="parameters: {w: 1}\n" + WITH_SD)
    assert in_python([(narrow, {"w": 3})], tmp_path)[0]["sd"] ** 2 == close(0.75)
    for of, values in [(narrow, {"w": 1e-6}), (lifetime(pareto(1.5)[0], more=WITH_SD), {})]:
        with pytest.raises(ArithmeticError, match="digits may be lost"):
            in_python([(of, values)], tmp_path)


@pytest.mark.slow
def test_a_claim_in_the_second_moment(tmp_path):
    claims = """
claims:
  - {where: right, measure: vtsf, formula: "2.25*(moment2[g] - mean[g]^2) + mean[g]/4"}
  - {where: forgets the pauses, measure: vtsf, formula: "moment2[g] - mean[g]^2"}
"""
    (tmp_path / "claims.yaml").write_text(claims, encoding="utf-8")
    assert list(rpgt.check(interrupted("general"), tmp_path / "claims.yaml")["verdict"]) == ["agrees", "differs"]


REPORTED = {
    "rates from a random start": (model(THREE_PHASES), r"5.44\ \mathrm{hours}^{2}"),
    "a clock": (standby("deterministic(value=2)"), f"{standby_variance(lambda s: mpmath.exp(-2 * s), 0.3):.10g}"),
    "pauses": (interrupted("uniform(low=1, high=4)"), "= 2.3125"),
    "steps": (semi_markov_steps("geometric(p=0.2)"), "= 32"),
    "a heavy tail": (lifetime(pareto(1.5)[0]), "the second moment is infinite"),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rpgt", "recursive", "both"])
@pytest.mark.parametrize("kind", REPORTED)
def test_the_subsection_of_a_report(kind, method, tmp_path):
    of, value = REPORTED[kind]
    rpgt.report(of, tmp_path / "report.md", measures="vtsf", method=method)
    before, subsection = (tmp_path / "report.md").read_text("utf-8").split("# Variance of the time to system failure")
    assert "mean time to system failure from a regeneration in state" in before  # the table of notation
    assert "# Mean time to system failure" in before
    assert r"\mathrm{VTSF} = " in subsection
    assert value in subsection


@pytest.mark.slow
def test_a_report_shows_only_the_digits_that_are_known(tmp_path):
    with pytest.warns(rpgt.RPGTWarning, match="has lost digits"):
        rpgt.report(lifetime("uniform(low=1, high=1.0001)"), tmp_path / "report.md", measures="vtsf")
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "8.33" in report
    assert "8.3333" not in report


@pytest.mark.slow
def test_a_template_in_latex(tmp_path):
    body = "The variance is {{rpgt: value vtsf}}.\n\n{{rpgt: formula vtsf}}\n\n{{rpgt: section vtsf}}\n"
    (tmp_path / "paper.tex").write_text(f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n")
    paused = interrupted("uniform(low=1, high=4)")
    rpgt.report(paused, tmp_path / "final.tex", template=tmp_path / "paper.tex")
    final = (tmp_path / "final.tex").read_text("utf-8")
    assert "The variance is 2.3125." in final.replace(r"\(", "").replace(r"\)", "")
    assert "m_{g}^{(2)}" in final
    pdflatex(tmp_path / "final.tex")


def test_a_formula_is_printed_without_evaluating_its_integrals(monkeypatch):
    evaluated = []
    monkeypatch.setattr(sympy.Integral, "__complex__", lambda integral: evaluated.append(integral) or 1j, raising=False)
    a, t = sympy.symbols("a t")
    integral = sympy.Integral(sympy.exp(-(t**3)), (t, 0, 1))
    assert formula_text(2 * a * integral - 1) == "2*a*Integral(exp(-t^3), (t, 0, 1)) - 1"
    assert evaluated == []
