"""A claims file: what a paper, or its reader, says that a model's formulas and numbers are."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from rpgt import limits
from rpgt.documents.files import as_path
from rpgt.errors import LimitError, Problems, RPGTError, quoted, unknown
from rpgt.formats.text import read_text
from rpgt.formats.yaml_file import read_json, read_yaml
from rpgt.kernel.symbols import read_mark
from rpgt.model.expressions.expression import Expr, parse, variable
from rpgt.model.expressions.names import BUILT_IN, Namespace
from rpgt.model.expressions.values import number
from rpgt.model.fields import Parsed, as_count, as_list, as_text, keyed, named, place
from rpgt.model.measures import measure_names
from rpgt.model.scope import Scope, in_dependence_order
from rpgt.model.system import System

_KEYS = ("where", "measure", "formula", "printed", "over", "at", "from_formula", "note", "paths", "circuits", "depth",
         "break_even", "level")  # fmt: skip
_INDICES = {
    "p": range(2, 99),
    "P": [2],
    "q": [2],
    "mu": [1],
    "period": [1],
    "V": [1],
    "R": [1],
    "mean": [1],
    "transform": [2],
}


class Printed(float):
    """A number that remembers how it was printed, and so the unit of its last digit."""

    text: str

    @classmethod
    def read(cls, value: object) -> "Printed":
        text = as_text(value).replace("−", "-").replace("∞", "inf")
        text = text.replace(",", ".") if not re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", text) else text
        if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?|inf", text):
            raise RPGTError(f"the printed value {quoted(value)} is not a plain number; a formula goes under `formula`")
        if text != "inf" and not -320 < int(Decimal(text).adjusted()) < 308:
            raise RPGTError(f"the printed value {quoted(value)} is out of range; keep it between 1e-300 and 1e300")
        self = cls(text)
        self.text = text
        return self

    def matches(self, value: float) -> bool:
        if math.isinf(self) or not math.isfinite(value):
            return self == value
        unit = float(f"1e{Decimal(self.text).as_tuple().exponent}")
        return abs(self - value) < max(0.999999 * unit, 1e-14 * abs(value))


@dataclass
class Claim:
    """One formula, one list of paths, or the cells of one table: `cells` pairs each point with its printed number."""

    where: str
    place: str
    note: str
    at: dict[str, object]
    measure: Expr | None = None
    formula: Expr | None = None
    cells: list[tuple[dict[str, object], Printed]] = field(default_factory=list)
    from_formula: Parsed = None
    break_even: Parsed = None
    level: float = 0
    paths: tuple[str, str, int] | None = None
    listed: list[tuple[str, ...]] = field(default_factory=list)


@dataclass
class Figure:
    """A sweep that `reproduce` tabulates and plots."""

    where: str
    title: str
    measures: list[str]
    over: dict[str, Parsed]


class Claims:
    """A checked claims file. Its expressions may use the model's names, the engine's marks and the names in `let`."""

    def __init__(self, system: System, source: Parsed) -> None:
        self.system, self._problems = system, (problems := Problems())
        if not isinstance(source, Mapping):
            path = as_path(source)
            source = (read_json if path.suffix.lower() == ".json" else read_yaml)(read_text(path), str(path), problems)
        top = keyed(source, ("claims", "let", "base", "figures", "remarks"), problems, "")
        self._names = Namespace(
            system.time_unit,
            parameter=[*system.parameters, "t"],
            clock=system.clocks,
            measure=[*BUILT_IN, *system.measures],
        )
        self.base, self.let = top.get("base"), self._definitions(top.get("let"))
        self.claims: list[Claim] = []
        self.figures: list[Figure] = []
        self.remarks: list[str] = []
        if not top.get("claims"):
            problems.add(place(source), "there are no claims; list them under `claims`")
        for key, read in (("claims", self._claim), ("figures", self._figure), ("remarks", self._remark)):
            for index, entry in enumerate(as_list(top.get(key, [])), 1):
                with problems.at(where := place(entry, subject=f"{key[:-1]} {index}")):
                    read(entry, where)
        for claim in (claim for claim in self.claims if claim.from_formula is not None):
            with problems.at(claim.place):
                claim.from_formula = self._source(claim)
        problems.raise_if_any()

    def _definitions(self, section: Parsed) -> dict[str, Expr]:
        entries, found = named(section, "let", self._problems), {}
        for key, _ in entries:
            with self._problems.at(place(key)):
                self._names.declare(as_text(key), "definition")
        for key, value in entries:
            with self._problems.at(place(key, subject=f"let {key}")):
                found[as_text(key)] = self.expression(value)
        with self._problems.at(place(section)):
            return {name: found[name] for name in in_dependence_order(found, "name")}
        return {}

    def _resolve(self, name: str) -> str | Fraction:
        if "[" not in name:
            return self._names.meaning(name, "parameter", "measure", "definition")
        kind, indices = read_mark(name)
        kind, indices = "mu" if kind in "μµ" else kind, [index.strip() for index in indices]
        if kind not in _INDICES:
            raise RPGTError(unknown("quantity", kind, _INDICES))
        if len(indices) not in _INDICES[kind]:
            raise RPGTError(
                f"{name} needs {_INDICES[kind][0]} index(es); inside {{...}}, put the whole formula in quotes"
            )
        if kind in ("mean", "transform"):
            self.system.names.find(indices[0], "clock")
            for argument in indices[1:]:
                Scope(self.system.names).expression(argument)
        for state in indices if kind not in ("mean", "transform") else ():
            self.system.diagram.find(state)
        return kind + name[name.index("[") :]

    def expression(self, value: object) -> Expr:
        return parse(as_text(value), self._resolve, indexed=True)

    def _settings(self, section: Parsed, title: str) -> dict[str, Parsed]:
        if not isinstance(section, Mapping):
            raise RPGTError(f"`{title}` takes names with their values, as in {{alpha: ...}}")
        return {self.system.setting_name(key): value for key, value in section.items()}

    def _claim(self, entry: Parsed, place: str) -> None:
        given = keyed(entry, _KEYS, self._problems, place)
        at: dict[str, object] = {
            name: _shown(value) for name, value in self._settings(given.get("at", {}), "at").items()
        }
        claim = Claim(as_text(given.get("where", place)), place, as_text(given.get("note", "")), at)
        if "paths" in given or "circuits" in given:
            self._listing(claim, given)
        elif "measure" not in given or ("formula" in given) == ("printed" in given):
            raise RPGTError("a claim needs `measure`, and either `formula` or `printed`")
        elif "formula" in given:
            if extra := given.keys() & {"over", "from_formula", "break_even"}:
                raise RPGTError(f"`{extra.pop()}` goes with printed numbers, not with a formula")
            claim.measure, claim.formula = self.expression(given["measure"]), self.expression(given["formula"])
        else:
            self._numbers(claim, given)
        self.claims.append(claim)

    def _numbers(self, claim: Claim, given: dict[str, Parsed]) -> None:
        over = {name: as_list(values) for name, values in self._settings(given.get("over", {}), "over").items()}
        printed = [Printed.read(cell) for row in as_list(given["printed"]) for cell in as_list(row)]
        if (count := math.prod(map(len, over.values()))) != len(printed):
            raise RPGTError(f"`over` gives {count} point(s), but {len(printed)} value(s) are printed")
        if count > limits.LISTED:
            raise LimitError(f"a table has more than {limits.LISTED:,} cells")
        points = (claim.at | dict(zip(over, map(_shown, values))) for values in itertools.product(*over.values()))
        claim.measure, claim.cells = self.expression(given["measure"]), list(zip(points, printed))
        claim.from_formula, claim.break_even = given.get("from_formula"), given.get("break_even")
        claim.level = number(given.get("level", 0), "level")

    def _listing(self, claim: Claim, given: dict[str, Parsed]) -> None:
        ends = (
            [as_text(state) for state in as_list(given["paths"])]
            if "paths" in given
            else [as_text(given["circuits"])] * 2
        )
        if len(ends) != 2:
            raise RPGTError("`paths` takes two states, as in [0, 2]")
        for state in ends:
            self.system.diagram.find(state)
        claim.paths = (ends[0], ends[1], min(as_count(given.get("depth", 1)), 1000))
        text = as_text(given.get("printed", ""))
        if re.sub(r"\([^()]*\)|[\s,;-]", "", text):
            raise RPGTError("write the printed paths in quotes, as in '(0,1,0) (0,3,0)'")
        claim.listed = [tuple(state.strip() for state in path.split(",")) for path in re.findall(r"\(([^()]*)\)", text)]

    def _source(self, claim: Claim) -> Expr:
        """The formula that a table was worked from: a formula claim, by its `where`, or a name in `let`."""
        name = as_text(claim.from_formula)
        found = [other for other in self.claims if other.where == name and other.formula]
        found = [other for other in found if other.measure == claim.measure] or found
        if len(found) > 1:
            raise RPGTError(f"from_formula: several formulas are at {name!r}; give them different names")
        if not found and name not in self.let:
            raise RPGTError(unknown("formula", name, [*(c.where for c in self.claims if c.formula), *self.let]))
        return (found and found[0].formula) or variable(name)

    def _figure(self, entry: Parsed, place: str) -> None:
        given = keyed(entry, ("where", "title", "measures", "over"), self._problems, place)
        texts = (as_text(given.get(key, "")) for key in ("where", "title"))
        over = self._settings(given.get("over"), "over")
        self.figures.append(Figure(next(texts), next(texts), measure_names(self.system, given.get("measures")), over))

    def _remark(self, entry: Parsed, _: str) -> None:
        self.remarks.append(as_text(entry))


def _shown(value: object) -> float | str:
    """A setting as a number, if it is a plain one."""
    text = as_text(value)
    return float(text) if re.fullmatch(r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", text) and len(text) < 16 else text
