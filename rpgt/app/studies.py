"""The studies on the page: those that the model declares, and those that are filled in on a form.

A form's fields, which are all text, are turned into the keys of a study in the model file. Every study is then run and
described as it is for a report, and is sent to the page as HTML, with the `rpgt` command that would repeat it.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from rpgt.analysis.steady.solve import independent_system
from rpgt.app.jobs import model_in
from rpgt.app.storage import Reply
from rpgt.documents.document import Picture
from rpgt.documents.numbering import numbered
from rpgt.documents.webpage import fragment
from rpgt.model.fields import Parsed
from rpgt.model.measures import applicable_measures
from rpgt.model.reading.studies import undeclared_study
from rpgt.model.study import Study
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.study_results import run_declared_studies, run_study
from rpgt.reports.study_sections.outline import study_blocks

_NEEDS_NO_QUOTES = re.compile(r"[\w.:=/+-]+")
_SPECIAL_INSIDE_DOUBLE_QUOTES = re.compile(r'["$`\\!]')

_Form = dict[str, str]
_Keys = dict[str, Parsed]


def _sweep(form: _Form) -> _Keys:
    """Sweep one parameter over a range, for each of some values of an optional second parameter."""
    grid = {form["parameter"]: f"{form['low']}:{form['high']}:{form['count']}"}
    if form.get("second") and form["second"] != form["parameter"]:
        grid[form["second"]] = form["values"]
    return {"over": grid, "measures": form["measure"]}


def _repeated_for(form: _Form) -> _Keys:
    """Return the key `over` if the form has values of a parameter for which to repeat the study, and otherwise none."""
    return {"over": {form["second"]: form["values"]}} if form.get("second") else {}


def _transient(form: _Form) -> _Keys:
    return {"times": f"0:{form['until']}:{form['count']}", **_repeated_for(form), "measures": form["measure"]}


def _sensitivity(form: _Form) -> _Keys:
    return {**_repeated_for(form), "measures": form["measure"]}


def _optimize(form: _Form) -> _Keys:
    goal = "minimize" if form["goal"] == "minimize" else "maximize"
    bounds = {form["parameter"]: [form["low"], form["high"]]}
    return {goal: form["measure"], "over": bounds, "subject-to": form["limit"]}


# For each kind of study that has a form, the function that gives its keys.
_FORMS: dict[str, Callable[[_Form], _Keys]] = {
    "sweep": _sweep,
    "transient": _transient,
    "sensitivity": _sensitivity,
    "optimize": _optimize,
}


def _command_options(study: Study) -> Iterator[str]:
    """Yield the words with which the command of the same kind runs the study of a form."""
    for key, value in study.options.items():
        if isinstance(value, dict):  # the values or the bounds of each parameter
            texts = [f"{name}={given if isinstance(given, str) else ':'.join(given)}" for name, given in value.items()]
        else:
            texts = [value] if isinstance(value, str) else value
        for text in texts:
            yield from (f"--{key}", text)
    for measure in study.measures:
        yield from ("-m", measure)


def _quoted_for_a_shell(word: str) -> str:
    """Return a word of a command, in quotes if it needs them.

    Double quotes are preferred, because the Windows command prompt knows no others. But other shells still expand some
    characters inside them, so a word with one of those gets single quotes.
    """
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if not _SPECIAL_INSIDE_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    escaped = word.replace("'", "'\"'\"'")  # close the quotes, give the ' in double quotes, and open them again
    return f"'{escaped}'"


def study(request: Reply, folder: Path) -> Reply:
    """Run the `declared` study of that name, or else the `form` of some `kind`. The scratch folder is not used."""
    system = independent_system(model_in(request))  # the checked model; this warns if it has correlated times
    measures = applicable_measures(system)
    file = request["name"]
    if file.startswith("-"):  # it would be read as an option
        file = f"./{file}"

    if "declared" in request:
        (result,) = run_declared_studies(system, measures, with_pictures=True, only=[request["declared"]])
        words = ["rpgt", "report", file, "-o", "report.html"]
    else:
        kind = request["kind"]
        asked = undeclared_study({"kind": kind, **_FORMS[kind](request["form"])}, system)
        result = run_study(system, asked, measures)
        words = ["rpgt", kind, file, *_command_options(asked), "-o", f"{kind}.png"]

    blocks = numbered(study_blocks(result, Typesetter(system)))
    blocks.sort(key=lambda block: not isinstance(block, Picture))  # on the page, the plots come first
    return {"html": fragment(blocks), "command": " ".join(map(_quoted_for_a_shell, words))}
