"""Reading the section `studies`, and checking each study against the model. Nothing is solved.

`study_kinds.py` says which options each kind of study has, and `study_options.py` reads their values. As everywhere in
the reader, a fault is added to `problems` and the reading goes on, so that the user sees all the faults at once.
"""

import re
from collections.abc import Mapping

from rpgt.errors import Problems, RPGTError, quoted, shown, unknown
from rpgt.model.fields import Parsed, as_line, as_list, as_text, blank, keyword, named, place
from rpgt.model.measures import curve_names, measure_names
from rpgt.model.particular import with_new_symbols
from rpgt.model.reading.study_kinds import KINDS, VARIANT_OPTIONS
from rpgt.model.study import Study
from rpgt.model.system import System
from rpgt.model.variants import unchecked_variant_of

_COMMON_KEYS = ("kind", "measures", "caption")
_COMMANDS_THAT_READ_A_FILE = ("fit", "check")

# The options of the commands that a study cannot have, each with the reason.
_REFUSED_KEYS = {
    **dict.fromkeys(("output", "json"), "its results go into the report"),
    "jobs": "a model does not say how many processes are to solve it",
    **dict.fromkeys(("failed", "busy", "time", "encoding"), "that option says how to read the model's file"),
}


def read_studies(section: Parsed, system: System, problems: Problems) -> dict[str, Study]:
    """Return the studies by name, in the order of the section. One with a fault is left out."""
    studies: dict[str, Study] = {}
    for key, entry in named(section, "studies", problems):
        with problems.at(place(key, subject="studies")):
            name = as_line(key)
            if not name or name in studies:
                raise RPGTError("each study needs a name of its own")
            study = _StudyReader(system, key, f"study {name}", problems).read(name, entry)
            if study is not None:
                studies[name] = study
    return studies


def undeclared_study(entry: Mapping[str, Parsed], system: System) -> Study:
    """Return a study without a name from the keys of the model file, or raise one error with all its faults."""
    problems = Problems()
    study = _StudyReader(system, None, "", problems).read("", entry)
    problems.raise_if_any()
    assert study is not None
    return study


def has_a_known_kind(entry: Parsed) -> bool:
    """Return whether an entry names a kind of study, and so is meant as one."""
    if not isinstance(entry, Mapping):
        return False
    return any(_spelt_as_option(key) == "kind" and _spelt_as_option(value) in KINDS for key, value in entry.items())


def _spelt_as_option(word: object) -> str:
    """Return a key or a kind as the command line spells it: "Subject_to" becomes "subject-to"."""
    return keyword(word).replace("_", "-").removeprefix("--")


