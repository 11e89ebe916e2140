"""The choice of a layout for a transition diagram: several are tried, and the one that reads best on a page wins.

A layout has three stages, each in a module of its own: `placement` positions the states, `routing` draws the arcs
between them, and `label_placement` positions the arcs' labels. The last two report their *faults*, a weighted count of
the arcs and labels for which there was no clear place. The cost of a layout is

    log(shrinkage) + (1.5 * crossings + 4 * faults) / (arcs + 3),

where the shrinkage is mainly the factor by which the drawing is larger than the page.

All the weights and thresholds here are empirical. The random starts have fixed seeds, so the result is repeatable.

Lengths are in points (1/72 inch). A position is the complex number x + iy, and a size is width + i height. `roominess`
is a factor on the gaps between states: 1 is compact.
"""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rpgt.pictures.drawing import Arc, Caption, Drawing, Node, points_along
from rpgt.pictures.label_placement import place_labels
from rpgt.pictures.placement import place_at_pins, place_in_layers, spread, spring_positions
from rpgt.pictures.routing import route, route_straight

# Crossings

_POINTS_PER_CURVE = 8  # for counting crossings, each Bézier curve is replaced by a polyline through so many points


def _straddles(start: np.ndarray, span: np.ndarray, other_start: np.ndarray, other_span: np.ndarray) -> np.ndarray:
    """Return whether the two ends of the other segment lie on opposite sides of the line through the first.

    A segment runs from its start to start + span. For complex u and v, the cross product is the imaginary part of
    conj(u) v, and its sign says on which side of u the vector v lies.
    """
    side_of_start = (span.conj() * (other_start - start)).imag
    side_of_end = (span.conj() * (other_start + other_span - start)).imag
    return np.asarray(side_of_start * side_of_end < 0)


def _count_crossings(arcs: list[Arc]) -> int:
    """Count the crossings between different arcs. Two segments cross if each straddles the other's line."""
    if not arcs:
        return 0
    polylines = [points_along(arc.curve, _POINTS_PER_CURVE) for arc in arcs]
    starts = np.concatenate([polyline[:-1] for polyline in polylines])
    spans = np.concatenate([np.diff(polyline) for polyline in polylines])
    arc_of_segment = np.repeat(np.arange(len(arcs)), [len(polyline) - 1 for polyline in polylines])

    crossings = 0
    for index in range(len(arcs)):
        # The segments of this arc form a column and those of all later arcs a row, so every pair is tested at once.
        in_this_arc = arc_of_segment == index
        in_later_arc = arc_of_segment > index
        these = starts[in_this_arc, None], spans[in_this_arc, None]
        later = starts[in_later_arc], spans[in_later_arc]
        crossings += int((_straddles(*these, *later) & _straddles(*later, *these)).sum())
    return crossings


# A diagram with labels

_PAGE_SIZE = 330 + 430j  # a wide column of a journal
_LEAST_SHRINKAGE = 0.85  # a drawing gains little by filling less than this fraction of the page
_DIAGONAL_WEIGHT = 0.05  # a slight preference for the more compact of two drawings that shrink equally
_CROSSING_WEIGHT = 1.5
_FAULT_WEIGHT = 4
_ARC_COUNT_OFFSET = 3  # keeps one flaw from outweighing everything else in a diagram with very few arcs

_LAYERED_HANDICAP = 0.5  # in faults: other things being equal, the straighter arcs of a spring layout read better
_ACCEPTABLE_FAULTS_PER_ARC = 0.02  # with fewer, no roomier version of the same arrangement is tried
_SPRING_ROOMINESS = (1, 1.3, 1.7)
_PINNED_ROOMINESS = (1, 1.3, 1.7, 2.4, 3.5, 6)  # with the user's arrangement, more room is the only remedy
_TINY_DIAGRAM = 5  # a diagram with no more states than this has room to spare on a page
_TINY_DIAGRAM_ROOMINESS = 1.4  # a further factor on its gaps

# Routing takes longer with more arcs, so fewer spring layouts are tried: six up to 50 arcs, two up to 100, then none.
_SPRING_SEEDS_BY_MOST_ARCS = {50: range(1, 7), 100: range(1, 3)}


class _Candidate(NamedTuple):
    drawing: Drawing
    faults: float


def laid_out(drawing: Drawing) -> Drawing:
    """Return a copy of a drawing in which the states, arcs and labels have their positions."""
    best = min(_candidates(drawing), key=_cost).drawing
    for node in best.nodes:
        node.caption.centre = node.centre
    return best


def _cost(candidate: _Candidate) -> float:
    lower_left, upper_right = candidate.drawing.bounds()
    size = upper_right - lower_left
    shrinkage = max(size.real / _PAGE_SIZE.real, size.imag / _PAGE_SIZE.imag, _LEAST_SHRINKAGE)
    shrinkage += _DIAGONAL_WEIGHT * abs(size) / abs(_PAGE_SIZE)

    arcs = candidate.drawing.arcs
    flaws = _CROSSING_WEIGHT * _count_crossings(arcs) + _FAULT_WEIGHT * candidate.faults
    return float(np.log(shrinkage) + flaws / (len(arcs) + _ARC_COUNT_OFFSET))


def _candidates(drawing: Drawing) -> Iterator[_Candidate]:
    """Yield the layouts to choose from: the user's arrangement if there is one, and otherwise layers and springs."""
    if any(node.pin is not None for node in drawing.nodes):  # a pin is a position that the user gave
        yield from _at_increasing_scales(drawing, place_at_pins, _PINNED_ROOMINESS)
        return

    for direction in ("TB", "LR"):  # top to bottom, and left to right
        trial = copy.deepcopy(drawing)
        place_in_layers(trial, direction)
        yield _Candidate(trial, place_labels(trial, has_suggestions=True) + _LAYERED_HANDICAP)

    for seed in _spring_seeds(len(drawing.arcs)):
        positions = dict(enumerate(spring_positions(drawing, seed)))
        yield from _at_increasing_scales(drawing, partial(spread, positions=positions), _SPRING_ROOMINESS)


