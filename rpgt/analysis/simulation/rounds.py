"""The simulation of the MTSF and the steady state in rounds, until the precision is reached or the budget is spent.

There are two experiments, one for the MTSF and the VTSF, and one for all the steady-state measures. Each *round* runs
them afresh, at a size that the intervals of the round before suggest. Only the last run of each is reported. To go on
adding to a run until its interval happened to look narrow would bias the estimates.

An experiment runs many histories side by side, each in its own *lane*. A *step* takes every lane through one
transition, and an *event* is one transition in one lane. The *size* of an experiment, its *cost* and the budget are
numbers of events. The cost is more than the events if some steps have too few lanes to be efficient.

The lanes are dealt into GROUPS independent *groups*. An `Estimate` has its *jackknife values*, which are the value from
all the groups and then the value without each group in turn. It also has an *allowance*, which widens its interval for
what was seldom seen. A measure that is an expression in other measures is computed from their estimates.
"""

import math
from concurrent.futures import Executor
from contextlib import closing
from enum import Enum, auto
from typing import cast

import numpy as np

from rpgt.analysis.results import Note, NoteKind, units_of
from rpgt.analysis.simulation.compiled_model import CompiledModel
from rpgt.analysis.simulation.estimates import Estimate, Fault
from rpgt.analysis.simulation.experiment import GROUPS, Experiment, Outcome, combined, cost_of_step
from rpgt.analysis.simulation.first_passage import FirstPassage, mtsf_estimate, mtsf_experiment, mtsf_without_simulation
from rpgt.analysis.simulation.result import SimulationResult
from rpgt.analysis.simulation.steady_state import SteadyState
from rpgt.analysis.simulation.steady_state_estimates import steady_state_estimates
from rpgt.analysis.simulation.variance import vtsf_estimate, vtsf_without_simulation
from rpgt.errors import listed
from rpgt.model.expressions.arithmetic import to_float
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import expression_value, is_of_failure_time, is_vtsf, measure_dependencies
from rpgt.model.system import System
from rpgt.tasks import Progress, run_in_order


class _Purpose(Enum):
    """What an experiment estimates."""

    MTSF = auto()
    STEADY_STATE = auto()


# All the numbers in this module are empirical. Changing any of them changes what a seed gives.

# The sizes of the rounds.
_FIRST_SIZES = {_Purpose.MTSF: 250_000.0, _Purpose.STEADY_STATE: 1_000_000.0}
_LEAST_COST_LIMIT = 100_000  # an experiment may spend this much, however small the budget
_PLANNED_FRACTION = 0.85  # of an experiment's cost limit; the rest is for the last histories to end
_MARGIN = 1.4  # a round is this many times as large as seems needed, so that it is likely to be the last
_LEAST_GROWTH = 2
_MOST_GROWTH = 25
_WORTHWHILE_GROWTH = 1.3  # a round replaces the one before, so it is run only if it can be this many times as large
_LAST_ROUND_DIVISOR = 3  # a round that wants a third of what is left gets all of it, since no larger one could follow

# The shape of an experiment.
_LANES = 8192  # the most that run side by side
_FEWEST_LANES = 8 * GROUPS
_FEWEST_LANES_IF_UNSETTLED = 1024  # the lanes are halved down to this while the histories depend on their start
_FEWEST_STEPS = 120  # a small experiment gets fewer lanes, so that each makes about this many steps
_SIZE_OF_ONE_PIECE = 1e6  # a larger experiment is cut into pieces that can run in parallel


