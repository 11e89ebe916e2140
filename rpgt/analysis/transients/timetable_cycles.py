"""The reward of one entry of the timetable, as a function of its age.

A *clock* is a time with any distribution, such as a repair, and it *expires* when it is over. The *timetable* follows
exactly whatever begins at a time that fixed clocks alone decide. It has two kinds of entry:

- A `ClockedCycle` is a *regeneration cycle* from a state with clocks. It lasts from an entry into that state with all
  of its clocks new until the next such entry into any state.
- A stay in the `ClocklessStates` lasts from an entry into a state without clocks until a clock starts.

The *age* of either is the time since it began, and its reward rate counts as zero once it is over.

Rewards are attached to *slots*: each state has a slot for the time spent in it, and each pair of a state and a clock
has one for the expiries of that clock in that state. `slot_rewards` is an array (slot, reward).
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rpgt.analysis.transients.curves import cycle_endings
from rpgt.analysis.transients.markov_chain import longest_slice
from rpgt.elimination.exponential import after_times
from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.profile import Profile, durations_of
from rpgt.kernel.quadrature import RunningIntegral

# The relative error of a cycle's densities. They are exact up to rounding if the same clocks run throughout the cycle.
# If its clocks stop one by one, they come from a differential equation.
_ERROR_BY_ROUNDING = 1e-15
_ERROR_BY_DIFFERENTIAL_EQUATION = 1e-12

# A density may have no value at the age 0, so a tiny age stands in for it. A rate that is still tiny there has only
# just begun to grow from zero.
_TINY_AGE = 1e-200
_TINY_RATE = 1e-100

# The totals are integrated from exp(-30), about 1e-13, of the earliest time asked for, in pieces that each span a
# factor of exp(10). So even a total at that time keeps its digits. The values are empirical.
_LOG_RANGE_BELOW_EARLIEST = 30
_LOG_WIDTH_OF_A_PIECE = 10

_MOST_ARRAY_ENTRIES = 200_000  # limits the memory of the array (state, age)


class FixedEnding(NamedTuple):
    """One way in which a fixed clock ends a cycle: the next state, the exact age at which, and the probability."""

    target: int
    age: Fraction
    probability: float


class ClockedCycle:
    """A regeneration cycle from one state with clocks. `earliest` is the first time that will be asked for.

    Attributes
    ----------
    fixed_times : numpy.ndarray
        The durations of its fixed clocks, which are the ages at which its rewards can jump.
    fixed_endings : list of FixedEnding
        The ways in which a fixed clock ends it and the process goes on.
    last_age : float
        The age after which it is over, but for a probability that is lost in rounding.
    relative_error : float
        The relative error of its rewards.
    """

    def __init__(self, kernel: NumericKernel, state: int, slot_rewards: np.ndarray, earliest: float) -> None:
        states = kernel.chain.subordinated_states(state)  # those that can be reached while its clocks run on
        subordinated = kernel.subordinated_chain(states, [state])  # the same states, numbered from 0
        # The profile gives the rate at which each slot accumulates, as a function of the age.
        self._profile = Profile(subordinated, durations_of(subordinated, kernel.distributions, kernel.values))
        slots = [kernel.slot(states[position], clock) for position, clock in subordinated.slots]
        self._rewards = slot_rewards[slots].T  # (reward, slot of this cycle)

        # An atom is the probability that a fixed clock expires, at its exact time, in a given state.
        self.fixed_times = self._profile.fixed_times
        if len(self.fixed_times):
            atoms = self._slot_densities(self.fixed_times, atom=True)
        else:
            atoms = np.zeros((len(slots), 0))
        self._rewards_at_fixed_times = self._rewards @ atoms
        self.fixed_endings = _fixed_endings(kernel, state, dict(zip(slots, atoms)))

        if subordinated.has_same_clocks_throughout:
            self.relative_error = _ERROR_BY_ROUNDING
            negligible_part_of_total = 0.0
        else:
            self.relative_error = _ERROR_BY_DIFFERENTIAL_EQUATION
            negligible_part_of_total = _ERROR_BY_DIFFERENTIAL_EQUATION
        edges = self._integration_edges(earliest)
        # This integrates from 0 to any age. Its `end` is the age after which the totals grow by less than rounding.
        self._integral_of_rates = RunningIntegral(self._rates, edges, floor=negligible_part_of_total)
        self.last_age = max([self._integral_of_rates.end, *self.fixed_times[atoms.any(axis=0)]])

    def _slot_densities(self, ages: np.ndarray, atom: bool = False) -> np.ndarray:
        """Return the rate (or the atom) at which each slot of this cycle accumulates, as an array (slot, age)."""
        # The first two axes, for the points of a parameter sweep and for the first states, have the length 1 here.
        return np.asarray(self._profile.density(ages, atom=atom)[0, 0])

    def _integration_edges(self, earliest: float) -> np.ndarray:
        """Return ages between which the reward rates are smooth, beginning far below the earliest time."""
        edges = self._profile.edges  # ascending ages, between which the densities are smooth
        log_earlier_edges = np.arange(
            np.log(edges[0]), np.log(earliest) - _LOG_RANGE_BELOW_EARLIEST, -_LOG_WIDTH_OF_A_PIECE
        )
        return np.union1d(edges, np.exp(log_earlier_edges)[1:])  # the first of them is edges[0] again

    def _rates(self, ages: np.ndarray) -> np.ndarray:
        """Return the reward rates at positive ages, as an array (reward, age)."""
        chunks = np.array_split(ages, 1 + len(ages) * self._profile.size // _MOST_ARRAY_ENTRIES)
        return np.hstack([self._rewards @ self._slot_densities(chunk) for chunk in chunks])

    def totals(self, ages: np.ndarray) -> np.ndarray:
        """Return the total of each reward up to each age, as an array (reward, age). An age may be infinite."""
        has_passed = self.fixed_times[:, None] <= ages  # (fixed time, age)
        return np.asarray(self._integral_of_rates.at(ages) + self._rewards_at_fixed_times @ has_passed)

    def curves(self, ages: np.ndarray) -> np.ndarray:
        """Return the rate of each reward and then the total of each, as an array (curve, age)."""
        rates = self._rates(np.clip(ages, _TINY_AGE, self.last_age))
        rates[:, ages > self.last_age] = 0
        rates[(rates < _TINY_RATE) & (ages <= _TINY_AGE)] = 0
        return np.vstack([rates, self.totals(ages)])


def _fixed_endings(kernel: NumericKernel, state: int, atoms_by_slot: dict[int, np.ndarray]) -> list[FixedEnding]:
    """Return the ways in which a fixed clock ends a cycle from this state, and the process does not stop."""
    chain = kernel.chain
    endings = []
    for transition in cycle_endings(chain, state):
        clock = chain.diagram.transitions[transition].clock
        if clock is None or not kernel.distributions[clock].fixed:
            continue
        # The slot has the expiries of this clock in the source, and the weight is the probability of this branch.
        probability = atoms_by_slot[chain.slots[transition]].sum() * kernel.weight(transition)
        target = int(chain.diagram.targets[transition])
        if probability and not chain.stopped[target]:  # for the reliability, the process stops in a failed state
            # The support is the least and the greatest duration, and these are equal for a fixed clock.
            exact_duration = kernel.values.fraction(kernel.distributions[clock].support[0])
            endings.append(FixedEnding(target, exact_duration, probability))
    return endings


class Stay(NamedTuple):
    """A stay in the clockless states, seen at some ages."""

    probabilities: np.ndarray  # (age, state): of still being in the stay, and in that one of its states
    rates: np.ndarray  # (age, reward)
    totals: np.ndarray  # (age, reward)


class ClocklessStates:
    """Some states without clocks, as a Markov chain that ends when it leaves them."""

    def __init__(self, kernel: NumericKernel, states: list[int], slot_rewards: np.ndarray) -> None:
        self.states = states
        self._position = {state: position for position, state in enumerate(states)}

        # The generator, without its diagonal, which `after_times` fills in when it takes the matrix exponential. After
        # the states comes one for everything outside them, and then a column for each reward, in which the matrix
        # exponential accumulates its total.
        outside = len(states)
        self._first_total = outside + 1
        order = self._first_total + slot_rewards.shape[1]
        self._generator = np.zeros((order, order))
        self._generator[:outside, self._first_total :] = slot_rewards[states]
        for state, position in self._position.items():
            for transition in kernel.chain.leaving[state]:
                target = int(kernel.chain.diagram.targets[transition])
                if target != state:
                    rate = kernel.weight(transition)
                    self._generator[position, self._position.get(target, outside)] += rate

    def stay(self, state: int, ages: np.ndarray) -> Stay:
        """Follow a stay that begins in this state up to each of these ages."""
        state_count = len(self.states)
        initial_rows = np.zeros((len(ages), len(self._generator)))
        initial_rows[:, self._position[state]] = 1
        # Each row is multiplied by exp(generator × its age).
        rows = after_times(self._generator, initial_rows, ages, self._first_total, longest_slice(ages))
        probabilities = rows[:, :state_count]
        state_rewards = self._generator[:state_count, self._first_total :]
        return Stay(probabilities, probabilities @ state_rewards, rows[:, self._first_total :])

    def curves(self, state: int, ages: np.ndarray) -> np.ndarray:
        """Return the rate of each reward and then the total of each, as an array (curve, age), for a stay from here."""
        stay = self.stay(state, ages)
        return np.hstack([stay.rates, stay.totals]).T
