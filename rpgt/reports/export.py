"""`export`: the closed forms in the form that a file's suffix names."""

import os

from rpgt.analysis.derivation.outputs.export_program import program_of
from rpgt.analysis.steady.solve import independent_system
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.model.model import Model
from rpgt.reports.matlab_code import matlab_function
from rpgt.reports.python_code import python_module


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the closed forms as a live Excel sheet (.xlsx), a MATLAB or Octave function (.m) or a Python module (.py).

    They are written so as to keep their digits in floats. Where they would not, they give an error, not a number.
    MATLAB calls a function by the name of its file, so that must be a name such as plant_2.m.
    """
    system, file = independent_system(model), as_path(path)
    suffix, title = suffix_of(file, (".xlsx", ".m", ".py"), "exported formulas"), system.name or "Closed forms"
    program = program_of(system)
    if suffix == ".xlsx":
        from rpgt.reports.sheet import live_sheet

        write_files({file: live_sheet(program, title)})
    elif suffix == ".py":
        write_files({file: python_module(program, title)})
    else:
        write_files({file: matlab_function(program, title, file)})
