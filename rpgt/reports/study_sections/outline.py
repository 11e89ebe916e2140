"""The sections of a report that describe its studies.

Each kind of study has a heading, and a function that describes it. Those functions are imported only when they are
called, because they load pandas.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import groupby
from typing import Any, NamedTuple

from rpgt.documents.document import Block, Heading, Paragraph
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.study_results import StudyResult


class _Section(NamedTuple):
    """The heading of one kind of study, and the file in this folder whose function `describe_study` describes it."""

    heading: str
    module: str


_SECTIONS = {
    "case": _Section("Particular cases", "particular_cases"),
    "sweep": _Section("Effect of the parameters", "sweeps"),
    "transient": _Section("Transient behaviour", "transients"),
    "sensitivity": _Section("Sensitivity", "elasticities"),
    "optimize": _Section("Optimum", "optima"),
    "break-even": _Section("Break-even point", "break_even_points"),
    "compare": _Section("Comparison of cases", "designs"),
    "simulate": _Section("Simulation", "simulations"),
}


def study_sections(results: Iterable[StudyResult[Any]], typesetter: Typesetter) -> Iterator[Block]:
    """Yield all the studies in order. Consecutive ones of a kind share a heading, and no heading is repeated."""
    uses: Counter[str] = Counter()
    for heading, group in groupby(results, _heading):
        uses[heading] += 1
        yield Heading(heading if uses[heading] == 1 else f"{heading}, part {uses[heading]}")
        for result in group:
            yield from study_blocks(result, typesetter)


def study_blocks(result: StudyResult[Any], typesetter: Typesetter) -> Iterator[Block]:
    """Yield the sentences, tables and figures of one study, without a heading."""
    if result.omitted_because:
        cause = "; ".join(result.omitted_because.splitlines())
        yield Paragraph(
            f"The study “{result.study.name}” is left out, because it cannot be run on this model: {cause}."
        )
        return
    module = import_module(f"{__package__}.{_SECTIONS[result.study.kind].module}")
    yield from module.describe_study(result, typesetter)


def _heading(result: StudyResult[Any]) -> str:
    study = result.study
    if study.kind == "compare" and "case" not in study.options:  # one model against a level gives break-even points
        return _SECTIONS["break-even"].heading
    return _SECTIONS[study.kind].heading
