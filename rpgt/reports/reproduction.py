"""The report of `rpgt reproduce`: a bundled paper's claims beside the computed values, with its diagram and figures.

A paper's `Claims` are its printed numbers and formulas, and the sweeps that its figures show. As for any report, there
are three steps:

1. `compute_reproduction` judges the claims and runs the sweeps.
2. `describe_reproduction` turns those results into a document. It solves nothing.
3. `reproduction_file` or `write_reproduction_folder` writes them.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rpgt.documents import forms
from rpgt.documents.document import PICTURE_SUFFIXES, Block, Heading, Paragraph, Picture, Table
from rpgt.documents.files import suffix_of, write_files
from rpgt.documents.tables import json_text, records, table_files
from rpgt.errors import RPGTError
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.outline import title_blocks
from rpgt.reports.diagrams import DiagramResult, compute_diagram, diagram_block
from rpgt.reports.sentences import paragraph_text
from rpgt.reports.study_results import StudyResult, run_study
from rpgt.reports.study_sections.sweeps import sweep_parts
from rpgt.reports.study_sections.verdicts import verdict_blocks
from rpgt.reports.study_sections.wording import Wording
from rpgt.studies.check import CheckResult, verdicts_of
from rpgt.studies.claims import Claims, Figure
from rpgt.studies.sweep import SweepResult

# A figure's sweep gives a plot of curves, and over two parameters it may also give a heat map. These are the endings of
# their files' names, in that order.
_PLOT_ENDINGS = (".png", "-heat-map.png")


class FigureResult(NamedTuple):
    """A figure of the paper, and the sweep that it shows."""

    figure: Figure
    sweep: StudyResult[SweepResult]


@dataclass(frozen=True)
class ReproductionResults:
    """Everything that is shown of a paper. `diagram` is None if the report is only printed in the terminal."""

    claims: Claims
    verdicts: CheckResult
    figures: Sequence[FigureResult]
    diagram: DiagramResult | None


@dataclass(frozen=True)
class ReproductionDocument:
    """The `blocks` of the whole document. `plots` has, for each figure of the paper, those blocks that plot it."""

    blocks: list[Block]
    plots: Sequence[Sequence[Picture]]


def compute_reproduction(claims: Claims, with_diagram: bool) -> ReproductionResults:
    """Return the verdicts on a paper's claims, the sweeps of its figures, and if wanted the layout of its diagram."""
    verdicts = verdicts_of(claims)
    figures = [FigureResult(figure, run_study(claims.system, figure.study, measures=())) for figure in claims.figures]
    diagram = compute_diagram(claims.system, claims.base, with_pictures=True) if with_diagram else None
    return ReproductionResults(claims, verdicts, figures, diagram)


def describe_reproduction(results: ReproductionResults) -> ReproductionDocument:
    """Return the document. It is not numbered, because its tables and figures go by the paper's own numbers."""
    claims = results.claims
    blocks = list(title_blocks(claims.system))
    if results.diagram is not None:
        blocks.append(diagram_block(results.diagram))
    if claims.let:  # the abbreviations that the paper's formulas use
        rows = [[name, " ".join(formula.split())] for name, formula in claims.let.items()]
        blocks += [Heading("Names in the printed formulas"), Table("", ["Name", "Meaning"], rows)]
    blocks += [Heading("Printed beside computed"), *verdict_blocks(results.verdicts)]
    if claims.remarks:
        blocks += [Heading("Remarks"), *map(Paragraph, claims.remarks)]
    if results.figures:
        blocks.append(Heading("Effect of the parameters"))

    wording = Wording(claims.system, Typesetter(claims.system))
    plots = []
    for figure, sweep in results.figures:
        title = ". ".join(part for part in (figure.where, figure.study.caption) if part)  # "Figure 2. MTSF by rate"
        parts = sweep_parts(sweep, wording, title)
        blocks += parts.tables
        if commentary := parts.selection + parts.trends:
            blocks.append(Paragraph(paragraph_text(commentary)))
        blocks += parts.pictures
        plots.append(parts.pictures)
    return ReproductionDocument(blocks, plots)


def verdicts_as_json(results: ReproductionResults) -> str:
    """Return the verdicts as JSON, in the same form as `rpgt check` gives them."""
    return json_text({"claims": records(results.verdicts.to_frame())})


def reproduction_file(
    results: ReproductionResults, document: ReproductionDocument, path: Path
) -> dict[Path, str | bytes]:
    """Return the contents by path: the whole document, the diagram or the table of verdicts, as the suffix says."""
    suffix = suffix_of(
        path, (*forms.DOCUMENT_SUFFIXES, *PICTURE_SUFFIXES, ".csv", ".xlsx", ".json"), "a paper, or be a folder"
    )
    if suffix in forms.DOCUMENT_SUFFIXES:
        return forms.contents(document.blocks, path)  # with any pictures that go beside it
    if suffix in PICTURE_SUFFIXES:
        return {path: _diagram_content(results, path)}
    if suffix == ".json":
        return {path: verdicts_as_json(results)}
    return table_files(results.verdicts.to_frame(), path)


def write_reproduction_folder(results: ReproductionResults, document: ReproductionDocument, folder: Path) -> list[Path]:
    """Write the diagram, the verdicts, each figure with its numbers, and a page with them all. Return the paths."""
    from rpgt.documents.fonts import figure_bytes  # imported here because matplotlib is slow to load

    files: dict[Path, str | bytes] = {}
    for suffix in PICTURE_SUFFIXES:
        path = folder / f"diagram{suffix}"
        files[path] = _diagram_content(results, path)
    files |= table_files(results.verdicts.to_frame(), folder / "claims.csv")
    files |= forms.contents(document.blocks, folder / "paper.html")
    for (figure, sweep), plots in zip(results.figures, document.plots):
        stem = _file_stem(figure)
        files |= table_files(sweep.outcome.to_frame(), folder / f"{stem}.csv")
        for ending, plot in zip(_PLOT_ENDINGS, plots):
            files[folder / f"{stem}{ending}"] = figure_bytes(plot.figure(), ".png")

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RPGTError(f"{folder}: the folder cannot be made: {error.strerror}") from None
    write_files(files)
    return list(files)


def _diagram_content(results: ReproductionResults, path: Path) -> str | bytes:
    """Return the contents of a picture of the diagram, in the form that the path's suffix names."""
    from rpgt.pictures.diagram import file_content  # imported here because matplotlib is slow to load

    assert results.diagram and results.diagram.drawing, "the results must be computed with the diagram"
    return file_content(results.diagram.drawing, path)


def _file_stem(figure: Figure) -> str:
    """Return a name such as "figure-2", or "mtsf-by-n-and-m" for a sweep that has no number in the paper."""
    label = figure.where or f"{figure.study.measures[0]} by {' and '.join(figure.study.options['over'])}"
    return re.sub("[^a-z0-9]+", "-", label.lower())
