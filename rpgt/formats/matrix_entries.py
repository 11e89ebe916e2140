"""What the entries of a square matrix mean. The entry in row i and column j is about the transition from i to j.

The diagonal tells the kind of matrix:

- A *generator* (Q matrix) of a continuous-time Markov chain has a negative diagonal, and each row sums to 0.
- The *transition probability matrix* of a discrete-time chain has a positive diagonal, and each row sums to 1.
- With an empty or zero diagonal, the entries are plain rates, unless the user says that time is discrete.

The diagonal serves only to tell the kind and to check the row sums. The model is built from the other entries, as if
they were the rows of a transition list. Entries stay text, since they may be expressions in parameters.

`problems` gathers the faults, each with its place in the file, to be reported together.
"""

import random
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from rpgt.arguments import Settings
from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.implied_model import describe_rows
from rpgt.formats.options import Options
from rpgt.formats.tables.margins import NO_UNIT, ColumnUnit
from rpgt.formats.tables.numbers import is_missing_number
from rpgt.model.expressions.expression import Expr, parse
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.time_units import constants
from rpgt.model.expressions.values import Values
from rpgt.model.fields import Record, Text, as_choice, as_text, located, located_record, place
from rpgt.model.scope import in_dependence_order

# A row's sum may be off by the rounding of its entries, within these bounds, as fractions of its largest entry. The
# lower one covers the error of single precision. The upper one keeps a typing error among short numbers, such as
# 0.9 + 0.09, from passing for rounding.
_LEAST_TOLERANCE = 1e-6
_GREATEST_TOLERANCE = 1e-3
_FLOAT_SLACK = 1 + 1e-9  # so that floating-point error cannot fail a sum that lies exactly on its tolerance

_SUM_ABOVE_ONE = 1 + 1e-15  # a sum of probabilities beyond this exceeds 1 by more than floating-point error
_DIVISOR_MARGIN = 1 + 4e-16  # two units in the last place, so that a rescaled row does not sum to just above 1

_FEWEST_COUNTS = 20  # below this total, the small whole rates of a textbook example can balance by accident
_PER_CENT_TOLERANCE = 1.5  # a row of whole per cent may sum to 99 or 101

_DECIMAL_NUMBER = re.compile(
    r"[-+−]?[0-9]*(?:[.,](?P<decimals>[0-9]+))?(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))? ?(?P<per_cent>%?)"
)
_NOT_PART_OF_A_NUMBER = re.compile("[^-+−0-9.,eE% /]")


class Entry(NamedTuple):
    """A filled cell of the matrix. Its row and column are indices of states, and its text knows its place."""

    row: int
    column: int
    text: Text


@dataclass(frozen=True)
class Matrix:
    """A square matrix as the user wrote it.

    `row_places` says where each row stands, for messages. `file` is "" for a matrix from Python. `has_totals` tells
    whether the table had a row or a column of totals.
    """

    states: list[str]
    entries: list[Entry]
    row_places: Sequence[str]
    file: str = ""
    unit: ColumnUnit = NO_UNIT
    has_totals: bool = False


class _Kind(Enum):
    GENERATOR = auto()
    PROBABILITIES = auto()
    RATES = auto()


def entry_values(
    texts: Iterable[str], state_count: int, given: Settings, unit: ColumnUnit, problems: Problems
) -> list[float]:
    """Return a number for each entry, with which signs and row sums can be checked.

    `given` has the values of parameters. Any other parameter gets a pseudo-random value, since a row that has the right
    sum at a random point almost certainly has it for all values. The model never sees those values.
    """
    random_source = random.Random(0)
    unit_words = constants(unit.time_unit)  # the values of words such as "days"

    def parsed(text: str) -> Expr:
        """Parse a text, with each unit word as its number, and one spelling for names such as λ and lambda."""
        return parse(text, lambda name: unit_words.get(name) or canonical(name))

    definitions = {
        canonical(str(name).strip()): parsed(as_text(value)) for name, value in given.items() if value is not None
    }

    @cache
    def random_value(name: str) -> Fraction:
        # From 0.01 to 0.1, divided by the number of states, so that an entry such as 1 - a - b is still positive.
        return Fraction(random_source.randrange(10**8, 10**9), 10**10 * state_count)

    @cache
    def value_of(text: str) -> float:
        expression = parsed(text)
        names = set(expression.names)
        for definition in definitions.values():
            names.update(definition.names)
        ordered_definitions = {}  # each after those that it uses
        if expression.names:
            ordered_definitions = {name: definitions[name] for name in in_dependence_order(definitions, "parameter")}
        random_values = {name: random_value(name) for name in sorted(names - set(definitions))}
        evaluate = Values(ordered_definitions, random_values)
        return float(evaluate(expression))

    values = []
    for text in texts:
        with problems.at(place(text)):  # an error in here is added to the problems
            if is_missing_number(text, definitions):
                raise RPGTError(
                    f"{text!r} stands for a missing or infinite number; write the number, or empty the cell"
                )
            values.append(value_of(str(text)) * float(unit.factor or 1))
    problems.raise_if_any()
    return values


