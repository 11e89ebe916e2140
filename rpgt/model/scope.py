"""Expressions and laws, read against the declared names."""

import graphlib
from collections.abc import Mapping
from dataclasses import replace

from rpgt.errors import RPGTError
from rpgt.model.distributions.distribution import FAMILIES, Distribution, parse_distribution
from rpgt.model.expressions.expression import Expr
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import as_text, blank


def in_dependence_order(definitions: Mapping[str, object], kind: str) -> list[str]:
    """The names, each after those that its definition uses."""
    uses = {name: [n for n in getattr(value, "names", ()) if n in definitions] for name, value in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        raise RPGTError(f"the {kind}s are defined in a circle: {circle}; give one of them a value") from None


class Scope:
    """Reads expressions and laws against the declared names."""

    def __init__(self, names: Namespace) -> None:
        self.names = names
        self._parsed: dict[str, Expr] = {}

    def expression(self, value: object) -> Expr:
        text = as_text(value)
        if text not in self._parsed:
            self._parsed[text] = self.names.parse(text, "parameter")
        return self._parsed[text]

    def parameter(self, value: object) -> Expr | None:
        return None if blank(value) or as_text(value) in ("~", "null") else self.expression(value)

    def law(self, value: object) -> Distribution:
        text = "general" if blank(value) else as_text(value)
        if text not in FAMILIES and self.names.kind(text) == "clock":
            return Distribution({}, copy_of=self.names.find(text, "clock"))
        return parse_distribution(text, lambda part: self.names.parse(as_text(part), "parameter", "t"))


def with_copies(clocks: dict[str, Distribution]) -> dict[str, Distribution]:
    """Give each clock that is declared as another's copy the law of that other."""
    for name, law in clocks.items():
        if law.copy_of and clocks[law.copy_of].copy_of:
            raise RPGTError(f"clock {name!r} copies {law.copy_of!r}, which has no distribution of its own")
    return {n: replace(clocks[law.copy_of], copy_of=law.copy_of) if law.copy_of else law for n, law in clocks.items()}
