"""A short table stays on one page, and a long one repeats its header. Long rows and equations can break."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pytest
from programs import pdflatex
from template_material import blocks_named

from rpgt.documents import latex, page_fit, webpage, word
from rpgt.documents.document import Paragraph, Table
from rpgt.documents.numbering import numbered


def word_rows(name):
    with zipfile.ZipFile(io.BytesIO(word.document(numbered(blocks_named(name))))) as archive:
        document = ElementTree.fromstring(archive.read("word/document.xml"))
    marks = ("tblHeader", "cantSplit", "keepNext")
    return [
        {mark for mark in marks if row.find(f".//{{*}}{mark}") is not None} for row in document.iterfind(".//{*}tr")
    ]


def test_word():
    header = {"tblHeader", "cantSplit", "keepNext"}
    assert word_rows("bare-table") == [header, {"cantSplit"}]
    assert word_rows("long-table") == [header] + [{"cantSplit"}] * 130
    assert word_rows("tall-row") == [header, set()]
    assert word_rows("long-formula") == [set()]


def test_html():
    assert '<table class="short">\n<thead>' in webpage.fragment(blocks_named("bare-table"))
    assert "<table>\n<thead>" in webpage.fragment(blocks_named("long-table"))
    assert "<tr><td>0" in webpage.fragment(blocks_named("tall-row"))


@pytest.mark.slow
def test_latex(tmp_path):
    short = Table("Short", ["k"], [[str(row)] for row in range(20)])
    blocks = numbered([*[Paragraph("Text.")] * 30, short, *blocks_named("tall-row"), *blocks_named("long-formula")])
    source = latex.document(blocks, [])
    assert re.findall(r"item([0-9]+),", source) == [str(k) for k in range(1500)]
    (tmp_path / "paper.tex").write_text(source, "utf-8")
    assert "Overfull" not in pdflatex(tmp_path / "paper.tex")
    assert r"\newlabel{table-1}{{1}{2}" in (tmp_path / "paper.aux").read_text("utf-8")  # it has moved to page 2


def test_an_equation_is_broken_only_between_whole_terms():
    line = r"y = -a_{i-1} + \left(b + c\right) - [d + e],\quad z = 1"
    assert page_fit.narrowed([line], page=6) == [
        "y = -a_{i-1}",
        r"\quad {} + \left(b + c\right)",
        r"\quad {} - [d + e],",
        "z = 1",
    ]
