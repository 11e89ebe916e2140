"""Joining phrases into sentences, and sentences into paragraphs. A phrase is a list of runs of text and mathematics."""

from collections.abc import Sequence

from rpgt.documents.document import Line, Run, joined, runs


def in_words(phrases: Sequence[Line], between: str = ", ", before_last: str = " and ") -> list[Run]:
    """Return a list as a sentence has it: "a", "a and b", or "a, b and c"."""
    if len(phrases) < 2:
        return joined(phrases)
    return [*joined(phrases[:-1], between), before_last, *runs(phrases[-1])]


def clauses(phrases: Sequence[Line]) -> list[Run]:
    """Return several clauses as one: "a, and b", or "a; b; and c"."""
    return in_words(phrases, "; ", ", and " if len(phrases) == 2 else "; and ")


def capitalized(phrase: Line) -> list[Run]:
    """Return a phrase as the start of a sentence or a caption."""
    first, *rest = runs(phrase)
    return [first[0].upper() + first[1:] if isinstance(first, str) else first, *rest]


def paragraph_text(sentences: Line) -> list[Run]:
    """Return sentences that each have a space before them, without the first of those spaces."""
    first, *rest = runs(sentences)
    if type(first) is str:  # a reference to a table is a subclass of str, and stripping would lose its link
        first = first.lstrip()
    return runs([first, *rest])
