"""The first part of a derivation: notation, states, paths, circuits and the base state."""

from collections.abc import Iterator

import numpy as np

from rpgt.analysis.derivation.outputs.results import Results, Structure
from rpgt.analysis.derivation.outputs.summary import MOST_STATES
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, joined, number_cell, width
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import cited
from rpgt.errors import listed
from rpgt.graphical.circuits import Path
from rpgt.graphical.path_formula import path_text
from rpgt.model.diagram import Diagram, DiagramMeasure
from rpgt.model.measures import measure_names
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter

MEANINGS = {
    "mtsf": "mean time to system failure",
    "availability": "availability",
    "unavailability": "unavailability",
    "busy": "busy period of the server",
    "visits": "expected visits of the server",
    "failure_frequency": "failure frequency",
    "mtbf": "mean time between failures",
    "mut": "mean up time",
    "mdt": "mean down time",
}
_MOST_PATHS = 150
_MOST_IN_A_CELL = 12


def left_out(what: str, why: str) -> Paragraph:
    return Paragraph(f"Too large to show: {what}. {why}")


def meaning(system: System, typesetter: Typesetter, name: str) -> Line:
    measure = system.measures.get(name)
    if not isinstance(measure, DiagramMeasure):
        return MEANINGS[name] if measure is None else typesetter.written(measure)
    words = {
        "time_in": "share of time in the states",
        "entries": "rate of entries into the states",
        "count": "rate of the event",
    }
    return f"{words[measure.kind]} {listed(measure.items)}"


def law(system: System, typesetter: Typesetter, clock: str) -> Line:
    given = system.clocks[clock]
    arguments = [[f"{name} ", typesetter.written(value)] for name, value in given.arguments.items()]
    return joined([given.title, *arguments])  # type: ignore[list-item]


def notation(system: System, typesetter: Typesetter, measures: list[str], derived: bool = True) -> Iterator[Block]:
    values, mu = system.values.named, typesetter.sojourn
    yield Heading("Notation")
    if system.time_unit:
        yield Paragraph(f"Times are in {system.time_unit}, and rates are per {system.time_unit[:-1]}.")
    rows: list[list[Line]] = []
    for name, definition in system.parameters.items():
        value = "not given" if (given := values[name]) is None else number_cell(float(given), 10)
        formula: list[Line] = [typesetter.written(definition)] if definition and definition.names else []
        rows.append([typesetter.name(name), joined([*formula, value], " = ")])
    if rows:
        yield Table("Parameters", ["Parameter", "Value"], rows[: 2 * MOST_STATES])
        yield from [left_out("the other parameters", "The model file has them all.")] * (len(rows) > 2 * MOST_STATES)
    if system.clocks:
        yield Table(
            "Clocks and their laws",
            ["Clock", "Law"],
            [[typesetter.name(c), law(system, typesetter, c)] for c in system.clocks],
        )
    if not derived:
        rows = [[typesetter.name(name), meaning(system, typesetter, name)] for name in measures]
        yield Table("Measures", ["Symbol", "Meaning"], rows)
        return
    timed, steps = bool(system.diagram.running_clocks), system.time == "discrete"
    first_move = "density of a first move from state i to state j at time t"
    if steps:
        first_move = "chance of a first move from state i to state j after t steps of waiting"
    symbols: list[tuple[str, str, str, bool]] = [
        ("q_{i,j}(t)", "q[i,j]", first_move, True),
        ("p_{i,j}", "p[i,j]", "chance that the first move from i is to j", True),
        (
            "p_{i,j}^{(k)}",
            "p[i,j,k]",
            "chance that the next regeneration after i is in j, by way of the non-regenerative states k",
            bool(system.diagram.carried),
        ),
        (
            "P_{i,j}",
            "P[i,j]",
            "chance that the next regeneration after i is in j, by any route",
            bool(system.diagram.carried),
        ),
        ("R_{i}(t)", "R[i]", "chance that no move has been made from i by time t", True),
        (f"{mu}_{{i}}", "mu[i]", "mean sojourn time in i" + ", which counts the step of entry" * steps, True),
        (
            rf"{mu}_{{i}}^{{\prime}}",
            "period[i]",
            "mean time from a regeneration in i to the next regeneration",
            bool(system.diagram.carried),
        ),
        (
            r"g(t),\ \bar{G}(t),\ g^{*}(s),\ m_{g}",
            "g(t), g~(t), g*(s), mean[g]",
            "density, survival function, Laplace transform and mean of a clock g",
            timed,
        ),
        (r"V_{\xi,j}", "V[j]", "mean number of regenerations in j between two visits to the base state", True),
    ]
    rows = [[Math(tex, text), words] for tex, text, words, used in symbols if used]
    rows += [
        [typesetter.name(name), meaning(system, typesetter, name)]
        for name in dict.fromkeys([*measure_names(system), *measures])
    ]
    yield Table("Symbols and measures", ["Symbol", "Meaning"], rows)


