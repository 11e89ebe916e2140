"""The sections "Notation" and "States" of a derivation.

A *clock* is a time with a distribution, such as a repair time. An entry into a state is a *regeneration* if every clock
starts afresh, and it is *non-regenerative* if some clock keeps its age. A `Typesetter` turns the model's names and
expressions into mathematics, and a `Math` holds a piece of mathematics both as TeX and as plain text.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from rpgt.analysis.derivation.outputs.results import Entered, Results
from rpgt.analysis.derivation.outputs.summary import MOST_STATES
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, joined, number_cell
from rpgt.documents.labels import label_runs
from rpgt.errors import listed
from rpgt.model.diagram import Diagram
from rpgt.model.measures import measure_names
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.phrases import left_out, measure_meaning

# A longer table of parameters is cut short. The limit is a choice of layout, tied to that of the table of states.
_MOST_PARAMETERS = 2 * MOST_STATES

_PARAMETER_DIGITS = 10  # as many as the values of the measures have

_WAYS_OF_ENTRY = {
    Entered(afresh=True, with_age=False): "regenerative",
    Entered(afresh=True, with_age=True): "both ways",
    Entered(afresh=False, with_age=True): "non-regenerative",
    Entered(afresh=False, with_age=False): "never",
}


def notation_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "Notation": the tables of the parameters, the clocks, and the symbols and measures."""
    system = results.system
    yield Heading("Notation")
    if system.time_unit:
        singular_unit = system.time_unit.removesuffix("s")
        yield Paragraph(f"Times are in {system.time_unit}, and rates are per {singular_unit}.")
    yield from _parameter_blocks(system, typesetter)
    if system.clocks:
        rows = [[typesetter.name(clock), _distribution(system, typesetter, clock)] for clock in system.clocks]
        yield Table("Clocks and their distributions", ["Clock", "Distribution"], rows)

    reported = [measure.name for measure in results.measures]
    if results.method.is_approximate:  # there is no derivation, and so none of its symbols is used
        yield Table("Measures", ["Symbol", "Meaning"], _measure_rows(system, typesetter, reported))
    else:
        # The formula of a reported measure may use any of the model's other measures.
        measures = list(dict.fromkeys([*measure_names(system), *reported]))
        rows = _symbol_rows(system, typesetter) + _measure_rows(system, typesetter, measures)
        yield Table("Symbols and measures", ["Symbol", "Meaning"], rows)


