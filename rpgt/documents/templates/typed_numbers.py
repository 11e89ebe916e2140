"""Numbers that an author typed by hand: in captions, beside equations, and in sentences that mention them.

A *kind* is "Equation", "Table" or "Figure", as `document.kind_of` gives it.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from rpgt.documents.templates.placeholders import OBJECT

# The labels of captions and the names of Word's counters, in lower case, in English and some other languages.
# Authors often name the counter of equations "(", because Word writes that name before the number.
_LABELS = {
    "Table": "table tab tbl tabelle tableau tabla tabella tabela tabel tablo таблица 表 तालिका",
    "Figure": "figure fig illustration abbildung abb figura figuur rysunek rys şekil рисунок рис 图 図 圖 चित्र",
    "Equation": "equation eq eqn formula mteqn gleichung formel équation ecuación equazione equação формула 公式 (",
}
_KIND_BY_LABEL = {label: kind for kind, labels in _LABELS.items() for label in labels.split()}


def kind_of_label(label: str) -> str | None:
    """Return the kind that a label such as "Fig." or "Tabelle" stands for, or None if it is not known."""
    return _KIND_BY_LABEL.get(label.strip().rstrip("._").lower())


class TypedNumber(NamedTuple):
    """The number of a caption or an equation, and its span in the text."""

    kind: str
    text: str  # "3", or a number of another style, such as "2.1", "A1" or "IV"
    start: int
    end: int
    is_further_part: bool = False  # whether it repeats a number on purpose: "Table 3 (continued)", or "(3b)"

    def shifted(self, offset: int) -> "TypedNumber":
        """Return this number with its span in a longer text, in which its own text starts at `offset`."""
        return self._replace(start=self.start + offset, end=self.end + offset)


class Setting(Enum):
    """What is known of a paragraph, apart from its text."""

    ORDINARY = auto()
    BESIDE_TABLE_OR_PICTURE = auto()
    CAPTION = auto()  # it has the style or the markup of a caption


_NUMBER = r"(?:[A-Z][.-]?)?[0-9]{1,4}(?:[.-][0-9]{1,4})*(?![0-9])"
_BEFORE_NUMBER = r"[\s~.:–-]* (?:[Nn]o\.?\s*)?"  # as in "Fig. 2", "Table-2" and "Table No. 2"
_CAPTION = re.compile(
    rf"""
    [\s{OBJECT}]* (?P<label>[^\s0-9.:~–{OBJECT}-]+) {_BEFORE_NUMBER}
    (?P<number> {_NUMBER} | [IVX]+\b )
    (?P<part> [a-z]\b | \ ?\([a-z]\) )?
    (?P<rest> .* )
    """,
    re.VERBOSE | re.DOTALL,
)
_CAPTION_SEPARATOR = re.compile(r"[*_]*(?:\s*$|\s*[.:|]|\s*[–—-](?![0-9])|\t|[*_\s]*\n(?=[^a-z]))")
_CONTINUED = re.compile(r"\W*cont(?:inued|d|\.|')", re.IGNORECASE)
_SENTENCE_GOES_ON = re.compile(
    r"\W*(?:and|to|is|are|has|also|above|below|(?:show|give|list|present|depict|illustrate|compare|reveal)s?)\b"
)


def caption_number(text: str, setting: Setting) -> TypedNumber | None:
    """Return the number of a paragraph that is a caption, or None for any other paragraph.

    >>> caption_number("Fig. 2 The plant", Setting.ORDINARY).text
    '2'
    >>> caption_number("Table 1 shows the rates.", Setting.BESIDE_TABLE_OR_PICTURE) is None
    True
    """
    match = _CAPTION.match(text)
    kind = kind_of_label(match["label"]) if match else None
    if not match or kind not in ("Table", "Figure"):
        return None

    rest = match["rest"]
    is_continued = bool(_CONTINUED.match(rest))
    if not (is_continued or _reads_as_caption(rest, setting)):
        return None
    return TypedNumber(kind, match["number"], *match.span("number"), is_continued or bool(match["part"]))


def _reads_as_caption(rest: str, setting: Setting) -> bool:
    """Return whether what follows "Table 1" is the text of a caption, and not the rest of a sentence."""
    if _CAPTION_SEPARATOR.match(rest) or rest.lstrip("*_ \xa0")[:1].isupper():
        return True
    if _SENTENCE_GOES_ON.match(rest):
        return False
    if setting is Setting.BESIDE_TABLE_OR_PICTURE:
        return not rest.rstrip().endswith((".", ":"))
    return setting is Setting.CAPTION


_NUMBER_AT_END = re.compile(rf"\(\s*(?P<number>{_NUMBER})(?P<part>[a-z])?\s*\)[\s.{OBJECT}]*$")
# What sets a number apart from its equation. Word's equation editor has # for this, and TeX's \quad is an em space.
_WIDE_GAP = re.compile(rf"(?:\t|\s\s|[\u2001\u2003#…]|\.\.\.|---|{OBJECT}[,.]?)\s*$")
_ENDS_IN_WORD = re.compile(r"(?:\b(?:[a-z]{2,}|Eqn?s?|Equations?|From|Using)\.?|\),)\s*$")
_RELATION = re.compile(rf"[=≈≤≥<>{OBJECT}]")


def equation_number(text: str, beside_equation: bool = False) -> TypedNumber | None:
    r"""Return the number of a paragraph that is an equation ending in "(3)", or None for any other paragraph.

    `beside_equation` says that the equation may be in the table cell before this paragraph.

    >>> equation_number("A = N/D\t(3)").text
    '3'
    >>> equation_number("With x = 1, this follows from (3)") is None
    True
    """
    match = _NUMBER_AT_END.search(text)
    if not match:
        return None
    before = text[: match.start()]
    if not before.strip(f" \t\xa0.…-{OBJECT}"):
        is_equation = beside_equation or bool(_RELATION.search(before))
    else:
        is_set_apart = _WIDE_GAP.search(before) or (before[-1].isspace() and not _ENDS_IN_WORD.search(before))
        is_equation = bool(is_set_apart and _RELATION.search(before))
    if not is_equation:
        return None
    return TypedNumber("Equation", match["number"], *match.span("number"), bool(match["part"]))


def numbers_in_paragraph(text: str, setting: Setting, beside_equation: bool) -> Iterator[TypedNumber]:
    r"""Yield the numbers of the captions or equations in a paragraph of a word processor.

    There may be one on each line, and the captions of two pictures may stand side by side.

    >>> [number.text for number in numbers_in_paragraph("Fig. 1. Left \t Fig. 2. Right", Setting.ORDINARY, False)]
    ['1', '2']
    """
    for line in re.finditer(r".+", text):
        if caption := caption_number(line[0], setting):
            yield caption.shifted(line.start())
            for gap in re.compile(r"\s{3,}|\s*\t\s*").finditer(line[0], caption.end):
                if neighbour := caption_number(line[0][gap.end() :], setting):
                    yield neighbour.shifted(line.start() + gap.end())
        elif equation := equation_number(line[0], beside_equation):
            yield equation.shifted(line.start())


# Mentions in sentences


class Mention(NamedTuple):
    """A number, or a range of numbers, in a phrase such as "Tables 2 and 4–6"."""

    kind: str
    numbers: list[re.Match[str]]  # one number, or the two ends of a range
    phrase: str
    is_certain: bool  # False if it may be another paper's table, or no reference at all


_WHOLE_NUMBER = r"[0-9]{1,4}(?![0-9]|\.[0-9])"
_ITEM = rf"(?:\({_WHOLE_NUMBER}[a-z]?\)|{_WHOLE_NUMBER}(?:[a-z]\b|\([a-z]\))?)"
_RANGE = rf"{_ITEM}(?:[\s~]*(?:--?|–|—|to|through)[\s~]*{_ITEM})?"
_LIST = rf"{_RANGE}(?:,[\s~]*{_RANGE})*(?:,?[\s~]+(?:and|or|&)[\s~]+{_RANGE})?"
_MENTION = re.compile(
    rf"""
      (?<![^\W_]) (?P<label>[^\W\d_]+?) (?P<plural>s)? (?: \.?[\s~]* | \.?\ ?[–-]\ ? | \ [Nn]o\.?\ ? ) (?P<list>{_LIST})
    | (?<![^\s~\[]) (?P<bare>\({_WHOLE_NUMBER}[a-z]?\))
    """,
    re.VERBOSE,
)
# "Table 2 of Singh", "Fig. 2 in [4]" and "[4, Table 2]" belong to another paper.
_SOURCE_AFTER = re.compile(
    r"[\s~]+(?:of|in|from)[\s~]+(?!Sec|Chap|App|Table|Fig|Eq|MTSF)(?:[A-Z\[@\0]|\\cite|ref|their|that)|\s*\]\s*(?!\()"
)
_SOURCE_BEFORE = re.compile(r"(?:\b[Tt]heir|\b[Hh]is|\b[Hh]er|['’]s|Supplementary|[0-9]{4}[a-z]?,)[\s~]+$")
_CONTEXT_CHARACTERS = 20  # enough to hold any of the words of _SOURCE_BEFORE


def mentions_in(text: str) -> Iterator[Mention]:
    """Yield the mentions of numbered things in a text.

    >>> [(mention.kind, mention.numbers[0][0]) for mention in mentions_in("By Eq. (2), Tables 2 and 3 agree.")]
    [('Equation', '2'), ('Table', '2'), ('Table', '3')]
    """
    for match in _MENTION.finditer(text):
        kind = None if match["bare"] else kind_of_label(match["label"]) or kind_of_label(match["label"] + "s")
        if kind is None:
            # A number in brackets without "Eq." may be an equation, but also an item of a list, or a citation.
            for bare in re.compile(rf"(?<![^\s~\[,–-])\({_WHOLE_NUMBER}[a-z]?\)").finditer(text, *match.span()):
                yield Mention("Equation", _numbers_in(bare), bare[0], is_certain=False)
            continue

        before = text[max(0, match.start() - _CONTEXT_CHARACTERS) : match.start()]
        is_this_papers = not _SOURCE_AFTER.match(text, match.end()) and not _SOURCE_BEFORE.search(before)
        phrase = " ".join(match[0].split())
        for index, item in enumerate(re.compile(_RANGE).finditer(text, *match.span("list"))):
            numbers = _numbers_in(item)
            # After a label in the singular, a further number may be anything: "in Table 2, 3 units have failed".
            fits_label = bool(match["plural"]) or (index == 0 and len(numbers) == 1)
            yield Mention(kind, numbers, phrase, is_this_papers and fits_label)


def _numbers_in(match: re.Match[str]) -> list[re.Match[str]]:
    return list(re.compile("[0-9]+").finditer(match.string, *match.span()))
