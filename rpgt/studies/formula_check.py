"""The comparison of a claimed formula with the right value, and the engine's formula to show beside it.

A formula is not compared symbolically. Both sides are evaluated at a few random parameter values, and must agree to ten
digits, or else to within what rounding can do to the claimed formula.
"""

import math
import random
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.errors import RPGTError, UndefinedError, UnderflowError
from rpgt.kernel.symbols import parse_indexed_name
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import every_measure
from rpgt.model.system import System
from rpgt.studies.claim_values import ClaimEvaluator, names_used
from rpgt.studies.claims import CLOCK_QUANTITIES, FormulaClaim
from rpgt.studies.points import point_text
from rpgt.studies.settings import single_name

_TOLERANCE = 1e-10

# The rounding error of a formula is estimated from the largest effect of a few random perturbations of its inputs. That
# can be too small by luck, so it is multiplied by a margin. Both values are empirical.
_PERTURBATIONS = 2
_ROUNDING_MARGIN = 30
_LARGEST_CONCLUSIVE_ERROR = 1e-7  # agreement within a larger relative error than this proves too little

_LONGEST_SHOWN = 3000  # characters of the engine's formula

# The kinds of indexed quantity, such as p in p[0,1], for which a derivation has a table of formulas.
_TABULATED_QUANTITIES = ("p", "P", "mu", "period", "V", "q", "R")


class TrialPoint(NamedTuple):
    """Random settings of the model, and the evaluator of expressions there."""

    evaluator: ClaimEvaluator
    settings: Mapping[str, object]


class _Comparison(NamedTuple):
    right: float
    claimed: float
    rounding_error: float  # of the claimed value, absolute


def counterexample(claim: FormulaClaim, points: Iterable[TrialPoint]) -> str | None:
    """Return a description of the first point at which a formula is wrong, or None if it is right at all of them."""
    generator = random.Random(0)
    is_confirmed = False
    for point in points:
        try:
            right, claimed, rounding_error = _compare(claim, point.evaluator, generator)
        except UnderflowError:
            continue  # the values depend on probabilities that are too small for floats

        if not math.isclose(claimed, right, rel_tol=_TOLERANCE, abs_tol=rounding_error):
            description = f"it gives {claimed:.7g} where {right:.7g} is right"
            if point.settings:
                description += f", at {point_text(point.settings)}"
            return description
        if right == 0 or rounding_error <= _LARGEST_CONCLUSIVE_ERROR * abs(right):
            is_confirmed = True

    if not is_confirmed:
        raise RPGTError("the formula loses too many digits to be judged; write it with fewer differences")
    return None


def _compare(claim: FormulaClaim, evaluator: ClaimEvaluator, generator: random.Random) -> _Comparison:
    right = evaluator.value(claim.measure)
    try:
        claimed = evaluator.value(claim.formula)
        if not math.isfinite(claimed):
            return _Comparison(right, claimed, 0)
        perturbed = [evaluator.perturbed_value(claim.formula, generator) for _ in range(_PERTURBATIONS)]
    except UndefinedError:  # the formula divides by zero, for example, and so it is wrong
        return _Comparison(right, math.nan, 0)
    return _Comparison(right, claimed, _ROUNDING_MARGIN * max(abs(value - claimed) for value in perturbed))


def engine_formula(claim: FormulaClaim, definitions: Mapping[str, Expr], system: System, derivation: Deriver) -> str:
    """Return the right formula for what is claimed, in the same kind of terms as the claim, if it is short.

    `definitions` is the claims file's section `let`. If the claim is about a compound expression, there is no such
    formula, and the expression itself is returned.
    """
    name = single_name(claim.measure)
    if name is None:
        return str(claim.measure)
    # For p[0,1] this gives "p" and the two states. For a plain name, it gives that name and no states.
    kind, indices = parse_indexed_name(name)
    states = tuple(index.strip() for index in indices)
    terms = _kind_of_terms(claim.formula, definitions)

    try:
        if kind == "V" and terms == "probabilities":
            # The visits to a state between two to the base state, as a sum over the paths from the base state.
            state_number = derivation.chain.diagram.find(states[0])
            _, formula = derivation.path_formula(derivation.base_chain, state_number)
        elif kind in _TABULATED_QUANTITIES:
            table = derivation.table(kind, "transforms" if terms == "transforms" else "parameters")
            formula = table[states]
        elif kind in every_measure(system) and not states:
            formula = derivation.formula(kind, terms)
        else:
            return str(claim.measure)
        text = formula_text(formula)
    except RPGTError:
        return "(no short closed form)"
    if len(text) > _LONGEST_SHOWN:
        return "(too long for a table; see derive)"
    return text


def _kind_of_terms(formula: Expr, definitions: Mapping[str, Expr]) -> str:
    """Return "probabilities" for a formula in p, mu, etc., "transforms" for one in clocks, or else "parameters"."""
    indexed_names = [name for name in names_used(formula, definitions) if "[" in name]
    if not indexed_names:
        return "parameters"
    kinds = {parse_indexed_name(name)[0] for name in indexed_names}
    if kinds.issubset(CLOCK_QUANTITIES):
        return "transforms"
    return "probabilities"
