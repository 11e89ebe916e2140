"""The derivation in a report, read as a referee would: every printed equation is recomputed from those before it."""

import math
import re

import networkx as nx
import pytest
import sympy
import workloads
from hypothesis import given, settings
from oracles import dense_solve, diagrams, diagrams_with_a_clock, written_out
from reference import EXPECTED, PAPERS, close, from_text, load

import rpgt
from rpgt.documents.document import Equation, Heading, Math, Paragraph, Table, plain, runs
from rpgt.model.model import system_of
from rpgt.reports.report_document import describe_report
from rpgt.reports.report_results import ReportRequest, compute_report

INDEXED = r"[A-Za-z_′]+\[[^\]]*\]"
TRANSFORM = r"(\w+)\*(′*)\("


def blocks_of(model, **options):
    request = ReportRequest(with_pictures=False, only_studies=(), **options)
    return describe_report(compute_report(system_of(model), request))


def lines_of(block):
    if isinstance(block, Table):
        return [block.caption, *block.header, *(cell for row in block.rows for cell in row)]
    return [] if isinstance(block, Equation) else [getattr(block, "text", None) or block.caption]


def text_of(blocks):
    return "\n".join(
        block.text if isinstance(block, Equation) else "\n".join(map(plain, lines_of(block))) for block in blocks
    ).replace("\xa0", " ")


def tex_of(blocks):
    pieces = [line for block in blocks if isinstance(block, Equation) for line in block.lines]
    pieces += [run.tex for block in blocks for line in lines_of(block) for run in runs(line) if isinstance(run, Math)]
    return "\n".join(pieces)


def table(blocks, caption):
    (found,) = [block for block in blocks if isinstance(block, Table) and plain(block.caption).startswith(caption)]
    return [[plain(cell).replace("\xa0", " ") for cell in row] for row in found.rows]


class Referee:
    """Reads the equations of a report in order. A symbol that is used before its definition raises a KeyError.

    `transforms` has the Laplace transform of each clock, as a function.
    """

    def __init__(self, model, blocks, transforms=None):
        self.values = {name: float(value) for name, value in system_of(model).values.named.items()}
        self.transforms = transforms or {}
        for clock, transform in self.transforms.items():
            s = sympy.Symbol("s")
            self.values[f"mean[{clock}]"] = float(-transform(s).diff(s).subs(s, 0))
        # The tables of probabilities and mean times come first, even if they are printed in the appendix.
        for block in blocks:
            if isinstance(block, Table):
                for cell in (plain(cell) for row in block.rows for cell in row):
                    if re.match(r"(p|P|mu|period)\[[^\]]*\] = ", cell):
                        self.read(cell)
        for block in blocks:
            if isinstance(block, Heading) and plain(block.text).startswith(("Transform", "Numerical")):
                break
            if isinstance(block, Equation) and "sum(" not in block.text:
                for equation in re.split(r"\n(?! )|,  ", block.text):
                    self.read(equation)

    def read(self, equation):
        left, *sides = re.split(r"\s+= ", equation)
        if re.match(r"[qR]\[", left) or any(re.search(r"\bt\b|\bx\b", side) for side in sides) or "given" in left:
            return
        first, *others = (self.evaluate(side) for side in sides)
        assert others == pytest.approx([first] * len(others), rel=1e-5), equation
        if re.fullmatch(rf"{INDEXED}|\w+", left):
            assert self.values.setdefault(left, first) == pytest.approx(first), f"{left} has two meanings"
        else:
            assert self.evaluate(left) == pytest.approx(first), equation

    def evaluate(self, side):
        def transform(clock, primes, argument):
            s = sympy.Symbol("s")
            return float(self.transforms[clock](s).diff(s, len(primes)).subs(s, argument))

        def translated(match):
            if match["clock"] in self.transforms:
                return f"transform({match['clock']!r}, {match['primes']!r}, "
            if match["clock"]:
                return f"{self.values[match['clock']]!r}*("
            return match[0] if match[0] in ("sqrt", "exp", "oo") else f"({self.values[match[0]]!r})"

        pattern = rf"{INDEXED}|(?P<clock>\b[A-Za-z]\w*)\*(?P<primes>′*)\(|\b[A-Za-z]\w*"
        source = re.sub(pattern, translated, side).replace("^", "**")
        return complex(eval(source, {"transform": transform, "sqrt": math.sqrt, "exp": math.exp, "oo": math.inf})).real


