"""Templates in Word. The output is read with the standard library's parser, and by LibreOffice."""

import re
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import pypandoc
import pytest
from programs import libreoffice
from template_material import AWKWARD, fill, wide_plot

from rpgt import RPGTError, RPGTWarning
from rpgt.documents.templates.opening import open_template

OFFICE = "http://schemas.openxmlformats.org"
W = f"{{{OFFICE}/wordprocessingml/2006/main}}"
NAMESPACES = (
    f'xmlns:w="{W[1:-1]}" xmlns:m="{OFFICE}/officeDocument/2006/math" xmlns:mc="{OFFICE}/markup-compatibility/2006" '
    'xmlns:w14="http://schemas.microsoft.com/office/word/2010/wordml" mc:Ignorable="w14"'
)
GERMAN_STYLES = "".join(
    f'<w:style w:type="paragraph" w:styleId="{identifier}"><w:name w:val="{name}"/></w:style>'
    for identifier, name in [
        ("Standard", "Normal"),
        ("Beschriftung", "caption"),
        ("berschrift2", "heading 2"),
        ("berschrift3", "heading 3"),
    ]
)


def relationships(targets):
    entries = "".join(
        f'<Relationship Id="{kind}" Type="{OFFICE}/officeDocument/2006/relationships/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f'<Relationships xmlns="{OFFICE}/package/2006/relationships">{entries}</Relationships>'


@pytest.fixture
def paper(tmp_path):
    """Write a small .docx file from the XML of its body, and of any other parts."""

    def write(body, prolog="", **parts):
        parts = {"styles": GERMAN_STYLES, **parts}
        with zipfile.ZipFile(tmp_path / "paper.docx", "w") as archive:
            archive.writestr("[Content_Types].xml", f'<Types xmlns="{OFFICE}/package/2006/content-types"/>')
            archive.writestr("_rels/.rels", relationships({"officeDocument": "word/document.xml"}))
            archive.writestr("word/_rels/document.xml.rels", relationships({kind: f"{kind}.xml" for kind in parts}))
            archive.writestr(
                "word/document.xml", f"{prolog}<w:document {NAMESPACES}><w:body>{body}</w:body></w:document>"
            )
            for kind, xml in parts.items():
                root = "hdr" if kind == "header" else kind
                archive.writestr(f"word/{kind}.xml", f"<w:{root} {NAMESPACES}>{xml}</w:{root}>")
        return tmp_path / "paper.docx"

    return write


def r(text, font=""):
    return f'<w:r><w:rPr>{font}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def p(*content, properties=""):
    return f"<w:p><w:pPr>{properties}</w:pPr>{''.join(part if part[0] == '<' else r(part) for part in content)}</w:p>"


def table(*cells):
    row = "".join(f'<w:tc><w:tcPr><w:tcW w:w="3000" w:type="dxa"/></w:tcPr>{cell}</w:tc>' for cell in cells)
    return f"<w:tbl><w:tr>{row}</w:tr></w:tbl>"


def field(instruction, result):
    """A field whose instruction is split over two runs."""
    begin, separate, end = (f'<w:r><w:fldChar w:fldCharType="{mark}"/></w:r>' for mark in ("begin", "separate", "end"))
    code = "".join(f"<w:r><w:instrText>{half}</w:instrText></w:r>" for half in (instruction[:6], instruction[6:]))
    return begin + code + separate + r(result) + end


def bookmark(name, content):
    return f'<w:bookmarkStart w:id="1" w:name="{name}"/>{content}<w:bookmarkEnd w:id="1"/>'


def part(path, name="document"):
    with zipfile.ZipFile(path) as archive:
        return ElementTree.fromstring(archive.read(f"word/{name}.xml"))


def text_of(node):
    return "".join(text.text or "" for text in node.iterfind(".//{*}t")).replace("\xa0", " ")


def texts(path, name="document"):
    return [text for text in map(text_of, part(path, name).iter(f"{W}p")) if text]


def paragraph_with(path, text):
    return next(node for node in part(path).iter(f"{W}p") if text in text_of(node))


def style_of(path, text):
    return paragraph_with(path, text).find(f"{W}pPr/{W}pStyle").get(f"{W}val")


def instructions(path):
    return [code.text.strip() for code in part(path).iter(f"{W}instrText")]


def require_sound_structure(path):
    """Check what Word insists on, and LibreOffice forgives."""
    document = part(path)
    for name, attribute in [
        ("bookmarkStart", f"{W}id"),
        ("bookmarkStart", f"{W}name"),
        ("docPr", "id"),
        ("ins", f"{W}id"),
    ]:
        values = [node.get(attribute) for node in document.iterfind(f".//{{*}}{name}")]
        assert len(values) == len(set(values))
    for parent in document.iter():
        tags = [child.tag.removeprefix(W) for child in parent if "bookmark" not in child.tag]
        assert "tbl tbl " not in " ".join(tags) + " "
        assert parent.tag != f"{W}tc" or tags[-1] == "p"
        assert parent.tag.startswith("{")
    with zipfile.ZipFile(path) as archive:
        assert len(archive.namelist()) == len(set(archive.namelist()))
        listing = ElementTree.fromstring(archive.read("word/_rels/document.xml.rels"))
        targets = {entry.get("Id"): entry.get("Target") for entry in listing}
        assert len(targets) == len(listing)
        for picture in document.iterfind(".//{*}blip"):
            assert (
                f"word/{targets[picture.get(f'{{{OFFICE}/officeDocument/2006/relationships}}embed')]}"
                in archive.namelist()
            )


# Values


def test_a_placeholder_split_over_runs_takes_the_font_of_its_start(paper):
    body = p(
        r("A is {", "<w:b/>"),
        '<w:proofErr w:type="spellStart"/>',
        bookmark("mine", r("{Rpgt", "<w:i/>")),
        '<w:del w:id="5"><w:r><w:delText>x</w:delText></w:r></w:del>',
        f'<w:ins w:id="6">{r(": val")}<w:r><w:softHyphen/></w:r></w:ins>',
        f"<w:hyperlink>{r('ue ')}</w:hyperlink>",
        f"<w:sdt><w:sdtContent>{r('a}')}</w:sdtContent></w:sdt>",
        "}, then {{rpgt: value tiny}}, {{rpgt: value endless}}, {{rpgt: value loss}} and {{other}}.",
    )
    output = fill(paper(body))
    assert texts(output) == ["A is 0.95, then 1.2 × 10−8, ∞, −3.5 and {{other}}."]
    runs = {text_of(run): run for run in part(output).iter(f"{W}r")}
    assert [node.tag for node in runs["0.95"].find(f"{W}rPr")] == [f"{W}b"]
    assert runs["−8"].find(f".//{W}vertAlign").get(f"{W}val") == "superscript"
    assert part(output).find(f".//{W}bookmarkStart") is not None and part(output).find(f".//{W}delText") is not None
    assert b'xmlns:w14="' in zipfile.ZipFile(output).read("word/document.xml")  # mc:Ignorable names it


def test_values_in_every_place(paper):
    value = p("Is {{rpgt: value a}}")
    box = f"<w:txbxContent>{value}</w:txbxContent>"
    copies = f"<mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback>"
    text_box = f"<w:r><mc:AlternateContent>{copies}</mc:AlternateContent></w:r>"
    equation = "<m:oMath><m:r><m:t>Is {{rpgt: value a}}</m:t></m:r></m:oMath>"
    notes = f'<w:footnote w:type="separator"/><w:footnote>{p("A")}</w:footnote><w:footnote>{value}</w:footnote>'
    body = p(text_box) + table(p("A"), table(value) + p()) + p(equation)
    path = paper(body, header=value, footnotes=notes, comments=value)
    assert [placeholder.place for placeholder in open_template(path, path.with_stem("final")).placeholders] == [
        f"{path}: a text box, in the paragraph that begins “Is {{{{rpgt: value a}}}}”",
        f"{path}: table 1, row 1, column 2, inner table, row 1, column 1",
        f"{path}: paragraph 2, which begins “Is {{{{rpgt: value a}}}}”",
        f"{path}: footnote 2",
        f"{path}: header",
    ]
    output = fill(path)
    assert text_of(part(output)) == "Is 0.95Is 0.95AIs 0.95Is 0.95"
    assert texts(output, "header") == ["Is 0.95"] and texts(output, "footnotes") == ["A", "Is 0.95"]
    assert texts(output, "comments") == ["Is {{rpgt: value a}}"]


# Blocks


def test_blocks_split_their_paragraph(paper):
    section = '<w:sectPr><w:pgSz w:w="5000" w:h="9000"/></w:sectPr>'
    tracked = f'<w:ins w:id="2">{r("Before {{rpgt: value a}} {{rpgt: bare-table}} between {{rpgt: nothing}}")}</w:ins>'
    output = fill(paper(p(tracked, "{{rpgt: subsection}} after {{rpgt: value b}}", properties=section)))
    assert texts(output) == [
        "Before 0.95 ", "Table 1. Rates", "Unit", "Rate", "pump", "0.1", "between ", "Details", "More.", "after 12.5",
    ]  # fmt: skip
    assert [text_of(node) for node in part(output).iterfind(f".//{W}sectPr/../..")] == ["after 12.5"]
    require_sound_structure(output)


def test_tables_do_not_touch_and_cells_end_in_a_paragraph(paper):
    formulas = p("{{rpgt: bare-formula}}{{rpgt: bare-formula}}")
    output = fill(paper(table(formulas, p("{{rpgt: nothing}}")) + formulas + table(p("A"))))
    require_sound_structure(output)
    assert len(part(output).findall(".//{*}f")) == 4  # native fractions


def test_the_templates_styles_are_used_and_not_changed(paper):
    heading = p("Results", properties='<w:pStyle w:val="berschrift2"/>')
    path = paper(heading + p("{{rpgt: subsection}}{{rpgt: awkward}}", properties='<w:pStyle w:val="Standard"/>'))
    output = fill(path)
    assert [style_of(output, text) for text in ("Details", "More.", "Table 1")] == [
        "berschrift3",
        "Standard",
        "Beschriftung",
    ]
    assert AWKWARD in texts(output) and f"Table 1. {AWKWARD}" in texts(output)
    assert zipfile.ZipFile(output).read("word/styles.xml") == zipfile.ZipFile(path).read("word/styles.xml")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*too narrow")
@pytest.mark.parametrize(("in_cell", "room"), [(False, (12000 - 2000 - 400) // 2), (True, 3000 - 2 * 108)])
def test_material_fits_its_column_or_cell(paper, in_cell, room):
    page = '<w:pgSz w:w="12000"/><w:pgMar w:left="1000" w:right="1000"/>'
    section = f'<w:sectPr>{page}<w:cols w:num="2" w:space="400"/></w:sectPr>'
    material = p("{{rpgt: wide-table}}{{rpgt: bare-formula}}{{rpgt: bare-diagram}}")
    document = part(fill(paper((table(material) if in_cell else material) + p(properties=section) + "<w:sectPr/>")))
    assert [int(width.get(f"{W}w")) for width in document.iter(f"{W}tblW")] == pytest.approx([room, room], abs=4)
    assert int(document.find(".//{*}extent").get("cx")) == pytest.approx(room * 635, abs=1)


def test_what_cannot_fit_is_pointed_out(paper):
    with pytest.warns(RPGTWarning, match="row 1, column 1: the text is too narrow here for Table 1"):
        fill(paper(table(p("{{rpgt: wide-table}}"))))


def test_blocks_cannot_stand_in_a_header(paper):
    with pytest.raises(RPGTError, match="paper.docx: header: .* only a value can"):
        fill(paper(p("A"), header=p("{{rpgt: table}}")))


@pytest.mark.slow
def test_an_output_can_be_filled_again(paper):
    first = fill(paper(p("LATER") + p("{{rpgt: table}}{{rpgt: diagram}}{{rpgt: formula}}")))
    second = first.with_stem("second")
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"LATER", b"{{rpgt: table}}{{rpgt: diagram}}{{rpgt: formula}}"))
    output = fill(second)
    require_sound_structure(output)
    assert [text for text in texts(output) if text.startswith(("See", "It is"))] == [
        "See Table 1.", "See Figure 1.", "It is (1):", "See Table 2.", "See Figure 2.", "It is (2):",
    ]  # fmt: skip


# Numbers


def test_fields_are_counted_and_their_references_updated(paper):
    simple = f'<w:fldSimple w:instr=" SEQ Tabelle \\* ARABIC ">{r("1")}</w:fldSimple>'
    body = [
        p("See ", field(r" REF _Ref1 \h ", "Tab. 2"), " on page ", field(" PAGEREF _Ref1 ", "2")),
        p("Tab. ", simple, ": First"),
        p("{{rpgt: table}}"),
        p(bookmark("_Ref1", r("Tab. ") + field(" SEQ Tabelle ", "2")), ": Second"),
        p("Tab. ", field(r" SEQ Tabelle \c ", "2"), " again"),
        p("Tab. ", field(r" SEQ Tabelle \r 7 ", "7"), ": Third"),
        p("{{rpgt: table}}"),
    ]
    output = fill(paper("".join(body), footnotes=f"<w:footnote>{p(field(' REF _Ref1 ', 'Tab. 2'))}</w:footnote>"))
    assert [text for text in texts(output) if "Tab" in text] == [
        "See Tab. 3 on page 2", "Tab. 1: First", "See Table 2.", "Table 2: Rates", "Tab. 3: Second", "Tab. 3 again",
        "Tab. 7: Third", "See Table 8.", "Table 8: Rates",
    ]  # fmt: skip
    assert texts(output, "footnotes") == ["Tab. 3"]
    assert instructions(output).count(r"SEQ Tabelle \* ARABIC") == 2
    require_sound_structure(output)


def test_roman_numbers_and_a_typed_mention_of_a_field(paper):
    caption = p("TABLE ", field(r" SEQ Table \* ROMAN ", "I"), ". Mine")
    with pytest.warns(RPGTWarning, match="Table I is now Table II.* check them: “Table I” at paragraph 3"):
        output = fill(paper(p("{{rpgt: table}}") + caption + p("As Table I says.")))
    assert {"See Table I.", "TABLE I. Rates", "TABLE II. Mine"} <= set(texts(output))
    with pytest.warns(RPGTWarning, match="Table 1 is now Table 2"):
        output = fill(
            paper(p("{{rpgt: bare-table}}") + p("Table 1 shows it.") + p("Table ", field(" SEQ Table ", "1")))
        )
    assert texts(output)[-2:] == ["Table 2 shows it.", "Table 2"]


def test_typed_numbers_run_on(paper):
    maths = "<m:oMath><m:r><m:t>x</m:t></m:r></m:oMath>"
    body = [
        p("Table 9 shows nothing, but Eq. (3) and ", "Table ", "2 do."),
        p("Table 1. First"),
        p(maths, "<w:r><w:tab/></w:r>", "(1)"),
        table(p(maths), p("(2)")),
        p("{{rpgt: bare-table}}{{rpgt: bare-formula}}"),
        p("Tab", "le 2", ". Second"),
        p("<m:oMath><m:r><m:t>y#</m:t></m:r><m:d><m:e><m:r><m:t>3</m:t></m:r></m:e></m:d></m:oMath>"),
    ]
    with pytest.warns(RPGTWarning, match=r"Table 2 is now Table 3, Eq. \(3\) is now Eq. \(4\)"):
        output = fill(paper("".join(body)))
    assert texts(output)[0] == "Table 9 shows nothing, but Eq. (4) and Table 3 do."
    assert "Table 2. Rates" in texts(output) and texts(output)[-3:] == ["(3)", "Table 3. Second", "y#4"]
    assert instructions(output) == [r"SEQ Table \* ARABIC \r 2", r"SEQ Equation \* ARABIC \r 3"]  # so F9 keeps them


def test_numbers_by_chapter_are_not_disturbed(paper):
    captions = [p("Table 2.", field(r" SEQ Table \s 1 ", number)) for number in "12"]
    with pytest.warns(RPGTWarning, match="do not run on through those like “Table 2.1”"):
        output = fill(paper(p("{{rpgt: bare-table}}").join(captions)))
    assert texts(output)[-1] == "Table 2.2" and r"SEQ rpgtTable \* ARABIC" in instructions(output)


def test_captions_that_are_items_of_a_list_are_pointed_out(paper):
    lists = (
        '<w:abstractNum w:abstractNumId="0"><w:lvl w:ilvl="0"><w:lvlText w:val="TABLE %1."/></w:lvl></w:abstractNum>'
        '<w:num w:numId="4"><w:abstractNumId w:val="0"/></w:num>'
    )
    body = p("Mine", properties='<w:numPr><w:numId w:val="4"/></w:numPr>') + p("{{rpgt: table}}")
    with pytest.warns(RPGTWarning, match="do not run on"):
        fill(paper(body, numbering=lists))


def test_a_list_of_tables_holds_no_captions(paper):
    body = p(field(r' TOC \h \c "Table" ', "Table 1. Mine")) + p("Table ", field(" SEQ Table ", "1"), ". Mine")
    with pytest.warns(RPGTWarning, match="list of tables") as warnings:
        assert "Table 2. Rates" in texts(fill(paper(body + p("{{rpgt: table}}"))))
    assert len(warnings) == 1


# Faults


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"plain text", "damaged"),
        (b"PK\x05\x06" + bytes(18), "holds no Word document"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), r"old \.doc file"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
    ],
    ids=["text", "empty archive", "doc", "password"],
)
def test_a_file_that_is_no_docx(tmp_path, content, words):
    (tmp_path / "paper.docx").write_bytes(content)
    with pytest.raises(RPGTError, match=f"paper.docx: .*{words}"):
        fill(tmp_path / "paper.docx")


