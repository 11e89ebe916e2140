"""Positions for the labels of a drawing's arcs, once the states and the arcs are in place.

A label should lie beside its arc, nearer to it than to any other arc, and never on a state or on another label. The
placement is greedy. The labels of the shortest arcs, which have the least choice, go first. For each label, a fixed set
of candidate positions on both sides of its arc is scored, and the best is taken. The *fault* of a position adds up the
penalties below; one unit is a label with a line through it.

Lengths are in points (1/72 inch). A position is the complex number x + iy, so multiplying a direction by i turns it to
the left, and a *half size* is half of a width plus i times half of a height. All the sizes and weights are empirical.
"""

from typing import NamedTuple

import numpy as np

from rpgt.pictures.drawing import Arc, Drawing, Node, points_along, unit_vector
from rpgt.pictures.routing import points_near

# An arc is represented by evenly spaced points.
_POINT_SPACING = 3
_EXTRA_POINTS = 8  # so that a very short arc has enough of them

# The candidates: each of these fractions of the way along the arc, at each of these gaps to its left (+) or right (-).
_FRACTIONS_ALONG_ARC = np.linspace(0.15, 0.85, 15)
_GAPS = np.array([1.5, -1.5, 7, -7, 18, -18, 40, -40, 90, -90])
_ADJACENT_CANDIDATES = 2 * len(_FRACTIONS_ALONG_ARC)  # those with the first two gaps
_OFF_CENTRE_WEIGHT = 0.3  # a slight preference for the middle of the arc; it is not counted as a fault
_LABEL_PADDING = 0.5 + 0.5j

# An arc that comes this near to a label runs through it.
_CROSSING_DISTANCE = 0.5
_CROSSING_PENALTY = 1.0

# A label could be taken for another arc's, unless that arc is farther from it than its arc is, by this margin.
_AMBIGUITY_MARGIN = 8
_AMBIGUITY_PENALTY = 0.8  # when the other arc is as near, or nearer

# A label that is farther than this from its arc seems detached.
_ATTACHED_DISTANCE = 4
_DISTANCE_PER_UNIT_PENALTY = 15

# A label must not touch a state or another label, and should keep some distance from other labels.
_OVERLAP_PENALTY = 100
_STATE_CLEARANCE = 2
_LABEL_CLEARANCE = 1.5
_COMFORTABLE_LABEL_GAP = 8
_CRAMPING_PER_UNIT_PENALTY = 12

# These save time, by leaving out what is too far away to matter.
_FAR = 99  # stands for any greater distance from a label to an arc
_ARC_SEARCH_DISTANCE = 20  # other arcs are ignored beyond this distance plus the ambiguity margin
_STATE_SEARCH_DISTANCE = 3  # over sqrt(2) times the clearance from a state
_GOOD_ENOUGH = 0.15  # a gap of 7 has a penalty of about (7 - 4)/15 = 0.2, so no wider gap can beat this score


class _Boxes(NamedTuple):
    """Several upright rectangles, as two complex arrays of equal length."""

    centres: np.ndarray
    half_sizes: np.ndarray


class _Surroundings(NamedTuple):
    """What one label must be placed among."""

    its_arc: np.ndarray  # points along the arc that it labels
    other_arcs: np.ndarray  # points along all the other arcs
    nodes: list[Node]
    state_boxes: _Boxes  # around the nodes, in the same order
    earlier_labels: _Boxes


class _Placement(NamedTuple):
    """The best of some candidate positions for a label."""

    centre: complex
    fault: float
    score: float  # the fault, plus the preference for the middle of the arc
    is_crossed: bool  # by an arc


def place_labels(drawing: Drawing, has_suggestions: bool = False) -> float:
    """Set the position of every arc's label, and return the sum of the labels' faults.

    With `has_suggestions`, the position that each label already has (from Graphviz) is one of its candidates.
    """
    nodes = drawing.nodes
    state_boxes = _Boxes(np.array([node.centre for node in nodes]), np.array([node.outer_half_size for node in nodes]))
    labels = _Boxes(np.zeros(0, complex), np.zeros(0, complex))
    arc_points = [_evenly_spaced_points(arc) for arc in drawing.arcs]
    shortest_first = sorted(range(len(arc_points)), key=lambda index: len(arc_points[index]))

    total_fault = 0.0
    for index in shortest_first:
        caption = drawing.arcs[index].caption
        if not caption.lines:
            continue
        its_arc = arc_points[index]
        other_arcs = np.concatenate([np.zeros(0, complex), *arc_points[:index], *arc_points[index + 1 :]])
        surroundings = _Surroundings(its_arc, other_arcs, nodes, state_boxes, labels)

        half_size = caption.half_size + _LABEL_PADDING
        # Without a suggestion, the start of the arc stands in. It touches a state, so it is only a last resort.
        suggestion = caption.centre if has_suggestions else its_arc[0]
        placement = _best_placement(half_size, suggestion, surroundings)

        caption.centre = placement.centre
        caption.is_crossed = placement.is_crossed
        total_fault += placement.fault
        labels = _Boxes(np.append(labels.centres, placement.centre), np.append(labels.half_sizes, half_size))
    return total_fault


def _evenly_spaced_points(arc: Arc) -> np.ndarray:
    """Return points along an arc and its arrowhead, at equal steps of arc length."""
    points = np.append(points_along(arc.curve), arc.tip)
    lengths_so_far = np.append(0, np.cumsum(np.abs(np.diff(points))))
    length = lengths_so_far[-1]
    count = _EXTRA_POINTS + int(length / _POINT_SPACING)
    return np.asarray(np.interp(np.linspace(0, length, count), lengths_so_far, points))


# Candidates


