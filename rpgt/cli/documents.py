"""The commands that give derivations, verdicts, pictures, reports and model files."""

import re
import sys
from pathlib import Path
from typing import Any

import click

import rpgt
from rpgt.cli import options
from rpgt.cli.options import assignments, bounds, deliver, names, require_suffix, show, with_model, write
from rpgt.errors import RPGTError, unknown
from rpgt.formats.files import bundled
from rpgt.model.measures import measure_names
from rpgt.model.model import Model
from rpgt.render import forms
from rpgt.render.document import PAGE, Equation, Table, numbered
from rpgt.render.tables import json_text, records

_TERMS = ("parameters", "transforms", "probabilities")


@click.command()
@with_model
@options.base
@click.option(
    "--measure", "-m", "measures", multiple=True, metavar="NAME", help="Only the formula of this measure, however long."
)
@click.option("--terms", type=click.Choice(_TERMS), help="Only the formulas in these terms, however long.")
@options.as_json
@options.output("the derivation (.docx, .tex, .html, .md, .txt, .json)")
def derive(model: Model, base: Any, measures: Any, terms: str | None, as_json: bool, output: Path | None) -> None:
    """Paths, circuits, base state, p and μ, V factors and closed forms."""
    from rpgt.render.formulas import Formulas
    from rpgt.render.listing import derivation_data, formula_data
    from rpgt.render.report import derivation_blocks, title_blocks
    from rpgt.render.typeset import Typesetter

    to_json = bool(output and output.suffix.lower() == ".json")
    if output and not to_json:
        forms.require_form(output)
    d, wanted, typesetter = (
        rpgt.derive(model, base),
        measure_names(model, names(measures)),
        Typesetter(model, PAGE if output else 2 * PAGE),
    )
    only = terms or ("parameters" if measures else None)
    if as_json or to_json:
        text = json_text({"formulas": formula_data(d, wanted, only)} if only else derivation_data(d, wanted))
        write({output: text}) if output and to_json else None
        sys.stdout.write(text * as_json)
    if output and not to_json:
        formulas = Formulas(d, typesetter, whole=True)
        blocks = (
            [b for name in wanted for b in formulas.measure(name, [only])]
            if only
            else derivation_blocks(d, typesetter, wanted)
        )
        write(forms.contents(numbered([*title_blocks(model), *blocks]), output))
    elif not (as_json or output):
        if only:
            show(Equation([], f"{name} = {formula}") for name, formula in formula_data(d, wanted, only).items())
        else:
            show(numbered([*title_blocks(model), *derivation_blocks(d, typesetter, wanted)]))


@click.command()
@with_model
@click.argument("claims", type=click.Path(path_type=Path))
@options.as_json
@options.output("the verdicts (.csv, .xlsx, .tex, .md, .docx, .html, .json)")
def check(model: Model, claims: Path, as_json: bool, output: Path | None) -> None:
    """Verdicts on the formulas and numbers in the file CLAIMS."""
    from rpgt.render.results import verdict_blocks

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
def reproduce(name: str, settings: Any, as_json: bool, output: Path | None) -> None:
    """One of the five papers, printed beside computed. `rpgt examples` lists them."""
    from rpgt.render.diagram import SUFFIXES
    from rpgt.render.reproduction import Reproduction
    from rpgt.studies.claims import Claims

    if name not in (papers := bundled(".claims.yaml")):
        raise RPGTError(unknown("paper", name, papers))
    paper = Reproduction.of(Claims(rpgt.load(bundled()[name], parameters=assignments(settings, "--set")), papers[name]))
    suffix = output.suffix.lower() if output and not output.is_dir() else ""
    if output and suffix in forms.FORMS:
        write(forms.contents(paper.blocks(pictures=True), output))
    elif output and suffix in SUFFIXES:
        rpgt.draw(paper.claims.model, file=output, base=paper.claims.base)
    elif output and not re.fullmatch(r"\.[a-z]{2,4}", suffix):
        click.echo(f"wrote {len(paper.write_folder(output))} files in {output}; open paper.html", err=True)
    table = output if suffix in (".csv", ".xlsx", ".json") else None
    if output and not table and suffix not in (*forms.FORMS, *SUFFIXES) and not output.is_dir():
        raise RPGTError(f"{output}: name a folder, or a file that ends in one of {', '.join(forms.FORMS)}")
    deliver(
        as_json, table, lambda: {"claims": records(paper.verdicts)}, lambda: paper.blocks(False), lambda: paper.verdicts
    )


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
def draw(model: Model, output: Path, highlight: Any, **style: Any) -> None:
    """The transition diagram."""
    from rpgt.render.diagram import SUFFIXES, drawing_of, file_content

    options.suffix_of(output, SUFFIXES, "a diagram")
    route = highlight if highlight in (None, "base") else names([highlight.strip("()")])
    write({output: file_content(drawing_of(model, highlight=route, **style), output)})


