"""The Laplace transforms of the rewards of the regeneration cycles that are not on the timetable.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. A *regeneration cycle*,
or cycle for short, lasts from an entry into a state with all of its clocks new until the next such entry into any
state. The *timetable* holds the cycles that begin at times which fixed clocks alone decide, and its *members* are the
states in which those can begin. Their rewards are computed exactly elsewhere, so they must be left out here.

Let x_j(s) be the transform of the rate at which cycles begin in state j, and q_ij(s) that of the density with which a
cycle from i ends and the next begins in j. The Markov renewal equations are

    x_j = (1 if j is the initial state, else 0) + Σ_i x_i q_ij,

and a reward rate has the transform Σ_i x_i m_i, where m_i(s) is the transform of the reward rate within one cycle from
i. A state without clocks is simpler if x_j is the transform of the probability of being in it: its q_ij are then its
rates, and the left side is x_j (s + its exit rate).

To leave the timetable out, each member has a second unknown, for its cycles that are on the timetable. These copies
take part in the equations, but not in the sum of the rewards.

Rewards are attached to *slots*. Each state has a slot for the time spent in it, which has the state's own number. After
those, each pair of a state and a clock has a slot for the expiries of that clock in that state.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from rpgt.analysis.transients.banded_equations import BandedEquations
from rpgt.analysis.transients.curves import NEGLIGIBLE_DECAY
from rpgt.analysis.transients.inversion import Problem
from rpgt.analysis.transients.long_cycles import CycleTerms
from rpgt.analysis.transients.oscillation import TimeScales
from rpgt.analysis.transients.spectrum import Transform
from rpgt.analysis.transients.timetable import Timetable
from rpgt.elimination.states import Row, Rows, balance
from rpgt.kernel.chain import Chain
from rpgt.kernel.laplace import LaplaceKernel
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

_ORIGIN = -1  # an extra unknown, from which the process starts; see _slot_transforms

# The frequencies are solved in chunks, to limit the memory. The values are empirical.
_MOST_NUMBERS_AT_ONCE = 20_000_000
_LARGEST_CHUNK = 16384
_CHUNK_FOR_BANDED_EQUATIONS = 4096

# These limit the running time of the inversion for one window of times. One frequency costs about a unit of work for
# each transition, and a few more in any case. The values are empirical.
_WORK_PER_WINDOW = 2**25
_FIXED_WORK_PER_FREQUENCY = 12
_FEWEST_FREQUENCIES = 4096


def inversion_problem(
    system: System,
    chain: Chain,
    values: Values,
    timetable: Timetable,
    terms: CycleTerms,
    slot_rewards: np.ndarray,
    wanted: np.ndarray,
) -> Problem:
    """Return the transforms of the wanted curves, with what the inversion must know about their shape.

    `slot_rewards` is an array (slot, reward). `wanted` has a flag for the rate of each reward, and then one for the
    total of each. The transform has a row for each wanted rate, then for each wanted total, and then for the *guard* of
    each wanted rate. A guard is the running total of a curve's rises and falls, in which a short pulse cannot cancel.
    """
    reward_count = slot_rewards.shape[1]
    wanted_rates = np.flatnonzero(wanted[:reward_count])
    wanted_totals = np.flatnonzero(wanted[reward_count:])
    for_rates = slot_rewards[:, wanted_rates]
    for_totals = slot_rewards[:, wanted_totals]
    for_guards = _rises_and_falls(chain, values, slot_rewards)[:, wanted_rates]
    row_rewards = sparse.csc_array(np.hstack([for_rates, for_totals, for_guards]).T)  # (row, slot)

    rate_transforms: Transform
    if terms.has_long_cycles:  # a clock runs on through so many states that band matrices are quicker
        rate_transforms = BandedEquations(chain, terms, timetable, row_rewards).solve
        chunk_size = _CHUNK_FOR_BANDED_EQUATIONS
    else:
        rate_transforms = partial(_by_elimination, system, chain, values, timetable, row_rewards)
        chunk_size = _chunk_size_for_elimination(chain)

    def transform(damping: float, frequencies: np.ndarray) -> np.ndarray:
        chunks = np.array_split(frequencies, math.ceil(len(frequencies) / chunk_size))
        transforms = np.hstack([rate_transforms(damping, chunk) for chunk in chunks])
        transforms[len(wanted_rates) :] /= damping + 1j * frequencies  # totals and guards are integrals: divide by s
        return transforms

    curve_count = len(wanted_rates) + len(wanted_totals)
    guards_of_rates = curve_count + np.arange(len(wanted_rates))
    guards_of_totals = np.arange(len(wanted_rates), curve_count)  # a total never falls, so it is its own guard
    # The rate at which a clock expires can jump where its density does. All the other curves here are continuous.
    rate_counts_expiries = for_rates[chain.size :].any(axis=0)  # chain.size is the number of states
    time_scales = TimeScales(system, chain, values)
    work_per_frequency = len(chain.diagram.transitions) + _FIXED_WORK_PER_FREQUENCY
    return Problem(
        transform,
        guard_row=np.append(guards_of_rates, guards_of_totals),
        may_jump=np.append(rate_counts_expiries, np.zeros(len(wanted_totals), dtype=bool)),
        lowest_cutoff=time_scales.lowest_cutoff,
        kinks_near=time_scales.kinks_near,
        budget=max(_FEWEST_FREQUENCIES, _WORK_PER_WINDOW // work_per_frequency),
    )


def _rises_and_falls(chain: Chain, values: Values, slot_rewards: np.ndarray) -> np.ndarray:
    """Return rewards (slot, reward) that count each transition by how much it changes the reward rate, up or down."""
    diagram = chain.diagram
    transitions = np.flatnonzero(chain.live)  # those that can happen
    # The reward rate in a state is that of its time slot. Rewards for the expiries of clocks play no part here.
    changes = np.abs(slot_rewards[diagram.targets[transitions]] - slot_rewards[diagram.sources[transitions]])
    # A transition happens as often as the content of its slot times its weight, which is a rate or a probability.
    weights = np.array([float(values(diagram.transitions[transition].weight)) for transition in transitions])
    guard_rewards = np.zeros_like(slot_rewards)
    np.add.at(guard_rewards, chain.slots[transitions], changes * weights[:, None])
    return guard_rewards


def _chunk_size_for_elimination(chain: Chain) -> int:
    """Return how many frequencies may be solved at once.

    Each takes roughly three numbers for each pair of states that one clock runs through, and ten for each state.
    """
    pair_count = sum(len(states) ** 2 for states in chain.subordinated_sets)
    numbers_per_frequency = 3 * pair_count + 10 * chain.size
    return min(max(2, _MOST_NUMBERS_AT_ONCE // numbers_per_frequency), _LARGEST_CHUNK)


def _by_elimination(
    system: System,
    chain: Chain,
    values: Values,
    timetable: Timetable,
    row_rewards: sparse.csc_array,
    damping: float,
    frequencies: np.ndarray,
) -> np.ndarray:
    """Return the transforms (row, frequency) of the reward rates, at s = damping + i × frequency."""
    last_age = NEGLIGIBLE_DECAY / damping  # exp(-st) makes all later ages of a cycle negligible
    # This kernel gives the transforms for a single cycle, each as an array with an entry for each frequency.
    kernel = LaplaceKernel(system, chain, values, damping, frequencies, last_age)
    by_slot = _slot_transforms(kernel, timetable)
    # A slot's transform may be a plain number, such as 0, so each is spread over all the frequencies.
    slot_transforms = np.zeros((len(by_slot), len(frequencies)), dtype=complex)
    for index, slot_transform in enumerate(by_slot.values()):
        slot_transforms[index] = slot_transform
    return np.asarray(row_rewards[:, list(by_slot)] @ slot_transforms)


def _slot_transforms(kernel: LaplaceKernel, timetable: Timetable) -> Row:
    """Return the transform of what the cycles that are not on the timetable accumulate in each slot.

    The equations are solved as the balance equations of a Markov chain, by the elimination of Grassmann, Taksar and
    Heyman. The factor exp(-st) of a transform is read as the probability of surviving a risk of rate s, which sends the
    process back to _ORIGIN. The x_j are then the solution in which _ORIGIN has the value 1.

    State j is the unknown j, and its copy on the timetable is the unknown j + (the number of states). A `Row` is a dict
    from unknowns (or slots) to arrays over the frequencies, and `rows[i][j]` is the weight from i to j.
    """
    kernel.prepare()  # integrates all the cycles at once
    chain = kernel.chain
    # The first cycle is on the timetable, unless the timetable is empty.
    first_unknown = chain.size + chain.initial if timetable.members else chain.initial
    rows: Rows = {_ORIGIN: {first_unknown: 1}}
    for state in np.flatnonzero(chain.regenerative).tolist():  # the states in which a cycle can begin
        rows[state] = _outflows(kernel, state, stays_on_timetable=lambda _: False)
    for state in sorted(timetable.members):
        rows[chain.size + state] = _outflows(kernel, state, partial(timetable.stays_on, state))

    unknowns = balance(rows, _ORIGIN)
    off_timetable = {state: x for state, x in unknowns.items() if 0 <= state < chain.size}
    return kernel.slot_totals(off_timetable)  # Σ_i x_i × (what one cycle from i accumulates in each slot)


def _outflows(kernel: LaplaceKernel, state: int, stays_on_timetable: Callable[[int], bool]) -> Row:
    """Return the weight with which a cycle from this state leads to each unknown.

    `stays_on_timetable` tells whether the cycle that follows a given transition is on the timetable.
    """
    chain = kernel.chain
    # kernel.embedded_row gives q_ij by the target j, through the transitions that pass the given test.
    leaving_timetable = kernel.embedded_row(state, lambda transition: not stays_on_timetable(transition))
    staying_on_timetable = kernel.embedded_row(state, stays_on_timetable)

    outflows = {}
    # cycle_time is the transform of the cycle's survival function, so this is 1 - Σ_j q_ij, without a subtraction. For
    # a state without clocks, it is just s.
    to_origin = kernel.s * kernel.cycle_time(state)
    for target, weight in leaving_timetable.items():
        if chain.stopped[target]:  # a failure that ends the process, so no reward follows
            to_origin = to_origin + weight
        else:
            outflows[target] = weight
    outflows[_ORIGIN] = to_origin
    for target, weight in staying_on_timetable.items():
        outflows[chain.size + target] = weight
    return outflows