def _parameter_blocks(system: System, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the table of the parameters. One that depends on others is shown as "expression = value"."""
    rows: list[list[Line]] = []
    for name, definition in system.parameters.items():
        sides: list[Line] = []
        if definition and definition.names:
            sides.append(typesetter.written(definition))
        value = system.values.named[name]
        sides.append("not given" if value is None else number_cell(float(value), _PARAMETER_DIGITS))
        rows.append([typesetter.name(name), joined(sides, " = ")])
    if rows:
        yield Table("Parameters", ["Parameter", "Value"], rows[:_MOST_PARAMETERS])
    if len(rows) > _MOST_PARAMETERS:
        yield left_out("the other parameters", "The model file has them all.")


def _distribution(system: System, typesetter: Typesetter, clock: str) -> Line:
    """Return a clock's distribution with its arguments, as in "Weibull, shape 2, scale c"."""
    distribution = system.clocks[clock]
    pieces: list[Line] = [distribution.title]
    for name, value in distribution.arguments.items():
        pieces.append([f"{name} ", typesetter.written(value)])
    return joined(pieces)


def _measure_rows(system: System, typesetter: Typesetter, measures: list[str]) -> list[list[Line]]:
    return [[typesetter.name(name), measure_meaning(system, typesetter, name)] for name in measures]


def _symbol_rows(system: System, typesetter: Typesetter) -> list[list[Line]]:
    """Return the rows (symbol, meaning) for those symbols of the method that this model needs."""
    has_non_regenerative_entries = bool(system.diagram.carried)
    mu = typesetter.sojourn  # the TeX of μ, or of another letter if the model has a parameter such as mu1
    if system.time == "discrete":
        q_meaning = "probability of a first transition from state i to state j after t steps of waiting"
        mu_meaning = "mean sojourn time in i, which counts the step of entry"
    else:
        q_meaning = "density of a first transition from state i to state j at time t"
        mu_meaning = "mean sojourn time in i"

    rows: list[list[Line]] = [
        [Math("q_{i,j}(t)", "q[i,j]"), q_meaning],
        [Math("p_{i,j}", "p[i,j]"), "probability that the first transition from i is to j"],
    ]
    if has_non_regenerative_entries:
        regeneration_in_j = "probability that the next regeneration after i is in j"
        rows += [
            [Math("p_{i,j}^{(k)}", "p[i,j,k]"), f"{regeneration_in_j}, by way of the non-regenerative states k"],
            [Math("P_{i,j}", "P[i,j]"), f"{regeneration_in_j}, by any route"],
        ]
    rows += [
        [Math("R_{i}(t)", "R[i]"), "probability that no transition from i has happened by time t"],
        [Math(f"{mu}_{{i}}", "mu[i]"), mu_meaning],
    ]
    if has_non_regenerative_entries:
        mu_prime = Math(rf"{mu}_{{i}}^{{\prime}}", "period[i]")
        rows.append([mu_prime, "mean time from a regeneration in i to the next regeneration"])
    if system.diagram.running_clocks:
        clock_symbols = Math(r"g(t),\ \bar{G}(t),\ g^{*}(s),\ m_{g}", "g(t), g~(t), g*(s), mean[g]")
        rows.append([clock_symbols, "density, survival function, Laplace transform and mean of a clock g"])
    rows.append([Math(r"V_{\xi,j}", "V[j]"), "mean number of regenerations in j between two visits to the base state"])
    return rows


def state_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section "States", for the diagram that was derived. That one has any Erlang stages written out."""
    diagram = results.solved.diagram
    yield Heading("States")
    if results.stages:
        stage_counts = listed(f"{clock} ({count})" for clock, count in results.stages.items())
        yield Paragraph(
            f"Clocks of different ages run together, so these clocks are written out as stages: {stage_counts}. The "
            "derivation is of that staged diagram, in which a state's name gives the stage of each clock."
        )
    if len(diagram.states) > MOST_STATES:
        states_by_status = Counter(state.status for state in diagram.states)
        counts = listed(f"{count:,} {status}" for status, count in sorted(states_by_status.items()))
        yield left_out(f"the list of {len(diagram.states):,} states", f"There are {counts}.")
    else:
        yield _state_table(results, typesetter)


def _state_table(results: Results, typesetter: Typesetter) -> Table:
    """Return the table with a row for each state. A column that would be empty is left out."""
    diagram = results.solved.diagram
    states = diagram.states
    columns: dict[str, list[Line]] = {
        "State": [state.name for state in states],
        "Units": [label_runs(state.label) for state in states],
        "Status": [state.status for state in states],
        "Capacity": [typesetter.written(state.capacity) for state in states],
        "Busy": ["yes" if state.busy else "no" for state in states],
        "Entered": [_WAYS_OF_ENTRY[entered] for entered in results.entered],
        "Clocks": [_clocks_on_entry(diagram, index, typesetter) for index in range(len(states))],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values())]
    return Table("States of the system", list(columns), rows)


def _clocks_on_entry(diagram: Diagram, state: int, typesetter: Typesetter) -> Line:
    """Return which clocks continue on entry to a state, which restart, and which are paused there."""
    continuing: set[str] = set()
    restarting: set[str] = set()
    for transition in np.flatnonzero(diagram.targets == state).tolist():
        keep_their_age = set(diagram.carried.get(transition, ()))
        on_both_sides = set(diagram.shared_clocks(diagram.transitions[transition]))
        continuing |= keep_their_age
        restarting |= on_both_sides - keep_their_age

    running = diagram.running_clocks.get(state, ())
    clocks_by_behaviour = {
        "continue": [clock for clock in running if clock in continuing],
        "restart": [clock for clock in running if clock in restarting],
        "paused": diagram.states[state].paused,
    }
    phrases: list[Line] = []
    for behaviour, clocks in clocks_by_behaviour.items():
        if clocks:
            names = [typesetter.name(clock) for clock in clocks]
            phrases.append([f"{behaviour}: ", *joined(names)])
    return joined(phrases, "; ")
