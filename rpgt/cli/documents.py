"""The commands that give derivations, verdicts, pictures and reports."""

import re
import sys
from pathlib import Path
from typing import Any

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.options import Words, assignments, bounds, deliver, names, require_suffix, show, with_model, write
from rpgt.documents import forms
from rpgt.documents.document import PAGE, Block, Equation
from rpgt.documents.files import suffix_of
from rpgt.documents.numbering import numbered
from rpgt.documents.tables import json_text, records
from rpgt.errors import RPGTError, unknown
from rpgt.formats.files import bundled
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, system_of

_TERMS = ("parameters", "transforms", "probabilities")
_method = click.option(
    "--method",
    type=click.Choice(["rpgt", "recursive", "both"]),
    default="rpgt",
    show_default=True,
    help="By paths and circuits, by recursive relations, or both.",
)


@click.command()
@with_model
@options.base
@click.option(
    "--measure", "-m", "measures", multiple=True, metavar="NAME", help="Only the formula of this measure, however long."
)
@click.option("--terms", type=click.Choice(_TERMS), help="Only the formulas in these terms, however long.")
@click.option("--compact", is_flag=True, help="Only the formulas, in named parts and not multiplied out.")
@_method
@options.as_json
@options.output("the derivation (.docx, .tex, .html, .md, .txt, .json)")
def derive(
    model: Model,
    base: str | None,
    measures: Words,
    terms: str | None,
    compact: bool,
    method: str,
    as_json: bool,
    output: Path | None,
) -> None:
    """Paths, circuits, base state, p and μ, V factors and closed forms."""
    from rpgt.analysis.derivation.outputs.json_data import compact_data, derivation_data, formula_data
    from rpgt.analysis.derivation.outputs.summary import Summary
    from rpgt.analysis.derivation.working import Working
    from rpgt.analysis.steady.solve import independent_system
    from rpgt.pictures.typeset import Typesetter
    from rpgt.reports.formulas import measure_blocks
    from rpgt.reports.report import derivation_blocks, title_blocks

    to_json = output and output.suffix.lower() == ".json"
    typeset = output and not to_json and forms.require_form(output) != ".txt"
    system = independent_system(model)
    d, wanted = Working(system, base), measure_names(system, names(measures))
    only = terms or ("parameters" if measures or compact else None)

    def formulas() -> dict[str, dict[str, str]]:
        return compact_data(d, wanted, str(only)) if compact else {"formulas": formula_data(d, wanted, str(only))}

    def data() -> str:
        return json_text(formulas() if only else derivation_data(d, wanted, method))

    def blocks() -> list[Block]:
        typesetter = Typesetter(system, PAGE if typeset else 2 * PAGE)
        if not only:
            return numbered([*title_blocks(system), *derivation_blocks(Summary(d).results(wanted, method), typesetter)])
        if typeset:
            summary = Summary(d)
            found = [summary.only(name, only, compact) for name in wanted]
            return [block for result in found for block in measure_blocks(system, result, typesetter, bare=True)]
        return [Equation([], f"{name} = {formula}") for group in formulas().values() for name, formula in group.items()]

    if output:
        write({output: data()} if to_json else forms.contents(blocks(), output))
    if as_json:
        sys.stdout.write(data())
    elif not output:
        show(blocks())


@click.command()
@with_model
@click.argument("claims", type=click.Path(path_type=Path))
@options.as_json
@options.output("the verdicts (.csv, .xlsx, .tex, .md, .docx, .html, .json)")
def check(model: Model, claims: Path, as_json: bool, output: Path | None) -> None:
    """Verdicts on the formulas and numbers in the file CLAIMS."""
    from rpgt.reports.studies import verdict_blocks

    require_suffix(output)
    table = rpgt.check(model, claims)
    deliver(as_json, output, lambda: {"claims": records(table)}, lambda: verdict_blocks(table), lambda: table)


