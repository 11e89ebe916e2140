"""The tables that show the points of a sweep."""

import rpgt
from rpgt.documents.document import plain
from rpgt.model.model import system_of
from rpgt.reports.study_sections.point_tables import PointTable, terminal_tables
from rpgt.studies.sweep import sweep_of


def test_each_piece_of_a_split_table_repeats_both_inputs():
    measures = {f"a_measure_with_a_long_name_{k}": f"{k} * availability" for k in range(1, 7)}
    pump = rpgt.from_units({"pump": {"failure": "a", "repair": "b"}}, parameters={"a": 1, "b": 2})
    model = rpgt.Model(pump.graph, measures=measures)
    # A value that is listed twice gives a row for each point, in place of a two-way table.
    sweep = sweep_of(system_of(model), {"a": [1, 1], "b": [2, 3]}, list(measures))

    headers = [[plain(cell) for cell in table.header] for table in terminal_tables(PointTable.of_sweep(sweep))]

    assert len(headers) > 1
    assert all(header[:2] == ["a", "b"] for header in headers)
    assert [name for header in headers for name in header[2:]] == list(measures)
