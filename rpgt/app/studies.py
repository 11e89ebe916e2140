"""The studies on the page. Each gives a plot, a table, and the command that would repeat it."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import rpgt
from rpgt.analysis.steady.solve import independent_system
from rpgt.analysis.transients.transient import transient_table
from rpgt.app.jobs import model_in
from rpgt.app.storage import Reply
from rpgt.documents.document import Block, Picture
from rpgt.documents.webpage import fragment
from rpgt.model.model import Model, system_of
from rpgt.pictures.plots import figure_of
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.decisions import optimum_blocks
from rpgt.reports.studies import grids, sensitivity_blocks

Study = tuple[Iterable[Block], list[str]]
_MOST_ROWS = 12


def _sweep(model: Model, form: dict[str, str]) -> Study:
    over = {form["parameter"]: f"{form['low']}:{form['high']}:{form['count']}"}
    over |= {form["second"]: form["values"]} if form.get("second") and form["second"] not in over else {}
    table, name = rpgt.sweep(model, over, wanted := [form["measure"]]), Typesetter(system_of(model)).name
    blocks = [Picture("", lambda: figure_of(table, wanted)), *grids(table, wanted, name, "", _MOST_ROWS)]
    return blocks, [*(word for key, own in over.items() for word in ("--over", f"{key}={own}")), "-m", *wanted]


def _transient(model: Model, form: dict[str, str]) -> Study:
    times, name = f"0:{form['until']}:{form['count']}", form["measure"]
    table = transient_table(independent_system(model), times, states=False, measures=[name], only_asked=True)
    wanted = list(table.columns[1:])
    picture = figure_of(table, wanted)
    return [Picture("", lambda: picture), *grids(table, wanted, str, "", _MOST_ROWS)], ["--times", times, "-m", name]


def _sensitivity(model: Model, form: dict[str, str]) -> Study:
    if (table := rpgt.sensitivity(model, [form["measure"]])).empty:
        raise rpgt.RPGTError("the model has no parameters; give names to the numbers that you want to vary")
    return sensitivity_blocks(table, Typesetter(system_of(model)).name), ["-m", form["measure"]]


def _optimize(model: Model, form: dict[str, str]) -> Study:
    goal, name, limit = "minimize" if form["goal"] == "minimize" else "maximize", form["parameter"], form["limit"]
    asked: Reply = {
        goal: form["measure"],
        "over": {name: [form["low"], form["high"]]},
        "subject_to": [limit] * bool(limit),
    }
    system = system_of(model)
    words = [f"--{goal}", form["measure"], "--over", f"{name}={form['low']}:{form['high']}"]
    return (
        optimum_blocks(system, rpgt.optimize(model, **asked), asked, Typesetter(system).name),
        words + ["--subject-to", limit] * bool(limit),
    )


_STUDIES: dict[str, Callable[[Model, dict[str, str]], Study]] = {
    "sweep": _sweep,
    "transient": _transient,
    "sensitivity": _sensitivity,
    "optimize": _optimize,
}


def _quoted(word: str) -> str:
    """Double quotes serve in every shell, but in some a $ or ` stays live inside them."""
    if re.fullmatch(r"[\w.:=/+-]+", word):
        return word
    return "'" + word.replace("'", "'\"'\"'") + "'" if re.search(r'["$`\\!]', word) else f'"{word}"'


def study(request: Reply, folder: Path) -> Reply:
    blocks, words = _STUDIES[kind := request["kind"]](model_in(request), request["form"])
    # A name that begins with a dash would be read as an option.
    file = f"./{request['name']}" if request["name"].startswith("-") else request["name"]
    return {
        "html": fragment(sorted(blocks, key=lambda block: not isinstance(block, Picture))),
        "command": " ".join(map(_quoted, ["rpgt", kind, file, *words, "-o", f"{kind}.png"])),
    }
