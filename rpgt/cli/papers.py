"""The commands that judge what a paper claims: `check` for the user's own claims, `reproduce` for the bundled papers.

Each command imports its study when it runs, so that the program starts quickly.
"""

import re
import sys
from pathlib import Path

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.loading import with_model
from rpgt.cli.options import Repeated, parse_assignments
from rpgt.cli.output import deliver, require_suffix, show, write
from rpgt.documents.tables import records
from rpgt.errors import RPGTError, unknown
from rpgt.formats.files import bundled
from rpgt.model.model import Model, system_of

# What the suffix of a file looks like. A name such as "results" or "run.2" is taken for a folder.
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]{2,4}")


@click.command()
@with_model()
@click.argument("claims", type=click.Path(path_type=Path))
@options.as_json
@options.output("the verdicts (.csv, .xlsx, .tex, .md, .docx, .html, .json)")
def check(model: Model, claims: Path, as_json: bool, output: Path | None) -> None:
    """Check claimed formulas and numbers against a model.

    CLAIMS is a file of the formulas, numbers and lists of paths that a paper or a manuscript prints. Each one is shown
    beside the computed result, with a verdict. For a file to start from, run `rpgt examples singh --claims`.
    """
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.reports.study_sections.verdicts import verdict_blocks
    from rpgt.studies.check import verdicts_of
    from rpgt.studies.claims import Claims

    require_suffix(output)
    verdicts = verdicts_of(Claims(independent_system(model), claims))
    deliver(
        as_json,
        output,
        json_value=lambda: {"claims": records(verdicts.to_frame())},
        blocks=lambda: verdict_blocks(verdicts),
        frame=verdicts.to_frame,
    )


@click.command()
@click.argument("name")
@options.settings
@options.as_json
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="Write the diagram, tables and figures to a folder, or to one .docx, .tex, .html or .md file.",
)
def reproduce(name: str, settings: Repeated, as_json: bool, output: Path | None) -> None:
    """Recompute one of the five bundled papers.

    The numbers and formulas that the paper NAME prints are shown beside the computed ones. `rpgt examples` lists the
    papers.
    """
    from rpgt.reports import reproduction
    from rpgt.studies.claims import Claims

    claims_files = bundled(".claims.yaml")  # by the name of the paper
    if name not in claims_files:
        raise RPGTError(unknown("paper", name, claims_files))
    model = rpgt.load(bundled()[name], parameters=parse_assignments(settings, "--set"))
    claims = Claims(system_of(model), claims_files[name])

    results = reproduction.compute_reproduction(claims, with_diagram=output is not None)
    document = reproduction.describe_reproduction(results)
    if output and _names_a_folder(output):
        files = reproduction.write_reproduction_folder(results, document, output)
        click.echo(f"wrote {len(files)} files in {output}; open paper.html", err=True)
    elif output:
        write(reproduction.reproduction_file(results, document, output))
    if as_json:
        sys.stdout.write(reproduction.verdicts_as_json(results))
    else:
        show(document.blocks)


def _names_a_folder(path: Path) -> bool:
    return path.is_dir() or not _FILE_SUFFIX.fullmatch(path.suffix)


COMMANDS = (check, reproduce)
