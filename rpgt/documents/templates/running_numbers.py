"""The numbering of equations, tables and figures, running on through the author's own and the inserted ones.

The caller goes through the manuscript twice. The first time, it reports each numbered thing in reading order:

- An inserted block gets the number after the highest so far.
- A number that the author typed stays, unless it has been given away. So an author may leave gaps for inserted blocks.
- A number that a program computes, such as a field in Word, is only recorded.

The second time, it asks for the edits that bring the author's typed mentions, such as "see Table 2", up to date.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

from rpgt.documents.document import Numbered, kind_of
from rpgt.documents.templates.placeholders import Edit
from rpgt.documents.templates.typed_numbers import Mention, TypedNumber, kind_of_label, mentions_in
from rpgt.errors import listed, warn

_MOST_LISTED = 40  # changes or places in one warning


def _name(kind: str, number: int | str) -> str:
    return f"Eq. ({number})" if kind == "Equation" else f"{kind} {number}"


class RunningNumbers:
    """The numbers that have been given so far in one manuscript."""

    def __init__(self, template: Path) -> None:
        self._template = template
        self._highest: Counter[str] = Counter()  # by kind
        self._uses: Counter[tuple[str, int]] = Counter()  # by kind and final number
        self._inserted_kinds: set[str] = set()
        self._other_styles: dict[str, str] = {}  # by kind: an example of the author's numbers that are not 1, 2, 3
        # For each kind and number in the template, its final number. There are several if the author used it twice.
        self._final_numbers: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
        self._changes_in_letters: dict[tuple[str, str], str] = {}  # by kind and old number, such as "IV": the new one
        self._has_changed_typed_text = False
        self._changed_mentions = 0
        self._doubtful_mentions: list[str] = []
        self.doubtful_equations: list[str] = []  # the n of each equation whose final "(n)" may not be its number

    # The first pass

    def insert(self, block: Numbered) -> None:
        """Give an inserted block its number."""
        kind = kind_of(block)
        block.number = self.next_number(kind)
        self._inserted_kinds.add(kind)
        self._use(kind, block.number)

    def next_number(self, kind: str) -> int:
        """Return the number that the next thing of this kind would get."""
        return self._highest[kind] + 1

    def computed(self, kind: str, old: int | None, new: int) -> None:
        """Record a number that a program computes. `old` is the number that the template shows, if it shows one."""
        self._use(kind, new)
        if old is not None:
            self._final_numbers[kind, old].add(new)

    def changed_in_letters(self, kind: str, old: str, new: str) -> None:
        """Record that a computed number such as "IV" has changed. Typed mentions of it are reported, not edited."""
        self._changes_in_letters[kind, old] = new

    def typed(self, number: TypedNumber) -> Edit:
        """Record a number that the author typed, and return the edit that makes it final. It may change nothing."""
        kind = number.kind
        if not number.text.isdecimal():
            self.other_style(kind, _name(kind, number.text))
            return Edit(number.start, number.end, number.text)

        old = int(number.text)
        earlier = self._final_numbers[kind, old]
        if earlier and number.is_further_part:
            new = max(earlier)
        elif earlier and kind not in self._inserted_kinds:
            new = old  # the author's own repetition, which is reported if blocks of this kind are inserted
            self._use(kind, new)
        else:
            new = self.next_number(kind) if self._uses[kind, old] else old
            self._use(kind, new)
        earlier.add(new)

        if new == old:
            return Edit(number.start, number.end, number.text)
        self._has_changed_typed_text = True
        return Edit(number.start, number.end, str(new))

    def counted_elsewhere(self, kind: str, example: str) -> None:
        """Record a caption that a later program will number, without counting the inserted blocks before it."""
        self.computed(kind, None, self.next_number(kind))
        if kind in self._inserted_kinds:
            self.other_style(kind, example)

    def other_style(self, kind: str, example: str) -> None:
        """Record that the author numbers a kind in a way that inserted blocks cannot join, such as "Table 2.1"."""
        self._other_styles.setdefault(kind, example)

    def _use(self, kind: str, number: int) -> None:
        self._uses[kind, number] += 1
        self._highest[kind] = max(self._highest[kind], number)

    # The second pass

    def edits_of_mentions(self, text: str, place: Callable[[int], str]) -> list[Edit]:
        """Return the edits for the mentions in a text. `place` describes a position in it, for a warning."""
        for words in re.finditer(r"\b(?=(?P<label>\w+?)s?\.?\s(?P<number>[A-Za-z]+)\b)", text):
            if (kind_of_label(words["label"]), words["number"]) in self._changes_in_letters:
                self._doubtful_mentions.append(f"“{words['label']} {words['number']}” at {place(words.start())}")

        edits = []
        for mention in mentions_in(text):
            old_numbers = range(int(mention.numbers[0][0]), int(mention.numbers[-1][0]) + 1)
            candidates = [self._final_numbers.get((mention.kind, old)) or {old} for old in old_numbers]
            if all(finals == {old} for old, finals in zip(old_numbers, candidates)):
                continue
            if _is_unambiguous(mention, candidates):
                ends = [min(candidates[0]), min(candidates[-1])]
                edits += [Edit(*number.span(), str(new)) for number, new in zip(mention.numbers, ends)]
                self._has_changed_typed_text = True
                self._changed_mentions += 1
            else:
                self._doubtful_mentions.append(f"“{mention.phrase}” at {place(mention.numbers[0].start())}")
        return edits

    def _changes(self) -> list[str]:
        changes: list[tuple[str, int | str, int | str]] = []
        for (kind, old), finals in self._final_numbers.items():
            changes += [(kind, old, new) for new in sorted(finals - {old})]
        changes += [(kind, old, new) for (kind, old), new in self._changes_in_letters.items()]
        return [f"{_name(kind, old)} is now {_name(kind, new)}" for kind, old, new in changes]

    def warn_of_changes(self) -> None:
        """Tell the author of every typed number that was changed, and of every number that may be wrong."""
        changes = listed(self._changes(), _MOST_LISTED)
        if self._has_changed_typed_text:
            warn(
                f"{self._template}: typed numbers were changed in the output, to make room for the inserted material: "
                f"{changes}. Mentions in the text that were changed to match: {self._changed_mentions}. Check them"
            )
        if self._doubtful_mentions:
            mentions = listed(dict.fromkeys(self._doubtful_mentions), _MOST_LISTED)
            warn(
                f"{self._template}: in the output, {changes}. These mentions were left as they are, because they may "
                f"mean something else; check them: {mentions}"
            )
        if self.doubtful_equations and "Equation" in self._inserted_kinds:
            endings = listed(f"({number})" for number in self.doubtful_equations)
            warn(
                f"{self._template}: equations that end in {endings} were not renumbered, because the brackets may be "
                "part of the formula. If they hold its number, type that after the equation and a tab instead"
            )

        repeated = [_name(*key) for key, uses in self._uses.items() if uses > 1 and key[0] in self._inserted_kinds]
        if repeated:
            warn(
                f"{self._template}: the output has more than one {listed(repeated)}, because the template repeats a "
                "number or restarts its count; correct that in the template"
            )
        for kind, example in self._other_styles.items():
            if kind in self._inserted_kinds:
                warn(
                    f"{self._template}: inserted {kind.lower()}s have plain numbers, which do not run on through "
                    f"those like “{example}”; check the numbers in the output"
                )


def _is_unambiguous(mention: Mention, candidates: list[set[int]]) -> bool:
    """Return whether a mention can be renumbered. `candidates` has the final numbers of each thing that it covers."""
    if not mention.is_certain or any(len(finals) > 1 for finals in candidates):
        return False
    numbers = [min(finals) for finals in candidates]
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))  # a range must not take in an inserted block
