"""`Study`, a question that a report is to answer about a model, such as a sweep or a particular case."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rpgt.model.fields import Parsed


@dataclass(frozen=True)
class Study:
    """One study, as the model file declares it or as the arguments of a report ask for it.

    Attributes
    ----------
    name : str
        Its key under `studies`. It is empty for a study that the model does not declare.
    kind : str
        "case", or the name of a command, such as "sweep" or "break-even".
    options : mapping
        Its other keys, such as `over` and `subject-to`. In a declared study, the values are plain text, or lists and
        dicts of it. They must not be changed.
    measures : tuple of str
        The measures that it names. If there are none, it takes those of the report.
    caption : str
        The author's caption for its table and figure, with any maths between dollar signs. It may be empty.
    place : str
        The start of a message about it, such as "plant.yaml:40: study repair". It may be empty.
    """

    name: str
    kind: str
    options: Mapping[str, Parsed] = field(default_factory=dict)
    measures: tuple[str, ...] = ()
    caption: str = ""
    place: str = field(default="", compare=False)
