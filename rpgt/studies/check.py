"""Verdicts on claimed formulas, numbers and lists of paths. Every computed value comes from the engine."""

import math
import os
import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd

from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.working import Working
from rpgt.analysis.steady.solve import independent_system
from rpgt.errors import Problems, RPGTError, UndefinedError, UnderflowError, listed
from rpgt.graphical.path_formula import path_text
from rpgt.kernel.symbols import read_mark
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import every_measure
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.arbitrary import arbitrary_points, free_parameters
from rpgt.studies.break_even import find_break_even
from rpgt.studies.claims import Claim, Claims
from rpgt.studies.points import at_point, point_text
from rpgt.studies.witnesses import Witness

AGREES, FOLLOWS, DIFFERS = VERDICTS = ("agrees", "follows-printed-formula", "differs")
COLUMNS = ["where", "measure", "at", "printed", "computed", "verdict", "note"]
_POINTS = 4
_LONGEST_SHOWN = 3000


class _Judge:
    def __init__(self, claims: Claims) -> None:
        self.claims, self.system = claims, claims.system
        self.derivation = cache(lambda *at: Working(self.system.replace(dict(at)), claims.base))
        self.witnesses = cache(self._witnesses)

    def witness(self, system: System, t: Fraction | None = None) -> Witness:
        return Witness(Evaluator(system, lambda: self.derivation().base_state, t), self.claims.let)

    def _witnesses(self, *at: tuple[str, object]) -> list[tuple[Witness, dict[str, object]]]:
        points = list(islice(arbitrary_points(self.system.replace(dict(at)), dict(at)), _POINTS))
        if not points:
            raise RPGTError("no valid values could be found for the parameters that have none; give them some")
        steps = self.system.time == "discrete"
        return [
            (self.witness(system, Fraction(k + 1, 1 if steps else 3)), point)
            for k, (system, point) in enumerate(points)
        ]

    def rows(self, claim: Claim) -> Iterator[tuple[object, ...]]:
        if claim.paths:
            yield self.paths(claim, *claim.paths)
        elif claim.formula and claim.measure:
            yield self.formula(claim, claim.measure, claim.formula)
        for point, printed in claim.cells:
            assert claim.measure
            with at_point(point):
                system = self.system.replace(point)
                computed = self.number(claim, system, claim.measure)
                verdict, note = AGREES, ""
                if not printed.matches(computed):
                    verdict, note = DIFFERS, claim.note
                    if claim.from_formula and printed.matches(own := self.number(claim, system, claim.from_formula)):
                        verdict = FOLLOWS
                    elif claim.from_formula and not math.isclose(own, computed, rel_tol=1e-9):
                        note = f"it does not follow the printed formula either, which gives {own:.6g}"
            name = (
                f"break-even {listed(claim.break_even)} of {claim.measure}" if claim.break_even else str(claim.measure)
            )
            yield claim.where, name, point, printed, computed, verdict, note

    def number(self, claim: Claim, system: System, expression: Expr) -> float:
        if not claim.break_even:
            return self.witness(system).value(expression)

        def curve(name: str, values: np.ndarray) -> np.ndarray:
            return np.array([self.witness(system.replace({name: value})).value(expression) for value in values])

        plain = expression.tree[0] == "name" and expression.names[0] in every_measure(system)
        what = expression.names[0] if plain else str(expression)
        return find_break_even(system, what, claim.break_even, claim.level, None if plain else curve).value

    def formula(self, claim: Claim, measure: Expr, formula: Expr) -> tuple[object, ...]:
        verdict, note, blur = AGREES, claim.note, random.Random(0)
        judged, witnesses = 0, self.witnesses(*claim.at.items())
        for witness, point in witnesses:
            try:
                right = witness.value(measure)
            except UnderflowError:
                continue
            try:
                given = witness.value(formula)
                noise = (
                    30 * max(abs(witness.value(formula, blur) - given) for _ in range(2)) if math.isfinite(given) else 0
                )
            except UndefinedError:
                given, noise = math.nan, 0
            except UnderflowError:
                continue
            if not math.isclose(given, right, rel_tol=1e-10, abs_tol=noise):
                evidence = f"it gives {given:.7g} where {right:.7g} is right" + f", at {point_text(point)}" * bool(
                    point
                )
                verdict, note = DIFFERS, note or evidence
                break
            judged += noise <= 1e-7 * abs(right) or not right
        if verdict == AGREES and not judged:
            raise RPGTError("the formula loses too many digits to be judged; write it with fewer differences")
        moved = {name for _, point in witnesses for name in point}
        stuck = [name for name in free_parameters(self.system, claim.at) if name not in moved]
        if verdict == AGREES and stuck:
            fixed = f"judged only at the model's value of {listed(stuck)}, which could not be varied"
            note = f"{note}; {fixed}" if note else fixed
        return (
            claim.where,
            str(measure),
            claim.at,
            str(formula),
            self.own_formula(claim, measure, formula),
            verdict,
            note,
        )

    def own_formula(self, claim: Claim, measure: Expr, formula: Expr) -> str:
        """The engine's formula in the same kind of terms as the claim, if it is short."""
        names = list(formula.names)
        for name in names:
            names += [other for other in getattr(self.claims.let.get(name), "names", ()) if other not in names]
        kinds = {read_mark(name)[0] for name in names if "[" in name}
        terms = "probabilities" if kinds - {"mean", "transform"} else "transforms" if kinds else "parameters"
        d, (kind, states) = (
            self.derivation(*claim.at.items()),
            read_mark(measure.names[0] if measure.tree[0] == "name" else ""),
        )
        try:
            if kind == "V" and terms == "probabilities":
                text = formula_text(d.path_formula(d.tour, d.chain.diagram.find(states[0].strip()))[1])
            elif kind in ("p", "P", "mu", "period", "V", "q", "R"):
                table = d.table(kind, "transforms" if terms == "transforms" else "parameters")
                text = formula_text(table[tuple(state.strip() for state in states)])
            elif kind in every_measure(self.system) and not states:
                text = formula_text(d.formula(kind, terms))
            else:
                return str(measure)
        except RPGTError:
            return "(no short closed form)"
        return text if len(text) <= _LONGEST_SHOWN else "(too long for a table; see derive)"

    def paths(self, claim: Claim, start: str, end: str, depth: int) -> tuple[object, ...]:
        d = self.derivation(*claim.at.items())
        found = d.paths(start, end)
        if depth > 1:
            found = d.search.hanging_on([path[: len(path) - (start == end)] for path in found], depth - 1)
        faults = [
            f"{cause} {listed(map(path_text, paths))}"
            for cause, ours, theirs in (
                ("it leaves out", found, set(claim.listed)),
                ("it wrongly lists", claim.listed, set(found)),
            )
            if (paths := [path for path in ours if path not in theirs])
        ]
        order = {1: "primary", 2: "secondary", 3: "tertiary"}.get(depth, f"depth {depth}")
        name = f"{order} circuits on the " * (depth > 1) + f"paths {start} to {end}"
        if start == end:
            name = f"{order} circuits at {start}"
        texts = (" ".join(map(path_text, paths)) or "none" for paths in (claim.listed, found))
        return claim.where, name, claim.at, *texts, DIFFERS if faults else AGREES, claim.note or "; ".join(faults)


def verdicts(claims: Claims) -> pd.DataFrame:
    judge, rows, problems = _Judge(claims), list[object](), Problems()
    for claim in claims.claims:
        with problems.at(claim.place):
            rows += judge.rows(claim)
    problems.raise_if_any()
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object)


def check(model: Model, claims: str | os.PathLike[str] | Mapping[str, object]) -> pd.DataFrame:
    """A row for each claimed formula or table cell: where, measure, at, printed, computed, verdict and note.

    >>> import rpgt
    >>> claim = {"where": "Table 6", "measure": "mtsf", "printed": "9.259"}
    >>> check(rpgt.load("sunita-goel"), {"claims": [claim]}).verdict[0]
    'differs'
    """
    system = independent_system(model)
    return verdicts(Claims(system, claims))
