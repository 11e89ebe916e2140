"""The symbols and phrases for measures as functions of time.

The columns of a transient analysis are `reliability`, `unreliability`, "state NAME" for the probability of a state, a
measure X for its value at time t, and X_total for its cumulative value. A report writes these as R(t), 1 − R(t), π(t)
with the state below it, X(t) and X(0, t).
"""

from collections.abc import Iterable, Sequence

import sympy

from rpgt.analysis.results import units_of
from rpgt.documents.document import Line, Math, Run, runs
from rpgt.documents.labels import word_tex
from rpgt.kernel.symbols import indexed_symbol, t
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, TRANSIENT_ONLY
from rpgt.reports.derivation_sections.phrases import measure_title
from rpgt.reports.sentences import in_words
from rpgt.reports.study_sections.wording import TIME, Wording

_STATE_PREFIX = "state "

# What each built-in measure is at a time t, and what its cumulative value is.
_AT_A_TIME = {
    "reliability": "reliability",
    "unreliability": "unreliability",
    "availability": "point availability",
    "unavailability": "point unavailability",
    "busy": "probability that the server is busy",
    "visits": "rate of the server's visits",
    "failure_frequency": "rate of system failures",
}
_CUMULATIVE = {
    "availability": "expected up time",
    "unavailability": "expected down time",
    "busy": "expected busy time of the server",
    "visits": "expected number of the server's visits",
    "failure_frequency": "expected number of system failures",
}


def is_state(column: str) -> bool:
    """Return whether a column holds the probability of a state."""
    return column.startswith(_STATE_PREFIX)


def is_cumulative(column: str) -> bool:
    """Return whether a column holds the cumulative value of a measure."""
    return column.endswith(CUMULATIVE_SUFFIX) and not is_state(column)


def measures_behind(columns: Iterable[str]) -> list[str]:
    """Return the steady-state measures whose transient or cumulative values are among these columns."""
    names = (column.removesuffix(CUMULATIVE_SUFFIX) for column in columns if not is_state(column))
    return [name for name in dict.fromkeys(names) if name not in TRANSIENT_ONLY]


class CurveWording:
    """The symbols, units and descriptions of the columns of a transient analysis of one model."""

    def __init__(self, wording: Wording) -> None:
        self.wording = wording
        self.system = wording.system

    def symbol(self, column: str) -> Math:
        """Return the symbol of a column, with its argument."""
        if column == "t":
            return TIME
        if is_state(column):
            state = column.removeprefix(_STATE_PREFIX)
            if "P" in self.wording.typesetter.notation.reserved_letters:  # the report's state equations call it that
                return self.wording.typesetter.formula(sympy.Function(indexed_symbol("P", state).name)(t))
            return Math(rf"\pi_{{{word_tex(state)}}}(t)", f"pi[{state}](t)")
        if column == "unreliability":
            reliability = self.symbol("reliability")
            return Math(f"1 - {reliability.tex}", f"1 - {reliability.text}")
        measure = self.wording.symbol(column.removesuffix(CUMULATIVE_SUFFIX))
        argument = "(0, t)" if is_cumulative(column) else "(t)"
        return Math(measure.tex + argument, measure.text + argument)

    def units(self, columns: Iterable[str]) -> dict[str, str]:
        """Return the unit of the time, and of each of these columns that has one."""
        return dict(units_of(self.system, ["t", *measures_behind(columns)]).by_column)

    def sentences(self, opening: Line, columns: Sequence[str]) -> list[Run]:
        """Return the sentences that introduce some columns. The first begins with `opening`, as in "Table 1 gives "."""
        at_a_time: list[Line] = [self._at_a_time(c) for c in columns if not is_cumulative(c) and not is_state(c)]
        if any(map(is_state, columns)):
            at_a_time.append(["the probability ", self.symbol(_STATE_PREFIX + "j"), " of each state ", Math("j", "j")])
        cumulative = [column for column in columns if is_cumulative(column)]

        interval: list[Run] = ["the interval (0, ", TIME, "]"]  # not as maths, where brackets must pair up
        if self.system.time == "discrete":
            interval = ["the first ", TIME, " steps"]
        totals = [*in_words([self._cumulative(column) for column in cumulative]), " over ", *interval, "."]
        if not at_a_time:
            return [*runs(opening), *totals]

        functions = "a function" if len(at_a_time) == 1 else "functions"
        time = "number of steps" if self.system.time == "discrete" else "time"
        sentences = [*runs(opening), *in_words(at_a_time), f" as {functions} of the {time} ", TIME, "."]
        if cumulative:
            sentences += [" Also given is " if len(cumulative) == 1 else " Also given are ", *totals]
        return sentences

    def _at_a_time(self, measure: str) -> list[Run]:
        if measure in _AT_A_TIME and measure not in self.system.measures:
            return [f"the {_AT_A_TIME[measure]} ", self.symbol(measure)]
        return ["the transient value ", self.symbol(measure), " of the ", *runs(measure_title(self.system, measure))]

    def _cumulative(self, column: str) -> list[Run]:
        measure = column.removesuffix(CUMULATIVE_SUFFIX)
        if measure in _CUMULATIVE and measure not in self.system.measures:
            return [f"the {_CUMULATIVE[measure]} ", self.symbol(column)]
        return ["the cumulative value ", self.symbol(column), " of the ", *runs(measure_title(self.system, measure))]
