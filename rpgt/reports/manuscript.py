"""An author's own manuscript as a report: what each of its placeholders asks for, and what is put in its place.

A placeholder is text such as {{rpgt: value availability}}. The folder `documents/templates` finds the placeholders in a
Word, LaTeX or Markdown file, and writes the filled copy. This file gives them their meaning, in the three steps of any
report:

1. `demands_of` checks the names, and `request_for` says what must be computed for them.
2. `fillings_for` describes those results. It solves nothing.
3. The template's method `filled` makes the files.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rpgt.analysis.derivation.outputs.methods import methods_named, uses_regeneration
from rpgt.analysis.derivation.outputs.results import MeasureResult
from rpgt.documents.document import Block, Heading, Line, number_cell, trusted_digits
from rpgt.documents.numbering import numbered_together, with_equations_merged
from rpgt.documents.templates.placeholders import Blocks, Filling, Inline, Placeholder
from rpgt.errors import Problems, RPGTError, unknown, warn
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import every_measure
from rpgt.model.system import System
from rpgt.reports.derivation_sections.cases import unspecified_names
from rpgt.reports.derivation_sections.measure_equations import formula_blocks
from rpgt.reports.derivation_sections.measures import measure_blocks
from rpgt.reports.diagrams import diagram_block
from rpgt.reports.report_document import report_sections
from rpgt.reports.report_results import ReportRequest, ReportResults, report_typesetter
from rpgt.reports.study_sections.outline import study_blocks, study_sections

# An example of each kind of placeholder, for messages.
_EXAMPLES = {
    "value": "value availability",
    "formula": "formula mtsf",
    "diagram": "diagram",
    "section": "section paths",
    "study": "study NAME",
}

# A model whose clocks run together at different ages has no formulas. It is solved on a grid of those ages.
_NEEDS_DERIVATION = "the model is too large for it, or is solved on an ageing grid"
# The sections that only one method of derivation has, and those that "rpgt" and "recursive" share.
_METHOD_OF_SECTION = {
    **dict.fromkeys(("circuits", "paths", "base-state", "base-paths", "circuit-sums"), "rpgt"),
    "relations": "recursive",
    "kolmogorov": "kolmogorov",
    "supplementary": "supplementary",
}
_SECTIONS_OF_REGENERATION = ("probabilities", "sojourn-times", "v-factors", "measures", "transforms")

# The name of each section, in the order of a report, with the reason why a report may lack it. The reason is empty for
# a section that is there whenever it is asked for. "true-ages" compares a model with `restart: true` with units that
# keep their ages.
SECTIONS = {
    "notation": "",
    "states": "",
    "assumptions": "",
    "diagram": "",
    "circuits": _NEEDS_DERIVATION,
    "paths": _NEEDS_DERIVATION,
    "base-state": _NEEDS_DERIVATION,
    "base-paths": _NEEDS_DERIVATION,
    "probabilities": _NEEDS_DERIVATION,
    "sojourn-times": _NEEDS_DERIVATION,
    "relations": f"{_NEEDS_DERIVATION}, or none of its measures has recursive relations",
    "circuit-sums": _NEEDS_DERIVATION,
    "v-factors": _NEEDS_DERIVATION,
    "measures": "",
    "transforms": _NEEDS_DERIVATION,
    "kolmogorov": "",
    "supplementary": "",
    "results": "",
    "true-ages": "the model does not restart its clocks at every transition",
    "estimates": "no records were given; name them with --records",
    "studies": "the model has no studies, and no option asks for one",
}

_VALUE_DIGITS = 6  # as in the tables of the studies


class Demand(NamedTuple):
    """What a placeholder asks for. `name` is spelt as the model or `SECTIONS` spells it, and `place` is for messages.

    The `kind` is the placeholder's first word, or "subsection" for the section of a single measure.
    """

    kind: str
    name: str
    place: str


def demands_of(placeholders: Iterable[Placeholder], system: System) -> list[Demand]:
    """Return what each placeholder asks for, or raise one error that lists all those with an unknown name."""
    problems = Problems()
    demands = []
    for placeholder in placeholders:
        place = f"{placeholder.place}: {' '.join(placeholder.text.split())}"
        with problems.at(place):
            demands.append(Demand(*_kind_and_name(placeholder.words, system), place))
    problems.raise_if_any()
    return demands


def _kind_and_name(words: Sequence[str], system: System) -> tuple[str, str]:
    kind = words[0].lower()
    name = " ".join(words[1:])
    if kind.startswith("value") and len(words) == 1 and kind not in ("value", "values"):
        kind, name = "value", words[0][len("value") :]  # an equation editor has dropped the space
    if kind not in _EXAMPLES:
        raise RPGTError(unknown("placeholder", words[0], _EXAMPLES))
    if kind == "diagram" and name:
        raise RPGTError("diagram takes no name; write it like {{rpgt: diagram}}")
    if kind != "diagram" and not name:
        raise RPGTError(f"{kind} needs a name; write it like {{{{rpgt: {_EXAMPLES[kind]}}}}}")

    if kind == "value" and "." in name:  # an argument of a distribution, such as g.mean
        return kind, system.setting_name(name)
    if kind == "value":
        return kind, _declared_name(system, name, "measure", "parameter")
    if kind == "formula":
        return kind, _declared_name(system, name, "measure")
    if kind == "study" and name not in system.studies:
        raise RPGTError(unknown("study", name, system.studies))
    if kind == "section":
        section = "-".join(name.lower().replace("_", " ").replace("\N{EN DASH}", " ").split())
        if section in SECTIONS:  # this comes first, so a measure that is named like a section is shown by `formula`
            return kind, section
        try:
            return "subsection", system.names.find(name, "measure")
        except RPGTError:
            raise RPGTError(unknown("section", name, [*SECTIONS, *every_measure(system)])) from None
    return kind, name


def _declared_name(system: System, name: str, *kinds: str) -> str:
    """Return the model's spelling of a name. For an unknown one, the suggestions include the MTBF and its like."""
    try:
        return system.names.find(name, *kinds)
    except RPGTError:
        # The name may be of the wrong kind, or be the reliability, which is a function of time and has no single value.
        # In both cases the first message says so, and is more helpful than a suggestion.
        if system.names.kind(name) or name.lower().endswith("reliability"):
            raise
        known = [*every_measure(system), *(system.parameters if "parameter" in kinds else ())]
        raise RPGTError(unknown(" or ".join(kinds), name, known)) from None


