"""Every example and link in the manual."""

import doctest
import re
import shlex
import sys
from pathlib import Path

import pytest
from reference import ROOT

import rpgt

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in rpgt.__all__ if not getattr(rpgt, name).__doc__ or f"`{name}" not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_and_links_of_a_page(page, run):
    """A block whose first line is a file name is that file. In what a command prints, ... stands for anything."""
    text, names = page.read_text("utf-8"), {"rpgt": rpgt}
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if kind in ("yaml", "csv", "dot", "markdown"):
            Path(block.split()[1]).write_text(block, encoding="utf-8")
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert (
                doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, clear_globs=False).failed
                == 0
            )
            names = example.globs
        for command, expected in re.findall(
            r"^\$ rpgt (.*)\n((?:(?!\$ ).*\n)*)", block * (kind == "console"), re.MULTILINE
        ):
            printed = run(*shlex.split(command)).stdout
            assert doctest.OutputChecker().check_output(
                expected or "...", printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            ), printed


@pytest.mark.slow
def test_the_functions_in_the_tour_of_the_code_are_called_in_its_example(tmp_path):
    """CONTRIBUTING.md follows one model from its file to its report, in tables of functions and their files."""
    text = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    named = set(re.findall(r"^\| `([\w.]+)` \| `([\w/]+\.py)` \|", text, re.MULTILINE))
    calls = set()
    sys.setprofile(lambda frame, event, argument: calls.add((frame.f_code.co_qualname, frame.f_code.co_filename)))
    try:
        rpgt.report(rpgt.load("singh"), tmp_path / "singh.html")
    finally:
        sys.setprofile(None)
    called = {(function, Path(file).as_posix().rpartition("/rpgt/")[2]) for function, file in calls}
    assert len(named) > 20 and named - called == set()
