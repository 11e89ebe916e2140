"""Names, users' expressions and SymPy formulas as maths, with long formulas cut to fit the page."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

import sympy
from sympy.printing.latex import LatexPrinter

from rpgt.analysis.derivation.formulas.formula_text import formula_text, positive_first
from rpgt.documents.document import PAGE, Equation, Math, numeral, tex_width
from rpgt.documents.greek import GREEK
from rpgt.documents.labels import LETTERS, word_tex
from rpgt.kernel.symbols import at_values, read_mark
from rpgt.model.diagram import ONE
from rpgt.model.expressions.expression import NAME, Expr, fold
from rpgt.model.expressions.names import ON_REQUEST, canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.system import System

_GREEK = {name: LETTERS[letter] for letter, name in GREEK.items() if LETTERS[letter][0] == "\\"}
_PAPERS = {"mtsf": "T_{0}", "availability": "A_{0}", "unavailability": "U_{0}", "busy": "B_{0}", "visits": "V_{0}"}
_SUM, _PRODUCT, _ATOM = range(3)


def name_tex(name: str) -> str:
    """alpha1 is α₁, K0 is K₀ and lambda_a has the subscript a; a word stays a word."""
    match = re.fullmatch(rf"({'|'.join(_GREEK)}|[A-Za-z])(?:([0-9]+)|_([A-Za-z0-9]+))?(′?)", canonical(name))
    if not match:
        return word_tex(name)
    index = match[2] or match[3] or ""
    index = _GREEK.get(index, index if len(index) == 1 else word_tex(index))
    return _GREEK.get(match[1], match[1]) + f"_{{{index}}}" * bool(index) + r"^{\prime}" * bool(match[4])


class _Tex(LatexPrinter):
    def __init__(self, typesetter: "Typesetter") -> None:
        super().__init__({"mul_symbol": r"\,"})
        self.typesetter = typesetter

    def _as_ordered_terms(self, expr: sympy.Expr, order: object = None) -> list[sympy.Expr]:
        return positive_first(expr.as_ordered_terms())

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self.typesetter.name(symbol.name).tex

    def _print_AppliedUndef(self, call: sympy.Expr, exp: str | None = None) -> str:
        clock, suffix = re.fullmatch(r"(.*?)(\*′*|~|)", call.func.__name__).groups()  # type: ignore[union-attr]
        head = self.typesetter.name(clock).tex
        if suffix == "~":
            head = rf"\bar{{{head[0].upper()}}}{head[1:]}" if head[0].isalpha() else rf"\overline{{{head}}}"
        elif suffix:
            head += "^{*" + (r"\prime" * (len(suffix) - 1) if len(suffix) < 4 else f"({len(suffix) - 1})") + "}"
        tex = rf"{head}\left({self._print(call.args[0])}\right)"
        return tex if exp is None else rf"\left[{tex}\right]^{{{exp}}}"

    def _print_Pow(self, power: sympy.Expr) -> str:
        if isinstance(power.base, sympy.core.function.AppliedUndef) and power.exp.is_Integer and power.exp > 0:
            return self._print_AppliedUndef(power.base, self._print(power.exp))
        return str(super()._print_Pow(power))


class _Written:
    """A user's expression in the order in which it was typed, as (TeX, precedence)."""

    def __init__(self, typesetter: "Typesetter") -> None:
        self.typesetter = typesetter

    def _inside(self, part: tuple[str, int], needed: int) -> str:
        return part[0] if part[1] >= needed else f"({part[0]})"

    def number(self, value: Fraction) -> tuple[str, int]:
        tex = numeral(float(min(value, Fraction(10**308))), 12).tex
        return tex, _PRODUCT if "^" in tex else _ATOM

    def name(self, name: str) -> tuple[str, int]:
        return self.typesetter.name(name).tex, _ATOM

    def sum(self, terms: list[tuple[bool, tuple[str, int]]]) -> tuple[str, int]:
        return "".join(f"{'-' if minus else '+'}{self._inside(t, _PRODUCT)}" for minus, t in terms).removeprefix(
            "+"
        ), _SUM

    def product(self, factors: list[tuple[bool, tuple[str, int]]]) -> tuple[str, int]:
        tex, divided = "", False
        for divide, factor in factors:
            inner = self._inside(factor, _ATOM if divide else _PRODUCT)
            dotted = (
                divided or inner[0].isdigit() or inner.startswith(r"\mathrm") or re.search(r"\\mathrm\{\w+\}$", tex)
            )
            tex += ("" if not tex else "/" if divide else r"\cdot " if dotted else r"\,") + inner
            divided = divide
        return tex, _PRODUCT

    def power(self, base: tuple[str, int], exponent: tuple[str, int]) -> tuple[str, int]:
        bare = base[1] == _ATOM and not re.search("[(^]", base[0])
        return (base[0] if bare else rf"\left({base[0]}\right)") + f"^{{{exponent[0]}}}", _ATOM

    def call(self, function: str, argument: tuple[str, int]) -> tuple[str, int]:
        return (rf"\sqrt{{{argument[0]}}}" if function == "sqrt" else rf"\{function}({argument[0]})"), _ATOM


