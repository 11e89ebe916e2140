"""The results of a simulation, and the DataFrames that users receive for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.analysis.results import Note, Units


class Interval(NamedTuple):
    """An estimate with its 95% confidence interval. The estimate is NaN if only the bounds are known."""

    estimate: float
    low: float
    high: float


class Band(NamedTuple):
    """The estimates of a curve at some times, with the 95% confidence interval of each."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class SimulationResult:
    """Estimates of the mean time to system failure and of the steady-state measures.

    Attributes
    ----------
    intervals : mapping of str to Interval
        The estimate of each measure.
    seed : int
        The seed that repeats this run. If none was given, it is the one that was drawn.
    events : int
        The number of transitions that were simulated.
    units : Units
        The unit of each measure that has one.
    notes : tuple of Note
        Which estimates are missing, less precise than was asked, or possibly biased.
    """

    intervals: Mapping[str, Interval]
    seed: int
    events: int
    units: Units
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `rpgt.simulate` documents, with a row for each measure."""
        measures = pd.Index(list(self.intervals), name="measure")
        table = pd.DataFrame(list(self.intervals.values()), index=measures, columns=["estimate", "low", "high"])
        table.attrs.update(seed=self.seed, events=self.events)
        table.attrs.update(self.units.as_attrs())
        return table


@dataclass(frozen=True, eq=False)
class SimulatedCurves:
    """Estimates of measures as functions of time.

    Attributes
    ----------
    times : numpy.ndarray
        The times, in the order in which they were asked for.
    bands : mapping of str to Band
        The estimates of each curve, under the name of its column in `rpgt.transient`.
    seed, events, units, notes
        As in `SimulationResult`.
    """

    times: np.ndarray
    bands: Mapping[str, Band]
    seed: int
    events: int
    units: Units
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `rpgt.simulate` documents, with a row for each time."""
        columns = {"t": self.times}
        for name, band in self.bands.items():
            columns[name] = band.estimate
            columns[f"{name}_low"] = band.low
            columns[f"{name}_high"] = band.high
        table = pd.DataFrame(columns)
        table.attrs.update(seed=self.seed, events=self.events)
        table.attrs.update(self.units.as_attrs())
        return table
