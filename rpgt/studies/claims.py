"""The reader of a claims file, which says what a paper, or its reader, takes a model's formulas and numbers to be.

A claim is a formula, a table of printed numbers, or a list of paths. Its expressions may use the model's parameters and
measures, the names that the file defines under `let`, and the papers' indexed quantities, such as the transition
probability p[0,1] or the mean sojourn time mu[2].

All problems of a file are reported together: `with problems.at(place)` records an error from its block, under that
place in the file, and carries on after the block. `Parsed` is any value as YAML or JSON gives it.
"""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from rpgt import limits
from rpgt.arguments import FilePath, Value
from rpgt.documents.files import as_path
from rpgt.errors import LimitError, Problems, RPGTError, quoted, unknown
from rpgt.formats.text import read_text
from rpgt.formats.yaml_file import read_json, read_yaml
from rpgt.kernel.symbols import parse_indexed_name
from rpgt.model.expressions.expression import Expr, parse, variable
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.values import number
from rpgt.model.fields import Parsed, as_count, as_list, as_text, keyed, named, place
from rpgt.model.measures import measure_names
from rpgt.model.scope import Scope, in_dependence_order
from rpgt.model.study import Study
from rpgt.model.system import System

# What a key of a claims file can hold, as YAML or JSON gives it.
ClaimsEntry: TypeAlias = Value | Sequence["ClaimsEntry"] | Mapping[str, "ClaimsEntry"] | None

_FILE_KEYS = ("claims", "let", "base", "figures", "remarks")
_CLAIM_KEYS = (
    "where", "measure", "formula", "printed", "over", "at", "from_formula", "note", "paths", "circuits", "depth",
    "break_even", "level",
)  # fmt: skip
_KEYS_ONLY_FOR_NUMBERS = {"over", "from_formula", "break_even"}
_FIGURE_KEYS = ("where", "title", "measures", "over")

# The numbers of indices that each kind of quantity can have.
_INDEX_COUNTS = {
    "p": range(2, 99),  # the probability of a transition; any further indices are the states passed on the way
    "P": [2],  # the probability of the next regeneration state
    "q": [2],  # the density of the first transition, in t
    "mu": [1],  # the mean sojourn time
    "period": [1],  # the mean time to the next regeneration
    "V": [1],  # the mean number of regenerations in a state between two in the base state
    "R": [1],  # the probability of no transition by the time t
    "mean": [1],  # the mean of a clock
    "moment2": [1],  # its second moment
    "transform": [2],  # the Laplace transform of a clock, at an expression
}
# The first index of these quantities is a clock. The indices of all others are states.
CLOCK_QUANTITIES = ("mean", "moment2", "transform")
_LETTERS_MU = "μµ"  # the Greek letter and the micro sign

_DEEPEST_CIRCUITS = 1000  # a larger `depth` is cut to this, which only bounds the work

_PRINTED_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?|inf")
_AMBIGUOUS_COMMA = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")  # in 1,234 it could be a separator of thousands
_FLOAT_EXPONENTS = range(-319, 308)  # the powers of ten that a float can hold
_ALMOST_ONE = 0.999999  # so that rounding cannot let a difference of exactly one unit pass as less than one
_FLOAT_ACCURACY = 1e-14  # digits that are printed beyond this relative accuracy cannot be checked

_PLAIN_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")
_FLOAT_DIGITS = 15  # a number of more characters than this might lose digits as a float

_PATH = re.compile(r"\(([^()]*)\)")  # such as (0,1,0)
_PATH_OR_SEPARATOR = re.compile(r"\([^()]*\)|[\s,;-]")


