"""`load` and `save`: the format follows the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.errors import Problems, RPGTError, unknown, warn
from rpgt.formats.text import SAVE_AS_XLSX, SPREADSHEETS, read_bytes, read_text
from rpgt.formats.transition_list import Options
from rpgt.formats.yaml_file import PRISM, READABLE, read_json, read_yaml, write_json, write_yaml
from rpgt.model.description import describe
from rpgt.model.diagram import Diagram
from rpgt.model.fields import Record, keyword
from rpgt.model.model import Model, from_description, system_of
from rpgt.tasks import without_garbage_collection

LISTS = (".csv", ".tsv")
DOT = (".dot", ".gv")


def bundled(suffix: str = ".yaml") -> dict[str, Path]:
    """The bundled models, or with ".claims.yaml" their claims files, by name."""
    package = Path(__file__).parents[1]
    folder = package / "graphs" if (package / "graphs").is_dir() else package.parent / "graphs"  # installed, or source
    paths = sorted(folder.glob("*" + suffix))
    return {name: path for path in paths if "." not in (name := path.name.removesuffix(suffix))}


def read_description(
    file: Path, name: str, problems: Problems, options: Options, encoding: str | None
) -> tuple[Record, bool]:
    """The description in a file, and whether that is a bare list or matrix."""
    suffix = file.suffix.lower()
    if suffix in LISTS:
        from rpgt.formats.csv_file import read_csv

        return read_csv(read_text(file, encoding), name, problems, options), True
    if suffix in (".xlsx", ".xlsm", ".xltx", ".xltm"):
        from rpgt.formats.workbook import read_workbook

        return read_workbook(read_bytes(file), name, problems, options)
    if suffix in (*DOT, ".graphml"):
        from rpgt.formats.graph_files import read_dot, read_graphml

        return (read_graphml if suffix == ".graphml" else read_dot)(read_text(file, encoding), name, problems), False
    if suffix in SPREADSHEETS:
        raise RPGTError(f"{name}: {suffix} files cannot be read; {SAVE_AS_XLSX}")
    if suffix in (".prism", ".pm", ".sm", ".nm", ".docx"):
        raise RPGTError(f"{name}: {PRISM}" if suffix != ".docx" else f"{name}: .docx files cannot be read; {READABLE}")
    return (read_json if suffix == ".json" else read_yaml)(read_text(file, encoding), name, problems), False


def _warn_of_unlikely_start(diagram: Diagram, file: str) -> None:
    """The first state named is the initial one, but in DOT people name first the states that need attributes."""
    first = diagram.states[0]
    as_new = [state.name for state in diagram.states if state.status == "up" and not state.busy]
    if as_new and first.name not in as_new and first.status != "failed":  # a failed one has a warning in every format
        warn(
            f"{file}: the system starts in {first.name}, because that state is named first; give the graph the "
            f"attribute initial={as_new[0]}, or initial={first.name} if that is meant"
        )


@without_garbage_collection()
def read_model(
    path: str | os.PathLike[str], options: Options, encoding: str | None = None, **keys: object
) -> tuple[Model, bool]:
    """The model, with some of its `keys` set otherwise, and whether its file is a bare list or matrix."""
    file, problems = as_path(path), Problems()
    name = str(file)
    if not file.suffix and not os.path.isfile(file):
        if name not in (examples := bundled()):
            raise RPGTError(f"there is no file {name!r}, and it is an {unknown('example', name, examples)}")
        file = examples[name]
    description, bare = read_description(file, name, problems, options, encoding)
    if not bare and (options.failed or options.busy or options.time):
        raise RPGTError(
            f"{name}: failed, busy and time are options for a CSV list or a matrix only; this file gives its own"
        )
    for key, value in ((key, value) for key, value in keys.items() if value is not None):
        description.pop(next((own for own in description if keyword(own) == key), None), None)
        description[key] = value
    model = from_description(description, problems)
    if file.suffix.lower() in DOT and "initial" not in description:
        _warn_of_unlikely_start(system_of(model).diagram, name)
    return model.replace(options.given) if options.given else model, bare


def load(
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, object] | None = None,
    failed: Iterable[object] = (),
    busy: Iterable[object] = (),
    encoding: str | None = None,
    initial: object = None,
    time: str | None = None,
) -> Model:
    """Read a model from a .yaml, .json, .xlsx, .csv, .dot or .graphml file, or by the name of a bundled one.

    `parameters` sets values or clocks, as `Model.replace` does. `initial` is a state, or a mapping of states to
    chances. `failed` and `busy` name states of a list or a matrix, and `time` says what a matrix's entries are.

    >>> load("singh").clocks["g1"]
    'deterministic(value=0.5)'
    """
    if not isinstance(parameters, Mapping | None):
        raise RPGTError("parameters takes a mapping of names to values")
    return read_model(path, Options(failed, busy, parameters or {}, time), encoding, initial=initial)[0]


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model as .yaml, .json, .xlsx or .graphml, which lose nothing, or export it as .prism."""
    system = system_of(model)
    file = as_path(path)
    suffix = suffix_of(file, (".yaml", ".yml", ".json", ".xlsx", ".graphml", ".prism"), "a model")
    content: str | bytes
    if suffix == ".prism":
        from rpgt.formats.prism import write_prism

        content = write_prism(system)
    elif suffix == ".graphml":
        from rpgt.formats.graph_files import write_graphml

        content = write_graphml(describe(system))
    elif suffix == ".xlsx":
        from rpgt.formats.workbook import write_workbook

        content = write_workbook(describe(system))
    else:
        content = (write_json if suffix == ".json" else write_yaml)(describe(system))
    write_files({file: content})
