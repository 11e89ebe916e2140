"""The outline of a model: what the page needs in order to draw the diagram and to fill in its forms.

The outline is made from the description (the YAML text as dicts and lists), and not from a checked model, because a
model that is being edited usually has faults. So the readers here are given a `Problems` that nobody looks at.

In the outline, `markup` is HTML with typeset mathematics. `where` is the way in which an error message names a part of
the model, so that the page can show each message beside its part.
"""

import hashlib
import json
from contextlib import suppress
from functools import cache, lru_cache

from rpgt import limits
from rpgt.app.changes import tidy, value_in
from rpgt.app.edits import description_of
from rpgt.app.storage import Reply
from rpgt.documents.document import Math
from rpgt.documents.labels import label_runs
from rpgt.documents.webpage import inline
from rpgt.errors import Problems, RPGTError
from rpgt.formats.yaml_file import flow_text
from rpgt.model.description import describe
from rpgt.model.diagram import CAPACITIES, ONE
from rpgt.model.distributions.distribution import FAMILIES, distribution_class, parse_distribution
from rpgt.model.expressions.expression import Expr, parse
from rpgt.model.expressions.time_units import HOURS
from rpgt.model.fields import Parsed, as_list, as_truth, blank, keyed, keyword, named, place
from rpgt.model.reading.keys import DIAGRAM_MEASURE_KEYS, STATE_KEYS, TRANSITION_KEYS
from rpgt.model.reading.reader import Reader
from rpgt.pictures.typeset import Typesetter

_CACHED_LABELS = 4096  # typesetting is slow, and nearly all labels are the same from one edit to the next
_LONGEST_FAULTY_LABEL = 24  # characters
_FARTHEST_POSITION = 2e9  # for |x| + |y|; the model's reader allows up to 1e9 for each


def _family(family: str) -> Reply:
    """Return the form for a family of distributions.

    Each of its `slots` lists arguments of which exactly one must be given. If it `shifts`, it also takes a location.
    """
    distribution = distribution_class(family)
    return {
        "slots": [options.split("|") for options in distribution.signature],
        "shifts": distribution.shifts and family != "general",
    }


def choices() -> Reply:
    """Return the options that the forms offer."""
    return {
        "statuses": list(CAPACITIES),  # up, reduced, down and failed
        "units": list(HOURS),  # of time
        "families": {family: _family(family) for family in FAMILIES},
    }


@cache
def _typesetter() -> Typesetter:
    """Return a typesetter for names and expressions. It needs a model, and the smallest one will do."""
    return Typesetter(Reader({"states": ["0"]}, Problems()).read())


@lru_cache(maxsize=_CACHED_LABELS)
def _transition_markup(weight: str, clock: str) -> str:
    """Return the label of a transition. A rate or probability that cannot be read is shown as it was typed."""
    with suppress(RPGTError):
        is_only_branch = clock and not weight
        return inline(_typesetter().arc(ONE if is_only_branch else parse(weight), clock))
    return inline(weight[:_LONGEST_FAULTY_LABEL] or "?")


@lru_cache(maxsize=_CACHED_LABELS)
def _name_markup(name: str) -> str:
    """Return a name as typeset mathematics. A name with a bracket is left as text."""
    return inline(name if "[" in name else _typesetter().name(name))


@lru_cache(maxsize=_CACHED_LABELS)
def _label_markup(label: str) -> str:
    """Return a state's label, with a new line after each semicolon."""
    return inline([run if isinstance(run, Math) else run.replace("; ", ";\n") for run in label_runs(label)])


def _truth(value: Parsed) -> bool:
    with suppress(RPGTError):
        return as_truth(value)
    return False


def _fields(entry: Parsed, keys: tuple[str, ...]) -> dict[str, str]:
    """Return the fields of a state or a transition as the text that a form shows."""
    fields = {}
    for key, value in keyed(entry, keys, Problems(), "").items():
        fields[key] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return fields


def _position(text: str) -> list[float] | None:
    """Return the [x, y] in the text "x, y", or None if the text is not a usable position."""
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return None
    return [x, y] if abs(x) + abs(y) < _FARTHEST_POSITION else None


def _state(name: Parsed, entry: Parsed) -> Reply:
    fields = _fields({"status": entry} if isinstance(entry, str) else entry, STATE_KEYS)
    return fields | {
        "name": tidy(name),
        "status": keyword(fields.get("status", "up")),
        "busy": _truth(fields.get("busy", False)),
        "position": _position(fields.get("position", "")),
        "markup": _label_markup(fields.get("label", "")),
        "where": place(name, subject=f"state {tidy(name)}"),
    }


