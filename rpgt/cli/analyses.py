"""The commands that analyse a model at its own parameter values: `solve` and `simulate`.

Each command imports its analysis when it runs, so that the program starts quickly. It then hands `deliver` a function
for each form of its result (JSON, text for the screen, a saved table, a plot), and `deliver` calls those it needs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import with_model
from rpgt.cli.options import TABLE_FILES, TABLE_OR_PLOT_FILES, Repeated, parse_names
from rpgt.cli.output import deliver, frame_of, plot_of, require_suffix
from rpgt.documents.document import Block, Line, Paragraph, Table, number_cell, trusted_digits
from rpgt.documents.tables import as_table, records, split_to_fit
from rpgt.model.measures import measure_names, overview_measures, unit_of
from rpgt.model.model import Model, system_of
from rpgt.model.system import System

if TYPE_CHECKING:
    import pandas as pd

_DIGITS = 10  # the exact methods state a relative error of 1e-10
_HOURS_IN_A_YEAR = 365 * 24
_DOWNTIME = "downtime_per_year"


@dataclass(frozen=True)
class _SolveOutput:
    """What `rpgt solve` shows, with a method for each of its forms.

    `values` and `units` have an entry for each row. `errors` has the relative error bound of each measure that was
    solved for. `state_probabilities` is empty unless the states were asked for.
    """

    values: dict[str, float]
    units: dict[str, str]
    errors: dict[str, float]
    state_probabilities: dict[str, float]
    time_unit: str
    is_approximate: bool

    def json_value(self) -> dict[str, object]:
        """Return the measures, then the time unit, states and errors. A measure with one of those names keeps it."""
        entries: dict[str, object] = dict(self.values)
        if self.time_unit:
            entries.setdefault("time_unit", self.time_unit)
        if self.state_probabilities:
            key = "states_total" if "states" in self.values else "states"
            entries[key] = self.state_probabilities
        if self.is_approximate:
            entries.setdefault("error", self.errors)
        return entries

    def blocks(self) -> Iterator[Block]:
        """Yield the tables for the screen, in which no number has more digits than its error bound allows."""
        measure_rows = []
        for name, value in self.values.items():
            # Only the downtime has no bound of its own. It is a multiple of the unavailability.
            error = self.errors.get(name, self.errors.get("unavailability", 0))
            row: list[Line] = [name, number_cell(value, trusted_digits(_DIGITS, error))]
            if self._has_units():
                row.append(self.units[name])
            measure_rows.append(row)
        yield Table("", self._header(), measure_rows)

        largest_error_bound = max(self.errors.values())
        if self.state_probabilities:
            digits = trusted_digits(_DIGITS, largest_error_bound) if self.is_approximate else _DIGITS
            state_rows = [[state, number_cell(value, digits)] for state, value in self.state_probabilities.items()]
            yield Table("", ["state", "steady-state probability"], state_rows)
        if self.is_approximate:
            yield Paragraph(
                "Clocks have different ages, so these values are approximate. Their relative error is estimated to be "
                f"at most {largest_error_bound:.0e}."
            )

    def frame(self) -> "pd.DataFrame":
        """Return one table of the measures and the states, with all their digits."""
        rows = [(name, value, self.units[name]) for name, value in self.values.items()]
        rows += [(f"state {state}", value, "") for state, value in self.state_probabilities.items()]
        return frame_of(rows, ["measure", "value", "unit"])[self._header()]

    def _has_units(self) -> bool:
        return any(self.units.values())

    def _header(self) -> list[str]:
        return ["measure", "value", "unit"] if self._has_units() else ["measure", "value"]


def _solve_output(system: System, measures: list[str], with_states: bool, with_downtime: bool) -> _SolveOutput:
    """Solve the model for these measures, and issue any warnings."""
    from rpgt.analysis.method import is_approximate
    from rpgt.analysis.steady.measures import compute_measures

    # The probabilities of the states come with any steady-state measure, but not with the MTSF alone.
    solved_for = [*measures, "availability"] if with_states else measures
    steady_state = compute_measures(system, solved_for)
    warn_of(steady_state.notes)

    values = {name: float(steady_state.measures[name]) for name in measures}
    units = {name: unit_of(system, name) for name in measures}
    if with_downtime and _DOWNTIME not in values:  # a measure of the user's may have that name
        values[_DOWNTIME] = _HOURS_IN_A_YEAR * values["unavailability"]
        units[_DOWNTIME] = "hours a year"
    return _SolveOutput(
        values=values,
        units=units,
        errors={name: steady_state.errors[name] for name in solved_for},
        state_probabilities=dict(steady_state.state_probabilities) if with_states else {},
        time_unit=system.time_unit,
        is_approximate=is_approximate(system),
    )


@click.command()
@with_model()
@click.option("--states", is_flag=True, help="Also give the steady-state probability of each state.")
@options.measures
@click.option(
    "--all",
    "all_measures",
    is_flag=True,
    help="Also give the failure frequency, the mean time between failures (MTBF), the mean up time (MUT), the mean "
    "down time (MDT) and, if MODEL has a time unit, the downtime per year.",
)
@options.as_json
@options.output(TABLE_FILES)
def solve(
    model: Model, states: bool, measures: Repeated, all_measures: bool, as_json: bool, output: Path | None
) -> None:
    """Compute the MTSF and the steady-state measures.

    The measures are the mean time to system failure (mtsf), the availability and unavailability, the fraction of time
    that the repairer works (busy), the rate of the repairer's visits (visits), and any that MODEL defines.
    """
    from rpgt.analysis.steady.solve import independent_system

    require_suffix(output)
    system = independent_system(model)
    wanted = overview_measures(system) if all_measures else measure_names(system, parse_names(measures))
    solved = _solve_output(system, wanted, with_states=states, with_downtime=all_measures and bool(system.time_unit))
    deliver(as_json, output, json_value=solved.json_value, blocks=solved.blocks, frame=solved.frame)


@click.command()
@with_model()
@options.seed
@click.option(
    "--precision",
    default="0.01",
    show_default=True,
    metavar="FRACTION",
    help="Stop when the half-width of each confidence interval is this fraction of its estimate.",
)
@click.option("--budget", default="1e8", show_default=True, metavar="EVENTS", help="Stop after about this many events.")
@options.measures
@click.option(
    "--times",
    metavar="VALUES",
    help=f"Estimate the transient measures, instead of the steady state, at these times: {options.VALUES}.",
)
@options.jobs
@options.as_json
@options.output(TABLE_OR_PLOT_FILES)
def simulate(
    model: Model,
    times: str | None,
    seed: int | None,
    precision: str,
    budget: str,
    measures: Repeated,
    jobs: int,
    as_json: bool,
    output: Path | None,
) -> None:
    """Estimate the measures by simulation.

    Each estimate has a 95% confidence interval. Simulation works with any mixture of distributions. A plot needs
    --times.
    """
    from rpgt.analysis.simulation.result import SimulatedCurves
    from rpgt.analysis.simulation.simulate import run_simulation
    from rpgt.reports.study_sections.point_tables import TERMINAL_WIDTH

    require_suffix(output, allow_plots=bool(times))
    with options.executor(jobs) as pool:
        estimates = run_simulation(
            system_of(model),
            seed,
            precision=precision,
            budget=budget,
            measures=parse_names(measures),
            executor=pool,
            times=times,
        )
    warn_of(estimates.notes)

    frame = estimates.to_frame()
    about_the_run = Paragraph(
        f"These are 95% confidence intervals, from {estimates.events:,} events with --seed {estimates.seed}."
    )
    if isinstance(estimates, SimulatedCurves):
        curve_names = list(estimates.bands)
        deliver(
            as_json,
            output,
            json_value=lambda: records(frame),
            # A wide table is split into pieces, each of which repeats the one column of times.
            blocks=lambda: [*split_to_fit(as_table(frame), 1, TERMINAL_WIDTH), about_the_run],
            frame=lambda: frame,
            figure=lambda: plot_of(frame, curve_names),
        )
    else:
        deliver(
            as_json,
            output,
            json_value=lambda: frame.to_dict("index"),
            blocks=lambda: [as_table(frame), about_the_run],
            frame=lambda: frame,
        )


COMMANDS = (solve, simulate)
