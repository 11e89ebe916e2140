"""Where a diagram throws a clock's age away, or keeps it, in a way that its author may not mean."""

import dataclasses
from collections.abc import Iterator

from rpgt.model.diagram import Transition
from rpgt.model.system import System


def with_true_ages(system: System) -> System:
    return dataclasses.replace(system, diagram=dataclasses.replace(system.diagram, restart=False, cache={}))


def _lifetimes(system: System) -> set[str]:
    """The random clocks with a memory whose ring makes things worse, and never better."""
    diagram, worse, better = system.diagram, set(), set()
    level = [
        2 if state.status == "failed" else int(state.busy or state.status == "reduced") for state in diagram.states
    ]
    for (source, clock), arcs in diagram.branches.items():
        for target in diagram.targets[arcs]:
            worse |= (
                {clock}
                if level[target] > level[source] and diagram.states[source].status in ("up", "reduced")
                else set()
            )
            better |= {clock} if level[target] < level[source] else set()
    return {c for c in worse - better if not (system.clocks[c].memoryless or system.clocks[c].fixed)}


def _dropped(system: System) -> Iterator[tuple[Transition, str]]:
    """Each move that drops a lifetime, unless a timer makes it, as a planned replacement does."""
    diagram, lifetimes = system.diagram, _lifetimes(system)
    for arc, source, target in (
        zip(diagram.transitions, diagram.sources.tolist(), diagram.targets.tolist()) if lifetimes else ()
    ):
        planned = diagram.states[target].status == "down" or (
            arc.clock and system.clocks[arc.clock].fixed and not diagram.busy[source]
        )
        for clock in lifetimes.intersection(diagram.held_clocks.get(source, ())):
            if not (planned or arc.after or arc.restarts(clock) or clock in diagram.held_clocks.get(target, ())):
                yield arc, clock


def holds_true_ages(system: System) -> bool:
    """Whether each unit has a clock of its own, so that leaving out `restart` gives real units."""
    return system.of_units or not any(_dropped(system))


def doubts(system: System) -> Iterator[str]:
    diagram, lifetimes = system.diagram, _lifetimes(system)
    if diagram.restart or system.of_units:
        return
    for arc, clock in list(_dropped(system))[:1]:
        yield (
            f"{arc.where}: the age of {clock} is thrown away here, as if its unit were renewed; if it is not, add "
            f"`paused: [{clock}]` to state {arc.target} or let it run there; if it is, say so with `restart: [{clock}]`"
        )
    for index, kept in diagram.carried.items():
        arc = diagram.transitions[index]
        for timer in (clock for clock in kept if system.clocks[clock].fixed and arc.clock in lifetimes):
            rings = [own for (_, clock), arcs in diagram.branches.items() if clock == timer for own in arcs]
            if any(
                arc.clock in diagram.running_clocks[diagram.sources[own]]
                and arc.clock not in diagram.carried.get(own, ())
                for own in rings
            ):
                yield (
                    f"{arc.where}: the timer {timer} runs on when {arc.clock} rings, which is replacement by the "
                    f"calendar; for replacement by age, add `restart: [{timer}]` where the unit is renewed"
                )
                return
