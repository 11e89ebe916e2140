"""`draw`: the transition diagram of a model, in the shapes that papers on RPGT use.

A diagram is made in three steps. The model is described as a `Drawing`, with a node for each state and an arc for each
transition. `layout` then gives everything a position. Last, the drawing is painted with matplotlib, or written as TikZ
or DOT.

A `System` is the frozen form of a user's `Model`. A *base state* is the state from which the derivation counts paths
and circuits. A *clock* is a lifetime or a repair time, and may be paused in some states. An entry into a state is
*non-regenerative* if some clock keeps its age through the transition.
"""

import copy
import math
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rpgt import limits
from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.arguments import FilePath, StateName
from rpgt.documents.document import PICTURE_SUFFIXES, Math, Run, joined, numeral
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.documents.fonts import figure_bytes
from rpgt.documents.labels import label_runs
from rpgt.errors import LimitError, RPGTError, RPGTWarning
from rpgt.graphical.circuits import Circuit
from rpgt.kernel.symbols import indexed_symbol
from rpgt.model.diagram import Diagram, State, Transition
from rpgt.model.fields import as_choice, as_list
from rpgt.model.model import Model, system_of
from rpgt.model.system import System
from rpgt.pictures.axes import require_axes
from rpgt.pictures.canvas import paint
from rpgt.pictures.dot import dot_source
from rpgt.pictures.drawing import POINTS_PER_INCH, Arc, Caption, Drawing, EntryMark, Node, wrapped
from rpgt.pictures.layout import laid_out, sketched
from rpgt.pictures.legend import legend_for
from rpgt.pictures.tikz import tikz_source
from rpgt.pictures.typeset import Typesetter

ANNOTATIONS = ("rates", "probabilities", "numbers", "none")
SUFFIXES = (*PICTURE_SUFFIXES, ".tex", ".tikz", ".dot", ".gv")

# Labels are kept short, because they take room in the diagram.
_NAME_LINE_LENGTH = 12  # characters
_PROBABILITY_DIGITS = 3
_RATE_DIGITS = 4

# With shading, the likeliest state is this much darker than white, which leaves black text easy to read. The others
# are darkened by a power of their relative probability; a power below 1 makes rare states visible too. Both values are
# empirical.
_GREATEST_DARKNESS = 0.42
_SHADING_EXPONENT = 0.4


def is_large(system: System) -> bool:
    """Return whether a diagram has too many states or transitions to be drawn with labels."""
    diagram = system.diagram
    return len(diagram.states) > limits.DRAWN_STATES or len(diagram.transitions) > limits.DRAWN_ARCS


def _require_drawable(system: System, simple: bool) -> None:
    state_count = len(system.diagram.states)
    transition_count = len(system.diagram.transitions)
    size = f"{state_count:,} states and {transition_count:,} transitions"
    if state_count > limits.SKETCHED_STATES or transition_count > limits.SKETCHED_ARCS:
        raise LimitError(f"{size} are too many for any picture; solve and sweep still work")
    if is_large(system) and not simple:
        raise LimitError(
            f"{size} are too many to label (the limit is {limits.DRAWN_STATES} states and {limits.DRAWN_ARCS} "
            "transitions); --simple (simple=True) draws the shapes and arrows alone"
        )


# What is marked


def _base_states(system: System, base: StateName | None) -> set[str]:
    """Return the states to mark as base states: the user's `base`, or else all that the derivation could choose.

    Choosing them means counting circuits. If that fails, or the diagram is large, no state is marked.
    """
    try:
        # The derivation's warnings concern its formulas, which a diagram does not show.
        with warnings.catch_warnings(action="ignore", category=RPGTWarning):
            derivation = Deriver(system, base)
            if base is not None:
                names = [derivation.base_state]
            elif is_large(system):
                names = []
            else:
                names = list(derivation.base_states)
    except RPGTError:
        if base is not None:
            raise
        return set()

    # The derivation may have split a state into stages. The `origin` of a stage is the state that the user named.
    staged = derivation.chain.diagram
    return {staged.states[staged.number[name]].origin for name in names}


def _highlighted_route(diagram: Diagram, highlight: object) -> list[str]:
    """Return the names of the states along the path or circuit that the user wants highlighted."""
    if highlight is None:
        return []
    states = getattr(highlight, "states", highlight)  # a circuit from a derivation has its states in this attribute
    return [diagram.states[diagram.find(state)].name for state in as_list(states)]


# States


def _state_caption(state: State, typesetter: Typesetter, probability: float | None) -> Caption:
    """Return a state's name, its label, its steady-state probability if that is given, and its paused clocks."""
    lines = wrapped([state.name], _NAME_LINE_LENGTH) + wrapped(label_runs(state.label))
    if probability is not None:
        lines.append([numeral(probability, _PROBABILITY_DIGITS)])
    if state.paused:
        lines.append(["‖ ", *joined([typesetter.name(clock) for clock in state.paused])])
    return Caption(lines, starts_with_name=True)


