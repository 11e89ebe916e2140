"""Reading the definitions of parameters and clocks, whose expressions may use only the model's declared names."""

import dataclasses
import graphlib
from collections.abc import Mapping

from rpgt.errors import RPGTError
from rpgt.model.distributions.base import Distribution
from rpgt.model.distributions.distribution import FAMILIES, parse_distribution
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import as_text, blank

YAML_NULLS = ("~", "null")  # model files are read as text, so YAML's words for "no value" arrive as they were typed


class Scope:
    """A reader of expressions and distributions in the declared parameters."""

    def __init__(self, names: Namespace) -> None:
        self.names = names
        self._expression_of_text: dict[str, Expr] = {}  # a large model repeats a few rates many times

    def expression(self, value: object) -> Expr:
        """Return a number, or text in the parameters, as an expression."""
        text = as_text(value)
        if text not in self._expression_of_text:
            self._expression_of_text[text] = self.names.parse(text, "parameter")
        return self._expression_of_text[text]

    def parameter(self, value: object) -> Expr | None:
        """Return the definition of a parameter, or None if the parameter is a symbol without a value."""
        if blank(value) or as_text(value) in YAML_NULLS:
            return None
        return self.expression(value)

    def distribution(self, value: object) -> Distribution:
        """Return the distribution of a clock. A blank value gives the general (unspecified) distribution.

        The name of another clock gives a placeholder, which `with_copies` replaces by that clock's distribution.
        """
        text = "general" if blank(value) else as_text(value)
        if text not in FAMILIES and self.names.kind(text) == "clock":
            return Distribution({}, copy_of=self.names.find(text, "clock"))
        return parse_distribution(text, self._argument_of_distribution)

    def _argument_of_distribution(self, text: str) -> Expr:
        return self.names.parse(as_text(text), "parameter", "t")  # a custom distribution is written in the time t


def with_copies(clocks: dict[str, Distribution]) -> dict[str, Distribution]:
    """Return the clocks, with each copy (declared as in `g2: g`) given the current distribution of its original."""
    completed = dict(clocks)
    for name, distribution in clocks.items():
        if not distribution.copy_of:
            continue
        original = clocks[distribution.copy_of]
        if original.copy_of:
            raise RPGTError(
                f"clock {name!r} copies {distribution.copy_of!r}, which is itself a copy; "
                "name a clock that has a distribution"
            )
        completed[name] = dataclasses.replace(original, copy_of=distribution.copy_of)
    return completed


def in_dependence_order(definitions: Mapping[str, object], kind: str) -> list[str]:
    """Return the defined names, each after those that its definition uses (a topological order).

    Only a definition that is an expression uses other names. `kind`, such as "parameter", is for the error message.
    """
    uses = {}
    for name, definition in definitions.items():
        used_names = definition.names if isinstance(definition, Expr) else ()
        uses[name] = [used for used in used_names if used in definitions]
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        _, cycle = error.args
        circle = " -> ".join(reversed(cycle))
        raise RPGTError(f"the {kind}s are defined in a circle: {circle}; give one of them a value") from None
