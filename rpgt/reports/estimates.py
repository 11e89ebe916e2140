"""Estimates from records: the parameters, the measures, and which law fits."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from rpgt.documents.document import Block, Namer, Paragraph, Picture, Table, number_cell, with_unit
from rpgt.documents.numbering import HERE, led
from rpgt.errors import RPGTError
from rpgt.studies.fitting.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit_figure(result: Fit, clocks: list[str] | None = None) -> "Figure":
    from rpgt.pictures.probability_plot import probability_plot

    if not (
        curves := {
            c: own.attrs["curves"] for c, own in result.laws.items() if own.attrs["curves"] and c in (clocks or [c])
        }
    ):
        raise RPGTError(
            "a probability plot needs a clock that was seen to ring; write a rate as an exponential clock to get one"
        )
    return probability_plot(curves, result.model.time_unit or "")


def _table(caption: str, frame: pd.DataFrame, name: Namer) -> list[Block]:
    units = frame.attrs.get("units", {})
    rows = [[with_unit(name(key), units.get(key)), *map(number_cell, row)] for key, *row in frame.itertuples(name=None)]
    return [Table(caption, ["Name", "Estimate", "Low", "High"], rows)] * bool(rows)


def fit_blocks(result: Fit, name: Namer = str, prose: bool = True) -> Iterator[Block]:
    level, posterior = (result.parameters.attrs[key] for key in ("level", "posterior"))
    how = (
        f"posterior means, with {100 * level:g}% credible intervals"
        if posterior
        else f"of maximum likelihood, with {100 * level:g}% profile intervals"
    )
    tables = _table("Estimates of the parameters", result.parameters, name) + _table(
        "Estimates of the measures", result.measures, name
    )
    yield from (
        led(["The estimates in ", HERE, f" are {how}. Other parameters keep their values."], tables)
        if prose
        else [Paragraph(f"The estimates are {how}."), *tables]
    )
    for clock, laws in result.laws.items():
        rows = [
            [row.fitted, number_cell(row.log_likelihood), number_cell(row.aic), number_cell(row.delta, 3)]
            for row in laws.itertuples()
        ]
        caption = [
            "Laws for ",
            name(clock),
            f", from {laws.attrs['events']:,} events and {laws.attrs['censored']:,} censored times",
        ]
        yield from [Table(caption, ["Distribution", "Log-likelihood", "AIC", "Above the best"], rows)] * bool(rows)
        if prose and rows:
            verdict = laws.attrs.get("verdict", "no other law fits clearly better than the model's")
            yield Paragraph(f"A lower AIC is better, and {verdict}.")
        if laws.attrs["curves"]:
            yield Picture(["Probability plot of ", name(clock)], partial(fit_figure, result, [clock]))
