"""What the page draws and puts in its forms. A model that still has faults has an outline too."""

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
from rpgt.model.reading.reader import DIAGRAM_MEASURE_KEYS, STATE_KEYS, TRANSITION_KEYS, Reader
from rpgt.pictures.typeset import Typesetter


def _family(family: str) -> Reply:
    """A slot lists the arguments of which exactly one must be given. A family that shifts takes a location."""
    distribution = distribution_class(family)
    return {
        "slots": [options.split("|") for options in distribution.signature],
        "shifts": distribution.shifts and family != "general",
    }


def choices() -> Reply:
    """What the forms offer."""
    return {
        "statuses": list(CAPACITIES),
        "units": list(HOURS),
        "families": {family: _family(family) for family in FAMILIES},
    }


@cache
def _typesetter() -> Typesetter:
    return Typesetter(Reader({"states": ["0"]}, Problems()).read())


@lru_cache(maxsize=4096)
def _arc_markup(weight: str, clock: str) -> str:
    with suppress(RPGTError):
        return inline(_typesetter().arc(parse(weight) if weight or not clock else ONE, clock))
    return inline(weight[:24] or "?")


@lru_cache(maxsize=4096)
def name_markup(name: str) -> str:
    return inline(name if "[" in name else _typesetter().name(name))


@lru_cache(maxsize=4096)
def _label_markup(label: str) -> str:
    return inline([run if isinstance(run, Math) else run.replace("; ", ";\n") for run in label_runs(label)])


def _truth(value: Parsed) -> bool:
    with suppress(RPGTError):
        return as_truth(value)
    return False


def _fields(entry: Parsed, keys: tuple[str, ...]) -> dict[str, str]:
    found = keyed(entry, keys, Problems(), "")
    return {key: ", ".join(map(str, own)) if isinstance(own, list) else str(own) for key, own in found.items()}


def _state(name: Parsed, entry: Parsed) -> Reply:
    fields = _fields({"status": entry} if isinstance(entry, str) else entry, STATE_KEYS)
    position = None
    with suppress(ValueError):
        x, y = map(float, fields.get("position", "").split(","))
        position = [x, y] if abs(x) + abs(y) < 2e9 else None
    return fields | {
        "name": tidy(name),
        "status": keyword(fields.get("status", "up")),
        "busy": _truth(fields.get("busy", False)),
        "position": position,
        "markup": _label_markup(fields.get("label", "")),
        "where": place(name, subject=f"state {tidy(name)}"),
    }


def _transition(row: Parsed) -> Reply:
    fields = _fields(row, TRANSITION_KEYS)
    weight, clock = fields.get("rate", fields.get("probability", "")), fields.get("clock", fields.get("after", ""))
    subject = f"transition {fields.get('from', '?')} -> {fields.get('to', '?')}"
    names = {key: tidy(fields[key]) for key in ("from", "to", "event") if key in fields}
    return fields | names | {"markup": _arc_markup(weight, clock), "where": place(row, subject=subject)}


def _as_written(text: str) -> Expr:
    """An argument of a distribution that is not parsed, so that a faulty one still has its field in the form."""
    return Expr(text.strip(), ONE.tree, ())


def _measure_content(value: Parsed) -> Reply:
    """The kind of a measure, with its formula or its list of names."""
    if not isinstance(value, dict):
        return {"kind": "expression", "content": tidy(value or "")}
    for key, items in value.items():
        if keyword(key) in DIAGRAM_MEASURE_KEYS:
            return {"kind": keyword(key), "content": [tidy(item) for item in as_list(items) if item]}
    return {"kind": "expression", "content": flow_text(value)}


def _definition(kind: str, name: Parsed, value: Parsed) -> Reply:
    entry = {
        "name": name,
        "markup": name_markup(name),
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


def _initial(given: Parsed, states: list[tuple[Parsed, Parsed]]) -> list[Reply]:
    """The initial states. They have a probability only in a mixed start."""
    if isinstance(given, dict):
        return [{"name": tidy(name), "probability": tidy(probability)} for name, probability in given.items()]
    if not blank(given):
        return [{"name": tidy(given), "probability": ""}]
    return [{"name": tidy(name), "probability": ""} for name, _ in states[:1]]


def outline(text: str, name: str) -> Reply:
    """`key` changes when anything does that a result depends on. `where` is how a message names a part."""
    description = diagram = description_of(text, name, Problems())
    if of_units := bool(value_in(description, "units")):
        system = Reader(description_of(text, name, problems := Problems()), problems).read()
        problems.raise_if_any()
        diagram = describe(system)  # type: ignore[assignment]
    states, rows = named(value_in(diagram, "states"), "states", Problems()), value_in(diagram, "transitions")
    rows = rows if isinstance(rows, list) else []
    large = len(states) > limits.DRAWN_STATES or len(rows) > limits.DRAWN_ARCS
    found: Reply = {
        "states": [] if large else [_state(*state) for state in states],
        "transitions": [] if large else list(map(_transition, rows)),
        "large": large and f"{len(states):,} states and {len(rows):,} transitions are too many to draw.",
        "units": of_units,
        "initial": _initial(value_in(diagram, "initial"), states),
        "settings": {key: value_in(description, key) for key in ("name", "time", "time_unit")}
        | {"restart": _truth(value_in(description, "restart"))},
    }
    for kind in ("parameter", "clock", "measure"):
        entries = named(value_in(description, kind + "s"), kind, Problems())
        found[kind + "s"] = [_definition(kind, *entry) for entry in entries]
    unplaced = [
        [key, {k: v for k, v in own.items() if k != "position"} if isinstance(own, dict) else own]
        for key, own in states
    ]
    content = json.dumps([unplaced, {key: own for key, own in description.items() if keyword(key) != "states"}])
    return found | {"key": hashlib.sha256(content.encode()).hexdigest()}
