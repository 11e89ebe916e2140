"""Diagrams and plots: that no text overlaps, and that they show what the model or the table holds."""

import itertools
import random

import networkx as nx
import numpy as np
import pygraphviz
import pytest
import workloads
from matplotlib import patches, pyplot
from matplotlib.text import Text
from reference import CASES, PAPERS, ROOT, load

import rpgt

NAMES = [*PAPERS, *sorted(path.stem for path in CASES.glob("*.yaml"))]


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def words(ax):
    return [text for text in ax.get_children() if isinstance(text, Text) and text.get_text()]


def strings(ax):
    return {text.get_text() for text in words(ax)}


def shapes(ax):
    """Return the outlines of the states and of the legend's samples. Arrowheads are polygons too, in another layer."""
    kinds = (patches.Ellipse, patches.Rectangle, patches.Polygon)
    return [patch for patch in ax.patches if isinstance(patch, kinds) and patch.get_zorder() == 2]


def collisions(ax):
    """Return the texts that touch other texts, cross the outline of a shape, or leave the figure."""
    ax.figure.canvas.draw()
    boxes = [(text.get_text(), text.get_window_extent()) for text in words(ax)]
    faults = [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)]
    for (text, box), shape in itertools.product(boxes, shapes(ax)):
        outline = shape.get_transform().transform_path(shape.get_path())
        if outline.intersects_bbox(box) and not outline.contains_points(box.corners()).all():
            faults.append((text, shape))
    for text, box in boxes:
        if not all(ax.figure.bbox.contains(*corner) for corner in box.corners()):
            faults.append(text)
    return faults


