"""The plain, frozen form of a model, which the engine works on."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.diagram import Diagram, DiagramMeasure, Tie
from rpgt.model.distributions.distribution import Distribution
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.values import Values, number, series
from rpgt.model.fields import as_choice
from rpgt.model.requirements import check_values
from rpgt.model.scope import Scope, in_dependence_order, with_copies

_HIDDEN = {
    "(failures)": DiagramMeasure("failures", ()),
    "(working)": DiagramMeasure("status", ("up", "reduced")),
    "(failed)": DiagramMeasure("status", ("failed",)),
}


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """All that a model states. `places` has the file and line of each name, and under "" the file."""

    name: str
    source: str
    time: str
    diagram: Diagram
    parameters: dict[str, Expr | None]
    clocks: dict[str, Distribution]
    measures: dict[str, Expr | DiagramMeasure]
    ties: dict[str, Tie]
    places: dict[str, str]
    time_unit: str = ""
    of_units: bool = False

    def __reduce__(self) -> tuple[type["System"], tuple[object, ...]]:
        return System, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    @cached_property
    def names(self) -> Namespace:
        return Namespace(
            self.time_unit, parameter=self.parameters, clock=self.clocks, measure=[*BUILT_IN, *self.measures]
        )

    @cached_property
    def values(self) -> Values:
        return Values({name: self.parameters[name] for name in in_dependence_order(self.parameters, "parameter")})

    @cached_property
    def definitions(self) -> dict[str, Expr | DiagramMeasure]:
        """The model's own measures, those that are known on request, and what those are made of."""
        failures, working, failed = map(variable, _HIDDEN)
        known: dict[str, Expr | DiagramMeasure] = {
            "failure_frequency": DiagramMeasure("failures", ()),
            "mtbf": compose("1/f", f=failures),
            "mut": compose("u/f", u=working, f=failures),
            "mdt": compose("d/f", d=failed, f=failures),
        }
        return {name: own for name, own in known.items() if not self.names.kind(name)} | _HIDDEN | self.measures

    def place(self, name: str) -> str:
        return self.places.get(name, name)

    def setting_name(self, key: object) -> str:
        """The declared spelling of something that can be set: a parameter, a clock, or `clock.argument`."""
        name, dot, argument = shown(key).partition(".")
        if not dot:
            return self.names.find(name, "parameter", "clock")
        law = self.clocks[name := self.names.find(name, "clock")]
        return f"{law.copy_of or name}.{as_choice(argument, 'argument', law.arguments)}"

    def changed(self, changes: Mapping[str, object]) -> "System":
        """The system with other settings, whose values are not yet checked."""
        parameters, clocks = dict(self.parameters), dict(self.clocks)
        problems, scope = Problems(), Scope(self.names)
        for key, value in changes.items():
            with problems.at(f"setting {shown(key)}"):
                name, _, argument = self.setting_name(key).partition(".")
                if name in parameters:
                    parameters[name] = scope.parameter(value)
                elif not argument:
                    clocks[name] = scope.law(value)
                elif argument in (law := clocks[name]).arguments:
                    clocks[name] = dataclasses.replace(
                        law, arguments=law.arguments | {argument: scope.expression(value)}
                    )
                else:
                    raise RPGTError(f"{law} has no {argument}")
        problems.raise_if_any()
        return dataclasses.replace(self, parameters=parameters, clocks=with_copies(clocks))

    def checked(self, problems: Problems) -> "System":
        """The system, if its values meet every requirement. Faults are reported after those in `problems`."""
        try:
            values = self.values
        except RPGTError:
            problems.raise_if_any()
            raise
        check_values(self, values, problems)
        problems.raise_if_any()
        return self

    def replace(self, changes: Mapping[str, object]) -> "System":
        return self.changed(changes).checked(Problems())

    def times(self, given: object) -> np.ndarray:
        """Times as users give them, with any units."""
        times = np.array([number(time, "a time", self.names) for time in series(given, "times", self.names)])
        if not len(times):
            raise RPGTError("give one or more times")
        if (times < 0).any():
            raise RPGTError(f"a time cannot be negative: {times[times < 0][0]:g}")
        if self.time == "discrete" and (times % 1).any():
            raise RPGTError(f"a discrete model moves in whole steps, so {times[times % 1 > 0][0]:g} cannot be a time")
        return times