@click.command()
@click.argument("name")
@options.setting
@options.as_json
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="Write the diagram, tables and figures to a folder, or to one .docx, .tex, .html or .md file.",
)
def reproduce(name: str, settings: Words, as_json: bool, output: Path | None) -> None:
    """One of the five papers, printed beside computed. `rpgt examples` lists them."""
    from rpgt.reports.reproduction import Reproduction
    from rpgt.studies.claims import Claims

    if name not in (papers := bundled(".claims.yaml")):
        raise RPGTError(unknown("paper", name, papers))
    model = rpgt.load(bundled()[name], parameters=assignments(settings, "--set"))
    paper = Reproduction.of(Claims(system_of(model), papers[name]))
    if output and (output.is_dir() or not re.fullmatch(r"\.[A-Za-z]{2,4}", output.suffix)):
        click.echo(f"wrote {len(paper.write_folder(output))} files in {output}; open paper.html", err=True)
    elif output:
        write(paper.files(output))
    if as_json:
        sys.stdout.write(json_text({"claims": records(paper.verdicts)}))
    else:
        show(paper.blocks(pictures=False))


@click.command()
@with_model
@options.output("the diagram (.png, .svg, .pdf, .tex for TikZ, .dot)", required=True)
@click.option(
    "--annotate",
    type=click.Choice(["rates", "probabilities", "numbers", "none"]),
    default="rates",
    show_default=True,
    help="What to write on the arcs.",
)
@click.option("--highlight", metavar="STATES", help="A path or circuit such as 0,1,2,0, or the word base.")
@click.option("--shade", is_flag=True, help="Darken states by their long-run share of time.")
@options.base
@click.option("--simple", is_flag=True, help="Shapes and arcs only, for a large model.")
def draw(model: Model, output: Path, highlight: str | None, **style: Any) -> None:
    """The transition diagram."""
    from rpgt.pictures.diagram import SUFFIXES, drawing_of, file_content

    suffix_of(output, SUFFIXES, "a diagram")
    route = highlight if highlight in (None, "base") else names([highlight.strip("()")])
    write({output: file_content(drawing_of(system_of(model), highlight=route, **style), output)})


@click.command()
@with_model
@options.output("the report (.docx, .tex, .html, .md)", required=True)
@options.base
@_method
@options.measure
@click.option("--records", metavar="FILE", help="Fit the model to these records, and use the estimates.")
@options.day_first
@click.option("--case", "cases", multiple=True, metavar='"NAME=VALUE ..."', help="A particular case; repeat for more.")
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar='"NAME=VALUES ..."',
    help='A table and plot, such as "m=1,2 n=1:2:5"; repeat for more.',
)
@click.option("--times", metavar="VALUES", help="Add the measures over these times.")
@click.option("--sensitivity", is_flag=True, help="Add derivatives, elasticities and tornado plots.")
@click.option("--maximize", metavar="MEASURE", help="Add the optimum, with --over.")
@click.option("--minimize", metavar="MEASURE", help="The same, for the least value.")
@click.option("--subject-to", multiple=True, metavar="COMPARISON", help="A constraint on the optimum.")
@click.option("--break-even", metavar="MEASURE[=LEVEL]", help="Add the break-even point, with --over.")
@click.option(
    "--over", multiple=True, metavar="NAME=LOW:HIGH", help="The range for the optimum or the break-even point."
)
def report(
    model: Model,
    output: Path,
    measures: Words,
    cases: Words,
    sweeps: Words,
    break_even: str | None,
    over: Words,
    **rest: Any,
) -> None:
    """The whole derivation, ready for a manuscript."""
    goal = {key: rest.pop(key) for key in ("maximize", "minimize", "subject_to")}
    if over and not (any(goal.values()) or break_even):
        raise RPGTError("--over goes with --maximize, --minimize or --break-even; for a table and plot, use --sweep")
    measure, _, level = (break_even or "").partition("=")
    rpgt.report(
        model,
        output,
        measures=names(measures),
        cases=[options.several(case, "--case") for case in cases],
        sweeps=[options.several(sweep, "--sweep") for sweep in sweeps],
        optimize=goal | {"over": bounds(over, "--over")} if any(goal.values()) else None,
        break_even={"measure": measure, "level": level or 0, "over": bounds(over, "--over")} if break_even else None,
        **rest,
    )
    click.echo(f"wrote {output}", err=True)


@click.command()
@with_model
@options.output("the formulas (.xlsx, .m, .py)", required=True)
def export(model: Model, output: Path) -> None:
    """The closed forms as a live Excel sheet, a MATLAB or Octave function, or a Python module."""
    rpgt.export(model, output)
    click.echo(f"wrote {output}", err=True)


COMMANDS = (derive, check, reproduce, draw, report, export)
