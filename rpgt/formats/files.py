"""`load` and `save`: the format follows the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rpgt.documents.files import as_path, suffix_of, write_files
from rpgt.errors import Problems, RPGTError, unknown
from rpgt.formats.text import SAVE_AS_XLSX, SPREADSHEETS, read_bytes, read_text
from rpgt.formats.yaml_file import read_json, read_yaml, write_json, write_yaml
from rpgt.model.description import describe
from rpgt.model.model import Model, from_description, system_of

LISTS = (".csv", ".tsv")


def bundled(suffix: str = ".yaml") -> dict[str, Path]:
    """The bundled models, or with ".claims.yaml" their claims files, by name."""
    package = Path(__file__).parents[1]
    folder = package / "graphs" if (package / "graphs").is_dir() else package.parent / "graphs"  # installed, or source
    paths = sorted(folder.glob("*" + suffix))
    return {name: path for path in paths if "." not in (name := path.name.removesuffix(suffix))}


def load(
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, object] | None = None,
    failed: Iterable[object] = (),
    busy: Iterable[object] = (),
    encoding: str | None = None,
) -> Model:
    """Read a model from a .yaml, .json, .xlsx or .csv file, or by the name of a bundled one.

    `parameters` sets values or clocks, as `Model.replace` does. `failed` and `busy` name states of a CSV list.

    >>> load("singh").clocks["g1"]
    'deterministic(value=0.5)'
    """
    file, problems = as_path(path), Problems()
    name = str(file)
    if not file.suffix and not os.path.isfile(file):
        if name not in (examples := bundled()):
            raise RPGTError(f"there is no file {name!r}, and it is an {unknown('example', name, examples)}")
        file = examples[name]
    suffix = file.suffix.lower()
    is_list = suffix in LISTS
    if (failed or busy) and not is_list:
        raise RPGTError(f"{name}: failed and busy states are options for a CSV list only; this file gives its own")
    if is_list:
        from rpgt.formats.csv_file import read_csv

        description = read_csv(read_text(file, encoding), name, problems, failed, busy, dict(parameters or {}))
    elif suffix in (".xlsx", ".xlsm", ".xltx", ".xltm"):
        from rpgt.formats.workbook import read_workbook

        description = read_workbook(read_bytes(file), name, problems)
    elif suffix in SPREADSHEETS:
        raise RPGTError(f"{name}: {suffix} files cannot be read; {SAVE_AS_XLSX}")
    elif suffix in (".prism", ".docx"):
        raise RPGTError(f"{name}: {suffix} files cannot be read; a model is a .yaml, .json, .xlsx or .csv file")
    else:
        description = (read_json if suffix == ".json" else read_yaml)(read_text(file, encoding), name, problems)
    model = from_description(description, problems)
    return model.replace(parameters) if parameters else model


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model as .yaml, .json or .xlsx, which lose nothing, or export it as .prism."""
    system = system_of(model)
    file = as_path(path)
    suffix = suffix_of(file, (".yaml", ".yml", ".json", ".xlsx", ".prism"), "a model")
    content: str | bytes
    if suffix == ".prism":
        from rpgt.formats.prism import write_prism

        content = write_prism(system)
    elif suffix == ".xlsx":
        from rpgt.formats.workbook import write_workbook

        content = write_workbook(describe(system))
    else:
        content = (write_json if suffix == ".json" else write_yaml)(describe(system))
    write_files({file: content})
