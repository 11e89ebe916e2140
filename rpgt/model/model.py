"""The public `Model`, and the functions that make one.

A Model is a thin, read-only wrapper around a `System`, the frozen form on which the engine works. Each way to make one
first builds a description, which is a dict with the keys of the model file, and passes that to `from_description`.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, TypeAlias

from rpgt.arguments import Settings, StateName, Value
from rpgt.errors import Problems, RPGTError
from rpgt.model.description import clock_entries, initial_entry, measure_entries, parameter_entries, study_entry
from rpgt.model.diagram_warnings import warn_of_failed_start, warn_of_unused_parts
from rpgt.model.fields import Parsed, Tentative
from rpgt.model.reading.keys import MANUSCRIPT_KEYS
from rpgt.model.reading.manuscript import with_notation_and_studies
from rpgt.model.reading.reader import Reader
from rpgt.model.reading.transitions import Edge, Edges
from rpgt.model.system import System
from rpgt.tasks import without_garbage_collection

if TYPE_CHECKING:
    import networkx as nx  # it is slow to load, and a model that is read from a file does not need it

# One state, or the probability of each of several.
InitialState: TypeAlias = StateName | Mapping[str, Value] | Mapping[int, Value]
# Each measure is an expression, or a mapping such as {"time_in": ["worn", "failed"]} or {"count": "repair"}.
MeasureDefinitions: TypeAlias = Mapping[str, Value | Mapping[str, StateName | Iterable[StateName]]]
# The keys of one stage of `from_units`. Under "members", each member has such keys again.
StageDefinition: TypeAlias = Mapping[str, Value | Mapping[str, Mapping[str, Value] | None] | Iterable[str]]
# The value of one key of a study: a number, text, a yes or no, or any nesting of lists and mappings of these.
StudyOption: TypeAlias = Value | bool | None | Mapping[str, "StudyOption"] | Iterable["StudyOption"]
StudyDefinition: TypeAlias = Mapping[str, StudyOption]


class Model:
    """A repairable system: its states and transitions, with their parameters, clocks and measures.

    This constructor takes a networkx graph. `rpgt.load` reads a model from a file, and `rpgt.from_units` generates one
    from a list of units. A Model never changes; `replace` gives a new one with other values.

    Parameters
    ----------
    graph : networkx.DiGraph or networkx.MultiDiGraph
        The states and transitions, whose attributes are the keys of the model file. A node may have `status` ("up",
        "reduced", "down" or "failed"), `capacity`, `busy`, `label`, `position` and `paused`. An edge has a `rate`, a
        `clock` or a `probability`, and may have `event`, `restart` and `after`. An attribute of the graph itself is the
        default for the argument of the same name.
    parameters : mapping, optional
        Each parameter's value: a number, an expression in other parameters, or None for a symbol, which gives formulas
        but no numbers.
    clocks : mapping, optional
        The distribution of each clock, such as ``{"g": "weibull(shape=2, mean=3)"}``. A clock is a time, such as a
        repair time, that keeps its age from one state to the next. "general" leaves the distribution unspecified.
    measures : mapping, optional
        Further measures. Each is an expression in parameters and measures, or one of ``{"time_in": states}``,
        ``{"entries": states}`` and ``{"count": event}``.
    initial : str, int or mapping, optional
        The initial state, or the probability of each of several. The default is the first node.
    time : {"continuous", "discrete"}, optional
        The default is continuous time. In discrete time, each edge has a `probability` per step.
    ties : mapping, optional
        For a repair clock that is correlated with the lifetime before it, a mapping with the keys `after`, `copula` and
        `correlation`. Only `rpgt.simulate` uses ties.
    name : str, optional
        The title in reports.
    source : str, optional
        Where the model comes from, such as a paper.
    time_unit : str, optional
        "seconds", "minutes", "hours", "days", "weeks", "months" or "years". Expressions can then use units, as in
        "1/(3 days)", and results name the unit.
    restart : bool, optional
        Whether every clock starts afresh at every transition, as many papers assume. By default clocks keep their ages.
    notation : mapping, optional
        The meaning of each parameter, clock or measure, for reports, such as ``{"lambda": "failure rate of unit A"}``.
        Maths goes between dollar signs.
    studies : mapping, optional
        The studies that `rpgt.report` runs, by name. Each has a `kind`, such as "sweep", and the options of that kind,
        as in ``{"wear": {"kind": "sweep", "over": {"lambda": [0.1, 0.2]}}}``. If the graph is an edited copy of a
        model's, it keeps the notation and the studies that still apply.

    Raises
    ------
    RPGTError
        If the model is not valid. The message lists all its faults.

    Warns
    -----
    RPGTWarning
        If a state cannot be reached, a clock or a `restart` does nothing, or the default initial state is failed.

    Examples
    --------
    >>> import rpgt
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("good", "bad", {"rate": "lambda"}), ("bad", "good", {"rate": 2})])
    >>> graph.nodes["bad"]["status"] = "failed"
    >>> model = rpgt.Model(graph, parameters={"lambda": 0.1})
    >>> model
    <Model: 2 states, 2 transitions>
    >>> rpgt.solve(model)["mtsf"]
    10.0
    """

    _system: System

    def __init__(
        self,
        graph: "nx.DiGraph",
        parameters: Mapping[str, Value | None] | None = None,
        clocks: Mapping[str, str | None] | None = None,
        measures: MeasureDefinitions | None = None,
        initial: InitialState | None = None,
        time: str | None = None,
        *,
        ties: Mapping[str, Mapping[str, Value]] | None = None,
        name: str | None = None,
        source: str | None = None,
        time_unit: str | None = None,
        restart: bool | None = None,
        notation: Mapping[str, str] | None = None,
        studies: Mapping[str, StudyDefinition] | None = None,
    ) -> None:
        if not (hasattr(graph, "is_directed") and graph.is_directed()):
            raise RPGTError("Model takes a networkx DiGraph or MultiDiGraph; to read a file, use rpgt.load")
        arguments = {
            "parameters": parameters,
            "clocks": clocks,
            "measures": measures,
            "ties": ties,
            "initial": initial,
            "time": time,
            "name": name,
            "source": source,
            "time_unit": time_unit,
            "restart": restart,
            "notation": notation,
            "studies": studies,
        }
        description = {key: value for key, value in graph.graph.items() if key in arguments}
        for key in description.keys() & MANUSCRIPT_KEYS:
            description[key] = Tentative(description[key])  # the graph may use the attribute for something else
        description |= {key: value for key, value in arguments.items() if value is not None}
        description["states"] = dict(graph.nodes.data())
        description["transitions"] = Edges(_edges_of(graph))
        vars(self)["_system"] = system_of(from_description(description))  # `__setattr__` refuses plain assignment

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model cannot be changed; model.replace(...) gives a new one")

    def __reduce__(self) -> tuple[object, ...]:
        # Only the system is pickled, and not the cached graph.
        return model_of, (self._system,)

    def __repr__(self) -> str:
        diagram = self._system.diagram
        title = f"Model {self.name!r}" if self.name else "Model"
        return f"<{title}: {len(diagram.states)} states, {len(diagram.transitions)} transitions>"

    def _repr_svg_(self) -> str | None:
        """Return the diagram that a notebook shows. The drawing code is slow to load, so it is imported only here."""
        from rpgt.reports.notebook import model_svg

        return model_svg(self._system)

    @property
    def name(self) -> str:
        """The model's title.

        Returns
        -------
        str
            It is empty if the model has no title.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.from_units({"pump": {"failure": 0.1, "repair": 1}}, name="One pump").name
        'One pump'
        """
        return self._system.name

    @property
    def source(self) -> str:
        """Where the model comes from, such as a paper.

        Returns
        -------
        str
            It is empty if the model names no source.

        Examples
        --------
        >>> import rpgt
        >>> "Goel" in rpgt.load("sunita-goel").source
        True
        """
        return self._system.source

    @property
    def time(self) -> str:
        """The kind of time.

        Returns
        -------
        str
            "continuous" or "discrete".

        Examples
        --------
        >>> import rpgt
        >>> rpgt.load("gupta-bhardwaj").time
        'discrete'
        """
        return self._system.time

    @property
    def time_unit(self) -> str | None:
        """The unit of all the model's times and rates.

        Returns
        -------
        str or None
            The unit in the plural, or None if the model names no unit.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.from_units({"pump": {"mttf": "1 year", "mttr": "2 days"}}, time_unit="h").time_unit
        'hours'
        """
        return self._system.time_unit or None

    @property
    def initial(self) -> str | Mapping[str, str]:
        """The initial state.

        Returns
        -------
        str or mapping
            The state's name. If the initial state is random, a read-only mapping from each state to its probability,
            as text.

        Examples
        --------
        >>> import rpgt
        >>> model = rpgt.load("sunita-goel")
        >>> model.initial
        '0'
        >>> dict(rpgt.Model(model.graph, initial={0: 0.9, 1: 0.1}).initial)
        {'0': '0.9', '1': '0.1'}
        """
        initial = initial_entry(self._system)
        return initial if isinstance(initial, str) else MappingProxyType(initial)

    @property
    def parameters(self) -> Mapping[str, str | None]:
        """The parameters.

        Returns
        -------
        mapping
            A read-only mapping from each name to its definition as text, or to None for a symbol without a value.

        Examples
        --------
        >>> import rpgt
        >>> model = rpgt.from_units({"pump": {"failure": "a", "repair": "b"}}, parameters={"a": 0.1, "b": "20*a"})
        >>> dict(model.parameters)
        {'a': '0.1', 'b': '20*a'}
        """
        return MappingProxyType(parameter_entries(self._system))

    @property
    def clocks(self) -> Mapping[str, str]:
        """The clocks, which are the times that have distributions instead of rates.

        Returns
        -------
        mapping
            A read-only mapping from each name to its distribution as text, or to the name of the clock that it copies.

        Examples
        --------
        >>> import rpgt
        >>> model = rpgt.from_units({"pump": {"failure": 0.1, "repair": "g"}}, clocks={"g": "uniform(low=1, high=3)"})
        >>> dict(model.clocks)
        {'g': 'uniform(low=1, high=3)'}
        """
        return MappingProxyType(clock_entries(self._system))

    @property
    def measures(self) -> Mapping[str, str | dict[str, str | list[str]]]:
        """The measures that the model defines, besides the built-in ones.

        Returns
        -------
        mapping
            A read-only mapping from each name to its definition, in the form of the model file.

        Examples
        --------
        >>> import rpgt
        >>> measures = {"repairs": {"count": "pump_repaired"}, "cost": "50*repairs"}
        >>> dict(rpgt.from_units({"pump": {"failure": 0.1, "repair": 1}}, measures=measures).measures)
        {'repairs': {'count': 'pump_repaired'}, 'cost': '50*repairs'}
        """
        return MappingProxyType(measure_entries(self._system))

    @property
    def notation(self) -> Mapping[str, str]:
        """What the parameters, clocks and measures stand for, in the words that reports use.

        Returns
        -------
        mapping
            A read-only mapping from a name to its meaning. Names that were given no meaning are left out.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.load("singh").notation["f1"]
        'repair time of the priority unit'
        """
        return MappingProxyType(dict(self._system.notation))

    @property
    def studies(self) -> Mapping[str, StudyDefinition]:
        """The studies that the model declares, which `rpgt.report` runs in this order.

        Returns
        -------
        mapping
            A read-only mapping from the name of each study to its keys, in the form of the model file. Single values
            are text, lists are tuples, and the mappings within are read-only too.

        Examples
        --------
        >>> import rpgt
        >>> studies = {"wear": {"kind": "sweep", "over": {"a": [0.1, 0.2]}}}
        >>> model = rpgt.from_units({"pump": {"failure": "a", "repair": 1}}, parameters={"a": 0.1}, studies=studies)
        >>> model.studies["wear"]["kind"], model.studies["wear"]["over"]["a"]
        ('sweep', ('0.1', '0.2'))
        """
        return MappingProxyType({name: _read_only(study_entry(study)) for name, study in self._system.studies.items()})

    @property
    def graph(self) -> "nx.MultiDiGraph":
        """The states and transitions as a graph.

        Returns
        -------
        networkx.MultiDiGraph
            A read-only graph, whose attributes are the keys of the model file. Its ``copy()`` can be edited and given
            to `Model`.

        Examples
        --------
        >>> import rpgt
        >>> model = rpgt.from_units({"pump": {"failure": 0.1, "repair": 1}})
        >>> list(model.graph.edges(data="rate"))
        [('0', '1', '0.1'), ('1', '0', '1')]
        >>> edited = model.graph.copy()
        >>> edited.edges["0", "1", 0]["rate"] = 0.5
        >>> rpgt.solve(rpgt.Model(edited))["mtsf"]
        2.0
        """
        return self._graph

    @cached_property
    def _graph(self) -> "nx.MultiDiGraph":
        from rpgt.model.graph_view import frozen_graph  # imported only here, because it loads networkx

        return frozen_graph(self._system)

    def replace(self, changes: Settings | None = None, /, **named: Value | None) -> "Model":
        """Return a new model with other values for some parameters or clocks.

        Parameters
        ----------
        changes : mapping, optional
            The new values. A key is a parameter, a clock, or one argument of a clock, such as "g.mean". A parameter
            takes a number, an expression, or None to become a symbol; a parameter that was defined by an expression
            loses that definition. A clock takes a distribution.
        **named : number, str or None
            More changes, for names that are valid in Python. They override those in `changes`.

        Returns
        -------
        Model
            The new model. This one is not changed.

        Raises
        ------
        RPGTError
            If a name is not declared, or if the model is not valid with the new values.

        Examples
        --------
        >>> import rpgt
        >>> model = rpgt.from_units(
        ...     {"pump": {"failure": "a", "repair": "g"}}, parameters={"a": 0.1}, clocks={"g": "exponential(mean=2)"}
        ... )
        >>> changed = model.replace({"g.mean": 4}, a=0.25)
        >>> changed.parameters["a"], changed.clocks["g"]
        ('0.25', 'exponential(mean=4)')
        """
        if not isinstance(changes, Mapping | None):
            raise RPGTError("replace takes a mapping of names to values, or NAME=VALUE arguments")
        all_changes = {**(changes or {}), **named}
        return model_of(self._system.replace(all_changes))


def _read_only(value: Parsed) -> Parsed:
    """Return a value with each of its dicts as a read-only mapping, and each of its lists as a tuple."""
    if isinstance(value, dict):
        return MappingProxyType({key: _read_only(item) for key, item in value.items()})
    if isinstance(value, list):
        return tuple(_read_only(item) for item in value)
    return value


def _edges_of(graph: "nx.DiGraph") -> Iterator[Edge]:
    """Yield (source, target, attributes) for each edge. A multigraph's adjacency is read directly, for speed."""
    if not graph.is_multigraph():
        yield from graph.edges(data=True)
        return
    for source, neighbours in graph.adjacency():
        for target, parallel_edges in neighbours.items():
            for attributes in parallel_edges.values():
                yield source, target, attributes


