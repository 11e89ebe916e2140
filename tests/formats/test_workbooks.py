"""Sheets are read as their authors see them, and other kinds of spreadsheet are refused by name."""

import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from reference import CASES, close, from_text

import rpgt


@pytest.mark.parametrize("name", ["merged", "superscript"])
def test_merged_cells_and_raised_exponents(name):
    assert rpgt.solve(rpgt.load(CASES / f"{name}.xlsx"))["mtsf"] == close(62.5)


def saved(path, change=lambda book: None):
    book = openpyxl.Workbook()
    book.active.title = "states"
    for row in (["state", "status", "label"], ["a", "up", "one_x000D_\ntwo"], ["b", "failed"]):
        book.active.append(row)
    sheet = book.create_sheet("transitions")
    for row in (["from", "to", "rate", "event"], ["a", "b", 0.125], ["b", "a", 1]):
        sheet.append(row)
    change(book)
    book.save(path)
    return path


def rewritten(path, name, change):
    """Return the workbook after applying `change` to the bytes of one part of its archive."""
    with zipfile.ZipFile(path) as source:
        parts = {part: source.read(part) for part in source.namelist()}
    parts[name] = change(parts.get(name, b""))
    with zipfile.ZipFile(path, "w") as target:
        for part, content in parts.items():
            target.writestr(part, content)
    return path


def test_a_formula_that_gives_empty_text_and_a_pasted_line_end(tmp_path):
    def blank(data):
        return data.replace(b"</row>", b'<c r="D2" t="str"><f>""</f><v></v></c></row>', 2).replace(
            b'<c r="D2" t="str"><f>""</f><v></v></c>', b"", 1
        )

    model = rpgt.load(rewritten(saved(tmp_path / "m.xlsx"), "xl/worksheets/sheet2.xml", blank))
    assert rpgt.solve(model)["mtsf"] == close(8) and model.graph.nodes["a"]["label"] == "one\ntwo"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda book: setattr(book["transitions"].row_dimensions[2], "hidden", True), "hidden row 2"),
        (lambda book: setattr(book["transitions"]["C2"], "font", Font(strike=True)), "struck-out text in row 2"),
    ],
)
def test_what_is_hidden_is_read_with_a_warning(tmp_path, change, words):
    with pytest.warns(rpgt.RPGTWarning, match=words):
        assert rpgt.solve(rpgt.load(saved(tmp_path / "m.xlsx", change)))["mtsf"] == close(8)


def test_a_template_is_read(tmp_path):
    path = saved(tmp_path / "m.xltx", lambda book: setattr(book, "template", True))
    assert rpgt.solve(rpgt.load(path))["mtsf"] == close(8)


@pytest.mark.parametrize("suffix", [".xlsx", ".yaml", ".csv"])
@pytest.mark.parametrize(
    ("part", "content", "kind"),
    [
        ("xl/workbook.bin", b"x", "binary workbook"),
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet", "OpenDocument"),
        ("xl/workbook.xml", b'<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>', "Strict Open XML"),
    ],
)
def test_other_kinds_are_named_whatever_their_suffix(tmp_path, suffix, part, content, kind):
    path = rewritten(saved(tmp_path / "m.xlsx"), part, lambda _: content).rename(tmp_path / f"other{suffix}")
    with pytest.raises(rpgt.RPGTError, match=f"{kind}.*save it as"):
        rpgt.load(path)


@pytest.mark.parametrize("suffix", [".xls", ".xlsb", ".ods"])
def test_other_suffixes_are_refused(tmp_path, suffix):
    with pytest.raises(rpgt.RPGTError, match="save it as"):
        from_text("x", tmp_path, suffix)


@pytest.mark.parametrize("gap", ["NaN", "inf", "n/a", "#N/A", "2*nan"])
def test_a_missing_number_is_not_a_parameter(tmp_path, gap):
    with pytest.raises(rpgt.RPGTError, match=":2: .* stands for a missing or infinite number"):
        from_text(f"from,to,rate\n0,1,{gap}\n1,0,1\n", tmp_path, ".csv", failed=[1])


def test_such_a_name_with_a_value_is_a_parameter(tmp_path):
    model = from_text(
        "from,to,rate\n0,1,n/a\n1,0,inf\n", tmp_path, ".csv", failed=[1], parameters={"n": 1, "a": 4, "inf": 1}
    )
    assert rpgt.solve(model)["mtsf"] == close(4)
