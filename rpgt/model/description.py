"""From a System back to a description: the keys of the model file, as plain text, lists and dicts.

This is the reverse of `reading.reader`. Keys whose values are empty or false are left out, as the defaults. A
transition's `weight` is its rate or probability, and `ONE` is the expression "1".
"""

import copy

from rpgt.model.diagram import CAPACITIES, ONE, DiagramMeasure, State, Tie, Transition
from rpgt.model.expressions.expression import Expr
from rpgt.model.fields import Parsed
from rpgt.model.study import Study
from rpgt.model.system import System


def describe(system: System) -> dict[str, Parsed]:
    """Return the description that gives this model back when it is read."""
    diagram = system.diagram
    description = {
        "format": 1,
        "name": system.name,
        "source": system.source,
        "time": system.time,
        "restart": diagram.restart,
        "time_unit": system.time_unit,
        "initial": initial_entry(system),
        "parameters": parameter_entries(system),
        "clocks": clock_entries(system),
        "states": {state.name: _state_entry(state) for state in diagram.states},
        "transitions": [_transition_entry(transition, system.time) for transition in diagram.transitions],
        "measures": measure_entries(system),
        "ties": {name: _tie_entry(tie) for name, tie in system.ties.items()},
        "notation": dict(system.notation),
        "studies": {name: study_entry(study) for name, study in system.studies.items()},
    }
    return _without_empty_values(description)


def initial_entry(system: System) -> str | dict[str, str]:
    """Return the initial state or, if it is random, the probability of each initial state as text."""
    if system.diagram.mixture:
        return {state: str(probability) for state, probability in system.diagram.mixture}
    return system.diagram.initial


def parameter_entries(system: System) -> dict[str, str | None]:
    """Return each parameter's definition as text, or None if it has no value."""
    return {name: None if value is None else str(value) for name, value in system.parameters.items()}


def clock_entries(system: System) -> dict[str, str]:
    """Return each clock's distribution as text."""
    return {name: str(distribution) for name, distribution in system.clocks.items()}


def measure_entries(system: System) -> dict[str, Parsed]:
    """Return each measure that the user defined: an expression as text, or a mapping such as {"count": "repair"}."""
    return {name: _measure_entry(measure) for name, measure in system.measures.items()}


def study_entry(study: Study) -> dict[str, Parsed]:
    """Return the keys of a study, as a copy that can be changed."""
    options = copy.deepcopy(dict(study.options))
    return _without_empty_values(
        {"kind": study.kind, **options, "measures": list(study.measures), "caption": study.caption}
    )


def _without_empty_values(entry: dict[str, Parsed]) -> dict[str, Parsed]:
    return {key: value for key, value in entry.items() if value}


def _state_entry(state: State) -> dict[str, Parsed]:
    has_default_capacity = state.capacity == CAPACITIES[state.status]
    entry = {
        "status": state.status,
        "capacity": None if has_default_capacity else str(state.capacity),
        "busy": state.busy,
        "label": state.label,
        "position": list(state.position or ()),
        "paused": list(state.paused),
    }
    return _without_empty_values(entry)


def _transition_entry(transition: Transition, time: str) -> dict[str, Parsed]:
    entry: dict[str, Parsed] = {"from": transition.source, "to": transition.target}
    if transition.after:
        entry["after"] = transition.clock
        entry["probability"] = str(transition.weight)
    elif transition.clock:
        entry["clock"] = transition.clock
        if transition.weight != ONE:
            entry["probability"] = str(transition.weight)
    elif time == "discrete":
        entry["probability"] = str(transition.weight)
    else:
        entry["rate"] = str(transition.weight)
    entry["event"] = transition.event
    entry["restart"] = transition.restart if isinstance(transition.restart, bool) else list(transition.restart)
    return _without_empty_values(entry)


def _measure_entry(measure: Expr | DiagramMeasure) -> Parsed:
    if not isinstance(measure, DiagramMeasure):
        return str(measure)
    if measure.kind == "count" and len(measure.items) == 1:
        return {"count": measure.items[0]}
    return {measure.kind: list(measure.items)}


def _tie_entry(tie: Tie) -> dict[str, str]:
    return {"after": str(tie.after), "copula": tie.copula, "correlation": str(tie.correlation)}
