"""An optimum or a break-even point: in words for the terminal, and marked on the curve on which it lies.

That curve is a `Profile`: the measure across the range of one parameter, with any other parameter held at the point.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from rpgt.documents.document import (
    Block,
    Line,
    Math,
    Namer,
    Paragraph,
    Table,
    joined,
    number_cell,
    numeral,
    trusted_digits,
)
from rpgt.reports.study_sections.plots import labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rpgt.studies.break_even import BreakEvenResult
    from rpgt.studies.optimize import OptimumResult
    from rpgt.studies.profiles import Profile

# The digits that are printed. The exact methods state a relative error of 1e-10. A measure is flat at its optimum, so
# the place of an optimum is known to fewer digits than its value. The digits for the ageing grid, which is an
# approximate method, are empirical.
_MEASURE_DIGITS = 10
_OPTIMUM_DIGITS = 6
_APPROXIMATE_OPTIMUM_DIGITS = 3
_BREAK_EVEN_DIGITS = 10
_APPROXIMATE_BREAK_EVEN_DIGITS = 4

# The size of the figure, in inches.
_FIGURE_WIDTH = 4.8
_PANEL_HEIGHT = 2.6
_MARGIN_HEIGHT = 0.6


def optimum_digits(optimum: "OptimumResult") -> int:
    """Return the number of digits to which the place of an optimum is known."""
    return _APPROXIMATE_OPTIMUM_DIGITS if optimum.is_approximate else _OPTIMUM_DIGITS


def break_even_digits(break_even: "BreakEvenResult") -> int:
    """Return the number of digits to which a break-even point is known."""
    return _APPROXIMATE_BREAK_EVEN_DIGITS if break_even.is_approximate else _BREAK_EVEN_DIGITS


def optimum_blocks(optimum: "OptimumResult") -> Iterator[Block]:
    """Yield a sentence on where the optimum is, and a table of the measures there."""
    digits = optimum_digits(optimum)
    settings: list[Line] = [
        [parameter, " = ", numeral(value, digits)] for parameter, value in optimum.parameters.items()
    ]
    sentence: list[str | Math] = ["The greatest " if optimum.is_maximum else "The least ", optimum.measure]
    if optimum.constraints:
        sentence.append(f", subject to {' and '.join(optimum.constraints)},")
    sentence += [" is at ", *joined(settings), "."]
    for parameter, end in optimum.on_bound.items():  # `end` is "low" or "high"
        sentence.append(f" Here {parameter} is at its {end} bound.")
    yield Paragraph(sentence)

    solution = optimum.solution
    rows = []
    for measure, value in solution.items():
        rows.append([measure, number_cell(value, trusted_digits(_MEASURE_DIGITS, solution.error[measure]))])
    yield Table("", ["Measure", "Value"], rows)


def break_even_paragraph(break_even: "BreakEvenResult") -> Paragraph:
    """Return the sentences on where a measure equals its level, and on which side it is higher."""
    digits = break_even_digits(break_even)
    higher_side = break_even.higher  # "below" or "above"
    lower_side = "above" if higher_side == "below" else "below"
    return Paragraph(
        [
            break_even.measure,
            " equals ",
            numeral(break_even.level),
            " at ",
            break_even.parameter,
            " = ",
            numeral(break_even.value, digits),
            f". It is higher {higher_side} that value, and lower {lower_side} it.",
        ]
    )


def profile_figure(
    profiles: Sequence["Profile"], name: Namer | None = None, units: Mapping[str, str] | None = None
) -> "Figure":
    """Return a figure with a panel for each profile, in which a dot and a dotted line mark the point.

    For a report, `name` gives the symbols on the axes, and `units` their units.
    """
    # These are imported here because matplotlib is slow to load, and the terminal shows no figures.
    from matplotlib.figure import Figure

    from rpgt.pictures.plots import plot

    figure = Figure((_FIGURE_WIDTH, _MARGIN_HEIGHT + _PANEL_HEIGHT * len(profiles)), layout="constrained")
    panels = figure.subplots(len(profiles), squeeze=False)[:, 0]
    for panel, profile in zip(panels, profiles):
        frame = profile.to_frame()
        plot(labelled(frame, name, units or {}, frame.columns) if name else frame, ax=panel)
        panel.axvline(profile.marked_value, color="0.4", linestyle=":", linewidth=1)
        is_marked = profile.parameter_values == profile.marked_value  # the point is always among the profile's values
        panel.plot(profile.marked_value, profile.measure_values[is_marked], "o", color="black")
    return figure