def erlang(stages, mean):
    return lambda s: (1 + s * sympy.Rational(str(mean)) / stages) ** -stages


@pytest.mark.slow
@given(diagrams())
def test_the_equations_lead_to_the_measures_of_a_dense_solve(graph):
    model = rpgt.Model(graph)
    values = Referee(model, blocks_of(model)).values
    expected, _ = dense_solve(graph)
    reported = [name for name in expected if name in values]
    assert reported[:3] == ["mtsf", "availability", "unavailability"]
    assert [values[name] for name in reported] == pytest.approx([float(expected[name]) for name in reported])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rpgt.RPGTWarning")  # a random diagram may have a state that is never reached
@settings(max_examples=12)
@given(diagrams_with_a_clock(4))
def test_the_equations_hold_with_a_clock_that_runs_on(graph):
    model = rpgt.Model(graph, clocks={"g": "erlang(stages=2, mean=1)"})
    blocks = blocks_of(model, measures=["mtsf", "availability"])
    if "without a formula" not in text_of(blocks) and "sqrt(" not in text_of(blocks):  # eigenvalues can be complex
        expected, _ = dense_solve(written_out(graph, 2, 2))
        values = Referee(model, blocks, {"g": erlang(2, 1)}).values
        assert [values["mtsf"], values["availability"]] == pytest.approx([expected["mtsf"], expected["availability"]])


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PAPERS, "mill", "plant", "two-endings", "mixed-start", "deep-circuits"])
def test_every_v_factor_is_there_and_every_equation_holds(name):
    model = rpgt.Model(*workloads.plant(3, 2)) if name == "plant" else load(name)
    stages = 1 if name == "kumar-chanchal" else 2  # with 2, its V factors take a minute to multiply out
    model = model.replace(dict.fromkeys(model.clocks, f"erlang(stages={stages}, mean=1.5)"))
    blocks = blocks_of(model)
    values = Referee(model, blocks, dict.fromkeys(model.clocks, erlang(stages, 1.5))).values
    assert {measure: values[measure] for measure in rpgt.solve(model)} == close(dict(rpgt.solve(model)), 1e-8)

    for base in rpgt.derive(model).base_states:
        for state, formula in rpgt.derive(model, base).V.items():
            at_values = formula.xreplace({symbol: values[symbol.name] for symbol in formula.free_symbols})
            assert values[f"V[{state}]"] == pytest.approx(float(at_values))
    assert not re.search(r"and [0-9,]+ more|left out", text_of(blocks))


def test_sunita_and_goels_tables():
    blocks = blocks_of(load("sunita-goel"))
    assert table(blocks, "Circuits of the system") == [
        ["C1", "(0,1,0)"],
        ["C2", "(0,3,0)"],
        ["C3", "(0,1,2,0)"],
        ["C4", "(1,4,1)"],
    ]
    # Their Table 2, with the secondary circuit C3 that it leaves out at states 3 and 4.
    assert [row[:3] for row in table(blocks, "Circuits at each state")] == [
        ["0", "C1–C3", "C4"],
        ["1", "C1, C3, C4", "C2"],
        ["2", "C3", "C1, C2, C4"],
        ["3", "C2", "C1, C3"],
        ["4", "C4", "C1, C3"],
    ]
    # A row of their Table 1, and their Table 3.
    assert table(blocks, "Simple paths between")[4] == [
        "4",
        "(4,1,0) (4,1,2,0)",
        "(4,1)",
        "(4,1,2)",
        "(4,1,0,3) (4,1,2,0,3)",
        "C4",
    ]
    assert table(blocks, "Simple paths from the base state") == [
        ["0", "C1", "C4 at 1"],
        ["0", "C2", "–"],
        ["0", "C3", "C4 at 1"],
        ["1", "(0,1)", "C4 at 1"],
        ["2", "(0,1,2)", "C4 at 1"],
        ["3", "(0,3)", "–"],
        ["4", "(0,1,4)", "C4 at 1"],
    ]
    (reference,) = [row for row in EXPECTED if "sunita-goel" in row["model"] and not row["set"] and "measures" in row]
    assert Referee(load("sunita-goel"), blocks).values["mtsf"] == close(reference["measures"]["mtsf"]) == 55 / 6


