"""The solution of balance equations in short formulas, with names for the ratios that occur in them.

State elimination gives each unknown x[k] as a sum of m[i,k] x[i], over states i that come before k in some order. Each
*multiplier* m[i,k] is a ratio of weights, such as λ/μ, and gets a name rho[n]. Equal multipliers share their name, also
if they differ by a numerical factor. Back substitution then gives each x[k], relative to the base state, as a
polynomial in those names. That is how authors write such solutions by hand.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import networkx as nx
import sympy

from rpgt.analysis.derivation.outputs.sizes import LONGEST_SHOWN, ONE_LINE
from rpgt.elimination.nested import Parts, parts_needed, size
from rpgt.elimination.polynomials import Field, Ratio, tidy, too_large
from rpgt.elimination.states import Rows, multipliers
from rpgt.kernel.symbols import indexed_symbol
from rpgt.number import Operand

Multipliers = dict[int, dict[int, sympy.Expr]]  # m[i,k] as [k][i], with each state k after the states i that it needs

# These bounds are judgements of what reads well, and of what is worth waiting for. No result depends on them.
_LONGEST_UNNAMED_PRODUCT = 4  # symbols in the coefficient of an unknown
_MOST_EXACT_TERMS = 60  # a longer quotient of polynomials seldom cancels down to a short one
_MOST_OPERATIONS = 4_000
_LONGEST_NUMBER = 130  # bits, which make about 40 digits


class Abbreviations:
    """The named parts of one report's solutions, numbered in the order in which they are made."""

    def __init__(self) -> None:
        self._definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._symbols: dict[sympy.Expr, sympy.Symbol] = {}
        self._counts: Counter[str] = Counter()

    def named(self, formula: sympy.Expr, kind: str = "rho") -> sympy.Expr:
        """Return the symbol for a formula, times any numerical factor of it. A kind with a star shares its numbers."""
        factor, rest = formula.as_coeff_Mul()
        if rest.is_Atom:
            return formula
        if rest not in self._symbols:
            family = kind.removesuffix("*")
            self._counts[family] += 1
            self._symbols[rest] = indexed_symbol(kind, self._counts[family])
            self._definitions[self._symbols[rest]] = rest
        return factor * self._symbols[rest]

    def needed_by(self, formulas: Iterable[sympy.Expr]) -> Parts:
        """Return the parts that some formulas use, directly or through other parts, each after those that it uses."""
        return parts_needed(self._definitions, formulas)

    def relative_solution(
        self, rows: Rows, base: int, kind: str, readable: Callable[[sympy.Expr], sympy.Expr]
    ) -> dict[int, sympy.Expr]:
        """Return the solution x of the balance equations of these rows, with x[base] = 1, in named parts of a kind.

        `readable` rearranges each part as it is to be shown. Raise `LimitError` if the solution is too long.
        """
        elimination = _Elimination(rows)
        all_multipliers = _multipliers_by_detailed_balance(rows, base) or elimination.multipliers(base)

        long_parts: dict[sympy.Symbol, sympy.Expr] = {}
        formulas = [multiplier for of_state in all_multipliers.values() for multiplier in of_state.values()]
        for placeholder, definition in parts_needed(elimination.long_parts, formulas):
            long_parts[placeholder] = self.named(readable(definition.xreplace(long_parts)), kind)

        def short(multiplier: sympy.Expr) -> sympy.Expr:
            multiplier = readable(multiplier.xreplace(long_parts))
            _, denominator = sympy.fraction(multiplier)
            is_short = denominator.is_number and not multiplier.has(sympy.Add) and size(multiplier) <= 2
            return multiplier if is_short else self.named(multiplier, kind)

        x = {base: sympy.Integer(1)}
        for state, of_state in all_multipliers.items():
            x[state] = sympy.Add(*(short(multiplier) * x[source] for source, multiplier in of_state.items()))
            _require_short_numbers(x[state])
            if x[state].is_Add or size(x[state]) > _LONGEST_UNNAMED_PRODUCT:
                x[state] = self.named(x[state], kind)
        return x


