"""The sections "Paths", "Circuits" and "Base state" of a derivation.

Paths and circuits run over the regenerative states. A state's *primary* circuits are its simple paths back to itself.
A *secondary* circuit passes through a later state of a primary one, a *tertiary* circuit through a later state of a
secondary one, and so on.

The constants choose between compact and long layouts of the tables. They are matters of taste, and change no result.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from rpgt.analysis.derivation.outputs.results import Structure
from rpgt.analysis.derivation.outputs.summary import MOST_STATES
from rpgt.documents.document import Block, Heading, Line, Math, Paragraph, Table, width
from rpgt.documents.numbering import references_to
from rpgt.graphical.circuits import Path
from rpgt.graphical.path_formula import path_text
from rpgt.reports.derivation_sections.phrases import left_out

_MOST_STATES_IN_A_MATRIX = 6  # the matrix of paths has a column for each state, and must fit the page
_LONGEST_IN_A_NARROW_CELL = 12  # characters of one path; (0,1,2,3,0) has 11
_LONGEST_UNBROKEN_PATH = 44  # characters; a longer path gets spaces, at which a line can break
_MOST_PATHS = 150  # beyond this, only the paths from the base state are listed
_MOST_PATHS_IN_A_CELL = 12
_MOST_CIRCUITS_IN_A_CELL = 6
_MOST_TEXT_IN_THE_BODY = 350  # ems, about nine full lines; tables with more text go to the appendix

_CIRCUIT_ORDERS = ("Primary", "Secondary", "Tertiary")
_DEEPER = "Deeper"  # the title for all the orders beyond those


class PathList(str):
    """The text of a table cell that lists paths. It remembers them, so that the app can make a button of each.

    `paths` has the pairs (text, path) that are shown, and `rest` is "" or an ending such as " and 5 more".
    """

    paths: list[tuple[str, Path]]
    rest: str


class Section(NamedTuple):
    """The blocks of a section that stay in place, and its tables that go to the appendix."""

    body: list[Block]
    appendix: list[Block]


def path_section(structure: Structure, initial_states: list[str]) -> Section:
    """Return the section "Paths"."""
    introduction = "A simple path passes through no state twice. The paths between the regenerative states are"
    return _section("Paths", introduction, list(_path_blocks(structure, initial_states)))


def circuit_section(structure: Structure) -> Section:
    """Return the section "Circuits"."""
    introduction = (
        "A state's primary circuits are its simple paths back to itself. A secondary circuit passes through a later "
        "state of a primary one and avoids the states before it, and so on to any depth. Each is counted once for "
        "every place at which it is attached. The circuits are"
    )
    return _section("Circuits", introduction, [_circuit_block(structure)])


def _section(title: str, introduction: str, blocks: list[Block]) -> Section:
    """Return a section whose `introduction` is completed by "in Table n". Long tables go to the appendix."""
    tables = [block for block in blocks if isinstance(block, Table)]
    if not tables:
        return Section([Heading(title), *blocks], appendix=[])

    sentence: list[str | Math] = [introduction, " in ", *references_to(tables)]
    rows = chain.from_iterable(table.rows for table in tables)
    text_length = sum(width(cell) for cell in chain.from_iterable(rows))
    if text_length <= _MOST_TEXT_IN_THE_BODY:
        return Section([Heading(title), Paragraph([*sentence, "."]), *blocks], appendix=[])

    paragraphs = [block for block in blocks if not isinstance(block, Table)]
    return Section([Heading(title), Paragraph([*sentence, ", in the appendix", "."]), *paragraphs], list(tables))


def _path_blocks(structure: Structure, initial_states: list[str]) -> Iterator[Block]:
    """Yield the simple paths in the most compact of three layouts that can hold them."""
    states = structure.vertices
    paths = structure.paths  # by (start, end)
    if paths is None:
        yield left_out("the list of simple paths", "They are too many to count, and no result needs them.")
        return

    caption = "Simple paths between the regenerative states"
    all_paths = list(chain.from_iterable(paths.values()))
    rows: list[list[Line]] = []
    if len(states) <= _MOST_STATES_IN_A_MATRIX and _fit_narrow_cells(all_paths):
        for start in states:
            rows.append([start, *(_cell(paths[start, end]) for end in states)])
        yield Table(caption, ["From \\ to", *states], rows)
    elif len(all_paths) <= _MOST_PATHS:
        for start in states:
            paths_from_start = [path for end in states for path in paths[start, end]]
            rows.append([start, _cell(paths_from_start)])
        yield Table(caption, ["From", "Paths"], rows)
    else:
        role = "base" if structure.bases else "initial"
        yield Paragraph(
            f"There are {len(all_paths):,} simple paths between all pairs of states. Those from the {role} state are "
            "listed."
        )
        for start in structure.bases or initial_states:
            rows = [[end, _cell(paths[start, end], _MOST_PATHS_IN_A_CELL)] for end in states if paths[start, end]]
            yield Table(f"Simple paths from state {start}", ["To", "Paths"], rows)


def _circuit_block(structure: Structure) -> Block:
    """Return the table of circuits: a row for each state if they are short, or else a row for each state and order.

    A circuit that is attached at several places counts several times, but is listed once.
    """
    if structure.circuits is None:
        return left_out("the nested circuits", "They are too many to count, and no result needs them.")

    caption = "Circuits at each regenerative state"
    circuits_by_state = {state: _by_order(levels) for state, levels in structure.circuits.items()}
    rows: list[list[Line]] = []
    if all(map(_fit_one_row, circuits_by_state.values())):
        for state, by_order in circuits_by_state.items():
            cells = [_cell(_distinct(by_order[order]), _MOST_PATHS_IN_A_CELL) for order in _CIRCUIT_ORDERS]
            counts = "/".join(str(len(by_order[order])) for order in _CIRCUIT_ORDERS)
            rows.append([state, *cells, counts])
        return Table(caption, ["State", *_CIRCUIT_ORDERS, "Counts"], rows)

    for state, by_order in circuits_by_state.items():
        for order, circuits in by_order.items():
            is_first_row = order == _CIRCUIT_ORDERS[0]
            if circuits or is_first_row:
                label = state if is_first_row else ""
                rows.append([label, order, f"{len(circuits):,}", _cell(_distinct(circuits), _MOST_CIRCUITS_IN_A_CELL)])
    return Table(caption, ["State", "Order", "Count", "Circuits"], rows)


def _by_order(levels: Sequence[list[Path]]) -> dict[str, list[Path]]:
    """Return a state's circuits under the four titles. `levels` has the primary ones, then the secondary, and so on."""
    by_order: dict[str, list[Path]] = {order: [] for order in (*_CIRCUIT_ORDERS, _DEEPER)}
    for depth, circuits in enumerate(levels):
        order = _CIRCUIT_ORDERS[depth] if depth < len(_CIRCUIT_ORDERS) else _DEEPER
        by_order[order] += circuits
    return by_order


