"""The report: a whole derivation in the papers' order, with the studies that are asked for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from rpgt import limits
from rpgt.analysis.derive import Derivation, derive
from rpgt.analysis.solve import evaluate
from rpgt.errors import MissingValueError, RPGTError, unknown
from rpgt.formats.text import as_path, write_files
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, from_parts
from rpgt.render import forms, structure
from rpgt.render.document import Block, Heading, Paragraph, Picture, Table, number_cell, numbered
from rpgt.render.formulas import Formulas
from rpgt.render.labels import label_runs
from rpgt.render.structure import MOST_STATES, left_out
from rpgt.render.tables import narrow
from rpgt.render.typeset import Typesetter


def title_blocks(model: Model) -> Iterator[Block]:
    yield Heading(label_runs(model.name) or "Analysis by the Regenerative Point Graphical Technique", 0)
    if model.source:
        yield Paragraph(f"Source: {model.source}")


def diagram_blocks(model: Model, caption: str = "Transition diagram", base: object = None) -> Iterator[Block]:
    from rpgt.render.diagram import drawing_of, figure_of, is_large

    if len(model._parts.diagram.states) > limits.SKETCHED_STATES // 3:
        yield left_out("the diagram", "The model file has all of its states and transitions.")
    else:
        note = ", without its labels, which are too many to show" * is_large(model)
        yield Picture(caption + note, lambda: figure_of(drawing_of(model, base=base, simple=is_large(model))))


def derivation_blocks(
    d: Derivation, typesetter: Typesetter, measures: list[str], pictures: bool = False
) -> Iterator[Block]:
    formulas, model = Formulas(d, typesetter), d._model
    yield from structure.notation(model, typesetter)
    yield from structure.states(d, typesetter)
    if pictures:
        base = None if d._base is None else d.base_state
        yield Heading("Transition diagram")
        yield from diagram_blocks(model, base=base)
        if d._algebra.stages:
            yield from diagram_blocks(from_parts(d._algebra.parts), "The staged diagram", base)
    if d._chain.size > MOST_STATES:
        yield left_out(
            "the paths, circuits, transition probabilities, sojourn times and V factors", "The values follow."
        )
    else:
        for section in (structure.paths, structure.circuits, structure.base_state):
            yield from section(d)
        yield from formulas.kernel()
        yield from formulas.factors()
    yield Heading("Measures")
    for name in measures:
        yield from formulas.measure(name)
    yield from formulas.transforms()


def _particular_cases(
    d: Derivation, typesetter: Typesetter, measures: list[str], cases: list[Mapping[str, Any]]
) -> Iterator[Block]:
    model = d._model
    yield Heading("Particular cases")
    if d._chain.size <= MOST_STATES:
        yield from Formulas(d, typesetter).given_laws(model.clocks)
    columns = {"The model's values": model}
    for number, case in enumerate(cases, 1):
        columns[f"Case {number}"] = other = model.replace(case)
        yield Paragraph(f"Case {number}: {', '.join(f'{key} = {value}' for key, value in case.items())}.")
        if d._chain.size <= MOST_STATES:
            changed = [clock for clock, law in other.clocks.items() if law != model.clocks[clock]]
            yield from Formulas(Derivation(other), typesetter).given_laws(changed)
    valued = {}
    for title, other in columns.items():
        with suppress(MissingValueError):
            valued[title] = evaluate(other, measure_names(other)).measures
    if valued:
        rows: list[Any] = [
            [typesetter.name(name), *(number_cell(float(own[name]), 8) for own in valued.values())] for name in measures
        ]
        yield from narrow(Table("Values of the measures", ["Measure", *valued], rows), 1)
    if len(valued) < len(columns):
        yield Paragraph("No numbers are given where a parameter has no value or a clock is general.")


def _options(given: Any, what: str, allowed: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise RPGTError(f"{what} takes a mapping of the arguments of rpgt.{what}")
    for key in given.keys() - set(allowed):
        raise RPGTError(f"{what}: {unknown('argument', key, allowed)}")
    return dict(given)


def _mappings(given: Any) -> list[Any]:
    return [given] if isinstance(given, Mapping) else list(given)


def report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    base: object = None,
    measures: Any = None,
    cases: Iterable[Mapping[str, Any]] = (),
    sweeps: Iterable[Mapping[str, Any]] = (),
    times: Any = None,
    sensitivity: bool = False,
    optimize: Mapping[str, Any] | None = None,
    break_even: Mapping[str, Any] | None = None,
) -> None:
    """Write the whole derivation as .docx, .tex, .html or .md. The pictures of a .tex or .md file go beside it.

    `cases` are settings for `Model.replace`, `sweeps` are values for `sweep`, and `times` are for `transient`.
    `optimize` and `break_even` hold the arguments of those functions.
    """
    import rpgt
    from rpgt.render import decisions, results
    from rpgt.studies.break_even import crossing

    forms.require_form(path := as_path(path))
    d, names, typesetter = derive(model, base), measure_names(model, measures), Typesetter(model)
    studies: list[Block] = []
    if sweeps := _mappings(sweeps):
        studies.append(Heading("Effect of the parameters"))
        for values in sweeps:
            studies += results.sweep_blocks(rpgt.sweep(model, values, names), typesetter)
    if times is not None:
        studies += [Heading("Behaviour over time"), *results.transient_blocks(rpgt.transient(model, times), names)]
    if sensitivity:
        studies += [
            Heading("Sensitivity"),
            *results.sensitivity_blocks(rpgt.sensitivity(model, names), typesetter.name),
        ]
    if optimize is not None:
        given = _options(optimize, "optimize", ("maximize", "minimize", "over", "subject_to"))
        studies += [
            Heading("Optimum"),
            *decisions.optimum_blocks(model, rpgt.optimize(model, **given), given, typesetter.name),
        ]
    if break_even is not None:
        given = _options(break_even, "break_even", ("measure", "over", "level"))
        found = crossing(model, given.get("measure", ""), given.get("over"), given.get("level", 0))
        studies += [
            Heading("Break-even point"),
            *decisions.crossing_blocks(model, found, given["over"], typesetter.name),
        ]
    blocks = [*title_blocks(model), *derivation_blocks(d, typesetter, names, pictures=True)]
    blocks += [*_particular_cases(d, typesetter, names, _mappings(cases)), *studies]
    write_files(forms.contents(numbered(blocks), path))
