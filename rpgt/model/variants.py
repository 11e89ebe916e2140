"""The variant of a model that a study asks for with its options `set`, `initial` and `restart`."""

import dataclasses
from collections.abc import Mapping

from rpgt.errors import Problems
from rpgt.model.diagram import ONE
from rpgt.model.fields import Parsed, as_truth
from rpgt.model.scope import Scope
from rpgt.model.system import System


def variant_of(system: System, options: Mapping[str, Parsed]) -> System:
    """Return the model under a study's options. Raise an error if its values are then not valid."""
    variant = unchecked_variant_of(system, options)
    return system if variant is system else variant.checked(Problems())


def unchecked_variant_of(system: System, options: Mapping[str, Parsed]) -> System:
    """Return the model under a study's options, in which a rate may be negative, for example."""
    if "set" in options:
        system = system.changed(options["set"])
    if "initial" in options:
        system = _with_initial(system, options["initial"])
    if "restart" in options:
        diagram = dataclasses.replace(system.diagram, restart=as_truth(options["restart"]), cache={})
        system = dataclasses.replace(system, diagram=diagram)
    return system


def _with_initial(system: System, initial: str | Mapping[str, str]) -> System:
    """Return the model with another initial state, or with another probability for each initial state."""
    if isinstance(initial, str):
        start = {initial: ONE}
    else:
        scope = Scope(system.names)
        start = {state: scope.expression(probability) for state, probability in initial.items()}
    for state in start:
        system.diagram.find(state)  # raises an error if there is no such state

    starts_in_one_state = list(start.values()) == [ONE]
    mixture = () if starts_in_one_state else tuple(start.items())
    diagram = dataclasses.replace(system.diagram, initial=next(iter(start)), mixture=mixture, cache={})
    return dataclasses.replace(system, diagram=diagram)