class Typesetter:
    """One model's symbols. The engine's own give way to the user's: if there is a mu1, sojourn times are ψ.

    `page` is the width of a line, and `bases` the base state that goes with each state's V factor.
    """

    def __init__(self, system: System, page: float = PAGE) -> None:
        self.system, self.page, self.bases = system, page, dict[str, str]()
        names = [*system.parameters, *system.clocks, *system.measures]
        uses = Counter(map(name_tex, names))
        self.values = system.values.named
        self._names = {name: name_tex(name) if uses[name_tex(name)] == 1 else word_tex(name) for name in names}
        self._names |= {name: word_tex(name) if tex in uses else tex for name, tex in _PAPERS.items()}
        self._names |= {name: word_tex(name.upper()) for name in ON_REQUEST[1:] if name not in self._names}
        self._indexed = {tex.partition("_")[0] for tex in uses if "_{" in tex}
        self.sojourn = self.free(r"\mu", r"\psi", r"\theta", r"\nu")
        self._part, self._parts = self.free("H", "J", r"\Lambda"), count(1)
        self._known: dict[sympy.Expr, sympy.Symbol] = {}
        self._typeset: dict[sympy.Expr, Math] = {}
        self._printer = _Tex(self)

    def free(self, *letters: str) -> str:
        """The first of these letters that no name of the user's has with a subscript."""
        return next((letter for letter in letters if letter not in self._indexed), rf"\hat{{{letters[0]}}}")

    def name(self, name: str) -> Math:
        """A user's name, or one of the engine's marks."""
        if name in self._names or "[" not in name:
            return Math(self._names.get(name) or name_tex(name), name)
        kind, indices = read_mark(name)
        letter, words = re.split("[_*′]", kind)[0], list(map(word_tex, indices))
        upper = r"\prime" * (letter == "period" or "′" in kind) + "*" * ("*" in kind)
        if letter in ("p", "m", "q", "Q") and words[2:]:
            upper = f"({','.join(words[2:])})"
        elif letter == "mean":
            letter, words = "m", [self.name(indices[0]).tex]
        elif kind == "V" and indices[0] in self.bases:
            words = [word_tex(self.bases[indices[0]]), *words]
        elif letter in ("W", "Y") and words[1:]:
            words, upper = words[1:], (self.name(indices[0]).tex if indices[0] in self._names else words[0]) + upper
        head = {"mu": self.sojourn, "period": self.sojourn, "H": self._part, "phi": r"\phi"}.get(letter, letter)
        if len(words) == 1 and head in self._indexed:
            head = rf"\hat{{{head}}}"
        head = rf"\tilde{{{head}}}" if "_f" in kind else head
        return Math(f"{head}_{{{','.join(words[:2])}}}" + f"^{{{upper}}}" * bool(upper), name)

    def written(self, expression: Expr) -> Math:
        if "%" in expression or UNIT_WORDS.intersection(re.findall(NAME, expression)) - set(expression.names):
            pieces = re.split(f"((?<![0-9.])(?:{NAME})|(?<=[0-9.])(?![eE][-+0-9])(?:{NAME}))", expression)
            tex = (
                self.name(p).tex + " "
                if p in expression.names
                else p.replace("*", r"\cdot ")
                if re.fullmatch(r"[-+*/().0-9]*", p)
                else word_tex(p.replace("*", "·"))
                for p in pieces
            )
            return Math("".join(tex), str(expression))
        return Math(fold(expression.tree, _Written(self))[0], str(expression))

    def arc(self, weight: Expr, clock: str | None, value: Math | None = None) -> Math:
        """What stands on an arc: its rate, or its chance and its clock's density. A `value` stands for the weight."""
        shown = value or self.written(weight)
        if not clock:
            return shown
        if weight.tree[0] == "sum" and not value:
            shown = Math(f"({shown.tex})", f"({shown.text})")
        name = self.name(clock)
        branch = Math("", "") if weight == ONE else Math(shown.tex + r"\,", shown.text + " ")
        return Math(f"{branch.tex}{name.tex}(t)", f"{branch.text}{name.text}(t)")

    def _decided(self, formula: sympy.Expr) -> sympy.Expr:
        """The case of each Piecewise that holds at the model's values."""

        def case(*pairs: sympy.Expr) -> sympy.Expr:
            for value, condition in pairs:
                if (holds := at_values(condition, self.values)) != sympy.false:
                    return value if holds == sympy.true else sympy.Piecewise(*pairs)
            return sympy.Piecewise(*pairs)

        return formula.replace(sympy.Piecewise, case) if formula.has(sympy.Piecewise) else formula

    def formula(self, formula: sympy.Expr) -> Math:
        if formula not in self._typeset:
            decided = self._decided(sympy.sympify(formula, strict=True))
            tex = self._printer.doprint(decided).replace(r"\limits", "")
            tex = re.sub(r"\\left\(((?:(?!\\left|\\right|\\frac|\\int).)*)\\right\)(?!\^)", r"(\1)", tex)
            self._typeset[formula] = Math(tex, formula_text(decided))
        return self._typeset[formula]

    def _narrowed(self, term: sympy.Expr, room: float, fresh: list[sympy.Expr]) -> sympy.Expr:
        """A term whose widest parts have been given names, until it fits. A long part keeps its name from then on."""
        term = term.xreplace({part: name for part, name in self._known.items() if part.is_Add and part != term})
        while tex_width(self.formula(term).tex) > room:
            factors = [factor.base if factor.is_Pow else factor for factor in sympy.Mul.make_args(term)]
            parts = [part for part in factors if part.args and part != term]
            inner = (part for part in sympy.preorder_traversal(term) if part.is_Add or part.is_Mul or part.is_Function)
            if not (parts := parts or [part for part in inner if part != term]):
                if not term.is_Mul or len(term.args) < 4:
                    break
                parts = [sympy.Mul(*term.args[1 : len(term.args) // 2 + 1])]
            widest = max(parts, key=lambda part: tex_width(self.formula(part).tex))
            symbol = self._named(widest, fresh)
            term = replaced if (replaced := term.xreplace({widest: symbol})) != term else term / widest * symbol
        return term

    def _named(self, part: sympy.Expr, fresh: list[sympy.Expr]) -> sympy.Symbol:
        if part not in self._known:
            self._known[part] = sympy.Symbol(f"H[{next(self._parts)}]")
            fresh.append(part)
        return self._known[part]

    def equations(self, left: Math, *sides: sympy.Expr) -> Iterator[Equation]:
        """left = side = side ..., over as many lines as it needs, and then the parts that had to be named.

        A side is a formula, or maths that is already set: one piece, or a list of the terms of a sum.
        """
        fresh: list[sympy.Expr] = []
        lines, text, room = [left.tex], left.text, self.page - 6 - min(tex_width(left.tex), 8)
        for side in sides:
            if isinstance(side, Math | list):
                pieces = side if isinstance(side, list) else [side]
            else:
                formula = self._decided(sympy.sympify(side, strict=True))
                if formula.count(sympy.Integral) > 1:
                    integrals = sorted(formula.atoms(sympy.Integral), key=str)
                    formula = formula.xreplace({part: self._named(part, fresh) for part in integrals})
                terms = positive_first(formula.as_ordered_terms()) if formula.is_Add else [formula]
                pieces = [self.formula(self._narrowed(term, room, fresh)) for term in terms]
            for index, piece in enumerate(pieces):
                sign = "=" if not index else "" if piece.text[0] == "-" else "+"
                if not index and text != left.text and len(text.rpartition("\n")[2] + piece.text) > 90:
                    text += "\n" + " " * len(left.text)
                text += f" {sign} {piece.text}" if sign else f" - {piece.text[1:]}"
                whole = "".join(other.tex + "+" for other in pieces) if not index else piece.tex
                if lines[-1] != left.tex and tex_width(f"{lines[-1]}{sign}{whole}") > self.page - 4:
                    lines.append(r"\quad " * (1 + bool(index)) + "{}")
                lines[-1] += f" {sign} {piece.tex}"
        yield Equation(lines, text)
        for part in fresh:
            yield from self.equations(self.name(self._known[part].name), part)
