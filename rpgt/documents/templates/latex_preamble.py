r"""What inserted LaTeX needs from the preamble: packages, a few commands, and letters outside ASCII.

Only what the material uses is added. Packages are loaded without options, so they cannot clash with the author's, and
commands begin with \rpgt. Nothing changes the look of the author's own text.

The material is written in ASCII, so it suits any encoding and any engine. An accented Latin letter becomes TeX's accent
command. Any other letter is handled as in `latex_file`: pdfLaTeX draws its outline, and the other engines use a font.
"""

import re
import unicodedata

from rpgt.documents.latex_file import GLYPH_COMMAND, drawn_letter, font_for, warn_of_missing_fonts
from rpgt.documents.templates.placeholders import Edit

# For each package, a pattern that finds a use of it.
_USES_OF_PACKAGES = {
    "amsmath": r"\\begin\{align|\\(?:text|operatorname|[dt]frac|binom)\b|\\begin\{(?:cases|[pb]?matrix)",
    "array": r"\\arraybackslash",
    "booktabs": r"\\toprule",
    "graphicx": r"\\rpgt(?:fit|line|picture)",
    "longtable": r"\\begin\{longtable",
}
_USE_OF_AMSSYMB = r"\\(circledS|square|mathbb|mathfrak|varnothing|leqslant|geqslant|therefore)\b"
# These packages must come after amsmath.
_AFTER_AMSMATH = re.compile(
    r"^\\usepackage\s*(?:\[[^\]]*\])?\s*\{[^}]*\b(?:hyperref|cleveref|[tp]xfonts|wasysym|unicode-math|lineno)\b",
    re.MULTILINE,
)

# Each command with its definition. A command comes before those that it uses.
_COMMANDS = {
    # \rpgtline{maths} is a line of an equation, shrunk if it would run into the number.
    r"\rpgtline": r"\providecommand{\rpgtline}[1]{\rpgtfit{\dimexpr\linewidth-3em\relax}{$\displaystyle #1$}}",
    # \rpgtfit{width}{box} shrinks a box if it is wider than that.
    r"\rpgtfit": (
        r"\providecommand{\rpgtfit}[2]{\mbox{\sbox0{#2}\ifdim\wd0>#1\resizebox{#1}{!}{\usebox0}\else\usebox0\fi}}"
    ),
    # \rpgtpicture{file} includes a picture at its natural size, or shrinks it if it is too wide or too high.
    r"\rpgtpicture": (
        r"\providecommand{\rpgtpicture}[1]{\mbox{\sbox0{\includegraphics{#1}}"
        r"\edef\rpgtwidth{\the\ifdim\wd0>\linewidth\linewidth\else\wd0 \fi}"
        r"\includegraphics[keepaspectratio, height=0.75\textheight, width=\rpgtwidth]{#1}}}"
    ),
    # \rpgtcaption{table}{text} is \caption for a place outside a float.
    r"\rpgtcaption": r"\providecommand{\rpgtcaption}[1]{\expandafter\def\csname @captype\endcsname{#1}\caption}",
    # \rpgtscript{font}{letters} sets letters in a font, if the engine can.
    r"\rpgtscript": (
        r"\DeclareRobustCommand{\rpgtscript}[2]{{\ifdefined\fontspec\IfFontExistsTF{#1}{\fontspec{#1}}{}\fi#2}}"
    ),
    # \rpgtletter{0915} is the letter with this Unicode number.
    r"\rpgtletter": (
        r'\protected\def\rpgtletter#1{\ifdefined\Umathcode\Uchar\string"#1 \else\csname rpgtletter#1\endcsname\fi}'
    ),
    r"\rpgtglyph": GLYPH_COMMAND.replace(r"\glyph", r"\rpgtglyph"),
    # LaTeX's default encoding of fonts lacks the straight quotation mark.
    r"\textquotedbl": r"\ProvideTextCommandDefault{\textquotedbl}{\UseTextSymbol{T1}{\textquotedbl}}",
}

_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0327": "c",
}  # fmt: skip
_SYMBOL_NAMES = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i",
    "–": "textendash", "—": "textemdash", "‘": "textquoteleft", "’": "textquoteright", "“": "textquotedblleft",
    "”": "textquotedblright", "°": "textdegree", "£": "pounds", "€": "texteuro", "§": "S", "©": "copyright",
}  # fmt: skip