def _steady_state_probabilities(system: System) -> Mapping[str, float]:
    """Return the probability of each state, by its name. Solving for any steady-state measure gives these as well."""
    solution = compute_measures(system, ["availability"])
    warn_of(solution.notes)
    return solution.state_probabilities


def _brightness(state: State, probabilities: Mapping[str, float]) -> float:
    """Return the grey of a state, from 0 (black) to 1 (white). Without probabilities, every state is white."""
    if not probabilities:
        return 1.0
    relative_probability = probabilities[state.name] / max(probabilities.values())
    return float(1 - _GREATEST_DARKNESS * relative_probability**_SHADING_EXPONENT)


def _nodes(
    system: System, typesetter: Typesetter, base_states: set[str], highlighted: set[str], shade: bool, simple: bool
) -> list[Node]:
    probabilities = _steady_state_probabilities(system) if shade else {}
    nodes = []
    for state in system.diagram.states:
        probability = probabilities[state.name] if shade else None
        node = Node(
            state.status,
            Caption([]) if simple else _state_caption(state, typesetter, probability),
            is_base=state.name in base_states,
            is_highlighted=state.name in highlighted,
            brightness=_brightness(state, probabilities),
            pin=None if state.position is None else complex(*state.position),
        )
        nodes.append(node)
    return nodes


# Transitions


def _probability_label(system: System, typesetter: Typesetter, evaluator: Evaluator, transition: Transition) -> Math:
    """Return the symbol p[i,j] of a transition probability, followed by its value if that is available."""
    symbol = typesetter.name(indexed_symbol("p", transition.source, transition.target).name)
    # `number` maps the names of the states to their indices. It differs if the evaluator split states into stages, and
    # then the evaluator's p[i,j] are not those of the diagram that is drawn.
    if evaluator.system.diagram.number == system.diagram.number:
        with suppress(RPGTError):  # a parameter may have no value, or a clock no distribution
            value = numeral(evaluator.number(symbol.text), _PROBABILITY_DIGITS)
            return Math(f"{symbol.tex}={value.tex}", f"{symbol.text} = {value.text}")
    return symbol


def _arc_label(
    system: System, typesetter: Typesetter, evaluator: Evaluator, transition: Transition, annotate: str
) -> list[list[Run]]:
    """Return the lines of the label beside an arc: one line, or none."""
    if annotate == "none":
        return []
    if annotate == "probabilities":
        return [[_probability_label(system, typesetter, evaluator, transition)]]

    # A transition's weight is its rate, or the probability of its branch if it has a clock.
    value = None
    if annotate == "numbers":
        value = numeral(float(system.values(transition.weight)), _RATE_DIGITS)
    return [[typesetter.arc(transition.weight, transition.clock, value)]]


def _arcs(system: System, typesetter: Typesetter, annotate: str, highlighted: set[int], simple: bool) -> list[Arc]:
    """Return the arcs. `highlighted` holds positions in the diagram's list of transitions."""
    diagram = system.diagram
    evaluator = Evaluator(system)  # gives the values of symbols such as p[0,1]
    arcs = []
    for index, transition in enumerate(diagram.transitions):
        if simple:
            label = []
            entry_mark = None
        else:
            label = _arc_label(system, typesetter, evaluator, transition, annotate)
            carries_a_clock = index in diagram.carried  # that is, a clock keeps its age through the transition
            entry_mark = EntryMark.NON_REGENERATIVE if carries_a_clock else EntryMark.REGENERATIVE
        source = int(diagram.sources[index])
        target = int(diagram.targets[index])
        arcs.append(Arc(source, target, Caption(label), entry_mark, is_highlighted=index in highlighted))

    if simple or annotate == "probabilities":
        # Parallel transitions would have the same label, since p[i,j] covers them all. The last stands for them all.
        arcs_by_ends = {(arc.source, arc.target): arc for arc in arcs}
        return list(arcs_by_ends.values())
    return arcs


# The whole diagram


def _laid_out_once(drawing: Drawing, diagram: Diagram, simple: bool) -> Drawing:
    """Lay out a drawing. That is slow, so the diagram keeps its latest layout, for reuse with an equal drawing."""
    description = repr((simple, drawing))  # a drawing holds arrays, so it cannot be compared with ==
    if diagram.cache.get("drawing description") != description:
        diagram.cache["drawing"] = sketched(drawing) if simple else laid_out(drawing)
        diagram.cache["drawing description"] = description
    return cast(Drawing, copy.deepcopy(diagram.cache["drawing"]))  # a copy, because the caller adds a legend to it


