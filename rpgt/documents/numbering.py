"""Numbers for equations, tables and figures, and the sentences that refer to them.

Journals require the text to refer to everything that has a number. A report is assembled from parts that do not know
what comes before them, so this is done in two steps:

1. While the blocks are made, `with_lead_in` and `references_to` write sentences with a `Reference` to each block. A
   reference is a string that remembers its block, and reads "?" for the time being.
2. `numbered` takes the whole document, numbers the blocks, and fills in the references.

A sentence can also cite a block of another section, by the block's `key`, with `see`. An author's manuscript may leave
that section out, and the citation is then dropped.

>>> from rpgt.documents.document import plain
>>> states = Table("States", ["Name"], [["0"]])
>>> sentence, table = numbered(with_lead_in([HERE, " lists the states."], [states]))
>>> plain(sentence.text).split()
['Table', '1', 'lists', 'the', 'states.']
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TypeGuard

from rpgt.documents.document import (
    Block,
    Equation,
    Line,
    Math,
    Numbered,
    Paragraph,
    Picture,
    Reference,
    Run,
    Table,
    kind_of,
    runs,
)

# A placeholder in a sentence that is given to `with_lead_in`. It is recognized by its identity, and is never printed.
HERE = Math("", "(here)")


class _Citation(str):
    """A run that `numbered` replaces by a phrase such as " (Table 3)", for the blocks with these keys."""

    keys: tuple[str, ...]


def see(*keys: str) -> Run:
    """Return a run that cites blocks by their keys, in brackets. It vanishes if the document has no such block."""
    citation = _Citation("?")
    citation.keys = keys
    return citation


def _reference(block: Numbered, text: str = "?") -> Reference:
    reference = Reference(text)
    reference.block = block
    return reference


def gets_number(block: Block) -> TypeGuard[Numbered]:
    """Return whether a block is numbered: every equation is, and every table or picture that has a caption."""
    if isinstance(block, Table | Picture):
        return bool(block.caption)
    return isinstance(block, Equation)


def _separator_before(index: int, count: int) -> str:
    """Return what precedes an item in a list of `count` items that reads "1, 2 and 3"."""
    if index == 0:
        return ""
    return " and " if index == count - 1 else ", "


def references_to(blocks: Iterable[Block]) -> list[Run]:
    """Return a phrase that refers to these blocks, such as "Tables 3 and 4 and (5)". Equations are named last."""
    targets = [block for block in blocks if gets_number(block)]
    targets.sort(key=lambda block: isinstance(block, Equation))

    phrase: list[Run] = []
    for kind, group in groupby(targets, kind_of):
        same_kind = list(group)
        opening = " and " if phrase else ""
        if kind != "Equation":  # an equation is cited by its number alone
            noun = kind + "s" if len(same_kind) > 1 else kind
            opening += noun + "\N{NO-BREAK SPACE}"
        phrase.append(opening)

        for index, block in enumerate(same_kind):
            separator = _separator_before(index, len(same_kind))
            if kind == "Equation":
                phrase += [separator + "(", _reference(block), ")"]
            else:
                phrase += [separator, _reference(block)]
    return phrase


def with_equations_merged(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks with consecutive equations merged into one, so that they share one number."""
    merged: list[Block] = []
    for block in blocks:
        previous = merged[-1] if merged else None
        if isinstance(block, Equation) and isinstance(previous, Equation):
            merged[-1] = Equation(previous.lines + block.lines, f"{previous.text}\n{block.text}", key=previous.key)
        else:
            merged.append(block)
    return merged


def with_lead_in(sentence: Line, blocks: Iterable[Block], key: str = "") -> list[Block]:
    """Return a sentence followed by the blocks that it introduces, or nothing at all if there are no blocks.

    `HERE` in the sentence is replaced by references to the blocks. Consecutive equations share one number. With a
    `key`, other sections can cite the blocks.
    """
    introduced = with_equations_merged(blocks)
    if not introduced:
        return []
    if key:
        for block in filter(gets_number, introduced):
            block.key = key

    text: list[Run] = []
    for run in runs(sentence):
        text += references_to(introduced) if run is HERE else [run]
    return [Paragraph(text), *introduced]


def _default_introduction(block: Numbered) -> Paragraph:
    """Return a sentence that refers to a block. The caption "Mean times" gives "Table 1 gives the mean times."."""
    if isinstance(block, Equation):
        return Paragraph(["This is given by ", *references_to([block]), "."])

    verb = " gives " if isinstance(block, Table) else " shows "
    first, *rest = runs(block.caption)
    if isinstance(first, str):
        first = f"the {first[0].lower()}{first[1:]}"
    return Paragraph([*references_to([block]), verb, first, *rest, "."])


def _with_introductions(blocks: list[Block]) -> list[Block]:
    """Return the blocks, with a sentence before each numbered block to which no paragraph refers."""
    # Blocks are told apart by their identity, because two of them may have equal contents.
    cited_ids = set()
    for block in blocks:
        if isinstance(block, Paragraph):
            cited_ids |= {id(run.block) for run in runs(block.text) if isinstance(run, Reference)}

    completed: list[Block] = []
    for block in blocks:
        if gets_number(block) and id(block) not in cited_ids:
            completed.append(_default_introduction(block))
        completed.append(block)
    return completed


def _resolved(run: Run) -> Run:
    """Return a reference with its block's number as its text. Any other run is returned as it is."""
    if isinstance(run, Reference):
        return _reference(run.block, str(run.block.number))
    return run


def fill_in_references(blocks: Iterable[Block]) -> None:
    """Give each reference in the paragraphs the present number of its block."""
    for block in blocks:
        if isinstance(block, Paragraph):
            block.text = [_resolved(run) for run in runs(block.text)]


def _citation_runs(citation: _Citation, blocks: Sequence[Block]) -> list[Run]:
    """Return the phrase for a citation: " (Table 3)", " in (4)", or nothing if none of the blocks has its keys."""
    cited = [block for block in filter(gets_number, blocks) if block.key in citation.keys]
    if not cited:
        return []
    if any(isinstance(block, Equation) for block in cited):  # an equation's number has brackets already
        return [" in ", *references_to(cited)]
    return [" (", *references_to(cited), ")"]


def _expand_citations(blocks: Sequence[Block]) -> None:
    for block in blocks:
        if isinstance(block, Paragraph):
            text: list[Run] = []
            for run in runs(block.text):
                text += _citation_runs(run, blocks) if isinstance(run, _Citation) else [run]
            block.text = text


def numbered_together(parts: Iterable[Iterable[Block]]) -> list[list[Block]]:
    """Return several parts of one document, with the numbers running on from each part to the next.

    The blocks themselves are updated: their numbers are set, and the references in paragraphs are filled in.
    """
    listed_parts = [list(part) for part in parts]
    blocks = [block for part in listed_parts for block in part]
    _expand_citations(blocks)

    counts: Counter[str] = Counter()
    for block in filter(gets_number, blocks):
        counts[kind_of(block)] += 1
        block.number = counts[kind_of(block)]
    fill_in_references(blocks)
    return listed_parts


def numbered(blocks: Iterable[Block]) -> list[Block]:
    """Return a whole document, with its equations, tables and figures each numbered from 1 and referred to."""
    (document,) = numbered_together([_with_introductions(list(blocks))])
    return document
