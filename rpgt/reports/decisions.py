"""TRANSITIONAL, only for rpgt.app."""
# ruff: noqa: D103, D401

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from rpgt.analysis.method import is_approximate
from rpgt.documents.document import (
    Block,
    Namer,
    Paragraph,
    Picture,
    Table,
    joined,
    number_cell,
    numeral,
    trusted_digits,
)
from rpgt.model.fields import Parsed, as_list
from rpgt.model.measures import measure_names
from rpgt.model.system import System
from rpgt.studies.break_even import Crossing
from rpgt.studies.points import profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rpgt.studies.optimize import Optimum


def _marked(system: System, measure: str, over: object, point: Mapping[str, float], caption: str) -> Picture:
    def figure() -> "Figure":
        from matplotlib.figure import Figure

        from rpgt.pictures.plots import plot

        curves = profiles(system, measure, over, point)
        result = Figure((4.8, 0.6 + 2.6 * len(curves)), layout="constrained")
        for ax, (name, x, y) in zip(result.subplots(len(curves), squeeze=False)[:, 0], curves):
            table = pd.DataFrame({name: x, measure: y})
            table.attrs["swept"] = [name]
            plot(table, ax=ax).axvline(point[name], color="0.4", linestyle=":", linewidth=1)
            ax.plot(point[name], y[x == point[name]], "o", color="black")
        return result

    return Picture(caption, figure)


def optimum_blocks(system: System, best: "Optimum", asked: Mapping[str, Parsed], name: Namer = str) -> Iterator[Block]:
    """`asked` has the arguments of `optimize`. The picture comes last."""
    (goal,), constraints = measure_names(system, [asked.get("maximize") or asked["minimize"]]), asked.get("subject_to")
    point = joined(
        [
            [name(key), " = ", numeral(value, 3 if is_approximate(system) else 6)]
            for key, value in best.parameters.items()
        ]
    )
    bounds = "".join(f" Here {key} is at its {end} bound." for key, end in best.on_bound.items())
    subject = f", subject to {' and '.join(as_list(constraints))}," if constraints else ""
    yield Paragraph(
        [
            f"The {'greatest' if asked.get('maximize') else 'least'} ",
            name(goal),
            subject,
            " is at ",
            *point,
            f".{bounds}",
        ]
    )
    yield Table(
        "Measures at the optimum" * (name is not str),
        ["Measure", "Value"],
        [
            [name(key), number_cell(value, trusted_digits(10, best.solution.error[key]))]
            for key, value in best.solution.items()
        ],
    )
    yield _marked(system, goal, asked["over"], best.parameters, "Optimum, with any other parameter held at its best")


def crossing_blocks(system: System, crossing: Crossing, over: object, name: Namer = str) -> Iterator[Block]:
    """The picture comes last."""
    lower = "above" if crossing.higher == "below" else "below"
    place = [" at ", name(crossing.parameter), " = ", numeral(crossing.value, 4 if is_approximate(system) else 10)]
    sides = f". It is higher {crossing.higher} that value, and lower {lower} it."
    yield Paragraph([name(crossing.measure), " equals ", numeral(crossing.level), *place, sides])
    yield _marked(system, crossing.measure, over, {crossing.parameter: crossing.value}, "Break-even point")
