"""Verdicts on the five papers' claims, and the rules by which `check` reaches them."""

import json
import re
from collections import Counter
from functools import cache

import networkx as nx
import pytest
import sympy
from reference import PAPERS, ROOT, close, load

import rpgt
from rpgt.elimination.polynomials import tidy


@cache
def verdicts(name):
    return rpgt.check(load(name), ROOT / "graphs" / f"{name}.claims.yaml")


def flagged(name):
    return {(row.where, row.measure) for row in verdicts(name).itertuples() if row.verdict != "agrees"}


def test_the_tables_of_sunita_and_goel(run):
    claims = json.loads(run("reproduce", "sunita-goel", "--json").stdout)["claims"]
    matches = [re.fullmatch(r"Table (\d+)", claim["where"]) for claim in claims]
    tables = {int(match[1]) for match in matches if match}
    cells = [claim for claim in claims if re.fullmatch(r"Table ([6-9]|\d\d)", claim["where"])]
    assert tables == set(range(1, 28))
    assert Counter(cell["verdict"] for cell in cells) == {"agrees": 31, "follows-printed-formula": 9, "differs": 26}
    assert cells[0] | {"note": ""} == {
        "where": "Table 6", "measure": "mtsf", "at": {"alpha": 0.1}, "printed": 9.259, "computed": close(55 / 6),
        "verdict": "follows-printed-formula", "note": "",
    }  # fmt: skip
    others = [claim for claim in claims if claim not in cells and claim["verdict"] != "agrees"]
    assert [claim["where"] for claim in others] == [
        "Table 2",
        "Table 2",
        "T0",
        "T0, last line",
        "A0, last line",
        "B0, last line",
    ]
    assert others[0]["note"] == "it leaves out (0,1,2,0)"


@pytest.mark.parametrize("name", PAPERS)
def test_every_mistake_has_a_cause(name):
    table = verdicts(name)
    mistakes = table[table.verdict != "agrees"]
    assert len(mistakes) > 0
    assert mistakes.note.all()


def test_which_claims_are_flagged():
    assert flagged("singh") == {("D2 (90)", "availability")}
    assert {where for where, _ in flagged("pathak-manker")} == {
        "L0",
        "L6",
        "MTSF (7.17)",
        "A0 (8.27)",
        "B1",
        "B2",
        "B3",
    }
    assert {measure for _, measure in flagged("kumar-chanchal")} == {"p[5,2]", "mu[5]"}


def test_the_break_even_points_of_gupta_and_bhardwaj():
    table = verdicts("gupta-bhardwaj").query("where == 'Break-even points'")
    right = [0.05, 0.07, 0.09, 0.04583, 0.06417, 0.0825]
    assert list(table.computed) == pytest.approx(right, abs=5e-6)
    assert list(table.verdict) == ["follows-printed-formula"] * 3 + ["agrees"] * 3
    points = [rpgt.break_even(load("gupta-bhardwaj", **at), "profit", over={"a": (0.001, 0.5)}) for at in table["at"]]
    assert points == list(table.computed)


def test_singhs_formulas_symbolically():
    d = rpgt.derive(load("singh"))
    p = d.in_transforms.p
    mu = d.in_transforms.mu
    q = 1 - sympy.Symbol("p")
    m1, m2, m3 = mu[10], mu[11], mu[12]  # nothing fails in these states, so a sojourn is the clock's mean
    N1 = mu[0] + mu[1] + p[1, 2] * (mu[2] + p[2, 3] * mu[3])
    D1 = 1 - p[1, 2] * (p[2, 0] + p[2, 3] * p[3, 0])
    N4 = p[7, 8] * (p[8, 0] + p[8, 9]) * p[9, 0]
    N2 = N1 * N4 + (mu[7] * (p[8, 0] + p[8, 9]) * p[9, 0] + p[7, 8] * (mu[8] * p[9, 0] + p[8, 9] * mu[9])) * D1
    first = mu[0] + m1 + p[1, 2] * (m2 + m3 * (p[2, 3] + p[2, 6, 5])) + p[1, 5, 4] * (m2 + p[5, 6] * m3)
    second = (
        (p[8, 0] + p[8, 9]) * p[9, 0] * (mu[7] + p[7, 4] * (m1 + m2 + p[5, 6] * m3))
        + p[7, 8] * p[9, 0] * (mu[8] + p[8, 10] * (m1 + m2 + q * m3))
        + p[7, 8] * p[8, 9] * (mu[9] + p[9, 13] * (m1 + m2 + p[14, 15] * m3))
    )
    D2 = N4 * first + D1 * second
    for name, paper in (("mtsf", N1 / D1), ("availability", N2 / D2), ("visits", N4 / D2)):
        assert tidy(d.formula(name, "transforms") - paper) == 0, name
    as_misprinted = D2 + N4 * p[1, 2] * m3 * (1 - p[2, 3])
    assert tidy(d.formula("availability", "transforms") - N2 / as_misprinted) != 0


