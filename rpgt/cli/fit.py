"""The command `fit`, which estimates a model's parameters from failure and repair records.

The fitting code is imported when the command runs, so that the program starts quickly. `deliver` takes a function for
each form of a result (JSON, text for the screen, a saved table, a plot), and calls those it needs.
The function `records` has nothing to do with failure records: it turns a DataFrame into a list of dicts.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import rpgt
from rpgt.analysis.results import warn_of
from rpgt.cli import options
from rpgt.cli.loading import is_same_file, with_model
from rpgt.cli.options import Repeated, parse_assignments, parse_names
from rpgt.cli.output import announce_written, deliver, is_document, require_suffix, write_document
from rpgt.documents.document import PICTURE_SUFFIXES
from rpgt.documents.files import suffix_of
from rpgt.documents.tables import SUFFIXES, as_table, records
from rpgt.errors import RPGTError
from rpgt.model.model import Model
from rpgt.model.system import System

if TYPE_CHECKING:
    from rpgt.studies.fitting.fit import FitResult

_MODEL_SUFFIXES = (".yaml", ".yml")


@click.command()
@with_model()
@click.argument("records_file", metavar="[RECORDS]", required=False)
@click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="NAME=DISTRIBUTION",
    help='Give a parameter a prior distribution, as in "lambda=gamma(shape=2, rate=100)". The estimates are then '
    "Bayesian. Repeat the option for several parameters.",
)
@click.option(
    "--level", default="0.95", show_default=True, metavar="FRACTION", help="Set the confidence level of the intervals."
)
@options.seed
@options.day_first
@click.option(
    "--study",
    "sample_sizes",
    metavar="SIZES",
    help="Instead of reading records, simulate samples of these sizes, such as 20,50,100, and give the bias, error and "
    "coverage of the estimates.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1),
    default=1000,
    show_default=True,
    help="With --study, simulate this many samples of each size.",
)
@click.option(
    "--censored", default="0", metavar="FRACTION", help="With --study, censor this fraction of the times on average."
)
@options.measures
@options.jobs
@options.as_json
@options.output(
    "the fitted model (.yaml), a table (.csv, .xlsx, .json), the probability plot (.png, .svg, .pdf) or a document "
    "(.docx, .tex, .html, .md)"
)
def fit(
    model: Model,
    records_file: str | None,
    priors: Repeated,
    level: str,
    seed: int | None,
    day_first: bool | None,
    sample_sizes: str | None,
    repeats: int,
    censored: str,
    measures: Repeated,
    jobs: int,
    as_json: bool,
    output: Path | None,
) -> None:
    """Estimate the parameters and measures from records.

    RECORDS is a .csv or .xlsx file of observed lifetimes and repair times, or a log of the states that were entered.
    """
    from rpgt.analysis.steady.solve import independent_system

    if (records_file is None) == (sample_sizes is None):
        raise RPGTError("give either a file of records, or --study with the sample sizes to simulate")
    prior_by_name = parse_assignments(priors, "--prior")

    if sample_sizes is not None:
        from rpgt.studies.fitting.fit_study import fit_study_of

        require_suffix(output)
        with options.executor(jobs) as pool:
            system = independent_system(model)
            study = fit_study_of(system, sample_sizes, repeats, censored, prior_by_name, level, seed, pool)
        warn_of(study.notes)
        frame = study.to_frame()
        deliver(
            as_json, output, json_value=lambda: records(frame), blocks=lambda: [as_table(frame)], frame=lambda: frame
        )
    elif records_file is not None:
        from rpgt.studies.fitting.fit import fit_of

        _require_usable_output(output, records_file)
        # `with_model` has taken --encoding for the model's file. It applies to the records too.
        encoding = click.get_current_context().params["encoding"]
        system = independent_system(model)
        estimates = fit_of(system, records_file, prior_by_name, level, seed, day_first, parse_names(measures), encoding)
        warn_of(estimates.notes)
        _deliver_estimates(system, estimates, as_json, output)


def _require_usable_output(output: Path | None, records_file: str) -> None:
    """Raise an error, before any work is done, if the output would overwrite the records or has an unknown suffix."""
    if is_same_file(output, records_file):
        raise RPGTError(f"{output} is one of the inputs; name another file for the output")
    if output:
        suffix_of(output, (*_MODEL_SUFFIXES, *SUFFIXES, *PICTURE_SUFFIXES), "a fit")


def _deliver_estimates(system: System, estimates: "FitResult", as_json: bool, output: Path | None) -> None:
    """Write or print the estimates. After writing the fitted model or a document, also print them."""
    import pandas as pd

    from rpgt.reports.study_sections.estimates import fit_blocks, fit_figure

    public_fit = estimates.to_fit()  # what `rpgt.fit` returns, whose DataFrames are the saved tables
    if output and output.suffix.lower() in _MODEL_SUFFIXES:
        rpgt.save(public_fit.model, output)
        announce_written(output)
        output = None  # nothing is left to write
    elif output and is_document(output):
        from rpgt.pictures.typeset import Typesetter

        write_document(output, "Estimates from the records", fit_blocks(estimates, Typesetter(system).name))
        output = None

    def json_value() -> dict[str, object]:
        return {
            "parameters": public_fit.parameters.to_dict("index"),
            "measures": public_fit.measures.to_dict("index"),
            "laws": {clock: records(ranking) for clock, ranking in public_fit.laws.items()},  # the distributions
        }

    deliver(
        as_json,
        output,
        json_value=json_value,
        blocks=lambda: fit_blocks(estimates, for_terminal=True),
        frame=lambda: pd.concat([public_fit.parameters, public_fit.measures]),
        figure=lambda: fit_figure(estimates),
    )


COMMANDS = (fit,)
