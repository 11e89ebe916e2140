"""Designs side by side, and their cut-off points in words."""

from collections.abc import Iterator

import pandas as pd

from rpgt.documents.document import Block, Line, Math, Namer, Picture, Table, number_cell, numeral
from rpgt.reports.studies import figure_maker, grids


def comparison_blocks(table: pd.DataFrame, name: Namer = str, most: int | None = None) -> Iterator[Block]:
    swept = table.attrs["swept"]
    measures = [column for column in table if column not in swept]
    wide = table.copy()
    if len(swept) == 2:  # a column for each model
        wide = table.sort_values(swept[1], kind="stable") if table[swept[1]].dtype.kind in "iuf" else table
        wide.attrs = table.attrs | {"swept": swept[::-1] if wide is not table else swept}
    yield from grids(
        wide, measures, lambda column: column if column == "model" else name(column), "Comparison of the models", most
    )
    for first in range(0, len(measures) * (len(swept) > 1), 3):
        yield Picture(
            "Models side by side, with their crossings marked",
            figure_maker(table, measures[first : first + 3], "curves"),
        )


def cut_off_blocks(table: pd.DataFrame, name: Namer = str) -> Iterator[Block]:
    (*over, varied, _, _), measure, digits = table.columns, table.attrs["measure"], table.attrs["digits"]
    rows: list[list[Line]] = []
    for (*point, value, below, above), (a, b) in zip(table.itertuples(index=False, name=None), table.attrs["pairs"]):
        if not isinstance(below, str):
            words: Line = f"{a} and {b} are equal throughout"
        else:
            loser, alone = a if below == b else b, b.startswith("level") and len({*table.attrs["pairs"]}) == 1
            claim: list[str | Math] = (
                [f"{below} is the more profitable"]
                if measure == "profit"
                else [f"{below} has the higher ", name(measure)]
            )
            claim = (
                [name(measure), f" is {'above' if below == a else 'below'} {table.attrs['level']}"] if alone else claim
            )
            ending: list[str | Math] = [
                " for ",
                name(varied),
                " below ",
                numeral(value, digits),
                "" if alone else f", and {above} above it",
            ]
            words = [*claim, *(ending if value == value else [" throughout" + f", against {loser}" * (not alone)])]
        cells = [own if isinstance(own, str) else number_cell(own) for own in point]
        rows.append([*cells, number_cell(value, digits) if value == value else "none", words])
    low, high = map(numeral, table.attrs["range"])
    yield Table(
        ["Cut-off points of ", name(measure), " for ", name(varied), " from ", low, " to ", high],
        [*map(name, over), name(varied), "Finding"],
        rows,
    )
