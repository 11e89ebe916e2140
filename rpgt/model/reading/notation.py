"""Reading the section `notation`, which says in words what each parameter, clock and measure stands for.

It may also explain a symbol that occurs in the labels of the states. Such a key is maths between dollar signs.
"""

from rpgt.errors import Problems, RPGTError, shown
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import Parsed, as_line, blank, named, place


def is_label_symbol(key: str) -> bool:
    """Return whether a key of the notation is a symbol such as $F_{1r}$, and not a name that the model declares."""
    return len(key) > 2 and key.startswith("$") and key.endswith("$")


def read_notation(section: Parsed, names: Namespace, problems: Problems) -> dict[str, str]:
    """Return the meaning of each name, under its declared spelling. A name whose meaning is blank is left out."""
    notation: dict[str, str] = {}
    for key, meaning in named(section, "notation", problems):
        with problems.at(place(key, subject=f"notation of {shown(key)}")):
            is_symbol = is_label_symbol(shown(key).strip())
            name = as_line(key) if is_symbol else names.find(key, "parameter", "clock", "measure")
            if name in notation:
                raise RPGTError(f"{name} already has a meaning; give it only one")
            if not blank(meaning):
                notation[name] = as_line(meaning)
    return notation
