"""A report is computed, described and written in three steps, and describing it solves nothing."""

import inspect

import pytest
from reference import CASES, load

from rpgt.analysis.derivation.formulas.symbolic_model import SymbolicModel
from rpgt.analysis.method import choose_method
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.transients.transient import solve_transient
from rpgt.documents.document import Heading, Paragraph, Picture, plain
from rpgt.formats.files import bundled
from rpgt.graphical.circuits import PathSearch
from rpgt.kernel.chain import chain_of
from rpgt.model.model import system_of
from rpgt.reports.report_document import describe_report
from rpgt.reports.report_results import ReportRequest, compute_report
from rpgt.reports.reproduction import compute_reproduction, describe_reproduction
from rpgt.studies.claims import Claims
from rpgt.studies.points import PointSolver

# Every number comes through one of the first five, every formula through the sixth, and every path through the last.
SOLVERS = [
    choose_method,
    chain_of,
    compute_measures,
    solve_transient,
    PointSolver.__init__,
    SymbolicModel.__init__,
    PathSearch.__init__,
]


def refuse_to_solve(*arguments, **keywords):
    raise AssertionError("a solver was called")


@pytest.fixture
def break_the_solvers(monkeypatch):
    """Return a function that makes every solver fail. It replaces their code, so no import of theirs escapes it."""

    def break_them():
        for solver in SOLVERS:
            monkeypatch.setattr(inspect.unwrap(solver), "__code__", refuse_to_solve.__code__)

    return break_them


def texts(blocks, kind):
    return [plain(block.text) for block in blocks if isinstance(block, kind)]


def draw_pictures(blocks):
    return [block.figure() for block in blocks if isinstance(block, Picture)]


def test_describing_a_report_and_drawing_its_pictures_solves_nothing(break_the_solvers):
    system = system_of(load("sunita-goel"))
    request = ReportRequest(
        measures=["mtsf"],
        methods=("rpgt", "recursive"),
        cases=[{"m": 2}],
        sweeps=[{"m": [1, 2, 3]}],
        times=[1, 10],
        sensitivity=True,
        optimize={"minimize": "mtsf", "over": {"alpha": (0.01, 1)}, "subject_to": ["mtsf >= 10"]},
        break_even={"measure": "mtsf", "over": {"n": (1, 2)}, "level": 12},
        only_studies=(),
    )
    results = compute_report(system, request)

    break_the_solvers()
    with pytest.raises(AssertionError, match="a solver was called"):
        compute_report(system, request)
    blocks = describe_report(results)
    studies = ["Effect of the parameters", "Transient behaviour", "Sensitivity", "Optimum", "Break-even point"]
    assert texts(blocks, Heading)[-5:] == studies
    assert len(draw_pictures(blocks)) == 1 + len(studies)  # the diagram, and a plot for each study


@pytest.mark.slow
def test_describing_every_kind_of_declared_study_solves_nothing(break_the_solvers):
    results = compute_report(system_of(load("serviced-machine")), ReportRequest())
    assert len({result.study.kind for result in results.studies}) == 8
    break_the_solvers()
    assert "Simulation" in texts(describe_report(results), Heading)


def test_describing_a_fit_solves_nothing(break_the_solvers):
    request = ReportRequest(measures=["mtsf"], records=CASES / "fan-log.csv", with_pictures=False)
    results = compute_report(system_of(load("fan")), request)
    break_the_solvers()
    assert "Estimates from the records" in texts(describe_report(results), Heading)


@pytest.mark.slow
def test_describing_a_paper_solves_nothing(break_the_solvers):
    claims = Claims(system_of(load("gupta-bhardwaj")), bundled(".claims.yaml")["gupta-bhardwaj"])
    results = compute_reproduction(claims, with_diagram=True)
    break_the_solvers()
    blocks = describe_reproduction(results).blocks
    assert "Printed beside computed" in texts(blocks, Heading)
    assert len(draw_pictures(blocks)) > 1


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sunita-goel", "by the Markov chain method, because every transition has a constant rate."),
        ("long-repair", "by the Markov regenerative kernel method, because the times with general distributions"),
        ("two-crews", "Erlang stages"),
        ("wearing-pair", "by the ageing grid method, because times of different ages"),
    ],
)
def test_a_report_names_its_method_and_the_reason(break_the_solvers, name, words):
    results = compute_report(system_of(load(name)), ReportRequest(measures=["mtsf"], with_pictures=False))
    break_the_solvers()
    assert any(words in paragraph for paragraph in texts(describe_report(results), Paragraph))
