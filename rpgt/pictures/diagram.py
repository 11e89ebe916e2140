"""The annotated transition diagram, in the papers' shapes."""

import copy
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpgt import limits
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.working import Working
from rpgt.analysis.steady.solve import evaluate
from rpgt.documents.document import PICTURES, Math, joined, numeral
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.documents.fonts import figure_bytes
from rpgt.documents.labels import label_runs
from rpgt.errors import LimitError, RPGTError, RPGTWarning
from rpgt.kernel.symbols import mark
from rpgt.model.diagram import Transition
from rpgt.model.fields import as_choice, as_list
from rpgt.model.model import Model, system_of
from rpgt.model.system import System
from rpgt.pictures.canvas import dot, paint, tikz
from rpgt.pictures.drawing import SIZE, Arc, Caption, Drawing, Node, wrapped
from rpgt.pictures.layout import laid_out, sketched
from rpgt.pictures.typeset import Typesetter

ANNOTATIONS = ("rates", "probabilities", "numbers", "none")
SUFFIXES = (*PICTURES, ".tex", ".tikz", ".dot", ".gv")
_LEGEND = {"up": "up", "reduced": "reduced", "down": "planned stop", "failed": "failed"}


def is_large(system: System) -> bool:
    diagram = system.diagram
    return len(diagram.states) > limits.DRAWN_STATES or len(diagram.transitions) > limits.DRAWN_ARCS


def _base_states(system: System, base: object) -> set[str]:
    """Unless a base was asked for, a diagram whose circuits cannot be counted simply has none marked."""
    try:
        with warnings.catch_warnings(action="ignore", category=RPGTWarning):  # they speak of formulas
            d = Working(system, base)
            names = [d.base_state] if base is not None else [] if is_large(system) else list(d.base_states)
    except RPGTError:
        if base is not None:
            raise
        return set()
    return {d.chain.diagram.states[d.chain.diagram.number[name]].origin for name in names}


def _annotation(
    system: System, typesetter: Typesetter, numbers: Evaluator, arc: Transition, kind: str
) -> list[str | Math]:
    if kind == "probabilities":
        symbol = typesetter.name(mark("p", arc.source, arc.target).name)
        with suppress(RPGTError):
            if numbers.system.diagram.number == system.diagram.number:
                value = numeral(numbers.number(symbol.text), 3)
                return [Math(f"{symbol.tex}={value.tex}", f"{symbol.text} = {value.text}")]
        return [symbol]
    weight = numeral(float(system.values(arc.weight)), 4) if kind == "numbers" else None
    return [typesetter.arc(arc.weight, arc.clock, weight)]


def _add_legend(drawing: Drawing, shaded: bool, pauses: bool) -> None:
    def sample(status: str, **style: Any) -> Node:
        return Node(status, Caption([]), half=5 + 5j if status == "up" else 9 + 5.5j, **style)

    entries: list[tuple[Node | bool, str]] = [
        (sample(status), words) for status, words in _LEGEND.items() if any(n.status == status for n in drawing.nodes)
    ]
    entries += [(sample(node.status, base=True), "base state") for node in drawing.nodes if node.base][:1]
    for kind, words in ((True, "regenerative entry"), (False, "non-regenerative entry")):
        entries += [(kind, words)] * any(arc.regenerative is kind for arc in drawing.arcs)
    entries += [(sample("up", grey=0.65), "darker: more of the time")] * shaded
    entries += [(Node("up", Caption([]), half=0.01 + 0.01j), "‖ marks a paused clock")] * pauses
    low, high = drawing.bounds()
    size = (SIZE - 1) * max(1, (high - low).real / 700)
    rows: list[list[tuple[Node | bool, Caption, float]]] = [[]]
    for key, words in entries:
        wide = 2 * (caption := Caption([[words]], size)).extent.real + 36
        rows += [[]] * (sum(item[2] for item in rows[-1]) + wide > max((high - low).real, 240))
        rows[-1] = [*rows[-1], (key, caption, wide)]
    for index, row in enumerate(rows):
        at = complex(
            (low + high).real / 2 - sum(item[2] for item in row) / 2 + 16, low.imag - size * (1.2 + 1.9 * index)
        )
        for key, caption, wide in row:
            caption.at = at + 15 + caption.extent.real
            if isinstance(key, Node):
                key.at = at
            drawing.keys.append((key, at, caption))
            at += wide


