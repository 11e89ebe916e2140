r"""A user's label, such as "unit A: $\lambda_1$", as runs of text and maths.

Only what stands between dollar signs is maths. It is never copied into the output. A recursive-descent parser reads it
and writes it out again, so only the commands listed in `tex_symbols` can reach LaTeX; `\input`, for example, cannot.
Maths that the parser refuses is shown as text, with a warning.
"""

import re
import unicodedata
from collections.abc import Iterator
from enum import Enum, auto
from itertools import groupby

from rpgt.documents.document import Math, Run
from rpgt.documents.tex_symbols import ARGUMENT_COUNTS, LETTERS, SIGNS, SYMBOLS, SYNONYMS
from rpgt.errors import quoted, warn

_DEEPEST_NESTING = 8  # of braces and arguments; far more than a label needs, and it bounds the parser's recursion

# A label that is one formula and nothing else may have spaces inside its dollar signs.
_WHOLE_LABEL_MATHS = re.compile(r"\$ ( [^$]* [^$\s] [^$]* ) \$", re.VERBOSE)

# Inside other text the rule is stricter, so that prices such as "$5 or $6" stay text.
_EMBEDDED_MATHS = re.compile(
    r"""
    (?<!\\) \$                      # a dollar sign without a backslash before it
    (
        [^$\s]                      # the maths does not start with a space,
        (?: [^$]* [^$\s\\] )?       # and does not end with a space or a backslash
    )
    \$ (?![0-9])                    # a dollar sign without a digit after it
    """,
    re.VERBOSE,
)

_TOKEN = re.compile(
    r"""
      \\text(?:rm)? \s* \{[^{}]*\}  # \text{...} or \textrm{...} is one token, so that its spaces are kept
    | \\[A-Za-z]+                   # a command, such as \alpha
    | \\.                           # a backslash and one other character, such as \, or \%
    | '+                            # one or more primes
    | \S                            # any other character
    """,
    re.VERBOSE,
)
_TEXT_COMMAND = re.compile(r"\\text(?:rm)?\s*\{(?P<words>.*)\}", re.DOTALL)
_SPECIAL_CHARACTERS = frozenset('\\}^_%#&$"`')  # TeX would not simply print these

# How to print, inside maths, a character that has a meaning in TeX or in Markdown.
_ESCAPES_IN_MATHS = {
    "_": r"\_",
    "%": r"\%",
    "&": r"\&",
    "#": r"\#",
    "$": r"\$",
    "{": r"\{",
    "}": r"\}",
    " ": r"\ ",
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
    "|": r"\vert ",
    "*": r"{\ast}",  # the braces remove the space that TeX puts around an operator
    "<": "{<}",
    ">": "{>}",
}


# Plain text inside maths


class _CharacterKind(Enum):
    SYMBOL = auto()  # a Greek letter, or a character that must be escaped
    ALPHANUMERIC = auto()  # an ASCII letter or digit
    OTHER = auto()


def _kind_of(character: str) -> _CharacterKind:
    if character in _ESCAPES_IN_MATHS or character in LETTERS:
        return _CharacterKind.SYMBOL
    if character.isascii() and character.isalnum():
        return _CharacterKind.ALPHANUMERIC
    return _CharacterKind.OTHER


def word_tex(text: str) -> str:
    r"""Return TeX that prints any text, upright, inside maths. It serves for the name of a state in a subscript.

    >>> print(word_tex("pump_2"))
    \mathrm{pump}\_2
    """
    pieces = []
    for kind, characters in groupby(re.sub(r"\s", " ", text), _kind_of):
        word = "".join(characters)
        if kind is _CharacterKind.SYMBOL:
            pieces += [_ESCAPES_IN_MATHS.get(character) or LETTERS[character] + " " for character in word]
        elif kind is _CharacterKind.OTHER:
            pieces.append(rf"\text{{{word}}}")
        elif word.isdigit():
            pieces.append(word)  # digits are upright already
        else:
            pieces.append(rf"\mathrm{{{word}}}")
    return "".join(pieces)


def unit_tex(unit: str) -> str:
    """Return the TeX of a unit, such as "per hour" or "hours²"."""
    return word_tex(unit.removesuffix("²")) + ("^{2}" if unit.endswith("²") else "")


# The parser. Each function consumes what it reads from the iterator `tokens`, and returns the TeX to be written.


class _UnreadableError(Exception):
    """The maths is refused. The message is a clause that can follow "because"."""


