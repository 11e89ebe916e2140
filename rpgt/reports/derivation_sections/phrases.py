"""Phrases that several sections of a derivation share."""

from collections.abc import Iterable

from rpgt.documents.document import Block, Line, Math, Paragraph
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.errors import listed
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter

# The full name of each built-in measure.
MEASURE_TITLES = {
    "mtsf": "mean time to system failure",
    "availability": "availability",
    "unavailability": "unavailability",
    "busy": "busy period of the server",
    "visits": "expected visits of the server",
    "failure_frequency": "failure frequency",
    "mtbf": "mean time between failures",
    "mut": "mean up time",
    "mdt": "mean down time",
}

# The words for each kind of measure that a model can define on its diagram. The states or events follow them.
_DIAGRAM_MEASURE_TITLES = {
    "time_in": "steady-state probability of the states",
    "entries": "rate of entries into the states",
    "count": "rate of the event",
}


def measure_title(system: System, name: str) -> Line:
    """Return a noun phrase for a measure, such as "mean time to system failure": the author's, if there is one."""
    if name in system.notation:
        return label_runs(system.notation[name])
    definition = system.measures.get(name)  # None for a built-in measure
    if definition is None:
        return MEASURE_TITLES[name]
    if isinstance(definition, DiagramMeasure):
        return f"{_DIAGRAM_MEASURE_TITLES[definition.kind]} {listed(definition.items)}"
    return name.replace("_", " ")


def measure_meaning(system: System, typesetter: Typesetter, name: str) -> Line:
    """Return what a measure is: its full name, a phrase that names its states or events, or its expression."""
    definition = system.measures.get(name)  # None for a built-in measure
    if definition is None:
        return MEASURE_TITLES[name]
    if isinstance(definition, DiagramMeasure):
        return f"{_DIAGRAM_MEASURE_TITLES[definition.kind]} {listed(definition.items)}"
    return typesetter.written(definition)


def left_out(what: str, explanation: str) -> Paragraph:
    """Return the paragraph that stands in for something that is too large to show."""
    return Paragraph(f"Too large to show: {what}. {explanation}")


def sentence_with_equations(sentence: list[str | Math], equations: Iterable[Block]) -> list[Block]:
    """Return a sentence that ends "; see (n)." and then the equations, or the sentence alone if there are none."""
    equations = list(equations)
    if not equations:
        return [Paragraph([*sentence, "."])]
    return with_lead_in([*sentence, "; see ", HERE, "."], equations)
