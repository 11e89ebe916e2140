"""The named parts of one report's formulas, with their values.

A *part* is a sub-formula with a symbol: a circuit sum L[k], a V factor V[j], a numerator N[k], a denominator D[k], or
an abbreviation E[k]. It is written in earlier parts, and in the transition probabilities and mean times.

The value of a part is computed from its formula, in interval arithmetic. A difference such as 1 - L can lose every
digit, and the interval then shows it, so that the value is left out.
"""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

import flint
import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.compact import CompactFormulas
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import Part
from rpgt.analysis.derivation.outputs.sizes import LONGEST_SHOWN, formula_to_show
from rpgt.elimination.nested import total_size
from rpgt.elimination.polynomials import too_large
from rpgt.kernel.symbols import indexed_symbol, parse_indexed_name
from rpgt.number import Number

# The relative error of a probability or a mean time. With clocks it is the error that the exact methods state. With
# rates alone the value is exact until it is rounded to a float.
_ERROR_WITH_CLOCKS = 1e-10
_ERROR_WITH_RATES = 1e-15
_LARGEST_ERROR_SHOWN = 1e-7  # relative; a part is shown to six digits

_KINDS_WITH_VALUES = ("p", "P", "mu", "period")  # an `Evaluator` has these
# The symbols that the tables of probabilities and mean times do not define. W is the contribution of a regeneration
# cycle to a measure, and _f marks a cycle that a failure cuts short. The last two are moments for the VTSF.
_KINDS_NOT_IN_TABLES = ("W", "P_f", "period_f", "m_f", "period2_f")