class _StudyReader:
    """Reads one study. `name_key` is its name as the file gives it, which knows its line."""

    def __init__(self, system: System, name_key: Parsed, subject: str, problems: Problems) -> None:
        self.system = system
        self.name_key = name_key
        self.subject = subject
        self.problems = problems
        self.where = place(name_key, subject=subject)
        self.values: dict[str, Parsed] = {}  # by the standard spelling of each key
        self.places: dict[str, str] = {}  # the start of a message about each key
        self._earlier_fault_count = len(problems.messages)

    def read(self, name: str, entry: Parsed) -> Study | None:
        """Return the study, or None if it has a fault."""
        kind = self._kind(entry)
        if kind is None:
            return None
        self._gather_keys(entry, kind)
        fault_count = len(self.problems.messages)

        # The other options refer to the model as `set` leaves it, in which a clock may have other arguments.
        options = self._options(kind, [key for key in self.values if key in VARIANT_OPTIONS], self.system)
        variant = self._variant(kind, options)
        if variant is None:
            return None
        options |= self._options(kind, [key for key in self.values if key not in VARIANT_OPTIONS], variant)
        if "case" in options:
            with self.problems.at(self.places["case"]):
                for design in options["case"]:
                    self._check_values(variant.changed(design))

        study = Study(name, kind, options, self._measures(), self._caption(), self.where)
        has_valid_options = len(self.problems.messages) == fault_count
        missing = [key for key in KINDS[kind].required if key not in self.values]
        for key in missing:
            self.problems.add(self.where, f"a study of the kind {kind} needs `{key}`")
        check = KINDS[kind].check
        if check and has_valid_options and not missing:
            with self.problems.at(self.where):
                check(variant, study)
        return study if len(self.problems.messages) == self._earlier_fault_count else None

    def _kind(self, entry: Parsed) -> str | None:
        entries = entry.items() if isinstance(entry, Mapping) else ()
        given = next((value for key, value in entries if _spelt_as_option(key) == "kind"), None)
        if blank(given):
            self.problems.add(self.where, f"give its `kind`, which is one of {', '.join(KINDS)}")
            return None
        kind = _spelt_as_option(given)
        if kind in KINDS:
            return kind
        if kind in _COMMANDS_THAT_READ_A_FILE:
            message = f"{kind} is not a kind of study, because it reads another file; use the command `rpgt {kind}`"
        else:
            message = unknown("kind", given, KINDS)
        self.problems.add(place(given, self.name_key, subject=self.subject), message)
        return None

    def _gather_keys(self, entry: Mapping[Parsed, Parsed], kind: str) -> None:
        """Fill in `values` and `places`. A key without a value is left out."""
        allowed = [*KINDS[kind].options, *_COMMON_KEYS]
        for written, value in entry.items():
            where = place(written, self.name_key, subject=self.subject)
            key = _spelt_as_option(written)
            if key == "measure":
                key = "measures"
            if key in _REFUSED_KEYS:
                hint = "; did you mean 'times'?" if key == "time" and "times" in allowed else ""
                self.problems.add(where, f"a study cannot have {quoted(written)}, because {_REFUSED_KEYS[key]}{hint}")
            elif key not in allowed:
                # Inside braces, YAML cuts a value at a comma, and reads the rest as a key without a value.
                hint = " (in {...}, text with a comma needs quotes, and a list needs [...])" if blank(value) else ""
                self.problems.add(where, unknown("key", written, allowed) + hint)
            elif key in self.values:
                self.problems.add(where, f"the key {key!r} is given twice")
            elif not blank(value):
                self.values[key] = value
                self.places[key] = f"{where}: {key}" if where else key

    def _options(self, kind: str, keys: list[str], system: System) -> dict[str, Parsed]:
        """Return the values of those of the keys that are options of this kind, in their standard forms."""
        options = {}
        for key in keys:
            if key in KINDS[kind].options:
                with self.problems.at(self.places[key]):
                    options[key] = KINDS[kind].options[key](system, self.values[key])
        return options

    def _variant(self, kind: str, options: Mapping[str, Parsed]) -> System | None:
        """Return the model on which the study runs, or None if `set` cannot be applied."""
        variant = self.system
        if kind == "case" and "set" in options:
            variant = with_new_symbols(variant, options["set"]).system
        for key, value in options.items():
            try:
                variant = unchecked_variant_of(variant, {key: value})
            except RPGTError as error:
                self._add_each_line(self.places[key], error)
                if key == "set":
                    return None
        if options:
            try:
                self._check_values(variant)
            except RPGTError as error:
                self._add_each_line(self.where, error)
        return variant

    def _add_each_line(self, where: str, error: RPGTError) -> None:
        for line in str(error).splitlines():
            self.problems.add(where, line)

    def _check_values(self, variant: System) -> None:
        """Raise an error if a variant of the model has invalid values, unless the model itself is to blame."""
        try:
            variant.checked(Problems())
        except RPGTError:
            if _has_valid_values(self.system):
                raise

    def _measures(self) -> tuple[str, ...]:
        """Return the declared spellings of the measures, which may be listed in one text with commas."""
        if "measures" not in self.values:
            return ()
        find = curve_names if "times" in self.values else measure_names
        measures = []
        for item in as_list(self.values["measures"]):
            for name in re.split("[,;]", shown(item)):
                with self.problems.at(self.places["measures"]):
                    measures += find(self.system, as_text(name))
        return tuple(dict.fromkeys(measures))

    def _caption(self) -> str:
        if "caption" in self.values:
            with self.problems.at(self.places["caption"]):
                return as_line(self.values["caption"])
        return ""


def _has_valid_values(system: System) -> bool:
    try:
        system.checked(Problems())
    except RPGTError:
        return False
    return True
