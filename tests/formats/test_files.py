"""Model files of every format: round trips, encodings, typing habits, and damaged files."""

import io
import json
import os
import re
import warnings
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import CASES, PAPERS, ROOT, close, from_text, load

import rpgt
from rpgt.model.description import describe
from rpgt.model.model import system_of

FILES = [
    *(ROOT / "graphs" / f"{name}.yaml" for name in PAPERS),
    *sorted(CASES.glob("*.yaml")),
    ROOT / "tests" / "awkward.yaml",
]
YAML = """name: Café
parameters:
  µ: 0.5
states:
  good: {status: up}
  bad: {status: failed, busy: true}
transitions:
  - {from: good, to: bad, rate: 0.125}
  - {from: bad, to: good, rate: 2µ}
"""
JSON = json.dumps(
    {
        "name": "Café",
        "parameters": {"µ": 0.5},
        "states": {"good": None, "bad": {"status": "failed", "busy": True}},
        "transitions": [{"from": "good", "to": "bad", "rate": 0.125}, {"from": "bad", "to": "good", "rate": "2·mu"}],
    },
    indent="\t",
    ensure_ascii=False,
)
CSV = "from,to,rate,failed,busy,parameter,value\ngood,bad,0.125,true,true,µ,0.5\nbad,good,2µ,false,false,,\n"
SAMPLES = {".yaml": YAML, ".json": JSON, ".csv": CSV}
RIGHT = {"mtsf": 8, "availability": 8 / 9, "unavailability": 1 / 9, "busy": 1 / 9, "visits": 1 / 9}


def solved(model):
    return dict(rpgt.solve(model))


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx"])
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_round_trip_loses_nothing(tmp_path, file, suffix):
    rpgt.save(model := rpgt.load(file), tmp_path / f"copy{suffix}")
    assert describe(system_of(rpgt.load(tmp_path / f"copy{suffix}"))) == describe(system_of(model))


@pytest.mark.filterwarnings("ignore:.*read as Western European")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("suffix", SAMPLES)
def test_encodings_and_line_ends(tmp_path, suffix, encoding):
    (path := tmp_path / f"model{suffix.upper()}").write_bytes(SAMPLES[suffix].replace("\n", " \r\n").encode(encoding))
    assert solved(rpgt.load(path)) == close(RIGHT)


def test_a_damaged_file_with_a_byte_order_mark(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_bytes(b"\xef\xbb\xbfname: pump\ndescription: \xff\n")
    with pytest.raises(rpgt.RPGTError, match=r"model.yaml:\d: this is not utf-8 text"):
        rpgt.load(path)


@pytest.mark.parametrize(("encoding", "name"), [("cp1253", "λ"), ("cp1251", "износ")])
def test_other_code_pages(tmp_path, encoding, name):
    (path := tmp_path / "model.yaml").write_bytes(YAML.replace("é", "e").replace("µ", name).encode(encoding))
    assert list(rpgt.load(path, encoding=encoding).parameters) == [name]
    with pytest.warns(rpgt.RPGTWarning, match="not UTF-8"):
        assert solved(rpgt.load(path)) == close(RIGHT)


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (
            ".yaml",
            YAML.replace("status", "Status")
            .replace("failed", "FAILED")
            .replace("true", "Yes")
            .replace("states", "STATES"),
        ),
        (".yaml", "---\n\n" + YAML.replace("µ: 0.5", "µ:   0,5  ").replace("0.125", "' 0.125'")),
        (".yaml", YAML.replace(" ", "\xa0")),
        (".csv", CSV.replace("good", "é", 1).replace("good", "e\u0301")),
        (".json", JSON.replace("0.125", '"0,125"').replace('"from"', '" From "').replace("true", '"yes"')),
        (".csv", "My plant;;\n\n FROM ; To ;Rate;Failed;Busy\n;;;;\ngood ; bad;0,125;YES;yes\n\nbad;good;1;no;no\n"),
        (".csv", "sep=;\nfrom;to;rate;to status;to busy;notes\ngood;bad;1,25E-01;Failed;1;wear\nbad;good;1;up;0;\n"),
        (".csv", 'from,to,rate,failed,busy\n"good","bad","0,125",bad,bad\nbad,good,1\n'),
        (".csv", CSV.replace(",", "\t")),
    ],
)
def test_files_as_people_type_them(tmp_path, suffix, text):
    assert solved(from_text(text, tmp_path, suffix)) == close(RIGHT)