def test_pathak_and_mankers_factors_symbolically():
    general = dict.fromkeys(["g1", "g2", "g3", "g4"], "general")
    d = rpgt.derive(load("pathak-manker", **general), base=0)
    p = d.p
    L0 = 1 - p[1, 4] * p[4, 1] - p[1, 5] * p[5, 1]
    via2, via3 = p[0, 2] * p[2, 4], p[0, 3] * p[3, 5]
    L = [
        L0,
        p[0, 1] + via2 * p[4, 1] + via3 * p[5, 1],
        p[0, 2] * L0,
        p[0, 3] * L0,
        via2 * (1 - p[1, 5] * p[5, 1]) + via3 * p[1, 4] * p[5, 1] + p[0, 1] * p[1, 4],
        via3 * (1 - p[1, 4] * p[4, 1]) + via2 * p[1, 5] * p[4, 1] + p[0, 1] * p[1, 5],
        p[0, 1] * (L0 - p[1, 0])
        + via2 * (1 - p[4, 1] + p[1, 5] * p[4, 1] - p[1, 5] * p[5, 1])
        + via3 * (1 - p[5, 1] + p[1, 4] * p[5, 1] - p[1, 4] * p[4, 1]),
        p[0, 7] * L0,
    ]
    assert [tidy(d.V[j] * L0 - L[j]) for j in range(8)] == [0] * 8
    assert tidy(d.V[1] * (1 - p[1, 4] ** 2 - p[1, 5] * p[5, 1]) - L[1]) != 0


def verdict(model, **claim):
    return rpgt.check(model, {"claims": [claim]}).verdict[0]


def test_a_number_agrees_within_one_unit_of_its_last_digit():
    model = load("sunita-goel")
    printed = ["9.166", "9.167", "9.2", "9", "0.9167e1", "9.168", "9.1600", "inf"]
    assert [verdict(model, measure="mtsf", printed=text) for text in printed] == ["agrees"] * 5 + ["differs"] * 3
    assert verdict(load("two-endings"), measure="mtsf", printed="inf") == "agrees"


def test_a_formula_is_judged_at_more_than_the_models_values():
    stiff = load("stiff-standby")
    right = "(3*lambda^2 + 2*lambda*mu + mu^2)/lambda^3"
    assert verdict(stiff, measure="mtsf", formula=right) == "agrees"
    assert verdict(stiff, measure="mtsf", formula=right.replace("3*", "2*")) == "differs"  # 1e-18 of the value
    assert verdict(stiff.replace(mu=None), measure="mtsf", formula=right) == "agrees"
    assert verdict(stiff, measure="mtsf", formula="1/(p[0,1] - 1)") == "differs"
    general = load("long-repair", g="general")
    assert verdict(general, measure="period[1]", formula="mean[g]") == "agrees"
    assert verdict(general, measure="p[1,0]", formula="1/(1 + lambda*mean[g])") == "differs"


def test_all_the_faults_of_a_claims_file_at_once(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(
        "let: {N: 'mu[9]'}\nclaims:\n  - {measure: mtsff, printed: 1}\n"
        "  - {measure: mtsf, over: {m: [1, 2]}, printed: [1]}\n"
        "  - {measure: mtsf, printed: 1, from_formula: T9}\n  - {measure: mtsf, formula: '__import__(1)'}\n",
        "utf-8",
    )
    with pytest.raises(rpgt.RPGTError) as caught:
        rpgt.check(load("sunita-goel"), path)
    for part in (
        ":1: let N: unknown state '9'",
        ":3: claim 1: .*did you mean 'mtsf'",
        ":4: .*2 point",
        ":5: .*unknown formula",
        ":6: .*cannot read",
    ):
        assert re.search(part, str(caught.value)), part


def verdict_on(model, measure, formula):
    return rpgt.check(model, {"claims": [{"measure": measure, "formula": formula}]}).iloc[0]


def test_parameters_that_sum_to_one_are_varied_together():
    assert verdict_on(load("tied-branches"), "availability", "1/(1 + a*(1 + q/b + p/c))").verdict == "differs"
    right = verdict_on(load("tied-branches"), "availability", "1/(1 + a*(1 + p/b + q/c))")
    assert (right.verdict, right.note) == ("agrees", "")


def test_a_parameter_that_cannot_be_varied_is_named():
    assert (
        "value of p, which could not be varied" in verdict_on(load("tied-branches", q="0*a + 0.5"), "mtsf", "1/a").note
    )


def test_a_probability_too_small_for_floats_is_not_judged():
    model = load("long-repair", tau=2, **{"lambda": 1000})
    with pytest.raises(rpgt.RPGTError, match="below 1e-300"):
        rpgt.check(model, {"claims": [{"measure": "log(p[1,0])", "printed": "-4000"}]})


def test_a_deep_claim_about_paths_stays_within_the_budget():
    graph = nx.complete_graph(8, nx.DiGraph)
    nx.set_edge_attributes(graph, 1, "rate")
    with pytest.raises(rpgt.RPGTError, match="too many paths and circuits"):
        rpgt.check(rpgt.Model(graph), {"claims": [{"paths": [0, 1], "depth": 900, "printed": "(0,1)"}]})
