"""Placeholders, the opening of a template, and templates in Markdown."""

import codecs

import pytest
from markdown_it import MarkdownIt
from template_material import AWKWARD, fill

from rpgt import RPGTError, RPGTWarning
from rpgt.documents.templates.opening import open_template
from rpgt.documents.templates.typed_numbers import Setting, caption_number, equation_number


@pytest.fixture
def paper(tmp_path):
    def write(content, suffix=".md"):
        path = tmp_path / f"paper{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def filled(paper):
    return lambda text: fill(paper(text)).read_bytes().decode()


def placeholders(path):
    return open_template(path, path.with_stem("final")).placeholders


@pytest.mark.parametrize("suffix", [".md", ".tex"])
@pytest.mark.parametrize(
    "typed",
    [
        "{{rpgt: value down_time}}",
        "{{ Rpgt :value\xa0 down_time }}",
        "{{RPGT: val\xadue down_\u200btime}}",
        "\\{\\{rpgt: value\ndown\\_time\\}\\}",
        "{{rpgt:~value~down_time}}",
    ],
)
def test_ways_to_type_a_placeholder(paper, typed, suffix):
    path = paper(f"One\ntwo {typed}.", suffix)
    (placeholder,) = placeholders(path)
    assert (placeholder.words, placeholder.text, placeholder.place) == (("value", "down_time"), typed, f"{path}:2")


def test_all_malformed_placeholders_are_reported(paper):
    lines = [
        "{{rpgt: value x}",
        "{{rpgt value x}}",
        "{{rpgt: }}",
        "{rpgt: value x}}",
        "{{RPGT value x}}",
        "{{rpgt: value",
    ]
    with pytest.raises(RPGTError) as error:
        placeholders(paper("\n\n".join(lines) + "\n\nx}}"))
    assert [line.split("paper.md:")[1].split(":")[0] for line in str(error.value).splitlines()] == [
        "1",
        "3",
        "5",
        "7",
        "9",
        "11",
    ]


def test_other_braces_are_no_placeholders(paper):
    text = r"{{name}} \title{{RPGT} for a mill} \section{RPGT: the method} \label{rpgt:one} \textbf{{RPGT}}"
    with pytest.warns(RPGTWarning, match="has no placeholder"):
        assert fill(paper(text, ".tex")).read_text("utf-8") == text


@pytest.mark.parametrize(
    ("name", "output", "words"),
    [
        ("absent.md", "final.md", "absent.md: the template does not exist"),
        ("paper.doc", "final.doc", "save it as .docx"),
        ("paper.pdf", "final.pdf", "must end in one of .docx, .tex, .md"),
        ("paper.md", "final.tex", "final.tex: the name must end in .md"),
        ("paper.md", "final.md", "not a text file"),
    ],
)
def test_a_template_that_cannot_be_used(paper, tmp_path, name, output, words):
    paper(b"a\0b")
    with pytest.raises(RPGTError, match=words):
        open_template(tmp_path / name, tmp_path / output)


@pytest.mark.parametrize("suffix", [".md", ".tex"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "cp1252"), (codecs.BOM_UTF16_LE, "utf-16-le")],
)
def test_every_other_byte_survives(paper, suffix, mark, encoding):
    text = "Müller’s  \r\n\tvalue is {}.\nEnd"
    path = paper(mark + text.format("{{rpgt: value a}}").encode(encoding), suffix)
    assert fill(path).read_bytes() == mark + text.format("0.95").encode(encoding)


def test_inserted_lines_follow_the_encoding_and_line_ends(paper):
    content = fill(paper(b"\xe9\x81\r\n\r\n{{rpgt: awkward}}\r\n")).read_bytes()
    assert content.startswith(b"\xe9\x81\r\n") and content.count(b"\n") == content.count(b"\r\n")
    assert b"M\xfcller" in content and b"&#955;" in content


def test_code_and_comments_are_left_alone(filled):
    text = "`{{rpgt: x}}` ``a ` {{rpgt x`` <!-- {{rpgt: x}}\n\n-->\n\n"
    text += "~~~\n{{rpgt: x}}\n~~~\n````\n```\n{{rpgt: x}}\n````\n"
    assert filled(text + "{{rpgt: value a}}") == text + "0.95"


def test_values_in_text_and_in_maths(filled):
    text = (
        "For $5 or $6, {{rpgt: value tiny}}; $A = {{rpgt: value tiny}}$, $$\\frac{{rpgt: value a}}{{rpgt: value b}}$$"
    )
    assert filled(text) == r"For $5 or $6, $1.2 \times 10^{-8}$; $A = {1.2 \times 10^{-8}}$, $$\frac{0.95}{12.5}$$"


