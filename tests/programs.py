"""The programs that open rpgt's files as their readers would: Octave, LibreOffice and pdfLaTeX.

A test skips if its program is missing. With RPGT_REQUIRE_PROGRAMS set, as it is in CI, it fails instead.
"""

import json
import os
import runpy
import shutil
import subprocess

import openpyxl
import pytest

import rpgt


def run_program(name, *arguments, folder):
    if not (path := shutil.which(name)):
        if os.environ.get("RPGT_REQUIRE_PROGRAMS"):
            pytest.fail(f"{name} is not installed, and RPGT_REQUIRE_PROGRAMS is set")
        pytest.skip(f"{name} is not installed")
    done = subprocess.run([path, *arguments], cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, (done.stdout + done.stderr)[-2000:]
    return done.stdout


def pdflatex(file):
    """Compile a file, and return the log."""
    return run_program("pdflatex", "-interaction=nonstopmode", "-halt-on-error", file.name, folder=file.parent)


def libreoffice(files, suffix):
    """Open some files of one folder, and save them with this suffix. Returns the new files."""
    folder = files[0].parent
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    names = [file.name for file in files]
    run_program("soffice", profile, "--convert-to", suffix[1:], "--outdir", "converted", *names, folder=folder)
    return [folder / "converted" / file.with_suffix(suffix).name for file in files]


def sheet_values(file):
    """The saved values of an exported sheet, by the label of their row."""
    rows = openpyxl.load_workbook(file, data_only=True).active.iter_rows()
    return {row[0].value: row[1].value for row in rows}


def in_python(jobs, folder):
    """Each job is a model and some other values for its parameters. Returns the exported measures at those values."""
    results = []
    for model, changes in jobs:
        rpgt.export(model, folder / "plant.py")
        results.append(runpy.run_path(str(folder / "plant.py"))["measures"](**changes))
    return results


def in_octave(jobs, folder):
    """The same through .m files. A function that raises an error gives its message."""
    script = []
    for index, (model, changes) in enumerate(jobs):
        rpgt.export(model, folder / f"plant{index}.m")
        arguments = ", ".join(f"'{name}', {value!r}" for name, value in changes.items())
        script.append(
            f"try, r = plant{index}({arguments}); disp(mat2str(cell2mat(struct2cell(r)), 17)); "
            "catch problem, disp(problem.message); end"
        )
    (folder / "run_all.m").write_text("\n".join(script), encoding="utf-8")
    lines = run_program("octave-cli", "run_all.m", folder=folder).splitlines()
    assert len(lines) == len(jobs), lines
    results = []
    for (model, _), line in zip(jobs, lines):
        names = ["mtsf", "availability", "unavailability", "busy", "visits", *model.measures]
        numbers = line.replace(";", ",").replace("Inf", "Infinity")
        results.append(dict(zip(names, json.loads(numbers), strict=True)) if line.startswith("[") else line)
    return results


def in_a_spreadsheet(jobs, folder):
    """The same through .xlsx files: the other values are typed into their cells, and LibreOffice recalculates."""
    files = [folder / f"plant{index}.xlsx" for index in range(len(jobs))]
    for (model, changes), file in zip(jobs, files):
        rpgt.export(model, file)
        book = openpyxl.load_workbook(file)
        for label, cell, *_ in book.active.iter_rows():
            cell.value = changes.get(label.value, cell.value)
        book.save(file)
    results = []
    for (model, _), file in zip(jobs, libreoffice(files, ".xlsx")):
        values = sheet_values(file)
        names = ["mtsf", "availability", "unavailability", "busy", "visits", *model.measures]
        results.append({name: values[name] if values[name] == "#N/A" else float(values[name]) for name in names})
    return results
