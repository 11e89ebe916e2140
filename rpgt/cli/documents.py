"""The commands that give material for a manuscript: `derive`, `draw`, `report` and `export`.

Each command imports what it needs when it runs, because SymPy and matplotlib are slow to load.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

import rpgt
from rpgt.analysis.derivation.outputs.methods import BY_STATE_EQUATIONS, Methods, methods_named
from rpgt.cli import options
from rpgt.cli.loading import with_model
from rpgt.cli.options import Repeated, parse_assignment_list, parse_bounds, parse_names
from rpgt.cli.output import announce_written, print_json, show, write
from rpgt.documents import forms
from rpgt.documents.document import PAGE_WIDTH, Block, Equation, Heading
from rpgt.documents.files import suffix_of
from rpgt.documents.numbering import numbered
from rpgt.documents.tables import json_text
from rpgt.errors import RPGTError
from rpgt.model.measures import applicable_measures, measure_names
from rpgt.model.model import Model, system_of

if TYPE_CHECKING:
    from rpgt.analysis.derivation.deriver import Deriver

# The width of a line of plain text, in the units of a typeset page. Text need not fit a printed page, so formulas are
# cut into fewer pieces.
_PLAIN_TEXT_PAGE = 2 * PAGE_WIDTH

_method_option = click.option(
    "--method",
    metavar="NAMES",
    multiple=True,
    default=["rpgt"],
    show_default=True,
    help="Show the derivation by paths and circuits (rpgt), by recursive relations (recursive), by the "
    "Chapman-Kolmogorov equations (kolmogorov) or by supplementary variables (supplementary). Use commas for several. "
    "`both` stands for rpgt,recursive.",
)


@dataclass(frozen=True)
class _WholeDerivation:
    """The output of `rpgt derive` when it shows every step. `deriver` derives each result when it is first needed.

    Unless `only_asked`, the document leaves out the server's measures for a model in which the server is never busy.
    """

    deriver: "Deriver"
    measures: list[str]
    methods: Methods
    only_asked: bool = False

    def json_value(self) -> object:
        """Return the paths, circuits, probabilities and formulas as plain lists and mappings."""
        from rpgt.analysis.derivation.outputs.json_data import derivation_data

        return derivation_data(self.deriver, self.measures, self.methods)

    def blocks(self, typeset: bool) -> list[Block]:
        """Return the document for a typeset page, or else for plain text."""
        from rpgt.analysis.derivation.outputs.particular_cases import derivation_results
        from rpgt.reports.derivation_sections.outline import derivation_blocks, title_blocks

        measures = self.measures if self.only_asked else applicable_measures(self.deriver.system)
        results = derivation_results(self.deriver, measures, self.methods)
        page = PAGE_WIDTH if typeset else _PLAIN_TEXT_PAGE
        return numbered([*title_blocks(results.system, results.by_regeneration), *derivation_blocks(results, page)])


@dataclass(frozen=True)
class _FormulasOnly:
    """The output of `rpgt derive` when it shows only the final formulas, however long they are.

    `terms` says in which quantities they are written, and `compact` whether their subexpressions are named.
    """

    deriver: "Deriver"
    measures: list[str]
    terms: str
    compact: bool

    def json_value(self) -> dict[str, dict[str, str]]:
        """Return groups of formulas as text, by name: any named parts, and then the measures."""
        from rpgt.analysis.derivation.outputs.json_data import compact_data, formula_data

        if self.compact:
            return compact_data(self.deriver, self.measures, self.terms)
        return {"formulas": formula_data(self.deriver, self.measures, self.terms)}

    def blocks(self, typeset: bool) -> list[Block]:
        """Return the formulas for a typeset page, or else as lines of plain text that can be copied whole."""
        if typeset:
            return self._typeset_blocks()
        lines: list[Block] = []
        for formulas in self.json_value().values():
            lines += [Equation(lines=[], text=f"{name} = {formula}") for name, formula in formulas.items()]
        return lines

    def _typeset_blocks(self) -> list[Block]:
        from rpgt.analysis.derivation.outputs.summary import Summary
        from rpgt.pictures.typeset import Typesetter
        from rpgt.reports.derivation_sections.measure_equations import formula_blocks
        from rpgt.reports.derivation_sections.phrases import measure_title
        from rpgt.reports.sentences import capitalized

        summary = Summary(self.deriver)
        derived_measures = [summary.single_formula(name, self.terms, self.compact) for name in self.measures]
        system = self.deriver.system
        typesetter = Typesetter(system)
        blocks: list[Block] = []
        for measure in derived_measures:
            blocks.append(Heading(capitalized(measure_title(system, measure.name)), 2))
            blocks += formula_blocks(measure, typesetter)
        return blocks


@click.command()
@with_model()
@options.base
@click.option(
    "--measure",
    "-m",
    "measures",
    multiple=True,
    metavar="NAME",
    help="Give only the formula of this measure, however long it is. Repeat the option for several.",
)
@click.option(
    "--terms",
    type=click.Choice(["parameters", "transforms", "probabilities"]),
    help="Give only the formulas, written in the parameters, in the Laplace transforms of the clocks, or in the "
    "transition probabilities and mean sojourn times.",
)
@click.option("--compact", is_flag=True, help="Give only the formulas, kept short by naming their subexpressions.")
@_method_option
@options.as_json
@options.output("the derivation (.docx, .tex, .html, .md, .txt, .json)")
def derive(
    model: Model,
    base: str | None,
    measures: Repeated,
    terms: str | None,
    compact: bool,
    method: Repeated,
    as_json: bool,
    output: Path | None,
) -> None:
    """Derive the closed forms of the measures.

    The derivation shows the circuits, paths, base state, transition probabilities, mean sojourn times, circuit sums and
    V factors, and then the formula of each measure. With --method, it can show the state equations instead.
    """
    from rpgt.analysis.derivation.deriver import Deriver
    from rpgt.analysis.steady.solve import independent_system

    suffix = output.suffix.lower() if output else None
    if output and suffix != ".json":
        forms.require_document_format(output)  # checked first, so that a wrong name wastes no work
    system = independent_system(model)
    methods = methods_named(method)
    deriver = Deriver(system, base)
    wanted = measure_names(system, parse_names(measures))

    derivation: _FormulasOnly | _WholeDerivation
    if any(name in BY_STATE_EQUATIONS for name in methods):
        if terms or compact:
            raise RPGTError(
                "--terms and --compact give only the final formulas; leave them out to see the state equations"
            )
        derivation = _WholeDerivation(deriver, wanted, methods, only_asked=bool(measures))
    elif measures or terms or compact:
        derivation = _FormulasOnly(deriver, wanted, terms or "parameters", compact)
    else:
        derivation = _WholeDerivation(deriver, wanted, methods)

    if output and suffix == ".json":
        write({output: json_text(derivation.json_value())})
    elif output:
        write(forms.contents(derivation.blocks(typeset=suffix != ".txt"), output))
    if as_json:
        print_json(derivation.json_value())
    elif not output:
        show(derivation.blocks(typeset=False))


@click.command()
@with_model(quiet=True)
@options.output("the diagram (.png, .svg, .pdf, .tex for TikZ, .dot)", required=True)
@click.option(
    "--annotate",
    type=click.Choice(["rates", "probabilities", "numbers", "none"]),
    default="rates",
    show_default=True,
    help="Label each transition with its rate, its transition probability, the value of its rate, or nothing.",
)
@click.option(
    "--highlight", metavar="STATES", help="Highlight a path or circuit such as 0,1,2,0, or the base state with `base`."
)
@click.option("--shade", is_flag=True, help="Darken each state according to its steady-state probability.")
@options.base
@click.option("--simple", is_flag=True, help="Draw only the shapes and arrows, without labels, for a large model.")
def draw(
    model: Model, output: Path, annotate: str, highlight: str | None, shade: bool, base: str | None, simple: bool
) -> None:
    """Draw the state-transition diagram."""
    from rpgt.pictures.diagram import SUFFIXES, drawing_of, file_content

    suffix_of(output, SUFFIXES, "a diagram")  # checked first, so that a wrong name wastes no work
    drawing = drawing_of(
        system_of(model),
        annotate=annotate,
        highlight=_parse_highlight(highlight),
        shade=shade,
        base=base,
        simple=simple,
    )
    write({output: file_content(drawing, output)})


def _parse_highlight(text: str | None) -> str | Sequence[str] | None:
    """Return the word "base", or the states of a path. The path may have brackets, as a derivation prints it."""
    if text is None or text == "base":
        return text
    return parse_names([text.strip("()")])


@click.command()
@with_model()
@options.output("the report (.docx, .tex, .html, .md, .txt)", required=True)
@click.option(
    "--template",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a copy of this manuscript (.docx, .tex, .md), in which placeholders such as "
    "{{rpgt: value availability}} are filled.",
)
@options.base
@_method_option
@options.measures
@click.option("--records", metavar="FILE", help="First fit the model to these records, as `rpgt fit` does.")
@options.day_first
@click.option(
    "--case",
    "cases",
    multiple=True,
    metavar='"NAME=VALUE ..."',
    help="Add a particular case with these values or distributions. Repeat the option for several cases.",
)
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar='"NAME=VALUES ..."',
    help='Add a table and a plot over these values, as in "m=1,2 n=1:2:5". Repeat the option for several sweeps.',
)
@click.option("--times", metavar="VALUES", help=f"Add the transient measures at these times: {options.VALUES}.")
@click.option("--sensitivity", is_flag=True, help="Add the derivatives and elasticities, with tornado plots.")
@click.option("--maximize", metavar="MEASURE", help="Add the maximum of this measure within the bounds of --over.")
@click.option("--minimize", metavar="MEASURE", help="Add the minimum of this measure within the bounds of --over.")
@click.option(
    "--subject-to", multiple=True, metavar="COMPARISON", help='Constrain the optimum, as in "availability >= 0.99".'
)
@click.option(
    "--break-even",
    metavar="MEASURE[=LEVEL]",
    help="Add the point within the bounds of --over at which this measure equals the level, by default 0.",
)
@click.option(
    "--over",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Search this parameter between these bounds for the optimum or the break-even point.",
)
def report(
    model: Model,
    output: Path,
    template: Path | None,
    base: str | None,
    method: Repeated,
    measures: Repeated,
    records: str | None,
    day_first: bool | None,
    cases: Repeated,
    sweeps: Repeated,
    times: str | None,
    sensitivity: bool,
    maximize: str | None,
    minimize: str | None,
    subject_to: Repeated,
    break_even: str | None,
    over: Repeated,
) -> None:
    """Write a report that is ready for a manuscript.

    The report has the whole derivation, the diagram, the values of the measures and the studies of MODEL. The options
    add further particular cases and studies. With --template, the results go into your own manuscript instead.
    """
    wants_optimum = any((maximize, minimize, subject_to))
    if over and not (wants_optimum or break_even):
        raise RPGTError("--over needs --maximize, --minimize or --break-even; for a table and a plot, use --sweep")
    bounds = parse_bounds(over, "--over")

    optimize_arguments = None
    if wants_optimum:
        optimize_arguments = {"maximize": maximize, "minimize": minimize, "subject_to": subject_to, "over": bounds}
    break_even_arguments = None
    if break_even:
        measure, _, level = break_even.partition("=")
        break_even_arguments = {"measure": measure, "level": level or 0, "over": bounds}

    rpgt.report(
        model,
        output,
        base=base,
        measures=parse_names(measures),
        cases=[parse_assignment_list(case, "--case") for case in cases],
        sweeps=[parse_assignment_list(sweep, "--sweep") for sweep in sweeps],
        times=times,
        sensitivity=sensitivity,
        optimize=optimize_arguments,
        break_even=break_even_arguments,
        method=method,
        records=records,
        day_first=day_first,
        template=template,
    )
    announce_written(output)


@click.command()
@with_model()
@options.output("the formulas (.xlsx, .m, .py)", required=True)
def export(model: Model, output: Path) -> None:
    """Export the closed forms to Excel, MATLAB or Python.

    The file computes the measures at any values of the parameters, and does not need rpgt. It is a sheet with live
    formulas (.xlsx), a function for MATLAB or Octave (.m), or a Python module (.py).
    """
    rpgt.export(model, output)
    announce_written(output)


COMMANDS = (derive, draw, report, export)