def test_blocks_are_set_apart_and_their_text_stays_text(filled):
    page = (
        MarkdownIt("commonmark")
        .enable("table")
        .render(filled("### Part\n- Before {{rpgt: awkward}}     after\n{{rpgt: subsection}}"))
    )
    assert page.index("<p>Before</p>") < page.index("<table>") < page.index("<p>after</p>") < page.index("</li>")
    assert (
        page.count(AWKWARD.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")) == 2
    )
    assert "<h4>Details</h4>" in page


@pytest.mark.parametrize("text", ["| a |\n|---|\n| {{rpgt: table}} |", "# {{rpgt: table}}", "$$ {{rpgt: formula}} $$"])
def test_blocks_where_only_a_line_fits(filled, text):
    with pytest.raises(RPGTError, match=r"paper.md:\d: .* cannot stand in"):
        filled(text)


def test_numbers_continue_after_the_authors(filled):
    text = filled(
        "Table 7 shows nothing.\n\n**Table 1.** Mine\n\n| a |\n|---|\n\nTable: Unnumbered\n\n$$x \\tag{3}$$\n\n"
        "![Figure 1. Plant](plant.png)\n\nFigure 1. Plant\n\n"
        "{{rpgt: table}}\n\n{{rpgt: formula}}\n\n{{rpgt: diagram}}\n"
    )
    assert "Table 3. Rates" in text and r"\tag{4}" in text and "It is (4)" in text and "Figure 2. States" in text


def test_a_caption_needs_no_blank_line_before_it(filled):
    assert "Table 3. Rates" in filled("# A\nTable 1. B\n\n| a |\n|---|\n*Table 2. C*\n\n{{rpgt: table}}")


def test_a_later_caption_that_pandoc_numbers_is_pointed_out(filled):
    with pytest.warns(RPGTWarning, match="do not run on"):
        filled("{{rpgt: table}}\n\nTable: Mine\n\n| a |\n|---|\n")


def test_a_gap_that_the_author_left_is_used(filled):
    text = filled("Table 1. A\n\nSee Table 2.\n\n{{rpgt: bare-table}}\n\nTable 3. B\n")
    assert "See Table 2." in text and "Table 2. Rates" in text and "Table 3. B" in text


def test_later_captions_and_their_mentions_are_renumbered(filled):
    mentions = (
        "Table {0} shows; Tables 1, {0} and {1}; Tables {0}–{1}; Eq. ({2}); Table 2.5; Fig. 2; `Table 2`; table {1}b."
    )
    later = "Table {0}: B\n\nTable {0} (continued)\n\nTable {1} C\n\n$$y \\tag{{{2}a}}$$\n\n$$z \\tag{{{2}b}}$$\n"
    inserted = "\n\nTable 1. A\n\n{{rpgt: table}}\n\n{{rpgt: formula}}\n\n"
    text = mentions.format(2, 3, 1) + inserted + later.format(2, 3, 1)
    with pytest.warns(RPGTWarning, match=r"Table 2 is now Table 3, Table 3 is now Table 4, Eq. \(1\) is now Eq. \(2\)"):
        result = filled(text)
    assert result.startswith(mentions.format(3, 4, 2)) and result.endswith(later.format(3, 4, 2))
    assert "See Table 2." in result and "Table 2. Rates" in result


@pytest.mark.parametrize("mention", ["Table 2 of Singh", "Table 2 in [4]", "[4, Table 2]", "Tables 1–2", "from (1)"])
def test_a_doubtful_mention_is_left_and_named(filled, mention):
    with pytest.warns(RPGTWarning) as warnings:
        text = filled(
            f"As {mention} says.\n\n"
            "Table 1. A\n\n{{rpgt: table}} {{rpgt: formula}}\n\nTable 2. B\n\n$$x\\tag{1}$$"
        )
    assert text.startswith(f"As {mention} says.") and "Table 3. B" in text
    assert "left as they are" in str(warnings[-1].message) and "paper.md:1" in str(warnings[-1].message)


@pytest.mark.parametrize(
    ("captions", "words"),
    [("Table 2.1. A", "Table 2.1"), ("TABLE II. A", "Table II"), ("Table 1. A\n\nTable 1. B", "more than one")],
)
def test_numbers_that_cannot_run_on(filled, captions, words):
    with pytest.warns(RPGTWarning, match=words):
        filled(captions + "\n\n{{rpgt: table}}")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("Table 3. Rates", "3"),
        ("Table-3: rates", "3"),
        ("Fig. 12 Transition diagram", "12"),
        ("Tabelle 3", "3"),
        ("Table 3 failure rates", "3"),
        ("Table 3 shows the rates", None),
        ("Table 3 sums it up.", None),
        ("Figure 3(a) shows the rates.", None),
        ("Step 3. Solve", None),
        ("Table 3–5 hold the rates.", None),
    ],
)
def test_what_is_a_caption_beside_a_table(text, number):
    found = caption_number(text, Setting.BESIDE_TABLE_OR_PICTURE)
    assert (found and found.text) == number


@pytest.mark.parametrize(
    ("text", "is_equation"),
    [
        ("A = N/D (3)", True),
        ("A = N/D …(3)", True),
        ("A = f(3)", False),
        ("As x = 1, see Eq. (3)", False),
        ("(3)", False),
    ],
)
def test_what_is_a_numbered_equation(text, is_equation):
    assert bool(equation_number(text)) == is_equation


def test_the_authors_pictures_are_not_overwritten(paper, tmp_path):
    (tmp_path / "final-figure-1.png").write_bytes(b"mine")
    text = fill(paper("![](final-figure-1.png)\n\n{{rpgt: diagram}}")).read_text("utf-8")
    assert (tmp_path / "final-figure-1.png").read_bytes() == b"mine"
    assert "![](final-figure-2.png)" in text and (tmp_path / "final-figure-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("suffix", "picture"), [(".md", "![](plant.png)"), (".tex", r"\includegraphics[width=1cm]{plant}")]
)
def test_pictures_that_another_folder_lacks(paper, tmp_path, suffix, picture):
    path = paper(picture + " {{rpgt: value a}}", suffix)
    (tmp_path / "out").mkdir()
    with pytest.warns(RPGTWarning, match="will not find plant"):
        fill(path, tmp_path / "out" / path.name)
    (tmp_path / "out" / "plant.png").touch()
    fill(path, tmp_path / "out" / path.name)