def _fit_one_row(by_order: Mapping[str, list[Path]]) -> bool:
    """Return whether a state's circuits are all short, and none is deeper than tertiary."""
    return not by_order[_DEEPER] and _fit_narrow_cells(chain.from_iterable(by_order.values()))


def _fit_narrow_cells(paths: Iterable[Path]) -> bool:
    return all(len(path_text(path)) <= _LONGEST_IN_A_NARROW_CELL for path in paths)


def _distinct(circuits: list[Path]) -> list[Path]:
    return list(dict.fromkeys(circuits))


def _cell(paths: list[Path], most: int | None = None) -> PathList:
    """Return a cell that shows the paths, or the first `most` and a count of the rest. With none, it shows a dash."""
    texts = []
    for path in paths[:most]:
        text = path_text(path)  # as in (0,1,2)
        if len(text) > _LONGEST_UNBROKEN_PATH:
            text = text.replace(",", ", ")
        texts.append(text)
    rest = f" and {len(paths) - len(texts):,} more" if len(paths) > len(texts) else ""
    cell = PathList(" ".join(texts) + rest if paths else "–")
    cell.paths = list(zip(texts, paths))
    cell.rest = rest
    return cell


def base_state_blocks(structure: Structure) -> Iterator[Block]:
    """Yield the section "Base state", which gives the base state of each closed class and the reason for it."""
    yield Heading("Base state")
    if structure.bases is None:
        yield Paragraph(
            "The circuits are too many to count, so no base state is chosen. No measure depends on the choice."
        )
        return
    if len(structure.bases) > 1:
        yield Paragraph(
            f"The process can end in {len(structure.bases)} closed classes. Each has a base state, and is weighted by "
            "the probability of ending in it."
        )
    for state, reason in list(structure.bases.items())[:MOST_STATES]:
        yield Paragraph(f"The base state is {state}, because {reason}.")
