"""TRANSITIONAL, only for rpgt.app."""
# ruff: noqa: D103, D401

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rpgt.documents.document import Block, Math, Namer, Paragraph, joined, numeral


def _shape(y: np.ndarray, error: float) -> str:
    if np.isnan(y).any():
        return "is not available everywhere"
    if not np.isfinite(y).all():
        return "does not change" if (y == y[0]).all() else "is not finite everywhere"
    steps = np.diff(y)
    signs = np.sign(steps[np.abs(steps) > max(1e-9, 2 * error) * np.abs(y[1:])])
    turns = int((np.diff(signs) != 0).sum())
    if not len(signs) or turns > 1:
        return "rises and falls" if turns else "does not change"
    return (("falls", "rises"), ("falls and then rises", "rises and then falls"))[turns][int(signs[0] > 0)]


def _along(frame: pd.DataFrame, measure: str, axis: str, others: list[str], name: Namer) -> list[str | Math]:
    lines = (
        [rows.sort_values(axis) for _, rows in frame.groupby(others, sort=False)]
        if others
        else [frame.sort_values(axis)]
    )
    shapes = {_shape(rows[measure].to_numpy(float), frame.attrs.get("error", 0)) for rows in lines}
    moving = sorted(shapes - {"does not change"}) or ["does not change"]
    if len(moving) > 1:
        return [name(measure), " does not move the same way everywhere"]
    words = [name(measure), " ", moving[0], " or stays level" * (len(shapes) > 1)]
    x, y = (lines[0][column].to_numpy(float) for column in (axis, measure))
    if len(lines) == 1 and moving[0] in ("rises", "falls"):
        return [*words, " from ", numeral(y[0]), " to ", numeral(y[-1])]
    if len(lines) == 1 and " then " in moving[0]:
        turn, end = (y.argmax(), "greatest") if moving[0][0] == "r" else (y.argmin(), "least")
        return [
            *words,
            f", with the {end} of these values, ",
            numeral(y[turn]),
            ", at ",
            name(axis),
            " = ",
            numeral(x[turn]),
        ]
    return words


def trend_blocks(frame: pd.DataFrame, swept: list[str], measures: list[str], name: Namer) -> Iterator[Block]:
    for axis in (axis for axis in swept if frame[axis].nunique() > 1):
        others = [other for other in swept if other != axis]
        if frame[axis].dtype.kind in "iuf":
            trends = [_along(frame, measure, axis, others, name) for measure in measures]
            yield Paragraph(["As ", name(axis), " rises through these values, ", *joined(trends, "; "), "."])
        else:
            ranges = [
                [name(m), " is greatest with ", str(frame[axis][frame[m].idxmax()])]
                for m in measures
                if frame[m].nunique() > 1
            ]
            yield Paragraph(
                ["Over these choices of ", name(axis), ", ", *(joined(ranges, "; ") or ["no measure changes"]), "."]
            )