def tangled_model(seed, states, arcs, pinned=0):
    """Return a random model that is hard to lay out. Its first `pinned` states have positions, three to a row."""
    generator = random.Random(seed)
    graph = nx.MultiDiGraph()
    for node in range(states):
        graph.add_node(
            node,
            status=generator.choice(["up", "reduced", "down", "failed"]),
            label=generator.choice(["", "$A_r, B_{w}$", "in repair"]),
        )
        if node < pinned:
            graph.nodes[node]["position"] = [node % 3, -(node // 3)]
    ends = [(node, node + 1) for node in range(states - 1)]
    while len(ends) < arcs:
        source = generator.randrange(states)
        ends.append((source, (source + generator.randint(-4, 2)) % states))
    graph.add_edges_from(
        (source, target, {"rate": generator.choice(["a", "2*a + b", "b/3"])}) for source, target in ends
    )
    return rpgt.Model(graph, {"a": 1, "b": 2})


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_no_text_overlaps_in_the_reference_models(name):
    model = load(name)
    ax = rpgt.draw(model)
    assert collisions(ax) == []
    assert set(model.graph) <= strings(ax)
    assert len(words(ax)) >= len(model.graph) + model.graph.number_of_edges()


@pytest.mark.parametrize(
    "model",
    [
        rpgt.Model(*workloads.plant(3, 2)),
        rpgt.load(ROOT / "tests" / "awkward.yaml"),
        tangled_model(1, 40, 100),
        tangled_model(2, 4, 20),
        tangled_model(3, 9, 22, 9),
        tangled_model(4, 9, 18, 4),
    ],
    ids=["plant", "awkward", "large", "dense", "pinned", "partly pinned"],
)
def test_no_text_overlaps_in_harder_models(model):
    assert collisions(rpgt.draw(model)) == []


@pytest.mark.slow
def test_a_drawing_shrinks_to_fit_given_axes():
    _, (left, _) = pyplot.subplots(1, 2, figsize=(6, 4), dpi=200)
    assert rpgt.draw(load("singh"), left) is left and collisions(left) == []


def test_shapes_and_entries_follow_the_model():
    ax = rpgt.draw(load("sunita-goel"))
    kinds = [type(shape).__name__ for shape in shapes(ax)]
    # The base state has two outlines, so it gives the first two circles.
    assert kinds[:6] == ["Circle", "Circle", "Ellipse", "Rectangle", "Rectangle", "Rectangle"]
    assert {r"$\alpha_{1}/n$", "base state", "reduced"} <= strings(ax)
    ax = rpgt.draw(load("singh"))
    assert [line.get_marker() for line in ax.lines].count("x") == 3 + 1  # 1 to 4, 2 to 5, 3 to 6, and the legend's
    assert r"$q\,g_{1}(t)$" in strings(ax)


def test_pins_keep_their_arrangement():
    centres = {text.get_text(): np.array(text.get_position()) for text in words(rpgt.draw(tangled_model(3, 9, 22, 9)))}
    # The states were pinned in rows of three, so 0, 1, 2 run from left to right, and 0, 3, 6 from top to bottom.
    assert centres["0"][0] == pytest.approx(centres["6"][0]) and centres["0"][0] < centres["1"][0] < centres["2"][0]
    assert centres["0"][1] > centres["3"][1] > centres["6"][1]


def test_annotations_highlighting_and_shading():
    ax = rpgt.draw(load("sunita-goel"), annotate="probabilities", highlight=(0, 1, 2, 0), shade=True)
    assert {"$p_{1,0}=0.8$", "$0.791$"} <= strings(ax) and collisions(ax) == []
    assert sum(patch.get_linewidth() > 2 for patch in ax.patches if isinstance(patch, patches.PathPatch)) == 3
    assert "$0.8$" in strings(rpgt.draw(load("sunita-goel"), annotate="numbers"))
    with pytest.raises(rpgt.RPGTError, match="2 -> 1: there is no such transition"):
        rpgt.draw(load("sunita-goel"), highlight=[2, 1])


def test_a_large_model_is_offered_a_simpler_picture():
    model = rpgt.Model(*workloads.banks(9))
    with pytest.raises(rpgt.RPGTError, match="99 states .* too many to label.*--simple"):
        rpgt.draw(model)
    assert len(shapes(rpgt.draw(model, simple=True))) == 99 + 2  # the states, and two samples in the legend
    assert model._repr_svg_() is None


@pytest.mark.parametrize(
    ("suffix", "start"), [(".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml"), (".tex", b"\\documentclass")]
)
def test_the_suffix_chooses_the_format(tmp_path, suffix, start):
    path = tmp_path / f"diagram{suffix}"
    rpgt.draw(load("two-endings"), file=path)
    assert path.read_bytes().startswith(start)


def test_dot_keeps_text_as_text(tmp_path):
    rpgt.draw(rpgt.load(ROOT / "tests" / "awkward.yaml"), file=tmp_path / "diagram.dot")
    graph = pygraphviz.AGraph(string=(tmp_path / "diagram.dot").read_text("utf-8"))
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (4, 7)
    assert graph.get_node("s2").attr["label"].startswith('\\\\x{"y')


@pytest.mark.parametrize("label", [r"$\input{x}$", r"$\frac{a$", r"$a^^5cinput$", r"$x_1_2$", r"$\write18{ls}$"])
def test_maths_that_cannot_be_read_is_shown_as_typed(label):
    graph = nx.DiGraph([(0, 1, {"rate": 1})])
    graph.nodes[0]["label"] = label
    with pytest.warns(rpgt.RPGTWarning, match="shown as typed"):
        ax = rpgt.draw(rpgt.Model(graph))
    assert [text.get_parse_math() for text in words(ax) if text.get_text() == label] == [False]


def test_plots_show_the_tables_numbers():
    model = load("sunita-goel")
    table = rpgt.sweep(model, {"m": [1, 2], "n": [1, 2, 3]})
    curves = rpgt.plot(table, "availability")
    assert [y for line in curves.lines for y in line.get_ydata()] == list(table.availability)
    assert [text.get_text() for text in curves.get_legend().get_texts()] == ["$m=1$", "$m=2$"]
    assert rpgt.plot(table, kind="heatmap").collections[0].get_array().T.ravel().tolist() == list(table.mtsf)
    assert list(rpgt.plot(rpgt.transient(model, [0, 1])).lines[0].get_xdata()) == [0, 1]
    ranked = rpgt.sensitivity(model, "mtsf")
    assert rpgt.plot(ranked).patches[-1].get_width() == ranked.elasticity[0]
    with pytest.raises(rpgt.RPGTError, match="did you mean 'mtsf'"):
        rpgt.plot(table, "mtbf")
