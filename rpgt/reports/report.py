"""The report: a whole derivation in the papers' order, with the studies that are asked for."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping

from rpgt import limits
from rpgt.analysis.derivation.outputs.particular_cases import particular_case, results_of, true_age_case
from rpgt.analysis.derivation.outputs.results import Case, Results
from rpgt.analysis.derivation.outputs.summary import METHODS
from rpgt.analysis.steady.solve import independent_system
from rpgt.documents import forms
from rpgt.documents.document import Block, Heading, Paragraph, Picture, Table, number_cell, trusted_digits, with_unit
from rpgt.documents.files import as_path, write_files
from rpgt.documents.labels import label_runs
from rpgt.documents.numbering import HERE, led, numbered
from rpgt.documents.tables import narrow
from rpgt.errors import RPGTError, unknown
from rpgt.model.expressions.names import TRANSIENT_ONLY
from rpgt.model.fields import Parsed, as_choice, as_list
from rpgt.model.measures import curve_names, linear_form, measure_names, unit_of
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports import structure
from rpgt.reports.assumptions import assumption_blocks
from rpgt.reports.formulas import factor_blocks, measure_blocks, transform_blocks
from rpgt.reports.kernel_tables import kernel_blocks, listing
from rpgt.reports.relations import relation_blocks
from rpgt.reports.structure import left_out


def title_blocks(system: System) -> Iterator[Block]:
    yield Heading(label_runs(system.name) or "Analysis by the Regenerative Point Graphical Technique", 0)
    if system.source:
        yield Paragraph(f"Source: {system.source}")


def diagram_blocks(system: System, caption: str = "Transition diagram", base: object = None) -> Iterator[Block]:
    from rpgt.pictures.diagram import drawing_of, figure_of, is_large

    if len(system.diagram.states) > limits.SKETCHED_STATES // 3:
        yield left_out("the diagram", "The model file has all of its states and transitions.")
    else:
        note = ", without its labels, which are too many to show" * is_large(system)
        yield Picture(caption + note, lambda: figure_of(drawing_of(system, base=base, simple=is_large(system))))


def derivation_blocks(
    results: Results, typesetter: Typesetter, pictures: bool = False, base: object = None, later: Iterable[Block] = ()
) -> Iterator[Block]:
    """The `later` blocks come before the appendix."""
    system, appendix = results.system, list[Block]()
    yield from structure.notation(system, typesetter, [result.name for result in results.measures], not results.ages)
    yield from structure.states(results, typesetter)
    yield from assumption_blocks(system, typesetter)
    if pictures:
        yield Heading("Transition diagram")
        yield from diagram_blocks(system, base=base)
        if results.stages:
            yield from diagram_blocks(results.solved, "Staged diagram", base)
    if results.ages:
        yield Heading("Method")
        yield Paragraph(
            "Clocks of different ages run at the same time, so the process does not regenerate at the "
            "usual points, and "
            "there are no closed forms. Each clock was written as k stages on a grid of ages, the chain was solved for "
            "several k, and the results were extrapolated in k. Values are given only to the digits that "
            "their errors allow."
        )
        yield from later
        return
    if results.structure:
        yield from structure.path_blocks(results.structure, list(results.solved.diagram.start), appendix)
        yield from structure.base_state(results.structure)
    if results.kernel:
        yield from kernel_blocks(results.kernel, typesetter)
    else:
        yield left_out(
            "the paths, circuits, transition probabilities, sojourn times and V factors", "The values follow."
        )
    if results.structure:
        yield Heading("V factors")
        yield from factor_blocks(results, typesetter)
    if results.relations:
        yield from relation_blocks(results, typesetter)
    yield Heading("Measures")
    if results.kernel:
        terms = (
            "the clocks' transforms, and the particular cases in the parameters"
            if system.diagram.running_clocks
            else "the parameters"
        )
        yield Paragraph(
            "Each measure is a fraction N/D in the chances and mean times above. Their tables turn it into a "
            f"formula in {terms}; a short one is also given whole. The letters E and H name pieces that are "
            "used twice or are too wide for a line."
        )
    if not results.structure:
        yield from factor_blocks(results, typesetter)
    for result in results.measures:
        yield from measure_blocks(system, result, typesetter)
    yield from transform_blocks(results, typesetter)
    yield from later
    yield from [Heading("Appendix: paths and circuits", appendix=True), *appendix] * bool(appendix)


def _value_table(caption: str, cases: Mapping[str, Case], typesetter: Typesetter, measures: list[str]) -> list[Table]:
    rows = [
        [with_unit(typesetter.name(name), unit_of(typesetter.system, name))]
        + [number_cell((case.values or {})[name], trusted_digits(8, case.errors[name])) for case in cases.values()]
        for name in measures
    ]
    return narrow(Table(caption, ["Measure", *cases], rows), 1)


def _case_blocks(cases: list[Case], typesetter: Typesetter, measures: list[str]) -> Iterator[Block]:
    yield Heading("Particular cases")
    for number, case in enumerate(cases):
        if number:
            yield Paragraph(f"Case {number}: {', '.join(f'{key} = {value}' for key, value in case.settings.items())}.")
        caption = "Probabilities and sojourn times under " + (
            f"the laws of case {number}" if number else "the given laws"
        )
        yield from led(
            [
                "Once the clocks have these laws, the chances and mean times become those of ",
                HERE,
                ". With them, the formulas above are in the parameters alone.",
            ],
            listing(typesetter, caption, ["Formula"], [case.kernel]),
        )
    valued = {f"Case {k}" if k else "The model's values": case for k, case in enumerate(cases) if case.values}
    yield from _value_table("Values of the measures", valued, typesetter, measures) if valued else ()
    if len(valued) < len(cases):
        yield Paragraph("No numbers are given where a parameter has no value or a clock is general.")


def _reading_blocks(restarted: Case, true: Case | None, typesetter: Typesetter, measures: list[str]) -> Iterator[Block]:
    yield Heading("Restarted clocks and true ages")
    lead = "The formulas above restart every clock at every move, while real units keep their age. "
    if true is None:
        yield Paragraph(
            lead + "This diagram cannot tell what true ages would give, since it does not have one clock for each unit."
        )
    elif not (true.values and restarted.values):
        yield Paragraph(
            lead
            + (
                "The numbers for true ages need laws and values for everything, and few enough clocks; simulation "
                "takes any number."
            )
        )
    else:
        table = _value_table(
            "Measures under both readings", {"Clocks restarted": restarted, "True ages": true}, typesetter, measures
        )
        yield from led([lead + "Both readings are in ", HERE, "."], table)


def _options(given: object, what: str, allowed: tuple[str, ...]) -> dict[str, Parsed]:
    if not isinstance(given, Mapping):
        raise RPGTError(f"{what} takes a mapping of the arguments of rpgt.{what}")
    for key in given.keys() - set(allowed):
        raise RPGTError(f"{what}: {unknown('argument', key, allowed)}")
    return dict(given)


def _mappings(given: object, what: str) -> list[Parsed]:
    """One mapping of settings, several of them, or None, as a list."""
    items = [] if given is None else as_list(given)
    if not all(isinstance(item, Mapping) for item in items):
        raise RPGTError(f'{what} takes a list of mappings, each from names to values, as in [{{"lambda": ...}}]')
    return items


def _reported_measures(system: System, measures: object, times: object) -> list[str]:
    """With times, curves may be named too. The reliability goes with the MTSF, and X_total with X."""
    if times is None:
        return measure_names(system, measures)
    names = ["mtsf" if name in TRANSIENT_ONLY else name for name in curve_names(system, measures)]
    return list(dict.fromkeys(name.removesuffix("_total") for name in names))


def report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    base: object = None,
    measures: object = None,
    cases: Iterable[Mapping[str, Parsed]] | None = (),
    sweeps: Iterable[Mapping[str, Parsed]] | None = (),
    times: object = None,
    sensitivity: bool = False,
    optimize: Mapping[str, Parsed] | None = None,
    break_even: Mapping[str, Parsed] | None = None,
    method: str = "rpgt",
    records: object = None,
    day_first: bool | None = None,
) -> None:
    """Write the whole derivation as .docx, .tex, .html or .md. The pictures of a .tex or .md file go beside it.

    `cases` are settings for `Model.replace`, `sweeps` are values for `sweep`, and `times` are for `transient`.
    `optimize` and `break_even` hold the arguments of those functions. `method` is "rpgt" (paths and circuits),
    "recursive" (the recursive relations) or "both".
    `records` are fitted as by `fit`, and the report then uses the estimates.
    """
    import rpgt

    forms.require_form(path := as_path(path))
    result = None if records is None else rpgt.fit(model, records, day_first=day_first)
    model = result.model if result else model
    system, method = independent_system(model), as_choice(method, "method", METHODS)
    names, typesetter = _reported_measures(system, measures, times), Typesetter(system)
    cases, sweeps = _mappings(cases, "cases"), _mappings(sweeps, "sweeps")
    studies: list[Block] = []
    if result:
        from rpgt.reports.estimates import fit_blocks

        studies += [Heading("Estimates from the records"), *fit_blocks(result, typesetter.name)]
    if sweeps or sensitivity or any(own is not None for own in (times, optimize, break_even)):
        from rpgt.reports import decisions  # these bring in pandas
        from rpgt.reports import studies as results
        from rpgt.studies.break_even import crossing
    if sweeps:
        studies.append(Heading("Effect of the parameters"))
        for values in sweeps:
            studies += results.sweep_blocks(rpgt.sweep(model, values, names), typesetter)
    if times is not None:
        from rpgt.analysis.transients.transient import transient_table

        with_curves = [name for name in names if linear_form(system, system.values, name) is not None]
        columns = ["reliability", *with_curves, *(f"{name}_total" for name in with_curves)]
        curves = transient_table(system, times, states=False, measures=columns, only_asked=True)
        studies += [Heading("Behaviour over time"), *results.transient_blocks(curves, names)]
    if sensitivity:
        studies += [
            Heading("Sensitivity"),
            *results.sensitivity_blocks(rpgt.sensitivity(model, names), typesetter.name),
        ]
    if optimize is not None:
        given = _options(optimize, "optimize", ("maximize", "minimize", "over", "subject_to"))
        studies += [
            Heading("Optimum"),
            *decisions.optimum_blocks(system, rpgt.optimize(model, **given), given, typesetter.name),
        ]
    if break_even is not None:
        given = _options(break_even, "break_even", ("measure", "over", "level"))
        found = crossing(system, given.get("measure", ""), given.get("over"), given.get("level", 0))
        studies += [
            Heading("Break-even point"),
            *decisions.crossing_blocks(system, found, given["over"], typesetter.name),
        ]
    derived, special = (
        results_of(system, base, names, method),
        [particular_case(system, names, own) for own in (None, *cases)],
    )
    readings = (
        _reading_blocks(special[0], true_age_case(system, names), typesetter, names) if system.diagram.restart else ()
    )
    later = itertools.chain(_case_blocks(special, typesetter, names), readings, studies)
    blocks = [*title_blocks(system), *derivation_blocks(derived, typesetter, True, base, later)]
    write_files(forms.contents(numbered(blocks), path))