def _rounding_error(text: str) -> float:
    """Return half a unit of the last digit of a decimal number. A whole number or an expression counts as exact."""
    match = _DECIMAL_NUMBER.fullmatch(text)
    if match is None:
        return 0.0
    power_of_last_digit = int(match["exponent"] or 0) - len(match["decimals"] or "")
    if power_of_last_digit >= 0:
        return 0.0
    error = 0.5 * 10.0**power_of_last_digit
    return error / 100 if match["per_cent"] else error


class _Numbers:
    """The entries as parallel arrays, in the order of `Matrix.entries`, so that a sparse matrix stays sparse."""

    def __init__(self, matrix: Matrix, given: Settings, problems: Problems) -> None:
        texts = [entry.text for entry in matrix.entries]
        self.state_count = len(matrix.states)
        self.values = np.array(entry_values(texts, self.state_count, given, matrix.unit, problems))
        self.rounding_errors = np.array([_rounding_error(text) for text in texts]) * float(matrix.unit.factor or 1)
        self.rows = np.array([entry.row for entry in matrix.entries], dtype=np.intp)
        self.columns = np.array([entry.column for entry in matrix.entries], dtype=np.intp)
        self.on_diagonal = self.rows == self.columns

    def sums(self, groups: np.ndarray) -> np.ndarray:
        """Return the sum of each row if `groups` is `self.rows`, or of each column if it is `self.columns`."""
        return np.bincount(groups, self.values, self.state_count)

    def misses(self, groups: np.ndarray, target: int) -> np.ndarray:
        """Return whether each of those sums is further from the target than the rounding of its entries explains."""
        largest = np.zeros(self.state_count)
        np.maximum.at(largest, groups, np.abs(self.values))
        rounding = np.bincount(groups, self.rounding_errors, self.state_count)
        tolerance = np.clip(rounding, _LEAST_TOLERANCE * largest, _GREATEST_TOLERANCE * largest)
        return np.asarray(np.abs(self.sums(groups) - target) > tolerance * _FLOAT_SLACK)


def describe_matrix(matrix: Matrix, problems: Problems, options: Options) -> Record:
    """Check the matrix, and return the description of its model: a dict with the keys of the YAML model file."""
    time = as_choice(options.time, "time", ("continuous", "discrete")) if options.time else None
    numbers = _Numbers(matrix, options.given, problems)
    for index in np.flatnonzero((numbers.values < 0) & ~numbers.on_diagonal):
        text = matrix.entries[index].text
        problems.add(place(text), f"{text} is negative, as only a generator's diagonal can be")
    problems.raise_if_any()

    kind = _kind_of(matrix, numbers, time)
    if kind is not _Kind.RATES:
        _check_row_sums(matrix, numbers, kind, problems)

    rows = _as_transitions(matrix, numbers, kind)
    rows += [Record(parameter=str(name)) for name in options.given]  # this declares them, even if no entry uses them
    options = options._replace(time="discrete" if kind is _Kind.PROBABILITIES else None)
    return describe_rows(rows, matrix.file, problems, options, matrix.unit.time_unit, matrix.states)


def _kind_of(matrix: Matrix, numbers: _Numbers, time: str | None) -> _Kind:
    """Return the kind of matrix, from its diagonal and from the kind of `time` that the user has stated, if any."""
    diagonal = numbers.values[numbers.on_diagonal]
    if not diagonal.any():
        if time == "discrete":
            return _Kind.PROBABILITIES
        if not time and not matrix.unit.time_unit:  # a unit such as 1/h also shows that the entries are rates
            _refuse_possible_probabilities(matrix, numbers)
            if matrix.file:
                _warn_of_possible_counts(matrix, numbers)
        return _Kind.RATES

    # The majority decides, so that one wrong sign is reported in its row, and not as a fault of all the other rows.
    is_mostly_negative = np.count_nonzero(diagonal < 0) > np.count_nonzero(diagonal) / 2
    implied_time = "continuous" if is_mostly_negative else "discrete"
    if time and time != implied_time:
        first = np.flatnonzero(numbers.on_diagonal & (numbers.values != 0))[0]
        text = matrix.entries[first].text
        raise RPGTError(f"{place(text)}: a diagonal entry of {text} does not go with {time} time")
    return _Kind.GENERATOR if is_mostly_negative else _Kind.PROBABILITIES


