"""Positions for the states of a drawing. There are three methods, among which `layout` chooses.

- `place_in_layers`: Sugiyama's layered layout, by Graphviz's program dot, which also routes the arcs.
- `spring_positions`, followed by `spread`: a spring layout by stress majorization, by Graphviz's program neato.
- `place_at_pins`: the positions that the user gave, which are called *pins*.

Lengths are in points (1/72 inch), unless they are said to be in inches. A position is the complex number x + iy with y
pointing up, and a *half size* is half of a width plus i times half of a height. `roominess` is a factor on all the gaps
between states: 1 is compact. The gaps themselves are empirical.
"""

from collections import Counter
from itertools import combinations

import numpy as np
import pygraphviz

from rpgt.pictures.drawing import ARROW_ROOM, POINTS_PER_INCH, Arc, Drawing


def _graph_of_states(drawing: Drawing, **settings: object) -> pygraphviz.AGraph:
    """Return a Graphviz graph with an empty shape of the right size for each state. No user's text reaches Graphviz."""
    graph = pygraphviz.AGraph(directed=True, strict=False, **settings)
    for index, node in enumerate(drawing.nodes):
        size = 2 * node.outer_half_size
        graph.add_node(
            index,
            label="",
            shape="ellipse" if node.is_round else "box",
            fixedsize=True,
            width=size.real / POINTS_PER_INCH,
            height=size.imag / POINTS_PER_INCH,
        )
    return graph


def _parse_point(text: str) -> complex:
    """Read a position from Graphviz: "x,y", or "e,x,y" for the tip of an arrow."""
    *_, x, y = text.split(",")
    return complex(float(x), float(y))


def _node_positions(graph: pygraphviz.AGraph, count: int) -> list[complex]:
    return [_parse_point(graph.get_node(index).attr["pos"]) for index in range(count)]


# The layered layout

_GAP_WITHIN_LAYER = 0.2  # inches
_GAP_BETWEEN_LAYERS = 0.3  # inches
_FEW_STATES = 8  # a diagram with no more states than this has room to spare on a page
_EXTRA_GAP_FOR_FEW_STATES = 0.15  # inches, added to both gaps
_GRAPHVIZ_ARROW_LENGTH = 10  # at arrowsize=1
_CROSSING_EFFORT = 3  # dot tries this many times as long as usual to remove crossings
_LABEL_PADDING = 5 + 2j  # added to the width and the height of a label


def _label_placeholder(arc: Arc) -> str:
    """Return an empty Graphviz label of the same size as the arc's label: an HTML-like table with one blank cell."""
    if not arc.caption.lines:
        return ""
    size = 2 * arc.caption.half_size + _LABEL_PADDING
    dimensions = f'fixedsize="true" width="{size.real:.0f}" height="{size.imag:.0f}"'
    return f'<<table border="0" cellpadding="0" cellspacing="0" {dimensions}><tr><td></td></tr></table>>'


def place_in_layers(drawing: Drawing, direction: str) -> None:
    """Set the positions of the states, the curves of the arcs, and a first position for each label.

    `direction` is "TB" for layers from top to bottom, or "LR" for layers from left to right.
    """
    extra_gap = _EXTRA_GAP_FOR_FEW_STATES if len(drawing.nodes) <= _FEW_STATES else 0
    graph = _graph_of_states(
        drawing,
        rankdir=direction,
        nodesep=_GAP_WITHIN_LAYER + extra_gap,
        ranksep=_GAP_BETWEEN_LAYERS + extra_gap,
        mclimit=_CROSSING_EFFORT,
    )
    arrow_size = ARROW_ROOM / _GRAPHVIZ_ARROW_LENGTH  # dot then ends each curve where our arrowhead begins
    for index, arc in enumerate(drawing.arcs):  # the key tells parallel arcs apart
        graph.add_edge(arc.source, arc.target, key=str(index), label=_label_placeholder(arc), arrowsize=arrow_size)
    graph.layout("dot")

    for node, position in zip(drawing.nodes, _node_positions(graph, len(drawing.nodes))):
        node.centre = position
    for index, arc in enumerate(drawing.arcs):
        attributes = graph.get_edge(arc.source, arc.target, str(index)).attr
        tip, *control_points = map(_parse_point, attributes["pos"].split())
        arc.tip = tip
        arc.curve = np.array(control_points)
        arc.caption.centre = _parse_point(attributes["lp"] or "0,0")  # "lp" is the label's position, if it has one


