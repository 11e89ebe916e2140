"""What an experiment of the simulator returns, and how its cost is counted.

An *experiment* simulates many histories side by side, each in its own *lane*, and adds up what happens in them. The
lanes are dealt into independent *groups*, and the sums are kept by group, so that their scatter gives a confidence
interval. An *event* is one transition in one lane, and a *step* is one transition in every lane.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

# Enough for the scatter between the groups to be estimated well, and few enough for each group to see many events.
GROUPS = 64

# Each array operation has a fixed overhead, so a step of fewer lanes than this takes about as long as one of this many.
_LEAST_COST_OF_A_STEP = 1000


class Outcome(NamedTuple):
    """The outcome of an experiment."""

    sums: np.ndarray  # the first axis is the group, and the others depend on the experiment
    events: int
    cost: int  # what is charged to the budget: the events, or more for steps in which few lanes were left
    unfinished: int  # the histories that were cut off because the cost reached its limit
    groups_that_saw: np.ndarray  # for each state, the number of groups in which some history was in it


# Takes a seed, the number of lanes, the number of steps to plan for, and the limit on the cost. An experiment must be
# picklable, because it may run in another process.
Experiment = Callable[[np.random.SeedSequence, int, int, int], Outcome]


def cost_of_step(lane_count: int) -> int:
    """Return what one step of this many lanes is charged to the budget."""
    return max(lane_count, _LEAST_COST_OF_A_STEP)


def combined(outcomes: Sequence[Outcome]) -> Outcome:
    """Return the outcome of several independent runs of one experiment, taken together."""
    return Outcome._make(sum(field) for field in zip(*outcomes))  # every field adds up
