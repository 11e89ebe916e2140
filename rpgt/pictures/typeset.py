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
    W[x,i], Y[x,i]  W_i^x            a quantity of state i that belongs to the measure x
    H[n]            H_n              a named part of a long formula

Any other kind is shown as its letter with the indices below it. A kind may have suffixes: * for a Laplace transform and
′ become superscripts, and _f, for a quantity that is counted only until the system fails, becomes a tilde.

An indexed symbol that would look like one of the user's names is changed. If the user has a parameter mu1, the sojourn
times are ψ; if the user has W1, then W[1] gets a hat.
"""

import re
from collections import Counter
from collections.abc import Iterator

import sympy

from rpgt.analysis.derivation.formulas.formula_text import formula_text
from rpgt.documents.document import PAGE_WIDTH, Equation, Math
from rpgt.documents.labels import word_tex
from rpgt.kernel.symbols import at_values, parse_indexed_name
from rpgt.model.diagram import ONE
from rpgt.model.expressions.expression import Expr
from rpgt.model.system import System
from rpgt.pictures.expression_tex import expression_tex
from rpgt.pictures.formula_tex import FormulaPrinter
from rpgt.pictures.line_breaking import LineBreaker, Side
from rpgt.pictures.symbol_names import name_tex

# The symbols that papers use for the built-in measures.
_MEASURE_SYMBOLS = {
    "mtsf": "T_{0}",
    "availability": "A_{0}",
    "unavailability": "U_{0}",
    "busy": "B_{0}",
    "visits": "V_{0}",
}
_ACRONYM_MEASURES = ("mtbf", "mut", "mdt")  # built-in measures that are shown in capitals

# The letters for mu[i] and H[n], in order of preference.
_SOJOURN_LETTERS = (r"\mu", r"\psi", r"\theta", r"\nu")
_PART_LETTERS = ("H", "J", r"\Lambda")

_KINDS_WITH_ROUTE = ("p", "m", "q", "Q")  # after their first two indices come the states that are passed through
_KINDS_WITH_MEASURE = ("W", "Y")  # with two indices, the first is a measure


class Typesetter:
    """Typesets the names and formulas of one model, for one document.

    Attributes
    ----------
    system : System
        The model.
    page : float
        The width of a line, in ems.
    bases : dict of str to str
        The base state from which each state's V factor is counted. The caller fills this in once it is known.
    sojourn : str
        The TeX of the letter for mean sojourn times.
    """

    def __init__(self, system: System, page: float = PAGE_WIDTH) -> None:
        self.system = system
        self.page = page
        self.bases: dict[str, str] = {}

        user_names = [*system.parameters, *system.clocks, *system.measures]
        self._tex_of_names = _distinct_symbols(user_names)
        symbols = map(name_tex, user_names)
        self._subscripted_letters = {tex.partition("_")[0] for tex in symbols if "_{" in tex}
        self.sojourn = self._unused_letter(_SOJOURN_LETTERS)
        self._part_letter = self._unused_letter(_PART_LETTERS)

        self._parameter_values = system.values.named  # by the names of the parameters
        self._printer = FormulaPrinter(self._name_tex)
        self._typeset_formulas: dict[sympy.Expr, Math] = {}  # line breaking asks for the same formula many times
        self._line_breaker = LineBreaker(page, typeset=self.formula, simplify=self._with_cases_decided)

    def _unused_letter(self, letters: tuple[str, ...]) -> str:
        """Return the first of these letters that the user does not use with a subscript, or else one with a hat."""
        for letter in letters:
            if letter not in self._subscripted_letters:
                return letter
        return rf"\hat{{{letters[0]}}}"

    # Names

    def name(self, name: str) -> Math:
        """Return the symbol for a user's name, a built-in measure or an indexed symbol."""
        return Math(self._name_tex(name), name)

    def _name_tex(self, name: str) -> str:
        if name in self._tex_of_names:
            return self._tex_of_names[name]
        if "[" in name:
            return self._indexed_symbol_tex(name)
        return name_tex(name)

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

        if stem in _KINDS_WITH_ROUTE and len(indices) > 2:
            superscript = "(" + ",".join(subscripts[2:]) + ")"
        elif stem == "mean":
            subscripts = [self._name_tex(indices[0])]
        elif kind == "V" and indices[0] in self.bases:
            subscripts = [word_tex(self.bases[indices[0]]), *subscripts]
        elif stem in _KINDS_WITH_MEASURE and len(indices) > 1:
            measure_as_word, *subscripts = subscripts
            superscript = self._tex_of_names.get(indices[0], measure_as_word) + superscript

        letters = {"mu": self.sojourn, "period": self.sojourn, "mean": "m", "H": self._part_letter, "phi": r"\phi"}
        letter = letters.get(stem, stem)
        if len(subscripts) == 1 and letter in self._subscripted_letters:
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

    def equations(self, left: Math, *sides: Side) -> Iterator[Equation]:
        """Yield the equation left = side = side = ..., on lines that fit the page.

        A side is a SymPy formula, or maths that is already typeset: one piece, or a list of the terms of a sum. If
        parts of a formula have to be named to make it fit, their definitions follow as further equations.
        """
        return self._line_breaker.equations(left, sides)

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


def _distinct_symbols(user_names: list[str]) -> dict[str, str]:
    """Return the TeX for the user's names and the built-in measures, such that no two of them look the same.

    A name whose symbol is ambiguous is spelt out as a word. That happens to both of a1 and a_1, and to `availability`
    if the user has a name A0.
    """
    uses = Counter(name_tex(name) for name in user_names)
    symbols = {}
    for name in user_names:
        tex = name_tex(name)
        symbols[name] = tex if uses[tex] == 1 else word_tex(name)
    for name, tex in _MEASURE_SYMBOLS.items():
        symbols[name] = word_tex(name) if tex in uses else tex
    for name in _ACRONYM_MEASURES:
        symbols.setdefault(name, word_tex(name.upper()))  # the user may have taken the name for something else
    return symbols
