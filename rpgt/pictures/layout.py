"""Where states, arcs and their labels go. Several layouts are tried, and the one that reads best on a page wins."""

import copy
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pygraphviz

from rpgt.pictures.drawing import ARROW, Arc, Caption, Drawing, Node, along
from rpgt.pictures.routing import place_labels, route

_PAGE = 330 + 430j  # a wide column, in points


def _point(text: str) -> complex:
    return complex(*map(float, text.split(",")[-2:]))


def _graph(drawing: Drawing, **settings: object) -> pygraphviz.AGraph:
    """Only numbers reach Graphviz: labels are empty boxes of the right size."""
    graph = pygraphviz.AGraph(directed=True, strict=False, **settings)
    for index, node in enumerate(drawing.nodes):
        shape = "ellipse" if node.status in ("up", "reduced") else "box"
        graph.add_node(
            index, label="", shape=shape, fixedsize=True, width=node.outer.real / 36, height=node.outer.imag / 36
        )
    return graph


def _layered(drawing: Drawing, direction: str) -> None:
    """Graphviz's dot, with its splines and its places for labels."""
    roomy = 0.15 * (len(drawing.nodes) <= 8)
    graph = _graph(drawing, rankdir=direction, nodesep=0.2 + roomy, ranksep=0.3 + roomy, mclimit=3)
    for key, arc in enumerate(drawing.arcs):
        size = 2 * arc.caption.extent + 5 + 2j
        measures = f'fixedsize="true" width="{size.real:.0f}" height="{size.imag:.0f}"'
        box = f'<<table border="0" cellpadding="0" cellspacing="0" {measures}><tr><td></td></tr></table>>'
        graph.add_edge(
            arc.source, arc.target, key=str(key), label=box if arc.caption.lines else "", arrowsize=(ARROW + 2) / 10
        )
    graph.layout("dot")
    for index, node in enumerate(drawing.nodes):
        node.at = _point(graph.get_node(index).attr["pos"])
    for key, arc in enumerate(drawing.arcs):
        placed = graph.get_edge(arc.source, arc.target, str(key)).attr
        tip, *curve = map(_point, placed["pos"].split())
        arc.curve, arc.tip, arc.caption.at = np.array(curve), tip, _point(placed["lp"] or "0,0")


def _spread(drawing: Drawing, places: dict[int, complex], room: float) -> None:
    """Put states at their places, scaled until no two touch and every label has room."""
    nodes, scale = drawing.nodes, 0.0
    labels: dict[frozenset[int], complex] = {}
    for arc in drawing.arcs:
        known, size = labels.get(pair := frozenset((arc.source, arc.target)), 0j), arc.caption.extent
        labels[pair] = complex(max(known.real, size.real), max(known.imag, size.imag))
    for a, b in combinations(places, 2):
        if gap := places[b] - places[a]:
            half = nodes[a].outer + nodes[b].outer + room * (8 + 8j)
            if (pair := frozenset((a, b))) in labels:
                half += room * (1.5 * labels[pair] + 10 + 16j)
            scale = max(scale, 1 / np.hypot(gap.real / half.real, gap.imag / half.imag))
    for index, place in places.items():
        nodes[index].at = place * (scale or 1)


def _pinned(drawing: Drawing, room: float) -> None:
    """The user's positions. Any other state goes to the free spot nearest to its neighbours."""
    nodes = drawing.nodes
    places = {index: node.pin for index, node in enumerate(nodes) if node.pin is not None}
    places = {index: pin for pin, index in {pin: index for index, pin in reversed(places.items())}.items()}
    _spread(drawing, places, room)
    placed, step = set(places), room * (2 * max(abs(node.outer) for node in nodes) + 30)
    grid = (np.arange(-12, 13)[:, None] + 1j * np.arange(-12, 13)).ravel() * step / 2
    pairs = [pair for arc in drawing.arcs for pair in ((arc.source, arc.target), (arc.target, arc.source))]
    while len(placed) < len(nodes):
        links = Counter(a for a, b in pairs if a not in placed and b in placed)
        index = max((i for i in range(len(nodes)) if i not in placed), key=links.__getitem__)
        near = np.array([nodes[b].at for a, b in pairs if a == index and b in placed] or [nodes[min(placed)].at])
        taken = np.array([nodes[other].at for other in placed])
        spots = np.append(near.mean() + grid, taken.real.max() + step + 0j)
        spots = spots[np.abs(spots[:, None] - taken).min(axis=1) >= 0.99 * step]
        nodes[index].at = spots[np.argmin(np.abs(spots[:, None] - near).sum(axis=1))]
        placed.add(index)