def _read_group(tokens: Iterator[str], depth: int, in_braces: bool) -> str:
    """Read items and their subscripts and superscripts, up to the closing brace if `in_braces`, or else to the end."""
    pieces: list[str] = []
    scripts_of_last_item: set[str] = set()  # "^", "_" or both
    for token in tokens:
        if in_braces and token == "}":
            return "".join(pieces)
        if depth > _DEEPEST_NESTING:
            raise _UnreadableError("it nests too deeply")

        is_primes = token.startswith("'")
        if not is_primes and token not in ("^", "_"):
            pieces.append(_read_item(token, tokens, depth))
            scripts_of_last_item = set()
            continue

        position = "^" if is_primes else token
        if position in scripts_of_last_item:
            raise _UnreadableError("it has a double subscript or superscript")
        scripts_of_last_item.add(position)
        script = "{" + r"\prime " * len(token) + "}" if is_primes else _read_argument(tokens, depth)
        pieces = [*_ready_for_script(pieces), position + script]

    if in_braces:
        raise _UnreadableError("its braces do not match")
    return "".join(pieces)


def _ready_for_script(pieces: list[str]) -> list[str]:
    r"""Return the pieces of a group so far, ending in something that can carry a subscript or superscript.

    If there is nothing yet, as in CO$_2$, a thin space carries it. If they end in a bracket, as in (a+b)^2, the bracket
    becomes \left(a+b\right), because Word would otherwise attach the script to the closing parenthesis alone.
    """
    if not pieces:
        return [r"{\,}"]
    if pieces[-1] != ")":
        return pieces

    unmatched = 0
    for index in reversed(range(len(pieces))):
        if pieces[index] == ")":
            unmatched += 1
        elif pieces[index] == "(":
            unmatched -= 1
        if unmatched == 0:
            inside = "".join(pieces[index + 1 : -1])
            return [*pieces[:index], rf"\left({inside}\right)"]
    return pieces  # the parenthesis was never opened


def _read_item(token: str, tokens: Iterator[str], depth: int) -> str:
    """Read the item that starts with `token`: a group in braces, a command with its arguments, or one character."""
    for translation in (SYNONYMS, LETTERS, SIGNS):
        if token in translation:
            token = translation[token]
            break

    if token == "{":
        return "{" + _read_group(tokens, depth + 1, in_braces=True) + "}"
    if match := _TEXT_COMMAND.fullmatch(token):
        return "{" + word_tex(match["words"]) + "}"
    if token in ARGUMENT_COUNTS and depth < _DEEPEST_NESTING:
        arguments = [_read_argument(tokens, depth + 1) for _ in range(ARGUMENT_COUNTS[token])]
        return token + "".join(arguments)
    if token in SYMBOLS:
        return token + " "  # the space ends the command's name
    if token in (r"\left", r"\right", ""):  # the empty token is a command that `SYNONYMS` drops
        return ""  # a bracket that follows keeps its ordinary size, and so need not have a partner
    if len(token) > 1 or token in _SPECIAL_CHARACTERS:
        raise _UnreadableError(f"{token} cannot be used there")
    return token if token.isascii() else word_tex(token)


def _read_argument(tokens: Iterator[str], depth: int) -> str:
    """Read the argument of a command or of a script, and return it in braces."""
    token = next(tokens, None)
    argument = "" if token is None else _read_item(token, tokens, depth)
    if argument in ("", "{}"):
        raise _UnreadableError("an argument is missing")
    return argument if token == "{" else "{" + argument + "}"


# Labels


def _plain_spelling(source: str) -> str:
    """Return a user's maths for a terminal: a bar becomes an accent, and fonts, braces and backslashes are dropped."""
    text = re.sub(r"\\(?:bar|overline)\{(\w)\}", "\\1\N{COMBINING MACRON}", source)
    return re.sub(r"\\(?:math\w\w|text)\b|[\\{}]", "", text)


def _parse_maths(source: str) -> Run:
    """Return the run for what a user typed between dollar signs. It is "" if that prints nothing."""
    # A₁₂ becomes A_{12}. NFKC normalization turns subscript digits into plain ones.
    with_subscripts = re.sub("[₀-₉]+", lambda digits: "_{" + unicodedata.normalize("NFKC", digits[0]) + "}", source)
    tex = _read_group(iter(_TOKEN.findall(with_subscripts)), depth=0, in_braces=False)
    if not tex:
        return ""
    # If the TeX ends in the command "\ ", stripping would leave a bare backslash. An empty group protects the space.
    tex = re.sub(r"(?<=\\) +$", " {}", tex)
    return Math(tex.strip(), _plain_spelling(source))


def label_runs(label: str) -> list[Run]:
    """Split a label into runs of text and maths. Maths that cannot be read stays as it was typed, with a warning.

    >>> label_runs("unit $A_1$ costs $5")
    ['unit ', Math(tex='A _{1}', text='A_1'), ' costs $5']
    """
    # The pieces alternate: text, maths, text, ..., text.
    whole = _WHOLE_LABEL_MATHS.fullmatch(label)
    pieces = ["", whole[1], ""] if whole else _EMBEDDED_MATHS.split(label)

    parsed: list[Run] = []
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            parsed.append(piece)
            continue
        try:
            parsed.append(_parse_maths(piece))
        except _UnreadableError as error:
            warn(f"the maths in the label {quoted(label)} is shown as typed, because {error}")
            parsed.append(f"${piece}$")
    return [run for run in parsed if run]