def from_units(
    units: Mapping[str, StageDefinition],
    *,
    crews: int | str = 1,
    repair_order: str = "fcfs",
    fails_while_down: bool = False,
    parameters: Mapping[str, Value | None] | None = None,
    clocks: Mapping[str, str | None] | None = None,
    measures: MeasureDefinitions | None = None,
    name: str | None = None,
    time_unit: str | None = None,
    interrupted_repair: str = "restarts",
    restart: bool = False,
    notation: Mapping[str, str] | None = None,
    studies: Mapping[str, StudyDefinition] | None = None,
) -> Model:
    """Generate the model of a series of stages, each of which is a group of units with spares.

    Parameters
    ----------
    units : mapping
        For each stage, by name, a mapping with these keys:

        - `failure`: a rate, or the name of a clock. Or `mttf`, the mean of an exponential lifetime.
        - `repair`: a rate, the name of a clock, or "none". Or `mttr`, the mean of an exponential repair time.
        - `count`: the number of identical units (default 1). Or `members`, a mapping of different units in order of
          use, each of which may override the stage's keys.
        - `needed`: with fewer working units the system is failed (default 1).
        - `full`: how many units run when they can (default `needed`). With fewer, the system is reduced.
        - `standby`: "hot" (the default), "cold", or the failure rate of a warm spare.
    crews : int or "unlimited", optional
        How many repairs can go on at once.
    repair_order : {"fcfs", "priority"}, optional
        First come, first served; or in the order of `units`, in which case a repair can be interrupted.
    fails_while_down : bool, optional
        Whether units go on failing while the system is failed. Repairs always go on.
    parameters : mapping, optional
        Each parameter's value, as for `Model`.
    clocks : mapping, optional
        The distribution of each clock, as for `Model`. Each unit or crew that needs a clock gets a separate copy of it.
    measures : mapping, optional
        Further measures, as for `Model`. They can count the events NAME_failed and NAME_repaired of each unit.
    name : str, optional
        The title in reports.
    time_unit : str, optional
        The unit of all times and rates, such as "hours".
    interrupted_repair : {"restarts", "resumes"}, optional
        Whether a repair that has been interrupted starts again, or goes on from where it stopped.
    restart : bool, optional
        Whether every clock starts afresh at every transition, as many papers assume.
    notation : mapping, optional
        The meaning of each parameter, clock or measure, as for `Model`.
    studies : mapping, optional
        The studies that `rpgt.report` runs, as for `Model`.

    Returns
    -------
    Model
        An ordinary model, whose states are numbered from 0 and have labels such as "pump: 1 down, 1 waiting". It starts
        with every unit new. A state is busy while any repair is in progress.

    Raises
    ------
    RPGTError
        If the description is not valid, or if it gives too many states.

    Examples
    --------
    >>> import rpgt
    >>> model = rpgt.from_units({"pump": {"count": 2, "failure": 0.1, "repair": 1}})
    >>> model
    <Model: 3 states, 4 transitions>
    >>> round(rpgt.solve(model)["mtsf"], 6)
    65.0
    """
    description = {
        "units": units,
        "crews": crews,
        "repair_order": repair_order,
        "fails_while_down": fails_while_down,
        "parameters": parameters,
        "clocks": clocks,
        "measures": measures,
        "name": name,
        "time_unit": time_unit,
        "interrupted_repair": interrupted_repair,
        "restart": restart,
        "notation": notation,
        "studies": studies,
    }
    return from_description(description)


@without_garbage_collection()  # a large model makes so many small objects that collecting would take most of the time
def from_description(description: object, problems: Problems | None = None) -> Model:
    """Return the Model of a description, or raise one error that lists `problems` and all its further faults."""
    problems = problems or Problems()
    reader = Reader(description, problems)
    system = with_notation_and_studies(reader.read(), reader.sections, problems).checked(problems)
    if "initial" not in reader.sections:
        warn_of_failed_start(system)
    warn_of_unused_parts(system)
    return model_of(system)


def model_of(system: System) -> Model:
    """Return the Model that wraps a system, which must have been checked already."""
    model = object.__new__(Model)  # the constructor would need a graph
    vars(model)["_system"] = system
    return model


def system_of(model: object) -> System:
    """Return the system that a Model wraps. Raise an error if a user has passed anything other than a Model."""
    if not isinstance(model, Model):
        raise RPGTError(f"a Model is needed, not {type(model).__name__}; get one from rpgt.load or rpgt.Model")
    system: System = vars(model)["_system"]
    return system