def _spring_seeds(arc_count: int) -> range:
    for most_arcs, seeds in _SPRING_SEEDS_BY_MOST_ARCS.items():
        if arc_count <= most_arcs:
            return seeds
    return range(0)


def _at_increasing_scales(
    drawing: Drawing, place_states: Callable[..., None], roominess_levels: tuple[float, ...]
) -> Iterator[_Candidate]:
    """Yield one arrangement of the states at larger and larger scales, until its arcs and labels have enough room.

    `place_states(drawing, roominess=...)` sets the positions of the states.
    """
    factor = _TINY_DIAGRAM_ROOMINESS if len(drawing.nodes) <= _TINY_DIAGRAM else 1
    for roominess in roominess_levels:
        trial = copy.deepcopy(drawing)
        place_states(trial, roominess=roominess * factor)
        faults: float = route(trial)
        faults += place_labels(trial)
        yield _Candidate(trial, faults)
        if faults < _ACCEPTABLE_FAULTS_PER_ARC * len(drawing.arcs):
            return


# A large diagram without labels

_SKETCH_ROOMINESS = 0.6


def sketched(drawing: Drawing) -> Drawing:
    """Lay out a drawing without captions, in place, with one spring layout and straight arcs, and return it."""
    spread(drawing, dict(enumerate(spring_positions(drawing, seed=1))), _SKETCH_ROOMINESS)
    route_straight(drawing)
    return drawing


# The editor in the browser, which draws the arcs and labels itself, and whose unit is the pixel

_EDITOR_ROOMINESS = 3.5  # generous, because the sizes of the labels are not known here
_EDITOR_FEW_LINKS = 50  # with more links than this, fewer spring layouts are tried
_EDITOR_SEEDS_FOR_FEW_LINKS = range(1, 13)
_EDITOR_SEEDS_FOR_MANY_LINKS = range(1, 4)
_MOST_ALIGNED_STATES = 8  # in a diagram as small as this, states that are nearly in line are put in line
_ALIGNMENT_DISTANCE = 20  # what counts as nearly in line, before the positions are scaled
_LINK_CLEARANCE = 8  # a link that passes a state closer than this counts as running through it
_OBSTRUCTION_WEIGHT = 2  # relative to a crossing
_EXTENT_WEIGHT = 6  # of the logarithm of the diagram's radius, relative to a crossing


class _Arrangement(NamedTuple):
    centres: list[complex]
    cost: float


def arrange_for_editor(half_sizes: list[complex], pairs: list[tuple[int, int]]) -> list[complex]:
    """Return a centre for each state, such that the links (straight lines) between them seldom cross or meet a state.

    `half_sizes` has half of the size of each state, and `pairs` the indices of the two states that each arc joins.
    """
    nodes = [Node("up", Caption([]), half_size=half_size) for half_size in half_sizes]
    links = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})  # no directions, and no loops
    seeds = _EDITOR_SEEDS_FOR_FEW_LINKS if len(links) <= _EDITOR_FEW_LINKS else _EDITOR_SEEDS_FOR_MANY_LINKS
    arrangements = [_arrangement(nodes, links, seed) for seed in seeds]
    return min(arrangements, key=lambda arrangement: arrangement.cost).centres


def _arrangement(nodes: list[Node], links: list[tuple[int, int]], seed: int) -> _Arrangement:
    drawing = Drawing(nodes, [Arc(source, target, Caption([])) for source, target in links])
    positions = np.array(spring_positions(drawing, seed))
    if len(nodes) <= _MOST_ALIGNED_STATES:
        positions.real = _aligned(positions.real)
        positions.imag = _aligned(positions.imag)
    spread(drawing, dict(enumerate(positions)), _EDITOR_ROOMINESS)

    centres = np.array([node.centre for node in nodes])
    for arc in drawing.arcs:
        arc.curve = _shortened_line(centres[arc.source], centres[arc.target])
    flaws = _count_crossings(drawing.arcs) + _OBSTRUCTION_WEIGHT * _count_obstructions(drawing)
    radius = np.abs(centres).max()
    return _Arrangement(centres.tolist(), cost=flaws + _EXTENT_WEIGHT * float(np.log1p(radius)))


def _aligned(coordinates: np.ndarray) -> np.ndarray:
    """Return coordinates along one axis, with those that are nearly equal made equal."""
    aligned = coordinates.copy()
    for coordinate in coordinates:
        aligned[np.abs(aligned - coordinate) < _ALIGNMENT_DISTANCE] = coordinate
    return aligned


def _shortened_line(start: complex, end: complex) -> np.ndarray:
    """Return a straight Bézier curve whose control points are 1, 5, 10 and 14 fifteenths of the way to `end`.

    It stops short of both ends, so that two links to the same state do not count as crossing there.
    """
    fifteenths = np.linspace(start, end, 16)
    return fifteenths[[1, 5, 10, 14]]


def _count_obstructions(drawing: Drawing) -> int:
    """Count the times that an arc runs through a state other than its two ends."""
    obstructions = 0
    for arc in drawing.arcs:
        points = points_along(arc.curve)
        for index, node in enumerate(drawing.nodes):
            if index not in (arc.source, arc.target) and node.contains(points, _LINK_CLEARANCE).any():
                obstructions += 1
    return obstructions
