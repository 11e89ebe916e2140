"""A list of transitions. States, and any parameters or clocks, are those that its rows name."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import Problems, RPGTError, listed, unknown, warn
from rpgt.formats.tables import Cells, column_unit, records, with_decimal_points
from rpgt.model.distributions.distribution import parse_distribution
from rpgt.model.expressions.expression import NAME, Expr, parse
from rpgt.model.expressions.names import as_product, canonical
from rpgt.model.expressions.time_units import constants
from rpgt.model.fields import Parsed, Record, as_list, as_text, as_truth, is_truth, keyword, located, place
from rpgt.model.reading.reader import TRANSITION_KEYS

_STATE_COLUMNS = {
    f"{end}_{key}": (end, key) for end in ("from", "to") for key in ("status", "busy", "label", "capacity", "paused")
}
_COLUMNS = (*TRANSITION_KEYS, "failed", "busy", *_STATE_COLUMNS, "parameter", "value")
_NO_NUMBER = re.compile(r"(?i:#?n/a)|NA")
_NO_NUMBER_NAMES = ("nan", "inf", "infinity")


class _Listing:
    def __init__(self, problems: Problems, time_unit: str) -> None:
        self.problems, self.units = problems, constants(time_unit)
        self.states: dict[str, dict[str, Parsed]] = {}
        self.definitions: dict[str, tuple[str, Parsed]] = {}
        self.clocks: set[str] = set()
        self.gaps: list[tuple[str, str, tuple[str, ...]]] = []

    def mark(self, state: Parsed, key: str, value: Parsed, where: str) -> None:
        if state not in self.states and len(alike := [own for own in self.states if own.lower() == state.lower()]) == 1:
            state = alike[0]
        if state not in self.states:
            self.problems.add(where, unknown("state", state, self.states))
        elif keyword(known := self.states[state].setdefault(key, value)) != keyword(value):
            self.problems.add(where, f"state {state} has {key} {known} elsewhere, and {value} here")

    def mark_column(self, rows: list[Record], column: str, key: str, value: str) -> None:
        """A column of yes and no speaks of each row's `to` state; any other lists states."""
        cells = [row[column] for row in rows if column in row]
        if not all(map(is_truth, cells)) or (
            all(cell in self.states for cell in cells) and len(set(cells)) == len(cells) < len(rows)
        ):
            if cells and all(map(is_truth, cells)):
                self.problems.add(cells[0].where, f"{column}: {cells[0]} could mean yes, no or a state; use to_{key}")
            for cell in cells:
                for state in [cell] if cell in self.states else re.split(r"[\s,;]+", cell):
                    self.mark(state, key, value, cell.where)
            return
        said: dict[str, bool] = {}
        for row in (row for row in rows if column in row and "to" in row):
            if said.setdefault(row["to"], as_truth(row[column])) != as_truth(row[column]):
                self.problems.add(row.where, f"{column} describes the `to` state, and rows disagree on {row['to']}")
            elif said[row["to"]]:
                self.mark(row["to"], key, value, row.where)

    def warn_of_dead_ends(self, sources: set[object], file: str) -> None:
        """A list declares no states, so a misspelt one would silently be a new state with no way out."""
        spellings = Counter(canonical(state).lower().rstrip(".") for state in self.states)
        suspects = [
            state
            for state, entry in self.states.items()
            if state not in sources
            and (keyword(entry.get("status")) != "failed" or spellings[canonical(state).lower().rstrip(".")] > 1)
        ]
        if suspects:
            warn(f"{file}: no transition leaves {listed(map(repr, suspects))}; check the spelling")

    def define(self, name: Parsed, value: Parsed, where: str) -> None:
        spelling, known = self.definitions.get(canonical(name), (located(name, where), None))
        if known is not None and value is not None and not _same(known, value):
            self.problems.add(where, f"{name} has the value {known} elsewhere, and {value} here")
        self.definitions[canonical(name)] = (spelling, known if value is None else value)

    def define_names_in(self, text: Parsed, where: str, clock: bool = False) -> None:
        def names(part: str) -> Expr:
            expression = parse(part)
            for name in (name for name in expression.names if name not in self.units and not (clock and name == "t")):
                self.define(name, None, where)
            gaps = tuple(name for name in expression.names if is_gap or name.lower() in _NO_NUMBER_NAMES)
            self.gaps.append((where, text, gaps))
            return expression

        is_gap = _NO_NUMBER.fullmatch(text)
        if is_gap and text[0] == "#":
            self.gaps.append((where, text, ("#",)))

        with suppress(RPGTError):  # the model's reader reports it, with its place
            parse_distribution(text, names) if clock else names(text)

    def refuse_gaps(self) -> None:
        """What a spreadsheet writes for a missing number would be taken for a parameter."""
        for where, text, names in self.gaps:
            if any(self.definitions.get(canonical(name), ("", None))[1] is None for name in names):
                self.problems.add(
                    where,
                    f"{text!r} stands for a missing or infinite number; write the number, or delete the row "
                    "(if it is made of parameters, give them values)",
                )

    def read_values(self, row: Record) -> None:
        for key in ("rate", "probability", "from_capacity", "to_capacity"):
            self.define_names_in(row.get(key, "0"), row.where)
        for clock in (row[key] for key in ("clock", "after") if key in row):
            self.clocks.add(canonical(clock))
            self.define(clock, None, row.where)
            if clock.lower() in _NO_NUMBER_NAMES or clock == "NA":
                self.gaps.append((row.where, clock, (clock,)))
        name = next((row[key] for key in ("parameter", "clock", "after", "rate", "probability") if key in row), "")
        if re.fullmatch(NAME, name):
            self.define(name, row.get("value"), row.where)
        elif "parameter" in row or ("value" in row and not _same(name, row["value"])):
            self.problems.add(row.where, f"a value needs one name to go with, not {name!r}; add a `parameter` column")