def test_faulty_xml_and_faulty_placeholders(paper):
    with pytest.raises(RPGTError, match="not valid XML"):
        fill(paper("<w:p>"))
    with pytest.raises(RPGTError, match="document type declaration"):
        fill(paper(p("&e;"), prolog='<!DOCTYPE d [<!ENTITY e "text">]>'))
    with pytest.raises(RPGTError, match="(?s)paragraph 2, which begins “We find.*malformed.*row 1, column 1: .* empty"):
        fill(paper(p("A") + p("We find {{rpgt: value a}") + table(p("{{rpgt:}}"))))


@pytest.mark.parametrize("module", ["pypandoc", "lxml"])
def test_a_missing_extra(paper, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RPGTError, match="needs the `word` extra"):
        fill(paper(p("{{rpgt: value a}}")))


# Templates that other programs have written

MANUSCRIPT = """
# Results

It is **{{rpgt: value a}}**.[^1]

![Plant](plant.png)

Table: First

| Name | Value |
|------|-------|
| Time | {{rpgt: value b}} |

Before. {{rpgt: table}} After.

{{rpgt: diagram}}

{{rpgt: formula}}

Table: Last

| Name |
|------|
| End  |

[^1]: A note of {{rpgt: value b}}.
"""


def with_header(path):
    """Give a .docx file a page header."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    header_type = "application/vnd.openxmlformats-officedocument.wordprocessingml.header+xml"
    entry = f'<Relationship Id="top" Type="{OFFICE}/officeDocument/2006/relationships/header" Target="header1.xml"/>'
    for name, tag, addition in [
        ("[Content_Types].xml", "Types", f'<Override PartName="/word/header1.xml" ContentType="{header_type}"/>'),
        ("word/_rels/document.xml.rels", "Relationships", entry),
        ("word/document.xml", "w:sectPr", '<w:headerReference w:type="default" r:id="top"/>'),
    ]:
        parts[name] = re.sub(f"(<{tag}\\b[^>]*>)".encode(), b"\\1" + addition.encode(), parts[name])
    parts["word/header1.xml"] = f"<w:hdr {NAMESPACES}>{p('Journal {{rpgt: value a}}')}</w:hdr>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.slow
@pytest.mark.parametrize("program", ["pandoc", "LibreOffice"])
def test_a_manuscript_from_another_program(tmp_path, program):
    wide_plot().savefig(tmp_path / "plant.png")
    path = tmp_path / "paper.docx"
    command = [pypandoc.get_pandoc_path(), "--to=docx+native_numbering", "-o", path.name]
    subprocess.run(command, input=MANUSCRIPT.encode(), cwd=tmp_path, check=True)
    with_header(path)
    if program == "LibreOffice":
        (path,) = libreoffice(libreoffice([path], ".odt"), ".docx")

    output = fill(path)
    require_sound_structure(output)
    assert style_of(output, "Rates") == style_of(path, "First") and style_of(output, "States") == style_of(
        path, "Plant"
    )
    with zipfile.ZipFile(path) as before, zipfile.ZipFile(output) as after:
        changed = [name for name in before.namelist() if before.read(name) != after.read(name)]
    assert all(re.search("document|header|footnotes.xml$|Content_Types", name) for name in changed)

    (opened,) = libreoffice([output], ".odt")
    with zipfile.ZipFile(opened) as archive:
        content = archive.read("content.xml").decode()
        assert "Journal 0.95" in re.sub("<[^>]*>", "", archive.read("styles.xml").decode())
    text = re.sub("<[^>]*>", "", content).replace("\xa0", " ")
    assert re.findall(r"(?:Table|Figure) [0-9]: [A-Z][a-z]+", text) == [
        "Figure 1: Plant", "Table 1: First", "Table 2: Rates", "Figure 2: States", "Table 3: Last",
    ]  # fmt: skip
    assert all(words in text for words in ("It is 0.95", "A note of 12.5", "See Table 2.", "It is (1):", "After."))
    assert "rpgt:" not in text and content.count("<draw:object ") == 1 and content.count("<table:table ") == 4
