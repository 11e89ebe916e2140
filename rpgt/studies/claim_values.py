"""The numerical value of an expression from a claims file, for one model with numbers for all of its parameters.

An expression may use the names that the file defines under `let`. All other names are looked up in an `Evaluator`:
parameters, measures, and the papers' indexed quantities, such as the transition probability p[0,1].
"""

import random
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.model.expressions.arithmetic import Arithmetic, to_float
from rpgt.model.expressions.expression import Expr, fold
from rpgt.number import Operand

# The digits to which an indexed quantity is trusted. Integrals over clocks (random durations) are floats. All else is
# computed to 60 digits, of which ten are left for rounding.
_DIGITS_WITH_CLOCKS = 14
_DIGITS_WITH_RATES_ONLY = 50


class ClaimEvaluator:
    """The values of expressions. `definitions` is the section `let`, with each name after those that it uses."""

    def __init__(self, evaluator: Evaluator, definitions: Mapping[str, Expr]) -> None:
        self.evaluator = evaluator
        self.definitions = definitions

    def value(self, expression: Expr) -> float:
        """Return the value. It raises `UnderflowError` if that depends on probabilities too small for a float."""
        return self.evaluator.checked_for_underflow(lambda evaluator: self._value(evaluator, expression, None))

    def perturbed_value(self, expression: Expr, generator: random.Random) -> float:
        """Return the value after each indexed quantity has been changed at random, by about its rounding error.

        The difference from `value` shows how many digits the expression loses by cancellation.
        """
        return self._value(self.evaluator, expression, generator)

    def _value(self, evaluator: Evaluator, expression: Expr, generator: random.Random | None) -> float:
        digits = _DIGITS_WITH_CLOCKS if evaluator.system.diagram.running_clocks else _DIGITS_WITH_RATES_ONLY
        known: dict[str, Operand] = {}

        def look_up(name: str) -> Operand:
            if name not in known:
                known[name] = evaluator.exact_value(name)
                is_indexed = "[" in name
                if is_indexed and generator is not None:
                    known[name] *= 1 + Fraction(generator.uniform(-1, 1)) / 10**digits
            return known[name]

        # `fold` works through an expression's tree, here with exact fractions wherever that is possible.
        with np.errstate(all="ignore"):
            used = names_used(expression, self.definitions)
            for name, definition in self.definitions.items():
                if name in used:
                    known[name] = fold(definition.tree, Arithmetic(look_up))
            value: Operand = fold(expression.tree, Arithmetic(look_up))
        return float(to_float(value))


def names_used(expression: Expr, definitions: Mapping[str, Expr]) -> set[str]:
    """Return the names that an expression uses, directly or through definitions that are in order of dependence."""
    used = set(expression.names)
    for name in reversed(list(definitions)):  # a definition uses only earlier ones, so one pass backwards is enough
        if name in used:
            used.update(definitions[name].names)
    return used
