"""The notation of one model: its names, its users' expressions and its derived formulas, as maths.

Each result is a `Math`, which has a `tex` spelling and a plain `text` one.

The user's names, of parameters, measures and clocks (lifetimes and repair times), become letters with subscripts where
they can, so alpha1 is α₁. The derivation's symbols are *indexed symbols*, written kind[indices]. The indices are mostly
the names of states:

    symbol          shown as         meaning
    p[i,j]          p_{i,j}          transition probability; likewise the kernel Q, its density q and its moment m
    p[i,j,k,l]      p_{i,j}^{(k,l)}  the same, by way of the non-regenerative states k and l
    mu[i]           μ_i              mean sojourn time
    period[i]       μ′_i             mean time until the next regeneration
    mean[g]         m_g              mean of the clock g
    V[j]            V_{b,j}          V factor: the mean number of regenerations in j between visits to the base state b
    W[x,i]          η_i^x            mean contribution of a regeneration cycle from state i to the measure x
    H[n]            H_n              a named part of a long formula
    P[j]            P_j              the probability of state j, in the state equations
    hazard[g]       h_g              the hazard rate of the clock g
    rho[n]          ρ_n              an abbreviation in the solution of the state equations
    normalizer[n]   S_n              the sum by which that solution is divided

Any other kind is shown as its letter with the indices below it. A kind may have suffixes: * for a Laplace transform and
′ become superscripts, and _f, for a quantity that is counted only until the system fails, becomes a tilde. The
second moments moment2[g], period2[i] and N2[0] have the letters of mean[g], mu[i] and N[0], with the superscript (2).

These are the usual letters. `notation` chooses others where the user has taken them.
"""

import re
from collections.abc import Collection, Iterator, Sequence

import sympy

from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.analysis.derivation.formulas.named_sums import WrittenTerm
from rpgt.documents.document import PAGE_WIDTH, Equation, Math, tex_width
from rpgt.documents.labels import word_tex
from rpgt.kernel.symbols import at_values, parse_indexed_name
from rpgt.model.diagram import ONE
from rpgt.model.expressions.expression import Expr
from rpgt.model.system import System
from rpgt.pictures.expression_tex import expression_tex
from rpgt.pictures.formula_tex import FormulaPrinter
from rpgt.pictures.line_breaking import LineBreaker, Side
from rpgt.pictures.notation import Notation
from rpgt.pictures.symbol_names import name_tex

_KINDS_WITH_ROUTE = ("p", "m", "q", "Q")  # after their first two indices come the states that are passed through
# The kinds that have the letter of another quantity. Z* is the transform of the first term M(t) of a relation.
_LETTER_SOURCES = {"period": "mu", "Z": "M"}
_FIRST_MOMENTS = {"moment2": "mean", "period2": "mu", "N2": "N"}  # the kind whose letter each second moment has


