"""From a System back to the keys of the model file."""

from rpgt.model.diagram import CAPACITIES, ONE, DiagramMeasure, State, Transition
from rpgt.model.expressions.expression import Expr
from rpgt.model.fields import Parsed
from rpgt.model.system import System


def describe(system: System) -> dict[str, Parsed]:
    """The description that gives this model back, as plain text, lists and dicts."""
    description = {
        "format": 1,
        "name": system.name,
        "source": system.source,
        "time": system.time,
        "restart": system.diagram.restart,
        "time_unit": system.time_unit,
        "initial": {name: str(chance) for name, chance in system.diagram.mixture} or system.diagram.initial,
        "parameters": {name: value and str(value) for name, value in system.parameters.items()},
        "clocks": {name: str(law) for name, law in system.clocks.items()},
        "states": {state.name: _state_entry(state) for state in system.diagram.states},
        "transitions": [_transition_entry(arc, system.time) for arc in system.diagram.transitions],
        "measures": {name: measure_entry(entry) for name, entry in system.measures.items()},
        "ties": {name: dict(zip(tie._fields, map(str, tie))) for name, tie in system.ties.items()},
    }
    return {key: value for key, value in description.items() if value}


def _state_entry(state: State) -> dict[str, Parsed]:
    entry = {
        "status": state.status,
        "capacity": state.capacity != CAPACITIES[state.status] and str(state.capacity),
        "busy": state.busy,
        "label": state.label,
        "position": state.position and list(state.position),
        "paused": list(state.paused),
    }
    return {key: value for key, value in entry.items() if value}


def _transition_entry(arc: Transition, time: str) -> dict[str, Parsed]:
    weight = "probability" if arc.clock or time == "discrete" else "rate"
    entry = {
        "from": arc.source,
        "to": arc.target,
        "after" if arc.after else "clock": arc.clock,
        weight: not (arc.clock and arc.weight == ONE and not arc.after) and str(arc.weight),
        "event": arc.event,
        "restart": arc.restart if isinstance(arc.restart, bool) else list(arc.restart),
    }
    return {key: value for key, value in entry.items() if value}


def measure_entry(measure: Expr | DiagramMeasure) -> Parsed:
    if not isinstance(measure, DiagramMeasure):
        return str(measure)
    single = measure.kind == "count" and len(measure.items) == 1
    return {measure.kind: measure.items[0] if single else list(measure.items)}
