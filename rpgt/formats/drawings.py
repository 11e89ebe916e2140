"""What a drawing in DOT or GraphML means to the person who looks at it, where that differs from its bare graph."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.matrix import entry_values
from rpgt.formats.tables import ColumnUnit
from rpgt.model.fields import Record, keyword

Attributes = Mapping[str, str]
Edge = tuple[str, str, str, Attributes]  # its source, its target, its place in the file, and its attributes

# The ends of an edge that are marks and not arrowheads, under their names in Graphviz and in yEd.
_NO_ARROWHEAD = re.compile(r"(?:[olr]*(?:none|dot|box|tee|diamond))+|.*(?:circle|diamond|dash|t_shape)")
_ROUNDING = 0.015  # three probabilities of 0.33 still count as summing to 1


def _points(attributes: Attributes, end: str, directions: tuple[str, str]) -> bool:
    """Whether an arrowhead is drawn at one end of an edge."""
    is_drawn = keyword(attributes.get("dir", "forward")) in directions
    return is_drawn and not _NO_ARROWHEAD.fullmatch(keyword(attributes.get(end, "normal")))


def as_drawn(edges: Iterable[Edge]) -> Iterator[Edge]:
    """The edges in the directions of their arrowheads. One with an arrowhead at each end gives two transitions."""
    for source, target, where, attributes in edges:
        forward = _points(attributes, "arrowhead", ("forward", "both"))
        backward = _points(attributes, "arrowtail", ("back", "both"))
        subject = f"{where}: the edge {source} -> {target}"
        if not forward and not backward:
            # With no arrowhead, a mark such as a dot stands at the end that `dir` names.
            backward = keyword(attributes.get("dir", "")) == "back"
            forward = not backward
            if attributes.get("arrowhead", "") == "none" or keyword(attributes.get("dir", "")) == "none":
                warn(f"{subject} is drawn with no arrowhead; check that its transition goes that way")
        if forward and backward and "/" in attributes.get("label", ""):
            warn(
                f"{subject} points both ways, and its label is read as one quotient for both; if it holds two rates, "
                "draw an edge for each"
            )
        if forward:
            yield source, target, where, attributes
        if backward and not (forward and source == target):
            yield target, source, where, attributes


def warn_of_step_probabilities(description: Record, file: str) -> None:
    """Labels are read as rates. Warn if they sum to 1 at each state, as the probabilities of a step would."""
    transitions = description["transitions"]
    try:
        values = entry_values(
            [row["rate"] for row in transitions],
            len(description["states"]),
            description["parameters"],
            ColumnUnit(""),
            Problems(),
        )
    except RPGTError:
        return  # the model's reader reports it, with its place
    totals: dict[str, float] = defaultdict(float)
    for row, value in zip(transitions, values):
        totals[row["from"]] += value
    summing_to_one = {state for state, total in totals.items() if abs(total - 1) <= _ROUNDING}
    with_loops = {row["from"] for row in transitions if row["from"] == row["to"]}
    has_branches = len(transitions) > len(totals)
    if (has_branches and summing_to_one == totals.keys()) or (with_loops and with_loops <= summing_to_one):
        warn(
            f"{file}: the labels are read as rates, but they sum to 1 like the probabilities of steps in discrete "
            "time; give the graph the attribute time=discrete, or time=continuous if they are rates"
        )