class Typesetter:
    """Typesets the names and formulas of one model, for one document.

    With `letters_only`, a name that is a word gets a letter as its symbol. That suits a document which has a table of
    notation. No such word gets one of the `reserved_letters`.

    Attributes
    ----------
    system : System
        The model.
    page : float
        The width of a line, in ems.
    notation : Notation
        The symbols of the model's names, and the letters of the method.
    bases : dict of str to str
        The base state from which each V factor is counted, by the factor's name. The caller fills this in.
    defined : set of str
        The names of the parts, such as N[1], that the document has defined so far. The caller fills this in too.
    """

    def __init__(
        self,
        system: System,
        page: float = PAGE_WIDTH,
        letters_only: bool = False,
        reserved_letters: Collection[str] = (),
    ) -> None:
        self.system = system
        self.page = page
        self.notation = Notation(system, letters_only, reserved_letters)
        self.bases: dict[str, str] = {}
        self.defined: set[str] = set()

        self._parameter_values = system.values.named  # by the names of the parameters
        self._printer = FormulaPrinter(self._name_tex, e_is_taken="e" in self.notation.symbols.values())
        self._typeset_formulas: dict[sympy.Expr, Math] = {}  # line breaking asks for the same formula many times
        self._line_breaker = LineBreaker(page, typeset=self.formula, simplify=self._with_cases_decided)

    # Names

    def name(self, name: str) -> Math:
        """Return the symbol for a user's name, a built-in measure or an indexed symbol."""
        return Math(self._name_tex(name), name)

    def _name_tex(self, name: str) -> str:
        if name in self.notation.symbols:
            return self.notation.symbols[name]
        if "[" in name:
            return self._indexed_symbol_tex(name)
        if name == "reliability":
            return self.notation.letters["R"]
        if name == "unreliability":
            return rf"\bar{{{self.notation.letters['R']}}}"
        return name_tex(name)

    def superscript_of(self, measure: str) -> str:
        """Return the TeX that marks a quantity as belonging to a measure: A for the availability A₀, and so on."""
        symbol = self._name_tex(measure.strip("()"))  # a name in brackets is one by which the MTBF is defined
        return symbol if measure in self.system.measures else symbol.removesuffix("_{0}")

    def _indexed_symbol_tex(self, name: str) -> str:
        """Return the TeX for an indexed symbol, as the table at the top of this module shows it."""
        kind, indices = parse_indexed_name(name)  # "q*[0,1]" gives "q*" and ["0", "1"]
        stem = re.split("[_*′]", kind)[0]  # the kind without its suffixes
        subscripts = [word_tex(index) for index in indices]
        superscript = ""
        if stem == "period" or "′" in kind:
            superscript += r"\prime"
        if "*" in kind:
            superscript += "*"
        if stem in _FIRST_MOMENTS:
            stem = _FIRST_MOMENTS[stem]
            superscript += "(2)"

        if stem in _KINDS_WITH_ROUTE and len(indices) > 2:
            superscript = "(" + ",".join(subscripts[2:]) + ")"
        elif stem in ("mean", "hazard"):
            subscripts = [self._name_tex(indices[0])]
        elif name in self.bases:
            subscripts = [word_tex(self.bases[name]), *subscripts]
        elif stem == "W":
            superscript = self.superscript_of(indices[0])
            subscripts = subscripts[1:]

        quantity = _LETTER_SOURCES.get(stem, stem)
        letter = self.notation.letters.get(quantity, stem)
        if len(subscripts) == 1 and letter in self.notation.authors_letters:
            letter = rf"\hat{{{letter}}}"  # a user's name has only one subscript, so a symbol with two needs no hat
        if "_f" in kind:
            letter = rf"\tilde{{{letter}}}"

        tex = letter + "_{" + ",".join(subscripts[:2]) + "}"
        return f"{tex}^{{{superscript}}}" if superscript else tex

    # Users' expressions

    def written(self, expression: Expr) -> Math:
        """Return an expression from the model as its author wrote it, with nothing reordered or simplified."""
        return Math(expression_tex(expression, self._name_tex), str(expression))

    def arc(self, weight: Expr, clock: str | None, value: Math | None = None) -> Math:
        """Return the label of a transition in the diagram.

        Without a clock, the `weight` is a rate, and is the whole label. With a clock g, the weight is the probability q
        of this branch, and the label is q g(t), or just g(t) if q is 1. A `value` is shown in place of the weight.
        """
        factor = self.written(weight) if value is None else value
        if not clock:
            return factor

        density = Math(f"{self._name_tex(clock)}(t)", f"{clock}(t)")
        if weight == ONE:  # the expression "1"
            return density
        is_sum = weight.tree[0] == "sum"  # a syntax tree starts with the kind of its root
        if is_sum and value is None:
            factor = Math(f"({factor.tex})", f"({factor.text})")
        return Math(rf"{factor.tex}\,{density.tex}", f"{factor.text} {density.text}")

    # Derived formulas

    def formula(self, formula: sympy.Expr) -> Math:
        """Return a SymPy formula as one piece of maths, however wide it is."""
        if formula not in self._typeset_formulas:
            decided = self._with_cases_decided(formula)
            self._typeset_formulas[formula] = Math(self._printer.tex(decided), formula_text(decided))
        return self._typeset_formulas[formula]

    def equations(self, left: Math | sympy.Expr, *sides: Side) -> Iterator[Equation]:
        """Yield the equation left = side = side = ..., on lines that fit the page.

        A side is a SymPy formula, or maths that is already typeset: one piece, or a list of the terms of a sum. If
        parts of a formula have to be named to make it fit, their definitions come first, as further equations.
        """
        return self._line_breaker.equations(left, sides)

    @property
    def abbreviation_count(self) -> int:
        """The number of parts that `equations` has named so far, to make formulas fit."""
        return self._line_breaker.part_count

    def path_sum(self, left: Math, terms: Sequence[WrittenTerm]) -> list[Math]:
        """Return a sum of paths or circuits as a side for `equations`, with each one's factors in their own order."""
        room = self._line_breaker.room_for_a_term(left)
        pieces = []
        for term in terms:
            probabilities = [self.name(symbol.name) for symbol in term.probabilities]
            complements = [self.formula(1 - symbol) for symbol in term.sums]
            divisors = [Math(f"({complement.tex})", f"({complement.text})") for complement in complements]
            numerator = _product(probabilities)
            whole = numerator
            if divisors:
                denominator = complements[0] if len(divisors) == 1 else _product(divisors)
                whole = Math(
                    rf"\frac{{{numerator.tex}}}{{{denominator.tex}}}", f"{numerator.text}/{_divisor(divisors).text}"
                )
            if tex_width(whole.tex) <= room:
                pieces.append(whole)
                continue
            # A longer term continues over several lines, each of which multiplies or divides what came before.
            first, *others = map(_product, _groups_that_fit(probabilities, room))
            pieces += [first, *(Math(rf"\times {group.tex}", f"*{group.text}") for group in others)]
            for group in map(_divisor, _groups_that_fit(divisors, room)):
                pieces.append(Math(rf"\div {group.tex}", f"/{group.text}"))
        return pieces

    def _with_cases_decided(self, formula: sympy.Expr) -> sympy.Expr:
        """Replace each Piecewise in a formula by the case that holds at the model's parameter values."""
        formula = sympy.sympify(formula, strict=True)  # it may be a plain Python number
        if not formula.has(sympy.Piecewise):
            return formula
        return formula.replace(sympy.Piecewise, self._case_that_holds)

    def _case_that_holds(self, *cases: sympy.Expr) -> sympy.Expr:
        """Return the value of the first true case (value, condition), or the whole Piecewise if that is not known."""
        for value, condition in cases:
            truth = at_values(condition, self._parameter_values)
            if truth == sympy.true:
                return value
            if truth != sympy.false:
                break  # the condition depends on a symbol that has no value
        return sympy.Piecewise(*cases)


def _product(factors: Sequence[Math]) -> Math:
    return Math(r"\,".join(factor.tex for factor in factors), "*".join(factor.text for factor in factors))


def _divisor(factors: Sequence[Math]) -> Math:
    """Return a product of factors that have brackets already, in the form that can follow a division sign."""
    product = _product(factors)
    return product if len(factors) == 1 else Math(f"[{product.tex}]", f"({product.text})")


def _groups_that_fit(factors: Sequence[Math], room: float) -> list[list[Math]]:
    groups: list[list[Math]] = []
    for factor in factors:
        if groups and tex_width(_divisor([*groups[-1], factor]).tex) <= room:
            groups[-1].append(factor)
        else:
            groups.append([factor])
    return groups
