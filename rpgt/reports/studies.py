"""TRANSITIONAL, only for rpgt.app."""
# ruff: noqa: D103, D401

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rpgt.documents.document import (
    Block,
    Heading,
    Line,
    Math,
    Namer,
    Paragraph,
    Picture,
    Table,
    joined,
    number_cell,
    numeral,
    runs,
    trusted_digits,
    with_unit,
)
from rpgt.documents.tables import as_table, narrow
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.trends import trend_blocks
from rpgt.studies.check import VERDICTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 25


def figure_maker(table: pd.DataFrame, measures: object, kind: str | None = None) -> Callable[[], "Figure"]:
    @cache
    def figure() -> "Figure":
        from rpgt.pictures.plots import figure_of

        made = figure_of(table, measures, kind)
        if engine := made.get_layout_engine():  # laid out once, and not again for each file
            engine.execute(made)
            made.set_layout_engine(None)
        return made

    return figure


def _picture(caption: Line, table: pd.DataFrame, measures: object, kind: str | None = None) -> Picture:
    return Picture(caption, figure_maker(table, measures, kind))


def _some(count: int, most: int) -> np.ndarray:
    """Evenly spaced places, with the ends."""
    step = next(
        (s for s in range(-(-(count - 1) // (most - 1)) or 1, count) if (count - 1) % s == 0 and count // s >= 4), None
    )
    return np.arange(0, count, step) if step else np.unique(np.linspace(0, count - 1, most).astype(int))


def _cell(value: str | float, digits: int = 6) -> Line:
    return value if isinstance(value, str) else number_cell(float(value), digits)


def grids(
    frame: pd.DataFrame, measures: list[str], name: Namer, caption: Line = "", most: int | None = None
) -> Iterator[Block]:
    """A sweep over two parameters as a two-way grid for each measure, and any other as a row a point."""
    swept, units = frame.attrs.get("swept", ["t"]), frame.attrs.get("units", {})

    digits = trusted_digits(6, frame.attrs.get("error", 0))

    def heading(column: str) -> Line:
        return with_unit(name(column), units.get(column))

    if len(swept) != 2 or frame.duplicated(swept).any():
        shown = frame.iloc[_some(len(frame), most)] if most and len(frame) > most else frame
        rows = [
            [_cell(cell, 6 if k < len(swept) else digits) for k, cell in enumerate(row)]
            for row in shown[swept + measures].itertuples(index=False, name=None)
        ]
        tables, cut = [Table(caption, list(map(heading, swept + measures)), rows)], len(shown) < len(frame)
    else:
        tables, (down, across) = [], (frame[axis].unique() for axis in swept)
        picks = [
            _some(len(axis), most) if most and len(axis) > most else np.arange(len(axis)) for axis in (down, across)
        ]
        cut = len(picks[0]) * len(picks[1]) < len(frame)
        for measure in measures:
            values = frame[measure].to_numpy().reshape(len(down), len(across))
            header: list[Any] = [name(swept[0]), *([name(swept[1]), " = ", _cell(across[j])] for j in picks[1])]
            rows = [[_cell(down[i]), *(_cell(values[i, j], digits) for j in picks[1])] for i in picks[0]]
            title = joined(
                [
                    part
                    for part in (caption, (len(measures) > 1 or not caption or measure in units) and heading(measure))
                    if part
                ],
                ": ",
            )
            tables.append(Table(title, header, rows))
    for table in tables:
        yield from narrow(table, 1 if len(swept) == 2 else len(swept), *([] if most else [58]))
    yield from [Paragraph(f"The table shows some of the {len(frame):,} points, and the figure all.")] * cut


def sweep_blocks(frame: pd.DataFrame, typesetter: Typesetter, title: Line = "", trends: bool = True) -> Iterator[Block]:
    swept = frame.attrs["swept"]
    measures = [name for name in frame if name not in swept]
    title = title or ["Effect of ", *joined([typesetter.name(name) for name in swept], " and ")]
    yield from grids(frame, measures, typesetter.name, title, _MOST_ROWS)
    yield from trend_blocks(frame, swept, measures, typesetter.name) if trends else ()
    sizes = [frame[name].nunique() for name in swept if frame[name].dtype.kind in "iuf"]
    square = len(swept) == len(sizes) == 2 and min(sizes) >= 4
    for kind, wanted in (("curves", not square or max(sizes) <= 8), ("heatmap", square)):
        step = 3 if kind == "curves" and len(swept) > 1 else 6
        for first in range(0, len(measures) * wanted, step):
            yield _picture(
                [*runs(title), ", as a heat map" * (kind == "heatmap")], frame, measures[first : first + step], kind
            )


def transient_blocks(frame: pd.DataFrame, measures: list[str]) -> Iterator[Block]:
    columns = ["reliability", *(c for name in measures for c in (name, f"{name}_total") if c in frame)]
    yield Paragraph("A column that ends in _total is its measure accumulated from time 0.")
    yield from grids(frame, columns, str, "Measures over time", _MOST_ROWS)
    for note in frame.attrs.get("accuracy", ()):
        yield Paragraph(f"{note[0].upper()}{note[1:]}.")
    yield from trend_blocks(frame, ["t"], [name for name in columns if not name.endswith("_total")], str)
    shown = [
        "reliability",
        *(name if name in frame else f"{name}_total" for name in measures if f"{name}_total" in frame),
    ]
    if len(frame) > 1:
        yield _picture("Measures over time", frame, shown[:8])


def _known(derivative: float, note: str) -> int:
    return (
        trusted_digits(6, float(note.split()[-1]) / abs(derivative))
        if note.startswith("only known") and derivative
        else 6
    )


def sensitivity_blocks(frame: pd.DataFrame, name: Namer = str) -> Iterator[Block]:
    yield Paragraph("An elasticity of −2 means that 1% more of the parameter gives 2% less of the measure.")
    for measure, rows in frame.groupby("measure", sort=False):
        noted = rows["note"].any()
        cells = [
            [
                name(r.parameter),
                *(number_cell(x, _known(r.derivative, r.note)) for x in (r.derivative, r.elasticity)),
                r.note,
            ][: 3 + noted]
            for r in rows.itertuples()
        ]
        yield Table(
            ["Sensitivity of ", name(measure)], ["Parameter", "Derivative", "Elasticity", "Note"][: 3 + noted], cells
        )
        if rows["elasticity"].abs().max() > 0:
            most = rows[rows["elasticity"].abs() > 0].iloc[0]  # the table is ranked
            effect: list[str | Math] = [
                f", of which 1% more {'raises' if most.elasticity > 0 else 'lowers'} its size by about ",
                numeral(abs(most.elasticity), 3),
                "%.",
            ]
            yield Paragraph(["In relative terms, ", name(measure), " depends most on ", name(most.parameter), *effect])
            yield _picture(["Elasticities of ", name(measure)], frame, [measure])


def _tally(verdicts: Iterable[str]) -> str:
    return "{} agree, {} follow the printed formula and {} differ".format(*map(list(verdicts).count, VERDICTS))


def verdict_blocks(frame: pd.DataFrame) -> Iterator[Block]:
    """Printed beside computed, place by place, and then the counts."""
    for where, rows in frame.groupby("where", sort=False):
        shown = rows.drop(columns=["where", "note"] + ["at"] * (not rows["at"].map(bool).any()))
        table = as_table(shown)
        table.rows = [[f"{c[:149]}…" if isinstance(c, str) and len(c) > 150 else c for c in row] for row in table.rows]
        yield from (Heading(str(where), 2), table)
        for note, noted in rows[rows["note"] != ""].groupby("note", sort=False):
            measures = list(dict.fromkeys(noted["measure"]))
            subject = ", ".join(measures) if rows["measure"].nunique() > 1 else "Cause"
            cells = f" of {', '.join(getattr(cell, 'text', '') for cell in noted['printed'])}" * isinstance(
                noted["printed"].iloc[0], float
            )
            yield Paragraph(f"{subject}{cells}: {str(note).rstrip('.')}.")
    numbers = np.array([isinstance(printed, float) for printed in frame["printed"]])
    yield Heading("Summary", 2)
    for kind, rows in (("printed numbers", frame[numbers]), ("formulas and lists", frame[~numbers])):
        if len(rows):
            yield Paragraph(f"Of {len(rows)} {kind}, {_tally(rows['verdict'])}.")
