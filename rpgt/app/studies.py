"""The studies on the page: a sweep, a transient analysis, the sensitivities and an optimum.

Each is run from the fields of a form, which are all text. It gives a plot, a table, and the `rpgt` command that would
repeat it. The plot and the table are blocks of a document, as in a report, and are sent to the page as HTML.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.solve import independent_system
from rpgt.analysis.transients.transient import solve_transient
from rpgt.app.jobs import model_in
from rpgt.app.storage import Reply
from rpgt.documents.document import Block, Picture
from rpgt.documents.webpage import fragment
from rpgt.errors import RPGTError
from rpgt.model.system import System
from rpgt.pictures.plots import figure_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.study_sections.point_tables import PointTable, point_table_blocks
from rpgt.reports.study_sections.searches import optimum_blocks, optimum_picture
from rpgt.reports.study_sections.sensitivities import sensitivity_blocks
from rpgt.studies.optimize import optimum_of
from rpgt.studies.profiles import profiles_of
from rpgt.studies.sensitivity import sensitivity_of
from rpgt.studies.sweep import sweep_of

_MOST_ROWS = 12  # a longer table shows a selection of its points, and the plot shows them all

_NEEDS_NO_QUOTES = re.compile(r"[\w.:=/+-]+")
_SPECIAL_INSIDE_DOUBLE_QUOTES = re.compile(r'["$`\\!]')


class _Outcome(NamedTuple):
    """What a study shows, and the options with which the command line would give the same."""

    blocks: list[Block]
    options: list[str]


def _sweep(system: System, form: dict[str, str]) -> _Outcome:
    """Sweep one parameter over a range, for each of some values of an optional second parameter."""
    measure = form["measure"]
    grid = {form["parameter"]: f"{form['low']}:{form['high']}:{form['count']}"}
    if form.get("second") and form["second"] != form["parameter"]:
        grid[form["second"]] = form["values"]
    sweep = sweep_of(system, grid, [measure])
    warn_of(sweep.notes)

    picture = Picture("", lambda: figure_of(sweep.to_frame(), [measure]))
    tables = point_table_blocks(PointTable.of_sweep(sweep), Typesetter(system).name, most_rows=_MOST_ROWS)
    options = []
    for parameter, values in grid.items():
        options += ["--over", f"{parameter}={values}"]
    return _Outcome([picture, *tables], [*options, "-m", measure])


def _transient(system: System, form: dict[str, str]) -> _Outcome:
    measure = form["measure"]
    times = f"0:{form['until']}:{form['count']}"
    transient = solve_transient(system, times, measures=[measure], only_asked=True)
    warn_of(transient.notes)

    picture = Picture("", lambda: figure_of(transient.to_frame(), list(transient.values)))
    tables = point_table_blocks(PointTable.of_transient(transient), most_rows=_MOST_ROWS)
    return _Outcome([picture, *tables], ["--times", times, "-m", measure])


def _sensitivity(system: System, form: dict[str, str]) -> _Outcome:
    measure = form["measure"]
    sensitivities = sensitivity_of(system, [measure])
    warn_of(sensitivities.notes)
    if not sensitivities.rows:
        raise RPGTError("the model has no parameters; give names to the numbers that you want to vary")
    return _Outcome(list(sensitivity_blocks(sensitivities, Typesetter(system).name)), ["-m", measure])


def _optimize(system: System, form: dict[str, str]) -> _Outcome:
    measure = form["measure"]
    parameter = form["parameter"]
    bounds = {parameter: [form["low"], form["high"]]}
    constraints = [form["limit"]] if form["limit"] else []
    if form["goal"] == "minimize":
        optimum = optimum_of(system, minimize=measure, over=bounds, subject_to=constraints)
        options = ["--minimize", measure]
    else:
        optimum = optimum_of(system, maximize=measure, over=bounds, subject_to=constraints)
        options = ["--maximize", measure]
    warn_of(optimum.notes)

    # A profile is the curve of the measure across the range of a parameter.
    picture = optimum_picture(profiles_of(system, optimum.measure, bounds, optimum.parameters))
    description = optimum_blocks(optimum, Typesetter(system).name, caption="Measures at the optimum")
    options += ["--over", f"{parameter}={form['low']}:{form['high']}"]
    for constraint in constraints:
        options += ["--subject-to", constraint]
    return _Outcome([picture, *description], options)


# Each study by its name, which is also the name of its command.
_STUDIES: dict[str, Callable[[System, dict[str, str]], _Outcome]] = {
    "sweep": _sweep,
    "transient": _transient,
    "sensitivity": _sensitivity,
    "optimize": _optimize,
}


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
    """Run the study of the request's `kind`, and return its HTML and its command. The scratch folder is not used."""
    kind = request["kind"]
    system = independent_system(model_in(request))  # the checked model, with any correlation of times ignored
    outcome = _STUDIES[kind](system, request["form"])
    pictures = [block for block in outcome.blocks if isinstance(block, Picture)]
    other_blocks = [block for block in outcome.blocks if not isinstance(block, Picture)]

    file = request["name"]
    if file.startswith("-"):  # it would be read as an option
        file = f"./{file}"
    words = ["rpgt", kind, file, *outcome.options, "-o", f"{kind}.png"]
    return {"html": fragment([*pictures, *other_blocks]), "command": " ".join(map(_quoted_for_a_shell, words))}
