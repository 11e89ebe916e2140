"""The placeholders of a template, such as {{rpgt: value availability}}, and what can be put in their place."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from rpgt.documents.document import Block, Line
from rpgt.errors import quoted


@dataclass(frozen=True)
class Placeholder:
    """A placeholder in a template.

    Attributes
    ----------
    words : tuple of str
        The words after "rpgt:", such as ("value", "availability"). There is at least one.
    text : str
        The whole placeholder, as it was typed.
    place : str
        Where it stands, for the start of a message: "paper.tex:12", or "paper.docx: table 2, row 1, column 3".
    """

    words: tuple[str, ...]
    text: str
    place: str


@dataclass(frozen=True)
class Inline:
    """A filling that stays inside the author's sentence, such as a number."""

    line: Line


@dataclass(frozen=True)
class Blocks:
    """A filling of whole paragraphs, equations, tables, pictures and subheadings."""

    blocks: list[Block]


Filling = Inline | Blocks


class Template(Protocol):
    """A manuscript that has been read and checked. Its `placeholders` are in reading order."""

    placeholders: list[Placeholder]

    def filled(self, fillings: Sequence[Filling]) -> dict[Path, str | bytes]:
        """Return the content of each file to write, given one filling for each placeholder.

        The blocks are updated with their final numbers, so each filling needs blocks of its own.
        """


def blocks_of(fillings: Sequence[Filling]) -> list[Block]:
    """Return the blocks of all the fillings, in order."""
    return [block for filling in fillings if isinstance(filling, Blocks) for block in filling.blocks]


# In the text that is searched, these two characters stand for what is not the author's running text.
HIDDEN = "\0"  # a character that must be left alone: one of a comment, of code, or of a number that Word computes
OBJECT = "\N{OBJECT REPLACEMENT CHARACTER}"  # a picture, or the edge of an equation

_INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"  # the soft hyphen, and characters without width
_LONGEST_PLACEHOLDER = 200  # characters between the colon and the closing braces; far more than any name needs

# LaTeX and Markdown may have a backslash before each brace, and LaTeX has ~ for a no-break space.
_GAP = r"[\s~]*"
_OPEN = r"\\?\{"
_CLOSE = r"\\?\}"
_WELL_FORMED = re.compile(
    rf"""
    {_OPEN} {_GAP} {_OPEN} {_GAP} rpgt {_GAP} :
    (?P<words> (?: (?!\n\s*\n) [^{{}}{HIDDEN}{OBJECT}] ){{0,{_LONGEST_PLACEHOLDER}}}? )  # within one paragraph
    {_CLOSE} {_GAP} {_CLOSE}
    """,
    re.VERBOSE | re.IGNORECASE,
)
# The start of anything that is meant as a placeholder. The technique's name is common in these manuscripts, so LaTeX
# such as \title{{RPGT} for a mill} or \section{RPGT: the method} must not be taken for one.
_BEGUN = re.compile(
    rf"""
      {_OPEN} {_GAP} {_OPEN} {_GAP}
      (?: (?i:rpgt) {_GAP} :
        | [Rr]pgt (?![-.\w])                           # the colon is missing
        | RPGT (?:\ +[a-z]\S*){{1,2}} {_GAP} {_CLOSE} {_CLOSE}
        | (?i:[rpgt]{{3,5}}) {_GAP} :                    # the name is misspelt
      )
    | (?<![\w{{]) rpgt:value\w                          # pandoc drops the braces and the spaces in an equation
    | (?<![\w*}}\]]) \{{ {_GAP} [Rr]pgt {_GAP} :       # one brace, which does not open the argument of a command
    """,
    re.VERBOSE,
)
_ESCAPED_CHARACTER = re.compile(r"\\([_*#&%$.\[\]-])")
_QUOTED_FAULT = re.compile(rf"[^}}\r\n{HIDDEN}{OBJECT}]*\}}*")
_EXAMPLE = "{{rpgt: value availability}}"


class Mark(NamedTuple):
    """The span of a text that is meant as a placeholder. It has either words, or a fault that says what is wrong."""

    start: int
    end: int
    words: tuple[str, ...]
    fault: str = ""


def marks_in(text: str) -> Iterator[Mark]:
    r"""Yield the placeholders in a text, including those that are malformed.

    >>> [mark.words for mark in marks_in(r"{{Rpgt:diagram}} and \{\{ rpgt: value down\_time \}\}, but not {{this}}")]
    [('diagram',), ('value', 'down_time')]
    """
    if "{" not in text and "rpgt:" not in text:
        return
    positions = [index for index, character in enumerate(text) if character not in _INVISIBLE]
    visible = "".join(text[index] for index in positions).replace("\N{NON-BREAKING HYPHEN}", "-")

    for begun in _BEGUN.finditer(visible):
        whole = _WELL_FORMED.match(visible, begun.start())
        match = whole or _QUOTED_FAULT.match(visible, begun.start()) or begun
        start = positions[match.start()]
        end = positions[match.end() - 1] + 1
        words = _words(whole["words"]) if whole else ()
        if words:
            yield Mark(start, end, words)
        elif whole:
            yield Mark(start, end, (), f"the placeholder {quoted(match[0])} is empty; write it like {_EXAMPLE}")
        else:
            remedy = f"it needs two braces on each side, and rpgt with a colon, like {_EXAMPLE}"
            yield Mark(start, end, (), f"the placeholder {quoted(match[0])} is malformed; {remedy}")


def _words(typed: str) -> tuple[str, ...]:
    return tuple(_ESCAPED_CHARACTER.sub(r"\1", typed).replace("~", " ").split())


class Edit(NamedTuple):
    """A replacement of the characters of a text from `start` up to `end`."""

    start: int
    end: int
    text: str
