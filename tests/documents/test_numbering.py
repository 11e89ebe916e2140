"""The numbers of equations, tables and figures, and the sentences that refer to them."""

import re

import pytest

from rpgt.documents import latex, webpage
from rpgt.documents.document import Equation, Heading, Math, Paragraph, Picture, Table, plain
from rpgt.documents.numbering import HERE, numbered, references_to, with_lead_in


def table(caption="Mean times"):
    return Table(caption, ["a"], [["1"]])


def equation(tex="x=1"):
    return Equation([tex], tex)


def picture(caption="Diagram"):
    return Picture(caption, figure=None)


def sentences(blocks):
    return [plain(block.text).replace("\xa0", " ") for block in blocks if isinstance(block, Paragraph)]


def test_each_kind_is_counted_separately_and_only_with_a_caption():
    blocks = [table(), equation(), table(""), picture(), table(), picture(""), equation()]
    numbered(blocks)
    assert [block.number for block in blocks] == [1, 1, 0, 1, 2, 0, 2]


def test_a_block_that_nothing_refers_to_is_introduced():
    document = numbered([table(), picture(), equation(), table([Math("p", "p"), " by state"])])
    assert [type(block) for block in document[::2]] == [Paragraph] * 4
    assert sentences(document) == [
        "Table 1 gives the mean times.",
        "Figure 1 shows the diagram.",
        "This is given by (1).",
        "Table 2 gives p by state.",
    ]


@pytest.mark.parametrize(
    ("blocks", "phrase"),
    [
        ([table()], "Table 1"),
        ([table(), table()], "Tables 1 and 2"),
        ([table(), table(), table()], "Tables 1, 2 and 3"),
        ([equation(), table(), equation()], "Table 1 and (1) and (2)"),
        ([table(), table(""), picture()], "Table 1 and Figure 1"),
    ],
)
def test_a_sentence_names_the_blocks_that_it_introduces(blocks, phrase):
    assert sentences(numbered(with_lead_in(["See ", HERE, "."], blocks))) == [f"See {phrase}."]


def test_consecutive_equations_share_a_number():
    sentence, merged = numbered(with_lead_in(["From ", HERE], [equation("x=1"), equation("y=2")]))
    assert plain(sentence.text) == "From (1)"
    assert merged == Equation(["x=1", "y=2"], "x=1\ny=2", number=1)


def test_there_is_no_sentence_without_blocks():
    assert with_lead_in(["See ", HERE], []) == []


def test_a_reference_may_point_far_ahead_to_one_of_two_equal_tables():
    first, second = table(), table()
    document = numbered([Paragraph(["See ", *references_to([second])]), first, Heading("Appendix"), second])
    assert sentences(document) == ["See Table 2", "Table 1 gives the mean times."]


def test_references_are_live_in_latex_and_html():
    document = numbered([table(), equation()])
    tex = latex.document(document, [])
    assert re.findall(r"\\ref\{(.*?)\}", tex) == re.findall(r"\\label\{(.*?)\}", tex) == ["table-1", "equation-1"]
    page = webpage.document(document)
    assert re.findall('href="#(.*?)"', page) == re.findall(' id="(.*?)"', page) == ["table-1", "equation-1"]