def _several(text: str, flag: str) -> dict[str, str]:
    """NAME=VALUE pairs that are parted by spaces or semicolons, outside brackets."""
    return assignments(re.split(r"[\s;]+(?=[\w.]+=)(?![^(]*\))", text.strip()), flag)


@click.command()
@with_model
@options.output("the report (.docx, .tex, .html, .md)", required=True)
@options.base
@options.measure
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
    model: Model, output: Path, measures: Any, cases: Any, sweeps: Any, break_even: Any, over: Any, **rest: Any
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
        cases=[_several(case, "--case") for case in cases],
        sweeps=[_several(sweep, "--sweep") for sweep in sweeps],
        optimize=goal | {"over": bounds(over, "--over")} if any(goal.values()) else None,
        break_even={"measure": measure, "level": level or 0, "over": bounds(over, "--over")} if break_even else None,
        **rest,
    )
    click.echo(f"wrote {output}", err=True)


@click.command()
@with_model
@options.output("the model (.yaml, .json, .xlsx, .prism)")
@options.as_json
def convert(model: Model, output: Path | None, as_json: bool) -> None:
    """MODEL in another format, with its units written out as states. Without -o, it is printed."""
    from rpgt.formats.yaml_file import write_json, write_yaml
    from rpgt.model.model import describe

    if output:
        rpgt.save(model, output)
        click.echo(f"wrote {output}", err=True)
    if as_json or not output:
        sys.stdout.write((write_json if as_json else write_yaml)(describe(model)))


@click.command()
@click.argument("name", required=False)
@click.option("--claims", is_flag=True, help="Copy the paper's claims file instead.")
@options.as_json
@options.output("the copy here, as .yaml, .json or .xlsx (default: NAME.yaml)")
def examples(name: str | None, claims: bool, as_json: bool, output: Path | None) -> None:
    """List the bundled models, or copy the one called NAME as a start."""
    files = bundled(suffix := ".claims.yaml" if claims else ".yaml")
    if name is None:
        rows = [{"name": key, "title": (m := rpgt.load(bundled()[key])).name, "source": m.source} for key in files]
        table = Table("", ["name", "title", "source"], [list(row.values()) for row in rows])
        return deliver(as_json, output, lambda: rows, lambda: [table], lambda: options.frame(rows, *rows[0]))
    if name not in files:
        raise RPGTError(unknown("example", name, files))
    output = output or Path(name + suffix)
    output = output / (name + suffix) if output.is_dir() else output
    if output.exists():
        raise RPGTError(f"{output} already exists and may hold your work; name another file with -o")
    if claims or output.suffix.lower() in (".yaml", ".yml"):
        return write({output: files[name].read_bytes()})
    rpgt.save(rpgt.load(files[name]), output)
    return click.echo(f"wrote {output}", err=True)


COMMANDS = (derive, check, reproduce, draw, report, convert, examples)
