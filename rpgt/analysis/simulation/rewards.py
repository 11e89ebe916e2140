"""The reward that a measure gives to each transition of a compiled model.

A measure is either a *time average*, such as the availability, or a *count* for each unit of time, such as the number
of visits. A time average has a reward for each unit of time in a state, and here that belongs to the transitions out of
the state, because the simulator learns the length of a sojourn together with the transition that ends it.

The solvers have the same rewards in `rpgt.kernel.rewards`. The two are kept apart on purpose, to check each other.
"""

from typing import NamedTuple

import numpy as np

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.system import System


class TransitionRewards(NamedTuple):
    """The reward of each transition. For a time average, it is for each unit of the sojourn before the transition."""

    amounts: np.ndarray
    is_time_average: bool


def transition_rewards(system: System, model: CompiledModel, name: str) -> TransitionRewards:
    """Return the rewards of a built-in measure, or of one that the model defines by its states or its events."""
    diagram = model.diagram
    definition = system.definitions.get(name)
    if isinstance(definition, DiagramMeasure):
        return _defined_rewards(model, definition)
    if name == "busy":
        return _time_in(model, diagram.busy)
    if name == "visits":
        return _entries_into(model, diagram.busy)
    capacities = [system.values(state.capacity) for state in diagram.states]  # exact, so that 1 - capacity is too
    if name == "availability":
        return _time_in(model, np.array([float(capacity) for capacity in capacities]))
    assert name == "unavailability"
    return _time_in(model, np.array([float(1 - capacity) for capacity in capacities]))


def _defined_rewards(model: CompiledModel, measure: DiagramMeasure) -> TransitionRewards:
    """Return the rewards of a measure that the model defines by some `items`, which are statuses, events or states."""
    diagram = model.diagram
    if measure.kind == "failures":
        return _entries_into(model, diagram.failed)
    if measure.kind == "status":
        return _time_in(model, np.array([state.status in measure.items for state in diagram.states]))
    if measure.kind == "count":
        is_counted = [transition.event in measure.items for transition in diagram.transitions]
        is_counted.append(False)  # for the index -1, which the self-loop that is added to a dead end has
        return TransitionRewards(np.array(is_counted)[model.diagram_transition], is_time_average=False)

    # A state of the user's may have been split into several. Each of those has the user's state as its origin.
    origins = np.array([state.origin for state in diagram.states])
    is_named = np.isin(origins, measure.items)
    if measure.kind == "time_in":
        return _time_in(model, is_named)
    assert measure.kind == "entries"
    changes_state = origins[model.sources] != origins[model.targets]
    return TransitionRewards(is_named[model.targets] & changes_state, is_time_average=False)


def _time_in(model: CompiledModel, reward_by_state: np.ndarray) -> TransitionRewards:
    """Return the time average with this reward for each unit of time in each state."""
    return TransitionRewards(reward_by_state[model.sources], is_time_average=True)


def _entries_into(model: CompiledModel, is_member: np.ndarray) -> TransitionRewards:
    """Return the count of the transitions that enter a set of states from outside it."""
    return TransitionRewards(~is_member[model.sources] & is_member[model.targets], is_time_average=False)
