"""The program pandoc, which turns TeX into Word's own equations.

Pandoc is given its syntax tree in JSON, so it parses nothing but the TeX that rpgt generated. In that tree, a node is
{"t": its type, "c": its content}; `pandoc --to=json` shows examples.
"""

import json
import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rpgt.errors import RPGTError

_PANDOC_API_VERSION = [1, 23]  # the version of the tree's format, which is that of pandoc 3
_NEEDS_PANDOC = (
    'Word output needs the `word` extra: run `pip install ".[word]"` in the folder of rpgt, or '
    "`pip install pypandoc-binary lxml`; .tex, .html and .md need nothing more"
)
_QUOTED_CHARACTERS = 500  # how much of pandoc's complaint an error message repeats

# LibreOffice shows an error mark for an operator that lacks its operands, such as the star of g*(s). So the signs that
# may stand alone are given to pandoc as text.
_SIGNS_AS_TEXT = {
    r"\circledS": "Ⓢ",
    "*": "∗",
    r"\ast": "∗",
    r"\prime": "′",
    r"\vert": "|",
    "<": "<",
    ">": ">",
    r"\quad": "\N{EM SPACE}",
    r"\#": r"\#",
    r"\&": r"\&",
    r"\%": r"\%",
    r"\_": r"\_",
    r"\backslash": r"\textbackslash{}",
}
_POSSIBLE_SIGN = re.compile(
    r"""
      \\[A-Za-z]+\ ?        # a command, with the space that may end it
    | \\.                   # a backslash and one other character
    | (?<=\{) [<>] (?=\})   # < or > alone in braces; elsewhere it has operands
    | \*
    """,
    re.VERBOSE,
)
# The sign ′ is raised already, and as a superscript it is too small to see. So it is moved before the subscript.
_PRIME_ABOVE_SUBSCRIPT = re.compile(r"(_\{(?:[^{}]|\{[^{}]*\})*\})\^\{\\prime\}")
_UPRIGHT_WORD_COMMAND = re.compile(r"\\mathrm(?=\{[A-Za-z0-9]+\})")  # \mathrm, if it holds only letters and digits


class Formula(NamedTuple):
    """Some TeX, and whether it is displayed on a line of its own."""

    tex: str
    is_displayed: bool


def formulas_as_docx(formulas: Sequence[Formula]) -> bytes:
    """Return the content of a .docx file that has pandoc's styles, and one paragraph for each formula."""
    paragraphs = [{"t": "Para", "c": [_maths_node(formula)]} for formula in formulas]
    return _run_pandoc(find_pandoc(), {"pandoc-api-version": _PANDOC_API_VERSION, "meta": {}, "blocks": paragraphs})


def _sign_as_text(match: re.Match[str]) -> str:
    sign = match[0].strip()
    if sign in _SIGNS_AS_TEXT:
        return rf"\text{{{_SIGNS_AS_TEXT[sign]}}}"
    return match[0]


def _maths_node(formula: Formula) -> dict[str, object]:
    tex = _PRIME_ABOVE_SUBSCRIPT.sub(r"\\text{′}\1", formula.tex)
    tex = _POSSIBLE_SIGN.sub(_sign_as_text, tex)
    tex = tex.replace(r"\bar{", r"\overline{")  # LibreOffice shows the short bar as an acute accent
    tex = _UPRIGHT_WORD_COMMAND.sub(r"\\text", tex)  # a word becomes text, and not a row of upright variables
    return {"t": "Math", "c": [{"t": "DisplayMath" if formula.is_displayed else "InlineMath"}, tex]}


def find_pandoc() -> str:
    """Return the path of a pandoc program that works, or raise an error that says how to get one."""
    try:
        import lxml  # noqa: F401  # not needed here, but it is the other half of the extra
        import pypandoc  # an optional dependency, which locates pandoc and may include a copy of it
    except ImportError:
        raise RPGTError(_NEEDS_PANDOC) from None

    logger = logging.getLogger("pypandoc")
    logger.disabled = True  # it would log a traceback for a pandoc that cannot start
    try:
        return str(pypandoc.get_pandoc_path())
    except OSError:
        # pypandoc raises the same error whether pandoc is absent or cannot start. Look where it looks, to tell which.
        included_copies = Path(pypandoc.__file__).with_name("files").glob("pandoc*")
        program = os.environ.get("PYPANDOC_PANDOC") or next(included_copies, None) or shutil.which("pandoc")
        raise RPGTError(_cannot_start_message(program) if program else _NEEDS_PANDOC) from None
    finally:
        logger.disabled = False


def _cannot_start_message(program: str | Path) -> str:
    return (
        f"pandoc is installed ({program}) but cannot start on this computer. On a Mac with Apple silicon, run "
        "`softwareupdate --install-rosetta`, or install pandoc itself; .tex, .html and .md need no pandoc"
    )


def _run_pandoc(program: str, tree: dict[str, object]) -> bytes:
    """Convert a syntax tree to the content of a .docx file."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "draft.docx")
        command = [program, "--from=json", "--to=docx", "--output", str(output)]
        try:
            process = subprocess.run(command, input=json.dumps(tree).encode(), capture_output=True, check=False)
        except OSError:
            raise RPGTError(_cannot_start_message(program)) from None

        # For maths that it cannot convert, pandoc only prints a warning, and leaves the TeX in the document.
        if process.returncode != 0 or b"Could not convert" in process.stderr:
            complaint = process.stderr.decode(errors="replace")[:_QUOTED_CHARACTERS]
            raise RPGTError(f"pandoc could not write the Word file: {complaint}")
        return output.read_bytes()
