"""The commands that go from records to a choice between designs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.options import Words, assignments, bounds, deliver, names, with_model, write
from rpgt.documents import forms
from rpgt.documents.document import PICTURES, Block, Heading, Namer
from rpgt.documents.files import suffix_of
from rpgt.documents.numbering import numbered
from rpgt.documents.tables import SUFFIXES, as_table, records
from rpgt.errors import RPGTError
from rpgt.model.model import Model, system_of


def _documented(output: Path | None, title: str, model: Model, blocks: Callable[[Namer], list[Block]]) -> bool:
    """Write a document, if that is what the file's suffix names."""
    if not output or output.suffix.lower() not in forms.FORMS:
        return False
    from rpgt.pictures.typeset import Typesetter

    write(forms.contents(numbered([Heading(title, 0), *blocks(Typesetter(system_of(model)).name)]), output))
    return True


def _require_other(output: Path | None, inputs: list[str]) -> None:
    if output and output.exists() and any(Path(name).exists() and output.samefile(name) for name in inputs):
        raise RPGTError(f"{output} is one of the inputs; name another file for the output")


@click.command()
@with_model
@click.argument("source", metavar="[RECORDS]", required=False)
@click.option("--prior", "priors", multiple=True, metavar="NAME=LAW", help='As in "lambda=gamma(shape=2, rate=100)".')
@click.option("--level", default="0.95", show_default=True, metavar="SHARE", help="The level of the intervals.")
@click.option("--seed", type=click.IntRange(0), help="Repeat an earlier run exactly.")
@options.day_first
@click.option(
    "--study", metavar="SIZES", help="In place of records: bias, error and coverage at sizes such as 20,50,100."
)
@click.option("--repeats", type=click.IntRange(1), default=1000, show_default=True, help="The samples of each size.")
@click.option("--censored", default="0", metavar="SHARE", help="The share of a study's times that are censored.")
@options.measure
@options.jobs
@options.as_json
@options.output("the fitted model (.yaml), a table (.csv, .xlsx, .json), the plot (.png, .svg, .pdf) or a document")
def fit(
    model: Model,
    source: str | None,
    priors: Words,
    study: str | None,
    measures: Words,
    as_json: bool,
    output: Path | None,
    **rest: Any,
) -> None:
    """Estimates of the parameters and measures from RECORDS: times, or a log of states."""
    import pandas as pd

    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.estimates import fit_blocks, fit_figure
    from rpgt.studies.fitting.fit import fitted

    if (source is None) == (study is None):
        raise RPGTError("give a file of records, or --study with sizes of sample")
    beliefs = assignments(priors, "--prior")
    if study is not None:
        options.require_suffix(output)
        with options.executor(rest["jobs"]) as pool:
            table = rpgt.fit_study(
                model, study, rest["repeats"], rest["censored"], beliefs, rest["level"], rest["seed"], pool
            )
        return deliver(as_json, output, lambda: records(table), lambda: [as_table(table)], lambda: table)
    _require_other(output, [str(source)])
    is_model = output and suffix_of(output, (".yaml", ".yml", *SUFFIXES, *PICTURES), "a fit") in (".yaml", ".yml")
    encoding = click.get_current_context().params["encoding"]
    result = fitted(
        independent_system(model),
        source,
        beliefs,
        rest["level"],
        rest["seed"],
        rest["day_first"],
        names(measures),
        encoding,
    )
    if output and is_model:
        rpgt.save(result.model, output)
        click.echo(f"wrote {output}", err=True)
    done = is_model or _documented(
        output, "Estimates from the records", model, lambda name: list(fit_blocks(result, name))
    )
    data = {key: getattr(result, key).to_dict("index") for key in ("parameters", "measures")}
    return deliver(
        as_json,
        None if done else output,
        lambda: data | {"laws": {clock: records(table) for clock, table in result.laws.items()}},
        lambda: fit_blocks(result, prose=False),
        lambda: pd.concat([result.parameters, result.measures]),
        lambda: fit_figure(result),
    )


def _designs(files: Words, cases: Words, given: dict[str, Any]) -> dict[str, Model]:
    """A setting applies to each model that has it. Models are named by their files, and by their cases."""
    settings, models = assignments(given.pop("settings"), "--set"), {}
    stems = [Path(file).stem for file in files]
    for file, stem in zip(files, stems):
        own = given | {"settings": [f"{key}={value}" for key, value in settings.items()] if not files[1:] else ()}
        models[stem if stems.count(stem) == 1 else file] = options.opened(file, own)
    if len(models) < len(files):
        raise RPGTError("a model is given twice; to compare one with itself, use --case")
    from rpgt.studies.compare import with_settings

    models = with_settings(models, settings) if files[1:] else models
    found = {
        f"{name}: " * bool(files[1:]) + case.strip(): model
        for case in cases
        for name, model in with_settings(models, options.several(case, "--case")).items()
    }
    return (models if len(cases) < 2 else {}) | found


@click.command()
@click.argument("files", metavar="MODEL...", nargs=-1, required=True)
@options.reading
@click.option(
    "--case", "cases", multiple=True, metavar='"NAME=VALUE ..."', help="Compare under these settings; repeat for more."
)
@click.option("--over", multiple=True, metavar="NAME=VALUES", help="A list or a range; repeat for a grid.")
@click.option("--cut-off", metavar="NAME=LOW:HIGH", help="Find every value in this range at which the lead changes.")
@click.option(
    "--level", default="0", show_default=True, metavar="NUMBER", help="The level that one model alone crosses."
)
@options.measure
@options.as_json
@options.output("a table (.csv, .xlsx, .json), a plot (.png, .svg, .pdf) or a document (.docx, .tex, .html, .md)")
def compare(
    files: Words,
    cases: Words,
    over: Words,
    cut_off: str | None,
    level: str,
    measures: Words,
    as_json: bool,
    output: Path | None,
    **given: Any,
) -> None:
    """Several designs side by side, and the values at which one overtakes another."""
    from rpgt.reports.comparison import comparison_blocks, cut_off_blocks
    from rpgt.studies.compare import across_range

    options.require_suffix(output, plots=True)
    _require_other(output, list(files))
    models, grid, wanted = _designs(files, cases, given), assignments(over, "--over"), names(measures)
    if cut_off and len(wanted := wanted or ["profit"]) > 1:
        raise RPGTError("cut-offs are found for one measure at a time")
    vary = bounds([cut_off], "--cut-off") if cut_off else {}
    table = (
        rpgt.cut_offs(models, (wanted or [""])[0], vary, grid, level) if vary else rpgt.compare(models, grid, wanted)
    )

    def curves() -> Any:
        return across_range(models, table, grid) if vary else table

    def document(name: Namer) -> list[Block]:
        return [*(cut_off_blocks(table, name) if vary else ()), *comparison_blocks(curves(), name, 12)]

    done = _documented(output, "Comparison of designs", next(iter(models.values())), document)
    if not done or as_json:
        blocks = cut_off_blocks if vary else comparison_blocks
        deliver(
            as_json,
            None if done else output,
            lambda: records(table),
            lambda: blocks(table),
            lambda: table,
            lambda: options.figure(curves(), kind="curves"),
        )


COMMANDS = (fit, compare)
