"""The studies that a model declares, as a report runs and describes them.

Most tests use one unit with the failure rate a and the repair rate b, for which T0 = 1/a and A0 = b/(a + b).
"""

import math
import re

import numpy as np
import pytest
from reference import PAPERS, close, load

import rpgt
from rpgt.documents.document import Heading, Paragraph, Picture, Reference, Table, plain, runs
from rpgt.documents.numbering import numbered_together
from rpgt.model.measures import applicable_measures
from rpgt.model.model import system_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.report_results import ReportRequest, compute_report
from rpgt.reports.study_results import run_declared_studies
from rpgt.reports.study_sections.outline import study_sections
from rpgt.reports.study_sections.point_tables import PointTable, page_tables
from rpgt.studies.sweep import sweep_of


def pump(**studies):
    return rpgt.from_units(
        {"pump": {"failure": "a", "repair": "b"}},
        parameters={"a": 0.25, "b": 1, "K": 100},
        measures={"profit": "K*A0 - 4*b"},
        time_unit="hours",
        notation={"a": "failure rate of the pump"},
        studies=studies,
    )


def described(model, only=None, with_pictures=True):
    system = system_of(model)
    results = run_declared_studies(system, applicable_measures(system), with_pictures, only)
    (blocks,) = numbered_together([study_sections(results, Typesetter(system))])
    return blocks


def of_kind(blocks, kind):
    return [block for block in blocks if isinstance(block, kind)]


def prose(blocks):
    return " ".join(plain(block.text) for block in of_kind(blocks, Paragraph))


def cells(blocks):
    return [[plain(cell) for cell in row] for table in of_kind(blocks, Table) for row in table.rows]


def test_a_sweep_states_its_conditions_with_their_units():
    study = {"kind": "sweep", "over": {"a": [1, 3]}, "set": {"b": 3}, "measures": ["T0", "A0"], "caption": "Wear $x_1$"}
    blocks = described(pump(wear=study))
    assert cells(blocks) == [["1", "1", "0.75"], ["3", "0.333333", "0.5"]]
    assert "the failure rate of the pump (a)" in prose(blocks) and "Here b = 3 per hour." in prose(blocks)
    assert "K =" not in prose(blocks)  # neither measure depends on it

    (table,), (picture,) = of_kind(blocks, Table), of_kind(blocks, Picture)
    assert plain(table.header[0]) == "a (per hour)"
    assert plain(table.caption) == plain(picture.caption) == "Wear x_1"
    first, second = picture.figure().axes
    assert "T_{0}" in first.get_ylabel() and "A_{0}" in second.get_ylabel() and "hour" in first.get_xlabel()


def test_a_selection_of_points_is_counted_and_each_value_is_in_its_place():
    study = {"kind": "sweep", "over": {"K": [10, 20], "a": "1:46:46", "b": [1, 2]}, "measures": "profit"}
    blocks = described(pump(s=study), with_pictures=False)
    assert "Of the 46 values of a that were computed, 10 are tabulated." in prose(blocks)
    assert "Figure" not in prose(blocks)
    count = 0
    for table in of_kind(blocks, Table):
        for row in table.rows:
            for title, cell in zip(table.header[1:], row[1:]):
                revenue, b = map(float, re.findall(r"= (\d+)", plain(title)))
                assert float(cell) == close(revenue * b / (float(row[0]) + b) - 4 * b, 1e-5)
                count += 1
    assert count == 40


def test_a_transient_study_starts_where_it_is_told_to():
    study = {"kind": "transient", "times": [1], "initial": 1, "measures": ["A0", "A0_total"]}
    blocks = described(pump(s=study))
    decay = math.exp(-1.25)
    assert cells(blocks) == [["1", f"{0.8 * (1 - decay):.6g}", f"{0.8 - 0.8 * (1 - decay) / 1.25:.6g}"]]
    assert "starts in state 1" in prose(blocks) and "expected up time" in prose(blocks)
    assert [cell.tex for cell in (runs(title)[0] for title in of_kind(blocks, Table)[0].header)] == [
        "t",
        "A_{0}(t)",
        "A_{0}(0, t)",
    ]


def test_a_value_has_no_more_digits_than_its_error_bound_allows():
    table = PointTable.of_sweep(sweep_of(system_of(pump()), {"a": [3, 7]}, "mtsf"))
    table.errors["mtsf"] = np.array([3e-4, 0])
    assert cells(page_tables(table, str, "").tables) == [["3", "0.333"], ["7", "0.142857"]]


