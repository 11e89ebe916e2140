"""The command `compare`, which sets several designs side by side and finds their cut-off points.

A *design* is a model, perhaps under the settings of a `--case`. A *cut-off point* is a value of a parameter at which
two designs have the same measure, so that the better one changes.

The study is imported when the command runs, so that the program starts quickly. `deliver` takes a function for each
form of a result (JSON, text for the screen, a saved table, a plot), and calls those it needs.
"""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import ReadingOptions, is_same_file, open_model, with_reading_options
from rpgt.cli.options import Repeated, parse_assignment_list, parse_assignments, parse_bounds, parse_names
from rpgt.cli.output import deliver, is_document, plot_of, print_json, require_suffix, write_document
from rpgt.documents.document import Namer
from rpgt.documents.tables import records
from rpgt.errors import RPGTError
from rpgt.model.model import Model
from rpgt.model.system import System

if TYPE_CHECKING:
    from rpgt.studies.compare import ComparisonResult
    from rpgt.studies.cut_offs import CutOffsResult

_TITLE = "Comparison of designs"
_MOST_ROWS_IN_A_DOCUMENT = 12  # a longer table shows a selection, since the plot beside it shows every point


@click.command()
@click.argument("files", metavar="MODEL...", nargs=-1, required=True)
@with_reading_options
@click.option(
    "--case",
    "cases",
    multiple=True,
    metavar='"NAME=VALUE ..."',
    help="Add a design with these settings. One case is compared with the model as it stands, and several are compared "
    "with each other.",
)
@click.option(
    "--over",
    multiple=True,
    metavar="NAME=VALUES",
    help="Vary this parameter over a list or a range LOW:HIGH:COUNT[:log]. Repeat the option for a grid.",
)
@click.option(
    "--cut-off",
    metavar="NAME=LOW:HIGH",
    help="Find every value of this parameter, between these bounds, at which one design overtakes another. The measure "
    "is the profit unless you name another.",
)
@click.option(
    "--level",
    default="0",
    show_default=True,
    metavar="NUMBER",
    help="With --cut-off and only one design, find where its measure equals this number.",
)
@options.measures
@options.as_json
@options.output("a table (.csv, .xlsx, .json), a plot (.png, .svg, .pdf) or a document (.docx, .tex, .html, .md)")
def compare(
    files: Repeated,
    reading: ReadingOptions,
    cases: Repeated,
    over: Repeated,
    cut_off: str | None,
    level: str,
    measures: Repeated,
    as_json: bool,
    output: Path | None,
) -> None:
    """Compare several designs side by side.

    A design is a MODEL, or a MODEL under the settings of a --case. A setting or a parameter applies to every model
    that has it.
    """
    from rpgt.studies.compare import comparison_of
    from rpgt.studies.cut_offs import cut_offs_of
    from rpgt.studies.designs import systems_of

    require_suffix(output, allow_plots=True)
    if any(is_same_file(output, file) for file in files):
        raise RPGTError(f"{output} is one of the inputs; name another file for the output")
    systems = systems_of(_designs(_open_models(files, reading), cases))
    grid = parse_assignments(over, "--over")
    wanted = parse_names(measures)

    if cut_off:
        if wanted and len(wanted) > 1:
            raise RPGTError("cut-off points are found for one measure at a time; name only one with --measure")
        measure = wanted[0] if wanted else "profit"
        cut_offs = cut_offs_of(systems, measure, parse_bounds([cut_off], "--cut-off"), grid, level)
        _deliver_cut_offs(systems, cut_offs, grid, as_json, output)
    else:
        comparison = comparison_of(systems, grid, wanted)
        warn_of(comparison.notes)
        _deliver_comparison(systems, comparison, as_json, output)


def _open_models(files: Repeated, reading: ReadingOptions) -> dict[str, Model]:
    """Return each model under the stem of its file's name, or under the whole name if two stems are the same."""
    from rpgt.studies.designs import with_settings

    stems = [Path(file).stem for file in files]
    if len(files) == 1:
        return {stems[0]: open_model(files[0], reading)}

    # A model that lacks one of the settings would refuse it. So they are applied afterwards, each where it belongs.
    settings = parse_assignments(reading.settings, "--set")
    without_settings = dataclasses.replace(reading, settings=())
    models = {}
    for file, stem in zip(files, stems):
        name = stem if stems.count(stem) == 1 else file
        models[name] = open_model(file, without_settings)
    if len(models) < len(files):
        raise RPGTError("a model is given twice; to compare a model with itself under other settings, use --case")
    return with_settings(models, settings)


def _designs(models: dict[str, Model], cases: Repeated) -> dict[str, Model]:
    """Return the designs by name: each model in each case, and also as it stands if there is at most one case."""
    from rpgt.studies.designs import with_settings

    designs = dict(models) if len(cases) < 2 else {}
    for case in cases:
        for name, model in with_settings(models, parse_assignment_list(case, "--case")).items():
            design_name = f"{name}: {case.strip()}" if len(models) > 1 else case.strip()
            designs[design_name] = model
    return designs


def _typeset_names(systems: Mapping[str, System]) -> Namer:
    """Return the function that sets a name as mathematics in a document. It follows the first design's symbols."""
    from rpgt.pictures.typeset import Typesetter

    first_system = next(iter(systems.values()))
    return Typesetter(first_system).name


def _deliver_comparison(
    systems: Mapping[str, System], comparison: "ComparisonResult", as_json: bool, output: Path | None
) -> None:
    """Write or print the measures of the designs."""
    from rpgt.reports.study_sections.comparison import comparison_blocks

    if output and is_document(output):
        write_document(output, _TITLE, comparison_blocks(comparison, _typeset_names(systems), _MOST_ROWS_IN_A_DOCUMENT))
        if as_json:
            print_json(records(comparison.to_frame()))
        return
    deliver(
        as_json,
        output,
        json_value=lambda: records(comparison.to_frame()),
        blocks=lambda: comparison_blocks(comparison),
        frame=comparison.to_frame,
        figure=lambda: plot_of(comparison.to_frame(), kind="curves"),
    )


def _deliver_cut_offs(
    systems: dict[str, System], cut_offs: "CutOffsResult", grid: dict[str, str], as_json: bool, output: Path | None
) -> None:
    """Write or print the cut-off points. `grid` has the values of any further parameters, from --over."""
    from rpgt.reports.study_sections.comparison import comparison_blocks, cut_off_table
    from rpgt.studies.compare import curves_through

    def compute_curves() -> "ComparisonResult":
        """Return the designs' curves across the searched range. Only a document or a plot needs them."""
        curves = curves_through(systems, cut_offs, grid)
        warn_of(curves.notes)
        return curves

    if output and is_document(output):
        curves = compute_curves()
        name = _typeset_names(systems)
        blocks = [cut_off_table(cut_offs, name), *comparison_blocks(curves, name, _MOST_ROWS_IN_A_DOCUMENT)]
        write_document(output, _TITLE, blocks)
        if as_json:
            print_json(records(cut_offs.to_frame()))
        return
    deliver(
        as_json,
        output,
        json_value=lambda: records(cut_offs.to_frame()),
        blocks=lambda: [cut_off_table(cut_offs)],
        frame=cut_offs.to_frame,
        figure=lambda: plot_of(compute_curves().to_frame(), kind="curves"),
    )


COMMANDS = (compare,)
