"""The model that a bare list of transitions implies.

A YAML file declares its states, parameters and clocks. A transition list or a matrix declares nothing, so here they are
inferred: the states are those that the rows join, and the parameters and clocks are the names that the rows use.

Each row is a `Record`: a dict from column titles to the texts of its filled cells, whose attribute `where` is its place
in the file. The outcome is a *description*, a dict with the keys of the YAML model file, which the model's reader then
checks. Faults are gathered in `Problems`, so that the user sees all of them at once.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import Problems, RPGTError, listed, unknown, warn
from rpgt.formats.options import Options
from rpgt.formats.tables.numbers import is_not_available, is_not_finite
from rpgt.model.distributions.distribution import parse_distribution
from rpgt.model.expressions.expression import NAME, Expr, parse
from rpgt.model.expressions.names import as_product, canonical
from rpgt.model.expressions.time_units import constants
from rpgt.model.fields import Parsed, Record, Text, as_list, as_text, as_truth, is_truth, keyword, located, place
from rpgt.model.reading.keys import TRANSITION_KEYS

# The columns that describe the state at one end of a transition. For example, "to_status" maps to ("to", "status").
STATE_COLUMNS = {
    f"{end}_{key}": (end, key) for end in ("from", "to") for key in ("status", "busy", "label", "capacity", "paused")
}

# The key and the value that the column or the option `failed` or `busy` gives to a state's entry.
_FLAGS = {"failed": ("status", "failed"), "busy": ("busy", "true")}

_DISCRETE_DISTRIBUTION = re.compile(r"\s*(geometric|discrete_)", re.IGNORECASE)


class _States:
    """The states in the order in which they are first named, each with its entry for the description."""

    def __init__(self, names: Iterable[str], problems: Problems) -> None:
        self.entries: dict[str, dict[str, Parsed]] = {name: {} for name in names}
        self.problems = problems

    def read_row(self, row: Record) -> None:
        """Add the two states of a row, and what columns such as `to_status` say about them."""
        for end in ("from", "to"):
            if end in row:
                self.entries.setdefault(row[end], {})
        for column, (end, key) in STATE_COLUMNS.items():
            if column in row and end in row:
                value = row[column]
                if key == "busy" and is_truth(value):
                    value = as_truth(value)  # so that "yes" in one row agrees with "1" in another
                self.set_key(row[end], key, value, row.where)

    def set_key(self, state: str, key: str, value: Parsed, where: str) -> None:
        """Set one key of a state's entry. The state may be named in another letter case, if that is unambiguous."""
        if state not in self.entries:
            matches = [name for name in self.entries if name.lower() == state.lower()]
            if len(matches) != 1:
                self.problems.add(where, unknown("state", state, self.entries))
                return
            state = matches[0]
        earlier = self.entries[state].setdefault(key, value)
        if keyword(earlier) != keyword(value):
            self.problems.add(where, f"state {state} has {key} {earlier} elsewhere, and {value} here")

    def read_flag_column(self, rows: list[Record], column: str) -> None:
        """Read the column `failed` or `busy`, which holds either yes or no for each row, or the names of states."""
        cells = [row[column] for row in rows if column in row]
        if not cells:
            return
        if all(map(is_truth, cells)):
            # 0 and 1 may also be states. A list of states names each of them once, and leaves other rows empty.
            are_distinct_states = all(cell in self.entries for cell in cells) and len(set(cells)) == len(cells)
            if not are_distinct_states or len(cells) == len(rows):
                self._read_yes_or_no(rows, column)
                return
            key, _ = _FLAGS[column]
            self.problems.add(cells[0].where, f"{column}: {cells[0]} could mean yes, no or a state; use to_{key}")
        for cell in cells:
            names = [cell] if cell in self.entries else re.split(r"[\s,;]+", cell)
            for name in names:
                self.flag(name, column, cell.where)

    def _read_yes_or_no(self, rows: list[Record], column: str) -> None:
        """Read a column that says whether the `to` state of each row is failed, or whether it is busy."""
        answers: dict[str, bool] = {}
        for row in rows:
            if column not in row or "to" not in row:
                continue
            state = row["to"]
            answer = as_truth(row[column])
            if answers.setdefault(state, answer) != answer:
                self.problems.add(row.where, f"{column} describes the `to` state, and rows disagree on {state}")
            elif answer:
                self.flag(state, column, row.where)

    def flag(self, state: str, kind: str, where: str) -> None:
        """Mark a state as "failed" or as "busy"."""
        key, value = _FLAGS[kind]
        self.set_key(state, key, value, where)

    def is_failed(self, state: str) -> bool:
        """Return whether the state has been marked as failed."""
        return keyword(self.entries[state].get("status")) == "failed"

    def warn_of_dead_ends(self, trusted: set[str | None], file: str) -> None:
        """Warn of states that may be misspelt, since a misspelling silently makes a new state with no way out.

        The `trusted` states are not suspected. Nor is a failed state, which may well be absorbing, unless another
        state has nearly the same name.
        """

        def loose_spelling(state: str) -> str:
            return canonical(state).lower().rstrip(".")

        spellings = Counter(map(loose_spelling, self.entries))
        suspects = [
            state
            for state in self.entries
            if state not in trusted and (not self.is_failed(state) or spellings[loose_spelling(state)] > 1)
        ]
        if suspects:
            warn(f"{file}: no transition leaves {listed(map(repr, suspects))}; check the spelling")