def test_an_optimum_and_a_break_even_point():
    # With a = 1, the profit 100b/(1 + b) - 4b is greatest at b = 4, and is zero at b = 24.
    best = {"kind": "optimize", "maximize": "profit", "over": "b=1:10", "set": "a=1", "measures": "A0"}
    zero = {"kind": "break-even", "over": "b=1:100", "set": "a=1"}
    blocks = described(pump(best=best, zero=zero))
    assert [row[-1] for row in cells(blocks)] == ["64", "0.8"]
    assert "attained at b = 4 per hour" in prose(blocks)
    assert "at b = 24 per hour. It is above that level for smaller values" in prose(blocks)


def test_the_cut_off_point_of_two_designs():
    # The profits are 0.8K - 4 and 0.9K - 9, which are equal at K = 50.
    blocks = described(pump(s={"kind": "compare", "case": "b=2.25", "cut-off": {"K": (1, 200)}}))
    assert cells(blocks) == [["50", "design 1 below this value, and design 2 above it"]]
    assert "Design 1 is the model as given; in design 2, b = 2.25 per hour." in prose(blocks)


def test_a_simulation_repeats_and_states_its_seed_and_intervals():
    model = pump(s={"kind": "simulate", "measures": "A0", "precision": 0.05})
    blocks = described(model)
    ((_, estimate, low, high),) = cells(blocks)
    assert float(low) < float(estimate) < float(high) and float(estimate) == close(0.8, 0.05)
    assert "seed 1" in prose(blocks) and "95% confidence" in prose(blocks)
    assert cells(described(model)) == cells(blocks)


def test_declared_studies_come_before_those_of_the_request_and_headings_differ():
    sweep = {"kind": "sweep", "over": "a=1,2"}
    system = system_of(pump(one=sweep, two=sweep, rank={"kind": "sensitivity"}))
    results = compute_report(system, ReportRequest(sweeps=[{"b": [1, 2]}], with_pictures=False)).studies
    assert [result.study.name for result in results] == ["one", "two", "rank", ""]
    headings = [block.text for block in of_kind(study_sections(results, Typesetter(system)), Heading)]
    assert headings == ["Effect of the parameters", "Sensitivity", "Effect of the parameters, part 2"]


def test_a_study_that_cannot_be_run_is_left_out_unless_it_is_asked_for():
    model = pump(wear={"kind": "sweep", "over": "a=1,2"}).replace(b=None)
    with pytest.warns(rpgt.RPGTWarning, match="study wear is left out of the report: parameter 'b' has no value"):
        assert "“wear” is left out" in prose(described(model))
    with pytest.raises(rpgt.RPGTError, match="study wear: parameter 'b' has no value"):
        described(model, only=["wear"])
    with pytest.raises(rpgt.RPGTError, match="did you mean 'wear'"):
        described(model, only=["waer"])
    with pytest.raises(rpgt.RPGTError, match="no value"):
        compute_report(system_of(model), ReportRequest(sweeps=[{"a": [1]}], only_studies=()))


def test_the_server_is_left_out_of_a_model_in_which_it_is_never_busy():
    system = system_of(rpgt.from_units({"pump": {"failure": 1, "repair": "none"}}))
    assert compute_report(system, ReportRequest(with_pictures=False)).measures == [
        "mtsf",
        "availability",
        "unavailability",
    ]
    assert compute_report(system, ReportRequest(measures="B0", with_pictures=False)).measures == ["busy"]


@pytest.mark.slow
def test_every_table_and_figure_has_a_sentence_in_plain_words():
    model = load("serviced-machine")
    blocks = described(model, only=[name for name, study in model.studies.items() if study["kind"] != "case"])
    sentences = [run for block in of_kind(blocks, Paragraph) for run in runs(block.text)]
    cited = {id(run.block) for run in sentences if isinstance(run, Reference)}
    assert cited == {id(block) for block in of_kind(blocks, Table | Picture)}
    assert not re.search(r"_total| more\b|=\w", prose(blocks))
    for picture in of_kind(blocks, Picture):
        if not plain(picture.caption).startswith("Transient"):  # this model cycles, so those are slow to draw
            assert picture.figure().axes


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_a_paper_runs_all_its_studies_without_a_warning(name):
    assert "left out" not in prose(described(load(name)))


@pytest.mark.slow
def test_the_studies_of_the_papers_give_their_printed_values():
    rows = {row[0]: row[1:] for row in cells(described(load("sunita-goel"), only=["failure_rates"]))}
    assert [round(float(rows[f"alpha1 = {rate}"][1]), 3) for rate in (0.1, 0.15, 0.2)] == [0.879, 0.875, 0.871]
    rows = cells(described(load("gupta-bhardwaj"), only=["break_even"]))
    assert [float(row[2]) for row in rows] == close([0.05, 0.07, 0.09, 0.04583, 0.06417, 0.0825], 1e-4)


