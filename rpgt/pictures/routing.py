"""Curves for the arcs of a drawing whose states already have their positions.

The routing is greedy. The arcs are taken from the shortest to the longest, and each gets the cheapest of a fixed set of
cubic Bézier curves, given the arcs that are already drawn. The cost of a curve is

    detour + 10 * (states that it touches) + 4 * (fraction of it that touches arcs) + (0.3 if it touches any arc),

where the detour grows with the curve's distance from a straight line.

A curve first runs from the centre of one state to the centre of the other, and is then trimmed to their outlines.

Lengths are in points (1/72 inch). A position is the complex number x + iy, so multiplying a direction by i turns it to
the left, and a *half size* is half of a width plus i times half of a height. All the sizes and weights are empirical.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from rpgt.pictures.drawing import ARROW_ROOM, Arc, Drawing, Node, points_along

# The curves between two states. The two inner control points are displaced sideways from the straight line.
_CONTROL_FRACTIONS = np.array([0, 0.3, 0.7, 1])  # of the way from the source to the target
_INNER_CONTROLS_TO_LEFT = np.array([0, 1j, 1j, 0])
_DISPLACEMENTS = (15, 32, 55, 85, 125)
_DISPLACEMENT_PER_UNIT_COST = 150  # the detour is the displacement divided by this
_RIGHT_SIDE_COST = 0.05  # arcs prefer to curve to their left, so two arcs in opposite directions take different sides

# The loops from a state to itself.
_LOOP_DIRECTIONS = 12  # evenly around the state
_LOOP_HEIGHTS = (24, 44)  # beyond the state's outline
_LOOP_OVERSHOOT = 1.35  # a loop gets only three quarters of the way to its control points, so they lie farther out
_LOOP_OPENING = 0.55  # the sideways displacement of each control point, relative to its distance along the direction
_LOOP_REACH_PER_UNIT_COST = 1000  # the detour is the control points' distance along the direction, divided by this

# Obstacles.
_TEST_POINTS = 60  # along a curve
_CLEARANCE = 5  # a curve that comes closer than this to a state or to another arc touches it
_SEARCH_MARGIN = 8  # over sqrt(2) times the clearance, for a quick test of which states a curve might touch
_BLOCKING_STATE_COST = 10
_CROWDING_COST = 4
_MEETING_COST = 0.3
_MOST_CROWDING = 0.5  # an arc that touches others along more than this fraction of its length is not clear of them

_TRIMMING_PARAMETERS = np.linspace(0, 1, 200)  # a curve is cut at one of these values of its parameter


class _Option(NamedTuple):
    """A curve that an arc might take, from centre to centre, and the cost of its detour."""

    control_points: np.ndarray
    detour_cost: float


class _Route(NamedTuple):
    """A curve that has been tested against the obstacles."""

    control_points: np.ndarray
    visible_points: np.ndarray  # the test points that lie outside the source and the target
    cost: float
    is_obstructed: bool


def route(drawing: Drawing) -> int:
    """Set the curve and the tip of every arc. Return the number of arcs that could not be kept clear of obstacles."""
    nodes = drawing.nodes
    arcs_between = Counter(frozenset((arc.source, arc.target)) for arc in drawing.arcs)

    def length(arc: Arc) -> float:
        """Return the distance between an arc's states. Loops can go anywhere, so they count as longest."""
        distance = abs(nodes[arc.source].centre - nodes[arc.target].centre)
        return distance if distance > 0 else math.inf

    obstacles = _Obstacles(nodes)
    obstructed_arcs = 0
    for arc in sorted(drawing.arcs, key=length):
        is_alone = arcs_between[frozenset((arc.source, arc.target))] == 1  # two straight arcs would coincide
        best = obstacles.cheapest_route(arc, _options(nodes, arc, may_be_straight=is_alone))
        arc.curve, arc.tip = _trimmed(best.control_points, nodes[arc.source], nodes[arc.target])
        obstacles.arc_points = np.append(obstacles.arc_points, best.visible_points)
        if best.is_obstructed:
            obstructed_arcs += 1
    return obstructed_arcs


def route_straight(drawing: Drawing) -> None:
    """Make every arc a straight line, or a small loop to the right of its state, whatever lies in its way."""
    nodes = drawing.nodes
    for arc in drawing.arcs:
        simplest = _options(nodes, arc, may_be_straight=True)[0]
        arc.curve, arc.tip = _trimmed(simplest.control_points, nodes[arc.source], nodes[arc.target])


# The curves to choose from


def _options(nodes: list[Node], arc: Arc, may_be_straight: bool) -> list[_Option]:
    """Return the curves that an arc might take, with the simplest first."""
    if arc.source == arc.target:
        return _loop_options(nodes[arc.source])

    displacements = [0.0] if may_be_straight else []  # positive to the left
    for size in _DISPLACEMENTS:
        displacements += [size, -size]

    start = nodes[arc.source].centre
    span = nodes[arc.target].centre - start
    straight_line = _CONTROL_FRACTIONS * span + start
    unit_displacement = _INNER_CONTROLS_TO_LEFT * span / abs(span)

    options = []
    for displacement in displacements:
        cost = abs(displacement) / _DISPLACEMENT_PER_UNIT_COST
        if displacement < 0:
            cost += _RIGHT_SIDE_COST
        options.append(_Option(straight_line + unit_displacement * displacement, cost))
    return options