def _transition(row: Parsed) -> Reply:
    fields = _fields(row, TRANSITION_KEYS)
    weight = fields.get("rate", fields.get("probability", ""))
    clock = fields.get("clock", fields.get("after", ""))
    subject = f"transition {fields.get('from', '?')} -> {fields.get('to', '?')}"
    names = {key: tidy(fields[key]) for key in ("from", "to", "event") if key in fields}
    return fields | names | {"markup": _transition_markup(weight, clock), "where": place(row, subject=subject)}


def _as_written(text: str) -> Expr:
    """Return an argument of a distribution without parsing it, so that a faulty one still has its field in the form."""
    return Expr(text.strip(), ONE.tree, ())


def _measure_content(value: Parsed) -> Reply:
    """Return the kind of a measure, with its formula or its list of names."""
    if not isinstance(value, dict):
        return {"kind": "expression", "content": tidy(value or "")}
    for key, items in value.items():
        if keyword(key) in DIAGRAM_MEASURE_KEYS:
            return {"kind": keyword(key), "content": [tidy(item) for item in as_list(items) if item]}
    return {"kind": "expression", "content": flow_text(value)}


def _definition(kind: str, name: Parsed, value: Parsed) -> Reply:
    """Return what the form shows of a parameter, a clock or a measure."""
    entry = {
        "name": name,
        "markup": _name_markup(name),
        "value": value or "",
        "where": place(name, subject=f"{kind} {name}"),
    }
    if kind == "clock" and isinstance(value, str | None):
        with suppress(RPGTError):
            distribution = parse_distribution(value or "general", _as_written)
            entry |= {"family": distribution.family, "arguments": dict(distribution.arguments)}
    if kind == "measure":
        entry |= _measure_content(value)
    return entry


def _study(name: Parsed, entry: Parsed) -> Reply:
    """Return what the list of the model's studies shows of one of them."""
    caption = value_in(entry, "caption")
    return {
        "name": " ".join(tidy(name).split()),
        "kind": tidy(value_in(entry, "kind")),
        "markup": inline(label_runs(caption)) if isinstance(caption, str) else "",
    }


def _initial(given: Parsed, states: list[tuple[Parsed, Parsed]]) -> list[Reply]:
    """Return the initial states. They have probabilities only if the model gives a mapping."""
    if isinstance(given, dict):
        return [{"name": tidy(name), "probability": tidy(probability)} for name, probability in given.items()]
    if not blank(given):
        return [{"name": tidy(given), "probability": ""}]
    return [{"name": tidy(name), "probability": ""} for name, _ in states[:1]]


def _results_key(description: Parsed, states: list[tuple[Parsed, Parsed]]) -> str:
    """Return a hash of all that the results depend on, which is everything but the positions of the states."""
    states_without_positions = []
    for name, entry in states:
        if isinstance(entry, dict):
            entry = {key: value for key, value in entry.items() if key != "position"}
        states_without_positions.append([name, entry])
    other_sections = {key: section for key, section in description.items() if keyword(key) != "states"}
    return hashlib.sha256(json.dumps([states_without_positions, other_sections]).encode()).hexdigest()


def _generated_diagram(text: str, name: str) -> Parsed:
    """Return the description, with states and transitions, that a model of `units` stands for."""
    problems = Problems()
    system = Reader(description_of(text, name, problems), problems).read()
    problems.raise_if_any()
    return describe(system)


def outline(text: str, name: str) -> Reply:
    """Return the outline of the model in the YAML text of the file `name`.

    The page asks for new results whenever the outline's `key` changes.
    """
    description = description_of(text, name, Problems())
    has_units = bool(value_in(description, "units"))
    diagram = _generated_diagram(text, name) if has_units else description
    states = named(value_in(diagram, "states"), "states", Problems())  # a list of (name, entry)
    transitions = value_in(diagram, "transitions")
    if not isinstance(transitions, list):
        transitions = []

    reply: Reply = {"states": [], "transitions": [], "large": False}
    if len(states) > limits.DRAWN_STATES or len(transitions) > limits.DRAWN_ARCS:
        reply["large"] = f"{len(states):,} states and {len(transitions):,} transitions are too many to draw."
    else:
        reply["states"] = [_state(state_name, entry) for state_name, entry in states]
        reply["transitions"] = [_transition(row) for row in transitions]

    reply["units"] = has_units
    reply["initial"] = _initial(value_in(diagram, "initial"), states)
    reply["settings"] = {key: value_in(description, key) for key in ("name", "time", "time_unit")}
    reply["settings"]["restart"] = _truth(value_in(description, "restart"))
    for kind in ("parameter", "clock", "measure"):
        definitions = named(value_in(description, kind + "s"), kind, Problems())
        reply[kind + "s"] = [_definition(kind, defined_name, value) for defined_name, value in definitions]
    studies = named(value_in(description, "studies"), "studies", Problems())
    reply["studies"] = [_study(study_name, entry) for study_name, entry in studies]
    reply["key"] = _results_key(description, states)
    return reply
