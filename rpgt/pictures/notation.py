"""The choice of a symbol for each of a model's names and for each quantity of the method, so that no two look alike.

The author's symbols come first: alpha1 is always α₁. The method then takes the letters that the papers use, such as μ
for a mean sojourn time, and turns to another letter where the author has taken one.

A name that is a word, such as `profit`, is shown as that word on a diagram that stands alone. But in a manuscript no
word serves as a symbol. The name then gets a letter, which the manuscript's table of notation explains.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import count

from rpgt.documents.labels import word_tex
from rpgt.model.diagram import DiagramMeasure
from rpgt.model.expressions.names import canonical
from rpgt.model.system import System
from rpgt.pictures.symbol_names import GREEK_COMMANDS, name_tex

# The symbols that papers use for the built-in measures, and those that stand in if the author has taken them.
_MEASURE_SYMBOLS = {
    "mtsf": ("T_{0}", r"\mathrm{MTSF}"),
    "availability": ("A_{0}", r"A_{\infty}"),
    "unavailability": ("U_{0}", r"U_{\infty}"),
    "busy": ("B_{0}", r"B_{\infty}"),
    "visits": ("V_{0}", r"V_{\infty}"),
}
_ACRONYMS = ("mtbf", "mut", "mdt", "mttf", "mttr", "vtsf")  # these are shown in capitals

# The letters for each quantity of the method, in order of preference. Quantities with two subscripts, such as p[i,j],
# are not listed, because an author's symbol has only one.
_METHOD_LETTERS = {
    "mu": (r"\mu", r"\psi", r"\theta"),  # a mean sojourn time
    "R": ("R", "S"),  # a survival function, and the reliability
    "L": ("L", r"\Lambda"),  # a circuit sum
    "N": ("N", r"\Gamma"),  # a numerator
    "D": ("D", r"\Delta"),  # a denominator
    "E": ("E", "J"),  # an abbreviation for what is used more than once
    "H": ("H", "J", r"\Lambda"),  # an abbreviation for what is too wide for its line
    "circuit": ("C", "K", "Z"),  # the label of a circuit, which is plain text, and so needs a Latin letter
    "mean": ("m", r"\tau"),  # the mean of a clock
    "W": (r"\eta", r"\omega"),  # the mean contribution of a regeneration cycle to a measure
    "capacity": ("f", "c", r"\kappa"),
    "base": (r"\xi", r"\zeta"),  # the base state, in a general formula
    "path": ("r", r"\sigma"),
    "state on a path": ("u", "v", "z"),
    "pi": (r"\pi", r"\rho"),  # the probability of ending in a closed class
    "phi": (r"\phi", r"\Phi"),  # the distribution function of the time to failure
    "M": ("M", "Z"),  # the first term of the recursive relation for the availability
    "first term": ("W", "Z", r"\Omega"),  # the same for any other measure
    "Y": ("Y", "X"),  # the unknown of the recursive relation for a measure that has no letter of its own
    "hazard": ("h", "r", "z", r"\theta"),  # a hazard rate, in the supplementary-variable equations
    "rho": (r"\rho", "K", r"\kappa"),  # an abbreviation in the solution of the state equations
    "normalizer": ("S", "Z", "G"),  # the sum by which that solution is divided
}
_SPARE_LETTERS = (r"\Theta", r"\Psi", r"\Omega", r"\Xi", r"\chi", r"\varphi", r"\vartheta", "O", "I")

# The letters from which a name that is a word gets its symbol.
_CLOCK_LETTERS = ("g", "f", "h", "u", "v", "w")
_TIME_FRACTION_LETTERS = ("F", "G", "S")
_FREQUENCY_LETTERS = (r"\nu", "K", "G")
_EXPRESSION_LETTERS = ("P", r"\Pi", "G", "K")
_PARAMETER_INITIALS = "abcgnuvwyz"  # a parameter keeps its initial if that is one of these, and otherwise gets c

_LEADING_LETTER = re.compile(r"\\[A-Za-z]+|.")
_GREEK = "|".join(GREEK_COMMANDS)
# Names that are a letter with a subscript in all but spelling, as Ba, lambdaA and storm_lambda are.
_SUBSCRIPT_AFTER = re.compile(rf"(?P<letter>{_GREEK}|[A-Z])(?P<subscript>[A-Za-z][0-9]*)")
_SUBSCRIPT_BEFORE = re.compile(rf"(?P<subscript>[A-Za-z0-9]+)_(?P<letter>{_GREEK})")
_SYMBOL_IN_LABEL = re.compile(r"(?<![A-Za-z\\])([A-Z])_\{?0\}?(?![0-9A-Za-z])")  # such as A_0


class Notation:
    """The TeX of the symbols of one model. With `letters_only`, no English word is a symbol.

    The document needs the `reserved_letters` for other quantities, so they are not given to the measures.

    Attributes
    ----------
    symbols : dict
        The symbol of each parameter, clock and measure, by its name.
    letters : dict
        The letter of each quantity of the method, by the keys of `_METHOD_LETTERS`.
    authors_letters : set of str
        The letters of the author's symbols, with the capitals that stand for the survival functions of clocks.
    """

    def __init__(self, system: System, letters_only: bool, reserved_letters: Collection[str] = ()) -> None:
        self._system = system
        self.reserved_letters = reserved_letters
        self.symbols: dict[str, str] = {}
        self.authors_letters: set[str] = set()

        names = [*system.parameters, *system.clocks, *system.measures]
        uses = Counter(map(name_tex, names))
        words = []
        for name in names:
            tex = name_tex(name)
            if tex != word_tex(name) and uses[tex] == 1:  # both a1 and a_1 would be a₁, so neither is
                self._assign(name, tex)
            else:
                words.append(name)
        for name in words:
            self._assign(name, self._symbol_for_word(name) if letters_only else word_tex(name))

        self._assign_built_in_measures(_symbols_in_labels(system) if letters_only else set())
        self.letters: dict[str, str] = {}
        for quantity, preferred in _METHOD_LETTERS.items():
            self.letters[quantity] = self._free_letter([*preferred, *_SPARE_LETTERS], self.letters.values())

    def _assign(self, name: str, tex: str) -> None:
        self.symbols[name] = tex
        letter = leading_letter(tex)
        self.authors_letters.add(letter)
        if name in self._system.clocks and letter.isalpha():
            self.authors_letters.add(letter.upper())

    def _free_letter(self, letters: list[str], also_taken: Iterable[str] = ()) -> str:
        """Return the first of these letters that is not taken, or else the first with a hat."""
        taken = self.authors_letters.union(also_taken)
        return next((letter for letter in letters if letter not in taken), rf"\hat{{{letters[0]}}}")

    def _assign_built_in_measures(self, in_labels: set[str]) -> None:
        taken = in_labels.union(self.symbols.values())
        for name, (usual, substitute) in _MEASURE_SYMBOLS.items():
            self.symbols[name] = substitute if usual in taken else usual
        if "failure_frequency" not in self.symbols:
            self._assign("failure_frequency", self._numbered(self._letter_of_family(_FREQUENCY_LETTERS), first=0))
        for name in _ACRONYMS:
            self.symbols.setdefault(name, word_tex(name.upper()))

    # Symbols for names that are words.

    def _symbol_for_word(self, name: str) -> str:
        spelling = canonical(name)  # in which Greek letters are spelt out
        if name.lower() in _ACRONYMS and word_tex(name.upper()) not in self.symbols.values():
            return word_tex(name.upper())
        if not spelling.isascii():  # a name in another script is no English word, and may be the author's symbol
            return word_tex(name)
        match = _SUBSCRIPT_AFTER.fullmatch(spelling) or _SUBSCRIPT_BEFORE.fullmatch(spelling)
        if match:
            tex = name_tex(f"{match['letter']}_{match['subscript']}")
            if tex not in self.symbols.values():
                return tex

        if name in self._system.clocks:
            free = [letter for letter in _CLOCK_LETTERS if self.authors_letters.isdisjoint({letter, letter.upper()})]
            return free[0] if free else self._numbered(_CLOCK_LETTERS[0], first=1)
        if name in self._system.parameters:
            initial = spelling[0].lower()
            return self._numbered(initial if initial in _PARAMETER_INITIALS else "c", first=1)
        definition = self._system.measures[name]
        if not isinstance(definition, DiagramMeasure):
            return self._numbered(self._letter_of_family(_EXPRESSION_LETTERS), first=0)
        family = _TIME_FRACTION_LETTERS if definition.is_time_fraction else _FREQUENCY_LETTERS
        return self._numbered(self._letter_of_family(family), first=1)

    def _letter_of_family(self, letters: tuple[str, ...]) -> str:
        """Return the letter that measures of one kind share: the first that no parameter or clock has."""
        others = [*self._system.parameters, *self._system.clocks]
        taken = {leading_letter(self.symbols[name]) for name in others}
        taken |= {leading_letter(self.symbols[name]).upper() for name in self._system.clocks}
        allowed = [letter for letter in letters if letter not in self.reserved_letters]
        return next((letter for letter in allowed if letter not in taken), allowed[0])

    def _numbered(self, letter: str, first: int) -> str:
        """Return a letter with the lowest subscript, from `first` on, that makes it a new symbol."""
        taken = set(self.symbols.values())
        candidates = (f"{letter}_{{{number}}}" for number in count(first))
        return next(tex for tex in candidates if tex not in taken)


def leading_letter(tex: str) -> str:
    r"""Return the letter of a symbol, such as \alpha for \alpha_{1}."""
    match = _LEADING_LETTER.match(tex)
    return match[0] if match else ""


def _symbols_in_labels(system: System) -> set[str]:
    """Return the symbols in the labels of the states that could be taken for those of the built-in measures."""
    labels = {state.label for state in system.diagram.states if "$" in state.label}
    return {f"{letter}_{{0}}" for label in labels for letter in _SYMBOL_IN_LABEL.findall(label)}
