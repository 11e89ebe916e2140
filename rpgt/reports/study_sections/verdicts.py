"""The verdicts on a paper's claims: what it printed, beside what rpgt computes.

A claim is a number, a formula or a list of paths. A `Judgement` has `where` it stands in the paper, its `measure`, the
parameter values `at` which it holds, the `printed` and the `computed` versions, the `verdict`, and any `note`.
"""

from collections.abc import Iterator, Mapping, Sequence

from rpgt.documents.document import Block, Heading, Line, Paragraph, Table, number_cell
from rpgt.studies.check import AGREES, DIFFERS, FOLLOWS, CheckResult, Judgement

_LONGEST_CELL = 150  # characters; a longer formula would swamp the table, and the saved tables have it whole


def verdict_blocks(verdicts: CheckResult) -> Iterator[Block]:
    """Yield a subsection for each place in the paper, and then the number of each kind of verdict."""
    judgements_by_place: dict[str, list[Judgement]] = {}
    for judgement in verdicts.rows:
        judgements_by_place.setdefault(judgement.where, []).append(judgement)
    for place, judgements in judgements_by_place.items():
        yield Heading(place, 2)
        yield _table(judgements)
        yield from _note_paragraphs(judgements)

    yield Heading("Summary", 2)
    numbers = [judgement for judgement in verdicts.rows if judgement.is_number]
    formulas = [judgement for judgement in verdicts.rows if not judgement.is_number]
    if numbers:
        yield _counts("printed numbers", numbers)
    if formulas:
        yield _counts("formulas and lists", formulas)


def _table(judgements: Sequence[Judgement]) -> Table:
    """Return the table for one place. It has the column "at" only if some claim sets a parameter."""
    columns = {
        "measure": [_shortened(judgement.measure) for judgement in judgements],
        "at": [_shortened(_settings_text(judgement.at)) for judgement in judgements],
        "printed": [_shortened(_printed_text(judgement)) for judgement in judgements],
        "computed": [_computed_cell(judgement) for judgement in judgements],
        "verdict": [judgement.verdict for judgement in judgements],
    }
    if not any(judgement.at for judgement in judgements):
        del columns["at"]
    return Table("", list(columns), list(zip(*columns.values())))


def _settings_text(settings: Mapping[str, object]) -> str:
    """Return text such as "m=0.5, n=2"."""
    pairs = []
    for parameter, value in settings.items():
        pairs.append(f"{parameter}={value:g}" if isinstance(value, float) else f"{parameter}={value}")
    return ", ".join(pairs)


def _printed_text(judgement: Judgement) -> str:
    """Return the claim as the paper printed it. A printed number remembers its own digits, such as "9.250"."""
    if isinstance(judgement.printed, str):
        return judgement.printed
    return judgement.printed.text


def _computed_cell(judgement: Judgement) -> Line:
    if isinstance(judgement.computed, str):
        return _shortened(judgement.computed)
    return number_cell(judgement.computed)


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST_CELL:
        return text
    return f"{text[: _LONGEST_CELL - 1]}…"


def _note_paragraphs(judgements: Sequence[Judgement]) -> Iterator[Block]:
    """Yield each distinct note once, after the claims that it is about, as in "mtsf of 9.25, 8.1: ..."."""
    judgements_by_note: dict[str, list[Judgement]] = {}
    for judgement in judgements:
        if judgement.note:
            judgements_by_note.setdefault(judgement.note, []).append(judgement)

    has_several_measures = len({judgement.measure for judgement in judgements}) > 1
    for note, noted in judgements_by_note.items():
        if has_several_measures:
            subject = ", ".join(dict.fromkeys(judgement.measure for judgement in noted))
        else:
            subject = "Cause"
        if noted[0].is_number:
            subject += " of " + ", ".join(_printed_text(judgement) for judgement in noted if judgement.is_number)
        yield Paragraph(f"{subject}: {note.rstrip('.')}.")


def _counts(kind_of_claim: str, judgements: Sequence[Judgement]) -> Paragraph:
    verdicts = [judgement.verdict for judgement in judgements]
    return Paragraph(
        f"Of {len(verdicts)} {kind_of_claim}, {verdicts.count(AGREES)} agree, {verdicts.count(FOLLOWS)} follow the "
        f"printed formula and {verdicts.count(DIFFERS)} differ."
    )
