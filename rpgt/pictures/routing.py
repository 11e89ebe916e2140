"""Curves between states that have their places, and clear places for the curves' labels."""

from collections import Counter
from typing import Any

import numpy as np

from rpgt.pictures.drawing import ARROW, Arc, Drawing, Node, along

_STEPS = np.linspace(0, 1, 200)


def _trimmed(curve: np.ndarray, source: Node, target: Node) -> tuple[np.ndarray, complex]:
    """The part of one Bézier that lies between two shapes, less its arrowhead, and the tip of that."""
    points = along(curve, len(_STEPS))
    first = int(np.argmin(source.holds(points)))
    last = max(len(points) - 1 - int(np.argmin(target.holds(points[::-1]))), first + 1)
    stop = max(int(np.flatnonzero(np.abs(points[:last] - points[last]) >= ARROW + 2).max(initial=0)), first + 1)

    def blossom(*shares: float) -> complex:
        controls = curve
        for share in shares:
            controls = controls[:-1] * (1 - share) + controls[1:] * share
        return complex(controls[0])

    a, b = _STEPS[[max(first - 1, 0), stop]]
    return np.array([blossom(a, a, a), blossom(a, a, b), blossom(a, b, b), blossom(b, b, b)]), points[last]


def _options(drawing: Drawing, arc: Arc, company: int) -> list[tuple[np.ndarray, float]]:
    """Curves that an arc might take, each with a small cost for its bend."""
    start, end = drawing.nodes[arc.source].at, drawing.nodes[arc.target].at
    if arc.source == arc.target:
        half = drawing.nodes[arc.source].outer
        turns = [
            (np.exp(1j * np.pi * k / 6), 1.35 * (max(half.real, half.imag) + extra))
            for k in range(12)
            for extra in (24, 44)
        ]
        return [
            (start + np.array([0, r * turn * (1 + 0.55j), r * turn * (1 - 0.55j), 0]), r / 1000) for turn, r in turns
        ]
    span = end - start
    offsets = [0.0] * (company == 1) + [side * size for size in (15, 32, 55, 85, 125) for side in (1, -1)]
    shape = np.array([0, 0.3, 0.7, 1]) * span + start
    return [(shape + np.array([0, 1j, 1j, 0]) * span / abs(span) * o, abs(o) / 150 + 0.05 * (o < 0)) for o in offsets]


def route(drawing: Drawing, straight: bool = False) -> int:
    """Give each arc the least bent curve that clears the states and the other arcs. Returns how many could not."""
    nodes, faults, drawn = drawing.nodes, 0, np.zeros(0, complex)
    company = Counter(frozenset((arc.source, arc.target)) for arc in drawing.arcs)
    for arc in sorted(drawing.arcs, key=lambda arc: abs(nodes[arc.source].at - nodes[arc.target].at) or np.inf):
        source, target = nodes[arc.source], nodes[arc.target]
        options = _options(drawing, arc, 1 if straight else company[frozenset((arc.source, arc.target))])
        if straight:
            arc.curve, arc.tip = _trimmed(options[0][0], source, target)
            continue
        points = np.array([along(curve, 60) for curve, _ in options])
        outside = ~source.holds(points) & ~target.holds(points)
        blocked: Any = sum(
            (node.holds(points, 5).any(axis=1) for node in nodes if node is not source and node is not target),
            np.zeros(len(points)),
        )
        close = (np.abs(points[:, :, None] - drawn).min(axis=2, initial=np.inf) < 5) & outside
        crowded = close.sum(axis=1) / np.maximum(outside.sum(axis=1), 1)
        best = int(np.argmin(10 * blocked + 4 * crowded + 0.3 * close.any(axis=1) + [cost for _, cost in options]))
        arc.curve, arc.tip = _trimmed(options[best][0], source, target)
        drawn = np.append(drawn, points[best][outside[best]])
        faults += int(bool(blocked[best]) or crowded[best] > 0.5)
    return faults


def _distance(points: np.ndarray, centres: np.ndarray, half: complex) -> np.ndarray:
    """From each of some boxes (the rows) to each point."""
    offset = points - centres[:, None]
    return np.asarray(
        np.hypot(np.maximum(np.abs(offset.real) - half.real, 0), np.maximum(np.abs(offset.imag) - half.imag, 0))
    )


def _line(arc: Arc) -> np.ndarray:
    """Points along an arc and its arrowhead, about 3 points apart."""
    points = np.append(along(arc.curve), arc.tip)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.asarray(np.interp(np.linspace(0, lengths[-1], 8 + int(lengths[-1] / 3)), lengths, points))


def place_labels(drawing: Drawing, suggested: bool = False) -> float:
    """Put each label beside its arc and nearer to it than to any other, never on a state or another label.

    Returns a count of those that are crossed by an arc, or that could be taken for another arc's.
    """
    lines, faults = [_line(arc) for arc in drawing.arcs], 0.0
    taken: list[tuple[complex, complex]] = []
    for index in sorted(range(len(lines)), key=lambda index: len(lines[index])):
        caption, line = drawing.arcs[index].caption, lines[index]
        if not caption.lines:
            continue
        half, shares = caption.extent + 0.5 + 0.5j, np.linspace(0.15, 0.85, 15)
        steps = (shares * (len(line) - 2)).astype(int)
        normal = 1j * np.exp(1j * np.angle(line[steps + 1] - line[steps]))
        reach = np.abs(normal.real) * half.real + np.abs(normal.imag) * half.imag
        gaps = np.array([1.5, -1.5, 7, -7, 18, -18, 40, -40, 90, -90])[:, None]
        spots = np.append(
            (line[steps] + normal * (np.sign(gaps) * reach + gaps)).ravel(), caption.at if suggested else line[0]
        )
        cost = np.append(np.tile(np.abs(shares - 0.5), len(gaps)), 0) * 0.3
        others = np.concatenate([line[:0], *lines[:index], *lines[index + 1 :]])
        others = others[np.abs(others - line.mean()) < np.abs(spots - line.mean()).max() + abs(half) + 20]
        own, rival = (_distance(points, spots, half).min(axis=1, initial=99) for points in (line, others))
        fault = (
            1.0 * (np.minimum(own, rival) < 0.5)
            + 0.8 * np.clip((own + 8 - rival) / 8, 0, 1)
            + np.maximum(own - 4, 0) / 15
        )
        for node in drawing.nodes:
            offset = node.at - spots
            nearest = (
                spots + np.clip(offset.real, -half.real, half.real) + 1j * np.clip(offset.imag, -half.imag, half.imag)
            )
            fault += 100 * node.holds(nearest, 2)
        for at, other in taken:
            apart = _distance(np.array([at]), spots, half + other)[:, 0]
            fault += 100 * (apart < 1.5) + np.maximum(8 - apart, 0) / 12
        best = int(np.argmin(fault + cost))
        caption.at, faults = spots[best], faults + fault[best]
        caption.crossed = bool(min(own[best], rival[best]) < 0.5)
        taken.append((caption.at, half))
    return faults
