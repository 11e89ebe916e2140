"""The section "States" of a report: a table of the states, and what it means that an entry is regenerative.

A *clock* is a time with a general distribution, such as a repair time. An entry into a state is a *regeneration* if
every clock starts afresh, and it is *non-regenerative* if a transition *carries* some clock, which keeps its age.
"""

from collections import Counter
from collections.abc import Iterator

from rpgt.analysis.derivation.outputs.results import Results
from rpgt.analysis.derivation.outputs.sizes import MOST_STATES
from rpgt.documents.document import Block, Line, Paragraph, Run, Table, joined, plain
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.model.diagram import CAPACITIES
from rpgt.model.reading.notation import is_label_symbol
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.notation import table_of_columns
from rpgt.reports.derivation_sections.phrases import clock_phrase, counted, density_of, named
from rpgt.reports.sentences import in_words

_STATUS_WORDS = {"up": "up", "reduced": "reduced capacity", "down": "planned stop", "failed": "failed"}

# What the system does in the states of each status.
_STATUS_CLAUSES = {
    "up": "is up",
    "reduced": "works at reduced capacity",
    "down": "is stopped as planned, without having failed,",
    "failed": "has failed",
}


def state_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section, for the diagram that was derived. That one has any Erlang stages written out."""
    diagram = results.solved.diagram
    if results.stages:
        yield _stages_paragraph(results, typesetter)

    state_count = counted(len(diagram.states), "state")
    if results.kernel is None and not results.by_state_equations and len(diagram.states) > MOST_STATES:
        counts = Counter(state.status for state in diagram.states)
        clauses = [f"{clause} in {counts[status]:,}" for status, clause in _STATUS_CLAUSES.items() if counts[status]]
        yield Paragraph(f"The list of the {state_count} is left out. The system {plain(in_words(clauses))} of them.")
        return

    yield from _label_blocks(results)
    clauses = []
    for status, clause in _STATUS_CLAUSES.items():
        names = [state.name for state in diagram.states if state.status == status]
        if names:
            clauses.append(f"It {clause} in {named('state', names)}.")
    yield from with_lead_in(
        [
            f"The system has {state_count}, which are described in ",
            HERE,
            ". ",
            " ".join(clauses),
            *_on_regeneration(results),
        ],
        [_state_table(results, typesetter)],
        key="states",
    )


def _stages_paragraph(results: Results, typesetter: Typesetter) -> Paragraph:
    staged: list[Line] = []
    for clock, count in results.stages.items():
        staged.append([*clock_phrase(typesetter, clock), f" is written as {counted(count, 'exponential stage')}"])
    return Paragraph(
        [
            "Some times are in progress together without having started together. By the method of stages, ",
            *in_words(staged),
            ". The name of a state then also gives the stage that each of these times has reached.",
        ]
    )


def _on_regeneration(results: Results) -> list[Run]:
    if not results.by_regeneration:
        return []
    if not results.solved.diagram.carried:
        return [" Every entry into a state is a regeneration point: the future then depends on that state alone."]
    return [
        " An entry into a state is a regeneration point if the future then depends on that state alone. It is "
        "non-regenerative if a time with a general distribution, which began earlier, is still in progress. A state "
        "is called regenerative if at least one of its entries is."
    ]


def _state_table(results: Results, typesetter: Typesetter) -> Table:
    """Return the table with a row for each state, and with only those columns that tell the states apart."""
    diagram = results.solved.diagram
    states = diagram.states
    columns: dict[str, list[Line]] = {
        "State": [state.name for state in states],
        "Description": [label_runs(state.label) for state in states],
        "Status": [_STATUS_WORDS[state.status] for state in states],
    }
    if any(state.status == "reduced" or state.capacity != CAPACITIES[state.status] for state in states):
        columns["Capacity"] = [typesetter.written(state.capacity) for state in states]
    if diagram.busy.any():
        columns["Server"] = ["busy" if state.busy else "idle" for state in states]
    if diagram.carried and results.by_regeneration:
        columns["Entry"] = _entry_cells(results)
    columns["Suspended"] = [joined([density_of(typesetter, clock) for clock in state.paused]) for state in states]
    return table_of_columns("States of the system", columns)


def _entry_cells(results: Results) -> list[Line]:
    """Return, for each state, whether its entries are regenerative."""
    diagram = results.solved.diagram
    carried_from: dict[str, list[str]] = {}
    for index in diagram.carried:
        transition = diagram.transitions[index]
        carried_from.setdefault(transition.target, []).append(transition.source)

    cells: list[Line] = []
    for state, entered in zip(diagram.states, results.entered):
        if entered.afresh and entered.with_age:
            sources = list(dict.fromkeys(carried_from[state.name]))
            cells.append(f"regenerative, except from {named('state', sources)}")
        elif entered.afresh:
            cells.append("regenerative")
        else:
            cells.append("non-regenerative" if entered.with_age else "never entered")
    return cells


def _label_blocks(results: Results) -> list[Block]:
    """Return the table of the symbols in the states' labels, if the author's notation explains any."""
    notation = results.system.notation
    rows = [[label_runs(key), label_runs(meaning)] for key, meaning in notation.items() if is_label_symbol(key)]
    if not rows:
        return []
    return with_lead_in(
        ["The states are described by the symbols in ", HERE, "."],
        [Table("Symbols for the condition of the units", ["Symbol", "Meaning"], rows)],
    )
