"""What an action on the page, such as renaming a state, does to a model's description.

The description is the YAML file as a tree of dicts and lists, whose leaves are text. Keys and names keep the spelling
that the file gives them. A change is a list with the name of an `Editor` method and its arguments, as in
["rename_state", "0", "working"].
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import RPGTError
from rpgt.model.distributions.distribution import FAMILIES, parse_distribution
from rpgt.model.expressions.expression import NAME, parse
from rpgt.model.expressions.names import CUMULATIVE_SUFFIX, ON_REQUEST, PAPER_SYMBOLS, RESERVED, canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, as_list, as_text, blank, keyword

# A section that the file lacks is inserted in this order.
_SECTIONS = (
    "name", "time", "restart", "time_unit", "initial", "parameters", "clocks", "states", "transitions", "measures",
    "notation", "studies",
)  # fmt: skip
_DECLARING_SECTIONS = ("parameters", "clocks", "measures")
_KEYS_WITHOUT_NAMES = ("kind", "caption", "plot", "restart", "states", "seed")  # of a study

# What a name is declared as when it is first used: a parameter has no value, and a clock no particular distribution.
_PLACEHOLDERS = {"parameters": "", "clocks": "general"}


class _Use(NamedTuple):
    """A name that the model uses, and the section in which it must be declared."""

    section: str
    name: str


def key_in(record: Parsed, word: str) -> str:
    """Return a key as the file spells it, which may differ from `word` in letter case and spaces."""
    return next((key for key in record if keyword(key) == word), word)


def value_in(record: Parsed, word: str) -> Parsed:
    """Return the value of a key however it is spelt, or "" if the record has none or is not a mapping."""
    if not isinstance(record, dict):
        return ""
    return record.get(key_in(record, word), "")


def tidy(name: Parsed) -> str:
    """Return a name as the model's reader takes it: trimmed, with plain spaces and with composed accents."""
    with suppress(RPGTError):
        return as_text(name)
    return str(name)


def _spelling(record: Parsed, name: str) -> str:
    """Return a state's name as the file spells it among the keys of a record."""
    return next((key for key in record if tidy(key) == name), name)


def _insert(record: Parsed, index: int, key: str, value: Parsed) -> None:
    """Add a key at a position. A plain dict has no `insert`, but its order does not matter, as it is never written."""
    if hasattr(record, "insert"):
        record.insert(index, key, value)
    else:
        record[key] = value


def _names_of_expression(value: Parsed) -> tuple[str, ...]:
    """Return the names in a value if it is an expression. The model may have faults while it is being edited."""
    if isinstance(value, str):
        with suppress(RPGTError):
            return parse(value).names
    return ()


