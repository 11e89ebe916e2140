"""The warnings that are given when a model is loaded: about parts that are valid, but probably not meant."""

import numpy as np

from rpgt.errors import listed, warn
from rpgt.graphical.classes import reachable
from rpgt.model.diagram import Diagram, Transition
from rpgt.model.system import FILE_PLACE, System


def warn_of_failed_start(system: System) -> None:
    """Warn if the first state is failed. This is for a model that names no initial state, and so starts there."""
    first = system.diagram.states[0]
    if first.status == "failed":
        _warn_about_file(
            system,
            f"the system starts in the failed state {first.name}, because that state is named first, so the "
            "MTSF is 0; name the initial state with `initial`, or with --initial",
        )


def warn_of_unused_parts(system: System) -> None:
    """Warn of states that cannot be reached, and of clocks and restarts that do nothing."""
    _warn_of_unreachable_states(system)
    _warn_of_unused_clocks(system)
    _warn_of_needless_restart(system.diagram)


def _warn_about_file(system: System, message: str) -> None:
    file = system.places[FILE_PLACE]
    warn(f"{file}: {message}" if file else message)


def _warn_of_unreachable_states(system: System) -> None:
    diagram = system.diagram
    initial_states = [diagram.number[name] for name in diagram.start]
    is_reachable = reachable(len(diagram.states), diagram.sources, diagram.targets, initial_states)
    if not is_reachable.all():
        unreachable = listed(diagram.states[index].name for index in np.flatnonzero(~is_reachable))
        _warn_about_file(system, f"no path leads from the initial state {listed(diagram.start)} to {unreachable}")


def _warn_of_unused_clocks(system: System) -> None:
    on_transitions = {clock for _, clock in system.diagram.branches}
    copied = {distribution.copy_of for distribution in system.clocks.values()}
    unused = [name for name in system.clocks if name not in on_transitions and name not in copied]
    if unused:
        _warn_about_file(system, f"no transition uses the clock {listed(unused)}")


def _warn_of_needless_restart(diagram: Diagram) -> None:
    """Warn of the first transition whose `restart` has no effect."""
    for transition in diagram.transitions:
        if transition.restart and _restarts_nothing(diagram, transition):
            warn(f"{transition.where}: restart does nothing, because no clock would keep its age here")
            return


def _restarts_nothing(diagram: Diagram, transition: Transition) -> bool:
    """Return whether the `restart` of a transition, which is True or some clocks, is needless."""
    if isinstance(transition.restart, bool):
        return not diagram.shared_clocks(transition)
    # It is enough that the source holds one of the named clocks. If the target would drop that clock anyway, naming it
    # is how a user confirms that the loss of its age is meant.
    held_in_source = diagram.held_clocks.get(diagram.number[transition.source], ())
    return set(transition.restart).isdisjoint(held_in_source)
