"""The work that the page asks of the engine: numbers, the derivation, downloads and uploads.

Each job runs in a worker process. It takes the page's request and a scratch folder of its own, and returns the reply.
A request holds the model as YAML `text`, with the `name` of its file.
"""

import base64
import io
import json
import re
import zipfile
from contextlib import suppress
from html import escape
from pathlib import Path

import rpgt
from rpgt.analysis.steady.solve import independent_system, solution_of
from rpgt.app.storage import Reply
from rpgt.documents.document import number_cell, trusted_digits
from rpgt.documents.webpage import fragment, inline
from rpgt.errors import Problems, RPGTError, warn
from rpgt.formats.files import description_to_save
from rpgt.formats.text import read_text
from rpgt.formats.yaml_file import read_yaml, write_yaml
from rpgt.model.clock_ages import clock_age_warnings
from rpgt.model.measures import applicable_measures, is_vtsf, measure_names, overview_measures, unit_of
from rpgt.model.model import Model, from_description, system_of

YAML_SUFFIXES = (".yaml", ".yml")
_DIGITS_SHOWN = 7
_LONGEST_FILE_NAME = 100
_DOWNLOADS = {
    "report": (".docx", ".tex", ".html"),
    "diagram": (".png", ".svg", ".pdf", ".tex"),
    "formulas": (".xlsx", ".py", ".m"),
}
# A path is written as (a,b,c), so a name needs quotes if it has a comma or a bracket, or begins with a quote.
_PATH_PUNCTUATION = re.compile(r"[,()]|^'")


def model_in(request: Reply) -> Model:
    """Return the checked model in a request's text."""
    problems = Problems()
    return from_description(read_yaml(request["text"], request["name"], problems), problems)


def _file_name(name: str) -> str:
    """Return a name from the browser in a form that is safe for a file in the scratch folder."""
    return re.sub(r"[^\w. -]", "_", name)[-_LONGEST_FILE_NAME:].strip(". ") or "model"


def numbers(request: Reply, folder: Path) -> Reply:
    """Solve the model, and return a row for each measure, with its name, its value as HTML, and its unit."""
    system = independent_system(model_in(request))  # the checked model, with any correlation of times ignored
    names = overview_measures(system) if request.get("all") else measure_names(system)
    if request.get("variance") and is_vtsf(system, "vtsf"):
        names.append("vtsf")
    solution = solution_of(system, names)
    for message in clock_age_warnings(system):
        warn(message)
    if not system.diagram.failed.any():
        warn("no state is failed, so the MTSF is infinite")
    rows = []
    for name in names:
        digits = trusted_digits(_DIGITS_SHOWN, solution.error[name])  # no more than the error bound allows
        rows.append([name, inline(number_cell(solution[name], digits)), unit_of(system, name)])
    return {"measures": rows, "error_bound": max(solution.error.values())}


def _quoted_name(name: str) -> str:
    """Return a name, in single quotes if it could be taken for the punctuation of a path."""
    if not _PATH_PUNCTUATION.search(name):
        return name
    return "'" + name.replace("'", "''") + "'"


def derivation(request: Reply, folder: Path) -> Reply:
    """Return the derivation as HTML, and the base states.

    Each path and circuit is a button, which lists the states and the transitions that the page highlights for it.
    """
    # These bring in SymPy, for which the worker that computes the numbers should not wait.
    from rpgt.analysis.derivation.outputs.methods import methods_named
    from rpgt.analysis.derivation.outputs.particular_cases import results_of
    from rpgt.documents.numbering import numbered
    from rpgt.reports.derivation_sections.outline import derivation_blocks
    from rpgt.reports.derivation_sections.path_cells import Route

    system = independent_system(model_in(request))
    results = results_of(system, None, applicable_measures(system), methods_named(request["method"]))
    solved = results.solved.diagram  # its states may be stages of the drawn ones, which are their `origin`

    def button(text: str, path: tuple[str, ...]) -> str:
        route = [solved.states[solved.number[state]].origin for state in path]
        transitions = []
        with suppress(RPGTError):  # a step between stages is not a transition of the drawing
            transitions = sorted(system.diagram.transitions_along(route))
        if text.startswith("(") and any(map(_PATH_PUNCTUATION.search, route)):  # a circuit may have a label instead
            text = f"({','.join(map(_quoted_name, path))})"
        highlighted = json.dumps([route, transitions])
        return f'<button class="route" data-route="{escape(highlighted)}">{escape(text)}</button>'

    def paths_as_buttons(run: object) -> str | None:
        """Return the HTML for a path or a circuit, and None for any other piece of text, which is written as usual."""
        return button(run, run.path) if isinstance(run, Route) else None

    return {
        "html": fragment(numbered(derivation_blocks(results)), paths_as_buttons),
        "bases": list(results.structure.bases or ()) if results.structure else [],
    }


def download(request: Reply, folder: Path) -> Reply:
    """Write a report, a diagram or the formulas, and return the file. One with pictures beside it comes as a zip."""
    model = model_in(request)
    what, suffix = request["what"], request["suffix"]
    if suffix not in _DOWNLOADS.get(what, ()):
        raise RPGTError(f"there is no {suffix} form of the {what}")
    stem = re.sub(r"\W", "_", Path(_file_name(request["name"])).stem)
    path = folder / f"{stem}_{what}{suffix}"
    if suffix == ".m":  # MATLAB calls a function by the name of its file
        from rpgt.reports.exports.matlab_code import callable_name

        path = path.with_stem(callable_name(path.stem))
    if what == "report":
        rpgt.report(model, path, method=request["method"])
    elif what == "diagram":
        from rpgt.pictures.diagram import is_large

        rpgt.draw(model, file=path, simple=is_large(system_of(model)))
    else:
        rpgt.export(model, path)

    files = sorted(folder.iterdir())
    if len(files) == 1:
        return {"file": path.name, "data": base64.b64encode(path.read_bytes()).decode()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    return {"file": path.with_suffix(".zip").name, "data": base64.b64encode(packed.getvalue()).decode()}


def converted(model: Model, name: str) -> Reply:
    """Return a model as YAML text, with a file name for it."""
    return {"name": Path(name).stem + ".yaml", "text": write_yaml(description_to_save(system_of(model)))}


def upload(request: Reply, folder: Path) -> Reply:
    """Return an uploaded file as YAML text. YAML stays as it was written, even if it has faults."""
    path = folder / _file_name(request["name"])
    path.write_bytes(base64.b64decode(request["data"]))
    if path.suffix.lower() in YAML_SUFFIXES:
        return {"name": path.name, "text": read_text(path)}
    return converted(rpgt.load(path, time=request.get("time")), path.name)
