"""A paper's claims beside the engine's values, with its diagram and figures."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from rpgt.documents import forms
from rpgt.documents.document import PICTURES, Block, Heading, Paragraph, Picture, Table
from rpgt.documents.files import suffix_of, write_files
from rpgt.documents.tables import json_text, records, table_files
from rpgt.errors import RPGTError
from rpgt.model.model import model_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.report import diagram_blocks, title_blocks
from rpgt.reports.studies import sweep_blocks, verdict_blocks
from rpgt.studies.check import verdicts
from rpgt.studies.claims import Claims, Figure
from rpgt.studies.sweep import sweep


@dataclass
class Reproduction:
    claims: Claims
    verdicts: pd.DataFrame
    sweeps: list[tuple[Figure, pd.DataFrame]]

    @classmethod
    def of(cls, claims: Claims) -> "Reproduction":
        return cls(
            claims, verdicts(claims), [(f, sweep(model_of(claims.system), f.over, f.measures)) for f in claims.figures]
        )

    @cached_property
    def _figures(self) -> list[list[Block]]:
        typesetter = Typesetter(self.claims.system)
        return [
            list(sweep_blocks(frame, typesetter, ". ".join(filter(None, (figure.where, figure.title)))))
            for figure, frame in self.sweeps
        ]

    def blocks(self, pictures: bool) -> list[Block]:
        blocks = [
            *title_blocks(self.claims.system),
            *(diagram_blocks(self.claims.system, base=self.claims.base) if pictures else ()),
        ]
        if names := [[name, " ".join(formula.split())] for name, formula in self.claims.let.items()]:
            blocks += [Heading("Names in the printed formulas"), Table("", ["Name", "Meaning"], names)]
        blocks += [Heading("Printed beside computed"), *verdict_blocks(self.verdicts)]
        blocks += [Heading("Remarks"), *map(Paragraph, self.claims.remarks)] * bool(self.claims.remarks)
        blocks += [Heading("Effect of the parameters")] * bool(self.sweeps)
        return blocks + [block for own in self._figures for block in own]

    def files(self, path: Path) -> dict[Path, str | bytes]:
        """A document with everything, a picture of the diagram, or a table of the verdicts."""
        from rpgt.pictures.diagram import drawing_of, file_content

        suffix = suffix_of(path, (*forms.FORMS, *PICTURES, ".csv", ".xlsx", ".json"), "a paper, or be a folder")
        if suffix in PICTURES:
            return {path: file_content(drawing_of(self.claims.system, base=self.claims.base), path)}
        if suffix == ".json":
            return {path: json_text({"claims": records(self.verdicts)})}
        return forms.contents(self.blocks(True), path) if suffix in forms.FORMS else table_files(self.verdicts, path)

    def write_folder(self, folder: Path) -> list[Path]:
        """The diagram, the verdicts, each figure with its numbers, and one page that shows them all."""
        from rpgt.documents.fonts import figure_bytes
        from rpgt.pictures.diagram import drawing_of, file_content

        drawing = drawing_of(self.claims.system, base=self.claims.base)
        files = {(path := folder / f"diagram{suffix}"): file_content(drawing, path) for suffix in PICTURES}
        files |= table_files(self.verdicts, folder / "claims.csv") | forms.contents(
            self.blocks(True), folder / "paper.html"
        )
        for (figure, frame), blocks in zip(self.sweeps, self._figures):
            stem = re.sub(
                "[^a-z0-9]+", "-", (figure.where or f"{figure.measures[0]} by {' and '.join(figure.over)}").lower()
            )
            files |= table_files(frame, folder / f"{stem}.csv")
            pictures = [block for block in blocks if isinstance(block, Picture)]
            for suffix, picture in zip(("", "-heat-map"), pictures):
                files[folder / f"{stem}{suffix}.png"] = figure_bytes(picture.figure(), ".png")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RPGTError(f"{folder}: the folder cannot be made: {error.strerror}") from None
        write_files(files)
        return list(files)
