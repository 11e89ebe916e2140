"""The public function `export`, which writes a model's closed-form formulas for Excel, MATLAB or Python."""

from rpgt.analysis.derivation.outputs.export_program import program_of
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import FilePath
from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.model.model import Model
from rpgt.reports.exports.matlab_code import matlab_function
from rpgt.reports.exports.python_code import python_module


def export(model: Model, path: FilePath) -> None:
    """Write the closed forms of all measures as an Excel sheet, a MATLAB or Octave function, or a Python module.

    The file computes the measures at any values of the parameters, and does not need rpgt. Its formulas are arranged to
    avoid cancellation in floating-point arithmetic. Where digits would still be lost, it gives an error instead of a
    number.

    Parameters
    ----------
    model : Model
        The model. Its parameter values become the defaults of the exported file.
    path : str or path-like
        The file to write. Its suffix chooses the form:

        - ``.xlsx``: a sheet with a cell for each parameter, and a live formula for each measure;
        - ``.m``: a function that takes pairs of a name and a value, and returns a struct. MATLAB calls a function by
          the name of its file, so this must be a name such as ``plant_2.m``;
        - ``.py``: a module whose function ``measures(**parameters)`` returns a dict. It needs NumPy and SciPy.

    Raises
    ------
    RPGTError
        If a clock has no distribution, if the model has no closed forms, if Excel would have to compute an integral, or
        if MATLAB cannot call a file of this name.

    Examples
    --------
    >>> import rpgt
    >>> import pathlib, runpy, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "plant.py")
    ...     rpgt.export(rpgt.load("sunita-goel"), file)
    ...     measures = runpy.run_path(str(file))["measures"]
    >>> round(measures(m=0.5, n=2)["mtsf"], 4)
    19.4444
    """
    system = independent_system(model)  # the model's internal form; this warns if it has correlated times
    file = as_path(path)
    suffix = suffix_of(file, (".xlsx", ".m", ".py"), "exported formulas")
    title = system.name or "Closed forms"
    program = program_of(system)  # the formulas, as a sequence of assignments

    content: str | bytes
    if suffix == ".xlsx":
        from rpgt.reports.exports.sheet import live_sheet  # imported here because openpyxl is slow to load

        content = live_sheet(program, title)
    elif suffix == ".py":
        content = python_module(program, title)
    else:
        content = matlab_function(program, title, file)
    write_files({file: content})
