"""The solution of balance equations in short formulas, with names for the ratios that occur in them.

The equations say that the flow into each state k equals the flow out of it: Σ x[i] w[i,k] = x[k] Σ w[k,j], where w is
the weight of a transition between two different states. State elimination gives each unknown x[k] as a sum of m[i,k]
x[i], over states i that come before k in some order. Each *multiplier* m[i,k] is a ratio of weights, such as λ/μ, and
gets a name rho[n]. Equal multipliers share their name, also if they differ by a numerical factor. Back substitution
then gives each x[k], relative to the base state, as a polynomial in those names. That is how authors write such
solutions by hand.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import networkx as nx
import sympy

from rpgt.analysis.derivation.outputs.sizes import LONGEST_SHOWN
from rpgt.elimination.nested import Parts, parts_needed, size, size_written_out, total_size
from rpgt.elimination.polynomials import Field, Ratio, tidy, too_large
from rpgt.elimination.states import Rows, eliminate
from rpgt.kernel.symbols import indexed_symbol
from rpgt.number import Operand

Multipliers = dict[int, dict[int, sympy.Expr]]  # m[i,k] as [k][i], with each state k after the states i that it needs

_NET_TOTAL = -1  # a key of a row that is no state

# These choose the form of a solution. They are judgements of what reads well, and do not affect its value.
_LONGEST_UNNAMED_PRODUCT = 4  # symbols in the coefficient of an unknown
_LONGEST_UNNAMED_WEIGHT = 16  # symbols
_MOST_EXACT_TERMS = 60  # a longer quotient of polynomials seldom cancels down to a short one

# Past these, a solution is given up as too slow to find or too long to show.
_MOST_OPERATIONS = 4_000
_LONGEST_NUMBER = 130  # bits, which make about 40 digits


class Abbreviations:
    """The named subexpressions, or *parts*, of one report's solutions, numbered in the order in which they are made.

    The name of one that depends on the `transform_variable` has a star, as in rho*[2].
    """

    def __init__(self, transform_variable: sympy.Symbol) -> None:
        self._starred = {transform_variable}  # that variable, and the names of the parts that depend on it
        self._definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._symbols: dict[sympy.Expr, sympy.Symbol] = {}
        self._counts: Counter[str] = Counter()

    def named(self, formula: sympy.Expr, kind: str = "rho") -> sympy.Expr:
        """Return the symbol for a formula, times any numerical factor of it."""
        factor, rest = formula.as_coeff_Mul()
        if rest.is_Atom:
            return formula
        if rest not in self._symbols:
            self._counts[kind] += 1
            has_star = not self._starred.isdisjoint(rest.free_symbols)
            symbol = indexed_symbol(f"{kind}*" if has_star else kind, self._counts[kind])
            if has_star:
                self._starred.add(symbol)
            self._symbols[rest] = symbol
            self._definitions[symbol] = rest
        return factor * self._symbols[rest]

    def with_roots_named(self, formula: sympy.Expr) -> sympy.Expr:
        """Return a formula with a name for each square root of a sum, since such a root occurs in it many times."""

        def is_root(part: sympy.Basic) -> bool:
            return bool(part.is_Pow and part.base.is_Add and part.exp.is_Rational and part.exp.q == 2)

        return formula.replace(is_root, lambda root: self.named(sympy.sqrt(root.base)) ** root.exp.p)

    def needed_by(self, formulas: Iterable[sympy.Expr]) -> Parts:
        """Return the parts that some formulas use, directly or through other parts, each after those that it uses."""
        return parts_needed(self._definitions, formulas)

    def relative_solution(
        self,
        rows: Rows,
        totals: Mapping[int, sympy.Expr],
        base: int,
        readable: Callable[[sympy.Expr], sympy.Expr],
    ) -> dict[int, sympy.Expr]:
        """Return the solution x of the balance equations of these rows, with x[base] = 1, in named parts.

        `totals` has the sum of a row wherever that is known in a short form, such as 1. `readable` rearranges each part
        as it is to be shown. Raise `LimitError` if the solution is too long.
        """
        elimination = _Elimination(rows, totals)
        # A row's short total gives shorter multipliers than its single weights do, and only elimination can use it.
        by_detailed_balance = None if totals else _multipliers_by_detailed_balance(rows, base)
        all_multipliers = by_detailed_balance or elimination.multipliers(base)

        long_parts: dict[sympy.Symbol, sympy.Expr] = {}
        formulas = [multiplier for of_state in all_multipliers.values() for multiplier in of_state.values()]
        needed_parts = parts_needed(elimination.long_parts, formulas)
        if total_size(needed_parts, *formulas) > LONGEST_SHOWN:
            raise too_large()
        for placeholder, definition in needed_parts:
            long_parts[placeholder] = self.named(readable(definition.xreplace(long_parts)))

        def short(multiplier: sympy.Expr) -> sympy.Expr:
            multiplier = readable(multiplier.xreplace(long_parts))
            _, denominator = sympy.fraction(multiplier)
            is_short = denominator.is_number and not multiplier.has(sympy.Add) and size(multiplier) <= 2
            return multiplier if is_short else self.named(multiplier)

        # In alphabetical order, λ₁/μ₁ gets the first name, λ₂/μ₂ the second, and so on.
        in_order = sorted(
            formulas, key=lambda formula: (size(formula), str(formula.as_coeff_Mul()[1].xreplace(long_parts)))
        )
        short_forms = {multiplier: short(multiplier) for multiplier in in_order}

        x = {base: sympy.Integer(1)}
        for state, of_state in all_multipliers.items():
            x[state] = sympy.Add(*(short_forms[multiplier] * x[source] for source, multiplier in of_state.items()))
            _require_short_numbers(x[state])
            if x[state].is_Add or size(x[state]) > _LONGEST_UNNAMED_PRODUCT:
                x[state] = self.named(x[state])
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
    """A weight during an elimination.

    `shown` is its formula, and `full_size` the number of symbols in that with every placeholder written out. `exact` is
    the same as a quotient of polynomials, for as long as that stays short.
    """

    shown: sympy.Expr
    full_size: int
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

    The weight with which a state is left is the sum of its transitions to the other states. It is also the total of its
    row less its returns to itself, which is kept in the row under the key `_NET_TOTAL`. The shorter form is used.
    `eliminate` gives the first form as `exit_sum`, from which it leaves out loops and any key that is not a state.

    `long_parts` has the definition of each placeholder that stands for a long result.
    """

    def __init__(self, rows: Rows, totals: Mapping[int, sympy.Expr]) -> None:
        self._rows: dict[int, dict[int, sympy.Expr]] = {}
        for state, row in rows.items():
            net_total = totals.get(state, sympy.Add(*row.values())) - row.get(state, 0)
            self._rows[state] = {key: sympy.sympify(entry) for key, entry in {**row, _NET_TOTAL: net_total}.items()}
        self._field = Field(entry for row in self._rows.values() for entry in row.values())
        self._operation_count = 0
        self.long_parts: dict[sympy.Symbol, sympy.Expr] = {}
        self._full_sizes: dict[sympy.Symbol, int] = {}  # of the placeholders

    def multipliers(self, base: int) -> Multipliers:
        """Eliminate every state but the base, and return the multipliers."""
        rows = {state: {key: self._given(entry) for key, entry in row.items()} for state, row in self._rows.items()}
        in_order_of_elimination = list(eliminate(rows, base, self._bypass))
        return dict(reversed(in_order_of_elimination))

    def _bypass(
        self,
        row: dict[int, _Weight],
        weight: _Weight,
        exit_sum: _Weight,
        eliminated_row: dict[int, _Weight],
        source: int,
    ) -> sympy.Expr:
        """Add the eliminated row to the row of `source`, and return the multiplier with which that is done."""
        exit_weight = min(exit_sum, eliminated_row[_NET_TOTAL], key=lambda form: form.full_size)
        multiplier = weight / exit_weight
        for target, onward_weight in eliminated_row.items():
            if target == _NET_TOTAL:
                continue
            flow = multiplier * onward_weight
            if target == source:
                row[_NET_TOTAL] += flow * self._given(sympy.Integer(-1))
            else:
                row[target] = row[target] + flow if target in row else flow
        return multiplier.shown

    def _given(self, formula: sympy.Expr) -> _Weight:
        return self._weight(formula, self._field.ratio(formula))

    def combined(self, operation: Callable[[Operand, Operand], Operand], left: _Weight, right: _Weight) -> _Weight:
        """Return the sum, the product or the quotient of two weights."""
        self._operation_count += 1
        if self._operation_count > _MOST_OPERATIONS:
            raise too_large()
        exact = operation(left.exact, right.exact) if left.exact and right.exact else None
        return self._weight(operation(left.shown, right.shown), exact)

    def _full_size(self, formula: sympy.Expr) -> int:
        return size_written_out(formula, self._full_sizes)

    def _weight(self, shown: sympy.Expr, exact: Ratio | None) -> _Weight:
        if exact is not None and exact.term_count > _MOST_EXACT_TERMS:
            exact = None
        if exact is not None:
            shown = min(self._field.expression(exact), shown, key=self._full_size)
        _require_short_numbers(shown)
        full_size = self._full_size(shown)
        if size(shown) > _LONGEST_UNNAMED_WEIGHT:
            placeholder = sympy.Dummy()
            self.long_parts[placeholder] = shown
            self._full_sizes[placeholder] = full_size
            shown = placeholder
        return _Weight(shown, full_size, exact, self)
