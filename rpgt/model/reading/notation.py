"""Reading the section `notation`, which says in words what each parameter, clock and measure stands for."""

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import Parsed, as_line, blank, named, place


def read_notation(section: Parsed, names: Namespace, problems: Problems) -> dict[str, str]:
    """Return the meaning of each name, under its declared spelling. A name whose meaning is blank is left out."""
    notation: dict[str, str] = {}
    for key, meaning in named(section, "notation", problems):
        with problems.at(place(key, subject=f"notation of {shown(key)}")):
            name = names.find(key, "parameter", "clock", "measure")
            if name in notation:
                raise RPGTError(f"{name} already has a meaning; give it only one")
            if not blank(meaning):
                notation[name] = as_line(meaning)
    return notation