def _clock_words(diagram: Diagram, state: int, typesetter: Typesetter) -> Line:
    """Which clocks run on into a state, which restart there, and which pause."""
    entries = np.flatnonzero(diagram.targets == state).tolist()
    kept = {clock for arc in entries for clock in diagram.carried.get(arc, ())}
    cut = {
        c
        for arc in entries
        for c in diagram.shared_clocks(diagram.transitions[arc])
        if c not in diagram.carried.get(arc, ())
    }
    running = diagram.running_clocks.get(state, ())
    groups = {
        "run on": [c for c in running if c in kept],
        "restart": [c for c in running if c in cut],
        "paused": diagram.states[state].paused,
    }
    return joined(
        [[f"{doing}: ", *joined(list(map(typesetter.name, clocks)))] for doing, clocks in groups.items() if clocks],
        "; ",
    )


def states(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    diagram, size = results.solved.diagram, len(results.entered)
    yield Heading("States")
    if stages := results.stages:
        yield Paragraph(
            f"Clocks of different ages run together, so these are written out as stages: "
            f"{listed(f'{clock} ({count})' for clock, count in stages.items())}. The derivation is of that staged "
            "diagram, in which a state's name gives the stage of each clock."
        )
    if size > MOST_STATES:
        kinds, counts = np.unique([state.status for state in diagram.states], return_counts=True)
        yield left_out(
            f"the list of {size:,} states", f"There are {listed(f'{n:,} {k}' for k, n in zip(kinds, counts))}."
        )
        return
    entries = {
        (True, False): "regenerative",
        (True, True): "both ways",
        (False, True): "non-regenerative",
        (False, False): "never",
    }
    rows: list[list[Line]] = [
        [
            state.name,
            label_runs(state.label),
            state.status,
            typesetter.written(state.capacity),
            "yes" if state.busy else "no",
            entries[results.entered[index]],
            _clock_words(diagram, index, typesetter),
        ]
        for index, state in enumerate(diagram.states)
    ]
    header: list[Line] = ["State", "Units", "Status", "Capacity", "Busy", "Entered", "Clocks"]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    yield Table(
        "States of the system",
        [header[c] for c in kept],
        [[row[c] for c in kept] for row in rows],
    )


class PathList(str):
    """The text of some paths, which still knows each of them, so that a page can point at them."""

    paths: list[tuple[str, Path]]
    rest: str


def _cell(paths: list[Path], most: int = _MOST_IN_A_CELL) -> str:
    texts = [text if len(text) < 45 else text.replace(",", ", ") for text in map(path_text, paths[:most])]
    rest = f" and {len(paths) - most:,} more" * (len(paths) > most)
    cell = PathList(" ".join(texts) + rest or "–")
    cell.paths, cell.rest = list(zip(texts, paths)), rest
    return cell


def paths(structure: Structure, initial: list[str]) -> Iterator[Block]:
    names, found = structure.vertices, structure.paths
    if found is None:
        yield left_out("the list of simple paths", "They are too many to count, and no result needs them.")
        return
    caption, total = "Simple paths between the regenerative states", sum(map(len, found.values()))
    if len(names) <= 6 and all(len(path_text(path)) <= 12 for paths in found.values() for path in paths):
        yield Table(caption, ["From \\ to", *names], [[i, *(_cell(found[i, j], 999) for j in names)] for i in names])
    elif total <= _MOST_PATHS:
        yield Table(
            caption, ["From", "Paths"], [[i, _cell([p for j in names for p in found[i, j]], 999)] for i in names]
        )
    else:
        starts, which = (list(structure.bases), "base") if structure.bases else (initial, "initial")
        yield Paragraph(
            f"There are {total:,} simple paths between all pairs of states. Those from the {which} state are listed."
        )
        for base in starts:
            yield Table(
                f"Simple paths from state {base}",
                ["To", "Paths"],
                [[j, _cell(found[base, j])] for j in names if found[base, j]],
            )


def circuits(structure: Structure) -> Iterator[Block]:
    if (levels := structure.circuits) is None:
        yield left_out("the nested circuits", "They are too many to count, and no result needs them.")
        return
    titles, caption = ["Primary", "Secondary", "Tertiary", "Deeper"], "Circuits at each regenerative state"
    columns = {name: [*found[:3], *[[]] * (3 - len(found)), sum(found[3:], [])] for name, found in levels.items()}
    distinct = {name: [list(dict.fromkeys(column)) for column in own] for name, own in columns.items()}
    rows: list[list[Line]]
    if all(not own[3] and all(len(path_text(p)) <= 12 for column in own for p in column) for own in distinct.values()):
        rows = [[n, *map(_cell, distinct[n][:3]), "/".join(str(len(c)) for c in columns[n][:3])] for n in levels]
        yield Table(caption, ["State", *titles[:3], "Counts"], rows)
    else:
        rows = [
            [name * (not depth), title, f"{len(column):,}", _cell(distinct[name][depth], 6)]
            for name in levels
            for depth, (title, column) in enumerate(zip(titles, columns[name]))
            if column or not depth
        ]
        yield Table(caption, ["State", "Order", "Count", "Circuits"], rows)


def _is_long(blocks: list[Block]) -> bool:
    return sum(width(cell) for block in blocks if isinstance(block, Table) for row in block.rows for cell in row) > 350


def path_blocks(structure: Structure, initial: list[str], appendix: list[Block]) -> Iterator[Block]:
    """A long list goes to the appendix."""
    leads = {
        "Paths": "A simple path passes no state twice. The paths between the regenerative states are",
        "Circuits": "A state's primary circuits are its simple paths back to itself. A secondary circuit "
        "hangs on a later "
        "state of a primary one and avoids the states before it, and so on to any depth; each counts once for every "
        "place where it hangs. The circuits are",
    }
    for (title, lead), blocks in zip(leads.items(), (list(paths(structure, initial)), list(circuits(structure)))):
        tables, long = [block for block in blocks if isinstance(block, Table)], _is_long(blocks)
        yield Heading(title)
        yield from [Paragraph([lead, " in ", *cited(tables), ", in the appendix" * long, "."])] * bool(tables)
        yield from (block for block in blocks if not (long and isinstance(block, Table)))
        appendix += tables * long


def base_state(structure: Structure) -> Iterator[Block]:
    yield Heading("Base state")
    if (choices := structure.bases) is None:
        yield Paragraph(
            "The circuits are too many to count, so no base state is chosen. No measure depends on the choice."
        )
        return
    if len(choices) > 1:
        yield Paragraph(
            f"The process can end in {len(choices)} closed classes. Each has a base state, and counts by its chance."
        )
    for name, reason in list(choices.items())[:MOST_STATES]:
        yield Paragraph(f"The base state is {name}, because {reason}.")
