"""Every example and link in the manual."""

import pkgutil
import re
import sys
from pathlib import Path

import pytest
import yaml
from manual_pages import FENCED_BLOCK, PAGES, run_examples
from reference import ROOT

import rpgt
from rpgt.model.distributions import families
from rpgt.model.reading.keys import KEYS, STATE_KEYS, TRANSITION_KEYS
from rpgt.model.reading.study_kinds import KINDS

DOCS = ROOT / "docs"

# Every other picture must be written by an example on its page, so that manual_pictures.py can make it again.
PICTURES_OF_REPORTS_AND_THE_APP = {"front.png", "tutorial-report.png", "app.png"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose_of(page):
    return FENCED_BLOCK.sub("", page.read_text("utf-8"))


def anchors_of(page):
    """The names by which a link can point to the headings of a page, on GitHub and on the site alike."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@each_page
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    pictures = set(re.findall(r'<img src="[^"]*/([^"/]+)"', prose_of(page)))
    assert pictures - {file.name for file in tmp_path.iterdir()} <= PICTURES_OF_REPORTS_AND_THE_APP


@each_page
def test_the_links_of_a_page(page):
    without_code = re.sub(r"`[^`]*`", "", prose_of(page))  # P[j](t) looks like a link
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", without_code):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"
    for picture in re.findall(r'<img src="([^"]+)"', prose_of(page)):
        assert (page.parent / picture).exists(), picture


def test_the_front_page_links_to_every_page():
    index = prose_of(DOCS / "index.md")
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}
    assert {page for page in pages if f"]({page})" not in index} == {"index.md"}


def test_every_public_name_is_in_the_reference():
    page = DOCS / "reference" / "python.md"
    described = re.findall(r"^\.\. auto\w+:: (\w+)$", page.read_text("utf-8"), re.MULTILINE)
    assert sorted(described) == sorted(rpgt.__all__)
    assert [name for name in rpgt.__all__ if f"`{name}`" not in prose_of(page)] == []


def test_every_key_and_distribution_is_in_the_reference():
    keys_page = prose_of(DOCS / "reference" / "model-file.md")
    assert [key for key in (*KEYS, *STATE_KEYS, *TRANSITION_KEYS, *KINDS) if f"`{key}`" not in keys_page] == []
    listed = re.findall(r"^\| `(\w+)` \|", prose_of(DOCS / "reference" / "distributions.md"), re.MULTILINE)
    assert sorted(listed) == sorted(module.name for module in pkgutil.iter_modules(families.__path__))


def test_the_workflow_runs_the_test_command_of_the_readme():
    workflow = yaml.safe_load((ROOT / ".github" / "workflows" / "tests.yml").read_text("utf-8"))
    command = workflow["jobs"]["test"]["steps"][-1]["run"]
    assert "pytest" in command and f"\n{command}\n" in (ROOT / "README.md").read_text("utf-8")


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
