"""A document, apart from the form in which it is written. Plain strings are always text, never markup."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = 38.0  # the width of a line of the page, in ems
PICTURES = (".png", ".svg", ".pdf")


class Math(NamedTuple):
    """`tex` is made here, in the subset that every output reads. `text` is the same for a terminal."""

    tex: str
    text: str


Line = str | Math | list[str | Math]
Namer = Callable[[str], str | Math]


def runs(line: Line) -> list[str | Math]:
    return [run for run in (line if isinstance(line, list) else [line]) if run]


def plain(line: Line) -> str:
    return "".join(run.text if isinstance(run, Math) else run for run in runs(line))


def joined(lines: Sequence[Line], between: str = ", ") -> list[str | Math]:
    return [run for line in lines for run in (between, *runs(line))][1:]


def tex_width(tex: str) -> float:
    """A rough and slightly generous width, in ems."""
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\.|\S", tex))

    def item(token: str) -> float:
        if token == "{":
            return group()
        if token == r"\frac":
            return max(item(next(tokens)), item(next(tokens))) + 0.3
        if token in "^_":
            return 0.75 * item(next(tokens, ""))
        if token in (
            r"\left",
            r"\right",
            r"\mathrm",
            r"\mathit",
            r"\text",
            r"\bar",
            r"\limits",
            r"\operatorname",
            r"\,",
        ):
            return 0.1
        if token in ("+", "-", "=", r"\int", r"\sqrt", r"\min", r"\max", r"\log", r"\times"):
            return 1.4
        return 0.35 if token in ",.;()" else 0.62 if token.isascii() else 1.0

    def group() -> float:
        total = 0.0
        while (token := next(tokens, "}")) != "}":
            total += item(token)
        return total

    return group()


def text_width(text: str) -> float:
    return sum(1.0 if unicodedata.east_asian_width(c) in "WF" else 0.7 if c.isupper() else 0.5 for c in text)


def width(line: Line) -> float:
    return sum(tex_width(run.tex) if isinstance(run, Math) else text_width(run) for run in runs(line))


def numeral(value: float, digits: int = 6) -> Math:
    """A number, with a power of ten where it needs one."""
    if not math.isfinite(value):
        return (
            Math(r"\mathrm{n/a}", "n/a")
            if math.isnan(value)
            else Math("-" * (value < 0) + r"\infty", str(float(value)))
        )
    text = f"{value + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    return Math(rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa, text)


def number_cell(value: float, digits: int = 6) -> Line:
    """Ordinary numbers stay text, which a table can align and a reader can edit."""
    shown = numeral(value, digits)
    return shown if "\\" in shown.tex else shown.text


def trusted_digits(digits: int, error: float) -> int:
    """No more digits than a relative error allows."""
    return max(1, min(digits, int(-math.log10(max(error, 1e-300)) + 1e-9)))


def with_unit(name: Line, unit: str | None) -> Line:
    return [*runs(name), f" ({unit})"] if unit else name


def with_minus(text: str) -> str:
    """A negative number with the sign that print uses."""
    return re.sub(r"^-(?=[0-9.]+$)", "−", text)


@dataclass
class Heading:
    """Level 0 is the title. An `appendix` has a letter for its number."""

    text: Line
    level: int = 1
    appendix: bool = False


@dataclass
class Paragraph:
    text: Line


@dataclass
class Equation:
    """Lines of TeX that each fit the page, and the whole as text."""

    lines: list[str]
    text: str
    number: int = 0


@dataclass
class Table:
    caption: Line
    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]
    number: int = 0

    def shares(self) -> list[float] | None:
        """Each column's share of the page, or None if all fit without wrapping."""
        columns = list(zip(self.header, *self.rows))
        whole = [max(map(width, column)) + 1.3 for column in columns]
        if sum(whole) <= PAGE:
            return None
        pieces = [
            [p for cell in c for run in runs(cell) for p in ([run] if isinstance(run, Math) else run.split())]
            for c in columns
        ]
        least = [min(max(map(width, own), default=0), PAGE / 2) + 1.3 for own in pieces]
        spare = [min(most - low, PAGE) ** 0.7 for most, low in zip(whole, least)]
        room = max(PAGE - sum(least), 0) / (sum(spare) or 1)
        widths = [low + extra * room for low, extra in zip(least, spare)]
        return [own / sum(widths) for own in widths]


@dataclass
class Picture:
    """`figure` makes a matplotlib Figure when one is needed."""

    caption: Line
    figure: Callable[[], "Figure"]
    number: int = 0


Block = Heading | Paragraph | Equation | Table | Picture


Numbered = Equation | Table | Picture


class Reference(str):
    """The number of an equation, table or figure, which a writer can keep live. Its text is the number."""

    block: Numbered


def kind_of(block: Numbered) -> str:
    return "Equation" if isinstance(block, Equation) else "Table" if isinstance(block, Table) else "Figure"


def anchor(block: Numbered) -> str:
    return f"{kind_of(block).lower()}-{block.number}"


def captioned(block: Table | Picture) -> list[str | Math]:
    """The caption, after "Table 1." if it has a number."""
    return [f"{kind_of(block)} {block.number}. " * bool(block.number), *runs(block.caption)] if block.caption else []
