"""The sections "Paths between the states" and "Paths from the base state" of a report.

Paths run over the regenerative states. A `Term` is a path, with the sums of the circuits that are attached to it.
`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`see(key)` cites a table of another section.
"""

from collections.abc import Iterator, Mapping
from itertools import chain

from rpgt.analysis.derivation.outputs.results import Factors, Results, Structure
from rpgt.analysis.derivation.outputs.sizes import MOST_PATHS
from rpgt.documents.document import Block, Line, Paragraph, Run, Table, joined
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.graphical.circuits import Path
from rpgt.graphical.path_formula import Term, circuits_by_order, path_text
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.circuits import circuit_labels, orders_in_columns
from rpgt.reports.derivation_sections.notation import table_of_columns
from rpgt.reports.derivation_sections.path_cells import NOTHING, CircuitLabels, path_cell, written_out
from rpgt.reports.derivation_sections.phrases import counted

# The paths between all pairs of states form a matrix only if that fits the page.
_MOST_STATES_IN_A_MATRIX = 6
_LONGEST_PATH_IN_A_MATRIX = 12  # characters; (0,1,2,3,0) has 11

_DEEPER_COLUMNS = ("Circuits attached to these", "Further circuits")


def path_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section on the simple paths between all pairs of states."""
    structure = results.structure
    assert structure is not None
    if structure.paths is None:
        yield Paragraph(_what_is_not_listed(results, structure))
    elif not structure.path_count:
        yield Paragraph("No path leads from one regenerative state to another.")
    else:
        table = _table_of_all_paths(structure, structure.paths, circuit_labels(structure, typesetter))
        count = counted(structure.path_count, "simple path")
        yield from with_lead_in([HERE, f" lists the {count} from one state to another."], [table])


def _what_is_not_listed(results: Results, structure: Structure) -> list[Run]:
    if structure.path_count is None:
        opening = "The simple paths from one state to another are too many to count."
    else:
        opening = f"There are {structure.path_count:,} simple paths from one state to another."
    if any(factors.paths is None for factors in results.factors):
        return [f"{opening} They are not listed, since a table is limited to {MOST_PATHS} paths."]
    base_path_count = sum(len(factors.paths or ()) for factors in results.factors)
    return [
        f"{opening} The steady-state measures need only the {base_path_count:,} that start from the base state",
        see("base paths"),
        ", and so the others are not listed.",
    ]


def _table_of_all_paths(
    structure: Structure, paths: Mapping[tuple[str, str], list[Path]], labels: CircuitLabels | None
) -> Table:
    """Return a matrix with the circuits on its diagonal if that fits, and else a row for each first state."""
    caption = "Simple paths between the states"
    states = structure.vertices
    longest = max(len(path_text(path)) for path in chain.from_iterable(paths.values()))
    rows: list[list[Line]] = []
    if (
        labels
        and structure.circuits_at
        and len(states) <= _MOST_STATES_IN_A_MATRIX
        and longest <= _LONGEST_PATH_IN_A_MATRIX
    ):
        for start in states:
            primary, _ = orders_in_columns(structure.circuits_at[start], 2)
            rows.append(
                [start, *(labels.listed(primary) if end == start else path_cell(paths[start, end]) for end in states)]
            )
        return Table(
            f"{caption}, with the circuits on the diagonal", ["From", *(f"To {state}" for state in states)], rows
        )

    for start in states:
        rows.append([start, path_cell([path for end in states if end != start for path in paths[start, end]])])
    return Table(caption, ["From", "Paths"], rows)


def base_path_blocks(results: Results, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section on the paths from the base state of each closed class, with the circuits attached to them."""
    assert results.structure is not None
    labels = circuit_labels(results.structure, typesetter)
    for factors in results.factors:
        if factors.paths is None or labels is None:
            yield why_paths_are_left_out(factors, f"simple paths from the base state {factors.base}")
        elif not factors.paths and factors.primary is None:
            yield Paragraph(f"No path leaves the base state {factors.base}.")
        else:
            yield from with_lead_in(
                [
                    HERE,
                    f" lists the simple paths from the base state {factors.base} to each other recurrent state, after "
                    "the circuits through the base state itself. Beside each path are the labels of the circuits",
                    see("circuits"),
                    " that are attached to it, with the states at which they are attached.",
                ],
                [
                    paths_with_circuits(
                        factors, labels, f"Simple paths from the base state {factors.base}, with their circuits"
                    )
                ],
                key="base paths",
            )


def why_paths_are_left_out(factors: Factors, paths: str) -> Paragraph:
    """Return the paragraph that stands in for a table of `paths`, such as "simple paths from the base state 0"."""
    if factors.path_count is None:
        reason = f"The {paths} are too many to count."
    elif factors.path_count > MOST_PATHS:
        reason = f"There are {factors.path_count:,} {paths}, and a table is limited to {MOST_PATHS}."
    else:
        reason = f"There are {factors.path_count:,} {paths}, but the circuits attached to them are too many to count."
    return Paragraph(f"{reason} Their table is therefore left out, and so are the sums of their circuits.")


def paths_with_circuits(factors: Factors, labels: CircuitLabels, caption: str) -> Table:
    """Return the table with a row for each circuit through a base state, and then for each path from it."""
    circuits = sorted(factors.primary.circuits, key=lambda term: labels.number(term.states)) if factors.primary else []
    terms = [*circuits, *(factors.paths or ())]
    columns: dict[str, list[Line]] = {
        "To state": [term.states[-1] for term in terms],
        "Path": [
            *(labels.listed([term.states]) for term in circuits),
            *(written_out(term.states) for term in factors.paths or ()),
        ],
        "Attached circuits": [_attached_circuits(term, labels) for term in terms],
    }
    deeper = [orders_in_columns(circuits_by_order(term.divisors)[1:], len(_DEEPER_COLUMNS)) for term in terms]
    for index, title in enumerate(_DEEPER_COLUMNS):
        if any(orders[index] for orders in deeper):
            columns[title] = [labels.listed(orders[index]) for orders in deeper]
    return table_of_columns(caption, columns)


def _attached_circuits(term: Term, labels: CircuitLabels) -> Line:
    """Return a cell such as "C3, C4 at 8; C5 at 9"."""
    groups: list[Line] = []
    for divisor in term.divisors:
        circuits = labels.listed(circuit.states for circuit in divisor.circuits)
        groups.append([*circuits, f" at\N{NO-BREAK SPACE}{divisor.state}"])
    return joined(groups, "; ") or NOTHING
