"""The constraints on an optimum, such as "availability >= 0.99" or "10 <= mtsf <= 20"."""

import re
from typing import NamedTuple

from rpgt.errors import RPGTError, quoted
from rpgt.model.expressions.expression import Expr
from rpgt.model.system import System

# The parentheses make `split` keep the signs, so that its pieces are: side, sign, side, sign, side, ...
_COMPARISON_SIGN = re.compile(r"(>=|<=|[<>≥≤])")
_GREATER_SIGNS = (">=", ">", "≥")


class Comparison(NamedTuple):
    """Two expressions in the parameters and measures, and the sign between them as it was typed."""

    left: Expr
    sign: str
    right: Expr

    @property
    def left_is_greater(self) -> bool:
        """Whether the left side must be at least the right side, rather than at most."""
        return self.sign in _GREATER_SIGNS


def comparisons_in(system: System, constraint: str) -> list[Comparison]:
    """Return the comparisons in one constraint. A chain such as a <= b <= c has two."""
    pieces = _COMPARISON_SIGN.split(constraint)
    side_texts, signs = pieces[::2], pieces[1::2]
    if not signs:
        raise RPGTError(f"the constraint {quoted(constraint)} needs >= or <=, as in 'availability >= 0.99'")
    try:
        sides = [system.names.parse(text, "parameter", "measure") for text in side_texts]
    except RPGTError as error:
        raise type(error)(f"the constraint {quoted(constraint)}: {error}") from None
    return [Comparison(left, sign, right) for left, sign, right in zip(sides, signs, sides[1:])]
