"""What the results of all analyses and studies have in common: notes and units.

Each analysis returns a frozen dataclass with its values, error bounds, units and notes. The reports, the command line
and the app read that dataclass. The public function turns it into the DataFrame or mapping that users receive.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from rpgt.errors import warn
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import unit_of
from rpgt.model.system import System


class NoteKind(Enum):
    """What a note is about. Code decides by the kind, and never by the note's text."""

    FEW_DIGITS = auto()  # a value has a wider error bound than usual
    NO_ERROR_BOUND = auto()  # a value is left out, because no error bound is available for it
    OUT_OF_RANGE = auto()  # a value is too large or too small for a float
    INFINITE = auto()  # a measure is infinite, or may be
    UNDEFINED = auto()  # a measure has no value
    JUMP = auto()  # a measure is discontinuous in a parameter
    KINK = auto()  # a measure has different slopes on the two sides of a parameter's value
    WHOLE_STEP = auto()  # a parameter is a whole number, so a difference stands for the derivative
    NOT_VARIED = auto()  # a parameter cannot be varied without making the model invalid
    ON_BOUND = auto()  # an optimum or an estimate lies on a bound of its range
    POINTS_IGNORED = auto()  # the model could not be solved at some points of a study
    PRECISION_NOT_REACHED = auto()  # a simulation used up its budget
    TOO_RARE = auto()  # a simulation saw too few events for an estimate
    POOR_FIT = auto()  # the records do not support the model's distribution
    TOO_FEW_RECORDS = auto()  # the records do not determine an estimate, or determine it poorly


@dataclass(frozen=True)
class Note:
    """Something that the reader of a result should know."""

    kind: NoteKind
    text: str


def warn_of(notes: Iterable[Note]) -> None:
    """Issue each note as an `RPGTWarning`."""
    for note in notes:
        warn(note.text)


@dataclass(frozen=True)
class Units:
    """The model's unit of time, and the unit of each column that has one, such as "hours" or "per hour"."""

    time_unit: str = ""
    by_column: Mapping[str, str] = field(default_factory=dict)

    def as_attrs(self) -> dict[Hashable, object]:
        """Return the entries for a DataFrame's `attrs`, from which plots and saved tables take their headings."""
        if not self.time_unit:
            return {}
        return {"time_unit": self.time_unit, "units": dict(self.by_column)}


def units_of(system: System, names: Iterable[str]) -> Units:
    """Return the units of these measures, and of their cumulative values.

    A probability has no unit, so its integral over time, in the column NAME_total, has the unit of time.
    """
    if not system.time_unit:
        return Units()
    of_measures = {}
    of_totals = {}
    for name in names:
        unit = unit_of(system, name)
        if unit:
            of_measures[name] = unit
        elif not isinstance(system.definitions.get(name), Expr):
            of_totals[f"{name}_total"] = system.time_unit
    return Units(system.time_unit, of_measures | of_totals)