def _require_short_numbers(formula: sympy.Expr) -> None:
    if any(max(abs(number.p), number.q).bit_length() > _LONGEST_NUMBER for number in formula.atoms(sympy.Rational)):
        raise too_large()


def _multipliers_by_detailed_balance(rows: Rows, base: int) -> Multipliers | None:
    """Return one multiplier w[i,k]/w[k,i] for each state, if the flows balance between every pair of states.

    They do if each unit has a repairer of its own, for example. Elimination would give the same solution, but would
    hide that it is a plain product.
    """
    pairs = [(source, target) for source, row in rows.items() for target in row if source != target]
    if not pairs or any(source not in rows[target] for source, target in pairs):
        return None

    def ratio(source: int, target: int) -> sympy.Expr:
        return tidy(sympy.sympify(rows[source][target]) / rows[target][source])

    along_a_tree: Multipliers = {}
    x = {base: sympy.Integer(1)}
    for source, target in nx.bfs_edges(nx.DiGraph(pairs), base):
        along_a_tree[target] = {source: ratio(source, target)}
        x[target] = x[source] * along_a_tree[target][source]
    is_balanced = all(x[source] * ratio(source, target) / x[target] == 1 for source, target in pairs)
    return along_a_tree if is_balanced else None


@dataclass(frozen=True)
class _Weight:
    """A weight during an elimination: the formula that is shown for it, and while that is short, its exact value."""

    shown: sympy.Expr
    exact: Ratio | None
    elimination: "_Elimination"

    def __add__(self, other: "_Weight") -> "_Weight":
        return self.elimination.combined(operator.add, self, other)

    def __mul__(self, other: "_Weight") -> "_Weight":
        return self.elimination.combined(operator.mul, self, other)

    def __truediv__(self, other: "_Weight") -> "_Weight":
        return self.elimination.combined(operator.truediv, self, other)


class _Elimination:
    """State elimination in which each result is cancelled if that makes it shorter, and is named if it stays long.

    `long_parts` has the definition of each placeholder that stands for a long result.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows = {state: {key: sympy.sympify(entry) for key, entry in row.items()} for state, row in rows.items()}
        self._field = Field(entry for row in self._rows.values() for entry in row.values())
        self._operation_count = 0
        self._total_size = 0
        self.long_parts: dict[sympy.Symbol, sympy.Expr] = {}

    def multipliers(self, base: int) -> Multipliers:
        """Eliminate every state but the base, and return the multipliers."""
        rows: dict[int, dict[int, Operand]] = {
            state: {target: self._weight(entry, self._field.ratio(entry)) for target, entry in row.items()}
            for state, row in self._rows.items()
        }
        as_weights: list[tuple[int, dict[int, Operand]]] = multipliers(rows, base)
        return {state: {source: weight.shown for source, weight in of_state.items()} for state, of_state in as_weights}

    def combined(self, operation: Callable[[Operand, Operand], Operand], left: _Weight, right: _Weight) -> _Weight:
        """Return the sum, the product or the quotient of two weights."""
        self._operation_count += 1
        if self._operation_count > _MOST_OPERATIONS:
            raise too_large()
        exact = operation(left.exact, right.exact) if left.exact and right.exact else None
        return self._weight(operation(left.shown, right.shown), exact)

    def _weight(self, shown: sympy.Expr, exact: Ratio | None) -> _Weight:
        if exact is not None and exact.term_count > _MOST_EXACT_TERMS:
            exact = None
        if exact is not None:
            shown = min(self._field.expression(exact), shown, key=size)
        _require_short_numbers(shown)
        if size(shown) > ONE_LINE / 2:
            self._total_size += size(shown)
            if self._total_size > LONGEST_SHOWN:
                raise too_large()
            placeholder = sympy.Dummy()
            self.long_parts[placeholder] = shown
            shown = placeholder
        return _Weight(shown, exact, self)