def drawing_of(
    system: System,
    annotate: str = "rates",
    highlight: object = None,
    shade: bool = False,
    base: StateName | None = None,
    simple: bool = False,
    typesetter: Typesetter | None = None,
    marks_base: bool = True,
) -> Drawing:
    """Return the finished drawing of a model, with its layout and legend.

    The options are those of `draw`. A report passes a `typesetter`, so that the drawing has the symbols of its text.
    """
    diagram = system.diagram
    annotate = as_choice(annotate, "annotation", ANNOTATIONS)
    _require_drawable(system, simple)
    base_states = _base_states(system, base) if marks_base else set()

    highlighted_transitions: set[int] = set()
    if isinstance(highlight, str) and highlight == "base":
        if not base_states:
            raise RPGTError("no base state could be chosen for this diagram; name one with --base (base=...)")
        highlighted_states = base_states
    else:
        route = _highlighted_route(diagram, highlight)
        highlighted_states = set(route)
        highlighted_transitions = diagram.transitions_along(route)

    typesetter = typesetter or Typesetter(system)
    nodes = _nodes(system, typesetter, base_states, highlighted_states, shade, simple)
    arcs = _arcs(system, typesetter, annotate, highlighted_transitions, simple)
    drawing = _laid_out_once(Drawing(nodes, arcs), diagram, simple)

    shows_paused_clocks = not simple and any(state.paused for state in diagram.states)
    drawing.legend = legend_for(drawing, shade, shows_paused_clocks)
    return drawing


def figure_of(drawing: Drawing, figure: Figure | None = None) -> Figure:
    """Paint a drawing at its natural size, on a new figure or on the empty one that is given."""
    if figure is None:
        figure = Figure()
    lower_left, upper_right = drawing.bounds()
    size = upper_right - lower_left  # width + i height, in points
    figure.set_size_inches(math.ceil(size.real) / POINTS_PER_INCH, math.ceil(size.imag) / POINTS_PER_INCH)
    paint(drawing, figure.add_axes((0, 0, 1, 1)))  # the Axes fill the whole figure
    return figure


def file_content(drawing: Drawing, path: Path) -> str | bytes:
    """Return the content of a file that shows a drawing, in the format that the suffix names."""
    suffix = suffix_of(path, SUFFIXES, "a diagram")
    if suffix in PICTURE_SUFFIXES:
        return figure_bytes(figure_of(drawing), suffix)
    if suffix in (".dot", ".gv"):
        return dot_source(drawing)
    return tikz_source(drawing)


def draw(
    model: Model,
    ax: Axes | None = None,
    *,
    file: FilePath | None = None,
    annotate: str = "rates",
    highlight: StateName | Iterable[StateName] | Circuit | None = None,
    shade: bool = False,
    base: StateName | None = None,
    simple: bool = False,
) -> Axes:
    """Draw the transition diagram of a model.

    Up states are circles, states of reduced capacity ovals, planned stops octagons, and failed states boxes. A base
    state has a double line. A dot at the tip of an arrow marks a regenerative entry, and a cross a non-regenerative
    one. States that have a `position` in the model keep their arrangement, and the rest is laid out automatically.

    Parameters
    ----------
    model : Model
        The model to draw.
    ax : matplotlib.axes.Axes, optional
        The Axes to draw on; the diagram is scaled to fit them. By default there is a new figure of the diagram's
        natural size, which `matplotlib.pyplot.show` displays unless `file` is given.
    file : str or os.PathLike, optional
        A file to write as well: .png, .svg or .pdf for a picture, .tex or .tikz for TikZ, or .dot or .gv for Graphviz.
    annotate : {"rates", "probabilities", "numbers", "none"}, default "rates"
        What stands beside each arrow: its rate or its clock's density as a formula, its transition probability as a
        symbol and a number, its rate as a number, or nothing.
    highlight : str, int, sequence of those, Circuit or "base", optional
        What is drawn with thick red lines: one state, the states and transitions along a path or a circuit (such as
        ``[0, 1, 2, 0]``, or one from `derive`), or the base states.
    shade : bool, default False
        Whether to darken each state according to its steady-state probability, and to print that probability in it.
    base : str or int, optional
        The state to mark as the base state. By default, all the states that qualify as the base state are marked.
    simple : bool, default False
        Whether to draw only small shapes and straight arrows, without labels. A model with more than 60 states or 160
        transitions needs this.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the diagram.

    Raises
    ------
    RPGTError
        If the model is too large to draw, `highlight` or `base` does not fit the model, or the file cannot be written.

    Warns
    -----
    RPGTWarning
        If the maths in a state's label cannot be read, or no installed font has one of its letters.

    Examples
    --------
    >>> import rpgt
    >>> import pathlib, tempfile
    >>> model = rpgt.load("sunita-goel")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ax = rpgt.draw(model, highlight=[0, 1, 2, 0], file=pathlib.Path(folder, "diagram.svg"))
    >>> "base state" in [text.get_text() for text in ax.texts]
    True
    """
    require_axes(ax)
    drawing = drawing_of(system_of(model), annotate, highlight, bool(shade), base, simple)
    if file is not None:
        path = as_path(file)
        write_files({path: file_content(drawing, path)})

    if ax is not None:
        paint(drawing, ax)
        return ax
    if file is not None:
        return figure_of(drawing).axes[0]  # pyplot does not know of this figure, so it opens no window

    from matplotlib import pyplot  # imported only here, because the command line never needs it

    return figure_of(drawing, pyplot.figure()).axes[0]
