"""Reading the section `states` of a description.

Each state is a name with an entry, as in ``worn: {status: reduced, busy: yes}``. The entry may also be just a status.
Its `paused` lists the clocks (such as repair times) that keep their ages in the state without running.

A generated model can have a hundred thousand states, but only a few different entries. Checking an entry is slow, so
each different one is checked only once. The state that it gives is kept as a template, and a later state with an equal
entry is a copy of that template under another name.
"""

import math
import re
from collections.abc import Hashable

from rpgt.errors import Problems, RPGTError, unknown
from rpgt.model.diagram import CAPACITIES, State
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import Parsed, as_choice, as_list, as_text, as_truth, keyed, named, place
from rpgt.model.reading.entry import Entry, is_reusable
from rpgt.model.reading.keys import STATE_KEYS
from rpgt.model.scope import Scope

# For an integer of ordinary size, `str` gives the same name as `as_text`, and is much faster.
_ORDINARY_INTEGER = 1e18
_GREATEST_COORDINATE = 1e9  # far beyond any drawing; the test against it also refuses infinity and NaN
_BETWEEN_CLOCK_NAMES = r"[\s,;\[\]()'\"]+"  # a list in one cell of a table may be written as "g, h" or "['g', 'h']"


class StateReader:
    """Reads the states, and afterwards finds them by name. Mistakes in them ("faults") are added to `problems`."""

    def __init__(self, scope: Scope, problems: Problems) -> None:
        self.scope = scope  # parses expressions in the declared parameters
        self.problems = problems
        self.states: dict[str, State] = {}  # by name, in the order given
        # The name of each state by its key in the description. A name is text, but a graph's node may be 0 or (1, 2).
        self.name_of_key: dict[Hashable, str] = {}

    def read_all(self, section: Parsed) -> None:
        """Read every state of the section. The loop avoids function calls, because it runs once for each state."""
        states = self.states
        templates: dict[Hashable, State] = {}  # by the items of their entries
        for key, entry in named(section, "states", self.problems):
            if type(key) is int and abs(key) < _ORDINARY_INTEGER:
                name = str(key)
            else:
                name = self._name(key)
            self.name_of_key[key] = name

            try:
                template = templates.get(tuple(entry.items()))
            except (AttributeError, TypeError):  # the entry is not a mapping, or holds a list
                template = None

            if template is None or not name or name in states:  # the full reading reports an empty or repeated name
                faults_before = len(self.problems.messages)
                states[name] = self._read_one(key, name, entry)
                if len(self.problems.messages) == faults_before and is_reusable(entry):
                    templates[tuple(entry.items())] = states[name]
            else:
                file_and_line = getattr(key, "where", "")  # only a key from a file has a place
                where = f"{file_and_line}: state {name}" if file_and_line else f"state {name}"
                # This is template._replace(name=name, origin=name, where=where), but several times faster.
                _, status, capacity, busy, label, position, _, _, paused = template
                states[name] = tuple.__new__(
                    State, (name, status, capacity, busy, label, position, name, where, paused)
                )

    def declared_name(self, value: object) -> str:
        """Return the name of the state that a value refers to. Raise an error if there is no such state."""
        name = as_text(value)
        if name not in self.states:
            raise RPGTError(unknown("state", name, self.states))
        return name

    def _name(self, key: Parsed) -> str:
        """Return a state's key as text, or "?" after noting why it cannot be a name."""
        try:
            return as_text(key)
        except RPGTError as error:
            self.problems.add(place(key) or "name", error)
            return "?"

    def _read_one(self, key: Parsed, name: str, given: Parsed) -> State:
        """Check an entry in full, and return its state. A value that is refused is replaced by its default."""
        where = place(key, subject=f"state {name}")
        if not name:
            self.problems.add(where, "a state needs a name")
        elif name in self.states:
            self.problems.add(where, "it is given twice")
        if isinstance(given, str):
            given = {"status": given}
        # `keyed` notes unknown keys, and gives the others their standard spellings.
        entry = Entry(keyed(given, STATE_KEYS, self.problems, where), self.problems, where)
        status = entry.read("status", _status, default="up")
        return State(
            name=name,
            status=status,
            capacity=entry.read("capacity", self.scope.expression, default=CAPACITIES[status]),
            busy=entry.read("busy", as_truth, default=False),
            label=entry.read("label", as_text, default=""),
            position=entry.read("position", _position, default=None),
            origin=name,  # this stays the user's name if a solver later splits the state
            where=where,
            paused=entry.read("paused", lambda value: clock_names(value, self.scope.names), default=()),
        )


def clock_names(value: object, names: Namespace) -> tuple[str, ...]:
    """Return the clocks that a list or a text names, in their declared spellings and in alphabetical order."""
    clocks = set()
    for item in as_list(value):
        for word in re.split(_BETWEEN_CLOCK_NAMES, as_text(item)):
            if word:
                clocks.add(names.find(word, "clock"))
    return tuple(sorted(clocks))


def _status(value: object) -> str:
    return as_choice(value, "status", CAPACITIES)  # the keys of CAPACITIES are the statuses


def _position(value: object) -> tuple[float, float]:
    try:
        x, y = (float(as_text(coordinate)) for coordinate in as_list(value))
    except ValueError:  # they are not numbers, or there are not two of them
        x = y = math.nan
    if not (abs(x) < _GREATEST_COORDINATE and abs(y) < _GREATEST_COORDINATE):
        raise RPGTError("a position is two numbers: [x, y]")
    return x, y
