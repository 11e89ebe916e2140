"""The TeX for Greek letters and mathematical signs, and the commands that a user's label may contain.

A command belongs here only if every output (LaTeX, Word, MathML and matplotlib) can show it. The tests try each one.
"""

from rpgt.documents.greek import GREEK

# TeX has no command for a Greek letter that looks like a Latin one.
_LATIN_LOOKALIKES = {
    "omicron": "o",
    "Alpha": "A",
    "Beta": "B",
    "Epsilon": "E",
    "Zeta": "Z",
    "Eta": "H",
    "Iota": "I",
    "Kappa": "K",
    "Mu": "M",
    "Nu": "N",
    "Omicron": "O",
    "Rho": "P",
    "Tau": "T",
    "Chi": "X",
}
_VARIANT_LETTERS = {"\N{MICRO SIGN}": r"\mu", "ς": r"\varsigma", "ϵ": r"\epsilon", "ϕ": r"\phi"}

# The TeX for each Greek letter.
LETTERS = {letter: _LATIN_LOOKALIKES.get(name, "\\" + name) for letter, name in GREEK.items()} | _VARIANT_LETTERS

# The TeX for each mathematical sign that a user may type as a Unicode character.
SIGNS = {
    "×": r"\times",
    "·": r"\cdot",
    "÷": r"\div",
    "±": r"\pm",
    "∓": r"\mp",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∼": r"\sim",
    "≡": r"\equiv",
    "∞": r"\infty",
    "→": r"\to",
    "←": r"\leftarrow",
    "↔": r"\leftrightarrow",
    "⇒": r"\Rightarrow",
    "↑": r"\uparrow",
    "↓": r"\downarrow",
    "∈": r"\in",
    "∪": r"\cup",
    "∩": r"\cap",
    "∧": r"\wedge",
    "∨": r"\vee",
    "¬": r"\neg",
    "∑": r"\sum",
    "∏": r"\prod",
    "∫": r"\int",
    "∂": r"\partial",
    "…": r"\ldots",
    "′": r"\prime",
    "∘": r"\circ",
    "•": r"\bullet",
    "⋆": r"\star",
    "†": r"\dagger",
    "∅": r"\emptyset",
    "∥": r"\parallel",
    "\N{MINUS SIGN}": "-",
}

# Other spellings that users may type, with the spelling that is written out.
SYNONYMS = {
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\ne": r"\neq",
    r"\dots": r"\ldots",
    "|": r"\vert",
    "~": r"\ ",
    r"\!": "",  # a negative thin space is dropped
    r"\:": r"\,",
}

# Everything that is allowed and takes no argument.
SYMBOLS = {
    *LETTERS.values(),
    *SIGNS.values(),
    *(r"\varepsilon", r"\varphi", r"\vartheta", r"\ell"),  # more letters
    *(r"\ast", r"\mid", r"\vert", r"\cdots", r"\rightarrow", r"\oplus", r"\otimes"),  # more signs
    *(r"\log", r"\ln", r"\exp", r"\min", r"\max"),  # functions
    *(r"\,", r"\;", r"\ ", r"\quad"),  # spaces
    *(r"\{", r"\}", r"\_", r"\%", r"\&", r"\#"),  # TeX's special characters
}

_ACCENTS = (r"\bar", r"\overline", r"\hat", r"\widehat", r"\tilde", r"\widetilde", r"\dot", r"\ddot", r"\vec")
_FONTS = (r"\mathrm", r"\mathit", r"\mathbf", r"\mathsf", r"\mathcal", r"\mathbb")

# The commands that are allowed and take arguments, with the number of their arguments.
ARGUMENT_COUNTS = {r"\frac": 2, r"\sqrt": 1} | dict.fromkeys(_ACCENTS + _FONTS, 1)