# The spring layout

_REPULSION_ROUNDS = 60
_REPULSION_RANGE = 66  # states closer than this repel each other; neato aims at 72 points between neighbours
_REPULSION_DIVISOR = 4  # in one round, each state of a pair is pushed by a quarter of the distance that they lack
_JITTER = 1e-3  # gives two states at the same position a direction in which to separate
_TINY = 1e-9  # avoids dividing by the zero distance from a state to itself


def spring_positions(drawing: Drawing, seed: int) -> list[complex]:
    """Return a position for each state, around the origin, from a random start with this seed.

    Only the arrangement matters. `spread` chooses the scale.
    """
    graph = _graph_of_states(drawing, start=seed, mode="major")  # "major" is stress majorization
    graph.add_edges_from({(arc.source, arc.target) for arc in drawing.arcs if arc.source != arc.target})
    graph.graph_attr.update(splines="none")  # the arcs are routed later
    graph.layout("neato")

    positions = np.array(_node_positions(graph, len(drawing.nodes)))
    positions -= positions.mean()
    if len(positions) > 1:
        positions = _pushed_apart(positions)
    return list(_turned_upright(positions))


def _pushed_apart(positions: np.ndarray) -> np.ndarray:
    """Separate states that are very close. Otherwise `spread` would enlarge the whole diagram for their sake."""
    distinct_directions = np.exp(1j * np.arange(len(positions)))
    jitter = _JITTER * np.subtract.outer(distinct_directions, distinct_directions)
    for _ in range(_REPULSION_ROUNDS):
        offsets = positions[:, None] - positions + jitter  # [i, j] points from state j to state i
        distances = np.abs(offsets)
        pushes = offsets / (distances + _TINY) * np.maximum(_REPULSION_RANGE - distances, 0)
        positions = positions + pushes.sum(axis=1) / _REPULSION_DIVISOR
    return positions


def _turned_upright(positions: np.ndarray) -> np.ndarray:
    """Rotate centred positions so that their long axis is vertical, with the first state in the upper half.

    The long axis is the first principal component. Its angle is half of the argument of the sum of the squared points.
    """
    doubled_angle = np.angle((positions**2).sum())
    upright: np.ndarray = positions * 1j * np.exp(-0.5j * doubled_angle)
    return upright if upright[0].imag >= 0 else -upright


# The scale

_GAP_BETWEEN_STATES = 8 + 8j  # horizontal + i vertical
_GAP_FOR_ARC = 10 + 16j  # in addition, if an arc joins the two states
_GAP_PER_LABEL_HALF_SIZE = 1.5  # in addition, for the largest label between the two states


def _label_sizes_between_states(drawing: Drawing) -> dict[frozenset[int], complex]:
    """Return, for each pair of states that an arc joins, a half size that holds any one of the labels between them."""
    half_sizes: dict[frozenset[int], complex] = {}
    for arc in drawing.arcs:
        pair = frozenset((arc.source, arc.target))
        so_far = half_sizes.get(pair, 0j)
        label = arc.caption.half_size
        half_sizes[pair] = complex(max(so_far.real, label.real), max(so_far.imag, label.imag))
    return half_sizes


