"""The public function `report`: a whole derivation in the order of a paper, with any studies that are asked for."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rpgt.analysis.derivation.outputs.methods import methods_named
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import Bounds, FilePath, Grid, MeasureNames, Series, Settings, StateName, Value
from rpgt.documents import forms
from rpgt.documents.files import as_path, write_files
from rpgt.documents.templates.opening import open_template
from rpgt.documents.templates.protection import require_not_a_template
from rpgt.errors import RPGTError, unknown
from rpgt.model.fields import as_list
from rpgt.model.model import Model
from rpgt.model.system import System
from rpgt.reports.report_document import describe_report
from rpgt.reports.report_results import ReportRequest, compute_report

if TYPE_CHECKING:
    import pandas as pd


def report(
    model: Model,
    path: FilePath,
    *,
    base: StateName | None = None,
    measures: MeasureNames | None = None,
    cases: Settings | Iterable[Settings] | None = (),
    sweeps: Grid | Iterable[Grid] | None = (),
    times: Series | None = None,
    sensitivity: bool = False,
    optimize: Mapping[str, str | Iterable[str] | Bounds | None] | None = None,
    break_even: Mapping[str, Value | Bounds] | None = None,
    method: str | Iterable[str] = "rpgt",
    records: "pd.DataFrame | FilePath | None" = None,
    day_first: bool | None = None,
    template: FilePath | None = None,
) -> None:
    """Write the whole derivation of a model as a document, with any studies that are asked for.

    The sections follow the order of a paper: notation, states, assumptions, transition diagram, circuits, paths, base
    state, transition probabilities, mean sojourn times, circuit sums, V factors, measures and numerical results. The
    model's own studies come next, and then those of the arguments. With a `template`, the document is instead a copy
    of the author's manuscript, in which each placeholder is filled.

    Parameters
    ----------
    model : Model
        The model.
    path : str or path-like
        The file to write. Its suffix chooses the form: ``.docx``, ``.tex``, ``.html``, ``.md``, or ``.txt`` for plain
        text without pictures. The pictures of a ``.tex`` or ``.md`` file are written beside it.
    base : str or int, optional
        The base state. By default it is the state with the most primary circuits. No measure depends on the choice.
    measures : str or iterable of str, optional
        The measures to report. By default, they are those that `solve` lists, without the server's if no state is
        busy. With `times`, ``"reliability"`` and a cumulative value such as ``"profit_total"`` may be named too.
    cases : iterable of mappings, optional
        Particular cases. Each has new values or distributions, as `Model.replace` takes them. A name in them that the
        model does not declare is a new symbol.
    sweeps : iterable of mappings, optional
        Sweeps. Each has the values of one or more parameters, as `sweep` takes them, and gives tables and plots.
    times : str, number or iterable of numbers, optional
        The times of a transient analysis, as `transient` takes them.
    sensitivity : bool, default False
        Whether to add the derivatives and elasticities of the measures, with tornado plots.
    optimize : mapping, optional
        The arguments of `optimize`, under the keys ``"maximize"`` or ``"minimize"``, ``"over"`` and optionally
        ``"subject_to"``. The report adds the optimum.
    break_even : mapping, optional
        The arguments of `break_even`, under the keys ``"measure"``, ``"over"`` and optionally ``"level"``. The report
        adds the break-even point.
    method : str or iterable of str, default "rpgt"
        How the derivation is shown: ``"rpgt"`` by paths and circuits, ``"recursive"`` by recursive relations,
        ``"kolmogorov"`` by the Chapman-Kolmogorov equations, or ``"supplementary"`` by supplementary variables. For
        several, give a list or text such as ``"rpgt,kolmogorov"``. ``"both"`` stands for the first two.
    records : pandas.DataFrame, str or path-like, optional
        Failure and repair records, as `fit` takes them. The model is fitted to them first, and the whole report then
        uses the estimates.
    day_first : bool, optional
        Whether a date such as 03/04/2025 in the records has the day first. It is needed only if the dates are
        ambiguous.
    template : str or path-like, optional
        A ``.docx``, ``.tex`` or ``.md`` manuscript with placeholders such as ``{{rpgt: value availability}}``,
        ``{{rpgt: formula mtsf}}``, ``{{rpgt: diagram}}``, ``{{rpgt: section paths}}`` and ``{{rpgt: study NAME}}``. It
        is never changed. `path` must be another file with the same suffix.

    Raises
    ------
    RPGTError
        If the suffix is not one of those above, if ``.docx`` is asked for without the extra ``word``, if an argument is
        not valid, if a method does not apply to the model, if a placeholder cannot be filled, if `path` is a manuscript
        with placeholders, or if a study has no answer. No file is changed then.

    Warns
    -----
    RPGTWarning
        Whenever one of the studies would warn on its own, for example if an optimum lies on a bound.

    Examples
    --------
    >>> import rpgt
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "paper.txt")
    ...     rpgt.report(rpgt.load("sunita-goel"), file, measures="mtsf", cases=[{"m": 0.5, "n": 2}])
    ...     text = file.read_text(encoding="utf-8")
    >>> "The base state is 0" in text
    True
    """
    file = as_path(path)
    if template is None:  # a template has its own, narrower choice of formats
        forms.require_document_format(file)  # checked first, so that a wrong name wastes no work
    request = ReportRequest(
        base=base,
        measures=measures,
        methods=methods_named(method),
        cases=_as_mappings(cases, "cases"),
        sweeps=_as_mappings(sweeps, "sweeps"),
        times=times,
        sensitivity=sensitivity,
        optimize=_study_arguments(optimize, "optimize", ("maximize", "minimize", "over", "subject_to")),
        break_even=_study_arguments(break_even, "break_even", ("measure", "over", "level")),
        records=records,
        day_first=day_first,
        with_pictures=file.suffix.lower() != ".txt",
    )

    system = independent_system(model)  # the model's internal form; this warns if it has correlated times
    if template is not None:
        contents = _filled_manuscript(system, request, as_path(template), file)
    else:
        results = compute_report(system, request)
        document = describe_report(results)
        contents = forms.contents(document, file)
    require_not_a_template(file, contents[file])
    write_files(contents)


def _filled_manuscript(
    system: System, request: ReportRequest, template_file: Path, file: Path
) -> dict[Path, str | bytes]:
    """Return the contents of the filled copy of a template, and of any pictures that go beside it."""
    # This is imported here so that a report without a template does not wait for it.
    from rpgt.reports.manuscript import demands_of, fillings_for, request_for

    if file.exists() and template_file.exists() and file.samefile(template_file):
        raise RPGTError(f"{file} is the template itself, which is never changed; name another file for the output")
    template = open_template(template_file, file)
    demands = demands_of(template.placeholders, system)  # the names are checked first, so that a slip wastes no work
    results = compute_report(system, request_for(demands, request, system))
    return template.filled(fillings_for(demands, results))


def _as_mappings(given: object, argument: str) -> list[Mapping[str, Any]]:
    """Return a list of mappings from an argument that is one mapping, several of them, or None."""
    if given is None:
        return []
    mappings = as_list(given)
    if not all(isinstance(mapping, Mapping) for mapping in mappings):
        raise RPGTError(f'{argument} takes a list of mappings, each from names to values, as in [{{"lambda": ...}}]')
    return mappings


def _study_arguments(given: object, study: str, allowed: tuple[str, ...]) -> dict[str, Any] | None:
    """Return the arguments for the function `rpgt.<study>` once their names are checked, or None if there are none."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise RPGTError(f"{study} takes a mapping of the arguments of rpgt.{study}")
    unknown_names = [name for name in given if name not in allowed]
    if unknown_names:
        raise RPGTError(f"{study}: {unknown('argument', unknown_names[0], allowed)}")
    return dict(given)
