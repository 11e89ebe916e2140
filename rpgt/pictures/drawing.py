"""A diagram as shapes, curves and words, measured in points, apart from the form in which it is written."""

import math
import textwrap
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from rpgt.documents.document import Math
from rpgt.documents.fonts import extent

SIZE = 11.0
ARROW = 7.0
RING = 3.0


class Word(NamedTuple):
    """One run of text or maths, placed by the middle of its baseline."""

    run: str | Math
    x: float
    y: float
    size: float
    bold: bool


@dataclass
class Caption:
    """Lines of runs, centred on `at`. The first line of a state's caption is its name, in bold."""

    lines: list[list[str | Math]]
    size: float = SIZE
    named: bool = False
    at: complex = 0j
    crossed: bool = False  # by an arc, so that it needs a white ground

    def _rows(self) -> list[list[tuple[float, float, float]]]:
        return [[extent(run, self.size, self.named and not row) for run in line] for row, line in enumerate(self.lines)]

    def boxes(self) -> list[tuple[float, float, float]]:
        """Each line's width, and its top and bottom from the middle."""
        sizes = [
            (sum(e[0] for e in row), max(e[1] for e in row) + max(e[2] for e in row) + 1.5) for row in self._rows()
        ]
        tops = sum(high for _, high in sizes) / 2 - np.cumsum([0, *(high for _, high in sizes)])
        return [(wide, top, top - high) for (wide, high), top in zip(sizes, tops)]

    @property
    def extent(self) -> complex:
        """Half of the width and half of the height."""
        boxes = self.boxes()
        return complex(max(box[0] for box in boxes) / 2, boxes[0][1]) if boxes else 0j

    def words(self) -> list[Word]:
        found = []
        for index, (line, row, (wide, top, _)) in enumerate(zip(self.lines, self._rows(), self.boxes())):
            x, y = self.at.real - wide / 2, self.at.imag + top - max(e[1] for e in row) - 0.75
            for run, (own, _, _) in zip(line, row):
                found.append(Word(run, x + own / 2, y, self.size, self.named and not index))
                x += own
        return found


def wrapped(line: list[str | Math], most: int = 16) -> list[list[str | Math]]:
    """A label on as many lines as keep its state compact."""
    lines: list[list[str | Math]] = [[]]
    for run in line:
        if isinstance(run, Math):
            lines[-1].append(run)
            continue
        most = max(most, int(math.sqrt(3 * len(run))))
        parts = run.replace("; ", ";\n").replace("\t", " ").split("\n")
        pieces = [piece for part in parts for piece in textwrap.wrap(part, most, drop_whitespace=len(part) > most)]
        for index, piece in enumerate(pieces):
            lines += [[]] * bool(index)
            lines[-1] = [*lines[-1], piece]
    return [line for line in lines if line]


@dataclass
class Node:
    """`status` gives the shape: a circle, an oval, an octagon or a box. `half` is half its width and height."""

    status: str
    caption: Caption
    base: bool = False
    strong: bool = False
    grey: float = 1.0
    pin: complex | None = None
    at: complex = 0j
    half: complex = 0j

    def __post_init__(self) -> None:
        corners = [complex(wide / 2, max(abs(top), abs(low))) for wide, top, low in self.caption.boxes()] or [3 + 3j]
        inside = self.caption.extent or 3 + 3j
        if self.half:
            return
        if self.status == "up":
            self.half = (max(max(map(abs, corners)) + 2, 13 * bool(self.caption.lines))) * (1 + 1j)
        elif self.status == "reduced":
            high = max(abs(complex(corner.real / 1.6, corner.imag)) for corner in corners) + 2
            self.half = high * (1.6 + 1j)
        else:
            margin = 5 + 3j if self.status == "failed" else 8 + 6j
            self.half = complex(max(inside.real, 0.8 * inside.imag), inside.imag) + margin

    @property
    def outer(self) -> complex:
        return self.half + RING * (1 + 1j) * self.base

    def outline(self, half: complex) -> np.ndarray:
        """The corners of a box or an octagon, around the origin."""
        x, y, cut = half.real, half.imag, 0.0 if self.status == "failed" else min(9, 0.55 * half.imag)
        right = np.array([complex(x - cut, -y), complex(x, cut - y), complex(x, y - cut), complex(x - cut, y)])
        return np.concatenate([right, -right])

    def holds(self, points: np.ndarray, margin: float = 0) -> np.ndarray:
        half, offset = self.outer + margin * (1 + 1j), points - self.at
        x, y = np.abs(offset.real), np.abs(offset.imag)
        if self.status in ("up", "reduced"):
            return np.asarray(np.hypot(x / half.real, y / half.imag) < 1)
        return np.asarray((x < half.real) & (y < half.imag) & (x + y < half.real + self.outline(half)[2].imag))


@dataclass
class Arc:
    """`curve` has the control points of cubic Béziers. It ends where the arrowhead starts, which points to `tip`."""

    source: int
    target: int
    caption: Caption
    regenerative: bool | None = True
    strong: bool = False
    curve: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))
    tip: complex = 0j


@cache
def _basis(count: int) -> np.ndarray:
    u = np.linspace(0, 1, count)[:, None]
    return np.hstack([(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u**2 * (1 - u), u**3]).astype(complex)


def along(curve: np.ndarray, count: int = 24) -> np.ndarray:
    """Points on a chain of cubic Béziers."""
    return np.concatenate([_basis(count) @ curve[start : start + 4] for start in range(0, len(curve) - 1, 3)])


@dataclass
class Drawing:
    """`keys` are the legend's entries: a small node, or whether an entry is regenerative, with its place and words."""

    nodes: list[Node]
    arcs: list[Arc]
    keys: list[tuple[Node | bool, complex, Caption]] = field(default_factory=list)

    def bounds(self) -> tuple[complex, complex]:
        boxes = [(node.at, node.outer) for node in self.nodes] + [(at, 12 + 7j) for _, at, _ in self.keys]
        captions = [arc.caption for arc in self.arcs] + [caption for _, _, caption in self.keys]
        boxes += [(caption.at, caption.extent) for caption in captions if caption.lines]
        points = np.concatenate(
            [[at + side * half for at, half in boxes for side in (1, -1)], *(along(a.curve) for a in self.arcs)]
        )
        return complex(points.real.min() - 5, points.imag.min() - 5), complex(
            points.real.max() + 5, points.imag.max() + 5
        )
