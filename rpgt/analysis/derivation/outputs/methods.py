"""The ways in which a report can present a derivation, as `--method` names them."""

from rpgt.errors import RPGTError, shown
from rpgt.model.fields import as_choice, as_list

BY_REGENERATION = ("rpgt", "recursive")  # by paths and circuits, and by recursive relations
KOLMOGOROV = "kolmogorov"
SUPPLEMENTARY = "supplementary"
BY_STATE_EQUATIONS = (KOLMOGOROV, SUPPLEMENTARY)
_BOTH = "both"  # stands for the two methods by regeneration

Methods = tuple[str, ...]


def methods_named(given: object) -> Methods:
    """Return the methods that are named by one word, by words between commas, or by a list of words."""
    words = [word for item in as_list(given) for word in shown(item).split(",") if word.strip()]
    if not words:
        raise RPGTError("name at least one method, such as rpgt")
    names = {as_choice(word, "method", (*BY_REGENERATION, *BY_STATE_EQUATIONS, _BOTH)) for word in words}
    if _BOTH in names:
        names.update(BY_REGENERATION)
    return tuple(name for name in (*BY_REGENERATION, *BY_STATE_EQUATIONS) if name in names)


def uses_regeneration(methods: Methods) -> bool:
    """Return whether any of these methods derives the measures from the regeneration points."""
    return any(name in BY_REGENERATION for name in methods)
