"""The work that the page asks of the engine. Each job runs in a worker, with a scratch folder of its own."""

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
from rpgt.formats.text import read_text
from rpgt.formats.yaml_file import read_yaml, write_yaml
from rpgt.model.clock_ages import doubts
from rpgt.model.description import describe
from rpgt.model.measures import every_measure, measure_names, unit_of
from rpgt.model.model import Model, from_description, system_of

YAML_SUFFIXES = (".yaml", ".yml")
_DOWNLOADS = {
    "report": (".docx", ".tex", ".html"),
    "diagram": (".png", ".svg", ".pdf", ".tex"),
    "formulas": (".xlsx", ".py", ".m"),
}
_PATH_PUNCTUATION = re.compile(r"[,()]|^'")


def model_in(request: Reply) -> Model:
    problems = Problems()
    return from_description(read_yaml(request["text"], request["name"], problems), problems)


def _file_name(name: str) -> str:
    return re.sub(r"[^\w. -]", "_", name)[-100:].strip(". ") or "model"


def numbers(request: Reply, folder: Path) -> Reply:
    system = independent_system(model_in(request))
    solution = solution_of(system, wanted := every_measure(system) if request.get("all") else measure_names(system))
    for doubt in doubts(system):
        warn(doubt)
    if not system.diagram.failed.any():
        warn("no state is failed, so the MTSF is infinite")
    rows = [
        [name, inline(number_cell(solution[name], trusted_digits(7, solution.error[name]))), unit_of(system, name)]
        for name in wanted
    ]
    return {"measures": rows, "error_bound": max(solution.error.values())}


def _quoted_name(name: str) -> str:
    """A name in single quotes if it could be taken for the punctuation of a path."""
    if not _PATH_PUNCTUATION.search(name):
        return name
    return "'" + name.replace("'", "''") + "'"


def derivation(request: Reply, folder: Path) -> Reply:
    """Each path and circuit is a button that knows its states, and its arcs by number."""
    from rpgt.analysis.derivation.outputs.particular_cases import results_of
    from rpgt.documents.numbering import numbered
    from rpgt.pictures.typeset import Typesetter
    from rpgt.reports.report import derivation_blocks
    from rpgt.reports.structure import PathList

    system = independent_system(model_in(request))
    results = results_of(system, None, measure_names(system), request["method"])
    solved = results.solved.diagram

    def button(text: str, path: tuple[str, ...]) -> str:
        route, arcs = [solved.states[solved.number[state]].origin for state in path], []
        with suppress(RPGTError):  # a step between stages has no arc of its own
            arcs = sorted(system.diagram.arcs_along(route))
        if any(map(_PATH_PUNCTUATION.search, route)):
            text = f"({','.join(map(_quoted_name, path))})"
        return f'<button class="route" data-route="{escape(json.dumps([route, arcs]))}">{escape(text)}</button>'

    def special(run: object) -> str | None:
        if not isinstance(run, PathList) or not run.paths:
            return None
        return " ".join(button(*pair) for pair in run.paths) + escape(run.rest)

    return {
        "html": fragment(numbered(derivation_blocks(results, Typesetter(system))), special),
        "bases": list(results.structure.bases or ()) if results.structure else [],
    }


def download(request: Reply, folder: Path) -> Reply:
    """A file with pictures beside it comes as one archive."""
    what, suffix, model = request["what"], request["suffix"], model_in(request)
    if suffix not in _DOWNLOADS.get(what, ()):
        raise RPGTError(f"there is no {suffix} form of the {what}")
    stem = re.sub(r"\W", "_", Path(_file_name(request["name"])).stem)
    path = folder / f"{stem}_{what}{suffix}"
    if suffix == ".m":
        from rpgt.reports.matlab_code import callable_name

        path = path.with_stem(callable_name(path.stem))
    if what == "report":
        rpgt.report(model, path, method=request["method"])
    elif what == "diagram":
        from rpgt.pictures.diagram import is_large

        rpgt.draw(model, file=path, simple=is_large(system_of(model)))
    else:
        rpgt.export(model, path)
    if len(files := sorted(folder.iterdir())) == 1:
        return {"file": path.name, "data": base64.b64encode(path.read_bytes()).decode()}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    return {"file": path.with_suffix(".zip").name, "data": base64.b64encode(packed.getvalue()).decode()}


def converted(model: Model, name: str) -> Reply:
    return {"name": Path(name).stem + ".yaml", "text": write_yaml(describe(system_of(model)))}


def upload(request: Reply, folder: Path) -> Reply:
    """YAML stays as it was written, faults and all. Any other format becomes YAML."""
    path = folder / _file_name(request["name"])
    path.write_bytes(base64.b64decode(request["data"]))
    if path.suffix.lower() in YAML_SUFFIXES:
        return {"name": path.name, "text": read_text(path)}
    return converted(rpgt.load(path, time=request.get("time")), path.name)