def _loop_options(node: Node) -> list[_Option]:
    radius = max(node.outer_half_size.real, node.outer_half_size.imag)
    options = []
    for step in range(_LOOP_DIRECTIONS):
        direction = np.exp(2j * np.pi * step / _LOOP_DIRECTIONS)
        for height in _LOOP_HEIGHTS:
            reach = _LOOP_OVERSHOOT * (radius + height)
            left_control = reach * direction * complex(1, _LOOP_OPENING)
            right_control = reach * direction * complex(1, -_LOOP_OPENING)
            control_points = node.centre + np.array([0, left_control, right_control, 0])
            options.append(_Option(control_points, reach / _LOOP_REACH_PER_UNIT_COST))
    return options


# Obstacles


def points_near(points: np.ndarray, others: np.ndarray, margin: complex) -> np.ndarray:
    """Return the points inside the bounding box of `others`, enlarged by the half size `margin`.

    This is a quick filter, to be applied before the distances between all pairs of points are computed.
    """
    within_width = (points.real > others.real.min() - margin.real) & (points.real < others.real.max() + margin.real)
    within_height = (points.imag > others.imag.min() - margin.imag) & (points.imag < others.imag.max() + margin.imag)
    return np.asarray(points[within_width & within_height])


class _Obstacles:
    """What a new arc should avoid: the states, and the arcs that are already drawn."""

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes = nodes
        self._centres = np.array([node.centre for node in nodes])
        self._search_radii = np.array([abs(node.outer_half_size) + _SEARCH_MARGIN for node in nodes])
        self.arc_points = np.zeros(0, complex)

    def cheapest_route(self, arc: Arc, options: list[_Option]) -> _Route:
        """Return the best of the options. They are tested in order of their detour, so most need no test."""
        first, *others = sorted(options, key=lambda option: option.detour_cost)
        best = self._tested(arc, first)
        for option in others:
            if option.detour_cost >= best.cost:
                break  # even without any obstacle, neither this option nor a later one can win
            tested = self._tested(arc, option)
            if tested.cost < best.cost:
                best = tested
        return best

    def _tested(self, arc: Arc, option: _Option) -> _Route:
        points = points_along(option.control_points, _TEST_POINTS)
        is_hidden = self._nodes[arc.source].contains(points) | self._nodes[arc.target].contains(points)
        visible_points = points[~is_hidden]

        nearby_arc_points = points_near(self.arc_points, points, complex(_CLEARANCE, _CLEARANCE))
        distances_to_arcs = np.abs(visible_points[:, None] - nearby_arc_points).min(axis=1, initial=np.inf)
        crowded_points = int((distances_to_arcs < _CLEARANCE).sum())
        crowding = crowded_points / max(len(visible_points), 1)

        blocking_states = self._count_blocking_states(arc, points)
        cost = option.detour_cost + _BLOCKING_STATE_COST * blocking_states + _CROWDING_COST * crowding
        if crowded_points > 0:
            cost += _MEETING_COST
        is_obstructed = blocking_states > 0 or crowding > _MOST_CROWDING
        return _Route(option.control_points, visible_points, cost, is_obstructed)

    def _count_blocking_states(self, arc: Arc, points: np.ndarray) -> int:
        """Count the states, other than the arc's two ends, that these points of its curve touch."""
        distances_to_centres = np.abs(points - self._centres[:, None]).min(axis=1)
        count = 0
        for index in np.flatnonzero(distances_to_centres < self._search_radii):
            if index not in (arc.source, arc.target) and self._nodes[index].contains(points, _CLEARANCE).any():
                count += 1
        return count


# Trimming


def _trimmed(control_points: np.ndarray, source: Node, target: Node) -> tuple[np.ndarray, complex]:
    """Cut a curve that runs from centre to centre down to the part between the two outlines.

    Return the control points of that part, less the room for the arrowhead, and the point at which the arrowhead aims.
    """
    points = points_along(control_points, len(_TRIMMING_PARAMETERS))

    # The `argmin` of an array of booleans is the index of its first False.
    first_outside_source = int(np.argmin(source.contains(points)))
    last_outside_target = len(points) - 1 - int(np.argmin(target.contains(points[::-1])))
    earliest_end = first_outside_source + 1  # some of the curve must remain, even between shapes that touch
    tip_index = max(last_outside_target, earliest_end)
    tip = points[tip_index]

    leaves_room_for_arrow = np.abs(points[:tip_index] - tip) >= ARROW_ROOM
    end_index = max(int(np.flatnonzero(leaves_room_for_arrow).max(initial=0)), earliest_end)
    start_index = max(first_outside_source - 1, 0)  # just inside the source, so that no gap shows

    return _subcurve(control_points, _TRIMMING_PARAMETERS[start_index], _TRIMMING_PARAMETERS[end_index]), tip


def _subcurve(control_points: np.ndarray, a: float, b: float) -> np.ndarray:
    """Return the control points of the part of a cubic Bézier curve between the parameters a and b.

    They are the values of the curve's blossom (its polar form) at (a, a, a), (a, a, b), (a, b, b) and (b, b, b).
    """
    arguments = [(a, a, a), (a, a, b), (a, b, b), (b, b, b)]
    return np.array([_blossom(control_points, parameters) for parameters in arguments])


def _blossom(control_points: np.ndarray, parameters: tuple[float, float, float]) -> complex:
    """Run de Casteljau's algorithm, with a different parameter in each of its three rounds of interpolation."""
    points = control_points
    for u in parameters:
        points = points[:-1] * (1 - u) + points[1:] * u
    return complex(points[0])