class Printed(float):
    """A number that remembers how it was printed, and so the unit of its last digit.

    Attributes
    ----------
    text : str
        The digits as they were printed.
    """

    text: str

    @classmethod
    def read(cls, value: object) -> "Printed":
        """Read a printed number, which may have a decimal comma or a typographic minus sign."""
        text = as_text(value).replace("−", "-").replace("∞", "inf")
        if not _AMBIGUOUS_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        if not _PRINTED_NUMBER.fullmatch(text):
            raise RPGTError(f"the printed value {quoted(value)} is not a plain number; a formula goes under `formula`")
        if text != "inf" and Decimal(text).adjusted() not in _FLOAT_EXPONENTS:
            raise RPGTError(f"the printed value {quoted(value)} is out of range; keep it between 1e-300 and 1e300")
        printed = cls(text)
        printed.text = text
        return printed

    def matches(self, value: float) -> bool:
        """Return whether a value is less than one unit of the last printed digit away, as if rounded or cut off."""
        if math.isinf(self) or not math.isfinite(value):
            return self == value
        unit = float(f"1e{Decimal(self.text).as_tuple().exponent}")
        return abs(self - value) < max(_ALMOST_ONE * unit, _FLOAT_ACCURACY * abs(value))


# The values of some parameters or clocks, as numbers or as text.
Point = dict[str, float | str]


@dataclass(frozen=True)
class Claim:
    """What every kind of claim has."""

    where: str  # its place in the paper, such as "Table 6"
    place: str  # its place in the claims file, for error messages
    note: str  # the cause of a mistake, if the file gives one
    at: Point  # the settings under which it is claimed


@dataclass(frozen=True)
class FormulaClaim(Claim):
    """The claim that a `formula` equals a `measure`, which may be any expression."""

    measure: Expr
    formula: Expr


@dataclass(frozen=True)
class TableClaim(Claim):
    """Printed values of a `measure`, or of a parameter at which that measure crosses a level."""

    measure: Expr
    cells: list[tuple[Point, Printed]]
    break_even: Parsed  # the range of that parameter, as in {a: [low, high]}, or None
    level: float
    source_name: Parsed  # the key `from_formula`: the name of the formula that the numbers were worked from, or None
    source_formula: Expr | None = None  # the formula of that name


@dataclass(frozen=True)
class PathsClaim(Claim):
    """A printed list of the paths from `start` to `end`, which are circuits if those are the same state.

    At `depth` 2 it lists the circuits that start at a state on those paths, at 3 the circuits on those, and so on.
    """

    start: str
    end: str
    depth: int
    paths: list[tuple[str, ...]]


@dataclass
class Figure:
    """A sweep that `reproduce` tabulates and plots."""

    where: str  # its place in the paper, such as "Figure 2"
    study: Study