def request_for(demands: Sequence[Demand], request: ReportRequest, system: System) -> ReportRequest:
    """Return a request with the measures, methods and studies that the placeholders need."""
    sections = {demand.name for demand in demands if demand.kind == "section"}
    names = [demand.name for demand in demands if demand.kind in ("value", "formula", "subsection")]

    needed_methods = [_METHOD_OF_SECTION[section] for section in sections if section in _METHOD_OF_SECTION]
    needs_regeneration = not sections.isdisjoint(_SECTIONS_OF_REGENERATION)
    if needs_regeneration and not uses_regeneration((*request.methods, *needed_methods)):
        needed_methods.append("rpgt")
    methods = methods_named([*request.methods, *needed_methods])

    only_studies = None  # None runs them all
    if "studies" not in sections:
        only_studies = [demand.name for demand in demands if demand.kind == "study"]
    return dataclasses.replace(
        request,
        methods=methods,
        further_measures=[name for name in dict.fromkeys(names) if name not in system.parameters and "." not in name],
        only_studies=only_studies,
    )


def fillings_for(demands: Sequence[Demand], results: ReportResults) -> list[Filling]:
    """Return the filling of each placeholder, or raise one error that lists all those for which there is none."""
    describer = _Describer(results)
    problems = Problems()
    fillings: list[Filling] = []
    for demand in demands:
        with problems.at(demand.place):
            if demand.kind == "value":
                fillings.append(Inline(describer.value(demand.name)))
            else:
                fillings.append(Blocks(describer.blocks(demand)))
    problems.raise_if_any()

    shows_all_studies = any(demand.kind == "section" and demand.name == "studies" for demand in demands)
    # A study that an option such as --sweep asks for has no name, so that no placeholder can name it.
    if not shows_all_studies and any(not result.study.name for result in results.studies):
        warn("the template does not show the cases and studies of the options; add {{rpgt: section studies}} to it")
    # This numbers the equations, tables and figures in place, so that one filling can cite those of another.
    numbered_together(filling.blocks for filling in fillings if isinstance(filling, Blocks))
    return fillings


class _Describer:
    """Describes the results for one placeholder after another, so that a part of a formula is defined only once."""

    def __init__(self, results: ReportResults) -> None:
        self._results = results
        self._typesetter = report_typesetter(results.derivation, results.studies)
        self._sections = {section.name: section for section in report_sections(results, self._typesetter)}

    def value(self, name: str) -> Line:
        """Return the value of a parameter or a distribution's argument, or a measure's to its trusted digits."""
        system = self._results.system
        case = self._results.model_case
        if "." in name:
            clock, _, argument = name.partition(".")
            return number_cell(float(system.values(system.clocks[clock].arguments[argument])), _VALUE_DIGITS)
        if name in system.parameters:
            value = system.values.named[name]
            if value is None:
                raise RPGTError(f"{name} has no value; give it one in the model, or with --set")
            return number_cell(float(value), _VALUE_DIGITS)
        if case.values is None:
            unspecified = ", ".join(unspecified_names(system))
            raise RPGTError(f"{name} has no value, because the model leaves {unspecified} unspecified; use --set")
        return number_cell(case.values[name], trusted_digits(_VALUE_DIGITS, case.errors[name]))

    def blocks(self, demand: Demand) -> list[Block]:
        """Return the blocks for any placeholder but a value."""
        results = self._results
        if demand.kind == "diagram":
            return [diagram_block(results.diagram)]
        if demand.kind == "formula":
            return with_equations_merged(formula_blocks(self._with_formula(demand.name), self._typesetter))
        if demand.kind == "subsection":
            return list(measure_blocks(results.derivation, self._with_formula(demand.name), self._typesetter))
        if demand.kind == "study":
            (result,) = [result for result in results.studies if result.study.name == demand.name]
            if result.omitted_because:
                raise RPGTError(f"the study cannot be run: {result.omitted_because}")
            return list(study_blocks(result, self._typesetter))
        return self._section(demand.name)

    def _with_formula(self, name: str) -> MeasureResult:
        derivation = self._results.derivation
        (measure,) = [measure for measure in derivation.measures if measure.name == name]
        is_users_expression = isinstance(derivation.system.measures.get(name), Expr)
        if not measure.formulas and not is_users_expression:
            raise RPGTError(f"{name} has no formula to show, because {_NEEDS_DERIVATION}; its value can still be given")
        return measure

    def _section(self, name: str) -> list[Block]:
        if name in self._sections:
            return list(self._sections[name].blocks())
        if name == "studies" and self._results.studies:
            # The author's own heading stands above them all, so their headings become subheadings.
            blocks = study_sections(self._results.studies, self._typesetter)
            return [Heading(block.text, 2) if isinstance(block, Heading) else block for block in blocks]
        raise RPGTError(f"this report has no section {name}, because {SECTIONS[name]}")
