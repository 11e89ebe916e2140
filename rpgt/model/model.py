"""The Model: an immutable, checked transition diagram with its parameters, clocks and measures."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.diagram import CAPACITIES, ONE, State, Tally, Transition
from rpgt.model.distributions import Law
from rpgt.model.expression import Expr
from rpgt.model.fields import as_choice
from rpgt.model.names import BUILT_IN, Namespace
from rpgt.model.reader import KEYS, Parts, Reader, Scope, in_dependence_order, with_copies
from rpgt.model.requirements import check_values, warn_of_idle_parts
from rpgt.model.values import Values

if TYPE_CHECKING:
    import networkx as nx


class Model:
    """A repairable system, from a networkx DiGraph or MultiDiGraph whose attributes are the model file's keys.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("good", "bad", {"rate": "lambda"}), ("bad", "good", {"rate": 2})])
    >>> graph.nodes["bad"]["status"] = "failed"
    >>> Model(graph, parameters={"lambda": 0.1})
    <Model: 2 states, 2 transitions>
    """

    _parts: Parts

    def __init__(
        self,
        graph: "nx.DiGraph",
        parameters: Mapping[str, Any] | None = None,
        clocks: Mapping[str, Any] | None = None,
        measures: Mapping[str, Any] | None = None,
        initial: object = None,
        time: str | None = None,
        *,
        ties: Mapping[str, Any] | None = None,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        if not (hasattr(graph, "is_directed") and graph.is_directed()):
            raise RPGTError("Model takes a networkx DiGraph or MultiDiGraph; to read a file, use rpgt.load")
        given = dict(zip(KEYS[2:], (parameters, clocks, measures, ties, initial, time, name, source)))
        description = {key: value for key, value in graph.graph.items() if key in given}
        description |= {key: value for key, value in given.items() if value is not None}
        description["states"] = dict(graph.nodes(data=True))
        description["transitions"] = [{**data, "from": u, "to": v} for u, v, data in graph.edges(data=True)]
        self.__dict__.update(from_description(description).__dict__)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model cannot be changed; model.replace(...) gives a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return from_parts, (self._parts,)

    def __repr__(self) -> str:
        diagram, title = self._parts.diagram, f" {self.name!r}" if self.name else ""
        return f"<Model{title}: {len(diagram.states)} states, {len(diagram.transitions)} transitions>"

    def _repr_svg_(self) -> str | None:
        from rpgt.render.notebook import model_svg

        return model_svg(self)

    @property
    def name(self) -> str:
        return self._parts.name

    @property
    def source(self) -> str:
        return self._parts.source

    @property
    def time(self) -> str:
        return self._parts.time

    @property
    def initial(self) -> str:
        return self._parts.diagram.initial

    @property
    def parameters(self) -> Mapping[str, str | None]:
        """Each parameter's definition, as text."""
        return MappingProxyType({name: value and str(value) for name, value in self._parts.parameters.items()})

    @property
    def clocks(self) -> Mapping[str, str]:
        """Each clock's distribution, as text."""
        return MappingProxyType({name: str(law) for name, law in self._parts.clocks.items()})

    @property
    def measures(self) -> Mapping[str, Any]:
        """The model's own measures, as the file gives them."""
        return MappingProxyType({name: _measure_entry(entry) for name, entry in self._parts.measures.items()})

    @property
    def graph(self) -> "nx.MultiDiGraph":
        """The diagram as a frozen MultiDiGraph. Its copy() can be edited and given to Model."""
        return self._graph

    @cached_property
    def _graph(self) -> "nx.MultiDiGraph":
        from rpgt.model.graph_view import frozen_graph

        return frozen_graph(describe(self), self._parts.diagram)

    @cached_property
    def _names(self) -> Namespace:
        parts = self._parts
        return Namespace(parameter=parts.parameters, clock=parts.clocks, measure=[*BUILT_IN, *parts.measures])

    @cached_property
    def _values(self) -> Values:
        parameters = self._parts.parameters
        return Values({name: parameters[name] for name in in_dependence_order(parameters, "parameter")})

    def replace(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Model":
        """A new model with other parameter values, clocks, or single arguments of clocks, such as "g.mean".

        Setting a derived parameter replaces its definition.
        """
        if not isinstance(changes, Mapping | None):
            raise RPGTError("replace takes a mapping of names to values, or NAME=VALUE arguments")
        return _checked(changed(self, {**(changes or {}), **named}), Problems())


def setting_name(model: Model, key: object) -> str:
    """The declared spelling of something that can be set: a parameter, a clock, or `clock.argument`."""
    name, dot, argument = shown(key).partition(".")
    if not dot:
        return model._names.find(name, "parameter", "clock")
    law = model._parts.clocks[name := model._names.find(name, "clock")]
    return f"{law.copy_of or name}.{as_choice(argument, 'argument', law.arguments)}"


def changed(model: Model, changes: Mapping[str, Any]) -> Parts:
    """The parts of a model with other settings, whose values are not yet checked."""
    parameters, clocks = dict(model._parts.parameters), dict(model._parts.clocks)
    problems, scope = Problems(), Scope(model._names)
    for key, value in changes.items():
        with problems.at(f"setting {shown(key)}"):
            name, _, argument = setting_name(model, key).partition(".")
            if name in parameters:
                parameters[name] = scope.parameter(value)
            elif not argument:
                clocks[name] = scope.law(value)
            elif argument in (law := clocks[name]).arguments:
                clocks[name] = Law(law.family, law.arguments | {argument: scope.expression(value)})
            else:
                raise RPGTError(f"{law} has no {argument}")
    problems.settle()
    return dataclasses.replace(model._parts, parameters=parameters, clocks=with_copies(clocks))


def from_parts(parts: Parts) -> Model:
    """A Model of parts that are known to be sound."""
    model = object.__new__(Model)
    model.__dict__["_parts"] = parts
    return model


def _checked(parts: Parts, problems: Problems) -> Model:
    model = from_parts(parts)
    try:
        values = model._values
    except RPGTError:
        problems.settle()
        raise
    check_values(parts, values, problems)
    problems.settle()
    return model


def from_description(description: Any, problems: Problems | None = None) -> Model:
    """A Model from the keys of the model file. Every fault is reported at once, after those in `problems`."""
    problems = problems or Problems()
    model = _checked(Reader(description, problems).read(), problems)
    warn_of_idle_parts(model._parts)
    return model


def from_units(
    units: Mapping[str, Any],
    *,
    crews: int = 1,
    repair_order: str = "fcfs",
    fails_while_down: bool = False,
    parameters: Mapping[str, Any] | None = None,
    clocks: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> Model:
    """The Model of stages in series, each a group of units. The arguments are the model file's keys.

    >>> from_units({"pump": {"count": 2, "failure": 0.1, "repair": 1}})
    <Model: 3 states, 4 transitions>
    """
    policy = {"crews": crews, "repair_order": repair_order, "fails_while_down": fails_while_down}
    declared = {"parameters": parameters, "clocks": clocks, "measures": measures, "name": name}
    return from_description({"units": units, **policy, **declared})


def require_model(model: object) -> Parts:
    if not isinstance(model, Model):
        raise RPGTError(f"a Model is needed, not {type(model).__name__}; get one from rpgt.load or rpgt.Model")
    return model._parts


def describe(model: Model) -> dict[str, Any]:
    """The description that gives this model back, as plain text, lists and dicts."""
    parts = model._parts
    description = {
        "format": 1,
        "name": parts.name,
        "source": parts.source,
        "time": parts.time,
        "initial": parts.diagram.initial,
        "parameters": dict(model.parameters),
        "clocks": dict(model.clocks),
        "states": {state.name: _state_entry(state) for state in parts.diagram.states},
        "transitions": [_transition_entry(arc, parts.time) for arc in parts.diagram.transitions],
        "measures": dict(model.measures),
        "ties": {name: dict(zip(tie._fields, map(str, tie))) for name, tie in parts.ties.items()},
    }
    return {key: value for key, value in description.items() if value}


def _state_entry(state: State) -> dict[str, Any]:
    entry = {
        "status": state.status,
        "capacity": state.capacity != CAPACITIES[state.status] and str(state.capacity),
        "busy": state.busy,
        "label": state.label,
        "position": state.position and list(state.position),
    }
    return {key: value for key, value in entry.items() if value}


def _transition_entry(arc: Transition, time: str) -> dict[str, Any]:
    weight = "probability" if arc.clock or time == "discrete" else "rate"
    entry = {
        "from": arc.source,
        "to": arc.target,
        "clock": arc.clock,
        weight: not (arc.clock and arc.weight == ONE) and str(arc.weight),
        "event": arc.event,
        "restart": arc.restart,
    }
    return {key: value for key, value in entry.items() if value}


def _measure_entry(measure: Expr | Tally) -> Any:
    if not isinstance(measure, Tally):
        return str(measure)
    single = measure.kind == "count" and len(measure.items) == 1
    return {measure.kind: measure.items[0] if single else list(measure.items)}
