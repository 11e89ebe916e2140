"""A manuscript in LaTeX as a template. LaTeX's own counters number the inserted blocks along with the author's."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from rpgt import limits
from rpgt.documents import latex
from rpgt.documents.document import (
    Block,
    Equation,
    Line,
    Math,
    Numbered,
    Paragraph,
    Reference,
    anchor,
    is_decimal,
    kind_of,
    plain,
    runs,
)
from rpgt.documents.forms import picture_files
from rpgt.documents.numbering import gets_number
from rpgt.documents.templates.latex_material import Material, Surroundings, in_cell, inside_equation
from rpgt.documents.templates.latex_preamble import chapter_opening, in_ascii, preamble_edits
from rpgt.documents.templates.latex_source import NUMBERED_MATHS, Group, groups_in, innermost_maths, without_comments
from rpgt.documents.templates.placeholders import Blocks, Edit, Filling, Inline, Mark, blocks_of, marks_in
from rpgt.documents.templates.text_file import TextFile, warn_of_files_left_behind, with_spans_hidden
from rpgt.documents.templates.typed_numbers import Mention, mentions_in
from rpgt.errors import RPGTError, listed, warn

# The estimated width of the text, in ems. LaTeX itself shrinks whatever then proves too wide.
_ONE_COLUMN = 34.0
_TWO_COLUMNS = 23.0
_TABLE_CELL = 15.0

_TWO_COLUMN_LAYOUT = re.compile(r"twocolumn|\{(?:IEEEtran|cas-dc)\}|[\[,]\s*(?:5p|sigconf|reprint)\s*[,\]]")
# longtable fails in two columns. So it is used only with classes that are known to have one unless they are told.
_ONE_COLUMN_CLASS = re.compile(
    r"\\documentclass\s*(?:\[[^\]]*\])?\s*\{(?:article|report|book|ams\w+|scr\w+|memoir|llncs|elsarticle|svjour3|sn-jnl)\}"
)
_ALLOW_FLOATS = {
    "document",
    "{",
    "appendix",
    "appendices",
    "itemize",
    "enumerate",
    "description",
    "center",
    "sloppypar",
}
_ALLOW_ONLY_A_LINE = re.compile(
    r"\\(?:caption|footnote|thanks|title|chapter|(?:sub)*section|paragraph|mbox|text\w*|emph)"
)
_TABULARS = {"tabular", "tabular*", "tabularx", "tabulary", "longtable"}
_SECTIONING = re.compile(r"\\(chapter|section|subsection|subsubsection)\b")
_NEXT_LOWER_HEADING = {"chapter": r"\section", "section": r"\subsection", "subsection": r"\subsubsection"}

_NAMED_FILE = re.compile(
    r"\\(?P<command>includegraphics|input|include|bibliography|addbibresource)\*?\s*(?:\[[^\]]*\])?\s*\{(?P<names>[^{}\\#]+)\}"
)
_TYPED_EQUATION_NUMBER = re.compile(r"\\tag\*?\s*\{\(?[0-9]+\)?\}|\\(?:eqno|q?quad|hfill)\s*\{?\([0-9]+\)")
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")


class LatexTemplate:
    """A LaTeX file with placeholders, with or without a preamble. See `placeholders.Template`."""

    def __init__(self, path: Path, content: bytes, output: Path) -> None:
        self._file = TextFile(path, content)
        self._output = output
        searched = without_comments(self._file.text)
        self._marks = self._file.marks(searched)
        self.placeholders = [self._file.placeholder(mark) for mark in self._marks]

        self._source = with_spans_hidden(searched, [(mark.start, mark.end) for mark in self._marks])
        self._groups = groups_in(self._source)
        beginning = re.search(r"\\begin\s*\{document\}", self._source)
        self._preamble = self._source[: beginning.start()] if beginning else None
        prefixes = (f"rpgt{number}-" for number in itertools.chain([""], itertools.count(2)))
        self._label_prefix = next(prefix for prefix in prefixes if "{" + prefix not in self._file.text)

    def filled(self, fillings: Sequence[Filling]) -> dict[Path, str | bytes]:
        """Return the content of the output and of its pictures, given one filling for each placeholder."""
        filled_marks = list(zip(self._marks, fillings, strict=True))
        insertions = [(mark, filling.blocks) for mark, filling in filled_marks if isinstance(filling, Blocks)]
        blocks = blocks_of(fillings)
        self._file.refuse_misplaced({mark: self._obstacle(mark, its_blocks) for mark, its_blocks in insertions})

        authors_labels = self._authors_labels(insertions)

        def label(block: Numbered) -> str:
            return authors_labels.get(id(block)) or self._label_prefix + anchor(block)

        pictures = picture_files(blocks, self._output, ".pdf", taken_in=self._file.text)
        material = Material(label, (file.name for file in pictures))
        edits = []
        for mark, filling in filled_marks:
            if isinstance(filling, Inline):
                edits.append(Edit(mark.start, mark.end, self._inline(mark, filling.line)))
            else:
                edits += self._edits_for_blocks(mark, filling.blocks, material, authors_labels)
        edits = [edit._replace(text=in_ascii(edit.text)) for edit in edits]
        edits += self._edits_of_preamble("\n".join(edit.text for edit in edits))

        self._warn_of_typed_numbers(insertions)
        self._warn_of_other_files()
        return {**pictures, self._output: self._file.edited(edits)}

    # Where a placeholder stands

    def _around(self, mark: Mark) -> list[Group]:
        """Return the groups that hold a placeholder, from the outermost to the innermost."""
        return [group for group in self._groups if group.start < mark.start < group.end]

    def _obstacle(self, mark: Mark, blocks: list[Block]) -> str | None:
        """Return what a placeholder stands in, if that cannot hold these blocks."""
        around = self._around(mark)
        if self._preamble is not None and mark.start < len(self._preamble):
            return "the preamble"
        for group in around:
            if _ALLOW_ONLY_A_LINE.fullmatch(group.name):
                return f"the argument of {group.name}"
        if maths := innermost_maths(around):
            equations = [block for block in blocks if isinstance(block, Equation)]
            has_only_sentences_besides = all(isinstance(block, Equation | Paragraph) for block in blocks)
            if not equations or not has_only_sentences_besides or maths.name in ("$", r"\(", "math"):
                return "this formula"
        return None

    def _authors_caption(self, mark: Mark, blocks: list[Block]) -> tuple[Numbered, Group] | None:
        r"""Return the one table or picture that the author's own float is for, and that float's \caption."""
        for outer in reversed(self._around(mark)):
            same_kind = [block for block in filter(gets_number, blocks) if kind_of(block).lower() in outer.name]
            captions = [
                group for group in self._groups if group.name == r"\caption" and outer.start < group.start < outer.end
            ]
            if len(same_kind) == 1 and captions and not isinstance(same_kind[0], Equation):
                return same_kind[0], captions[-1]
        return None

    def _surroundings(self, mark: Mark, captioned_by_author: Block | None = None) -> Surroundings:
        names = {group.name for group in self._around(mark)}
        earlier = self._source[: mark.start]
        has_two_columns = "multicols" in names or bool(_TWO_COLUMN_LAYOUT.search(earlier))
        if names & _TABULARS:
            page = _TABLE_CELL
        elif has_two_columns and not names & {"table*", "figure*"}:
            page = _TWO_COLUMNS
        else:
            page = _ONE_COLUMN
        # Plain braces are harmless on their own, but they may be the second argument of a command such as \parbox.
        is_argument = any(
            group.name == "{" and earlier[: group.start].endswith(("}", "]")) for group in self._around(mark)
        )
        allows_floats = names <= _ALLOW_FLOATS and not is_argument
        headings = _SECTIONING.findall(earlier, len(self._preamble or ""))
        return Surroundings(
            page=page,
            allows_floats=allows_floats,
            allows_longtable=allows_floats and not has_two_columns and bool(_ONE_COLUMN_CLASS.search(earlier)),
            subheading=_NEXT_LOWER_HEADING.get(headings[-1], r"\paragraph") if headings else r"\subsection",
            captioned_by_author=captioned_by_author,
        )

    # Fillings

    def _inline(self, mark: Mark, line: Line) -> str:
        in_maths = innermost_maths(self._around(mark)) is not None
        pieces = []
        for run in runs(line):
            if is_decimal(run) and (in_maths or not plain(run).startswith("-")):
                pieces.append(plain(run))
            elif isinstance(run, Math) or is_decimal(run):
                tex = run.tex if isinstance(run, Math) else run
                pieces.append(f"{{{tex}}}" if in_maths else rf"\ensuremath{{{tex}}}")
            else:
                pieces.append(rf"\mbox{{{latex.inline(run)}}}" if in_maths else latex.inline(run))

        # Without braces, \frac{{rpgt: value a}}{{rpgt: value b}} would take one digit as each of its arguments.
        may_be_argument = re.search(r"(?:\\[A-Za-z]+\s*|[}\]^_])\Z", self._file.text[: mark.start])
        return "{" + "".join(pieces) + "}" if may_be_argument else "".join(pieces)

    def _authors_labels(self, insertions: list[tuple[Mark, list[Block]]]) -> dict[int, str]:
        """Return the labels of equations that go inside the author's own, by their `id`. One equation has one label."""
        labels: dict[int, str] = {}
        for mark, blocks in insertions:
            maths = innermost_maths(self._around(mark))
            if maths is None:
                continue
            equations = [block for block in blocks if isinstance(block, Equation)]
            row_start = max(maths.start, self._source.rfind("\\\\", maths.start, mark.start))
            row_end = self._source.find("\\\\", mark.end, maths.end)
            existing = _LABEL.search(self._source, row_start, maths.end if row_end < 0 else row_end)
            name = existing[1] if existing else self._label_prefix + anchor(equations[0])
            labels |= {id(equation): name for equation in equations}

            other_blocks = [block for other, its_blocks in insertions if other != mark for block in its_blocks]
            if maths.name not in NUMBERED_MATHS and any(_cites(block, equations) for block in other_blocks):
                raise RPGTError(
                    f"{self._file.place(mark.start)}: other inserted text refers to this formula by its number; "
                    "put the placeholder in a numbered equation, or in a paragraph of its own"
                )
        return labels

    def _edits_for_blocks(
        self, mark: Mark, blocks: list[Block], material: Material, labels: dict[int, str]
    ) -> list[Edit]:
        around = self._around(mark)
        if maths := innermost_maths(around):
            equations = [block for block in blocks if isinstance(block, Equation)]
            if len(equations) < len(blocks):
                warn(
                    f"{self._file.place(mark.start)}: the placeholder is inside an equation, so the sentences that "
                    "explain the formula are left out; to have them, put it in a paragraph of its own"
                )
            source = inside_equation(equations, self._surroundings(mark))
            if maths.name in NUMBERED_MATHS and labels[id(equations[0])].startswith(self._label_prefix):
                source += material.label_command(equations[0])
            return [Edit(mark.start, mark.end, source)]

        edits = []
        captioned_block = None
        if authors_caption := self._authors_caption(mark, blocks):
            captioned_block, caption = authors_caption
            edits.append(Edit(caption.end, caption.end, material.label_command(captioned_block)))
        source = material.source(blocks, self._surroundings(mark, captioned_block))

        if around and around[-1].name in _TABULARS:
            source = in_cell(source)
        elif blocks:
            source = self._break_before(mark, blocks[0]) + source + self._break_after(mark, blocks[-1])
        return [*edits, Edit(mark.start, mark.end, source)]

    def _break_before(self, mark: Mark, first: Block) -> str:
        """Return what ends the author's paragraph before some blocks. An equation continues that paragraph."""
        if isinstance(first, Equation) or re.search(r"\n[ \t\r]*\n\s*\Z", self._file.text[: mark.start]):
            return ""
        return "\\par\n"

    def _break_after(self, mark: Mark, last: Block) -> str:
        if re.match(r"[ \t\r]*\n[ \t\r]*\n", self._file.text[mark.end :]):
            return ""
        return "\\relax " if isinstance(last, Equation) else "\\par "

    def _edits_of_preamble(self, material: str) -> list[Edit]:
        if self._preamble is not None:
            return preamble_edits(material, self._preamble)
        # Editors read their settings from comments in the first lines, so those stay first.
        start = next(re.finditer(r"(?:%.*\n)*", self._file.text)).end()
        return [Edit(start, start, chapter_opening(material))]

    # Warnings

    def _warn_of_typed_numbers(self, insertions: list[tuple[Mark, list[Block]]]) -> None:
        """Warn of numbers that the author typed, which LaTeX's counters cannot keep right."""
        first_positions: dict[str, int] = {}  # of the inserted blocks that take a number of their own, by kind
        for mark, blocks in insertions:
            authors_caption = self._authors_caption(mark, blocks)
            for block in filter(gets_number, blocks):
                if not innermost_maths(self._around(mark)) and not (authors_caption and authors_caption[0] is block):
                    first_positions.setdefault(kind_of(block), mark.start)

        typed = []
        if "Equation" in first_positions:
            typed += [(match[0], match.start()) for match in _TYPED_EQUATION_NUMBER.finditer(self._source)]
        for mention in mentions_in(self._source):
            if (
                mention.is_certain
                and mention.kind in first_positions
                and self._may_have_moved(mention, first_positions)
            ):
                typed.append((mention.phrase, mention.numbers[0].start()))
        if typed:
            places = listed(dict.fromkeys(f"“{text}” at {self._file.place(position)}" for text, position in typed))
            warn(
                f"{self._file.path}: LaTeX numbers the inserted material along with yours, so these typed numbers may "
                rf"be wrong or repeated in the output; use \caption, \label and \ref in their place: {places}"
            )

    def _may_have_moved(self, mention: Mention, first_positions: dict[str, int]) -> bool:
        """Return whether a typed number is higher than the count of the author's own before the first inserted one."""
        names = NUMBERED_MATHS if mention.kind == "Equation" else {mention.kind.lower(), mention.kind.lower() + "*"}
        earlier = [group for group in self._groups if group.name in names and group.end < first_positions[mention.kind]]
        return int(mention.numbers[-1][0]) > len(earlier)

    def _warn_of_other_files(self) -> None:
        named_files = list(_NAMED_FILE.finditer(self._source))
        names = [name.strip() for match in named_files for name in match["names"].split(",")]
        warn_of_files_left_behind(names, self._file.path, self._output)

        for match in named_files:
            if match["command"] in ("input", "include") and _has_placeholders(self._file.path.parent, match["names"]):
                warn(
                    f"{self._file.place(match.start())}: the placeholders in {match['names']} are not filled; "
                    "give that file as a template of its own"
                )


def _cites(block: Block, equations: list[Equation]) -> bool:
    if not isinstance(block, Paragraph):
        return False
    cited = {id(run.block) for run in runs(block.text) if isinstance(run, Reference)}
    return any(id(equation) in cited for equation in equations)


def _has_placeholders(folder: Path, name: str) -> bool:
    """Return whether a file that the manuscript includes has placeholders. One that cannot be read has none."""
    path = folder / (name.removesuffix(".tex") + ".tex")
    try:
        if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
            return False
        return any(marks_in(without_comments(path.read_text("utf-8", errors="replace"))))
    except (OSError, ValueError):
        return False
