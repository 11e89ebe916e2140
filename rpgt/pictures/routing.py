"""Curves between states that have their places, and clear places for the curves' labels."""

import math
from collections import Counter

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
    reaches = np.array([abs(node.outer) + 8 for node in nodes])
    company = Counter(frozenset((arc.source, arc.target)) for arc in drawing.arcs)
    for arc in sorted(drawing.arcs, key=lambda arc: abs(nodes[arc.source].at - nodes[arc.target].at) or np.inf):
        source, target = nodes[arc.source], nodes[arc.target]
        options = _options(drawing, arc, 1 if straight else company[frozenset((arc.source, arc.target))])
        if straight:
            arc.curve, arc.tip = _trimmed(options[0][0], source, target)
            continue
        least, at = math.inf, np.array([node.at for node in nodes])
        for index in sorted(range(len(options)), key=lambda index: options[index][1]):
            curve, cost = options[index]
            if cost >= least:
                break
            points = along(curve, 60)
            outside = points[~source.holds(points) & ~target.holds(points)]
            near = np.flatnonzero(np.abs(points - at[:, None]).min(axis=1) < reaches)
            blocked = sum(bool(nodes[k].holds(points, 5).any()) for k in near if k not in (arc.source, arc.target))
            close = np.abs(outside[:, None] - drawn[_around(drawn, points, 5 + 5j)]).min(axis=1, initial=np.inf) < 5
            crowded = close.sum() / max(len(outside), 1)
            if (cost := cost + 10 * blocked + 4 * crowded + 0.3 * close.any()) < least:
                least, best = cost, (curve, outside, bool(blocked or crowded > 0.5))
        arc.curve, arc.tip = _trimmed(best[0], source, target)
        drawn, faults = np.append(drawn, best[1]), faults + best[2]
    return faults


def _around(points: np.ndarray, others: np.ndarray, margin: complex) -> np.ndarray:
    """Whether each point is in the box around some others."""
    x, y = points.real, points.imag
    across = (x > others.real.min() - margin.real) & (x < others.real.max() + margin.real)
    return np.asarray(across & (y > others.imag.min() - margin.imag) & (y < others.imag.max() + margin.imag))


def _distance(points: np.ndarray, centres: np.ndarray, half: complex) -> np.ndarray:
    """From each of some boxes to the nearest point; 99 at most."""
    x = np.maximum(np.abs(points.real - centres.real[:, None]) - half.real, 0)
    y = np.maximum(np.abs(points.imag - centres.imag[:, None]) - half.imag, 0)
    return np.asarray(np.sqrt((x * x + y * y).min(axis=1, initial=99**2)))


def _line(arc: Arc) -> np.ndarray:
    """Points along an arc and its arrowhead, about 3 points apart."""
    points = np.append(along(arc.curve), arc.tip)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.asarray(np.interp(np.linspace(0, lengths[-1], 8 + int(lengths[-1] / 3)), lengths, points))


def _faults(
    drawing: Drawing,
    spots: np.ndarray,
    half: complex,
    line: np.ndarray,
    others: np.ndarray,
    taken: list[tuple[complex, complex]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a label at each spot: how far it is from its own arc and from any other, and how badly it would read."""
    own = _distance(line, spots, half)
    rival = _distance(others[_around(others, spots, half + (min(own.max(), 20) + 8) * (1 + 1j))], spots, half)
    fault = (
        1.0 * (np.minimum(own, rival) < 0.5) + 0.8 * np.clip((own + 8 - rival) / 8, 0, 1) + np.maximum(own - 4, 0) / 15
    )
    at, outer = np.array([(node.at, node.outer) for node in drawing.nodes]).T
    for node in (drawing.nodes[k] for k in np.flatnonzero(_gaps(spots, half, at, outer).min(axis=0) < 3)):
        offset = node.at - spots
        nearest = spots + np.clip(offset.real, -half.real, half.real) + 1j * np.clip(offset.imag, -half.imag, half.imag)
        fault += 100 * node.holds(nearest, 2)
    apart = _gaps(spots, half, *np.array(taken, complex).reshape(-1, 2).T)
    return own, rival, fault + (100 * (apart < 1.5) + np.maximum(8 - apart, 0) / 12).sum(axis=1)


def _gaps(spots: np.ndarray, half: complex, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """Between a box at each spot (the rows) and each of some other boxes."""
    offset, room = centres - spots[:, None], half + halves
    return np.asarray(
        np.hypot(np.maximum(np.abs(offset.real) - room.real, 0), np.maximum(np.abs(offset.imag) - room.imag, 0))
    )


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
        close = np.r_[: 2 * len(shares), len(spots) - 1]
        own, rival, fault = _faults(drawing, spots[close], half, line, others, taken)
        if (fault + cost[close]).min() > 0.15:  # a spot that is farther from the arc cannot do as well as that
            own, rival, fault = _faults(drawing, spots, half, line, others, taken)
        else:
            spots, cost = spots[close], cost[close]
        best = int(np.argmin(fault + cost))
        caption.at, faults = spots[best], faults + fault[best]
        caption.crossed = bool(min(own[best], rival[best]) < 0.5)
        taken.append((caption.at, half))
    return faults