def _names_in(value: Parsed) -> set[str]:
    """Return the canonical form of each word in some text, or in the keys and values of nested lists and mappings."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return set().union(*map(_names_in, value))
    return {canonical(word.removesuffix(CUMULATIVE_SUFFIX)) for word in re.findall(NAME, str(value))}


class Editor:
    """Applies changes to a description, in place.

    The tree is made either of plain dicts and lists, or of those of ruamel.yaml, which carry comments and layout.
    `build(value, on_one_line=True)` converts a new value to the tree's kind.
    """

    def __init__(self, tree: Parsed, build: Callable[..., Parsed]) -> None:
        self.tree = tree
        self.build = build

    def apply(self, changes: list[list[Parsed]]) -> None:
        """Make the changes, and then bring the declarations into line with the names that are used."""
        actions: dict[str, Callable[..., None]] = {
            "setting": self.setting,
            "define": self.define,
            "state": self.state,
            "transition": self.transition,
            "remove_transition": self.remove_transition,
            "rename_state": self.rename_state,
        }
        used_before = self._used_names()
        for action, *arguments in changes:
            actions[action](*arguments)
        self._update_declarations(used_before)

    def setting(self, word: str, value: str | None) -> None:
        """Set a top-level key, such as `time_unit`. None removes it."""
        if value is None:
            self.tree.pop(key_in(self.tree, word), None)
        else:
            self._set_top_level(word, value)

    def define(self, section: str, name: str, value: Parsed) -> None:
        """Define a parameter, a clock or a measure. None removes it with its notation, unless a study uses it."""
        if value is None:
            if studies := self._studies_using(name):
                raise RPGTError(f"the study {studies[0]} uses {name}; first change or remove that study in the text")
            self._section(section).pop(name, None)
            self._remove_notation(name)
        else:
            self._section(section)[name] = self.build(value)

    def state(self, name: str, fields: dict[str, Parsed]) -> None:
        """Set some fields of a state, which is added if it is new. A field that is None is removed."""
        states = self._section("states")
        name = _spelling(states, name)
        entry = states.get(name, "")
        if not isinstance(entry, dict):  # the state is new, or is written as its status alone
            states[name] = self.build({"status": entry or "up"})
        adds_a_field = bool(fields.keys() - states[name].keys())
        if adds_a_field and "position" in states[name]:
            # The position reads best as the last field, so it is taken out and set again after the others.
            old_position = states[name].pop("position")
            fields = fields | {"position": fields.get("position", old_position)}
        self._set_fields(states[name], fields)

    def transition(self, index: int | None, fields: dict[str, Parsed]) -> None:
        """Set some fields of a transition, or add a transition if `index` is None."""
        rows = self._section("transitions")
        if index is None:
            rows.append(self.build({}))
            index = len(rows) - 1
        self._set_fields(rows[index], fields)

    def remove_transition(self, index: int) -> None:
        """Remove the transition at this position in the list."""
        del self._section("transitions")[index]

    def rename_state(self, old: str, new: str | None) -> None:
        """Rename a state wherever it is used. With None, remove the state, its transitions and every mention of it."""
        if new is not None:
            if blank(new):
                raise RPGTError("a state needs a name")
            if new in map(tidy, self._section("states")):
                raise RPGTError(f"there is a state {new} already")
        self._rename_key(self._section("states"), old, new)
        self._rename_in_transitions(old, new)
        self._rename_in_initial(old, new)
        self._rename_in_measures(old, new)
        self._rename_in_studies(old, new)

    def _studies_using(self, name: str) -> list[str]:
        """Return the studies whose options have this name of a parameter, a clock or a measure among their words."""
        studies = value_in(self.tree, "studies")
        users = []
        for study, entry in studies.items() if isinstance(studies, dict) else ():
            if not isinstance(entry, dict):
                continue
            options = [value for key, value in entry.items() if keyword(key) not in _KEYS_WITHOUT_NAMES]
            if canonical(name) in _names_in(options):
                users.append(study)
        return users

    def _notation_keys(self, name: str) -> list[str]:
        """Return the keys of the section `notation` that are spellings of a name."""
        notation = value_in(self.tree, "notation")
        return [key for key in notation if canonical(key) == canonical(name)] if isinstance(notation, dict) else []

    def _remove_notation(self, name: str) -> None:
        for key in self._notation_keys(name):
            notation = value_in(self.tree, "notation")
            del notation[key]
            if not notation:
                self.setting("notation", None)

    def _rename_in_studies(self, old: str, new: str | None) -> None:
        """Rename a state in the option `initial` of each study. A state in which a study starts cannot be removed."""
        for entry in self._entries("studies"):
            initial = value_in(entry, "initial")
            if old not in (map(tidy, initial) if isinstance(initial, dict) else [tidy(initial)]):
                continue
            if new is None:
                raise RPGTError(f"a study starts in the state {old}; first change or remove that study in the text")
            if isinstance(initial, dict):
                self._rename_key(initial, old, new)
            else:
                self._set_fields(entry, {"initial": new})

    def _rename_in_transitions(self, old: str, new: str | None) -> None:
        rows = list(enumerate(value_in(self.tree, "transitions")))
        for index, row in reversed(rows):  # from the end, so that a removal does not shift the rows still to come
            ends = [end for end in ("from", "to") if tidy(value_in(row, end)) == old]
            if not ends:
                continue
            if new is None:
                self.remove_transition(index)
            else:
                self._set_fields(row, dict.fromkeys(ends, new))

    def _rename_in_initial(self, old: str, new: str | None) -> None:
        initial = value_in(self.tree, "initial")  # one state, or a mapping from states to probabilities
        if tidy(initial) == old:
            self.setting("initial", new)
        elif isinstance(initial, dict) and old in map(tidy, initial):
            self._rename_key(initial, old, new)
            if not initial:
                self.setting("initial", None)

    def _rename_in_measures(self, old: str, new: str | None) -> None:
        for measure in self._entries("measures"):
            for kind in ("time_in", "entries"):  # the two kinds of measure that list states
                states = [tidy(state) for state in as_list(value_in(measure, kind))]
                if old not in states:
                    continue
                if new is None:
                    states = [state for state in states if state != old]
                else:
                    states = [new if state == old else state for state in states]
                self._set_fields(measure, {kind: states})

    def _rename_key(self, record: Parsed, old: str, new: str | None) -> None:
        """Rename a key, which keeps its position and its comment. With None, remove it."""
        old = _spelling(record, old)
        index = list(record).index(old)
        comment = record.ca.items.get(old) if hasattr(record, "ca") else None  # ruamel.yaml keeps comments in `ca`
        value = record.pop(old)
        if new is not None:
            _insert(record, index, self.build(new), value)
            if comment:
                record.ca.items[new] = comment

    def _set_top_level(self, word: str, value: Parsed) -> None:
        key = key_in(self.tree, word)
        if key in self.tree:
            self.tree[key] = value
            return
        later_sections = _SECTIONS[_SECTIONS.index(word) :]
        later_positions = [index for index, other in enumerate(self.tree) if keyword(other) in later_sections]
        _insert(self.tree, min(later_positions, default=len(self.tree)), word, value)

    def _section(self, word: str) -> Parsed:
        """Return a section, ready to be changed: a list for the transitions, and a mapping for any other."""
        section = value_in(self.tree, word)
        if not section:
            self._set_top_level(word, self.build([] if word == "transitions" else {}, on_one_line=False))
        elif isinstance(section, list) and word != "transitions":  # the file lists names alone
            self._set_top_level(word, self.build(dict.fromkeys(section, ""), on_one_line=False))
        return value_in(self.tree, word)

    def _entries(self, word: str) -> list[Parsed]:
        """Return the values of a top-level mapping, or nothing if the file has no such mapping."""
        section = value_in(self.tree, word)
        return list(section.values()) if isinstance(section, dict) else []

    def _set_fields(self, record: Parsed, fields: dict[str, Parsed]) -> None:
        for word, value in fields.items():
            if value is None:
                record.pop(key_in(record, word), None)
            else:
                record[key_in(record, word)] = self.build(value)

    def _expressions(self) -> Iterator[Parsed]:
        """Yield every value of the model that may be an expression in parameters, except for the measures."""
        for row in value_in(self.tree, "transitions"):
            yield value_in(row, "rate")
            yield value_in(row, "probability")
        yield from self._entries("initial")
        for tie in self._entries("ties"):
            yield value_in(tie, "correlation")
        for state in self._entries("states"):
            yield value_in(state, "capacity")
        yield from self._entries("parameters")
        for clock in self._entries("clocks"):
            if isinstance(clock, str) and clock not in FAMILIES:  # a family's name alone has no arguments
                with suppress(RPGTError):  # the model may have faults while it is being edited
                    yield from parse_distribution(clock, parse).arguments.values()

    def _uses(self) -> Iterator[_Use]:
        for row in value_in(self.tree, "transitions"):
            yield _Use("clocks", value_in(row, "clock"))
            yield _Use("clocks", value_in(row, "after"))
        for expression in self._expressions():
            yield from (_Use("parameters", name) for name in _names_of_expression(expression))
        # In a measure, a symbol such as A0 stands for a built-in measure, unless the model declares it.
        parameters = {canonical(name) for name in value_in(self.tree, "parameters")}
        for expression in self._entries("measures"):
            for name in _names_of_expression(expression):
                if canonical(name) not in PAPER_SYMBOLS or canonical(name) in parameters:
                    yield _Use("parameters", name)

    def _used_names(self) -> dict[str, _Use]:
        """Return the uses of names that need a declaration, by the canonical spelling of each name."""
        built_in = {*RESERVED, *ON_REQUEST}  # functions such as exp, and measures such as mtsf and mtbf
        # Words such as `days` are not declared. But in a model without a unit of time, `h` is taken for a parameter.
        unit_words = UNIT_WORDS if value_in(self.tree, "time_unit") else UNIT_WORDS - {"h"}
        used = {}
        for use in self._uses():
            if not isinstance(use.name, str) or not re.fullmatch(NAME, use.name) or use.name.lower() in built_in:
                continue
            if use.section == "parameters" and use.name in unit_words:
                continue
            used[canonical(use.name)] = use
        return used

    def _update_declarations(self, used_before: dict[str, _Use]) -> None:
        """Declare the names that have come into use, and drop those that have gone out of use.

        A name stays if it has a definition or a meaning, or if a study uses it.
        """
        used_now = self._used_names()
        declared = {canonical(name) for word in _DECLARING_SECTIONS for name in value_in(self.tree, word)}
        for spelling, use in used_now.items():
            if spelling not in used_before and spelling not in declared:
                self.define(use.section, use.name, _PLACEHOLDERS[use.section])
        for spelling, use in used_before.items():
            section = value_in(self.tree, use.section)
            is_placeholder = isinstance(section, dict) and section.get(use.name) in _PLACEHOLDERS.values()
            is_described = self._notation_keys(use.name) or self._studies_using(use.name)
            if is_placeholder and spelling not in used_now and not is_described:
                self.define(use.section, use.name, None)