@pytest.mark.slow
def test_beyond_300_paths_the_report_says_what_it_leaves_out_and_still_has_every_factor():
    graph, values = workloads.plant(4, 0)
    model = rpgt.Model(graph, values)
    base = rpgt.derive(model).base_state
    simple = nx.relabel_nodes(nx.DiGraph(graph), str)
    count = sum(len(list(nx.all_simple_paths(simple, base, state))) for state in simple if state != base)
    blocks = blocks_of(model, measures=["mtsf", "availability"])
    assert f"There are {count:,} simple paths from the base state {base}" in text_of(blocks)
    read = Referee(model, blocks).values
    assert all(f"V[{state}]" in read for state in simple)
    assert read["availability"] == close(rpgt.solve(model)["availability"], 1e-8)


@pytest.mark.slow
def test_a_long_diagram_with_few_paths_is_whole_and_its_long_tables_are_in_the_appendix():
    graph = nx.cycle_graph(70, nx.DiGraph)
    nx.set_edge_attributes(graph, 2, "rate")
    graph.add_edge(5, 3, rate=1)
    graph.nodes[69]["status"] = "failed"
    model = rpgt.Model(graph)
    blocks = blocks_of(model)
    assert Referee(model, blocks).values["mtsf"] == pytest.approx(
        float(dense_solve(nx.MultiDiGraph(_with_defaults(graph)))[0]["mtsf"])
    )
    appendix = next(index for index, block in enumerate(blocks) if isinstance(block, Heading) and block.appendix)
    assert len(table(blocks[appendix:], "Simple paths from the base state")) == 69 + 2  # and two circuits at the base


def _with_defaults(graph):
    graph = graph.copy()
    for _, data in graph.nodes(data=True):
        data.setdefault("status", "up")
        data.setdefault("busy", False)
    return graph


def test_the_typesetting_of_the_papers():
    blocks = blocks_of(load("singh"))
    tex = tex_of(blocks)
    assert r"p_{5,6} = q" in tex and "1 - p" not in tex.replace("1 - p\\,", "")
    assert r"L_{1} = p_{8,10}\,p_{10,11}\,p_{11,8} + " in tex  # along the circuit, from its own state
    assert re.findall(r"V_\{7,([0-9]+)\}", next(line for line in text_lines(blocks, "N_{1}"))) == [
        "0",
        "1",
        "2",
        "3",
        "7",
        "8",
        "9",
    ]
    assert r"q_{1,5}^{(4)}(t) = (1 - e^{-\beta\,t})\,f_{1}(t)" in tex
    assert r"\bar{H}_{1}" in tex and not re.search(r"(?<!bar\{)H_\{", tex)  # H belongs to the author's h1
    assert r"e^{-(\alpha + \beta + \gamma)\,t}" in tex_of(blocks_of(load("pathak-manker")))
    correlated = tex_of(blocks_of(load("kumar-chanchal")))
    assert r"e^{-(\alpha_{1} + \lambda_{1}\,(1 - r_{1}) + \lambda_{2}\,(1 - r_{2}))\,t}" in correlated.replace(
        r"\left", ""
    ).replace(r"\right", "")
    assert r"p_{0,1} = \frac{a\,d}{1 - c\,d}" in tex_of(blocks_of(load("gupta-bhardwaj")))


def text_lines(blocks, left):
    return [line for block in blocks if isinstance(block, Equation) for line in block.lines if line.startswith(left)]