class _Definition(NamedTuple):
    """A parameter or a clock: its name as first spelt, and its value or distribution, which is None if it has none."""

    spelling: Text
    value: Parsed


class _SuspectCell(NamedTuple):
    """A cell such as n/a or 2*nan. It stands for a missing number, unless all of these `names` in it get values."""

    where: str
    text: str
    names: tuple[str, ...]


class _Names:
    """The parameters and clocks that the rows use.

    They are keyed by their `canonical` names, under which all spellings of a name, such as λ and lambda, are the same.
    """

    def __init__(self, time_unit: str, problems: Problems) -> None:
        self.problems = problems
        self.unit_words = constants(time_unit)  # words such as "days", which are numbers and not parameters
        self.definitions: dict[str, _Definition] = {}
        self.clocks: set[str] = set()
        self.declared_parameters: set[str] = set()  # those in the column `parameter`
        self.suspect_cells: list[_SuspectCell] = []

    def read_row(self, row: Record) -> None:
        """Define the names that a row uses, and give the row's `value` to the one that it belongs to."""
        for column in ("rate", "probability", "from_capacity", "to_capacity"):
            if column in row:
                self.define_names_in(row[column], row.where)
        for column in ("clock", "after"):
            if column in row:
                self._define_clock(row[column], row.where)
        if "parameter" in row:
            self.declared_parameters.add(canonical(row["parameter"]))

        # The value belongs to the first of these columns that is filled.
        owners = [row[column] for column in ("parameter", "clock", "after", "rate", "probability") if column in row]
        owner = owners[0] if owners else ""
        if re.fullmatch(NAME, owner):
            self.define(owner, row.get("value"), row.where)
        elif "parameter" in row or ("value" in row and not _are_same_expression(owner, row["value"])):
            self.problems.add(row.where, f"a value needs one name to go with, not {owner!r}; add a `parameter` column")

    def _define_clock(self, name: str, where: str) -> None:
        self.clocks.add(canonical(name))
        self.define(name, None, where)
        if is_not_finite(name) or name == "NA":
            self.suspect_cells.append(_SuspectCell(where, name, (name,)))

    def define(self, name: str, value: Parsed, where: str) -> None:
        """Note that a name is used, and keep its value unless that is None."""
        key = canonical(name)
        earlier = self.definitions.setdefault(key, _Definition(located(name, where), None))
        if value is None:
            return
        if earlier.value is not None and not _are_same_expression(earlier.value, value):
            self.problems.add(where, f"{name} has the value {earlier.value} elsewhere, and {value} here")
        self.definitions[key] = _Definition(earlier.spelling, value)

    def define_names_in(self, text: str, where: str, is_distribution: bool = False) -> None:
        """Define each name in an expression, or in the arguments of a distribution, as a parameter."""
        whole_cell_is_suspect = is_not_available(text)
        if whole_cell_is_suspect and text.startswith("#"):
            # #N/A is not an expression. No parameter can be called #, so this cell is always refused.
            self.suspect_cells.append(_SuspectCell(where, text, ("#",)))

        def parse_and_define(part: str) -> Expr:
            expression = parse(part)
            for name in expression.names:
                is_time_variable = is_distribution and name == "t"  # as in the formula of a custom distribution
                if name not in self.unit_words and not is_time_variable:
                    self.define(name, None, where)
            suspects = tuple(name for name in expression.names if whole_cell_is_suspect or is_not_finite(name))
            if suspects:
                self.suspect_cells.append(_SuspectCell(where, text, suspects))
            return expression

        with suppress(RPGTError):  # the model's reader reports text that cannot be parsed, with its place
            if is_distribution:
                parse_distribution(text, parse_and_define)  # which calls that function on each argument
            else:
                parse_and_define(text)

    def apply_overrides(self, overrides: Mapping[str, Parsed]) -> None:
        """Let the user's values replace those of the table, and then define the names that all the values use."""
        for key, definition in list(self.definitions.items()):
            value = overrides.get(key, definition.value)
            self.definitions[key] = _Definition(definition.spelling, value)
            if value is not None:
                self.define_names_in(as_text(value), place(definition.spelling), is_distribution=key in self.clocks)

    def _has_value(self, name: str) -> bool:
        definition = self.definitions.get(canonical(name))
        return definition is not None and definition.value is not None

    def refuse_missing_numbers(self) -> None:
        """Add a problem for each cell such as NaN, which would otherwise be taken for a parameter with no value."""
        for cell in self.suspect_cells:
            if not all(map(self._has_value, cell.names)):
                self.problems.add(
                    cell.where,
                    f"{cell.text!r} stands for a missing or infinite number; write the number, or delete the row "
                    "(if it is made of parameters, give them values)",
                )

    def _could_be_product(self, key: str) -> bool:
        """Return whether a name that is only used, such as ab, is spelt like a product of others, such as a and b."""
        if self.definitions[key].value is not None or key in self.declared_parameters or key in self.clocks:
            return False
        other_names = {other: other for other in self.definitions if other != key}
        return bool(as_product(key, other_names))

    def sections(self, overrides: Mapping[str, Parsed]) -> dict[str, dict[str, Parsed]]:
        """Return the sections `parameters` and `clocks` of the description."""
        sections: dict[str, dict[str, Parsed]] = {"parameters": {}, "clocks": {}}
        for key, definition in self.definitions.items():
            if key not in overrides and self._could_be_product(key):
                continue  # the name stays undeclared, so that the model's reader asks whether a*b was meant
            section = "clocks" if key in self.clocks else "parameters"
            sections[section][definition.spelling] = overrides.get(key, definition.value)
        return sections


