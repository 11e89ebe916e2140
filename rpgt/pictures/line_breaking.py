"""Long formulas, broken into lines that fit the page.

A sum is broken between its terms. A term that is too wide for a line even on its own, such as a large fraction, cannot
be broken. Its widest parts are then replaced by names, H₁, H₂, ..., and each is defined in an equation before it:

    H₁ = a + b + c
           + d + e
    H₂ = ...
    A = H₁ / H₂

A `Math` is a piece of maths in two spellings, `tex` and plain `text`. Widths are estimates in ems (one em is the size
of the font), and the allowances below are empirical.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import sympy

from rpgt.analysis.derivation.formulas.print_order import is_unknown, positive_first
from rpgt.documents.document import Equation, Math, tex_width

# What can stand after an equals sign: a formula, a `sympy.Tuple` of the terms of a sum in their order, or maths
# that is already typeset (whole, or as the terms of a sum).
# A piece of such a list whose text starts with one of `_OWN_SIGNS` continues the sum, and gets no plus sign.
Side: TypeAlias = sympy.Expr | Math | list[Math]

_OWN_SIGNS = ("-", "*", "/")

_LINE_ALLOWANCE = 4  # the room kept beside a line, for the equation's number
_TERM_ALLOWANCE = 6  # the room kept beside one term, for that number and the term's sign
_MOST_LEFT_SIDE_ALLOWANCE = 8  # a term also leaves room for the left side of its equation, but no more than this
_PLAIN_LINE_LENGTH = 90  # characters; in plain text, a further "= ..." starts a new line if it would pass this
_LEAST_FACTORS_TO_HALVE = 4  # a shorter product of plain symbols gains nothing from a name for half of it


class LineBreaker:
    """Writes the equations of one document, and remembers the parts that it has named, so that each is defined once.

    Parameters
    ----------
    page_width : float
        The width of a line, in ems.
    typeset : callable
        Returns the `Math` for a SymPy formula.
    simplify : callable
        Returns a formula as it should be shown. It is applied before the formula is divided into terms.
    """

    def __init__(
        self,
        page_width: float,
        typeset: Callable[[sympy.Expr], Math],
        simplify: Callable[[sympy.Expr], sympy.Expr],
    ) -> None:
        self._page_width = page_width
        self._typeset = typeset
        self._simplify = simplify
        self._symbols_of_parts: dict[sympy.Expr, sympy.Symbol] = {}  # in the order in which they were named
        self._defined: set[sympy.Symbol] = set()

    @property
    def part_count(self) -> int:
        """The number of parts that have been named so far."""
        return len(self._symbols_of_parts)

    def room_for_a_term(self, left: Math) -> float:
        """Return the greatest width of one term of an equation with this left side."""
        return self._page_width - _TERM_ALLOWANCE - min(tex_width(left.tex), _MOST_LEFT_SIDE_ALLOWANCE)

    def equations(self, left: Math | sympy.Expr, sides: Sequence[Side]) -> Iterator[Equation]:
        """Yield the equation left = side = side = ..., after the definition of each part that is new in it."""
        used: set[sympy.Symbol] = set()
        if not isinstance(left, Math):
            narrow_left = self._narrowed(left, self._page_width / 2)
            used.update(narrow_left.free_symbols)
            left = self._typeset(narrow_left)
        room = self.room_for_a_term(left)
        terms_by_side = []
        for side in sides:
            if isinstance(side, list | Math):
                terms_by_side.append(side if isinstance(side, list) else [side])
            else:
                terms = self._terms(side, room)
                used.update(*(term.free_symbols for term in terms))
                terms_by_side.append([self._typeset(term) for term in terms])

        for part, symbol in list(self._symbols_of_parts.items()):
            if symbol in used and symbol not in self._defined:
                self._defined.add(symbol)
                yield from self.equations(self._typeset(symbol), [part])
        lines = _tex_lines(left, terms_by_side, self._page_width - _LINE_ALLOWANCE)
        yield Equation(lines, _plain_text(left, terms_by_side))

    def _terms(self, side: sympy.Expr, room: float) -> list[sympy.Expr]:
        """Return the terms of a formula, each no wider than `room` if that can be achieved."""
        if isinstance(side, sympy.Tuple):
            return [self._narrowed(self._simplify(term), room) for term in side or [sympy.Integer(0)]]
        formula = self._simplify(side)
        if formula.count(sympy.Integral) > 1:  # integrals are long, and often occur several times, so they get names
            integrals = sorted(formula.atoms(sympy.Integral), key=str)
            formula = formula.xreplace({integral: self._symbol_for(integral) for integral in integrals})
        terms = positive_first(formula.as_ordered_terms()) if formula.is_Add else [formula]  # 1 - p, and not -p + 1
        return [self._narrowed(term, room) for term in terms]

    def _symbol_for(self, part: sympy.Expr) -> sympy.Symbol:
        """Return the symbol that stands for a part, and give it the next number if it has none yet."""
        if part not in self._symbols_of_parts:
            number = len(self._symbols_of_parts) + 1
            self._symbols_of_parts[part] = sympy.Symbol(f"H[{number}]")  # typeset as H with a subscript
        return self._symbols_of_parts[part]

    def _width(self, formula: sympy.Expr) -> float:
        return tex_width(self._typeset(formula).tex)

    def _narrowed(self, term: sympy.Expr, room: float) -> sympy.Expr:
        """Replace the widest part of a term by a name, again and again, until the term fits or has no part left."""
        while self._width(term) > room:
            parts = _nameable_parts(term)
            if not parts:
                break
            widest = max(parts, key=self._width)
            symbol = self._symbol_for(widest)
            replaced = term.xreplace({widest: symbol})
            # Half of a product is not a node of the term's tree, so `xreplace` misses it, and it is divided out.
            term = replaced if replaced != term else term / widest * symbol
        return term


def _nameable_parts(term: sympy.Expr) -> list[sympy.Expr]:
    """Return the parts of a term that could be given a name. Three kinds of part are tried in turn."""
    # 1. Its compound factors, without their exponents. A denominator is a factor with a negative exponent.
    factors = [factor.base if factor.is_Pow else factor for factor in sympy.Mul.make_args(term)]
    compound_factors = [factor for factor in factors if factor.args and factor != term and not is_unknown(factor)]
    if compound_factors:
        return compound_factors

    # 2. The sums, products and function calls at any depth, such as the argument of an exponential.
    inner_parts = [
        part
        for part in sympy.preorder_traversal(term)
        if (part.is_Add or part.is_Mul or part.is_Function) and part != term
    ]
    if inner_parts:
        return inner_parts

    # 3. Half of the factors of a long product. The first factor stays, because SymPy keeps the sign and number there.
    if term.is_Mul and len(term.args) >= _LEAST_FACTORS_TO_HALVE:
        half_count = len(term.args) // 2
        return [sympy.Mul(*term.args[1 : 1 + half_count])]
    return []


def _tex_lines(left: Math, terms_by_side: list[list[Math]], line_width: float) -> list[str]:
    """Fill lines greedily with the terms. A side starts on a new line unless all of it fits on the current one."""
    lines = [left.tex]
    for terms in terms_by_side:
        for index, term in enumerate(terms):
            if index == 0:
                sign = "="
                must_fit = "".join(other.tex + "+" for other in terms)
                indent = r"\quad "
            else:
                sign = "" if term.text.startswith(_OWN_SIGNS) else "+"
                must_fit = term.tex
                indent = r"\quad \quad "

            # A short left side keeps its first term beside it, for which `room_for_a_term` has left room.
            left_side_is_alone = lines[-1] == left.tex and tex_width(left.tex) <= _MOST_LEFT_SIDE_ALLOWANCE
            if lines[-1] == left.tex:
                must_fit = term.tex
            if not left_side_is_alone and tex_width(lines[-1] + sign + must_fit) > line_width:
                lines.append(indent + "{}")  # after the empty group, TeX spaces a sign as a binary operator
            lines[-1] += f" {sign} {term.tex}"
    return lines


def _plain_text(left: Math, terms_by_side: list[list[Math]]) -> str:
    """Return the equation in plain text. A side is never broken, so that it can be copied whole."""
    text = left.text
    for terms in terms_by_side:
        for index, term in enumerate(terms):
            if index == 0:
                last_line = text.rpartition("\n")[2]
                if text != left.text and len(last_line + term.text) > _PLAIN_LINE_LENGTH:
                    text += "\n" + " " * len(left.text)  # the equals signs line up
                text += f" = {term.text}"
            elif term.text.startswith("-"):
                text += f" - {term.text.removeprefix('-')}"
            elif term.text.startswith(_OWN_SIGNS):
                text += term.text
            else:
                text += f" + {term.text}"
    return text
