"""Diagrams in which a state is split into several, so that `after` and `paused` need no rules of their own."""

import dataclasses
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from rpgt import limits
from rpgt.errors import LimitError
from rpgt.model.diagram import ONE, Diagram, State, Transition
from rpgt.model.distributions.distribution import duration
from rpgt.model.expressions.expression import Expr, compose, constant
from rpgt.model.system import System


def _cached(system: System, make: Callable[[Diagram], Diagram]) -> System:
    if make not in (cache := system.diagram.cache):
        cache[make] = make(system.diagram)
    return dataclasses.replace(system, diagram=cache[make])


def _times(a: Expr, b: Expr) -> Expr:
    return b if a == ONE else a if b == ONE else compose("a*b", a=a, b=b)


def _unused(name: str, diagram: Diagram) -> str:
    return _unused(name + "'", diagram) if name in diagram.number else name


def _by_branch(diagram: Diagram) -> Diagram:
    parts: dict[str, list[tuple[str, Expr]]] = {state.name: [] for state in diagram.states}
    arcs = []
    for arc in diagram.transitions:
        if arc.after:
            name = _unused(f"{arc.source}[branch {len(parts[arc.source]) + 1}]", diagram)
            parts[arc.source].append((name, arc.weight))
            arc = arc._replace(source=name, weight=ONE, after=False)
        arcs.append(arc)
    parts = {name: own or [(name, ONE)] for name, own in parts.items()}
    entries = []
    for arc in arcs:
        fresh = diagram.running_clocks[target] if (target := diagram.number[arc.target]) in diagram.after_states else ()
        restart = arc.restart is True or (*(arc.restart or ()), *fresh) or False
        entries += [
            arc._replace(target=name, weight=_times(arc.weight, p), restart=restart) for name, p in parts[arc.target]
        ]
    states = tuple(state._replace(name=name) for state in diagram.states for name, _ in parts[state.name])
    start = tuple((name, _times(chance, p)) for state, chance in diagram.start.items() for name, p in parts[state])
    return Diagram(states, tuple(entries), start[0][0], start if start[1:] else (), diagram.restart)


def split_by_branch(system: System) -> System:
    """A state with `after` becomes one for each branch, which is drawn on the way in."""
    return _cached(system, _by_branch) if system.diagram.after_states else system


def _by_age(diagram: Diagram) -> Diagram:
    leaving: dict[str, list[int]] = {}
    for index, arc in enumerate(diagram.transitions):
        leaving.setdefault(arc.source, []).append(index)
    Node = tuple[str, tuple[str, ...]]  # a state, and those of its paused clocks that have an age
    queue: list[Node] = [(name, ()) for name in diagram.start]
    seen, moves = set(queue), []
    for name, aged in queue:
        paused = diagram.states[diagram.number[name]].paused
        for index in leaving.get(name, ()):
            kept, target = diagram.carried.get(index, ()), diagram.states[diagram.targets[index]]
            node = (target.name, tuple(c for c in target.paused if c in kept and (c in aged or c not in paused)))
            moves.append(((name, aged), node, diagram.transitions[index]))
            queue += [node] * (node not in seen)
            seen.add(node)
    queue += [(state.name, ()) for state in diagram.states if not any(name == state.name for name, _ in seen)]
    ways = {name: sum(other == name for other, _ in queue) for name, _ in queue}
    names = {
        (name, aged): _unused(f"{name}[{','.join(aged)} begun]", diagram) if aged and ways[name] > 1 else name
        for name, aged in queue
    }
    nodes = sorted(queue, key=lambda node: (diagram.number[node[0]], node[1]))
    states = tuple(
        diagram.states[diagram.number[name]]._replace(name=names[name, aged], paused=aged) for name, aged in nodes
    )
    arcs = tuple(arc._replace(source=names[source], target=names[target]) for source, target, arc in moves)
    return dataclasses.replace(diagram, states=states, transitions=arcs, cache={})


def split_by_age(system: System) -> System:
    """A clock is paused only where it is sure to have an age. A state where it may or may not becomes two."""
    return (
        _cached(system, _by_age)
        if any(system.diagram.states[state].paused for state in system.diagram.held_clocks)
        else system
    )


def split_by_step(system: System, horizon: float) -> System:
    """In discrete time, and after `split_by_branch`: a state with a clock becomes a row that counts its steps."""
    diagram, states, arcs = system.diagram, list[State](), list[Transition]()
    arcs += [arc for arc in diagram.transitions if not arc.clock]
    for index, state in enumerate(diagram.states):
        states.append(state._replace(paused=()))
        for clock in diagram.running_clocks.get(index, ()):
            law = duration(clock, system.clocks[clock], system.values)
            count = (
                1
                if system.clocks[clock].family == "geometric"
                else int(min(float(law.at_hazard(np.array(80.0))), horizon + 1))
            )
            if len(states) + count > limits.STAGED_STATES:
                raise LimitError(f"clock {clock} can last too many steps to be followed for so long; try earlier times")
            with np.errstate(all="ignore"):
                ending = np.nan_to_num(-np.expm1(-np.diff(law.hazard(np.arange(count + 1.0)))), nan=1)
            names = [state.name, *(_unused(f"{state.name}[step {k}]", diagram) for k in range(2, count + 1))]
            states += [state._replace(name=name, paused=()) for name in names[1:]]
            for k, chance in enumerate(map(Fraction, ending.tolist())):
                for arc in (diagram.transitions[own] for own in diagram.branches[index, clock]):
                    arcs.append(arc._replace(source=names[k], clock=None, weight=_times(constant(chance), arc.weight)))
                arcs += [
                    Transition(names[k], name, constant(1 - chance), None, None, False, state.where)
                    for name in names[k + 1 : k + 2]
                ]
    return dataclasses.replace(system, diagram=Diagram(tuple(states), tuple(arcs), diagram.initial, diagram.mixture))
