"""`check`: verdicts on the formulas, numbers and lists of paths that a paper claims for a model.

`claims.py` reads the claims. Every value that they are held against comes from the engine: numbers from an `Evaluator`,
and formulas and paths from a `Deriver`. A circuit is a path that returns to its start. A primary circuit starts at the
given state, a secondary one "hangs on" (starts at a state of) a primary circuit or a path, and so on.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np
import pandas as pd

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import FilePath
from rpgt.errors import Problems, RPGTError, listed
from rpgt.graphical.path_formula import path_text
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import every_measure
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.studies.break_even import find_break_even
from rpgt.studies.claim_values import ClaimEvaluator
from rpgt.studies.claims import Claim, Claims, ClaimsEntry, FormulaClaim, PathsClaim, Point, Printed, TableClaim
from rpgt.studies.formula_check import TrialPoint, counterexample, engine_formula
from rpgt.studies.points import at_point
from rpgt.studies.random_points import free_parameters, random_points
from rpgt.studies.settings import single_name

AGREES = "agrees"
FOLLOWS = "follows-printed-formula"  # a wrong number that the paper's wrong formula gives
DIFFERS = "differs"

_COLUMNS = ("where", "measure", "at", "printed", "computed", "verdict", "note")
_CIRCUIT_ORDERS = {1: "primary", 2: "secondary", 3: "tertiary"}

_TRIAL_POINTS = 4  # the number of random points at which a formula is compared with the right value
# A formula may depend on the time t. At the k-th trial point, t is k times this, or k steps in discrete time.
_TRIAL_TIME = Fraction(1, 3)
_SAME_VALUE = 1e-9  # a printed formula that comes this near to the right value, relatively, is not mentioned in a note


@dataclass(frozen=True)
class Judgement:
    """The verdict on one formula, one printed number, or one list of paths. `check` describes the fields."""

    where: str
    measure: str
    at: Point
    printed: Printed | str
    computed: float | str
    verdict: str
    note: str

    @property
    def is_number(self) -> bool:
        """Whether a number was claimed, and not a formula or a list."""
        return isinstance(self.printed, Printed)


@dataclass(frozen=True)
class CheckResult:
    """The verdicts on all claims of a file, in its order."""

    rows: tuple[Judgement, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the table that `check` gives."""
        cells = [tuple(getattr(row, column) for column in _COLUMNS) for row in self.rows]
        # With the dtype `object`, a `Printed` number is not turned into a plain float, and so it keeps its text.
        return pd.DataFrame(cells, columns=list(_COLUMNS), dtype=object)


def check(model: Model, claims: FilePath | Mapping[str, ClaimsEntry]) -> pd.DataFrame:
    """Compare claimed formulas, numbers and lists of paths with the right ones.

    Parameters
    ----------
    model : Model
        The model that the claims are about.
    claims : path or mapping
        A claims file in YAML or JSON, or a mapping with the same keys. Its key `claims` lists the claims. Give printed
        numbers as text, so that their trailing zeros count.

    Returns
    -------
    pandas.DataFrame
        A row for each formula, printed number or list of paths, with these columns:

        - `where`: its place in the paper.
        - `measure`: what is claimed.
        - `at`: a dict of the settings under which it is claimed.
        - `printed` and `computed`: the claim and the right answer, as numbers or as text.
        - `verdict`: "agrees", "differs", or "follows-printed-formula" for a wrong number that the paper's formula
          gives. A number agrees if it is within one unit of its last digit. A formula is tried at four random points.
        - `note`: the cause of a difference, or the evidence for it.

    Raises
    ------
    RPGTError
        If some claims cannot be read or evaluated. The message lists all of them.

    Examples
    --------
    >>> import rpgt
    >>> claim = {"where": "Table 6", "measure": "mtsf", "printed": "9.259"}
    >>> row = rpgt.check(rpgt.load("sunita-goel"), {"claims": [claim]}).iloc[0]
    >>> row["verdict"], round(row["computed"], 3)
    ('differs', 9.167)
    """
    return verdicts_of(Claims(independent_system(model), claims)).to_frame()


def verdicts_of(claims: Claims) -> CheckResult:
    """Judge every claim. The errors of all claims are collected, and are then raised together."""
    judge = _Judge(claims)
    problems = Problems()
    rows = []
    for claim in claims.claims:
        with problems.at(claim.place):
            rows += judge.judgements(claim)
    problems.raise_if_any()
    return CheckResult(tuple(rows))


