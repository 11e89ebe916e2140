"""The commands that vary a model's parameters: `sweep`, `sensitivity`, `optimize` and `break-even`.

Each command imports its study when it runs, so that the program starts quickly. It then hands `deliver` a function for
each form of its result (JSON, text for the screen, a saved table, a plot), and `deliver` calls those it needs.
"""

from pathlib import Path

import click

from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import with_model
from rpgt.cli.options import TABLE_OR_PLOT_FILES, Repeated, parse_assignments, parse_bounds, parse_names
from rpgt.cli.output import deliver, frame_of, plot_of, require_room_on_screen, require_suffix, screen_tables
from rpgt.documents.tables import records
from rpgt.errors import RPGTError
from rpgt.model.model import Model


@click.command()
@with_model()
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help=f"Vary this parameter over {options.VALUES}. Repeat the option for a grid.",
)
@options.measures
@click.option("--kind", type=click.Choice(["curves", "heatmap"]), help="Choose the kind of plot that --output writes.")
@options.jobs
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def sweep(
    model: Model, over: Repeated, measures: Repeated, kind: str | None, jobs: int, as_json: bool, output: Path | None
) -> None:
    """Compute the measures over a grid of parameter values."""
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.study_sections.point_tables import PointTable
    from rpgt.studies.sweep import sweep_of

    require_suffix(output, allow_plots=True)
    with options.executor(jobs) as pool:
        swept = sweep_of(independent_system(model), parse_assignments(over, "--over"), parse_names(measures), pool)
    warn_of(swept.notes)
    deliver(
        as_json,
        output,
        json_value=lambda: records(swept.to_frame()),
        blocks=lambda: screen_tables(PointTable.of_sweep(swept)),
        frame=swept.to_frame,
        figure=lambda: plot_of(swept.to_frame(), list(swept.measures), kind),
    )


@click.command()
@with_model()
@options.repeat_over
@options.measures
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def sensitivity(model: Model, over: Repeated, measures: Repeated, as_json: bool, output: Path | None) -> None:
    """Rank the parameters by their effect on each measure.

    The table has the derivative and the elasticity of each measure with respect to each parameter. The elasticity is
    the percentage change in the measure for a 1% increase in the parameter. With --over, the tables have a column for
    each value, and the plot has a curve for each parameter.
    """
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.model.grids import family_axes_of, grid_size
    from rpgt.reports.study_sections.sensitivity_families import screen_blocks
    from rpgt.studies.sensitivity import sensitivity_over

    require_suffix(output, allow_plots=True)
    system = independent_system(model)
    grid = parse_assignments(over, "--over") or None
    if not (as_json or output):
        require_room_on_screen(grid_size(family_axes_of(system, grid)), "points")
    sensitivities = sensitivity_over(system, parse_names(measures), grid)
    warn_of(sensitivities.notes)
    if not sensitivities.rows:
        raise RPGTError("the model has no parameters; give names to the numbers that you want to vary")
    deliver(
        as_json,
        output,
        json_value=lambda: records(sensitivities.to_frame()),
        blocks=lambda: screen_blocks(sensitivities),
        frame=sensitivities.to_frame,
        figure=lambda: plot_of(sensitivities.to_frame()),
    )


@click.command()
@with_model()
@click.option("--maximize", metavar="MEASURE", help="Make this measure as large as possible.")
@click.option("--minimize", metavar="MEASURE", help="Make this measure as small as possible.")
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=LOW:HIGH",
    help="Choose this parameter between these bounds. Repeat the option for several parameters.",
)
@click.option(
    "--subject-to",
    multiple=True,
    metavar="COMPARISON",
    help='Add a constraint, such as "availability >= 0.99". Repeat the option for several.',
)
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def optimize(
    model: Model,
    maximize: str | None,
    minimize: str | None,
    over: Repeated,
    subject_to: Repeated,
    as_json: bool,
    output: Path | None,
) -> None:
    """Find the parameter values that optimize a measure."""
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.study_sections.searches import optimum_blocks, profile_figure
    from rpgt.studies.optimize import optimum_of
    from rpgt.studies.profiles import profiles_of

    require_suffix(output, allow_plots=True)
    bounds = parse_bounds(over, "--over")
    system = independent_system(model)
    optimum = optimum_of(system, maximize, minimize, bounds, subject_to)
    warn_of(optimum.notes)
    deliver(
        as_json,
        output,
        json_value=lambda: vars(optimum.to_optimum()),  # the fields of what `rpgt.optimize` returns
        blocks=lambda: optimum_blocks(optimum),
        frame=lambda: frame_of([*optimum.parameters.items(), *optimum.solution.items()], ["name", "value"]),
        # A profile is the measure across one parameter's range, through the optimum.
        figure=lambda: profile_figure(profiles_of(system, optimum.measure, bounds, optimum.parameters)),
    )


@click.command("break-even")
@with_model()
@click.option("--measure", "-m", default="profit", show_default=True, metavar="NAME", help="Name the measure.")
@click.option(
    "--over", multiple=True, required=True, metavar="NAME=LOW:HIGH", help="Search this parameter between these bounds."
)
@click.option(
    "--level", default="0", show_default=True, metavar="NUMBER", help="Find where the measure equals this number."
)
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def break_even(model: Model, measure: str, over: Repeated, level: str, as_json: bool, output: Path | None) -> None:
    """Find where a measure crosses a level.

    By default, this is the value of the parameter at which the profit is zero. It is an error if the range holds no
    such value, or more than one.
    """
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.study_sections.searches import break_even_paragraph, profile_figure
    from rpgt.studies.break_even import break_even_of
    from rpgt.studies.profiles import profiles_of

    require_suffix(output, allow_plots=True)
    system = independent_system(model)
    bounds = parse_bounds(over, "--over")
    crossing = break_even_of(system, measure, bounds, level)
    record = crossing.to_record()
    point = {crossing.parameter: crossing.value}
    deliver(
        as_json,
        output,
        json_value=lambda: record,
        blocks=lambda: [break_even_paragraph(crossing)],
        frame=lambda: frame_of([record], list(record)),
        figure=lambda: profile_figure(profiles_of(system, crossing.measure, bounds, point)),
    )


COMMANDS = (sweep, sensitivity, optimize, break_even)
