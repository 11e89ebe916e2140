"""Text stays text in every writer. Where there is a parser for the format, the text is read back with it."""

import io
import string
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from rpgt.documents import latex, markdown, terminal, webpage, word
from rpgt.documents.document import Heading, Math, Paragraph, Table

# Each of these would be markup in at least one format.
TEXTS = [
    string.punctuation,
    "<b>bold</b> &amp; <!-- note -->",
    "*a* __b__ `c` ~~d~~ [e](f) a|b",
    "# heading",
    "- item",
    "1. item",
    "> quotation",
    r"\textbf{a} $x$ 50%",
    "[bold]a[/bold]",
]


def in_every_place(text):
    """Return a document that has the text five times."""
    return [Heading(text), Paragraph(text), Table(text, [text], [[text]])]


class Page(HTMLParser):
    """The tags and the pieces of text in some HTML."""

    def __init__(self, source):
        super().__init__()
        self.tags = set()
        self.texts = []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        if text.strip():
            self.texts.append(text)


@pytest.mark.parametrize("text", TEXTS)
def test_html(text):
    page = Page(webpage.fragment(in_every_place(text)))
    assert page.texts == [text] * 5
    assert page.tags == {"h2", "p", "div", "table", "thead", "tr", "th", "td"}


@pytest.mark.parametrize("text", TEXTS)
def test_markdown(text):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    page = Page(parser.render(markdown.document(in_every_place(text), [])))
    assert page.texts == [text] * 5
    assert page.tags == {"h2", "p", "table", "thead", "tbody", "tr", "th", "td"}


def test_markdown_keeps_maths_apart_from_what_would_break_it():
    assert markdown.inline([Math("x", "x"), "2"]) == "$x$ 2"
    assert markdown.inline([Math("x", "x"), Math("y", "y")]) == "$x$ $y$"
    assert markdown.inline(Math("g^{*}|a", "")) == r"$g^{\ast }\vert a$"


@pytest.mark.parametrize("text", TEXTS)
def test_terminal(text):
    output = io.StringIO()
    terminal.show(in_every_place(text), output)
    assert output.getvalue().splitlines().count(text) == 5


def test_word():
    blocks = [block for text in TEXTS for block in in_every_place(text)]
    with zipfile.ZipFile(io.BytesIO(word.document(blocks))) as archive:
        tree = ElementTree.fromstring(archive.read("word/document.xml"))
    assert [node.text for node in tree.iterfind(".//{*}t")] == [text for text in TEXTS for _ in range(5)]


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("50% & #1_{$}", r"50\% \& \#1\_\{\$\}"),
        (r"\a^b~", r"\textbackslash{}a\textasciicircum{}b\textasciitilde{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("[a]*", "{[}a{]}{*}"),
        ("a--b,,c", "a-{}-b,{},c"),
        ("a\n\nb\tc", "a  b c"),
        ("Table\xa01", "Table~1"),
        ("λ₁ ≤ 2", r"\ensuremath{\lambda}\textsubscript{1} \ensuremath{\leq} 2"),
        ("-0.5", r"\ensuremath{-}0.5"),
        ("x" * 24, "x" * 24),
        ("x" * 25, r"x\allowbreak{}" * 24 + "x"),
    ],
)
def test_latex(text, tex):
    assert latex.inline(text) == tex