class Definitions:
    """The parts that have been defined so far, each after those that it uses."""

    def __init__(self, deriver: Deriver, evaluator: Evaluator) -> None:
        self._deriver = deriver
        self._evaluator = evaluator
        self._parts: dict[sympy.Symbol, Part] = {}
        self._intervals: dict[sympy.Symbol, flint.arb] = {}
        self._renamed: dict[sympy.Symbol, sympy.Symbol] = {}  # the parts that were taken from an elimination
        self._abbreviation_count = 0

    def define(self, part: Part) -> sympy.Symbol:
        """Add a part unless it is there already, and return its symbol. A missing value is computed here."""
        symbol = sympy.Symbol(part.name)
        if symbol in self._parts:
            return symbol
        if part.formula is not None:
            self._define_symbols_not_in_tables(part.formula)
            if part.value is None:
                part = replace(part, value=_value_if_accurate(self._interval(part.formula)))
        self._parts[symbol] = part
        return symbol

    def abbreviation(self, formula: sympy.Expr) -> sympy.Symbol:
        """Define the next symbol E[k] as a formula, and return it."""
        self._abbreviation_count += 1
        return self.define(Part(indexed_symbol("E", self._abbreviation_count).name, formula))

    def without_fractions(self, total: sympy.Expr) -> sympy.Expr:
        """Return a sum without a fraction: 3x/5 becomes 0.6 x, and any other fraction becomes an abbreviation."""
        terms = []
        for term in sympy.Add.make_args(total):
            coefficient, rest = term.as_coeff_Mul(rational=True)
            is_short_decimal = sympy.Rational(f"{float(coefficient):.6g}") == coefficient
            if not is_short_decimal or any(power.exp.is_negative for power in rest.atoms(sympy.Pow)):
                terms.append(self.abbreviation(term))
            elif coefficient.is_Integer:
                terms.append(term)
            else:
                terms.append(sympy.Float(coefficient) * rest)
        return sympy.Add(*terms)

    def adopt(
        self,
        source: CompactFormulas,
        formulas: list[sympy.Expr],
        kept_kinds: Container[str] = (),
        values: Mapping[sympy.Symbol, float | None] | None = None,
    ) -> list[sympy.Expr]:
        """Define the parts that some formulas from a state elimination need, and return the formulas in those parts.

        A part keeps its name only if its kind, such as "V", is among `kept_kinds`. Any other becomes an abbreviation.
        `values` has any values that are known already. Raise `LimitError` if the parts are too long to show.
        """
        new_parts = [(symbol, formula) for symbol, formula in source.parts(formulas) if symbol not in self._renamed]
        if total_size(new_parts) > LONGEST_SHOWN:
            raise too_large()
        for symbol, formula in new_parts:
            formula = readable(formula.xreplace(self._renamed), self._deriver.model)
            kind, _ = parse_indexed_name(symbol.name)
            if kind not in kept_kinds:
                self._renamed[symbol] = self.abbreviation(formula)
                continue
            if kind.startswith(("N", "D")):
                formula = self.without_fractions(formula)
            self._renamed[symbol] = self.define(Part(symbol.name, formula, (values or {}).get(symbol)))
        return [sympy.sympify(formula).xreplace(self._renamed) for formula in formulas]

    def needed_by(self, formulas: Iterable[sympy.Expr]) -> list[Part]:
        """Return the parts that some formulas use, directly or through other parts, each after those that it uses."""
        used = set()
        for formula in formulas:
            self._define_symbols_not_in_tables(formula)
            used |= formula.free_symbols
        last_first = []
        for symbol, part in reversed(self._parts.items()):
            if symbol in used:
                last_first.append(part)
                if part.formula is not None:
                    used |= part.formula.free_symbols
        in_order = last_first[::-1]
        return sorted(in_order, key=_rank)

    def _define_symbols_not_in_tables(self, formula: sympy.Expr) -> None:
        deriver = self._deriver
        for symbol in sorted(formula.free_symbols - self._parts.keys(), key=str):
            kind, _ = parse_indexed_name(symbol.name)
            if kind in _KINDS_NOT_IN_TABLES and deriver.symbols.has_meaning(symbol):
                meaning = formula_to_show(deriver.expand, symbol, "transforms")
                self._parts[symbol] = Part(symbol.name, None if meaning is None else readable(meaning, deriver.model))

    # The values. An interval is a `flint.arb`, and one that is not finite stands for a value that is not known.

    def _interval(self, formula: sympy.Expr) -> flint.arb:
        if formula.is_Symbol:
            if formula not in self._intervals:
                self._intervals[formula] = self._interval_of_symbol(formula)
            return self._intervals[formula]
        if formula.is_Rational:
            return flint.arb(flint.fmpq(formula.p, formula.q))
        if formula.is_Float:
            return flint.arb(str(formula))
        if formula.is_Add:
            return sum(map(self._interval, formula.args), flint.arb(0))
        if formula.is_Mul:
            return math.prod(map(self._interval, formula.args), start=flint.arb(1))
        if formula.is_Pow and formula.exp.is_Integer:
            return self._interval(formula.base) ** int(formula.exp)
        return flint.arb(math.nan)

    def _interval_of_symbol(self, symbol: sympy.Symbol) -> flint.arb:
        kind, indices = parse_indexed_name(symbol.name)
        value: Number | None = None
        if symbol in self._parts:
            part = self._parts[symbol]
            if kind != "V" and part.formula is not None:  # the value of a V factor comes from the balance equations
                return self._interval(part.formula)
            value = part.value
        elif indices and kind in _KINDS_WITH_VALUES:
            value = self._evaluator.number_if_any(symbol.name)
        elif not indices:
            value = self._deriver.system.values.named.get(symbol.name)
        if value is None:
            return flint.arb(math.nan)
        error = _ERROR_WITH_CLOCKS if self._deriver.chain.diagram.running_clocks else _ERROR_WITH_RATES
        return flint.arb(float(value), abs(float(value)) * error)


def _rank(part: Part) -> int:
    """Return a sorting key. The symbols such as W and P_f come first, since they use no other part, and then L."""
    kind, _ = parse_indexed_name(part.name)
    if kind in _KINDS_NOT_IN_TABLES:
        return 0
    return 1 if kind == "L" else 2


def _value_if_accurate(interval: flint.arb) -> float | None:
    if not interval.is_finite():
        return None
    value = float(interval.mid())
    is_accurate = math.isfinite(value) and float(interval.rad()) <= _LARGEST_ERROR_SHOWN * abs(value)
    has_underflowed = value == 0 and not interval.is_zero()
    return value if is_accurate and not has_underflowed else None
