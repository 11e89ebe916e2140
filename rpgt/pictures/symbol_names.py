"""The TeX for a name that a user gave to a parameter, a clock or a measure."""

import re

from rpgt.documents.greek import GREEK
from rpgt.documents.labels import word_tex
from rpgt.documents.tex_symbols import LETTERS
from rpgt.model.expressions.names import canonical

# The TeX command for each Greek letter, by the letter's name. One that looks Latin, as Alpha does, has no command.
GREEK_COMMANDS = {name: LETTERS[letter] for letter, name in GREEK.items() if LETTERS[letter].startswith("\\")}

_SYMBOL = re.compile(
    rf"""
    (?P<letter> {"|".join(GREEK_COMMANDS)} | [A-Za-z] )    # the name of a Greek letter, or one Latin letter
    (?:
        (?P<digits> [0-9]+ )                                # a subscript may follow: digits, as in alpha1,
      | _ (?P<suffix> [A-Za-z0-9]+ )                        # or anything after an underscore, as in lambda_a
    )?
    (?P<prime> ′ )?
    """,
    re.VERBOSE,
)


def name_tex(name: str) -> str:
    r"""Return a name as a letter with a subscript if it has that form, and otherwise as an upright word.

    >>> for name in ("alpha1", "λ_a", "K0", "cost"):
    ...     print(name_tex(name))
    \alpha_{1}
    \lambda_{a}
    K_{0}
    \mathrm{cost}
    """
    symbol = _SYMBOL.fullmatch(canonical(name))  # the canonical form spells out Greek letters: α₁ becomes alpha1
    if not symbol:
        return word_tex(name)

    tex = GREEK_COMMANDS.get(symbol["letter"], symbol["letter"])
    subscript = symbol["digits"] or symbol["suffix"]
    if subscript:
        tex += "_{" + _subscript_tex(subscript) + "}"
    if symbol["prime"]:
        tex += r"^{\prime}"
    return tex


def _subscript_tex(subscript: str) -> str:
    """Return a subscript: a single letter is italic, and a word is upright."""
    if subscript in GREEK_COMMANDS:
        return GREEK_COMMANDS[subscript]
    return subscript if len(subscript) == 1 else word_tex(subscript)