# Letters


def in_ascii(material: str) -> str:
    r"""Return LaTeX that prints the same, and has only ASCII characters.

    >>> print(in_ascii("Müller’s"))
    M\"{u}ller\textquoteright{}s
    """
    with_latin_letters = re.sub(r"[^\x00-\x7f]", _latin_letter, unicodedata.normalize("NFC", material))
    return re.sub(r"[^\x00-\x7f]+", _foreign_letters, with_latin_letters)


def _latin_letter(match: re.Match[str]) -> str:
    letter = match[0]
    if letter in _SYMBOL_NAMES:
        return rf"\{_SYMBOL_NAMES[letter]}{{}}"
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{base}}}"
    return letter


def _foreign_letters(match: re.Match[str]) -> str:
    letters = "".join(rf"\rpgtletter{{{ord(letter):04X}}}" for letter in match[0])
    return rf"\rpgtscript{{{font_for(match[0][0])}}}{{{letters}}}"


def _outlines(material: str) -> list[str]:
    """Return the definitions by which pdfLaTeX draws the foreign letters of the material."""
    letters = {code: chr(int(code, 16)) for code in sorted(re.findall(r"\\rpgtletter\{([0-9A-F]+)\}", material))}
    if letters:
        warn_of_missing_fonts(list(letters.values()))
    glyph = r"\rpgtglyph"
    return [
        rf"\expandafter\def\csname rpgtletter{code}\endcsname{{{drawn_letter(letter, glyph)}}}"
        for code, letter in letters.items()
    ]


# The preamble


def _definitions(material: str) -> list[str]:
    outlines = _outlines(material)
    definitions: list[str] = []
    for command, definition in _COMMANDS.items():
        if any(command in text for text in (material, *outlines, *definitions)):
            definitions.append(definition)
    return definitions + outlines


def _packages(material: str) -> list[str]:
    return [package for package, use in _USES_OF_PACKAGES.items() if re.search(use, material)]


def _is_loaded(package: str, preamble: str) -> bool:
    loading = rf"\\(?:usepackage|RequirePackage)\s*(?:\[[^\]]*\])?\s*\{{(?:[^}}]*[\s,\0])?{package}[\s,}}\0]"
    return bool(re.search(loading, preamble))


def preamble_edits(material: str, preamble: str) -> list[Edit]:
    """Return the insertions that complete a preamble, which is given without comments, for this material."""
    definitions = _definitions(material)
    missing = [package for package in _packages(material) if not _is_loaded(package, preamble)]
    edits = []
    if "amsmath" in missing and (later_package := _AFTER_AMSMATH.search(preamble)):
        missing.remove("amsmath")
        edits.append(Edit(later_package.start(), later_package.start(), "\\usepackage{amsmath} % added by rpgt\n"))

    lines = [rf"\usepackage{{{package}}}" for package in missing]
    if not _is_loaded("amssymb", preamble):
        # Packages of fonts define the same symbols, and amssymb cannot be loaded after them.
        symbols = sorted(set(re.findall(_USE_OF_AMSSYMB, "".join([material, *definitions]))))
        lines += [rf"\ifdefined\{symbol}\else\usepackage{{amssymb}}\fi" for symbol in symbols]
    if r"\rpgtscript" in material and not _is_loaded("fontspec", preamble):
        lines.append(r"\ifdefined\Umathcode\usepackage{fontspec}\fi")  # only XeLaTeX and LuaLaTeX have \Umathcode
    lines += definitions
    if lines:
        text = "\n".join(["% Added by rpgt, for the material that it has inserted.", *lines, ""])
        edits.append(Edit(len(preamble), len(preamble), text))
    return edits


def chapter_opening(material: str) -> str:
    """Return the lines that begin a file without a preamble. Such a file cannot load packages, so it names them."""
    definitions = _definitions(material)
    packages = _packages(material)
    if re.search(_USE_OF_AMSSYMB, "".join([material, *definitions])):
        packages.append("amssymb")
    lines = []
    if packages:
        lines.append(rf"% Added by rpgt. The preamble of the main file needs \usepackage{{{', '.join(packages)}}}")
    return "".join(f"{line}\n" for line in lines + [f"{definition}%" for definition in definitions])