def test_a_csv_list_with_options(tmp_path):
    text = "from,to,rate\ngood,bad,λ\nbad,good,2mu\n"
    assert solved(
        from_text(text, tmp_path, ".csv", failed=["bad"], busy="bad", parameters={"lambda": "1/8", "μ": 0.5})
    ) == close(RIGHT)
    with pytest.warns(rpgt.RPGTWarning, match="no state is failed"):
        from_text(text, tmp_path, ".csv")
    with pytest.warns(rpgt.RPGTWarning, match="no transition leaves 'Good'"):
        from_text(text.replace("bad,good", "bad,Good"), tmp_path, ".csv", failed="bad")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,rate\n0,1,0,5\n", ":2: '5' is under no header"),
        ("from;to;rate\n0;1;0,5\n1;0;1.500\n", ":3: 1.500 is ambiguous"),
        ("from,to,rate,parameter,value\n0,1,ab,a,1\n1,0,a,b,2\n", r"write a\*b"),
        ("source,target\n0,1\n", "no header row"),
    ],
)
def test_an_ambiguous_csv_is_refused(tmp_path, text, cause):
    with pytest.raises(rpgt.RPGTError, match=cause):
        from_text(text, tmp_path, ".csv", failed=[1])


def workbook(path, rate="0,125"):
    book = openpyxl.Workbook()
    sheets = {
        "STATES ": [
            ["States of my plant"],
            [],
            [None, "Name", " Status", "BUSY"],
            [None, 0, "Up", False],
            [],
            [None, 1.0, "FAILED ", "yes"],
        ],
        "Transitions": [["From", "To", "Rate", "Notes"], ["0", 1, rate, "wear"], [1, " 0", "2×μ"]],
        "parameters": [["parameter", "value"], ["mu", "0.5 "]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_as_people_type_it(tmp_path):
    assert solved(rpgt.load(workbook(tmp_path / "model.xlsx"))) == close(RIGHT)
    with pytest.raises(rpgt.RPGTError, match=r"\[Transitions\]:2: the formula =1/8 has no saved value"):
        rpgt.load(workbook(tmp_path / "model.xlsx", "=1/8"))


def test_text_in_a_saved_workbook_is_never_a_formula(tmp_path):
    rpgt.save(rpgt.load(FILES[-1]), tmp_path / "model.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "model.xlsx") for row in sheet for cell in row]
    assert "=A1" in [cell.value for cell in cells] and "f" not in [cell.data_type for cell in cells]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    (path := tmp_path / "model.prism").write_text("old", "utf-8")
    with pytest.raises(rpgt.RPGTError, match="clock f1: weibull.* cannot be written for PRISM"):
        rpgt.save(load("singh"), path)

    def full_disk(self, data):
        self.write_text("half", "utf-8")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", full_disk)
    with pytest.raises(rpgt.RPGTError, match="No space left"):
        rpgt.save(load("sunita-goel"), path)
    assert path.read_text("utf-8") == "old" and list(tmp_path.iterdir()) == [path]


PIECES = st.sampled_from(
    [
        *"{}[]():,;-&*!|>'\"#%@\\\n\t =^/.09eλ\0\x85\u2028²",
        "1e400",
        "null",
        "<<: ",
        "? ",
        "exp(",
        "units",
        "- ",
        "*a",
        "&a ",
    ]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.lists(PIECES, max_size=3).map("".join)), min_size=1, max_size=4
)
UNITS = """crews: 2
clocks: {g: 'erlang(stages=2, mean=1)'}
units:
  a: {count: 2, failure: 0.1, repair: g}
  b: {members: {x: {failure: 1, repair: 2}}}
"""


def mangled(text, edits):
    """Return the text after each edit has replaced `length` characters, at some place, by `insert`."""
    for fraction, length, insert in edits:
        place = int(fraction * 9973) % (len(text) + 1)  # a large prime scatters the round fractions over the text
        text = text[:place] + insert + text[place + length :]
    return text


def loads_or_is_refused(path):
    with warnings.catch_warnings(action="ignore", category=rpgt.RPGTWarning):
        try:
            return 0 <= rpgt.solve(rpgt.load(path))["availability"] <= 1
        except rpgt.RPGTError as error:
            return bool(str(error))


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.sampled_from([*SAMPLES.items(), (".yaml", UNITS), *((".yaml", f.read_text("utf-8")) for f in FILES[-4:])]), EDITS
)
def test_mangled_text_files(tmp_path, sample, edits):
    (path := tmp_path / f"model{sample[0]}").write_text(mangled(sample[1], edits), encoding="utf-8")
    assert loads_or_is_refused(path)


@pytest.mark.slow
@settings(max_examples=100)
@given(EDITS, st.integers(0, 30), st.booleans())
def test_mangled_workbooks(tmp_path, edits, part, raw):
    data = workbook(path := tmp_path / "model.xlsx").read_bytes()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(path, "w") as target:
        names = source.namelist()
        for name in names:
            xml = source.read(name).decode()
            if name == names[part % len(names)]:
                xml = mangled(xml, edits)
            target.writestr(name, xml)
    if raw:
        path.write_bytes(mangled(data.decode("latin-1"), edits).encode("latin-1", "replace"))
    assert loads_or_is_refused(path)


@pytest.mark.slow
@settings(max_examples=500)
@given(EDITS)
def test_mangled_expressions(edits):
    expression = mangled("2(tau + 1)^2 / sqrt(1e-3) - exp(tau)", edits)
    try:
        model = load("long-repair").replace({"lambda": expression})
        assert rpgt.solve(model)["mtsf"] > 0
    except rpgt.RPGTError as error:
        assert str(error)


@pytest.mark.parametrize("digits", ["7" * 5000, "0." + "7" * 5000, "1e" + "7" * 5000, "10^5000", "0e999"], ids=len)
def test_a_huge_number_in_any_place_of_a_file(tmp_path, digits):
    for suffix, text in (*SAMPLES.items(), (".yaml", UNITS), (".yaml", FILES[0].read_text("utf-8"))):
        for number in list(re.finditer("[0-9]+", text))[-25:]:
            (path := tmp_path / f"model{suffix}").write_text(
                text[: number.start()] + digits + text[number.end() :], "utf-8"
            )
            assert loads_or_is_refused(path)


@pytest.mark.parametrize(
    "call",
    [
        lambda model, huge: model.replace(m=huge),
        lambda model, huge: model.replace({huge: 1}),
        lambda model, huge: rpgt.sweep(model, {"m": [huge]}),
        lambda model, huge: rpgt.transient(model, [huge]),
        lambda model, huge: rpgt.simulate(model, huge),
        lambda model, huge: rpgt.derive(model).p[huge, 0],
        lambda model, huge: rpgt.solve(model)[huge],
        lambda model, huge: rpgt.break_even(model, "mtsf", {"m": (1, huge)}),
        lambda model, huge: rpgt.check(model, {"claims": [{"measure": "mtsf", "printed": huge}]}),
        lambda model, huge: rpgt.from_units({"pump": {"count": huge, "failure": 1, "repair": 1}}),
    ],
)
def test_a_huge_number_from_python_is_refused(call):
    with pytest.raises(rpgt.RPGTError):
        call(load("sunita-goel"), 7 * 10**5000)


@pytest.mark.slow
def test_a_locked_file_leaves_the_whole_old_report(tmp_path, monkeypatch):
    rpgt.report(load("long-repair"), path := tmp_path / "paper.md")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    replace = os.replace

    def locked(source, target):
        if target == path:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(rpgt.RPGTError, match="open in Word or Excel"):
        rpgt.report(load("two-endings"), path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before and len(before) > 1