def simulate_measures(
    system: System, names: list[str], seed: int | None, precision: float, budget: float, executor: Executor | None
) -> SimulationResult:
    """Estimate these measures to a relative precision, or as well as a budget of events allows."""
    progress = Progress("simulate (of the budget)", budget)
    simulation = _Simulation(system, names, seed, budget, executor, progress)
    with progress, np.errstate(all="ignore"):  # an estimate without any events behind it is 0/0, which is dealt with
        simulation.run(precision)
        estimates = {name: simulation.estimates[name] for name in names}
        intervals = {name: estimate.interval() for name, estimate in estimates.items()}
        notes = _shortfall_notes(estimates, precision, simulation.events)
    for name, estimate in estimates.items():
        if is_of_failure_time(system, name) and np.isinf(estimate.values[0]) and not simulation.model.all_can_happen:
            text = (
                f"{name} is infinite if every transition of the diagram can happen. With fixed times of different "
                "ages, one clock may always expire before another, so check that they all can"
            )
            notes.append(Note(NoteKind.INFINITE, text))
    seed_used = cast(int, simulation.seeds.entropy)  # the given seed, or the one that NumPy drew
    return SimulationResult(intervals, seed_used, simulation.events, units_of(system, names), tuple(notes))


class _Simulation:
    """The state of a simulation between its rounds. `estimates` has the latest estimate of each measure."""

    def __init__(
        self,
        system: System,
        names: list[str],
        seed: int | None,
        budget: float,
        executor: Executor | None,
        progress: Progress,
    ) -> None:
        self._system = system
        self._names = names
        self._executor = executor
        self._progress = progress
        self._budget_left = budget
        self._steady_state_lanes = _LANES
        # The measures that must be simulated, and the expressions that are built on them, in order of dependence.
        self._simulated_names, self._expression_names = measure_dependencies(system, names)
        self.model = CompiledModel(system, system.values)
        self.seeds = np.random.SeedSequence(seed)
        self._random = np.random.default_rng(self.seeds.spawn(1)[0])  # for the small runs that are not experiments
        self.events = 0
        self.estimates: dict[str, Estimate] = {}

        known_mtsf = mtsf_without_simulation(self.model)  # if the diagram shows it to be zero or infinite
        if known_mtsf is not None:
            self.estimates["mtsf"] = known_mtsf
        self._simulates_vtsf = False
        if any(is_vtsf(system, name) for name in self._simulated_names):
            known_vtsf = vtsf_without_simulation(system, self.model)
            if known_vtsf is None:
                self._simulates_vtsf = True
            else:
                self.estimates["vtsf"] = known_vtsf
        needed = {_purpose_of(system, name) for name in self._simulated_names if name not in self.estimates}
        # The size of each experiment: before a round as it is planned, and afterwards as it turned out.
        self._sizes = {purpose: size for purpose, size in _FIRST_SIZES.items() if purpose in needed}

    def run(self, precision: float) -> None:
        """Run rounds until no experiment both needs another one and can afford it."""
        purposes = list(self._sizes)
        while True:
            for done, purpose in enumerate(purposes):
                equal_part_of_budget = self._budget_left / (len(purposes) - done)
                cost_limit = max(equal_part_of_budget, _LEAST_COST_LIMIT)
                size = min(self._sizes[purpose], _PLANNED_FRACTION * cost_limit)
                if purpose is _Purpose.MTSF:
                    self._estimate_mtsf(size, cost_limit)
                else:
                    self._estimate_steady_state(size, cost_limit)
            for name in self._expression_names:
                self.estimates[name] = self._expression_estimate(name)
            purposes = self._plan_next_round(self._shortfalls(precision))
            if not purposes:
                return

    def _estimate_mtsf(self, size: float, cost_limit: float) -> None:
        """Run the experiment for the MTSF, and replace its estimate and any of the VTSF."""
        experiment = mtsf_experiment(self.model, with_squares=self._simulates_vtsf)
        outcome = self._run_in_pieces(experiment, size, cost_limit, most_lanes=_LANES)
        self.estimates["mtsf"] = mtsf_estimate(self.model, outcome, self._random)
        if self._simulates_vtsf:
            self.estimates["vtsf"] = vtsf_estimate(self._system, self.model, outcome, self.estimates["mtsf"])
        self._sizes[_Purpose.MTSF] = max(size, outcome.events)

    def _estimate_steady_state(self, size: float, cost_limit: float) -> None:
        """Run the experiment for the steady state, and replace the estimates of its measures."""
        experiment = SteadyState(self._system, self.model, self._simulated_names, self._random)
        class_outcome = None
        if len(experiment.classes) > 1:
            # An experiment of a quarter of the size first finds the probability of ending up in each closed class. Each
            # of the two may spend half of the limit.
            into_classes = FirstPassage(self.model, experiment.class_of_state)
            class_outcome = self._run_in_pieces(into_classes, size / 4, cost_limit / 2, most_lanes=_LANES)
            size = min(size, cost_limit / 2)

        affordable_lanes = max(_FEWEST_LANES, _whole_groups(size / experiment.steps_per_lane))
        most_lanes = min(self._steady_state_lanes, affordable_lanes)
        outcome = self._run_in_pieces(experiment, size, cost_limit, most_lanes, experiment.fewest_lanes)
        estimates = steady_state_estimates(experiment, outcome, class_outcome, self._random)
        self.estimates |= estimates
        self._sizes[_Purpose.STEADY_STATE] = max(size, outcome.events)
        if any(estimate.fault is Fault.UNSETTLED for estimate in estimates.values()):
            # With fewer lanes, each history is longer, and has more time to forget its start.
            self._steady_state_lanes = max(_FEWEST_LANES_IF_UNSETTLED, self._steady_state_lanes // 2)

    def _run_in_pieces(
        self, experiment: Experiment, size: float, cost_limit: float, most_lanes: int, fewest_lanes: int = 0
    ) -> Outcome:
        """Run an experiment as independent pieces, and charge it to the budget.

        The pieces and their seeds do not depend on the executor, so neither does the result. Their number grows only
        with the square root of the size, so that the histories of a larger experiment are longer too.
        """
        piece_count = max(1, round(math.sqrt(size / _SIZE_OF_ONE_PIECE) * most_lanes / _LANES))
        piece_size = size / piece_count
        lane_count = min(most_lanes, _whole_groups(piece_size / _FEWEST_STEPS))
        lane_count = max(lane_count, _FEWEST_LANES, fewest_lanes)
        steps = math.ceil(piece_size / cost_of_step(lane_count))
        pieces = [(seed, lane_count, steps, int(cost_limit / piece_count)) for seed in self.seeds.spawn(piece_count)]

        outcomes = []
        # This yields experiment(*piece) for each piece in order. Closing it cancels the pieces that still wait.
        with closing(run_in_order(experiment, pieces, self._executor)) as finished:
            for outcome in finished:
                outcomes.append(outcome)
                self.events += outcome.events
                self._budget_left -= outcome.cost
                self._progress.advance(outcome.cost)
        return combined(outcomes)

    def _expression_estimate(self, name: str) -> Estimate:
        """Return the estimate of a measure that is an expression in other measures.

        The expression is evaluated on each of their jackknife values, which gives its own. Its allowance is the sum of
        the changes that result when each of those measures in turn is raised by its allowance.
        """
        expression = self._system.definitions[name]
        assert isinstance(expression, Expr)
        values = self._evaluate(name)
        allowance = 0.0
        for operand in expression.names:
            if operand in self.estimates:  # the other names are parameters
                allowance += abs(self._evaluate(name, raised=operand)[0] - values[0])
        fault = Fault.TOO_RARE if np.isnan(values[0]) else None
        return Estimate(values, allowance, fault, bounds=(-math.inf, math.inf))

    def _evaluate(self, name: str, raised: str | None = None) -> np.ndarray:
        """Return an expression's value from all the groups of histories, and then without each group in turn."""

        def values_of(operand: str) -> np.ndarray:
            estimate = self.estimates[operand]
            if operand == raised:
                return np.asarray(estimate.values + estimate.allowance)
            if not math.isfinite(estimate.allowance):  # it has no interval, so nothing may be estimated from it
                return np.full(GROUPS + 1, np.nan)
            return estimate.values.copy()

        # The test for digits that a difference cancels is turned off, because the sampling error is far larger.
        value = expression_value(self._system, self._system.values, name, values_of, cancellation=0)
        return np.asarray(to_float(value) + np.zeros(GROUPS + 1))  # an expression in parameters alone gives one number

    def _shortfalls(self, precision: float) -> dict[_Purpose, float]:
        """Return how many times larger each experiment would have to be, for those that are too small."""
        shortfalls = dict.fromkeys(self._sizes, 0.0)
        for name in self._names:
            simulated_names, _ = measure_dependencies(self._system, [name])
            for purpose in (_purpose_of(self._system, simulated) for simulated in simulated_names):
                if purpose in shortfalls:
                    shortfalls[purpose] = max(shortfalls[purpose], self.estimates[name].shortfall(precision))
        return {purpose: shortfall for purpose, shortfall in shortfalls.items() if shortfall > 1}

    def _plan_next_round(self, shortfalls: dict[_Purpose, float]) -> list[_Purpose]:
        """Set the sizes for another round, and return the experiments that are worth it, the smallest first.

        The smallest goes first so that the other one gets whatever it leaves of its equal part of the budget.
        """
        wanted_sizes = {}
        for purpose, shortfall in shortfalls.items():
            growth = min(max(_MARGIN * shortfall, _LEAST_GROWTH), _MOST_GROWTH)
            wanted_sizes[purpose] = self._sizes[purpose] * growth

        planned = []
        unplanned_budget = self._budget_left
        for done, purpose in enumerate(sorted(wanted_sizes, key=lambda purpose: wanted_sizes[purpose])):
            available = unplanned_budget / (len(wanted_sizes) - done)
            if available > _WORTHWHILE_GROWTH * self._sizes[purpose]:
                leaves_room_for_another = wanted_sizes[purpose] < available / _LAST_ROUND_DIVISOR
                self._sizes[purpose] = wanted_sizes[purpose] if leaves_room_for_another else available
                unplanned_budget -= self._sizes[purpose]
                planned.append(purpose)
        return planned


def _purpose_of(system: System, name: str) -> _Purpose:
    """Return which experiment estimates a measure that is not an expression."""
    return _Purpose.MTSF if is_of_failure_time(system, name) else _Purpose.STEADY_STATE


def _whole_groups(lane_count: float) -> int:
    """Round a number of lanes down, so that all the groups into which they are dealt are equally large."""
    return int(lane_count) // GROUPS * GROUPS


def _shortfall_notes(estimates: dict[str, Estimate], precision: float, events: int) -> list[Note]:
    """Return a note for each reason why some estimates fall short of the precision."""
    explanations = {
        Fault.TOO_RARE: (
            "the failures or other events behind it are too rare to estimate, so it has bounds only; use solve, or "
            "raise the budget"
        ),
        Fault.UNFINISHED: "some histories had not ended, so it has bounds only; use solve, or raise the budget",
        Fault.UNSETTLED: "it still depends on where the histories began, and may be biased; raise the budget",
        Fault.HEAVY_TAIL: "it has a lower bound only, because a time has no finite fourth moment; use solve",
        None: f"the precision of {precision:.2%} was not reached; the interval holds, and a larger budget narrows it",
    }
    falling_short = {name: estimate for name, estimate in estimates.items() if estimate.shortfall(precision) > 1}
    notes = []
    for fault, explanation in explanations.items():
        names = [name for name, estimate in falling_short.items() if estimate.fault is fault]
        if names:
            kind = NoteKind.TOO_RARE if fault is Fault.TOO_RARE else NoteKind.PRECISION_NOT_REACHED
            notes.append(Note(kind, f"{listed(names)}: after {events:,} events, {explanation}"))
    return notes
