"""Users' arithmetic, parsed into a tree. Nothing that users write is ever run as code.

A tree is one of ("number", Fraction), ("name", text), ("sum", ((is_minus, tree), ...)),
("product", ((is_divisor, tree), ...)), ("power", base, exponent) and ("call", function, tree).
"""

import re
import unicodedata
from collections.abc import Callable, Container
from fractions import Fraction
from typing import Any, NoReturn, Protocol, TypeVar

from rpgt import limits
from rpgt.errors import LimitError, RPGTError, quoted

T = TypeVar("T")
FUNCTIONS = ("exp", "log", "sqrt")
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
NAME = rf"[^\W\d{SUPERSCRIPTS}₀-₉¼-¾](?:[^\W{SUPERSCRIPTS}¼-¾]|[\u0300-\u036f\u0900-\u0963])*"

Tree = tuple[Any, ...]
Resolver = Callable[[str], str | Fraction]

_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑﹣", "-") | dict.fromkeys("×·⋅∙∗•", "*") | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", "")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)  # fmt: skip
_NUMBER = r"(?:[0-9]+,[0-9]+|[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = {
    indexed: re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>{NAME}{index})|(?P<sign>\*\*|\S))")
    for indexed, index in ((False, ""), (True, r"(?:\[[^\[\]]*\])?"))
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Expr(str):
    """An expression's text, with its tree and the declared names that it uses."""

    tree: Tree
    names: tuple[str, ...]

    def __new__(cls, text: str, tree: Tree, names: tuple[str, ...]) -> "Expr":
        self = super().__new__(cls, text)
        self.tree, self.names = tree, names
        return self

    def __getnewargs__(self) -> Tree:
        return str(self), self.tree, self.names


def parse(text: str, resolve: Resolver = str, *, indexed: bool = False, doubtful: Container[str] = ()) -> Expr:
    """Parse text. `resolve` gives each name's declared spelling, or its value if it is a constant.

    `indexed` admits names such as p[0,1]. A `doubtful` name could be a unit, so it may not follow a number.

    >>> parse("2λ + 1").names
    ('λ',)
    """
    if len(text) > limits.EXPRESSION_LENGTH:
        raise LimitError(f"the expression is longer than {limits.EXPRESSION_LENGTH:,} characters; name parts of it")
    parser = _Parser(text, resolve, indexed, doubtful)
    tree = parser.sum()
    if parser.kind != "end":
        parser.unexpected()
    return Expr(text.strip(), tree, tuple(parser.names))


def constant(value: Fraction | int) -> Expr:
    return Expr(str(value), ("number", Fraction(value)), ())


def variable(name: str) -> Expr:
    return Expr(name, ("name", name), (name,))


def compose(template: str, **parts: Expr) -> Expr:
    """An expression made of others, as in compose("a*b", a=rate, b=chance)."""

    def graft(node: Tree) -> Tree:
        return (
            parts[node[1]].tree if node[0] == "name" else tuple(graft(c) if isinstance(c, tuple) else c for c in node)
        )

    def bracketed(match: re.Match[str]) -> str:
        part = parts[match[0]]
        return part if re.fullmatch(rf"{NAME}|[0-9.]+", part) else f"({part})"

    names = dict.fromkeys(name for part in parts.values() for name in part.names)
    return Expr(re.sub(NAME, bracketed, template), graft(parse(template).tree), tuple(names))


class Algebra(Protocol[T]):
    """What a tree means in one kind of number."""

    def number(self, value: Fraction) -> T: ...
    def name(self, name: str) -> T: ...
    def sum(self, terms: list[tuple[bool, T]]) -> T: ...
    def product(self, factors: list[tuple[bool, T]]) -> T: ...
    def power(self, base: T, exponent: T) -> T: ...
    def call(self, function: str, argument: T) -> T: ...


def fold(tree: Tree, algebra: Algebra[T]) -> T:
    """The value of a tree in an algebra."""
    kind = tree[0]
    if kind in ("sum", "product"):
        parts = [(inverse, fold(part, algebra)) for inverse, part in tree[1]]
        return algebra.sum(parts) if kind == "sum" else algebra.product(parts)
    if kind == "power":
        return algebra.power(fold(tree[1], algebra), fold(tree[2], algebra))
    if kind == "call":
        return algebra.call(tree[1], fold(tree[2], algebra))
    return algebra.number(tree[1]) if kind == "number" else algebra.name(tree[1])