@pytest.mark.slow
def test_a_paper_with_a_general_distribution_still_has_a_report(tmp_path):
    with pytest.warns(rpgt.RPGTWarning, match="study (failure_rates|trial) is left out.*f1"):
        rpgt.report(load("singh").replace(f1="general"), tmp_path / "singh.txt")
    assert "“trial” is left out" in (tmp_path / "singh.txt").read_text("utf-8")


@pytest.mark.slow
def test_a_paper_that_is_fitted_to_records_still_has_a_report(tmp_path):
    (tmp_path / "repairs.csv").write_text("of,time\nf1,2\nf1,3.5\nf1,2.7\nf1,4\nf1,1.1\n", encoding="utf-8")
    rpgt.report(load("singh"), tmp_path / "singh.txt", measures="T0", records=tmp_path / "repairs.csv")
    assert "Effect of the probability p" in (tmp_path / "singh.txt").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("size", ["scale=2.9876543210123", "mean=2.9876543210123", "coefficient=0.1876543210123"])
def test_a_weibull_shape_of_many_digits_has_a_formula(size):
    shape = 2.8765432101234
    model = rpgt.from_units({"pump": {"failure": 1, "repair": "g"}}, clocks={"g": f"weibull(shape={shape}, {size})"})
    argument, _, value = size.partition("=")
    scale = float(value) ** (-1 / shape) if argument == "coefficient" else float(value)
    mean = scale if argument == "mean" else scale * math.gamma(1 + 1 / shape)
    assert float(rpgt.derive(model).formula("availability")) == close(1 / (1 + mean))


def test_a_transient_study_over_a_grid_has_a_row_for_each_time_and_a_column_for_each_value():
    study = {"kind": "transient", "times": [0, 1], "over": {"a": [1, 2, 3]}, "measures": "reliability"}
    blocks = described(pump(wear=study))
    (table,) = of_kind(blocks, Table)
    assert list(map(plain, table.header)) == ["t (hours)", "a = 1 per hour", "a = 2 per hour", "a = 3 per hour"]
    assert cells(blocks) == [["0", "1", "1", "1"], ["1", *(f"{math.exp(-a):.6g}" for a in (1, 2, 3))]]
    assert plain(table.caption) == "Effect of a on reliability(t)"
    assert "for each choice of the failure rate of the pump (a)." in prose(blocks)
    assert "The other parameter is fixed at b = 1 per hour." in prose(blocks)
    assert "At the times after 0, as a increases, reliability(t) decreases from 0.367879 to 0.0497871." in prose(blocks)
    (picture,) = of_kind(blocks, Picture)
    (ax,) = picture.figure().axes
    assert [line.get_ydata()[1] for line in ax.lines] == close([math.exp(-a) for a in (1, 2, 3)])


def test_a_transient_study_may_vary_a_coefficient_that_has_no_value():
    """At time 0 the pump is up, so the profit is K - 4b."""
    model = pump(price={"kind": "transient", "times": [0], "over": {"K": [10, 20]}}).replace(K=None)
    tables = [table for table in of_kind(described(model), Table) if plain(table.caption).endswith("profit(t)")]
    assert cells(tables) == [["0", "6", "16"]]


def test_a_sensitivity_study_over_a_grid_has_a_row_for_each_parameter():
    """With b = 1, A0 has the derivatives -1/(a + 1)² and a/(a + 1)², and the elasticities -a/(a + 1) and a/(a + 1)."""
    study = {"kind": "sensitivity", "over": {"a": [1, 3]}, "measures": "A0", "caption": "Wear"}
    blocks = described(pump(wear=study))
    derivatives, elasticities = of_kind(blocks, Table)
    assert cells([derivatives]) == [["a", "-0.25", "-0.0625"], ["b", "0.25", "0.1875"], ["K", "0", "0"]]
    assert cells([elasticities]) == [["a", "-0.5", "-0.75"], ["b", "0.5", "0.75"], ["K", "0", "0"]]
    assert plain(elasticities.caption) == "Wear: elasticities of availability"
    assert "depends most on a and b in every case" in prose(blocks)
    assert "ranges from about -0.75 to -0.5." in prose(blocks)
    (picture,) = of_kind(blocks, Picture)
    assert list(picture.figure().axes[0].lines[1].get_ydata()) == close([0.5, 0.75], 1e-8)


def test_a_wide_family_says_what_its_tables_leave_out():
    study = {"kind": "sensitivity", "over": {"a": "1:21:21"}, "measures": "T0"}
    blocks = described(pump(wear=study), with_pictures=False)
    assert "Of the 21 values of a that were computed, 5 are tabulated." in prose(blocks)
    assert cells(blocks)[0][:3] == ["a", "-1", f"{-1 / 6**2:.6g}"]
