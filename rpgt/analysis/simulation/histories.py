"""Random histories of a model, simulated thousands at a time with array operations.

Each history runs in a *lane*, and one `step` takes every lane through one transition. The lanes are therefore at
different times, and the caller adds up their sojourns if it needs to.

A sojourn is a race. The state's rates act as one exponential time, which is drawn anew in each step. Each *clock* (a
time with any distribution, such as a repair) is drawn once when it starts, and the lane keeps the time that is left on
it. A state holds its clocks in numbered *places*. Its transitions are sorted into *rows*: one for the rates, and then
one for each place. The winner of the race picks the row, and a uniform random number picks a transition in that row.

A *tie* makes a repair time depend on the lifetime before it, so each lane remembers its recent lifetimes for each tie.

The order of the random draws decides what a seed gives, so it must not change.
"""

import numpy as np

from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.ties import TieMemory
from rpgt.errors import RPGTError, simultaneous_expiry_message

# A state without rates multiplies its exponential draw by infinity. This keeps a draw of exactly 0 from giving NaN.
_TINY = 1e-300

# Two fixed clocks expire together if their times left differ by less than this fraction of their durations. It allows
# for the rounding errors that build up as the sojourns are subtracted.
_SAME_INSTANT = 1e-11


class Histories:
    """Some histories that begin in these states, with all of their clocks new.

    Attributes
    ----------
    state : array (lane)
        The present state of each history.
    time_left : array (place, lane)
        The time until the clock in each place expires. It is infinite for an empty place.
    """

    def __init__(self, model: CompiledModel, states: np.ndarray, random: np.random.Generator) -> None:
        self._model = model
        self._random = random
        self.state = states.copy()
        self.time_left = np.empty((model.places, len(states)))
        self._memories = [TieMemory(tie, len(states)) for tie in model.ties]
        self.restart(np.arange(len(states)), states)

    def restart(self, lanes: np.ndarray, states: np.ndarray) -> None:
        """Begin new histories in the lanes with these indices."""
        self.state[lanes] = states
        self.time_left[:, lanes] = np.inf
        for memory in self._memories:
            memory.reset(lanes)
        for place, clock_of_state in enumerate(self._model.clock_at):
            self._start_clocks(place, clock_of_state[self.state[lanes]], lanes)

    def keep(self, is_kept: np.ndarray) -> None:
        """Drop the lanes that are not marked. The others keep their order."""
        self.state = self.state[is_kept]
        self.time_left = self.time_left[:, is_kept]
        for memory in self._memories:
            memory.keep(is_kept)

    def longest_time_left(self) -> np.ndarray:
        """Return the most time that is left on any clock of each lane, or 0 for a lane without clocks."""
        return np.asarray(self.time_left.max(axis=0, initial=0, where=self.time_left < np.inf))

    def remembers_a_lifetime(self) -> np.ndarray:
        """Return whether each lane holds a past lifetime on which a repair time may yet depend, through a tie."""
        remembers = np.zeros(len(self.state), dtype=bool)
        for memory in self._memories:
            remembers |= memory.holds_ended_lifetime()
        return remembers

    def step(self) -> tuple[np.ndarray, np.ndarray]:
        """Take every lane through one transition. Return the transitions, and the sojourns that came before them."""
        model = self._model
        sources = self.state
        paused = model.paused[:, sources] if model.has_pauses else None  # (place, lane)
        rows, sojourns = self._race(paused)
        if model.has_racing_fixed_times:
            self._refuse_simultaneous_expiry(sojourns)
        transitions = self._draw_within_rows(rows)
        self.state = model.targets[transitions]
        for memory in self._memories:
            memory.record_step(sources, transitions, sojourns)
        self._update_clocks(transitions, sojourns, paused)
        return transitions, sojourns

    def _race(self, paused: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the row that wins the race in each lane, and the time that it takes."""
        model = self._model
        sojourns = self._random.standard_exponential(len(self.state))
        sojourns += _TINY
        sojourns *= model.time_scale[self.state]  # the time until one of the rates fires
        if model.is_discrete:
            sojourns = np.floor(sojourns) + 1  # an exponential time, rounded up, is a geometric number of steps

        times_to_expiry = self.time_left if paused is None else np.where(paused, np.inf, self.time_left)
        winner: np.ndarray | int = 0  # 0 for the rates, and 1 + its place for a clock
        for place, time_to_expiry in enumerate(times_to_expiry):
            expires_sooner = time_to_expiry < sojourns
            # This is np.where(expires_sooner, place + 1, winner), in a form that is faster on an unpredictable mask.
            winner = np.maximum(winner, expires_sooner * (place + 1))
            np.minimum(sojourns, time_to_expiry, out=sojourns)
        return self.state * (model.places + 1) + winner, sojourns

    def _refuse_simultaneous_expiry(self, sojourns: np.ndarray) -> None:
        """Raise an error if two fixed clocks expire at the end of some lane's sojourn, so that neither has won."""
        model = self._model
        clocks = model.clock_at[:, self.state]  # (place, lane)
        tolerance = _SAME_INSTANT * model.fixed_duration[clocks]  # it is 0 for other clocks, so they never count
        expires = (self.time_left - sojourns < tolerance) & ~model.paused[:, self.state]
        undecided_lanes = np.flatnonzero(expires.sum(axis=0) > 1)
        if len(undecided_lanes):
            lane = undecided_lanes[0]
            names = [model.clocks[clock] for clock in clocks[expires[:, lane], lane]]
            raise RPGTError(simultaneous_expiry_message(model.diagram.states[self.state[lane]].where, names))

    def _draw_within_rows(self, rows: np.ndarray) -> np.ndarray:
        """Draw a transition from each lane's row, by a linear search through the row's cumulative probabilities."""
        model = self._model
        transitions: np.ndarray = model.first_in_row[rows]
        uniform = self._random.random(len(rows))
        for _ in range(model.longest_row - 1):
            goes_further = uniform > model.cumulative_probability[transitions]
            if not goes_further.any():
                break
            transitions += goes_further  # adds 1 where it is true, which is faster than indexing with the mask
        return transitions

    def _update_clocks(self, transitions: np.ndarray, sojourns: np.ndarray, paused: np.ndarray | None) -> None:
        """Let the clocks that keep their age take their places in the new state, and start the others."""
        model = self._model
        lane_count = len(transitions)
        elapsed = sojourns if paused is None else np.where(paused, 0, sojourns)

        # The times left, still by the places of the old state. `previous_place` is -1 for a clock that starts afresh
        # and -2 for an empty place, so two rows of infinity are added at the end for those.
        by_old_place = np.empty((model.places + 2, lane_count))
        np.subtract(self.time_left, elapsed, out=by_old_place[:-2])
        by_old_place[-2:] = np.inf
        for place in range(model.places):
            old_places = model.previous_place[place][transitions]
            # This is by_old_place[old_places[lane], lane] for each lane. One flat index is faster than a pair.
            self.time_left[place] = by_old_place.ravel()[old_places * lane_count + np.arange(lane_count)]
            self._start_clocks(place, model.starting_clock[place][transitions])

    def _start_clocks(self, place: int, clocks: np.ndarray, lanes: np.ndarray | None = None) -> None:
        """Draw the durations of the clocks that start in one place.

        `clocks` has the number of the clock that starts in each of the `lanes`, which by default are all of them. The
        number is negative where none starts.
        """
        for clock, distribution in enumerate(self._model.durations):
            starting = (clocks == clock).nonzero()[0]
            if len(starting) == 0:
                continue
            if lanes is not None:
                starting = lanes[starting]
            times = distribution.draw(self._random, len(starting))

            # A tie replaces the draw of a repair time by one that depends on a lifetime, through their cumulative
            # hazards. That comes first, because the same clock may be the lifetime of another tie.
            for memory in self._memories:
                if memory.tie.repair_clock == clock:
                    life_hazards = memory.start_repair(starting)
                    is_tied = ~np.isnan(life_hazards)
                    repair_hazards = memory.tie.draw_repair_hazards(life_hazards[is_tied], self._random)
                    times[is_tied] = distribution.at_hazard(repair_hazards)
            for memory in self._memories:
                if memory.tie.life_clock == clock:
                    memory.start_life(starting, distribution.survival(times))
            self.time_left[place][starting] = times
