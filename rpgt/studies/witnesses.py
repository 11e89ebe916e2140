"""A claim's expressions in numbers."""

import random
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.model.expressions.expression import Expr, fold
from rpgt.model.expressions.values import Arithmetic, to_float
from rpgt.number import Operand


class Witness:
    """The value of any expression in a claim, for one system."""

    def __init__(self, evaluator: Evaluator, let: Mapping[str, Expr]) -> None:
        self.evaluator, self.let = evaluator, let

    def value(self, expression: Expr, blur: random.Random | None = None) -> float:
        """With `blur`, the kernel's quantities are first moved by about their own rounding error."""
        if not blur:
            return self.evaluator.vouched(lambda own: self._value(own, expression, None))
        return self._value(self.evaluator, expression, blur)

    def _value(self, evaluator: Evaluator, expression: Expr, blur: random.Random | None) -> float:
        known: dict[str, Operand] = {}
        needed, digits = set(expression.names), 14 if evaluator.system.diagram.running_clocks else 50
        for name in reversed(list(self.let)):
            needed.update(self.let[name].names if name in needed else ())

        def lookup(name: str) -> Operand:
            if name not in known:
                known[name] = evaluator.exactly(name)
                if blur and "[" in name:
                    known[name] *= 1 + Fraction(blur.uniform(-1, 1)) / 10**digits
            return known[name]

        with np.errstate(all="ignore"):
            for name in (name for name in self.let if name in needed):
                known[name] = fold(self.let[name].tree, Arithmetic(lookup))
            result: Operand = fold(expression.tree, Arithmetic(lookup))
        return float(to_float(result))
