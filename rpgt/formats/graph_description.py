"""From the nodes and edges of a DOT or GraphML file to a *description*: a dict with the keys of the YAML model file.

The attributes of the graph, of its nodes and of its edges are the keys of the model, of its states and of its
transitions. A `Record` is a dict that remembers its place in the file, for messages. `located` does that for text.
"""

import difflib
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress

from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.drawings import Attributes, Edge, Node, as_drawn, warn_of_step_probabilities
from rpgt.formats.yaml_file import placed_at, read_nested
from rpgt.model.distributions.distribution import parse_distribution
from rpgt.model.expressions.expression import Expr, parse
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, Record, Tentative, as_text, blank, keyword, located, located_record, named
from rpgt.model.reading.keys import KEYS, MANUSCRIPT_KEYS, STATE_KEYS, TRANSITION_KEYS

# The keys that say when a transition happens. An edge with none of them takes its label instead.
TIMING_KEYS = frozenset({"rate", "clock", "probability", "after"})

_GRAPH_KEYS = [key for key in KEYS if key not in ("states", "transitions")]
_EDGE_KEYS = [key for key in TRANSITION_KEYS if key not in ("from", "to")]

# The keys whose values are mappings or lists. An attribute is always text, so it holds them as YAML.
_NESTED_KEYS = ("parameters", "clocks", "measures", "ties", "position")

# An attribute that is at least this similar to a key, on difflib's scale from 0 to 1, may be a misspelling of it. The
# value is empirical. The common attributes for drawing that are listed here are never taken for misspellings.
_MISSPELLING_SIMILARITY = 0.8
_DRAWING_ATTRIBUTES = (
    "ratio",
    "rotate",
    "pos",
    "xlabel",
    "lp",
    "style",
    "taillabel",
    "labelloc",
    "id",
    "rotation",
    "annotation",
)

# The start of a section of studies, as in {wear: {kind: sweep, ...}}. If such text is not valid YAML, that is a fault.
_LIKE_A_STUDY = re.compile(r"\s*\{[^{}]*\{.*\bkind:", re.DOTALL)


def describe_graph(
    graph_attributes: Attributes, nodes: Mapping[str, Node], edges: Iterable[Edge], file: str, problems: Problems
) -> Record:
    """Return the description of the model that a graph draws."""
    description = _model_keys(graph_attributes, _GRAPH_KEYS, file, problems, state_names=nodes)
    description["states"] = {
        located(name, node.where): _model_keys(node.attributes, STATE_KEYS, node.where, problems)
        for name, node in nodes.items()
    }

    label_key = "probability" if keyword(description.get("time", "")) == "discrete" else "rate"
    transitions = []
    timed_by_label = 0
    for edge in as_drawn(edges):
        transition = _model_keys(edge.attributes, _EDGE_KEYS, edge.where, problems)
        transition["from"] = edge.source
        transition["to"] = edge.target
        if TIMING_KEYS.isdisjoint(transition):
            label = _model_keys(edge.attributes, ["label"], edge.where, problems).get("label")
            if label is not None:
                transition[label_key] = label
                timed_by_label += 1
        transitions.append(transition)
    description["transitions"] = transitions

    description |= _sections_with_all_names(description, problems)
    if "time" not in description and timed_by_label == len(transitions):
        warn_of_step_probabilities(description, file)
    return description


def _model_keys(
    attributes: Attributes, keys: Sequence[str], where: str, problems: Problems, state_names: Container[str] = ()
) -> Record:
    """Return the attributes that are among these keys of the model file.

    Any other attribute is for drawing and is ignored, with a warning if it looks like a misspelt key.
    """
    record = located_record({}, where)
    for name, text in attributes.items():
        key = keyword(name)
        if key not in keys:
            if text and key not in _DRAWING_ATTRIBUTES:
                _warn_if_misspelt(name, keys, where)
        elif text.strip():
            # `initial` is one state, or a mapping such as {good: 0.9, worn: 0.1}.
            is_initial_mapping = key == "initial" and text.lstrip().startswith("{") and text not in state_names
            if key in _NESTED_KEYS or is_initial_mapping:
                record[key] = read_nested(text, where, problems)
            elif key in MANUSCRIPT_KEYS:
                record[key] = _tentative_section(text, where, problems)
            else:
                record[key] = located(text, where)
    return record


def _tentative_section(text: str, where: str, problems: Problems) -> Tentative:
    """Return the attribute `notation` or `studies`, which may hold any text instead of that section of the model."""
    faults = Problems()
    value = text
    with faults.at(""):
        value = placed_at(read_nested(text, where, faults), where)
    if not faults.messages:
        return Tentative(value, where)
    if _LIKE_A_STUDY.match(text):
        problems.add("", faults.messages[0])
        return Tentative({}, where)
    return Tentative(text, where)


def _warn_if_misspelt(attribute: str, keys: Sequence[str], where: str) -> None:
    if similar := difflib.get_close_matches(keyword(attribute), keys, n=1, cutoff=_MISSPELLING_SIMILARITY):
        warn(f"{where}: the attribute {attribute!r} is ignored; did you mean {similar[0]!r}?")


def _sections_with_all_names(description: Record, problems: Problems) -> dict[str, dict[str, Parsed]]:
    """Return the sections `parameters`, `clocks` and `measures`, with each name that is used but not declared added.

    A drawing need not declare its names. Such a name becomes a parameter with no value, or a clock with no
    distribution.
    """
    sections = {
        section: dict(named(description.get(section), section, problems))  # `named` gives (name, entry) pairs
        for section in ("parameters", "clocks", "measures")
    }
    # All the spellings of a name, such as λ and lambda, have the same `canonical` form.
    declared = {canonical(name) for entries in sections.values() for name in entries}
    if description.get("time_unit"):
        declared |= UNIT_WORDS  # words such as "days" are then numbers

    def declare(name: str, section: str) -> None:
        if canonical(name) not in declared and name != "t":  # t is the time, in the formula of a distribution
            declared.add(canonical(name))
            sections[section][name] = None

    def parse_and_declare(text: str) -> Expr:
        expression = parse(text)
        for name in expression.names:
            declare(name, "parameters")
        return expression

    expressions = []
    for entry in (*description["transitions"], *description["states"].values()):
        for key in ("clock", "after"):
            if key in entry:
                declare(entry[key].strip(), "clocks")
        expressions += [entry[key] for key in ("rate", "probability", "capacity") if key in entry]
    expressions += [value for value in sections["parameters"].values() if isinstance(value, str)]

    # The model's reader reports any text that cannot be parsed, with its place.
    for text in dict.fromkeys(expressions):  # each distinct text, in order
        with suppress(RPGTError):
            parse_and_declare(text)
    for distribution in sections["clocks"].values():
        if not blank(distribution):
            with suppress(RPGTError):
                parse_distribution(as_text(distribution), parse_and_declare)
    return sections
