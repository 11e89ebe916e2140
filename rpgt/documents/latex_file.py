r"""Any text in a LaTeX file: the escaping of special characters, and a preamble that copes with every alphabet.

The same file must compile with pdfLaTeX, XeLaTeX and LuaLaTeX. The last two can use any installed font, but pdfLaTeX
has fonts only for European Latin letters. Every sequence of other letters (Devanagari or Chinese, say), called
*foreign* here, is wrapped in \script{font name}{letters}, and the preamble defines \script for each engine:

- XeLaTeX and LuaLaTeX set the letters in the named font, if they find it.
- pdfLaTeX ignores the name. Each letter is declared as a filled outline, which is taken from a font on this computer
  and stored in the preamble.

matplotlib, which reads the fonts, is slow to import, so it is imported only if there is a foreign letter.
"""

import re
import unicodedata
from typing import Any

from rpgt.documents.tex_symbols import LETTERS, SIGNS
from rpgt.errors import warn

_ESCAPES = {
    # Characters that have a meaning in TeX.
    **{character: "\\" + character for character in "%&_#${}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    # Characters that a text font may print as something else.
    '"': r"\textquotedbl{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    # At the start of a table row, these would be read as options of the \\ that ends the row above.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # Greek letters, mathematical signs and subscript digits, which pdfLaTeX does not accept in text.
    **{character: rf"\ensuremath{{{tex}}}" for character, tex in (LETTERS | SIGNS).items()},
    **{character: rf"\textsubscript{{{digit}}}" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_LIGATURES = ("--", ",,")  # TeX would merge these into a dash and a low quotation mark
_LONGEST_UNBROKEN_WORD = 24  # characters; a longer word may break anywhere, lest it overflow a column (empirical)

# A foreign letter is any character but these: the Latin blocks of Unicode up to U+017E, without the few letters that
# pdfLaTeX's T1 encoding lacks (Ħ ħ ĸ Ŀ ŀ ŉ Ŧ ŧ), and some common punctuation.
_FOREIGN_LETTER = r"[^\x00-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e–—‘’“”€]"
_DEFAULT_FONT = "Arial"  # named if no font here has the letter; the author can replace it

_SCRIPT_FOR_PDFLATEX = r"\newcommand{\script}[2]{#2}"
_SCRIPT_FOR_OTHER_ENGINES = r"\DeclareRobustCommand{\script}[2]{{\IfFontExistsTF{#1}{\fontspec{#1}}{}#2}}"

# \glyph{advance}{path} draws a PDF path whose coordinates are in hundredths of an em, and then moves right by `advance`
# ems. In PDF, "q" and "Q" save and restore the graphics state, and "cm" scales the coordinates.
GLYPH_COMMAND = (
    r"\makeatletter\DeclareRobustCommand{\glyph}[2]{\mbox{\dimen@=0.01em\edef\x{\strip@pt\dimen@}"
    r"\pdfliteral{q \x\space 0 0 \x\space 0 0 cm #2 Q}\kern#1em}}\makeatother"
)
_OUTLINE_SIZE = 100  # an outline is taken at this font size, so that its coordinates are in hundredths of an em


def _escaped_word(word: str) -> str:
    pieces = []
    for index, character in enumerate(word):
        piece = _ESCAPES.get(character, character)
        if word[index : index + 2] in _LIGATURES:
            piece += "{}"
        pieces.append(piece)

    may_break_anywhere = len(word) > _LONGEST_UNBROKEN_WORD and word.isascii()
    separator = r"\allowbreak{}" if may_break_anywhere else ""
    return separator.join(pieces)


def escaped(text: str) -> str:
    r"""Return LaTeX that prints exactly this text. Tabs and line breaks become spaces.

    >>> print(escaped("50% of a_b"))
    50\% of a\_b
    """
    return " ".join(_escaped_word(word) for word in re.split(r"\s", text))


def drawn_letter(letter: str, glyph: str = r"\glyph") -> str:
    """Return the command by which pdfLaTeX draws a foreign letter, or an empty box if no installed font has it."""
    from matplotlib.textpath import TextPath

    from rpgt.documents.fonts import WIDTH_ALLOWANCE, extent, family_with, font

    if not family_with(letter):
        return r"\ensuremath{\square}"

    # In a PDF path, "m" moves to a point, "l" draws a line to it, and "f" fills what has been drawn.
    polygons: Any = TextPath((0, 0), letter, prop=font(letter, _OUTLINE_SIZE)).to_polygons()
    operations = []
    for polygon in polygons:
        for index, (x, y) in enumerate(polygon):
            operator = "m" if index == 0 else "l"
            operations.append(f"{x:.1f} {y:.1f} {operator}")
    if operations:
        operations.append("f")

    if unicodedata.combining(letter):
        advance = 0.0  # an accent is drawn over the letter before it
    else:
        # The letter is measured between two others, so that the space on both sides of it is included.
        added_width = extent(f"l{letter}l", _OUTLINE_SIZE).width - extent("ll", _OUTLINE_SIZE).width
        advance = added_width / (_OUTLINE_SIZE * WIDTH_ALLOWANCE)  # in ems, without the margin that `extent` adds
    return rf"{glyph}{{{advance:.2f}}}{{{' '.join(operations)}}}"


def warn_of_missing_fonts(letters: list[str]) -> None:
    """Warn if some of these foreign letters cannot be drawn."""
    from rpgt.documents.fonts import family_with

    if not all(family_with(letter) for letter in letters):
        warn("no installed font has some of the letters, so pdfLaTeX shows boxes; XeLaTeX can use your own font")


def font_for(letter: str) -> str:
    """Return the name of a font in which XeLaTeX and LuaLaTeX can set a foreign letter, as LaTeX."""
    from rpgt.documents.fonts import family_with

    return escaped(family_with(letter, systemwide=True) or _DEFAULT_FONT)


def _pdflatex_declarations(letters: list[str]) -> list[str]:
    """Return the lines of the preamble that teach pdfLaTeX these foreign letters."""
    warn_of_missing_fonts(letters)
    declarations = [rf"\DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{drawn_letter(letter)}}}" for letter in letters]
    return [_SCRIPT_FOR_PDFLATEX, GLYPH_COMMAND, *declarations]


def _in_script_command(match: re.Match[str]) -> str:
    r"""Wrap a sequence of foreign letters in \script, with a font that has the first of them."""
    letters = match[0]
    return rf"\script{{{font_for(letters[0])}}}{{{letters}}}"


def whole_file(document_class: str, packages: list[str], body: str) -> str:
    r"""Return a complete LaTeX file, from its \documentclass line, more lines for its preamble, and its body."""
    for_pdflatex = [r"\usepackage[T1]{fontenc}\usepackage{lmodern}"]
    for_other_engines = [r"\usepackage{fontspec}"]

    foreign_letters = sorted(set(re.findall(_FOREIGN_LETTER, body)))
    if foreign_letters:
        for_pdflatex += _pdflatex_declarations(foreign_letters)
        for_other_engines.append(_SCRIPT_FOR_OTHER_ENGINES)
        body = re.sub(_FOREIGN_LETTER + "+", _in_script_command, body)

    lines = [
        document_class,
        r"\usepackage{iftex, amsmath, amssymb}",
        *packages,
        r"\ifPDFTeX",
        *for_pdflatex,
        r"\else",
        *for_other_engines,
        r"\fi",
        r"\begin{document}",
        body,
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"
