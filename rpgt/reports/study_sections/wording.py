"""The symbols and phrases with which a report speaks of a model's measures and settings.

A *setting* is what a study can vary: a parameter, a clock, or one argument of a clock's distribution, such as "g.mean".
A `Run` is a piece of text or of mathematics, and a phrase is a list of runs.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from rpgt.documents.document import Line, Math, Run, joined, numeral, plain, runs
from rpgt.documents.labels import label_runs
from rpgt.model.distributions.base import Distribution
from rpgt.model.measures import unit_of
from rpgt.model.setting_units import setting_units
from rpgt.model.system import System
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.distributions import family_name
from rpgt.reports.derivation_sections.phrases import measure_title
from rpgt.reports.sentences import in_words
from rpgt.reports.study_sections.point_tables import input_digits

TIME = Math("t", "t")


def given_number(value: float) -> Math:
    """Return a number that the user gave, with all its digits if it has only a few."""
    return numeral(value, input_digits(value))


class Wording:
    """The symbols, units and descriptions of the measures and settings of one model."""

    def __init__(self, system: System, typesetter: Typesetter) -> None:
        self.system = system
        self.typesetter = typesetter
        self._setting_units = setting_units(system)

    def symbol(self, name: str) -> Math:
        """Return the symbol of a measure or a setting. An argument of a clock has none, and reads "mean of g"."""
        if name == "t":
            return TIME
        clock, _, argument = name.partition(".")
        symbol = self.typesetter.name(clock)
        if not argument:
            return symbol
        return Math(rf"\text{{{argument} of }}{symbol.tex}", f"{argument} of {symbol.text}")

    def unit(self, name: str) -> str:
        """Return the unit of a measure, a setting or the time t. It is empty if there is none, or none is known."""
        return self._setting_units.get(name) or unit_of(self.system, name)

    def units(self, names: Iterable[str]) -> dict[str, str]:
        """Return the unit of each of these names that has one."""
        return {name: self.unit(name) for name in names if self.unit(name)}

    def amount(self, name: str, number: Math) -> list[Run]:
        """Return a value of a measure or a setting, with its unit."""
        return [number, f" {self.unit(name)}"] if self.unit(name) else [number]

    def mention(self, name: str) -> list[Run]:
        """Return the way in which a sentence refers to a measure or a setting that has been introduced."""
        return ["the ", self.symbol(name)] if "." in name else [self.symbol(name)]

    def equals(self, name: str, number: Math) -> list[Run]:
        """Return a phrase such as "τ = 40 hours"."""
        return [*self.mention(name), " = ", *self.amount(name, number)]

    def measure(self, name: str) -> list[Run]:
        """Return a phrase such as "the mean time to system failure (T₀)"."""
        return ["the ", *runs(measure_title(self.system, name)), " (", self.symbol(name), ")"]

    def measures(self, names: Iterable[str]) -> list[Run]:
        """Return the phrases of several measures as a list in words."""
        return in_words([self.measure(name) for name in names])

    def setting(self, name: str) -> list[Run]:
        """Return a phrase such as "the failure rate of unit A (α)", or just the symbol if it was given no meaning."""
        declared_name, _, argument = name.partition(".")
        phrase: list[Run] = [self.symbol(declared_name)]
        if declared_name in self.system.notation:
            phrase = ["the ", *label_runs(self.system.notation[declared_name]), " (", *phrase, ")"]
        if declared_name in self.system.clocks:
            return [f"the {argument or 'distribution'} of ", *phrase]
        return phrase

    def settings(self, names: Iterable[str]) -> list[Run]:
        """Return the phrases of several settings as a list in words."""
        return in_words([self.setting(name) for name in names])

    def distribution(self, distribution: Distribution) -> list[Run]:
        """Return a phrase such as "Weibull (shape 2, mean 3)"."""
        family = family_name(distribution)
        arguments: list[Line] = [
            [f"{name} ", self.typesetter.written(value)] for name, value in distribution.arguments.items()
        ]
        return [family, " (", *joined(arguments), ")"] if arguments else [family]

    def clock_value(self, clock: str, text: str) -> str:
        """Return a distribution that a study gives to a clock, as typed in `text`, in the words of `distribution`."""
        return plain(self.distribution(self.system.changed({clock: text}).clocks[clock]))

    def axes_in_words(self, axes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return the values of each varied setting, with those of a clock in words."""
        worded = dict(axes)
        for clock in self.system.clocks.keys() & axes.keys():
            worded[clock] = np.array([self.clock_value(clock, text) for text in axes[clock]], dtype=object)
        return worded
