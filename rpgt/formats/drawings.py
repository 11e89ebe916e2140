"""What a drawing in DOT or GraphML means to the person who looks at it, where that differs from its bare graph.

An edge that is stored as a -> b may be drawn with its arrowhead at a, and then its author means a transition from b
to a. The attributes are those of Graphviz: `dir` says which ends of an edge are decorated, and `arrowhead` and
`arrowtail` give the shapes at its target and its source.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.matrix_entries import entry_values
from rpgt.formats.tables.margins import NO_UNIT
from rpgt.model.fields import Record, keyword

Attributes = Mapping[str, str]

# The shapes that are marks and not arrowheads. The first alternative has the names in Graphviz, which may be combined
# and may have the prefixes o, l and r (open, left half, right half). The second has the names in the editor yEd.
_NOT_AN_ARROWHEAD = re.compile(r"(?:[olr]*(?:none|dot|box|tee|diamond))+|.*(?:circle|diamond|dash|t_shape)")

_SUM_TOLERANCE = 0.015  # three probabilities of 0.33 still count as summing to 1


class Node(NamedTuple):
    """A node of a graph file. `where` is its place in the file, for messages."""

    where: str
    attributes: Attributes


class Edge(NamedTuple):
    """An edge of a graph file. `where` is its place in the file, for messages."""

    source: str
    target: str
    where: str
    attributes: Attributes


def _is_arrowhead(shape: str) -> bool:
    return not _NOT_AN_ARROWHEAD.fullmatch(keyword(shape))


def as_drawn(edges: Iterable[Edge]) -> Iterator[Edge]:
    """Yield the edges in the directions of their arrowheads. One with an arrowhead at each end gives two."""
    for edge in edges:
        direction = keyword(edge.attributes.get("dir", "forward"))
        head_shape = edge.attributes.get("arrowhead", "normal")
        tail_shape = edge.attributes.get("arrowtail", "normal")
        forward = direction in ("forward", "both") and _is_arrowhead(head_shape)
        backward = direction in ("back", "both") and _is_arrowhead(tail_shape)

        subject = f"{edge.where}: the edge {edge.source} -> {edge.target}"
        if not forward and not backward:
            # With no arrowhead, a mark such as a dot stands at the end that `dir` names.
            backward = direction == "back"
            forward = not backward
            if head_shape == "none" or direction == "none":
                warn(f"{subject} is drawn with no arrowhead; check that its transition goes that way")
        if forward and backward and "/" in edge.attributes.get("label", ""):
            warn(
                f"{subject} points both ways, and its label is read as one quotient for both; if it holds two rates, "
                "draw an edge for each"
            )

        if forward:
            yield edge
        repeats_self_loop = forward and edge.source == edge.target
        if backward and not repeats_self_loop:
            yield edge._replace(source=edge.target, target=edge.source)


def warn_of_step_probabilities(description: Record, file: str) -> None:
    """Warn if the labels of the edges, which are read as rates, look like the probabilities of a discrete-time chain.

    They do if they sum to 1 at every state, or at every state with a self-loop, which is rarely drawn with a rate.
    The description has the keys of the YAML model file.
    """
    transitions = description["transitions"]
    texts = [transition["rate"] for transition in transitions]
    try:
        rates = entry_values(texts, len(description["states"]), description["parameters"], NO_UNIT, Problems())
    except RPGTError:
        return  # the model's reader reports the fault, with its place
    totals: dict[str, float] = defaultdict(float)
    for transition, rate in zip(transitions, rates):
        totals[transition["from"]] += rate

    summing_to_one = {state for state, total in totals.items() if abs(total - 1) <= _SUM_TOLERANCE}
    with_self_loops = {transition["from"] for transition in transitions if transition["from"] == transition["to"]}
    has_branches = len(transitions) > len(totals)  # without any, every label is 1, which is a natural rate
    all_sum_to_one = has_branches and summing_to_one == totals.keys()
    self_loops_complete_the_sums = bool(with_self_loops) and with_self_loops <= summing_to_one
    if all_sum_to_one or self_loops_complete_the_sums:
        warn(
            f"{file}: the labels are read as rates, but they sum to 1 like the probabilities of steps in discrete "
            "time; give the graph the attribute time=discrete, or time=continuous if they are rates"
        )
