"""A document as LaTeX that compiles with pdfLaTeX, XeLaTeX or LuaLaTeX."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from rpgt.documents.document import (
    Block,
    Equation,
    Heading,
    Line,
    Math,
    Paragraph,
    Picture,
    Reference,
    Table,
    anchor,
    runs,
    with_minus,
)
from rpgt.documents.labels import LETTERS, SIGNS
from rpgt.errors import warn

_SPECIAL = (
    {c: f"\\{c}" for c in "%&_#${}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", '"': r"\textquotedbl{}"}
    | {
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
    }
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\t": " "}
    | {letter: rf"\ensuremath{{{tex}}}" for letter, tex in (LETTERS | SIGNS).items()}
    | {digit: rf"\textsubscript{{{index}}}" for index, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)
_GLYPH = (
    r"\makeatletter\DeclareRobustCommand{\glyph}[2]{\mbox{\dimen@=0.01em\edef\x{\strip@pt\dimen@}"
    r"\pdfliteral{q \x\space 0 0 \x\space 0 0 cm #2 Q}\kern#1em}}\makeatother"
)
_FOREIGN = r"[^\x00-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e–—‘’“”€]"


def escaped(text: str) -> str:
    def word(match: re.Match[str]) -> str:
        letters = [
            _SPECIAL.get(c, c) + "{}" * (c in "-," and match[0][i + 1 : i + 2] == c) for i, c in enumerate(match[0])
        ]
        return (r"\allowbreak{}" if len(letters) > 24 and match[0].isascii() else "").join(letters)

    return re.sub(r"\S+", word, re.sub(r"\s", " ", text))


def inline(line: Line, display: bool = False) -> str:
    def written(run: str | Math) -> str:
        if isinstance(run, Math):
            return r"\(" + r"\displaystyle " * (display and "frac" in run.tex) + run.tex + r"\)"
        if isinstance(run, Reference):
            return rf"\ref{{{anchor(run.block)}}}"
        return "~".join(map(escaped, with_minus(run).split("\xa0")))

    return "".join(map(written, runs(line)))


def _caption(block: Table | Picture, command: str) -> str:
    if not block.number:
        return (r"\caption*" if isinstance(block, Table) else "") + f"{{{inline(block.caption)}}}"
    return rf"{command}{{{inline(block.caption)}}}\label{{{anchor(block)}}}"


def _equation(block: Equation) -> str:
    first, *rest = (f"& {line}" for line in block.lines)
    if not block.number:
        return "\\begin{align*}\n" + " \\\\\n".join([first, *rest]) + "\n\\end{align*}"
    lines = [rf"{first} \label{{{anchor(block)}}}", *(rf"{line} \notag" for line in rest)]
    return "\\begin{align}\n" + " \\\\\n".join(lines) + "\n\\end{align}"


def _outline(letter: str) -> str:
    """A letter that pdfLaTeX has no font for, as a filled path; failing that, an empty box."""
    from matplotlib.textpath import TextPath

    from rpgt.documents.fonts import extent, family_with, font

    if not family_with(letter):
        return r"\ensuremath{\square}"
    shapes: Any = TextPath((0, 0), letter, prop=font(letter, 100)).to_polygons()
    path = " ".join(
        f"{x:.1f} {y:.1f} {'l' if index else 'm'}" for shape in shapes for index, (x, y) in enumerate(shape)
    )
    wide = 0 if unicodedata.combining(letter) else (extent(f"l{letter}l", 100)[0] - extent("ll", 100)[0]) / 104
    return rf"\glyph{{{wide:.2f}}}{{{path and path + ' f'}}}"


def whole_file(document_class: str, packages: list[str], body: str) -> str:
    """Other scripts are set in an installed font by XeLaTeX and LuaLaTeX, and drawn letter by letter by pdfLaTeX."""
    outlines, fonts = [], []
    if letters := sorted(set(re.findall(_FOREIGN, body))):
        from rpgt.documents.fonts import family_with

        if not all(map(family_with, letters)):
            warn("no installed font has some of the letters, so pdfLaTeX shows boxes; XeLaTeX can use your own font")
        outlines = [r"\newcommand{\script}[2]{#2}", _GLYPH]
        outlines += [rf"\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{_outline(letter)}}}" for letter in letters]
        fonts = [r"\DeclareRobustCommand{\script}[2]{{\IfFontExistsTF{#1}{\fontspec{#1}}{}#2}}"]
        body = re.sub(
            f"{_FOREIGN}+",
            lambda run: rf"\script{{{escaped(family_with(run[0][0], True) or 'Arial')}}}{{{run[0]}}}",
            body,
        )
    engines = [
        r"\ifPDFTeX",
        r"\usepackage[T1]{fontenc}\usepackage{lmodern}",
        *outlines,
        r"\else",
        r"\usepackage{fontspec}",
        *fonts,
        r"\fi",
    ]
    preamble = [document_class, r"\usepackage{iftex, amsmath, amssymb}", *packages, *engines]
    return "\n".join([*preamble, r"\begin{document}", body, r"\end{document}", ""])


def table(block: Table, floating: bool = False) -> str:
    """A longtable, or for a manuscript's own table environment a plain tabular."""
    shares = block.shares()
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{\dimexpr{share - 0.001:.3f}\linewidth-2\tabcolsep}}"
        for share in shares or ()
    )
    tall = any(isinstance(run, Math) and "frac" in run.tex for row in block.rows for cell in row for run in runs(cell))

    def row(cells: Sequence[Line]) -> str:
        return " & ".join(inline(cell, display=True) for cell in cells) + r" \\" + r" \addlinespace" * tall

    head, body = [r"\toprule", row(block.header), r"\midrule"], [*map(row, block.rows), r"\bottomrule"]
    environment = "tabular" if floating else "longtable"
    if not floating:
        caption = [_caption(block, r"\caption") + r" \\"] * bool(block.caption)
        head = [*caption, *head, r"\endfirsthead", *head, r"\endhead"]
    return "\n".join(
        [rf"\begin{{{environment}}}{{{columns or 'l' * len(block.header)}}}", *head, *body, rf"\end{{{environment}}}"]
    )


