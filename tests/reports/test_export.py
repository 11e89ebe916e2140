"""Exported formulas against `solve`, at other values than those they were written at."""

import json
import runpy
import shutil
import subprocess

import openpyxl
import pytest
from reference import ROOT, close, load

import rpgt

CASES = [
    ("sunita-goel", {"alpha": 1e-9, "m": 3}),
    ("stiff-standby", {"lambda": 1e-12, "mu": 7}),
    ("gupta-bhardwaj", {"a": 0.3}),
    ("pathak-manker", {"n": 3, "alpha": 1e-8, "beta": 2e-9, "gamma": 1e-10}),
    ("long-repair", {"lambda": 1e-9}),
    ("kumar-chanchal", {"r1": 0.1}),
    ("two-endings", {}),
    ("awkward-names", {}),
    ("singh", {"alpha": 1e-7, "beta": 1e-10, "p": 0.5}),
    ("age-replacement", {"tau": 3}),
]


def module(model, folder):
    rpgt.export(model, folder / "plant.py")
    return runpy.run_path(str(folder / "plant.py"))["measures"]


@pytest.mark.parametrize(("name", "changes"), CASES)
def test_python(tmp_path, name, changes):
    measures = module(model := load(name), tmp_path)
    assert measures() == close(dict(rpgt.solve(model)), 1e-9)
    assert measures(**changes) == close(dict(rpgt.solve(model.replace(changes))), 1e-8)


def test_what_cannot_be_vouched_for_is_an_error(tmp_path):
    measures = module(load("weather"), tmp_path)
    with pytest.raises(TypeError, match="unknown parameter"):
        measures(nothing=1)
    with pytest.raises(rpgt.RPGTError, match="f1 = weibull"):
        rpgt.export(load("singh"), tmp_path / "plant.xlsx")
    with pytest.raises(rpgt.RPGTError, match="clock g: a general law"):
        rpgt.export(load("long-repair", g="general"), tmp_path / "plant.py")
    units = {"pump": {"count": 3, "failure": "a", "repair": "g"}}
    measures = module(rpgt.from_units(units, parameters={"a": 0.1}, clocks={"g": "deterministic(value=1)"}), tmp_path)
    with pytest.raises(ArithmeticError, match="digits may be lost"):
        measures(a=1e-9)


def test_text_stays_text(tmp_path):
    model = rpgt.load(ROOT / "tests" / "awkward.yaml")
    assert module(model, tmp_path)() == close(dict(rpgt.solve(model)), 1e-9)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave(tmp_path):
    calls = []
    for index, (name, changes) in enumerate(CASES):
        rpgt.export(load(name), tmp_path / f"plant{index}.m")
        arguments = ", ".join(f"'{key}', {value}" for key, value in changes.items())
        calls.append(f"printf('%s\\n', mat2str(cell2mat(struct2cell(plant{index}({arguments}))), 17));")
    done = subprocess.run(["octave-cli", "--eval", " ".join(calls)], cwd=tmp_path, capture_output=True, text=True)
    assert len(lines := done.stdout.splitlines()) == len(CASES), done.stderr
    for line, (name, changes) in zip(lines, CASES):
        found = json.loads(line.replace(";", ",").replace("Inf", "Infinity"))
        assert found == close(list(rpgt.solve(load(name, **changes)).values()), 1e-8), name


def cells(path):
    return {row[0].value: row[1].value for row in openpyxl.load_workbook(path, data_only=True).active.iter_rows()}


def test_excel(tmp_path):
    for name, changes in CASES[:-2]:
        rpgt.export(load(name), path := tmp_path / f"{name}.xlsx")
        assert cells(path)["availability"] == close(rpgt.solve(load(name))["availability"])
        book = openpyxl.load_workbook(path)
        for label, cell, *_ in book.active.iter_rows():
            cell.value = changes.get(label.value, cell.value)
        book.save(path)
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    command = ["soffice", f"-env:UserInstallation={tmp_path.as_uri()}/own", "--convert-to", "xlsx", "--outdir", "new"]
    subprocess.run(
        [*command, *(f"{name}.xlsx" for name, _ in CASES[:-2])], cwd=tmp_path, capture_output=True, check=True
    )
    for name, changes in CASES[:-2]:
        found, right = cells(tmp_path / "new" / f"{name}.xlsx"), rpgt.solve(load(name, **changes))
        assert {key: float(found[key]) for key in right} == close(dict(right), 1e-8), name
