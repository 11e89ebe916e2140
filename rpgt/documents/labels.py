"""Users' text, in which only $...$ is maths. That is parsed and written anew, so only known commands get through."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import accumulate, groupby

from rpgt.documents.document import Math
from rpgt.documents.greek import GREEK
from rpgt.errors import quoted, warn

_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
LETTERS = {
    letter: f"\\{name}" if (name.islower() and name != "omicron") or name in _CAPITALS.split() else
    {"Eta": "H", "Rho": "P", "Chi": "X"}.get(name, name[0])
    for letter, name in GREEK.items()
} | {"µ": r"\mu", "ς": r"\varsigma", "ϵ": r"\epsilon", "ϕ": r"\phi"}  # fmt: skip
_SIGN_NAMES = (
    "times cdot div pm mp leq geq neq approx sim equiv infty to leftarrow leftrightarrow Rightarrow uparrow downarrow "
    "in cup cap wedge vee neg sum prod int partial ldots prime circ bullet star dagger emptyset parallel"
)
SIGNS = {sign: f"\\{name}" for sign, name in zip("×·÷±∓≤≥≠≈∼≡∞→←↔⇒↑↓∈∪∩∧∨¬∑∏∫∂…′∘•⋆†∅∥", _SIGN_NAMES.split())} | {
    "−": "-"
}
_ALIASES = {
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\ne": r"\neq",
    r"\dots": r"\ldots",
    "|": r"\vert",
    "~": r"\ ",
    r"\!": "",
    r"\:": r"\,",
}
_OTHERS = "varepsilon varphi vartheta ell ast mid cdots rightarrow log ln exp min max quad vert oplus otimes"
_PLAIN = {*LETTERS.values(), *SIGNS.values(), *(f"\\{name}" for name in (*_OTHERS.split(), *",; {}_%&#"))}
_ACCENTS = "bar overline hat widehat tilde widetilde dot ddot vec sqrt mathrm mathit mathbf mathsf mathcal mathbb"
_WITH_ARGUMENTS = {r"\frac": 2} | {f"\\{name}": 1 for name in _ACCENTS.split()}
_AS_MATHS = {c: "\\" + c for c in "_%&#${} "} | {
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "*": r"{\ast}",
    "~": r"\sim ",
    "|": r"\vert ",
    "<": "{<}",
    ">": "{>}",
}


def word_tex(text: str) -> str:
    """Any text, upright, for use inside maths."""
    pieces = []
    for kind, letters in groupby(
        re.sub(r"\s", " ", text), lambda c: 2 if c in _AS_MATHS or c in LETTERS else c.isascii() and c.isalnum()
    ):
        run = "".join(letters)
        if kind == 2:
            pieces += [_AS_MATHS.get(c) or LETTERS[c] + " " for c in run]
        else:
            pieces.append(
                run if run.isascii() and run.isdigit() else rf"\mathrm{{{run}}}" if kind else rf"\text{{{run}}}"
            )
    return "".join(pieces)


class _UnreadableError(Exception):
    pass


def _item(token: str, tokens: Iterator[str], depth: int) -> str:
    token = _ALIASES.get(token, LETTERS.get(token, SIGNS.get(token, token)))
    if token == "{":
        return "{" + _group(tokens, "}", depth + 1) + "}"
    if match := re.fullmatch(r"\\text(?:rm)?\s*\{(.*)\}", token, re.DOTALL):
        return "{" + word_tex(match[1]) + "}"
    if token in _WITH_ARGUMENTS and depth < 8:
        return token + "".join(_argument(tokens, depth + 1) for _ in range(_WITH_ARGUMENTS[token]))
    if token in _PLAIN or token in (r"\left", r"\right", ""):
        return (token + " ") * (token in _PLAIN)
    if len(token) > 1 or token in '\\}^_%#&$"`':
        raise _UnreadableError(f"{token} cannot be used there")
    return token if token.isascii() else word_tex(token)


def _argument(tokens: Iterator[str], depth: int) -> str:
    if (token := next(tokens, None)) is None or (inside := _item(token, tokens, depth)) in ("", "{}"):
        raise _UnreadableError("an argument is missing")
    return inside if token == "{" else "{" + inside + "}"


def _group(tokens: Iterator[str], end: str | None, depth: int) -> str:
    pieces: list[str] = []
    scripts = ""
    while (token := next(tokens, None)) != end:
        if token is None or depth > 8:
            raise _UnreadableError("its braces do not match" if token is None else "it nests too deeply")
        kind = "^" if token[0] == "'" else token
        if kind not in ("^", "_"):
            pieces.append(_item(token, tokens, depth))
            scripts = ""
        elif kind in scripts:
            raise _UnreadableError("it has a double subscript or superscript")
        else:
            script = "{" + r"\prime " * len(token) + "}" if token[0] == "'" else _argument(tokens, depth)
            depths = accumulate((piece == ")") - (piece == "(") for piece in reversed(pieces))
            if pieces[-1:] == [")"] and (opened := next((k for k, depth in enumerate(depths, 1) if not depth), 0)):
                pieces[-opened:] = [rf"\left{''.join(pieces[-opened:-1])}\right)"]  # Word needs the bracket as a whole
            pieces.append(r"{\,}" * (not pieces) + kind + script)
            scripts += kind
    return "".join(pieces)


def label_runs(label: str) -> list[str | Math]:
    """A label as text and maths. Maths that cannot be read stays as it was typed, with a warning."""
    found: list[str | Math] = []
    whole = re.fullmatch(r"()\$([^$]*[^$\s][^$]*)\$()", label)
    for index, piece in enumerate(
        whole.groups() if whole else re.split(r"(?<!\\)\$([^$\s](?:[^$]*[^$\s\\])?)\$(?![0-9])", label)
    ):
        if index % 2 == 0:
            found.append(piece)
            continue
        scripts = re.sub("[₀-₉]+", lambda run: "_{" + unicodedata.normalize("NFKC", run[0]) + "}", piece)
        try:
            tex = _group(iter(re.findall(r"\\text(?:rm)?\s*\{[^{}]*\}|\\[A-Za-z]+|\\.|'+|\S", scripts)), None, 0)
            text = re.sub(r"\\(?:bar|overline)\{(\w)\}", "\\1\u0304", piece)
            found.append(
                Math(re.sub(r"(?<=\\) +$", " {}", tex).strip(), re.sub(r"\\(?:math\w\w|text)\b|[\\{}]", "", text))
                if tex
                else ""
            )
        except _UnreadableError as error:
            warn(f"the maths in the label {quoted(label)} is shown as typed, because {error}")
            found.append(f"${piece}$")
    return [run for run in found if run]
