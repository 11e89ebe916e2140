"""The command `transient`, which gives the measures against time as a table, a plot, or formulas.

It imports its analyses when it runs, so that the program starts quickly.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import with_model
from rpgt.cli.options import TABLE_OR_PLOT_FILES, Repeated, parse_assignments, parse_names
from rpgt.cli.output import (
    deliver,
    is_document,
    plot_of,
    print_json,
    require_room_on_screen,
    require_suffix,
    screen_tables,
    show,
    write,
    write_document,
)
from rpgt.documents.document import Block, Paragraph
from rpgt.documents.tables import json_text, records
from rpgt.errors import RPGTError
from rpgt.model.expressions.names import TERMS_IN_TIME
from rpgt.model.measures import curves_with_formulas, state_probabilities
from rpgt.model.model import Model
from rpgt.model.system import System

if TYPE_CHECKING:
    from rpgt.studies.formulas_in_time import TimeFormulas
    from rpgt.studies.transient import TransientFamily

_MOST_PLOTTED_STATES = 12  # a choice of layout, since each state takes a panel of the figure


@click.command()
@with_model()
@click.option("--times", metavar="VALUES", help=f"Give the times, as {options.VALUES}. Only --formula works without.")
@click.option("--states", is_flag=True, help="Also give the probability of each state at each time.")
@click.option(
    "--formula",
    is_flag=True,
    help="Give each measure as a formula in t. Every clock must be exponential, Erlang or geometric.",
)
@click.option(
    "--terms",
    type=click.Choice(TERMS_IN_TIME),
    help="Write the formulas in numbers, which is the default, or in the parameters. This implies --formula.",
)
@options.repeat_over
@options.measures
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def transient(
    model: Model,
    times: str | None,
    states: bool,
    formula: bool,
    terms: str | None,
    over: Repeated,
    measures: Repeated,
    as_json: bool,
    output: Path | None,
) -> None:
    """Compute the measures as functions of time.

    The table has the reliability, and the transient value of each steady-state measure. A column whose name ends in
    _total is the cumulative value of its measure from time 0. With --over, each measure has a table with a row for each
    time and a column for each value, and its plot is a family of curves. With --formula, each measure is also given as
    a sum of exponentials.
    """
    from rpgt.analysis.steady.solve import independent_system

    wants_formulas = formula or terms is not None
    if times is None and not wants_formulas:
        raise click.UsageError("Missing option '--times'. Give the times of the table, or use --formula.")
    if not (wants_formulas and output and is_document(output)):
        require_suffix(output, allow_plots=True)
    if times is None and output and not (is_document(output) or output.suffix.lower() == ".json"):
        raise RPGTError(f"{output} would hold a table or a plot, which needs --times; formulas can go into a document")

    wanted = parse_names(measures)
    system = independent_system(model)
    grid = parse_assignments(over, "--over") or None
    formulas = _formulas(system, wanted, states, terms or "numbers", times, grid) if wants_formulas else None
    curves = None
    if times is not None:
        curves = _curves(system, wanted, states, times, grid, is_for_screen=not (as_json or output))

    if formulas is not None:
        _deliver_formulas(system, formulas, curves, _plotted(curves, wanted, states), as_json, output)
    elif curves is not None:
        _deliver_curves(curves, _plotted(curves, wanted, states), as_json, output)


def _formulas(
    system: System, wanted: list[str] | None, states: bool, terms: str, times: str | None, grid: dict[str, str] | None
) -> "TimeFormulas":
    from rpgt.studies.formulas_in_time import time_formulas_of

    columns = [*(wanted or curves_with_formulas(system)), *(state_probabilities(system) if states else ())]
    formulas = time_formulas_of(system, columns, terms, () if times is None else system.times(times), grid)
    warn_of(formulas.notes)
    return formulas


def _curves(
    system: System, wanted: list[str] | None, states: bool, times: str, grid: dict[str, str] | None, is_for_screen: bool
) -> "TransientFamily":
    from rpgt.model.grids import family_axes_of, grid_size
    from rpgt.studies.transient import transient_of

    if grid and is_for_screen:
        require_room_on_screen(grid_size(family_axes_of(system, grid)) * len(system.times(times)))
    curves = transient_of(system, times, states, wanted, only_asked=wanted is not None, over=grid)
    warn_of(curves.notes)
    return curves


def _plotted(curves: "TransientFamily | None", wanted: list[str] | None, states: bool) -> list[str]:
    """Return the columns that a plot shows."""
    columns = list(curves.values) if curves else []
    if wanted:
        return columns
    if states:
        return [column for column in columns if column.startswith("state ")][:_MOST_PLOTTED_STATES]
    return ["reliability", "availability"]


def _deliver_curves(curves: "TransientFamily", plotted: list[str], as_json: bool, output: Path | None) -> None:
    from rpgt.reports.study_sections.point_tables import PointTable

    deliver(
        as_json,
        output,
        json_value=lambda: records(curves.to_frame()),
        blocks=lambda: screen_tables(PointTable.of_transient(curves)),
        frame=curves.to_frame,
        figure=lambda: plot_of(curves.to_frame(), plotted),
    )


def _deliver_formulas(
    system: System,
    formulas: "TimeFormulas",
    curves: "TransientFamily | None",
    plotted: list[str],
    as_json: bool,
    output: Path | None,
) -> None:
    """Print or write the formulas, with the table if there is one. A file that cannot hold them gets only the table."""
    from rpgt.reports.study_sections.time_formulas import formula_data, formula_lines

    data = {"formulas": formula_data(formulas)}
    if curves is not None:
        data["table"] = records(curves.to_frame())

    if output and output.suffix.lower() == ".json":
        write({output: json_text(data)})
    elif output and is_document(output):
        write_document(output, "Formulas in time", _document_blocks(system, formulas, curves))
    else:
        if not as_json:
            show(formula_lines(formulas))
        if curves is not None and (output or not as_json):
            if not output:
                click.echo()
            _deliver_curves(curves, plotted, as_json=False, output=output)
    if as_json:
        print_json(data)


def _document_blocks(system: System, formulas: "TimeFormulas", curves: "TransientFamily | None") -> list[Block]:
    from rpgt.pictures.typeset import Typesetter
    from rpgt.reports.study_sections.curve_wording import CurveWording
    from rpgt.reports.study_sections.point_tables import PointTable, page_tables
    from rpgt.reports.study_sections.time_formulas import formula_blocks
    from rpgt.reports.study_sections.wording import Wording

    wording = Wording(system, Typesetter(system))
    blocks = list(formula_blocks(formulas, wording))
    if curves is not None:
        symbols = CurveWording(wording)
        tables, selection = page_tables(
            PointTable.of_transient(curves),
            lambda name: wording.symbol(name) if name in curves.axes else symbols.symbol(name),
            "Values of the formulas",
        )
        blocks += [*tables, *([Paragraph(selection)] if selection else [])]
    return blocks


COMMANDS = (transient,)
