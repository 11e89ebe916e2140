"""The method of stages: an Erlang clock becomes a row of exponential stages, which needs no memory."""

import dataclasses
from collections.abc import Iterator, Mapping

from rpgt import limits
from rpgt.errors import LimitError, listed
from rpgt.model.diagram import ONE, Diagram, State, Transition
from rpgt.model.distributions.distribution import Distribution
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

Phases = tuple[tuple[str, int], ...]


def stage_counts(laws: Mapping[str, Distribution], values: Values) -> dict[str, int]:
    """The number of stages of each clock that is exponential, Erlang, or gamma with a whole shape."""
    shapes = {name: values.get(law.gamma_form[0]) for name, law in laws.items() if law.gamma_form}
    return {name: int(float(shape)) for name, shape in shapes.items() if shape is not None and shape % 1 == 0}


def staged(system: System, counts: Mapping[str, int]) -> System:
    """The same model with these clocks written out as stages. State `s` in stage 2 of clock g is named `s[g=2]`."""
    if not counts:
        return system
    rates = {name: form[1] for name in counts if (form := system.clocks[name].gamma_form)}
    key = ("staged", *counts.items(), *rates.values())
    if key not in system.diagram.cache:
        system.diagram.cache[key] = _staged_diagram(system.diagram, counts, rates)
    return dataclasses.replace(system, diagram=system.diagram.cache[key])


def _staged_diagram(diagram: Diagram, counts: Mapping[str, int], rates: Mapping[str, Expr]) -> Diagram:
    leaving: dict[str, list[Transition]] = {}
    for arc in diagram.transitions:
        leaving.setdefault(arc.source, []).append(arc)

    def entered(state: str, kept: Mapping[str, int]) -> tuple[str, Phases]:
        clocks = diagram.held_clocks.get(diagram.number[state], ())
        return state, tuple((clock, kept.get(clock, 1)) for clock in clocks if counts.get(clock, 1) > 1)

    def moves(state: State, phases: Phases) -> Iterator[tuple[tuple[str, Phases], Transition]]:
        now = dict(phases)
        for clock, phase in phases:
            if phase < counts[clock] and clock not in state.paused:
                step = Transition("", "", rates[clock], None, None, False, state.where)
                yield entered(state.name, now | {clock: phase + 1}), step
        for arc in leaving.get(state.name, ()):
            arc = arc._replace(restart=True) if diagram.restart else arc
            kept = {clock: phase for clock, phase in phases if not arc.restarts(clock)}
            if arc.clock is None or arc.clock not in counts:
                yield entered(arc.target, kept), arc
            elif now.get(arc.clock, 1) == counts[arc.clock]:
                rate = rates[arc.clock] if arc.weight == ONE else compose("p*r", p=arc.weight, r=rates[arc.clock])
                yield entered(arc.target, kept), arc._replace(weight=rate, clock=None)

    def title(name: str, phases: Phases) -> str:
        result = f"{name}[{','.join(f'{clock}={phase}' for clock, phase in phases)}]" if phases else name
        while phases and result in diagram.number:
            result += "'"
        return result

    queue = [entered(state.name, {}) for state in diagram.states]
    names = {node: title(*node) for node in queue}
    transitions = []
    for node in queue:
        for target, arc in moves(diagram.states[diagram.number[node[0]]], node[1]):
            if target not in names:
                names[target] = title(*target)
                queue.append(target)
            transitions.append(arc._replace(source=names[node], target=names[target]))
        if len(queue) > max(limits.STAGED_STATES, len(diagram.states)):
            raise LimitError(
                f"writing the clocks {listed(counts)} as stages gives more than {limits.STAGED_STATES:,} states; "
                "use fewer stages, or simulate"
            )
    states = []
    for name, phases in sorted(queue, key=lambda node: (diagram.number[node[0]], node[1])):
        state = diagram.states[diagram.number[name]]
        states.append(
            state._replace(
                name=names[name, phases],
                position=None if phases else state.position,
                paused=tuple(c for c in state.paused if c not in counts),
            )
        )
    mixture = tuple((names[entered(state, {})], chance) for state, chance in diagram.mixture)
    return Diagram(tuple(states), tuple(transitions), names[entered(diagram.initial, {})], mixture)
