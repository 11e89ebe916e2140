"""What a gesture on the page does to a model's description, which is nested dicts and lists of text."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from rpgt.errors import RPGTError
from rpgt.model.distributions.distribution import FAMILIES, parse_distribution
from rpgt.model.expressions.expression import NAME, parse
from rpgt.model.expressions.names import ON_REQUEST, RESERVED, canonical
from rpgt.model.expressions.time_units import UNIT_WORDS
from rpgt.model.fields import Parsed, as_list, as_text, blank, keyword

_SECTIONS = (
    "name",
    "time",
    "restart",
    "time_unit",
    "initial",
    "parameters",
    "clocks",
    "states",
    "transitions",
    "measures",
)
_DECLARING = ("parameters", "clocks", "measures")


def key_in(record: Parsed, word: str) -> str:
    """A key as the file spells it."""
    return next((key for key in record if keyword(key) == word), word)


def value_in(record: Parsed, word: str) -> Parsed:
    return record.get(key_in(record, word), "") if isinstance(record, dict) else ""


def tidy(name: Parsed) -> str:
    """A name as the model's reader takes it: trimmed, with plain spaces and with composed accents."""
    with suppress(RPGTError):
        return as_text(name)
    return str(name)


def _spelling(record: Parsed, name: str) -> str:
    """A state's name as the file spells it among the keys of a record."""
    return next((key for key in record if tidy(key) == name), name)


def _put_at(record: Parsed, index: int, key: str, value: Parsed) -> None:
    if hasattr(record, "insert"):
        record.insert(index, key, value)
    else:
        record[key] = value