def _same(one: str, other: str) -> bool:
    try:
        return parse(one, canonical).tree == parse(other, canonical).tree
    except RPGTError:
        return one == other


class Options(NamedTuple):
    """What a bare list or matrix cannot say: further `failed` and `busy` states, values and laws, and the kind of
    time."""

    failed: Iterable[object] = ()
    busy: Iterable[object] = ()
    given: Mapping[str, object] = {}
    time: str | None = None


def is_missing(text: str, given: Container[str]) -> bool:
    """Whether a cell is what a spreadsheet writes for a missing number, and not a name that has a value."""
    word = text.lstrip("+-")
    return bool(_NO_NUMBER.fullmatch(word) or word.lower() in _NO_NUMBER_NAMES) and not all(
        name in given for name in word.split("/")
    )


def is_header(row: Iterable[str]) -> bool:
    return {"from", "to"} <= set(map(keyword, row))


def _without_units_row(rows: list[Record]) -> str:
    """Apply a row of units under the header, and remove it. Gives the unit of time, if it names one."""
    if not rows or any(
        keyword(rows[0].get(end, "")).strip("()[]") not in ("", "-", "–", "state", "name", "unit", "units")
        for end in ("from", "to")
    ):
        return ""
    found = {column: column_unit(rows[0][column]) for column in ("rate", "probability") if column in rows[0]}
    if not found or None in found.values():
        return ""
    del rows[0]
    for column, unit in found.items():
        for row in (row for row in rows if column in row and unit and unit.factor):
            row[column] = unit.applied(row[column])  # type: ignore[union-attr]
    return next((unit.time for unit in found.values() if unit and unit.time), "")


def read_list(cells: list[Cells], file: str, problems: Problems, options: Options, commas: bool = False) -> Record:
    """If `commas`, those may be decimal marks."""
    rows = records(cells, ("from", "to"), _COLUMNS, file, problems)
    time_unit = _without_units_row(rows)
    if commas:
        with_decimal_points(rows, ("rate", "probability", "value", "from_capacity", "to_capacity"), problems)
    return described(rows, file, problems, options, time_unit)


def described(
    rows: list[Record], file: str, problems: Problems, options: Options, time_unit: str = "", states: Iterable[str] = ()
) -> Record:
    """The description of a list of transitions. `states` are known beforehand, so none of them can be misspelt."""
    failed, busy, given, time = options
    listing, transitions = _Listing(problems, time_unit), []
    listing.states = {state: {} for state in states}
    for row in rows:
        for end in (end for end in ("from", "to") if end in row):
            listing.states.setdefault(row[end], {})
        for column, (end, key) in _STATE_COLUMNS.items():
            if column in row and end in row:
                cell = row[column]
                listing.mark(row[end], key, as_truth(cell) if key == "busy" and is_truth(cell) else cell, row.where)
        if transition := Record({key: row[key] for key in TRANSITION_KEYS if key in row}):
            transition.where = row.where
            transitions.append(transition)
        listing.read_values(row)
    for column, key, value, option in (("failed", "status", "failed", failed), ("busy", "busy", "true", busy)):
        listing.mark_column(rows, column, key, value)
        for state in () if option is None else as_list(option):
            listing.mark(as_text(state), key, value, f"{file}: {column}")
    overrides: dict[str, Parsed] = {canonical(str(name).strip()): value for name, value in given.items()}
    for key, (name, own) in list(listing.definitions.items()):
        listing.definitions[key] = (name, setting := overrides.get(key, own))
        if setting is not None:
            listing.define_names_in(as_text(setting), place(name), clock=key in listing.clocks)
    listing.refuse_gaps()
    if (
        file
        and listing.states
        and not any(keyword(state.get("status")) == "failed" for state in listing.states.values())
    ):
        warn(f"{file}: no state is failed, so the MTSF is infinite; add a `failed` column, or name them with --failed")
    listing.warn_of_dead_ends({*states, *(row.get("from") for row in transitions)}, file)
    description = Record(states=listing.states, transitions=transitions, parameters={}, clocks={})
    declared = {canonical(row["parameter"]) for row in rows if "parameter" in row} | listing.clocks
    for key, (name, value) in listing.definitions.items():
        others = (
            {other: other for other in listing.definitions if other != key}
            if value is None and key not in declared
            else {}
        )
        if as_product(key, others) and key not in overrides:
            continue  # ab beside a and b is ambiguous, and the model's reader says so
        description["clocks" if key in listing.clocks else "parameters"][name] = overrides.get(key, value)
    stepped = any(re.match(r"(?i)\s*(geometric|discrete_)", str(law)) for law in description["clocks"].values())
    if not any("rate" in row or "clock" in row for row in transitions) and (
        stepped or any("after" not in row for row in transitions)
    ):
        description["time"] = "discrete"
    description |= {key: value for key, value in (("time", time), ("time_unit", time_unit)) if value}
    description.where = file
    return description