def _written(blocks: list[Block], pictures: Iterator[str]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Heading):
            command = (r"\begin{center}\LARGE %s\end{center}", r"\room\section{%s}", r"\subsection*{%s}")[block.level]
            yield r"\appendix" * block.appendix + command % inline(block.text)
        elif isinstance(block, Paragraph):
            yield inline(block.text)
        elif isinstance(block, Equation):
            yield _equation(block)
        elif isinstance(block, Table):
            yield table(block) + r"\addtocounter{table}{-1}" * (not block.number)
        else:
            yield (
                "\\begin{center}\\begin{minipage}{\\linewidth}\\centering\n"
                f"\\fitted{{{next(pictures)}}}\\par\\medskip\n"
                + _caption(block, r"\captionof{figure}")
                + "\n\\end{minipage}\\end{center}"
            )


def document(blocks: list[Block], pictures: list[str]) -> str:
    """`pictures` has the file name of each picture."""
    packages = [
        r"\usepackage[margin=2.3cm]{geometry}",
        r"\usepackage{array, booktabs, caption, graphicx, longtable}\captionsetup{labelsep=period}",
        r"\newcommand{\room}{\par\ifdim\dimexpr\pagegoal-\pagetotal<4cm\newpage\fi}",
        r"\newsavebox{\unscaled}",
        r"\newcommand{\fitted}[1]{\sbox{\unscaled}{\includegraphics{#1}}"
        r"\includegraphics[keepaspectratio, height=0.8\textheight,"
        r" width=\ifdim\wd\unscaled>\linewidth\linewidth\else\wd\unscaled\fi]{#1}}",
        r"\allowdisplaybreaks\setlength{\parindent}{0pt}\setlength{\parskip}{4pt}\setlength{\LTcapwidth}{\linewidth}\raggedright",
    ]
    body = "\n\n".join(_written(blocks, iter(pictures))).replace("\n\n\\begin{align", "\n\\begin{align")
    body = body.replace("\n\\end{align*}\n\\begin{align*}\n", " \\\\[4pt]\n")
    return whole_file(r"\documentclass[11pt, a4paper, fleqn]{article}", packages, body)
