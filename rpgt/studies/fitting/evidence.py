"""The evidence: all that the likelihood needs to know of some records.

A clock is a random duration, such as a lifetime or a repair time. Its evidence is a sample of times, each of which is
either an event (the clock expired at that age) or censored (it had not expired when it was last seen). The evidence for
a rate or a probability is a number of events, and for a rate also an exposure: the total time for which it acted.

With x standing for an expression in the parameters, the log-likelihood is the sum of these parts:

    samples       Σ count * log density(time) over the events, and Σ count * log survival(time) over the censored times
    counts        Σ count * log x
    exposures     -Σ time * x
    unfinished    Σ log Σ probability * survival(age), where the inner sum is over the branches of a state
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rpgt.errors import RPGTError
from rpgt.formats.records import Log, Times
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.system import System


class Sample(NamedTuple):
    """The times of one clock. Each comes with how often it was recorded, and with whether it is censored."""

    times: np.ndarray
    counts: np.ndarray
    censored: np.ndarray

    @property
    def event_count(self) -> np.float64:
        """The number of times that are not censored."""
        return np.float64(self.counts[~self.censored].sum())

    @property
    def censored_count(self) -> np.float64:
        """The number of times that are censored."""
        return np.float64(self.counts[self.censored].sum())

    @property
    def total_time(self) -> np.float64:
        """The sum of all times, censored or not."""
        return np.float64(self.counts @ self.times)


class Branch(NamedTuple):
    """One way out of a state in which the branch is drawn on entry, and the branch's clock then starts."""

    probability: Expr
    clock: str


class UnfinishedStays(NamedTuple):
    """The stays in one such state during which observation ended, so that the branch that was drawn is not known."""

    branches: list[Branch]
    ages: np.ndarray  # how long each stay had lasted


@dataclass
class Evidence:
    """The four parts that the module describes. `samples` is by the name of the clock."""

    samples: dict[str, Sample] = field(default_factory=dict)
    counts: dict[Expr, float] = field(default_factory=lambda: defaultdict(float))
    exposures: dict[Expr, float] = field(default_factory=lambda: defaultdict(float))
    unfinished: list[UnfinishedStays] = field(default_factory=list)

    def add_sample(self, system: System, clock: str, sample: Sample) -> None:
        """Add some times of a clock. Those of a clock that is a copy of another are pooled with that one's."""
        # A time that is censored at 0 says nothing.
        is_informative = (sample.counts > 0) & (~sample.censored | (sample.times > 0))
        if not is_informative.any():
            return
        sample = Sample(sample.times[is_informative], sample.counts[is_informative], sample.censored[is_informative])

        name = system.clocks[clock].copy_of or clock
        if name in self.samples:
            earlier = self.samples[name]
            sample = Sample(
                times=np.concatenate([earlier.times, sample.times]),
                counts=np.concatenate([earlier.counts, sample.counts]),
                censored=np.concatenate([earlier.censored, sample.censored]),
            )
        self.samples[name] = sample


def evidence_of_times(system: System, records: Times) -> Evidence:
    """Return the evidence in a table of times, each of which belongs to a clock or to a parameter that is a rate."""
    evidence = Evidence()
    for index, name in enumerate(records.names):
        rows = np.flatnonzero(records.of == index)
        sample = Sample(records.times[rows], records.counts[rows].astype(float), records.censored[rows])
        if name in system.clocks:
            require_positive_times(system, name, rows[(sample.times == 0) & ~sample.censored], records)
            evidence.add_sample(system, name, sample)
            continue

        if name not in _rate_parameters(system):
            raise RPGTError(
                f"{records.place(int(rows[0]))}: {name} is not a rate; to estimate an argument of a distribution, "
                "give the times under the name of its clock"
            )
        parameter = variable(name)
        evidence.counts[parameter] += sample.event_count
        if system.time == "discrete":
            # The parameter is a probability per step, and each step without the event has the probability 1 - p.
            evidence.counts[compose("1 - p", p=parameter)] += sample.total_time - sample.event_count
        else:
            evidence.exposures[parameter] += sample.total_time
    return evidence


def require_positive_times(system: System, clock: str, rows_with_zero: np.ndarray, records: Log | Times) -> None:
    """Refuse rows in which a clock expires at the age 0, unless it is exponential, whose density is finite there."""
    if len(rows_with_zero) and not system.clocks[clock].memoryless:
        where = records.place(int(rows_with_zero[0]))
        raise RPGTError(f"{where}: {clock} cannot expire after no time at all; give the time more digits")


def _rate_parameters(system: System) -> set[str]:
    """Return the parameters on which the rate of a transition, or of an exponential clock, depends."""
    rates = {transition.weight for transition in system.diagram.transitions if not transition.clock}
    for distribution in system.clocks.values():
        if distribution.memoryless:
            # A bivariate exponential distribution calls its rate `repair`.
            rates.update(distribution.arguments[key] for key in ("rate", "repair") if key in distribution.arguments)
    return {name for rate in rates for name in system.values.sources(rate)}