def spread(drawing: Drawing, positions: dict[int, complex], roominess: float) -> None:
    """Put some states, by index, at these positions, at the smallest scale that leaves room for shapes and labels.

    Each pair of states needs a horizontal and a vertical clearance. One state must lie outside the ellipse around the
    other that has those two clearances as its semi-axes.
    """
    nodes = drawing.nodes
    label_sizes = _label_sizes_between_states(drawing)
    scale = 0.0
    for first, second in combinations(positions, 2):
        offset = positions[second] - positions[first]
        if offset == 0:
            continue  # no scale can separate them
        clearance = nodes[first].outer_half_size + nodes[second].outer_half_size + roominess * _GAP_BETWEEN_STATES
        pair = frozenset((first, second))
        if pair in label_sizes:
            clearance += roominess * (_GAP_PER_LABEL_HALF_SIZE * label_sizes[pair] + _GAP_FOR_ARC)
        scale_at_ellipse = 1 / np.hypot(offset.real / clearance.real, offset.imag / clearance.imag)
        scale = max(scale, scale_at_ellipse)

    if scale == 0:  # there was no pair to separate
        scale = 1
    for index, position in positions.items():
        nodes[index].centre = position * scale


# The user's positions

_GAP_AROUND_UNPINNED = 30
_SEARCH_STEPS = 12  # an unpinned state is tried on a square grid of this many steps each way from its neighbours
_SPACING_TOLERANCE = 0.99  # so that rounding does not rule out a grid point at exactly the required distance


def place_at_pins(drawing: Drawing, roominess: float) -> None:
    """Put the states that the user pinned at their pins, scaled, and then each other state near its neighbours."""
    nodes = drawing.nodes
    state_at_pin: dict[complex, int] = {}
    for index, node in enumerate(nodes):
        if node.pin is not None:
            state_at_pin.setdefault(node.pin, index)  # of several states with one pin, only the first gets it
    spread(drawing, {index: pin for pin, index in state_at_pin.items()}, roominess)

    neighbours: list[list[int]] = [[] for _ in nodes]  # with an entry for each arc, in either direction
    for arc in drawing.arcs:
        neighbours[arc.source].append(arc.target)
        neighbours[arc.target].append(arc.source)

    largest_diameter = 2 * max(abs(node.outer_half_size) for node in nodes)
    spacing = roominess * (largest_diameter + _GAP_AROUND_UNPINNED)

    # Greedily, the next state to place is the one with the most arcs to states that are already placed.
    placed = set(state_at_pin.values())
    while len(placed) < len(nodes):
        arcs_to_placed = Counter(neighbour for index in placed for neighbour in neighbours[index])
        unplaced = [index for index in range(len(nodes)) if index not in placed]
        chosen = max(unplaced, key=lambda index: arcs_to_placed[index])

        attractors = [nodes[index].centre for index in neighbours[chosen] if index in placed]
        if not attractors:
            attractors = [nodes[min(placed)].centre]
        occupied = [nodes[index].centre for index in placed]
        nodes[chosen].centre = _nearest_free_position(np.array(attractors), np.array(occupied), spacing)
        placed.add(chosen)


def _nearest_free_position(attractors: np.ndarray, occupied: np.ndarray, spacing: float) -> complex:
    """Return the position nearest in total to the attractors, among those at least `spacing` from any occupied one."""
    steps = np.arange(-_SEARCH_STEPS, _SEARCH_STEPS + 1)
    grid = (steps[:, None] + 1j * steps).ravel() * spacing / 2  # a square grid, with steps of half the spacing
    always_free = occupied.real.max() + spacing + 0j  # to the right of everything, in case the grid is full
    candidates = np.append(attractors.mean() + grid, always_free)

    distances_to_occupied = np.abs(candidates[:, None] - occupied).min(axis=1)
    free = candidates[distances_to_occupied >= _SPACING_TOLERANCE * spacing]
    total_distances = np.abs(free[:, None] - attractors).sum(axis=1)
    nearest: complex = free[np.argmin(total_distances)]
    return nearest