class _Judge:
    """The judge of one file's claims. Claims under the same settings share their derivation and their trial points."""

    def __init__(self, claims: Claims) -> None:
        self.claims = claims
        self.system = claims.system
        self._derivations: dict[object, Deriver] = {}
        self._trial_points: dict[object, list[TrialPoint]] = {}

    def judgements(self, claim: Claim) -> list[Judgement]:
        """Return the rows for one claim."""
        if isinstance(claim, TableClaim):
            return [self._judge_number(claim, point, printed) for point, printed in claim.cells]
        if isinstance(claim, FormulaClaim):
            return [self._judge_formula(claim)]
        assert isinstance(claim, PathsClaim)
        return [self._judge_paths(claim)]

    def _derivation_at(self, settings: Point) -> Deriver:
        """Return the derivation under some settings. It works out its paths and formulas only when asked for them."""
        key = tuple(settings.items())
        if key not in self._derivations:
            self._derivations[key] = Deriver(self.system.replace(settings), self.claims.base)
        return self._derivations[key]

    def _evaluator(self, system: System, time: Fraction | None = None) -> ClaimEvaluator:
        # V[j] counts the visits to j between two to a base state. That state is costly to choose, and nothing else
        # needs it, so it is passed as a function. `let` has the names that the claims file defines.
        quantities = Evaluator(system, lambda: self._derivation_at({}).base_state, time)
        return ClaimEvaluator(quantities, self.claims.let)

    def _trial_points_at(self, settings: Point) -> list[TrialPoint]:
        """Return random points at which these settings hold."""
        key = tuple(settings.items())
        if key not in self._trial_points:
            points = list(islice(random_points(self.system.replace(settings), settings), _TRIAL_POINTS))
            if not points:
                raise RPGTError("no valid values could be found for the parameters that have none; give them some")
            time_step = Fraction(1) if self.system.time == "discrete" else _TRIAL_TIME
            self._trial_points[key] = [
                TrialPoint(self._evaluator(point.system, k * time_step), point.settings)
                for k, point in enumerate(points, start=1)
            ]
        return self._trial_points[key]

    def _judge_number(self, claim: TableClaim, point: Point, printed: Printed) -> Judgement:
        with at_point(point):  # an error then names the point
            system = self.system.replace(point)
            computed = self._number(claim, system, claim.measure)
            verdict = AGREES
            note = ""
            if not printed.matches(computed):
                verdict = DIFFERS
                note = claim.note
            if verdict == DIFFERS and claim.source_formula is not None:
                by_formula = self._number(claim, system, claim.source_formula)
                if printed.matches(by_formula):
                    verdict = FOLLOWS
                elif not math.isclose(by_formula, computed, rel_tol=_SAME_VALUE):
                    note = f"it does not follow the printed formula either, which gives {by_formula:.6g}"

        subject = str(claim.measure)
        if claim.break_even:
            subject = f"break-even {listed(claim.break_even)} of {subject}"
        return Judgement(claim.where, subject, point, printed, computed, verdict, note)

    def _number(self, claim: TableClaim, system: System, expression: Expr) -> float:
        """Return the value of an expression, or its break-even point if that is what the table has."""
        if not claim.break_even:
            return self._evaluator(system).value(expression)

        name = single_name(expression)
        if name is not None and name in every_measure(system):
            return find_break_even(system, name, claim.break_even, claim.level).value

        def curve(parameter: str, values: np.ndarray) -> np.ndarray:
            return np.array([self._evaluator(system.replace({parameter: value})).value(expression) for value in values])

        return find_break_even(system, str(expression), claim.break_even, claim.level, curve).value

    def _judge_formula(self, claim: FormulaClaim) -> Judgement:
        points = self._trial_points_at(claim.at)
        evidence = counterexample(claim, points)
        if evidence is not None:
            verdict = DIFFERS
            note = claim.note or evidence
        else:
            verdict = AGREES
            note = "; ".join(part for part in (claim.note, self._caveat(claim, points)) if part)

        computed = engine_formula(claim, self.claims.let, self.system, self._derivation_at(claim.at))
        return Judgement(claim.where, str(claim.measure), claim.at, str(claim.formula), computed, verdict, note)

    def _caveat(self, claim: FormulaClaim, points: list[TrialPoint]) -> str:
        """Return a note that names the parameters which no trial point changed, or "" if there are none."""
        varied = {name for point in points for name in point.settings}
        unvaried = [name for name in free_parameters(self.system, claim.at) if name not in varied]
        if not unvaried:
            return ""
        return f"judged only at the model's value of {listed(unvaried)}, which could not be varied"

    def _judge_paths(self, claim: PathsClaim) -> Judgement:
        derivation = self._derivation_at(claim.at)
        right_paths = derivation.paths(claim.start, claim.end)
        if claim.depth > 1:
            # `hanging_on` takes paths without a repeated state, so a circuit is given without its return to the start.
            open_paths = [path[:-1] for path in right_paths] if claim.start == claim.end else right_paths
            right_paths = derivation.search.hanging_on(open_paths, claim.depth - 1)

        faults = []
        if missing := _not_among(right_paths, claim.paths):
            faults.append(f"it leaves out {listed(missing)}")
        if wrong := _not_among(claim.paths, right_paths):
            faults.append(f"it wrongly lists {listed(wrong)}")
        return Judgement(
            where=claim.where,
            measure=_subject_of(claim),
            at=claim.at,
            printed=_paths_text(claim.paths),
            computed=_paths_text(right_paths),
            verdict=DIFFERS if faults else AGREES,
            note=claim.note or "; ".join(faults),
        )


def _not_among(paths: Iterable[tuple[str, ...]], others: Iterable[tuple[str, ...]]) -> list[str]:
    """Return, as text, those of the paths that are not among the others."""
    other_paths = set(others)
    return [path_text(path) for path in paths if path not in other_paths]


def _paths_text(paths: Iterable[tuple[str, ...]]) -> str:
    return " ".join(path_text(path) for path in paths) or "none"


def _subject_of(claim: PathsClaim) -> str:
    """Return what a list of paths is a list of."""
    order = _CIRCUIT_ORDERS.get(claim.depth, f"depth {claim.depth}")
    if claim.start == claim.end:
        return f"{order} circuits at {claim.start}"
    if claim.depth > 1:
        return f"{order} circuits on the paths {claim.start} to {claim.end}"
    return f"paths {claim.start} to {claim.end}"
