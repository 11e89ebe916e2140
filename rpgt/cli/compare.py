"""The command `compare`, which sets several designs side by side and finds their cut-off points.

A *design* is a model, perhaps under the settings of a `--case`. A *cut-off point* is a value of a parameter at which
two designs have the same measure, so that the better one changes.

The study is imported when the command runs, so that the program starts quickly. `deliver` takes a function for each
form of a result (JSON, text for the screen, a saved table, a plot), and calls those it needs.
"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import ReadingOptions, is_same_file, open_model, with_reading_options
from rpgt.cli.options import Repeated, parse_assignment_list, parse_assignments, parse_bounds, parse_names
from rpgt.cli.output import deliver, is_document, plot_of, print_json, require_suffix, write_document
from rpgt.documents.document import Block
from rpgt.documents.tables import records
from rpgt.errors import RPGTError
from rpgt.model.model import Model
from rpgt.model.system import System

if TYPE_CHECKING:
    from rpgt.studies.compare import ComparisonResult
    from rpgt.studies.cut_offs import CutOffsResult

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
    help=f"Vary this parameter over {options.VALUES}. Repeat the option for a grid.",
)
@click.option(
    "--cut-off",
    metavar="NAME=LOW:HIGH",
    help="Find every value of this parameter, between these bounds, at which one design overtakes another. The measure "
    "is the profit unless --measure names another.",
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
    from rpgt.reports.study_sections.comparison import comparison_blocks, cut_off_table
    from rpgt.studies.compare import ComparisonResult, comparison_of, curves_through
    from rpgt.studies.cut_offs import cut_offs_of
    from rpgt.studies.designs import systems_of

    require_suffix(output, allow_plots=True)
    if any(is_same_file(output, file) for file in files):
        raise RPGTError(f"{output} is one of the inputs; name another file for the output")
    systems = systems_of(_designs(_open_models(files, reading), cases))
    grid = parse_assignments(over, "--over")
    wanted = parse_names(measures)

    cut_offs = None
    result: CutOffsResult | ComparisonResult
    if cut_off:
        if wanted and len(wanted) > 1:
            raise RPGTError("cut-off points are found for one measure at a time; name only one with --measure")
        measure = wanted[0] if wanted else "profit"
        cut_offs = cut_offs_of(systems, measure, parse_bounds([cut_off], "--cut-off"), grid, level)
        result = cut_offs
    else:
        result = comparison_of(systems, grid, wanted)
        warn_of(result.notes)

    def curves() -> ComparisonResult:
        """Return the designs' measures. Beside cut-off points, only a document or a plot needs them."""
        if isinstance(result, ComparisonResult):
            return result
        across_the_range = curves_through(systems, result, grid)
        warn_of(across_the_range.notes)
        return across_the_range

    if output and is_document(output):
        _write_comparison_document(output, systems, curves(), cut_offs)
        if as_json:
            print_json(records(result.to_frame()))
        return
    deliver(
        as_json,
        output,
        json_value=lambda: records(result.to_frame()),
        blocks=lambda: comparison_blocks(curves()) if cut_offs is None else [cut_off_table(cut_offs)],
        frame=result.to_frame,
        figure=lambda: plot_of(curves().to_frame(), kind="curves"),
    )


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


def _write_comparison_document(
    output: Path, systems: dict[str, System], curves: "ComparisonResult", cut_offs: "CutOffsResult | None"
) -> None:
    """Write the table of any cut-off points, and then the tables and plots of the measures."""
    from rpgt.pictures.typeset import Typesetter
    from rpgt.reports.study_sections.comparison import comparison_blocks, cut_off_table

    first_system = next(iter(systems.values()))
    name = Typesetter(first_system).name  # sets a name as mathematics, in the first design's symbols
    blocks: list[Block] = [] if cut_offs is None else [cut_off_table(cut_offs, name)]
    blocks += comparison_blocks(curves, name, _MOST_ROWS_IN_A_DOCUMENT)
    write_document(output, "Comparison of designs", blocks)


COMMANDS = (compare,)
