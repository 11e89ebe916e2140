"""Numbers for equations, tables and figures, and the sentences that refer to them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from rpgt.documents.document import (
    Block,
    Equation,
    Line,
    Math,
    Numbered,
    Paragraph,
    Picture,
    Reference,
    Table,
    kind_of,
    runs,
)

HERE = Math("", "(here)")  # stands for the blocks that a sentence leads into


def _reference(block: Numbered, text: str = "?") -> Reference:
    reference = Reference(text)
    reference.block = block
    return reference


def _wants_number(block: Block) -> bool:
    return isinstance(block, Equation) or (isinstance(block, Table | Picture) and bool(block.caption))


def cited(blocks: Iterable[Block]) -> list[str | Math]:
    """As in "Tables 3 and 4 and (5)"."""
    found: list[str | Math] = []
    numbers = (block for block in blocks if isinstance(block, Numbered) and _wants_number(block))
    for kind, group in groupby(sorted(numbers, key=lambda block: isinstance(block, Equation)), kind_of):
        own = list(group)
        found.append(" and " * bool(found) + (f"{kind}{'s' * (len(own) > 1)}\xa0" if kind != "Equation" else ""))
        for index, block in enumerate(own):
            between = "" if not index else " and " if index == len(own) - 1 else ", "
            found += [between + "(", _reference(block), ")"] if kind == "Equation" else [between, _reference(block)]
    return found


def together(blocks: Iterable[Block]) -> list[Block]:
    """The blocks, with each run of equations as one, which takes one number."""
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Equation) and found and isinstance(last := found[-1], Equation):
            found[-1] = Equation(last.lines + block.lines, f"{last.text}\n{block.text}")
        else:
            found.append(block)
    return found


def led(sentence: Line, blocks: Iterable[Block]) -> list[Block]:
    """Some blocks after a sentence in which HERE refers to them. With no blocks there is no sentence."""
    own = together(blocks)
    return (
        [Paragraph([new for run in runs(sentence) for new in (cited(own) if run is HERE else [run])]), *own]
        if own
        else []
    )


def _introduced(blocks: list[Block]) -> Iterator[Block]:
    mentioned = {
        id(run.block) for b in blocks if isinstance(b, Paragraph) for run in runs(b.text) if isinstance(run, Reference)
    }
    for block in blocks:
        if isinstance(block, Numbered) and _wants_number(block) and id(block) not in mentioned:
            if isinstance(block, Equation):
                yield Paragraph(["This is given by ", *cited([block]), "."])
            else:
                first, *rest = runs(block.caption)
                words = [f"the {first[0].lower()}{first[1:]}"] if isinstance(first, str) else [first]
                yield Paragraph(
                    [*cited([block]), " gives " if isinstance(block, Table) else " shows ", *words, *rest, "."]
                )
        yield block


def numbered(blocks: Iterable[Block]) -> list[Block]:
    """The blocks with their numbers. Whatever no sentence refers to gets one that does."""
    found, counts = list(_introduced(list(blocks))), Counter[str]()
    for block in found:
        if isinstance(block, Numbered) and _wants_number(block):
            counts[kind_of(block)] += 1
            block.number = counts[kind_of(block)]
    for block in found:
        if isinstance(block, Paragraph):
            block.text = [
                _reference(run.block, str(run.block.number)) if isinstance(run, Reference) else run
                for run in runs(block.text)
            ]
    return found