PLANT_IN_WORDS = """
parameters: {wear: 0.1, income: 100, share: 0.6, V0: 3, mu1: 2, L2: 1}
clocks: {repair: "gamma(shape=2, mean=1)", life: "erlang(stages=3, mean=9)"}
states:
  0: up
  1: {status: reduced, capacity: 1/3, busy: yes}
  2: {status: failed, busy: yes}
  3: {status: reduced, capacity: 0.6}
transitions:
  - {from: 0, to: 1, rate: wear}
  - {from: 0, to: 3, rate: L2}
  - {from: 3, to: 0, rate: mu1}
  - {from: 1, to: 0, clock: repair, event: done}
  - {from: 1, to: 2, clock: life}
  - {from: 2, to: 1, rate: mu1}
measures: {repairs: {count: done}, stopped: {time_in: [2]}, profit: income*availability - V0*visits - repairs}
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rpgt.RPGTWarning")
def test_no_word_is_a_symbol_no_symbol_has_two_meanings_and_no_numerator_is_a_fraction(tmp_path):
    model = from_text(PLANT_IN_WORDS, tmp_path)
    measures = ["profit", "mtsf", "stopped", "mtbf", "failure_frequency"]
    blocks = blocks_of(model, methods=("rpgt", "recursive"), measures=measures)
    assert set(re.findall(r"\\mathrm\{(\w+)\}", tex_of(blocks))) == {"pr", "MTBF"}

    tables = [block for block in blocks if isinstance(block, Table)][:3]  # parameters, distributions and symbols
    symbols = [row[0].tex for notation in tables for row in notation.rows]
    assert len(set(symbols)) == len(symbols) and r"V_{\infty}" in symbols and r"\psi_{i}" in symbols
    assert not text_lines(blocks, "L_") and text_lines(blocks, r"\Lambda_{1}")

    sums = re.findall(r"^[ND]\[[0-9]+\] = (.*)", text_of(blocks), re.MULTILINE)
    assert len(sums) > 4 and not any("/" in total for total in sums) and "0.6*" in "".join(sums)


@pytest.mark.filterwarnings("ignore::rpgt.RPGTWarning")
def test_the_integrals_of_competing_times_are_simplified(tmp_path):
    blocks = blocks_of(from_text(PLANT_IN_WORDS, tmp_path), measures=["mtsf"])
    text = text_of(blocks)
    assert "p[1,0] = Integral(life~(t)*repair(t), (t, 0, oo))" in text and "/repair~" not in text
    # The repair has two stages of rate 2, and wins unless three stages of rate 1/3 end first: a negative binomial sum.
    win = sum(math.comb(1 + k, k) * sympy.Rational(6, 7) ** 2 * sympy.Rational(1, 7) ** k for k in range(3))
    assert f"p[1,0] = {win}" in text


def test_a_kept_parameter_cancels_where_its_definition_says_so(tmp_path):
    model = from_text(
        """
parameters: {a: , c: , u: 1 - c}
clocks: {g: general}
states: {0: up, 1: up, 2: up, 3: failed}
transitions:
  - {from: 0, to: 1, rate: c*a}
  - {from: 0, to: 3, rate: u*a}
  - {from: 1, to: 2, rate: c*a}
  - {from: 1, to: 3, rate: u*a, restart: yes}
  - {from: 2, to: 3, rate: a, restart: yes}
  - {from: 1, to: 0, clock: g}
  - {from: 2, to: 0, clock: g}
  - {from: 3, to: 0, clock: g}
""",
        tmp_path,
    )
    text = text_of(blocks_of(model))
    assert "p[0,3] = u\n" in text and "mu[0] = 1/a\n" in text and "1 - c" not in text.partition("States")[2]
    assert "p[1,0,2] = -a*c*g*′(a)" in text  # states 1 and 2 have the same exit rate, at any values


def test_what_does_not_apply_is_left_out():
    blocks = blocks_of(rpgt.from_matrix([[-1, 1], [2, -2]], failed=[1]))
    text = text_of(blocks)
    assert not re.search("busy|server|Circuit sums|clock|Appendix", text)
    assert all(plain(block.text).endswith(".") for block in blocks if isinstance(block, Paragraph))


def test_a_particular_case_in_new_symbols():
    model = rpgt.from_units(
        {"pump": {"count": 2, "standby": "cold", "failure": "a", "repair": "g"}},
        parameters={"a": 0.1},
        clocks={"g": "general"},
    )
    blocks = blocks_of(
        model, measures=["mtsf"], cases=[{"g": "exponential(rate=mu1)"}, {"g": "exponential(rate=b)", "b": 2}]
    )
    text = text_of(blocks)
    assert "mu1 is left arbitrary" in text and "mtsf = (2*a + mu1)/a^2" in text  # the textbook's cold standby
    assert [row[2] for row in table(blocks, "Values of the measures in")] == ["220"]
    assert r"\psi_{0}" in tex_of(blocks)  # the sojourn times give way to the new symbol
    with pytest.raises(rpgt.RPGTError, match="unknown parameter or clock 'aa'; did you mean 'a'"):
        blocks_of(model, cases=[{"aa": 2}])
