"""Users' expressions in SymPy, and the engine's own symbols, which can never be taken for a user's."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

import sympy

from rpgt import limits
from rpgt.elimination.polynomials import too_large
from rpgt.model.expressions.expression import Expr, fold
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.values import Values

t = sympy.Symbol("t")


def mark(kind: str, *indices: object) -> sympy.Symbol:
    """A symbol such as p[0,1] or mu[2], written as in a claims file. No user's name has a bracket."""
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(indices)
    return sympy.Symbol(f"{kind}[{line.getvalue()[:-1]}]")


def read_mark(name: str) -> tuple[str, list[str]]:
    """The kind and the indices of a mark; a name that is no mark has no indices."""
    kind, _, inside = name.partition("[")
    return kind, next(csv.reader([inside[:-1]], skipinitialspace=True), [])


def variable(letter: str, taken: Iterable[str]) -> sympy.Symbol:
    """A variable of the engine's, such as s. It gets a prime if the user has a parameter of that name."""
    return sympy.Symbol(letter + "′" * (letter in map(canonical, taken)))


class Symbolic:
    """Expressions in SymPy, where `lookup` gives the meaning of a name."""

    def __init__(self, lookup: Callable[[str], sympy.Expr] = sympy.Symbol) -> None:
        self.lookup = lookup

    def __call__(self, expression: Expr) -> sympy.Expr:
        return fold(expression.tree, self)

    def number(self, value: Fraction) -> sympy.Expr:
        return sympy.Rational(value.numerator, value.denominator)

    def name(self, name: str) -> sympy.Expr:
        return self.lookup(name)

    def sum(self, terms: list[tuple[bool, sympy.Expr]]) -> sympy.Expr:
        return sympy.Add(*(-term if minus else term for minus, term in terms))

    def product(self, factors: list[tuple[bool, sympy.Expr]]) -> sympy.Expr:
        return sympy.Mul(*(1 / factor if divide else factor for divide, factor in factors))

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent.is_Rational:
            bits = max((n.p.bit_length() + n.q.bit_length() for n in base.atoms(sympy.Rational)), default=1)
            if bits * abs(exponent) > limits.FORMULA_BITS:
                raise too_large()
        return base**exponent

    def call(self, function: str, argument: sympy.Expr) -> sympy.Expr:
        return getattr(sympy, function)(argument)


def in_base_parameters(values: Values, fixed: Iterable[str] = ()) -> Symbolic:
    """Derived parameters stand for their definitions, and `fixed` ones for their values."""
    meanings: dict[str, sympy.Expr] = {"t": t}
    symbolic = Symbolic(meanings.__getitem__)
    for name, definition in values.definitions.items():
        if definition is not None and (definition.names or name in fixed):
            meanings[name] = symbolic(definition)
        else:
            meanings[name] = sympy.Symbol(name)
    return symbolic


def at_values(expression: sympy.Expr, named: Mapping[str, object]) -> sympy.Expr:
    """An expression with each parameter that has a value replaced by it."""
    symbols = (symbol for symbol in expression.free_symbols if named.get(symbol.name) is not None)
    return expression.xreplace({symbol: sympy.Rational(named[symbol.name]) for symbol in symbols})