def drawing_of(
    system: System,
    annotate: str = "rates",
    highlight: object = None,
    shade: bool = False,
    base: object = None,
    simple: bool = False,
) -> Drawing:
    diagram, annotate = system.diagram, as_choice(annotate, "annotation", ANNOTATIONS)
    size = f"{len(diagram.states):,} states and {len(diagram.transitions):,} arcs"
    if len(diagram.states) > limits.SKETCHED_STATES or len(diagram.transitions) > 5 * limits.SKETCHED_STATES:
        raise LimitError(f"{size} are too many for any picture; solve and sweep still work")
    if is_large(system) and not simple:
        raise LimitError(
            f"{size} are too many to label (the limit is {limits.DRAWN_STATES} and {limits.DRAWN_ARCS}); "
            "--simple (simple=True) draws the shapes and arcs alone"
        )
    bases = _base_states(system, base)
    highlight = highlight if isinstance(highlight, str | None) else as_list(getattr(highlight, "states", highlight))
    route = [] if highlight is None or highlight == "base" else as_list(highlight)
    route = [diagram.states[diagram.find(state)].name for state in route]
    if highlight == "base" and not bases:
        raise RPGTError("the base state could not be found for this diagram; name one")
    strong, strong_arcs = bases if highlight == "base" else set(route), diagram.arcs_along(route)
    shares = evaluate(system, ["availability"]).shares if shade else {}
    nodes, typesetter = [], Typesetter(system)
    for state in diagram.states:
        lines = (
            []
            if simple
            else wrapped([state.name], 12)
            + wrapped(label_runs(state.label))
            + [[numeral(shares[state.name], 3)] for _ in range(shade)]
        )
        lines += [["‖ ", *joined([typesetter.name(clock) for clock in state.paused])]] * bool(
            state.paused and not simple
        )
        grey = 1 - 0.42 * (shares[state.name] / max(shares.values())) ** 0.4 if shade else 1.0
        pin = None if state.position is None else complex(*state.position)
        nodes.append(
            Node(state.status, Caption(lines, named=True), state.name in bases, state.name in strong, grey, pin)
        )
    numbers, arcs = Evaluator(system), dict[object, Arc]()
    for index, (arc, source, target) in enumerate(
        zip(diagram.transitions, diagram.sources.tolist(), diagram.targets.tolist())
    ):
        words = [] if simple or annotate == "none" else [_annotation(system, typesetter, numbers, arc, annotate)]
        key = (source, target) if annotate == "probabilities" or simple else index  # p covers parallel arcs together
        arcs[key] = Arc(
            source, target, Caption(words), None if simple else index not in diagram.carried, index in strong_arcs
        )
    drawing, cache = Drawing(nodes, list(arcs.values())), diagram.cache
    if cache.get("drawn") != (likeness := repr((simple, drawing))):
        cache["drawing"], cache["drawn"] = (sketched if simple else laid_out)(drawing), likeness
    drawing = cast(Drawing, copy.deepcopy(cache["drawing"]))
    _add_legend(drawing, shade, not simple and any(state.paused for state in diagram.states))
    return drawing


def figure_of(drawing: Drawing, figure: Figure | None = None) -> Figure:
    """A figure at the drawing's natural size."""
    low, high = drawing.bounds()
    figure = figure or Figure()
    figure.set_size_inches(math.ceil((high - low).real) / 72, math.ceil((high - low).imag) / 72)
    paint(drawing, figure.add_axes((0, 0, 1, 1)))
    return figure


def file_content(drawing: Drawing, path: Path) -> str | bytes:
    suffix = suffix_of(path, SUFFIXES, "a diagram")
    if suffix in PICTURES:
        return figure_bytes(figure_of(drawing), suffix)
    return dot(drawing) if suffix in (".dot", ".gv") else tikz(drawing)


def require_axes(ax: object) -> None:
    if not isinstance(ax, Axes | None):
        raise RPGTError(f"ax must be matplotlib Axes, not {ax!r}; to write a file, give file=...")


def draw(
    model: Model,
    ax: Axes | None = None,
    *,
    file: str | os.PathLike[str] | None = None,
    annotate: str = "rates",
    highlight: object = None,
    shade: bool = False,
    base: object = None,
    simple: bool = False,
) -> Axes:
    """Draw the diagram, and write it to `file` (.png, .svg, .pdf, .tex for TikZ, or .dot) if one is named.

    `annotate` is "rates", "probabilities", "numbers" or "none". `highlight` is a path, a circuit or "base".
    `shade` darkens states by their long-run share of time. `simple` leaves out all words, for a large model.
    """
    require_axes(ax)
    drawing = drawing_of(system_of(model), annotate, highlight, bool(shade), base, simple)
    if file is not None:
        write_files({as_path(file): file_content(drawing, as_path(file))})
    if ax is not None:
        paint(drawing, ax)
        return ax
    from matplotlib import pyplot

    return figure_of(drawing, pyplot.figure() if file is None else None).axes[0]