def _number(text: str) -> Fraction:
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        raise RPGTError(f"{text!r} is ambiguous; write {text.replace(',', '.')} or {text.replace(',', '')}")
    exponent = text.lower().partition("e")[2]
    if len(text) > 400 or abs(int(exponent or 0)) > 400:
        raise LimitError(f"the number {quoted(text)} is out of range; keep numbers between 1e-300 and 1e300")
    return Fraction(text.replace(",", "."))


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str, resolve: Resolver, indexed: bool, doubtful: Container[str]) -> None:
        self.text, self.resolve, self.doubtful = text, resolve, doubtful
        plain = re.sub(f"[{SUPERSCRIPTS}]+", lambda run: f"^({unicodedata.normalize('NFKC', run[0])})", text).translate(
            _PASTED
        )
        self.tokens = _TOKEN[indexed].finditer(plain.strip())
        self.names: dict[str, None] = {}
        self.depth = 0
        self.kind = self.token = self.last_kind = ""
        self.advance()

    def advance(self) -> str:
        taken, self.last_kind, match = self.token, self.kind, next(self.tokens, None)
        self.kind = str(match.lastgroup) if match else "end"
        self.token = match[self.kind] if match else ""
        return taken

    def fail(self, cause: str) -> NoReturn:
        raise RPGTError(f"cannot read {quoted(self.text)}: {cause}")

    def unexpected(self) -> NoReturn:
        if self.kind == "end":
            self.fail("it ends too soon")
        if self.kind != "sign" or self.token in _CLOSERS:
            self.fail(f"an operator is missing before {quoted(self.token)}; write a product with *")
        self.fail(f"{self.token!r} is out of place; use numbers, names, + - * / ^, brackets, exp, log and sqrt")

    def sum(self) -> Tree:
        terms = [(False, self.product())]
        while self.token in ("+", "-"):
            terms.append((self.advance() == "-", self.product()))
        return terms[0][1] if len(terms) == 1 else ("sum", tuple(terms))

    def product(self) -> Tree:
        factors = [(False, self.signed())]
        while True:
            if self.token in ("*", "/"):
                factors.append((self.advance() == "/", self.signed()))
            elif self.last_kind == "number" and (self.kind == "name" or self.token in _CLOSERS):
                is_divisor, before = factors[-1]
                while before[0] == "sum" and len(before[1]) == 1:
                    before = before[1][0][1]
                if is_divisor or before[0] != "number":
                    self.fail("it is ambiguous; use brackets and *, as in (1/2)*x or 1/(2*x)")
                if self.token in self.doubtful:
                    self.fail(
                        f"{self.token} is both a unit and one of your names; write *{self.token} for yours, or "
                        "spell the unit another way"
                    )
                factors.append((False, self.signed()))
            else:
                return factors[0][1] if len(factors) == 1 else ("product", tuple(factors))

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise LimitError(f"the expression nests deeper than {limits.EXPRESSION_NESTING} levels; name parts of it")
        tree: Tree
        if self.token in ("+", "-"):
            tree = ("sum", ((self.advance() == "-", self.signed()),))
        else:
            tree = self.atom()
            if self.token in ("^", "**"):
                self.advance()
                tree = ("power", tree, self.signed())
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        if self.kind == "number":
            value = _number(self.advance())
            if self.token == "%":
                self.advance()
                value, self.last_kind = value / 100, "number"
            return ("number", value)
        if self.token in _CLOSERS:
            closer = _CLOSERS[self.advance()]
            tree = self.sum()
            if self.kind == "end":
                self.fail(f"a closing {closer} is missing")
            if self.token != closer:
                self.unexpected()
            self.advance()
            return tree
        if self.kind != "name":
            self.unexpected()
        name = self.advance()
        if name in FUNCTIONS:
            if self.token not in _CLOSERS:
                self.fail(f"write {name}(...) with brackets")
            return ("call", name, self.atom())
        if self.token == "(":
            self.fail(f"{name} is not one of the functions exp, log and sqrt; for a product, write {name}*(...)")
        if isinstance(meaning := self.resolve(name), Fraction):
            return ("number", meaning)
        self.names[meaning] = None
        return ("name", meaning)