def _springs(drawing: Drawing, seed: int) -> dict[int, complex]:
    """Graphviz's neato, turned so that the first state is at the top."""
    graph = _graph(drawing, start=seed, mode="major")
    graph.add_edges_from({(arc.source, arc.target) for arc in drawing.arcs if arc.source != arc.target})
    graph.graph_attr.update(splines="none")
    graph.layout("neato")
    places = np.array([_point(graph.get_node(index).attr["pos"]) for index in range(len(drawing.nodes))])
    places -= places.mean()
    for _ in range(60 if len(places) > 1 else 0):  # parts any that are too close, so that the rest need not spread
        gaps = places[:, None] - places + 1e-3 * np.subtract.outer(*[np.exp(1j * np.arange(len(places)))] * 2)
        places = places + (gaps / (np.abs(gaps) + 1e-9) * np.maximum(66 - np.abs(gaps), 0)).sum(axis=1) / 4
    places = places * 1j * np.exp(-0.5j * np.angle((places**2).sum()))
    return dict(enumerate(places * (1 if places[0].imag >= 0 else -1)))


def _crossings(arcs: list[Arc]) -> int:
    lines = [along(arc.curve, 8) for arc in arcs]
    if not lines:
        return 0
    starts, spans = np.concatenate([line[:-1] for line in lines]), np.concatenate([np.diff(line) for line in lines])
    owner = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    total = 0
    for index in range(len(lines)):
        a, u, b, v = (
            starts[owner == index, None],
            spans[owner == index, None],
            starts[owner > index],
            spans[owner > index],
        )
        parts_v = (u.conj() * (b - a)).imag * (u.conj() * (b + v - a)).imag < 0
        total += int((parts_v & ((v.conj() * (a - b)).imag * (v.conj() * (a + u - b)).imag < 0)).sum())
    return total


def _candidates(drawing: Drawing) -> Iterator[tuple[Drawing, float]]:
    """Layouts, each with its count of labels and arcs that found no clear place."""
    pinned = any(node.pin is not None for node in drawing.nodes)
    for direction in () if pinned else ("TB", "LR"):
        _layered(trial := copy.deepcopy(drawing), direction)
        yield trial, place_labels(trial, suggested=True) + 0.5  # other things equal, straighter arcs read better
    for seed in range(1, 2 if pinned else 7 if len(drawing.arcs) <= 50 else 3 if len(drawing.arcs) <= 100 else 1):
        places = {} if pinned else _springs(drawing, seed)
        for room in (1, 1.3, 1.7, 2.4, 3.5, 6)[: 6 if pinned else 3]:
            trial, room = copy.deepcopy(drawing), room * (1.4 if len(drawing.nodes) <= 5 else 1)
            if pinned:
                _pinned(trial, room)
            else:
                _spread(trial, places, room)
            yield trial, (faults := route(trial) + place_labels(trial))
            if faults < 0.02 * len(drawing.arcs):
                break


def laid_out(drawing: Drawing) -> Drawing:
    def cost(candidate: tuple[Drawing, float]) -> float:
        (low, high), count = candidate[0].bounds(), len(drawing.arcs) + 3
        shrink = max((high - low).real / _PAGE.real, (high - low).imag / _PAGE.imag, 0.85)
        shrink += 0.05 * abs(high - low) / abs(_PAGE)
        return float(np.log(shrink) + (1.5 * _crossings(candidate[0].arcs) + 4 * candidate[1]) / count)

    best = min(_candidates(drawing), key=cost)[0]
    for node in best.nodes:
        node.caption.at = node.at
    return best


def arranged(halves: list[complex], pairs: list[tuple[int, int]]) -> list[complex]:
    """Places for shapes of these half sizes, for a canvas that draws its own arcs. Few arcs cross or meet a shape."""
    nodes = [Node("up", Caption([]), half=half) for half in halves]
    links = sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})

    def placed(seed: int) -> tuple[float, list[complex]]:
        drawing = Drawing(nodes, [Arc(*link, Caption([])) for link in links])
        places = np.array(list(_springs(drawing, seed).values()))
        for axis in (places.real, places.imag) * (len(nodes) <= 8):  # what is nearly in line is put in line
            for value in axis.copy():
                axis[np.abs(axis - value) < 20] = value
        _spread(drawing, dict(enumerate(places)), 3.5)
        at, met = np.array([node.at for node in nodes]), 0
        for arc in drawing.arcs:
            arc.curve = np.linspace(at[arc.source], at[arc.target], 16)[[1, 5, 10, 14]]
            met += sum(
                bool(node.holds(along(arc.curve), 8).any())
                for i, node in enumerate(nodes)
                if i not in (arc.source, arc.target)
            )
        return _crossings(drawing.arcs) + 2 * met + float(np.log1p(np.abs(at).max())) * 6, at.tolist()

    return min(map(placed, range(1, 13 if len(links) <= 50 else 4)), key=lambda trial: trial[0])[1]


def sketched(drawing: Drawing) -> Drawing:
    """A large diagram as small shapes and straight arcs."""
    _spread(drawing, _springs(drawing, 1), 0.6)
    route(drawing, straight=True)
    for node in drawing.nodes:
        node.caption.at = node.at
    return drawing