def _centres_beside(arc_points: np.ndarray, half_size: complex) -> np.ndarray:
    """Return the candidate centres of a label, for each gap in turn and, within a gap, each fraction along the arc."""
    indices = (_FRACTIONS_ALONG_ARC * (len(arc_points) - 2)).astype(int)  # each must have a point after it
    left_normals = 1j * unit_vector(arc_points[indices + 1] - arc_points[indices])
    # This is how far the label reaches from its centre along the normal, so the gap is measured from its edge.
    reaches = np.abs(left_normals.real) * half_size.real + np.abs(left_normals.imag) * half_size.imag
    gaps = _GAPS[:, None]
    centres = arc_points[indices] + left_normals * (np.sign(gaps) * reaches + gaps)
    return np.asarray(centres.ravel())


def _best_placement(half_size: complex, suggestion: complex, surroundings: _Surroundings) -> _Placement:
    """Try the candidates next to the arc, and the suggestion. Only if none is good enough, try all of them."""
    centres = np.append(_centres_beside(surroundings.its_arc, half_size), suggestion)
    distances_from_middle = np.tile(np.abs(_FRACTIONS_ALONG_ARC - 0.5), len(_GAPS))
    off_centre_costs = _OFF_CENTRE_WEIGHT * np.append(distances_from_middle, 0)  # the suggestion has no such cost

    first_choices = np.append(np.arange(_ADJACENT_CANDIDATES), len(centres) - 1)
    placement = _best_among(centres[first_choices], off_centre_costs[first_choices], half_size, surroundings)
    if placement.score > _GOOD_ENOUGH:
        placement = _best_among(centres, off_centre_costs, half_size, surroundings)
    return placement


def _best_among(
    centres: np.ndarray, off_centre_costs: np.ndarray, half_size: complex, surroundings: _Surroundings
) -> _Placement:
    """Score a label at each of these centres, all at once, and return the best."""
    to_its_arc = _distances_to_points(centres, half_size, surroundings.its_arc)
    search_distance = min(to_its_arc.max(), _ARC_SEARCH_DISTANCE) + _AMBIGUITY_MARGIN
    nearby_points = points_near(surroundings.other_arcs, centres, half_size + complex(search_distance, search_distance))
    to_other_arcs = _distances_to_points(centres, half_size, nearby_points)

    is_crossed = np.minimum(to_its_arc, to_other_arcs) < _CROSSING_DISTANCE
    ambiguity = np.clip((to_its_arc + _AMBIGUITY_MARGIN - to_other_arcs) / _AMBIGUITY_MARGIN, 0, 1)
    detachment = np.maximum(to_its_arc - _ATTACHED_DISTANCE, 0)

    faults = np.where(is_crossed, _CROSSING_PENALTY, 0.0)
    faults += _AMBIGUITY_PENALTY * ambiguity
    faults += detachment / _DISTANCE_PER_UNIT_PENALTY
    least_gaps_to_states = _gaps_to_boxes(centres, half_size, surroundings.state_boxes).min(axis=0)
    for index in np.flatnonzero(least_gaps_to_states < _STATE_SEARCH_DISTANCE):
        faults[_touches_state(centres, half_size, surroundings.nodes[index])] += _OVERLAP_PENALTY
    faults += _penalties_from_labels(centres, half_size, surroundings.earlier_labels)

    scores = faults + off_centre_costs
    best = int(np.argmin(scores))
    return _Placement(centres[best], faults[best], scores[best], bool(is_crossed[best]))


def _touches_state(centres: np.ndarray, half_size: complex, node: Node) -> np.ndarray:
    """Return whether a label at each centre touches a state, by testing its point nearest to the state's centre."""
    offsets = node.centre - centres
    x = np.clip(offsets.real, -half_size.real, half_size.real)
    y = np.clip(offsets.imag, -half_size.imag, half_size.imag)
    return node.contains(centres + x + 1j * y, _STATE_CLEARANCE)


def _penalties_from_labels(centres: np.ndarray, half_size: complex, labels: _Boxes) -> np.ndarray:
    """Return, for a label at each centre, the sum of its penalties for touching or crowding other labels."""
    gaps = _gaps_to_boxes(centres, half_size, labels)
    overlapping = np.where(gaps < _LABEL_CLEARANCE, _OVERLAP_PENALTY, 0)
    cramping = np.maximum(_COMFORTABLE_LABEL_GAP - gaps, 0) / _CRAMPING_PER_UNIT_PENALTY
    return np.asarray((overlapping + cramping).sum(axis=1))


# Distances from a label, which is a rectangle of `half_size` at each of several `centres`


def _distances_to_points(centres: np.ndarray, half_size: complex, points: np.ndarray) -> np.ndarray:
    """Return the distance from each rectangle to the nearest of the points: 0 if one is inside, and at most `_FAR`."""
    x = np.maximum(np.abs(points.real - centres.real[:, None]) - half_size.real, 0)
    y = np.maximum(np.abs(points.imag - centres.imag[:, None]) - half_size.imag, 0)
    return np.asarray(np.sqrt((x * x + y * y).min(axis=1, initial=_FAR**2)))


def _gaps_to_boxes(centres: np.ndarray, half_size: complex, boxes: _Boxes) -> np.ndarray:
    """Return the gap between each rectangle (the rows) and each box (the columns). It is 0 where they overlap."""
    offsets = boxes.centres - centres[:, None]
    touching_offsets = half_size + boxes.half_sizes
    x = np.maximum(np.abs(offsets.real) - touching_offsets.real, 0)
    y = np.maximum(np.abs(offsets.imag) - touching_offsets.imag, 0)
    return np.asarray(np.hypot(x, y))
