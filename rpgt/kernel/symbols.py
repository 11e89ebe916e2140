"""The user's expressions in SymPy, and the engine's symbols, such as p[0,1], which cannot be taken for a user's."""

import csv
import io
from collections.abc import Callable, Container, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import sympy

from rpgt import limits
from rpgt.elimination.polynomials import too_large
from rpgt.errors import RPGTError
from rpgt.model.expressions.expression import Expr, fold
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.values import Values

t = sympy.Symbol("t")


class NoClosedFormError(RPGTError):
    """A quantity has no formula in the model's parameters. `reason` is a clause that can follow "because"."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"there is no closed form, because {reason}; numbers still work, and so does terms='probabilities'"
        )


class IndexedName(NamedTuple):
    """The parts of a name such as p[0,1]: the kind "p", and the indices ["0", "1"]."""

    kind: str
    indices: list[str]


def indexed_symbol(kind: str, *indices: object) -> sympy.Symbol:
    """Return an indexed symbol, such as p[0,1] or mu[2]. It cannot clash with a user's name, which has no bracket.

    The indices are written as a line of CSV, so that one with a comma in it is quoted.
    """
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(indices)
    written_indices = line.getvalue().removesuffix("\n")
    return sympy.Symbol(f"{kind}[{written_indices}]")


def parse_indexed_name(name: str) -> IndexedName:
    """Split the name of an indexed symbol into its parts. A name without brackets is all kind, and has no indices."""
    kind, _, after_bracket = name.partition("[")
    written_indices = after_bracket[:-1]
    return IndexedName(kind, next(csv.reader([written_indices], skipinitialspace=True), []))


def variable(letter: str, taken: Iterable[str]) -> sympy.Symbol:
    """Return a variable of the engine's, such as s. It gets a prime if it is among the user's names, `taken`."""
    if letter in map(canonical, taken):  # `canonical` gives one spelling to the different ways of writing a name
        return sympy.Symbol(letter + "′")
    return sympy.Symbol(letter)


class Symbolic:
    """A converter of the model's expressions to SymPy, in which `lookup` gives the meaning of a name.

    `fold` walks the tree of an expression from its leaves, and calls the method that is named after each kind of node.
    """

    def __init__(self, lookup: Callable[[str], sympy.Expr] = sympy.Symbol) -> None:
        self.lookup = lookup

    def __call__(self, expression: Expr) -> sympy.Expr:
        """Return an expression in SymPy."""
        return fold(expression.tree, self)

    def number(self, value: Fraction) -> sympy.Expr:
        """Return a number exactly."""
        return sympy.Rational(value.numerator, value.denominator)

    def name(self, name: str) -> sympy.Expr:
        """Return what a name stands for."""
        return self.lookup(name)

    def sum(self, terms: list[tuple[bool, sympy.Expr]]) -> sympy.Expr:
        """Return a sum. Each term comes with whether it is subtracted."""
        return sympy.Add(*(-term if is_subtracted else term for is_subtracted, term in terms))

    def product(self, factors: list[tuple[bool, sympy.Expr]]) -> sympy.Expr:
        """Return a product. Each factor comes with whether it is a divisor."""
        return sympy.Mul(*(1 / factor if is_divisor else factor for is_divisor, factor in factors))

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        """Return a power, unless SymPy would work out a number with too many digits for it."""
        if exponent.is_Rational:
            fractions = base.atoms(sympy.Rational)  # each has the numerator p and the denominator q
            bits = max((fraction.p.bit_length() + fraction.q.bit_length() for fraction in fractions), default=1)
            if bits * abs(exponent) > limits.FORMULA_BITS:
                raise too_large()
        return base**exponent

    def call(self, function: str, argument: sympy.Expr) -> sympy.Expr:
        """Return a function of an argument. The parser accepts only a few functions, which have SymPy's names."""
        return getattr(sympy, function)(argument)


def in_base_parameters(values: Values, fixed: Container[str] = (), kept: Container[str] = ()) -> Symbolic:
    """Return a converter that writes expressions in the base parameters, which are those not defined by others.

    A derived parameter is replaced by its definition, and a parameter in `fixed` by its value. But a parameter in
    `kept` always stays a symbol.
    """
    meanings: dict[str, sympy.Expr] = {"t": t}
    symbolic = Symbolic(meanings.__getitem__)
    for name, definition in values.definitions.items():  # a definition comes after those of the names in it
        if definition is not None and name not in kept and (definition.names or name in fixed):
            meanings[name] = symbolic(definition)
        else:
            meanings[name] = sympy.Symbol(name)
    return symbolic


def at_values(expression: sympy.Expr, named: Mapping[str, object]) -> sympy.Expr:
    """Return an expression in which each parameter that has a value in `named` is replaced by it."""
    symbols = [symbol for symbol in expression.free_symbols if named.get(symbol.name) is not None]
    return expression.xreplace({symbol: sympy.Rational(named[symbol.name]) for symbol in symbols})
