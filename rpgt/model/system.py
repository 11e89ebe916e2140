"""`System`, the frozen form of a model on which the engine works. Users see it only through `Model`."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.diagram import WORKING_STATUSES, Diagram, DiagramMeasure, Tie
from rpgt.model.distributions.base import Distribution
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.values import Values, number, series
from rpgt.model.fields import as_choice
from rpgt.model.requirements import check_values
from rpgt.model.scope import Scope, in_dependence_order, with_copies
from rpgt.model.study import Study

# The key, in a system's `places`, of the name of the file itself.
FILE_PLACE = ""

# The frequency of failures, and the fractions of time that the system is working and failed. Their names have brackets,
# so no name that a user declares can clash with them.
_INTERNAL_MEASURES = {
    "(failures)": DiagramMeasure("failures", ()),
    "(working)": DiagramMeasure("status", WORKING_STATUSES),
    "(failed)": DiagramMeasure("status", ("failed",)),
}
# Results have these only if they are asked for: the mean time between failures, and the mean up and down times.
_MEASURES_ON_REQUEST: dict[str, Expr | DiagramMeasure] = {
    "failure_frequency": DiagramMeasure("failures", ()),
    "mtbf": compose("1/f", f=variable("(failures)")),
    "mut": compose("u/f", u=variable("(working)"), f=variable("(failures)")),
    "mdt": compose("d/f", d=variable("(failed)"), f=variable("(failures)")),
}


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """All that a model states."""

    name: str  # the title, which may be empty
    source: str  # where the model comes from, such as a paper; it may be empty
    time: str  # "continuous" or "discrete"
    diagram: Diagram  # the states and transitions
    parameters: dict[str, Expr | None]  # the expression that defines each, or None for a symbol without a value
    clocks: dict[str, Distribution]  # the times, such as repair times, that need not be exponential
    measures: dict[str, Expr | DiagramMeasure]  # the user's: expressions, times in states and counts of transitions
    ties: dict[str, Tie]  # for each repair clock that is correlated with the lifetime before it, that correlation
    places: dict[str, str]  # the file and line of each declared name, with which error messages begin
    time_unit: str = ""  # such as "hours"
    of_units: bool = False  # whether the diagram was generated from a list of `units`, and not written state by state
    notation: Mapping[str, str] = dataclasses.field(default_factory=dict)  # what names stand for, in the author's words
    studies: Mapping[str, Study] = dataclasses.field(default_factory=dict)  # by name, in the order of the file

    def __reduce__(self) -> tuple[type["System"], tuple[object, ...]]:
        # Only the fields are pickled, and not the cached properties.
        return System, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    @cached_property
    def names(self) -> Namespace:
        """The names of the parameters, clocks and measures."""
        measures = [*BUILT_IN, *self.measures]
        return Namespace(self.time_unit, parameter=self.parameters, clock=self.clocks, measure=measures)

    @cached_property
    def values(self) -> Values:
        """The values of the parameters, and of expressions in them."""
        return Values({name: self.parameters[name] for name in in_dependence_order(self.parameters, "parameter")})

    @cached_property
    def definitions(self) -> dict[str, Expr | DiagramMeasure]:
        """The definition of every measure but the built-in ones, such as `mtsf`, which the solvers know by name.

        A measure on request, such as `mtbf`, is left out if the user has declared its name.
        """
        on_request = {name: measure for name, measure in _MEASURES_ON_REQUEST.items() if not self.names.kind(name)}
        return on_request | _INTERNAL_MEASURES | self.measures

    def place(self, name: str) -> str:
        """Return the file and line at which a name is declared, or else just the name."""
        return self.places.get(name, name)

    def setting_name(self, key: object) -> str:
        """Return the declared spelling of something that can be set: a parameter, a clock, or `clock.argument`.

        A clock that is declared as in `g2: g` is a copy, whose arguments are those of g. So `g2.mean` gives `g.mean`.
        """
        name, dot, argument = shown(key).partition(".")
        if not dot:
            return self.names.find(name, "parameter", "clock")
        clock = self.names.find(name, "clock")
        distribution = self.clocks[clock]
        argument = as_choice(argument, "argument", distribution.arguments)
        return f"{distribution.copy_of or clock}.{argument}"

    def replace(self, changes: Mapping[str, object]) -> "System":
        """Return the system with other settings (see `setting_name`). Raise an error if the new values are invalid."""
        return self.changed(changes).checked(Problems())

    def changed(self, changes: Mapping[str, object]) -> "System":
        """Return the system with other settings, but unchecked: a rate may be negative, for example."""
        parameters = dict(self.parameters)
        clocks = dict(self.clocks)
        scope = Scope(self.names)  # parses the new values
        problems = Problems()
        for key, value in changes.items():
            with problems.at(f"setting {shown(key)}"):
                name, _, argument = self.setting_name(key).partition(".")
                if name in parameters:
                    parameters[name] = scope.parameter(value)
                elif not argument:
                    clocks[name] = scope.distribution(value)
                elif argument in clocks[name].arguments:
                    clocks[name] = clocks[name].with_argument(argument, scope.expression(value))
                else:  # an earlier setting has given the clock a distribution with other arguments
                    raise RPGTError(f"{clocks[name]} has no {argument}")
        problems.raise_if_any()
        return dataclasses.replace(self, parameters=parameters, clocks=with_copies(clocks))

    def checked(self, problems: Problems) -> "System":
        """Return this system if `problems` is empty and the values are valid. Otherwise raise all the faults."""
        try:
            values = self.values
        except RPGTError:
            # The parameters are defined in a circle. If the reader has noted that, its message has the line too.
            problems.raise_if_any()
            raise
        check_values(self, values, problems)
        problems.raise_if_any()
        return self

    def times(self, given: object) -> np.ndarray:
        """Return the times of a transient analysis, from a list, or text such as "1 day, 1 week" or "0:10:21"."""
        times = np.array([number(time, "a time", self.names) for time in series(given, "times", self.names)])
        if not len(times):
            raise RPGTError("give one or more times")
        negative = times[times < 0]
        if len(negative):
            raise RPGTError(f"a time cannot be negative: {negative[0]:g}")
        if self.time == "discrete":
            fractional = times[times % 1 > 0]
            if len(fractional):
                raise RPGTError(f"a discrete model advances in whole steps, so {fractional[0]:g} cannot be a time")
        return times
