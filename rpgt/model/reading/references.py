"""Reading the parts of a description that refer to the diagram's states and events: `initial`, `measures`, `ties`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rpgt.errors import RPGTError
from rpgt.model.diagram import ONE, DiagramMeasure, Tie
from rpgt.model.expressions.expression import Expr
from rpgt.model.fields import Parsed, as_choice, as_list, as_text, blank
from rpgt.model.reading.keys import DIAGRAM_MEASURE_KEYS, TIE_KEYS
from rpgt.model.scope import Scope

_COPULAS = ("gaussian", "bivariate_exponential")


@dataclass(frozen=True)
class ReferenceReader:
    """Reads single values that refer to states and events. Each method raises an error at the first fault."""

    scope: Scope  # reads expressions in the declared names
    declared_state: Callable[[object], str]  # returns the name of a state, and raises an error if there is none
    declared_event: Callable[[object], str]  # the same for an event

    def initial_probabilities(self, given: object) -> dict[str, Expr]:
        """Return the probability of each initial state, from one state or from a mapping such as {new: 90%, ...}."""
        if not isinstance(given, Mapping):
            return {self.declared_state(given): ONE}
        probabilities = {self.declared_state(state): self.scope.expression(value) for state, value in given.items()}
        has_repeats = len(probabilities) < len(given)  # the keys 0 and "0" name the same state
        if not probabilities or has_repeats:
            raise RPGTError("give one or more states, each once and with its probability, as in {new: 90%, worn: 10%}")
        return probabilities

    def measure(self, given: Parsed) -> Expr | DiagramMeasure:
        """Return a measure: an expression, or one of {time_in: states}, {entries: states} and {count: events}."""
        if not isinstance(given, Mapping):
            text = "" if blank(given) else as_text(given)  # the parser refuses empty text
            return self.scope.names.parse(text, "parameter", "measure")
        if len(given) != 1:
            raise RPGTError("give exactly one of time_in, entries and count; put several states in [...]")
        [(key, items)] = given.items()
        kind = as_choice(key, "key", DIAGRAM_MEASURE_KEYS)
        declared_item = self.declared_event if kind == "count" else self.declared_state
        distinct_items = dict.fromkeys(declared_item(item) for item in as_list(items))
        return DiagramMeasure(kind, tuple(distinct_items))

    def tie(self, given: Mapping[str, Parsed]) -> Tie:
        """Return a tie, which correlates a repair time with a lifetime. `after` names its clock, or its final event."""
        if any(key not in given for key in TIE_KEYS):
            raise RPGTError("a tie needs after, copula and correlation")
        after = as_text(given["after"])
        if self.scope.names.kind(after) == "clock":
            lifetime = self.scope.names.find(after, "clock")
        else:
            lifetime = self.declared_event(after)
        copula = as_choice(given["copula"], "copula", _COPULAS)
        return Tie(lifetime, copula, self.scope.expression(given["correlation"]))