class Claims:
    """A checked claims file about a model. `source` is the file's path, or a mapping with its contents.

    Attributes
    ----------
    system : System
        The model.
    base : str, int or None
        The base state to which the quantities V refer, if the file names one.
    let : dict of str to Expr
        The names that the file defines, each after those that it uses.
    claims : list of Claim
        The claims, in the order of the file.
    figures : list of Figure
        The paper's figures.
    remarks : list of str
        Paragraphs about the paper as a whole.
    """

    def __init__(self, system: System, source: FilePath | Mapping[str, ClaimsEntry]) -> None:
        self.system = system
        self._problems = Problems()
        contents = source if isinstance(source, Mapping) else _read_file(source, self._problems)
        sections = keyed(contents, _FILE_KEYS, self._problems, "")  # any other key is a problem
        self._names = Namespace(
            system.time_unit,
            parameter=[*system.parameters, "t"],
            clock=system.clocks,
            measure=[*BUILT_IN, *system.measures],
        )
        self.base = sections.get("base")
        self.let = self._definitions(sections.get("let"))
        if not sections.get("claims"):
            self._problems.add(place(contents), "there are no claims; list them under `claims`")

        claims: list[Claim] = self._entries(sections.get("claims", []), "claim", self._claim)
        self.figures: list[Figure] = self._entries(sections.get("figures", []), "figure", self._figure)
        self.remarks: list[str] = self._entries(sections.get("remarks", []), "remark", lambda entry, _: as_text(entry))
        # A table may name a formula that comes later in the file, so those names are looked up last.
        self.claims = [self._with_source_formula(claim, claims) for claim in claims]
        self._problems.raise_if_any()

    def _entries(self, section: Parsed, subject: str, read: Callable[[Parsed, str], Parsed]) -> list[Parsed]:
        """Return `read(entry, its place)` for each entry of a section. One with an error is recorded and left out."""
        entries = []
        for count, entry in enumerate(as_list(section), start=1):
            entry_place = place(entry, subject=f"{subject} {count}")
            with self._problems.at(entry_place):
                entries.append(read(entry, entry_place))
        return entries

    def _definitions(self, section: Parsed) -> dict[str, Expr]:
        """Read the section `let`. All names are declared first, so that a definition can use a later one."""
        entries = named(section, "let", self._problems)  # the pairs of name and value
        for name, _ in entries:
            with self._problems.at(place(name)):
                self._names.declare(as_text(name), "definition")

        definitions = {}
        for name, text in entries:
            with self._problems.at(place(name, subject=f"let {name}")):
                definitions[as_text(name)] = self._expression(text)

        ordered = {}
        with self._problems.at(place(section)):  # a circular definition is a problem
            ordered = {name: definitions[name] for name in in_dependence_order(definitions, "name")}
        return ordered

    def _expression(self, text: object) -> Expr:
        return parse(as_text(text), self._meaning, indexed=True)

    def _meaning(self, name: str) -> str | Fraction:
        """Check a name in an expression, and return its declared spelling, or its value if it is a unit of time."""
        if "[" not in name:
            return self._names.meaning(name, "parameter", "measure", "definition")

        kind, indices = parse_indexed_name(name)
        indices = [index.strip() for index in indices]
        if kind in _LETTERS_MU:
            kind = "mu"
        if kind not in _INDEX_COUNTS:
            raise RPGTError(unknown("quantity", kind, _INDEX_COUNTS))
        if len(indices) not in _INDEX_COUNTS[kind]:
            # Inside braces, YAML cuts unquoted text at each comma, which is the usual cause of missing indices.
            raise RPGTError(
                f"{name} needs {_INDEX_COUNTS[kind][0]} index(es); inside {{...}}, put the whole formula in quotes"
            )

        # Each of these calls raises an error if the index is not valid.
        if kind in CLOCK_QUANTITIES:
            self.system.names.find(indices[0], "clock")
            for argument in indices[1:]:
                Scope(self.system.names).expression(argument)
        else:
            for state in indices:
                self.system.diagram.find(state)
        return kind + name[name.index("[") :]  # so μ[2] becomes mu[2]

    def _settings(self, section: Parsed, key: str) -> dict[str, Parsed]:
        """Return the entries under `at` or `over`, with the names as the model declares them."""
        if not isinstance(section, Mapping):
            raise RPGTError(f"`{key}` takes names with their values, as in {{alpha: ...}}")
        return {self.system.setting_name(name): value for name, value in section.items()}

    def _claim(self, entry: Parsed, entry_place: str) -> Claim:
        given = keyed(entry, _CLAIM_KEYS, self._problems, entry_place)
        at = {name: _number_or_text(value) for name, value in self._settings(given.get("at", {}), "at").items()}
        common = Claim(as_text(given.get("where", entry_place)), entry_place, as_text(given.get("note", "")), at)

        if "paths" in given or "circuits" in given:
            return self._paths_claim(common, given)
        has_formula = "formula" in given
        has_numbers = "printed" in given
        if "measure" not in given or has_formula == has_numbers:
            raise RPGTError("a claim needs `measure`, and either `formula` or `printed`")
        if has_formula:
            return self._formula_claim(common, given)
        return self._table_claim(common, given)

    def _formula_claim(self, common: Claim, given: dict[str, Parsed]) -> FormulaClaim:
        misplaced = given.keys() & _KEYS_ONLY_FOR_NUMBERS
        if misplaced:
            raise RPGTError(f"`{min(misplaced)}` goes with printed numbers, not with a formula")
        measure = self._expression(given["measure"])
        return FormulaClaim(**vars(common), measure=measure, formula=self._expression(given["formula"]))

    def _table_claim(self, common: Claim, given: dict[str, Parsed]) -> TableClaim:
        over = {name: as_list(values) for name, values in self._settings(given.get("over", {}), "over").items()}
        printed = []
        for row in as_list(given["printed"]):  # one number, a list, or a list of rows
            printed += [Printed.read(cell) for cell in as_list(row)]
        count = math.prod(len(values) for values in over.values())
        if count != len(printed):
            raise RPGTError(f"`over` gives {count} point(s), but {len(printed)} value(s) are printed")
        if count > limits.LISTED:
            raise LimitError(f"a table has more than {limits.LISTED:,} cells")
        measure = self._expression(given["measure"])

        points = []
        for combination in itertools.product(*over.values()):
            points.append(common.at | {name: _number_or_text(value) for name, value in zip(over, combination)})
        return TableClaim(
            **vars(common),
            measure=measure,
            cells=list(zip(points, printed)),
            break_even=given.get("break_even"),
            level=number(given.get("level", 0), "level"),
            source_name=given.get("from_formula"),
        )

    def _paths_claim(self, common: Claim, given: dict[str, Parsed]) -> PathsClaim:
        if "paths" in given:
            ends = [as_text(state) for state in as_list(given["paths"])]
            if len(ends) != 2:
                raise RPGTError("`paths` takes two states, as in [0, 2]")
            start, end = ends
        else:
            start = end = as_text(given["circuits"])
        for state in (start, end):
            self.system.diagram.find(state)  # raises an error if there is no such state
        depth = min(as_count(given.get("depth", 1)), _DEEPEST_CIRCUITS)

        text = as_text(given.get("printed", ""))
        stray_text = _PATH_OR_SEPARATOR.sub("", text)
        if stray_text:
            raise RPGTError("write the printed paths in quotes, as in '(0,1,0) (0,3,0)'")
        paths = []
        for path in _PATH.findall(text):
            paths.append(tuple(state.strip() for state in path.split(",")))
        return PathsClaim(**vars(common), start=start, end=end, depth=depth, paths=paths)

    def _with_source_formula(self, claim: Claim, claims: list[Claim]) -> Claim:
        """Return a claim with the formula that its `from_formula` names, if it names one."""
        if isinstance(claim, TableClaim) and claim.source_name is not None:
            formulas = [other for other in claims if isinstance(other, FormulaClaim)]
            with self._problems.at(claim.place):
                return replace(claim, source_formula=self._source_formula(claim, formulas))
        return claim

    def _source_formula(self, table: TableClaim, formulas: list[FormulaClaim]) -> Expr:
        """Look up the formula that a table was worked from: by a formula's `where`, or else by a name in `let`."""
        name = as_text(table.source_name)
        at_that_place = [claim for claim in formulas if claim.where == name]
        for_same_measure = [claim for claim in at_that_place if claim.measure == table.measure]
        matches = for_same_measure or at_that_place
        if len(matches) > 1:
            raise RPGTError(f"from_formula: several formulas are at {name!r}; give them different names")
        if matches:
            return matches[0].formula
        if name in self.let:
            return variable(name)
        raise RPGTError(unknown("formula", name, [*(claim.where for claim in formulas), *self.let]))

    def _figure(self, entry: Parsed, entry_place: str) -> Figure:
        given = keyed(entry, _FIGURE_KEYS, self._problems, entry_place)
        over = self._settings(given.get("over"), "over")
        measures = measure_names(self.system, given.get("measures"))
        study = Study("", "sweep", {"over": over}, tuple(measures), caption=as_text(given.get("title", "")))
        return Figure(as_text(given.get("where", "")), study)


def _read_file(source: FilePath, problems: Problems) -> Parsed:
    path = as_path(source)
    read = read_json if path.suffix.lower() == ".json" else read_yaml
    return read(read_text(path), str(path), problems)


def _number_or_text(value: object) -> float | str:
    """Return the value of a setting as a float if it is a plain number that a float holds, and otherwise as text."""
    text = as_text(value)
    if _PLAIN_NUMBER.fullmatch(text) and len(text) <= _FLOAT_DIGITS:
        return float(text)
    return text
