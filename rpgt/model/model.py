"""The Model: the public face of a System."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

from rpgt.errors import Problems, RPGTError
from rpgt.model.description import describe, measure_entry
from rpgt.model.fields import Parsed
from rpgt.model.reading.reader import KEYS, Reader
from rpgt.model.reading.repeated_entries import Edges
from rpgt.model.requirements import warn_of_failed_start, warn_of_idle_parts
from rpgt.model.system import System
from rpgt.tasks import without_garbage_collection

if TYPE_CHECKING:
    import networkx as nx


def _edges(graph: "nx.DiGraph") -> Edges:
    if graph.is_multigraph():
        return Edges((u, v, data) for u, out in graph.adjacency() for v, own in out.items() for data in own.values())
    return Edges(graph.edges(data=True))


class Model:
    """A repairable system, from a networkx DiGraph or MultiDiGraph whose attributes are the model file's keys.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("good", "bad", {"rate": "lambda"}), ("bad", "good", {"rate": 2})])
    >>> graph.nodes["bad"]["status"] = "failed"
    >>> Model(graph, parameters={"lambda": 0.1})
    <Model: 2 states, 2 transitions>
    """

    _system: System

    def __init__(
        self,
        graph: "nx.DiGraph",
        parameters: Mapping[str, Parsed] | None = None,
        clocks: Mapping[str, Parsed] | None = None,
        measures: Mapping[str, Parsed] | None = None,
        initial: object = None,
        time: str | None = None,
        *,
        ties: Mapping[str, Parsed] | None = None,
        name: str | None = None,
        source: str | None = None,
        time_unit: str | None = None,
        restart: bool | None = None,
    ) -> None:
        if not (hasattr(graph, "is_directed") and graph.is_directed()):
            raise RPGTError("Model takes a networkx DiGraph or MultiDiGraph; to read a file, use rpgt.load")
        given = dict(
            zip(KEYS[2:], (parameters, clocks, measures, ties, initial, time, name, source, time_unit, restart))
        )
        description = {key: value for key, value in graph.graph.items() if key in given}
        description |= {key: value for key, value in given.items() if value is not None}
        description["states"] = dict(graph.nodes.data())
        description["transitions"] = _edges(graph)
        self.__dict__.update(from_description(description).__dict__)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model cannot be changed; model.replace(...) gives a new one")

    def __reduce__(self) -> tuple[object, ...]:
        return model_of, (self._system,)

    def __repr__(self) -> str:
        diagram, title = self._system.diagram, f" {self.name!r}" if self.name else ""
        return f"<Model{title}: {len(diagram.states)} states, {len(diagram.transitions)} transitions>"

    def _repr_svg_(self) -> str | None:
        from rpgt.reports.notebook import model_svg

        return model_svg(self._system)

    @property
    def name(self) -> str:
        return self._system.name

    @property
    def source(self) -> str:
        return self._system.source

    @property
    def time(self) -> str:
        return self._system.time

    @property
    def time_unit(self) -> str | None:
        return self._system.time_unit or None

    @property
    def initial(self) -> str | Mapping[str, str]:
        """The initial state, or the chance of each as text."""
        mixture = {name: str(chance) for name, chance in self._system.diagram.mixture}
        return MappingProxyType(mixture) if mixture else self._system.diagram.initial

    @property
    def parameters(self) -> Mapping[str, str | None]:
        """Each parameter's definition, as text."""
        return MappingProxyType({name: value and str(value) for name, value in self._system.parameters.items()})

    @property
    def clocks(self) -> Mapping[str, str]:
        """Each clock's distribution, as text."""
        return MappingProxyType({name: str(law) for name, law in self._system.clocks.items()})

    @property
    def measures(self) -> Mapping[str, Parsed]:
        """The model's own measures, as the file gives them."""
        return MappingProxyType({name: measure_entry(entry) for name, entry in self._system.measures.items()})

    @property
    def graph(self) -> "nx.MultiDiGraph":
        """The diagram as a frozen MultiDiGraph. Its copy() can be edited and given to Model."""
        return self._graph

    @cached_property
    def _graph(self) -> "nx.MultiDiGraph":
        from rpgt.model.graph_view import frozen_graph

        return frozen_graph(describe(self._system), self._system.diagram)

    def replace(self, changes: Mapping[str, Parsed] | None = None, /, **named: Parsed) -> "Model":
        """A new model with other parameter values, clocks, or single arguments of clocks, such as "g.mean".

        Setting a derived parameter replaces its definition.
        """
        if not isinstance(changes, Mapping | None):
            raise RPGTError("replace takes a mapping of names to values, or NAME=VALUE arguments")
        return model_of(self._system.replace({**(changes or {}), **named}))


def model_of(system: System) -> Model:
    """The public face of a system that is known to be sound."""
    model = object.__new__(Model)
    vars(model)["_system"] = system
    return model


@without_garbage_collection()
def from_description(description: object, problems: Problems | None = None) -> Model:
    """A Model from the keys of the model file. Every fault is reported at once, after those in `problems`."""
    problems = problems or Problems()
    reader = Reader(description, problems)
    system = reader.read().checked(problems)
    if "initial" not in reader.top:
        warn_of_failed_start(system)
    warn_of_idle_parts(system)
    return model_of(system)


def from_units(
    units: Mapping[str, Parsed],
    *,
    crews: int | str = 1,
    repair_order: str = "fcfs",
    fails_while_down: bool = False,
    parameters: Mapping[str, Parsed] | None = None,
    clocks: Mapping[str, Parsed] | None = None,
    measures: Mapping[str, Parsed] | None = None,
    name: str | None = None,
    time_unit: str | None = None,
    interrupted_repair: str = "restarts",
    restart: bool = False,
) -> Model:
    """The Model of stages in series, each a group of units. The arguments are the model file's keys.

    >>> from_units({"pump": {"count": 2, "failure": 0.1, "repair": 1}})
    <Model: 3 states, 4 transitions>
    """
    policy = {"crews": crews, "repair_order": repair_order, "fails_while_down": fails_while_down}
    declared = {"parameters": parameters, "clocks": clocks, "measures": measures, "name": name, "time_unit": time_unit}
    return from_description(
        {"units": units, **policy, **declared, "interrupted_repair": interrupted_repair, "restart": restart}
    )


def system_of(model: object) -> System:
    if not isinstance(model, Model):
        raise RPGTError(f"a Model is needed, not {type(model).__name__}; get one from rpgt.load or rpgt.Model")
    system: System = vars(model)["_system"]
    return system