class Editor:
    """`build` makes a new dict or list in the tree's own kind, to be written on one line or not."""

    def __init__(self, tree: Parsed, build: Callable[[Parsed, bool], Parsed]) -> None:
        self.tree, self.build = tree, build

    def _top(self, word: str, value: Parsed) -> None:
        if (key := key_in(self.tree, word)) in self.tree:
            self.tree[key] = value
            return
        later = _SECTIONS[_SECTIONS.index(word) :]
        index = next((i for i, key in enumerate(self.tree) if keyword(key) in later), len(self.tree))
        _put_at(self.tree, index, word, value)

    def _section(self, word: str) -> Parsed:
        section = value_in(self.tree, word)
        if not section:
            self._top(word, self.build([] if word == "transitions" else {}, False))
        elif isinstance(section, list) and word != "transitions":
            self._top(word, self.build(dict.fromkeys(section, ""), False))
        return value_in(self.tree, word)

    def _update(self, record: Parsed, fields: dict[str, Parsed]) -> None:
        for word, value in fields.items():
            if value is None:
                record.pop(key_in(record, word), None)
            else:
                record[key_in(record, word)] = self.build(value, True)

    def setting(self, word: str, value: str | None) -> None:
        if value is None:
            self.tree.pop(key_in(self.tree, word), None)
        else:
            self._top(word, value)

    def define(self, section: str, name: str, value: Parsed) -> None:
        """A parameter, clock or measure. None takes it away."""
        if value is None:
            self._section(section).pop(name, None)
        else:
            self._section(section)[name] = self.build(value, True)

    def state(self, name: str, fields: dict[str, Parsed]) -> None:
        states = self._section("states")
        name = _spelling(states, name)
        if not isinstance(entry := states.get(name, ""), dict):
            states[name] = self.build({"status": entry or "up"}, True)
        if fields.keys() - states[name].keys() and "position" in states[name]:
            fields = fields | {"position": fields.get("position", states[name].pop("position"))}  # it reads best last
        self._update(states[name], fields)

    def transition(self, index: int | None, fields: dict[str, Parsed]) -> None:
        rows = self._section("transitions")
        if index is None:
            rows.append(self.build({}, True))
        self._update(rows[-1 if index is None else index], fields)

    def remove_transition(self, index: int) -> None:
        del self._section("transitions")[index]

    def _renamed(self, record: Parsed, old: str, new: str | None) -> None:
        old = _spelling(record, old)
        index, comment = list(record).index(old), getattr(getattr(record, "ca", None), "items", {}).get(old)
        value = record.pop(old)
        if new is not None:
            _put_at(record, index, self.build(new, True), value)
            if comment:
                record.ca.items[new] = comment

    def rename_state(self, old: str, new: str | None) -> None:
        """Wherever it is used. With None, the state and its transitions are removed."""
        if new is not None and (blank(new) or new in map(tidy, self._section("states"))):
            raise RPGTError(f"there is a state {new} already" if new.strip() else "a state needs a name")
        self._renamed(self._section("states"), old, new)
        for index, row in reversed(list(enumerate(value_in(self.tree, "transitions")))):
            if ends := [end for end in ("from", "to") if tidy(value_in(row, end)) == old]:
                self.remove_transition(index) if new is None else self._update(row, dict.fromkeys(ends, new))
        initial = value_in(self.tree, "initial")
        if tidy(initial) == old:
            self.setting("initial", new)
        elif isinstance(initial, dict) and old in map(tidy, initial):
            self._renamed(initial, old, new)
            if not initial:
                self.setting("initial", None)
        measures = value_in(self.tree, "measures")
        for entry in measures.values() if isinstance(measures, dict) else ():
            for kind in ("time_in", "entries"):
                if old in (items := list(map(tidy, as_list(value_in(entry, kind))))):
                    kept = [new if item == old else item for item in items if item != old or new is not None]
                    self._update(entry, {kind: kept})

    def _uses(self) -> Iterator[tuple[str, str]]:
        """The section in which each name that is used belongs, and the name."""
        texts = [value_in(row, word) for row in value_in(self.tree, "transitions") for word in ("rate", "probability")]
        for row in value_in(self.tree, "transitions"):
            yield from (("clocks", value_in(row, word)) for word in ("clock", "after"))
        if isinstance(initial := value_in(self.tree, "initial"), dict):
            texts += initial.values()
        if isinstance(ties := value_in(self.tree, "ties"), dict):
            texts += [value_in(tie, "correlation") for tie in ties.values()]
        for word in ("states", *_DECLARING):
            section = value_in(self.tree, word)
            for entry in section.values() if isinstance(section, dict) else ():
                with suppress(RPGTError):
                    if word == "clocks" and isinstance(entry, str) and entry not in FAMILIES:
                        texts += parse_distribution(entry, parse).arguments.values()
                    elif word != "clocks":
                        texts.append(value_in(entry, "capacity") if word == "states" else entry)
        for text in (text for text in texts if isinstance(text, str)):
            with suppress(RPGTError):
                yield from (("parameters", name) for name in parse(text).names)

    def used_names(self) -> dict[str, tuple[str, str]]:
        taken = {*RESERVED, *ON_REQUEST}
        units = UNIT_WORDS if value_in(self.tree, "time_unit") else UNIT_WORDS - {"h"}
        return {
            canonical(name): (section, name)
            for section, name in self._uses()
            if isinstance(name, str) and re.fullmatch(NAME, name) and name.lower() not in taken
            if section == "clocks" or name not in units
        }

    def follow_names(self, before: dict[str, tuple[str, str]]) -> None:
        """Declare the names that have come into use, and drop those that have gone out of it without a value."""
        now = self.used_names()
        declared = {canonical(name) for word in _DECLARING for name in value_in(self.tree, word)}
        for key, (section, name) in now.items():
            if key not in before and key not in declared:
                self.define(section, name, "general" * (section == "clocks"))
        for key, (section, name) in before.items():
            own = value_in(self.tree, section)
            if key not in now and isinstance(own, dict) and own.get(name) in ("", "general"):
                self.define(section, name, None)

    def apply(self, changes: list[list[Parsed]]) -> None:
        actions: dict[str, Callable[..., None]] = {
            action.__name__: action
            for action in (
                self.setting,
                self.define,
                self.state,
                self.transition,
                self.remove_transition,
                self.rename_state,
            )
        }
        before = self.used_names()
        for action, *arguments in changes:
            actions[action](*arguments)
        self.follow_names(before)
