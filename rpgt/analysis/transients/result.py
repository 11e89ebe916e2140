"""The result of a transient analysis for one set of parameter values."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rpgt.analysis.method import Method
from rpgt.analysis.results import Note, Units
from rpgt.analysis.transients.outline import Cycle


@dataclass(frozen=True, eq=False)
class TransientResult:
    """The measures of a model as functions of time.

    Attributes
    ----------
    times : numpy.ndarray
        The times, in the order in which they were asked for. In discrete time they are integers.
    values : mapping of str to numpy.ndarray
        Each column's value at each time. It is NaN where the error bound is infinite, or so wide that not even the
        first digit can be trusted.
    errors : mapping of str to numpy.ndarray
        The absolute error bound of each value. It is infinite where none is available, and 0 for a Markov chain,
        whose only error is rounding.
    reliability_method : Method
        How the reliability and the unreliability were computed.
    availability_method : Method
        How the availability and all the other columns were computed.
    units : Units
        The unit of each column that has one.
    notes : tuple of Note
        Which values are left out, and which have fewer digits than usual.
    cycle : Cycle or None
        The shortest period of the curves if they can oscillate, as under a weekly test, and otherwise None. A `Cycle`
        is a float with a method that computes the curves at other times, so that a plot can draw every oscillation.
    """

    times: np.ndarray
    values: Mapping[str, np.ndarray]
    errors: Mapping[str, np.ndarray]
    reliability_method: Method
    availability_method: Method
    units: Units
    notes: tuple[Note, ...]
    cycle: Cycle | None
