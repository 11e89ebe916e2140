"""The subordinated chain of a regeneration cycle in which the clock can be paused (preemptive resume).

The subordinated chain is the Markov chain of the states that a cycle passes through. Measure its time by the age of
the clock, which stands still in a paused state. A pause then takes no time, so the paused states can be eliminated.
Suppose that a pause begins from the running state u at the rate a, and spends a mean time T[w] in the paused state w.
Then

- a transition from w at the rate b becomes a transition from u at the rate a * T[w] * b;
- each unit of time in u brings a * T[w] units of real time in w.

Only one clock is involved, because a pause beside a second clock leaves the model without regeneration cycles. So
every transition here has a rate, except those that the clock's expiry causes. A transition *carries* the clock if the
clock keeps its age across it.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rpgt.elimination.states import Row, Rows, balance, sum_of
from rpgt.kernel.chain import Chain
from rpgt.kernel.subordinated import InnerTransition, SubordinatedChain, WeightOf, chain_through
from rpgt.number import Number, Operand

_OUTSIDE = -1  # one node that stands for everything outside the paused states


class PausedTime(NamedTuple):
    """Each unit of time in the state `running` brings `ratio` units of time in the state `paused`."""

    running: int
    paused: int
    ratio: Number


class ChainWithoutPauses(NamedTuple):
    """A subordinated chain whose state k is `running_states[k]`, and the time in the states that were eliminated."""

    running_states: list[int]
    subordinated: SubordinatedChain
    paused_times: list[PausedTime]


def eliminate_pauses(chain: Chain, weight: WeightOf, entry: int, discount: Operand) -> ChainWithoutPauses:
    """Return the subordinated chain of the cycle from the state `entry`, with its paused states eliminated.

    `discount` is the variable s if Laplace transforms are wanted, and otherwise 0. It acts as one more rate that ends
    the cycle. It is applied here to the time in paused states only, and the caller applies it to the rest.
    """
    diagram = chain.diagram
    states = chain.subordinated_states(entry)
    running = [state for state in states if state in diagram.running_clocks]
    paused = [state for state in states if state not in diagram.running_clocks]
    position = {state: index for index, state in enumerate(running)}
    mean_times_from = cache(partial(mean_times_in_pause, chain, weight, discount, paused))

    def keeps_running(transition: int) -> bool:
        return chain.carried[transition] and diagram.targets[transition] in running

    direct = chain_through(chain, weight, running, [entry], keeps_running)
    transitions = list(direct.transitions)
    escape_rates = []
    paused_times = []
    for state in running:
        escaping = []  # the rates at which the cycle ends from this state, at once or during a pause
        pausing = []
        for transition in chain.leaving[state]:
            if not chain.carried[transition] and not diagram.transitions[transition].clock:
                escaping.append(weight(transition))
            elif chain.carried[transition] and diagram.targets[transition] in paused:
                pausing.append(transition)

        for transition in pausing:
            for paused_state, mean_time in mean_times_from(int(diagram.targets[transition])).items():
                ratio = weight(transition) * mean_time
                paused_times.append(PausedTime(state, paused_state, ratio))
                if discount:
                    escaping.append(ratio * discount)
                for way_out in chain.leaving[paused_state]:
                    target = int(diagram.targets[way_out])
                    if not chain.carried[way_out]:  # the clock is dropped
                        escaping.append(ratio * weight(way_out))
                    elif target in position and target != state:  # the clock resumes in another state
                        rate = ratio * weight(way_out)
                        transitions.append(InnerTransition(position[state], position[target], None, rate))
        escape_rates.append(sum_of(escaping))

    subordinated = direct._replace(transitions=tuple(transitions), escape_rates=tuple(escape_rates))
    return ChainWithoutPauses(running, subordinated, paused_times)


def mean_times_in_pause(chain: Chain, weight: WeightOf, discount: Operand, paused: list[int], first: int) -> Row:
    """Return the mean time in each paused state, from an entry into `first` until the clock resumes or is dropped.

    Let every way out lead to one outside node, which leads back to `first` at the rate 1. The solution of the balance
    equations, with 1 at that node, is then the time for each entry.
    """
    rows: Rows = {state: {} for state in paused}
    rows[_OUTSIDE] = {first: 1}
    for state in paused:
        row = rows[state]
        if discount:
            row[_OUTSIDE] = discount
        for transition in chain.leaving[state]:
            target = int(chain.diagram.targets[transition])
            if not (chain.carried[transition] and target in paused):
                target = _OUTSIDE
            row[target] = row.get(target, 0) + weight(transition)
    times = balance(rows, _OUTSIDE)
    return {state: time for state, time in times.items() if state != _OUTSIDE and np.any(time != 0)}