def _are_same_expression(first: str, second: str) -> bool:
    """Return whether two texts differ only in spelling, as 0.5*λ and 0.50 * lambda do."""
    try:
        return parse(first, canonical).tree == parse(second, canonical).tree
    except RPGTError:  # a distribution is not an expression
        return first == second


def _implies_discrete_time(transitions: list[Record], distributions: Iterable[Parsed]) -> bool:
    """Return whether the transitions are steps in discrete time.

    A rate or a clock means continuous time, and probabilities alone mean discrete time. The column `after` occurs in
    both, so if every transition has it, the distributions decide.
    """
    if any("rate" in transition or "clock" in transition for transition in transitions):
        return False
    if any("after" not in transition for transition in transitions):
        return True
    return any(_DISCRETE_DISTRIBUTION.match(str(distribution)) for distribution in distributions)


def describe_rows(
    rows: list[Record],
    file: str,
    problems: Problems,
    options: Options,
    time_unit: str = "",
    known_states: Iterable[str] = (),
) -> Record:
    """Return the description of the model that the rows imply.

    `file` is "" for a matrix from Python. `known_states` are those on the edges of a matrix: they come first, in their
    order, and are never suspected of being misspelt.
    """
    states = _States(known_states, problems)
    names = _Names(time_unit, problems)
    transitions = []
    for row in rows:
        states.read_row(row)
        names.read_row(row)
        transition = Record({key: row[key] for key in TRANSITION_KEYS if key in row})
        transition.where = row.where
        if transition:  # a row may hold nothing but a parameter and its value
            transitions.append(transition)

    for kind, named_in_options in (("failed", options.failed), ("busy", options.busy)):
        states.read_flag_column(rows, kind)
        if named_in_options is not None:
            for state in as_list(named_in_options):
                states.flag(as_text(state), kind, f"{file}: {kind}")

    overrides = {canonical(str(name).strip()): value for name, value in options.given.items()}
    names.apply_overrides(overrides)
    names.refuse_missing_numbers()

    if file and states.entries and not any(map(states.is_failed, states.entries)):
        warn(f"{file}: no state is failed, so the MTSF is infinite; add a `failed` column, or name them with --failed")
    sources = {transition.get("from") for transition in transitions}
    states.warn_of_dead_ends({*known_states, *sources}, file)

    description = Record(states=states.entries, transitions=transitions, **names.sections(overrides))
    description.where = file
    if options.time:
        description["time"] = options.time
    elif _implies_discrete_time(transitions, description["clocks"].values()):
        description["time"] = "discrete"
    if time_unit:
        description["time_unit"] = time_unit
    return description
