"""The commands that give numbers. Each imports what it needs, so that `solve` starts quickly."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.options import Words, assignments, bounds, deliver, frame, names, require_suffix, with_model
from rpgt.documents.document import Block, Paragraph, Table, number_cell, trusted_digits
from rpgt.documents.tables import as_table, narrow, records
from rpgt.errors import RPGTError
from rpgt.model.measures import every_measure, measure_names, unit_of
from rpgt.model.model import Model, system_of

if TYPE_CHECKING:
    import pandas as pd

_TABLE = "a table (.csv, .xlsx, .tex, .md, .docx, .html, .json)"
_TABLE_OR_PLOT = f"{_TABLE} or a plot (.png, .svg, .pdf)"
_MOST_PRINTED = 2000


@click.command()
@with_model
@click.option("--states", is_flag=True, help="Also give the long-run share of time in each state.")
@options.measure
@click.option("--all", "everything", is_flag=True, help="Also give the failure frequency, MTBF, MUT and MDT.")
@options.as_json
@options.output(_TABLE)
def solve(model: Model, states: bool, measures: Words, everything: bool, as_json: bool, output: Path | None) -> None:
    """Every measure of MODEL, as a number."""
    from rpgt.analysis.method import is_approximate
    from rpgt.analysis.steady.solve import independent_system, solution_of

    require_suffix(output)
    system = independent_system(model)
    wanted = every_measure(system) if everything else measure_names(system, names(measures))
    solution = solution_of(system, wanted + ["availability"] * states)
    values, units = {name: solution[name] for name in wanted}, {name: unit_of(system, name) for name in wanted}
    if everything and system.time_unit:
        values.setdefault("downtime_per_year", 8760 * solution["unavailability"])
        units.setdefault("downtime_per_year", "hours a year")
    shares, errors = dict(solution.states) if states else {}, dict(solution.error)
    worst, rough = max(errors.values()), is_approximate(system)
    notes: dict[str, object] = {"time_unit": system.time_unit} if system.time_unit and "time_unit" not in values else {}
    notes |= {"states_total" if "states" in values else "states": shares} if states else {}  # a measure keeps its name
    notes |= {"error": errors} if rough and "error" not in values else {}
    columns = 3 if any(units.values()) else 2
    rows = [(name, value, units[name])[:columns] for name, value in values.items()]
    header = ["measure", "value", "unit"][:columns]
    deliver(
        as_json,
        output,
        lambda: values | notes,
        lambda: [
            Table(
                "",
                header,
                [
                    [
                        name,
                        number_cell(value, trusted_digits(10, errors.get(name, errors.get("unavailability", 0)))),
                        units[name],
                    ][:columns]
                    for name, value in values.items()
                ],
            ),
            *[
                Table(
                    "",
                    ["state", "share of time"],
                    [[k, number_cell(v, trusted_digits(10, worst * rough))] for k, v in shares.items()],
                )
            ]
            * states,
            *[
                Paragraph(
                    f"Clocks have different ages, so these are approximate: the relative error is at most {worst:.0e}."
                )
            ]
            * rough,
        ],
        lambda: frame([*rows, *((f"state {k}", v, "")[:columns] for k, v in shares.items())], *header),
    )


def _printed(table: "pd.DataFrame", measures: list[str]) -> Iterable[Block]:
    from rpgt.reports.studies import grids

    if len(table) > _MOST_PRINTED:
        raise RPGTError(f"{len(table):,} rows are too many for the screen; add -o results.csv, or --json")
    return grids(table, measures, str)


@click.command()
@with_model
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="A list 0.1,0.2 or a range LOW:HIGH:COUNT[:log]; repeat for a grid.",
)
@options.measure
@click.option("--kind", type=click.Choice(["curves", "heatmap"]), help="The kind of plot.")
@options.jobs
@options.as_json
@options.output(_TABLE_OR_PLOT)
def sweep(
    model: Model, over: Words, measures: Words, kind: str | None, jobs: int, as_json: bool, output: Path | None
) -> None:
    """The measures over a grid of parameter values."""
    require_suffix(output, plots=True)
    wanted = measure_names(system_of(model), names(measures))
    with options.executor(jobs) as pool:
        table = rpgt.sweep(model, assignments(over, "--over"), wanted, pool)
    deliver(
        as_json,
        output,
        lambda: records(table),
        lambda: _printed(table, wanted),
        lambda: table,
        lambda: options.figure(table, wanted, kind),
    )


@click.command()
@with_model
@click.option("--times", required=True, metavar="VALUES", help="A list 1,10,100 or a range LOW:HIGH:COUNT[:log].")
@click.option("--states", is_flag=True, help="Give the chance of each state over time.")
@options.measure
@options.as_json
@options.output(_TABLE_OR_PLOT)
def transient(model: Model, times: str, states: bool, measures: Words, as_json: bool, output: Path | None) -> None:
    """Reliability and the other measures over time, and their totals."""
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.analysis.transients.transient import transient_table

    require_suffix(output, plots=True)
    asked = names(measures)
    table = transient_table(independent_system(model), times, states, asked, only_asked=bool(asked))
    columns = list(table.columns[1:])
    shares = [name for name in columns if name.startswith("state ")]
    plotted = columns if asked else shares[:12] or ["reliability", "availability"]
    deliver(
        as_json,
        output,
        lambda: records(table),
        lambda: _printed(table, columns),
        lambda: table,
        lambda: options.figure(table, plotted),
    )


@click.command()
@with_model
@options.measure
@options.as_json
@options.output(_TABLE_OR_PLOT)
def sensitivity(model: Model, measures: Words, as_json: bool, output: Path | None) -> None:
    """The derivative and elasticity of each measure for each parameter, ranked."""
    from rpgt.reports.studies import sensitivity_blocks

    require_suffix(output, plots=True)
    table = rpgt.sensitivity(model, names(measures))
    if table.empty:
        raise RPGTError("the model has no parameters; give names to the numbers that you want to vary")
    deliver(
        as_json,
        output,
        lambda: records(table),
        lambda: sensitivity_blocks(table),
        lambda: table,
        lambda: options.figure(table),
    )


@click.command()
@with_model
@click.option("--maximize", metavar="MEASURE", help="Make this as large as it can be.")
@click.option("--minimize", metavar="MEASURE", help="Make this as small as it can be.")
@click.option(
    "--over", multiple=True, required=True, metavar="NAME=LOW:HIGH", help="A parameter to choose; repeat for more."
)
@click.option("--subject-to", multiple=True, metavar="COMPARISON", help='A constraint, such as "availability >= 0.99".')
@options.as_json
@options.output(_TABLE_OR_PLOT)
def optimize(
    model: Model,
    maximize: str | None,
    minimize: str | None,
    over: Words,
    subject_to: Words,
    as_json: bool,
    output: Path | None,
) -> None:
    """The parameter values that give the best value of a measure."""
    from rpgt.reports.decisions import optimum_blocks

    require_suffix(output, plots=True)
    asked: dict[str, Any] = {
        "maximize": maximize,
        "minimize": minimize,
        "over": bounds(over, "--over"),
        "subject_to": subject_to,
    }
    best = rpgt.optimize(model, **asked)
    blocks: list[Any] = list(optimum_blocks(system_of(model), best, asked))
    rows = [*best.parameters.items(), *best.solution.items()]
    deliver(
        as_json, output, lambda: vars(best), lambda: blocks, lambda: frame(rows, "name", "value"), blocks[-1].figure
    )


@click.command("break-even")
@with_model
@click.option(
    "--measure", "-m", default="profit", show_default=True, metavar="NAME", help="The measure that crosses the level."
)
@click.option("--over", multiple=True, required=True, metavar="NAME=LOW:HIGH", help="The parameter and its range.")
@click.option("--level", default="0", show_default=True, metavar="NUMBER", help="The level to cross.")
@options.as_json
@options.output(_TABLE_OR_PLOT)
def break_even(model: Model, measure: str, over: Words, level: str, as_json: bool, output: Path | None) -> None:
    """The parameter value at which a measure crosses a level."""
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.decisions import crossing_blocks
    from rpgt.studies.break_even import crossing

    require_suffix(output, plots=True)
    found = crossing(independent_system(model), measure, ranges := bounds(over, "--over"), level)
    blocks: list[Any] = list(crossing_blocks(system_of(model), found, ranges))
    deliver(as_json, output, found._asdict, lambda: blocks, lambda: frame([found], *found._fields), blocks[-1].figure)


@click.command()
@with_model
@click.option("--seed", type=click.IntRange(0), help="Repeat an earlier run exactly.")
@click.option(
    "--precision",
    default="0.01",
    show_default=True,
    metavar="SHARE",
    help="The half-width to reach, as a share of each estimate.",
)
@click.option("--budget", default="1e8", show_default=True, metavar="EVENTS", help="Stop after about this many events.")
@options.measure
@click.option("--times", metavar="VALUES", help="Give curves with bands at these times, in place of the long run.")
@options.jobs
@options.as_json
@options.output(_TABLE_OR_PLOT)
def simulate(
    model: Model,
    times: str | None,
    seed: int | None,
    precision: str,
    budget: str,
    measures: Words,
    jobs: int,
    as_json: bool,
    output: Path | None,
) -> None:
    """Estimates with 95% intervals, for any mix of clocks."""
    require_suffix(output, plots=bool(times))
    with options.executor(jobs) as pool:
        table = rpgt.simulate(
            model, seed, precision=precision, budget=budget, measures=names(measures), executor=pool, times=times
        )
    note = Paragraph(f"95% intervals, from {table.attrs['events']:,} events with --seed {table.attrs['seed']}.")
    if times:
        curves = [name for name in table if f"{name}_low" in table]
        blocks: list[Block] = [*narrow(as_table(table), 1, 58), note]
        return deliver(
            as_json,
            output,
            lambda: records(table),
            lambda: blocks,
            lambda: table,
            lambda: options.figure(table, curves),
        )
    return deliver(as_json, output, lambda: table.to_dict("index"), lambda: [as_table(table), note], lambda: table)


COMMANDS = (solve, sweep, transient, sensitivity, optimize, break_even, simulate)
