"""Phrases that several sections of a report share.

A `Line` is a piece of text that may hold mathematics, and a `Math` is mathematics, held both as TeX and as plain text.
"""

import re
from collections.abc import Iterable, Sequence

from rpgt.documents.document import Block, Line, Math, Paragraph, Run, plain, runs
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, with_lead_in
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words

# The full name of each built-in measure.
MEASURE_TITLES = {
    "mtsf": "mean time to system failure",
    "vtsf": "variance of the time to system failure",
    "availability": "steady-state availability",
    "unavailability": "steady-state unavailability",
    "busy": "busy period of the server",
    "visits": "expected number of visits of the server",
    "failure_frequency": "failure frequency",
    "mtbf": "mean time between failures",
    "mut": "mean up time",
    "mdt": "mean down time",
    "reliability": "reliability",
    "unreliability": "unreliability",
}

_MOST_NAMED = 100  # states in one sentence; more are only counted
_FEWEST_IN_A_RANGE = 5


def named(noun: str, names: Sequence[str]) -> str:
    """Return a phrase such as "state 4" or "states 4, 5 and 6". A great many are only counted, as in "440 states"."""
    if len(names) > _MOST_NAMED:
        return counted(len(names), noun)
    plural = "s" if len(names) > 1 else ""
    return f"{noun}{plural} {plain(in_words(_with_ranges(names)))}"


def _with_ranges(names: Sequence[str]) -> list[str]:
    """Return some names, in which a long run of consecutive numbers is shortened to a range such as 1–15."""
    groups: list[list[str]] = []
    for name in names:
        previous = groups[-1][-1] if groups else ""
        if previous.isascii() and previous.isdigit() and name == str(int(previous) + 1):
            groups[-1].append(name)
        else:
            groups.append([name])
    shortened = []
    for group in groups:
        shortened += [f"{group[0]}–{group[-1]}"] if len(group) >= _FEWEST_IN_A_RANGE else group
    return shortened


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "one path" or "1,095 paths"."""
    return f"one {noun}" if count == 1 else f"{count:,} {noun}s"


def symbol(tex: str, text: str = "") -> Math:
    """Return mathematics whose plain text, by default, is its TeX without the backslashes and braces."""
    return Math(tex, text or tex.translate(str.maketrans("", "", "\\{}")))


def with_variables(text: str) -> list[Run]:
    """Return one of the report's own sentences, with the variables i, j, k and t in it set as mathematics."""
    pieces = re.split(r"\b([ijkt])\b", text)  # every second piece is a variable
    return [symbol(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def name_as_words(name: str) -> str:
    """Return one of the user's names, such as call_out, as words."""
    return name.replace("_", " ")


def measure_title(system: System, name: str) -> Line:
    """Return a noun phrase for a measure: the author's meaning for it, its usual name, or else what it counts."""
    if name in system.notation:
        return label_runs(system.notation[name])
    definition = system.measures.get(name)
    if definition is None:
        return MEASURE_TITLES[name]
    if isinstance(definition, DiagramMeasure):
        return what_is_measured(definition)
    is_word = sum(map(str.isalpha, name)) > 2
    return name_as_words(name) if is_word else "measure"


def what_is_measured(measure: DiagramMeasure) -> str:
    """Return a noun phrase for a measure that is read off the diagram, such as "fraction of time in state 3"."""
    if measure.kind == "count":
        events = plain(in_words([f"“{name_as_words(event)}”" for event in measure.items], before_last=" or "))
        return f"expected number of events {events} per unit time"
    states = named("state", measure.items) if measure.items else "no state"
    if measure.kind == "entries":
        return f"expected number of entries into {states} per unit time"
    return f"fraction of time spent in {states}"


def measure_phrase(typesetter: Typesetter, name: str) -> list[Run]:
    """Return the title of a measure and its symbol, as the subject of a sentence: "mean up time, MUT,"."""
    return [*runs(measure_title(typesetter.system, name)), ", ", typesetter.name(name), ","]


def density_word(system: System) -> str:
    """Return the name of the function that gives a distribution: a density, unless time is discrete."""
    return "probability function" if system.time == "discrete" else "density"


def density_of(typesetter: Typesetter, clock: str) -> Math:
    """Return the symbol g(t) for the density of a clock g."""
    return Math(f"{typesetter.name(clock).tex}(t)", f"{clock}(t)")


def geometric_transform(variable: Math, function: Math) -> Math:
    """Return the sum of h^t f(t), for the variable h and a function f(t)."""
    base = f"({variable.tex})" if "^" in variable.tex else variable.tex  # it has a prime if the model has its own h
    return Math(rf"\sum_{{t}} {base}^{{t}} {function.tex}", f"sum of {variable.text}^t*{function.text}")


def clock_phrase(typesetter: Typesetter, clock: str) -> list[Run]:
    """Return a phrase such as "the repair time of unit A", or without the author's meaning "the time with ... g(t)"."""
    meaning = typesetter.system.notation.get(clock)
    if meaning:
        return ["the ", *label_runs(meaning)]
    return [f"the time with {density_word(typesetter.system)} ", density_of(typesetter, clock)]


def sentence_with_equations(sentence: list[Run], equations: Iterable[Block]) -> list[Block]:
    """Return a sentence that ends ", as given in (n)." and then the equations, or the sentence alone without any."""
    equations = list(equations)
    if not equations:
        return [Paragraph([*sentence, "."])]
    return with_lead_in([*sentence, ", as given in ", HERE, "."], equations)
