"""Paths and circuits as the cells of a table. A path is written out as (0,1,2), and a circuit has a label like C3."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from rpgt.documents.document import Line, Run, joined
from rpgt.graphical.circuits import Path
from rpgt.graphical.path_formula import path_text

NOTHING = "–"  # the cell for an empty list

_LONGEST_UNBROKEN_PATH = 36  # characters; a longer path gets spaces, at which a line can break
_FEWEST_IN_A_RANGE = 3  # consecutive labels that are shortened to a range, such as C3–C5


class Route(str):
    """The text that stands for a path or a circuit. It remembers the `path`, so that the app can highlight it."""

    path: Path


def _route(text: str, path: Path) -> Route:
    route = Route(text)
    route.path = path
    return route


def written_out(path: Path) -> Route:
    """Return a path as the papers write it."""
    text = path_text(path)
    return _route(text.replace(",", ", ") if len(text) > _LONGEST_UNBROKEN_PATH else text, path)


def path_cell(paths: Sequence[Path]) -> Line:
    """Return a cell that lists some paths."""
    return joined([written_out(path) for path in paths], " ") or NOTHING


class CircuitLabels:
    """The labels of a model's circuits: a `letter` and the circuit's position in the list, counted from 1.

    A circuit is known by its arcs, so it has one label from whichever of its states it is traversed.
    """

    def __init__(self, circuits: Sequence[Path], letter: str) -> None:
        self._circuits = circuits
        self._letter = letter
        self._numbers = {frozenset(pairwise(circuit)): number for number, circuit in enumerate(circuits, start=1)}

    def number(self, circuit: Path) -> int:
        """Return the number in the label of a circuit."""
        return self._numbers[frozenset(pairwise(circuit))]

    def label(self, number: int) -> Route:
        """Return the label with this number."""
        return _route(f"{self._letter}{number}", self._circuits[number - 1])

    def listed(self, circuits: Iterable[Path]) -> list[Run]:
        """Return the labels of some circuits in order, as in "C1, C3–C6", or a dash if there are none."""
        numbers = sorted(set(map(self.number, circuits)))
        items: list[Line] = []
        # Consecutive numbers all differ from their positions in the list by the same amount.
        for _, group in groupby(enumerate(numbers), lambda item: item[1] - item[0]):
            labels = [self.label(number) for _, number in group]
            if len(labels) >= _FEWEST_IN_A_RANGE:
                items.append([labels[0], "–", labels[-1]])
            else:
                items += labels
        return joined(items) or [NOTHING]
