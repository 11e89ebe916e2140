"""Adding the sections `notation` and `studies`, which only a report uses, to a model that has been read.

In YAML and JSON, and as arguments in Python, a fault in these sections is an error like any other. But the sheets of a
workbook and the attributes of a graph are free for any use, so a section that comes from there is `Tentative`: it may
be someone's own notes under the same name. It must then not keep the model from being opened.
"""

import dataclasses
from collections.abc import Mapping

from rpgt.errors import Problems, shown, warn
from rpgt.model.description import study_entry
from rpgt.model.expressions.names import ON_REQUEST
from rpgt.model.fields import Exported, Parsed, Tentative, place
from rpgt.model.reading.notation import read_notation
from rpgt.model.reading.studies import has_a_known_kind, read_studies
from rpgt.model.study import Study
from rpgt.model.system import System


def with_notation_and_studies(system: System, sections: Mapping[str, Parsed], problems: Problems) -> System:
    """Return the system with those two of a description's `sections`, and add their faults to `problems`."""
    if "notation" not in sections and "studies" not in sections:
        return system
    notation = _notation(sections.get("notation"), system, problems)
    studies = _studies(sections.get("studies"), system, problems)
    return dataclasses.replace(system, notation=notation, studies=studies)


def without_outdated_studies(system: System) -> System:
    """Return the system without the studies that its present values rule out, and warn of each.

    After `replace`, a study may name an argument that its clock no longer has. A file with it could not be opened.
    """
    kept: dict[str, Study] = {}
    for name, study in system.studies.items():
        faults = Problems()
        kept |= read_studies({name: study_entry(study)}, system, faults)
        _warn_of(faults, "this study is not saved")
    return dataclasses.replace(system, studies=kept)


def _notation(section: Parsed, system: System, problems: Problems) -> dict[str, str]:
    if not isinstance(section, Tentative):
        return read_notation(section, system.names, problems)
    if not isinstance(section.value, Mapping):
        warn(place(section, subject="ignored `notation`, because it does not give a meaning for each of some names"))
        return {}

    notation: dict[str, str] = {}
    ignored = []
    for name, meaning in section.value.items():
        # A model's graph hands on the meanings of all its names, which an edited copy need not have any more.
        is_outdated = not system.names.kind(shown(name)) and name not in ON_REQUEST
        if is_outdated and _is_inherited(section.value, name):
            continue
        faults = Problems()
        notation |= read_notation({name: meaning}, system.names, faults)
        ignored += faults.messages
    if ignored:
        others = f", and so are {len(ignored) - 1} more" if len(ignored) > 1 else ""
        warn(f"{ignored[0]} (this entry is ignored{others})")
    return notation


def _studies(section: Parsed, system: System, problems: Problems) -> dict[str, Study]:
    if not isinstance(section, Tentative):
        return read_studies(section, system, problems)
    entries = section.value
    if isinstance(entries, Mapping) and not entries:
        return {}
    if not (isinstance(entries, Mapping) and any(map(has_a_known_kind, entries.values()))):
        warn(
            place(section, subject="ignored `studies`, because nothing in it has the `kind` of a study, such as sweep")
        )
        return {}
    if section.where:  # a file that lists studies is checked like any model file
        return read_studies(entries, system, problems)

    studies: dict[str, Study] = {}
    for name, entry in entries.items():
        faults = Problems()
        readable = read_studies({name: entry}, system, faults)
        if not _is_inherited(entries, name):
            _warn_of(faults, "this study is ignored")
            studies |= readable
        elif name in readable and study_entry(readable[name]) == entry:  # all its names still mean what they did
            studies |= readable
    return studies


def _is_inherited(section: Mapping[Parsed, Parsed], name: Parsed) -> bool:
    """Return whether an entry is just as it came from the graph of another model."""
    return isinstance(section, Exported) and section.is_untouched(name)


def _warn_of(faults: Problems, consequence: str) -> None:
    if faults.messages:
        warn(f"{faults.messages[0]} ({consequence})")