def _refuse_possible_probabilities(matrix: Matrix, numbers: _Numbers) -> None:
    """Refuse a matrix with no diagonal in which every row that is not empty sums to 1."""
    is_filled = numbers.sums(numbers.rows) != 0
    sums_to_one = ~numbers.misses(numbers.rows, 1)
    if numbers.values.any() and sums_to_one[is_filled].all():
        raise RPGTError(
            f"{matrix.row_places[0]}: the diagonal is zero and the rows sum to 1, so these could be rates or "
            "transition probabilities; say which, with --time continuous or --time discrete"
        )


def _warn_of_possible_counts(matrix: Matrix, numbers: _Numbers) -> None:
    """Warn if a matrix with no diagonal, which is read as rates, looks like per cent or like observed counts."""
    if not numbers.values.any():
        return
    leaving = numbers.sums(numbers.rows)
    entering = numbers.sums(numbers.columns)
    are_whole = not (numbers.values % 1).any()
    # In one observed history, each state is entered as often as it is left, apart from the first and the last.
    is_one_history = np.abs(leaving - entering).sum() <= 2 and numbers.values.sum() >= _FEWEST_COUNTS
    if (np.abs(leaving[leaving > 0] - 100) < _PER_CENT_TOLERANCE).all():
        resemblance = "each row sums to 100, like probabilities in per cent"
    elif are_whole and (matrix.has_totals or is_one_history):
        resemblance = "they look like counts of observed transitions"
    else:
        return
    warn(
        f"{matrix.file}: the entries are read as rates, but {resemblance}. If so, divide each row by its total and "
        "give --time discrete; if they are rates, say so with --time continuous"
    )


def _check_row_sums(matrix: Matrix, numbers: _Numbers, kind: _Kind, problems: Problems) -> None:
    """Raise an error unless each row of a generator sums to 0, or each row of probabilities sums to 1."""
    target = 0 if kind is _Kind.GENERATOR else 1
    wrong_rows = np.flatnonzero(numbers.misses(numbers.rows, target)).tolist()
    if wrong_rows and not numbers.misses(numbers.columns, target).any():
        raise RPGTError(
            f"{matrix.row_places[wrong_rows[0]]}: the columns sum to {target}, and the rows do not; rows are "
            '"from", so transpose the matrix'
        )
    sums = numbers.sums(numbers.rows)
    contents = "a generator" if kind is _Kind.GENERATOR else "transition probabilities"
    for row in wrong_rows:
        # The sum of a row with parameters may rest on random values, so it is not shown.
        has_parameters = any(_NOT_PART_OF_A_NUMBER.search(entry.text) for entry in matrix.entries if entry.row == row)
        fault = "does not always sum to" if has_parameters else f"sums to {sums[row]:.10g}, not"
        problems.add(matrix.row_places[row], f"row {matrix.states[row]} {fault} {target}, as a row of {contents} must")
    problems.raise_if_any()


def _as_transitions(matrix: Matrix, numbers: _Numbers, kind: _Kind) -> list[Record]:
    """Return a row of a transition list for each entry off the diagonal that is not zero."""
    key = "probability" if kind is _Kind.PROBABILITIES else "rate"
    leaving = np.bincount(numbers.rows, np.where(numbers.on_diagonal, 0.0, numbers.values), numbers.state_count)
    transitions = []
    for (row, column, text), value in zip(matrix.entries, numbers.values):
        # An expression that is zero at the given values is kept, because its parameters may be changed later.
        if row == column or (value == 0 and not parse(text).names):
            continue
        weight = matrix.unit.applied(text)
        if kind is _Kind.PROBABILITIES and leaving[row] > _SUM_ABOVE_ONE:
            # The row passed its check, so the excess is rounding, as in 0.3334 + 0.6667. Scale the row down to 1.
            divisor = float(leaving[row]) * _DIVISOR_MARGIN
            weight = located(f"({weight})/{divisor!r}", place(text))
        transition = {"from": matrix.states[row], "to": matrix.states[column], key: weight}
        transitions.append(located_record(transition, place(text)))
    return transitions
