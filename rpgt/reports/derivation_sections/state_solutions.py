"""The state equations and their solutions as numbered equations, each after the sentence that introduces it.

A solution gives every unknown as a multiple of one of them, the *reference*, and then gives the reference itself. It is
written in *parts*: abbreviations such as ρ₁ = λ/μ, each of which is defined once, before it is used.
"""

from collections.abc import Iterable, Iterator, Sequence

import sympy

from rpgt.analysis.derivation.outputs.results import Part, as_parts
from rpgt.analysis.derivation.state_equations.equations import StateEquation
from rpgt.analysis.derivation.state_equations.results import Solution
from rpgt.documents.document import Block, Paragraph, Run
from rpgt.documents.numbering import HERE, see
from rpgt.elimination.nested import Parts
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.parts import part_equations, undefined, with_abbreviations
from rpgt.reports.derivation_sections.state_symbols import StateSymbols


class SolutionWriter:
    """Writes the equations of one section. Its `key` keeps their citations apart from those of any other section."""

    def __init__(self, symbols: StateSymbols, typesetter: Typesetter, key: str) -> None:
        self._symbols = symbols
        self._typesetter = typesetter
        self._key = key

    def cite(self, key: str) -> Run:
        """Return a citation of the equations that were written with this key."""
        return see(f"{self._key} {key}")

    def equations(self, sentence: list[Run], equations: Iterable[StateEquation], key: str = "") -> list[Block]:
        """Return a sentence and then some equations under one number, or nothing if there are no equations."""
        blocks = (
            block
            for equation in equations
            for block in self._typesetter.equations(equation.left, sympy.Tuple(*equation.terms))
        )
        return with_abbreviations(sentence, blocks, self._typesetter, key and f"{self._key} {key}")

    def with_parts(self, sentence: list[Run], parts: Sequence[Part], equations: Iterator[Block]) -> list[Block]:
        """Return a sentence, and then under one number some parts and the equations that use them."""

        def blocks() -> Iterator[Block]:
            yield from part_equations(parts, self._typesetter)
            yield from equations

        note = [" The abbreviations that it needs are defined first."] if parts else []
        return with_abbreviations([*sentence, *note], blocks(), self._typesetter)

    def abbreviations(self, definitions: Parts) -> list[Block]:
        """Return a sentence and the definitions of those of these parts that are new, if any are."""
        parts = undefined(as_parts(definitions), self._typesetter)
        noun = "abbreviation" if len(parts) == 1 else "abbreviations"
        sentence: list[Run] = [f"To write the solution, we introduce the {noun} in ", HERE, "."]
        if any("*" in part.name for part in parts):
            sentence += [" Here the star marks a function of ", self._symbols.variable, "."]
        return with_abbreviations(sentence, part_equations(parts, self._typesetter), self._typesetter)

    def transforms(self, solution: Solution | None) -> Iterator[Block]:
        """Yield the solution of some transformed equations."""
        if solution is None:
            yield Paragraph("The solution of these equations is left out, because it has no short closed form.")
            return
        yield from self.abbreviations(solution.parts)
        unknowns = [*solution.boundary_values, *solution.probabilities]
        if solution.reference is None:
            yield from self.equations(["Solving the equations gives the transforms in ", HERE, "."], unknowns)
            return

        reference = self._typesetter.formula(solution.reference.left)
        yield from self.equations(
            [
                "Eliminating one unknown at a time expresses each transform in terms of ",
                reference,
                ", as in ",
                HERE,
                ".",
            ],
            unknowns,
        )
        yield from self.equations(
            [f"The equation of the initial state {solution.reference_state} then gives ", HERE, "."],
            [solution.reference],
        )

    def steady_state(self, solutions: Sequence[Solution] | None) -> Iterator[Block]:
        """Yield the steady-state solution for each closed class."""
        if solutions is None:
            yield Paragraph(
                "Together with the normalizing condition, that the probabilities sum to 1, these equations determine "
                "the steady state. Their solution is left out, because it has no short closed form."
            )
            return
        if len(solutions) > 1:
            yield Paragraph(
                f"The system ends in one of {len(solutions)} closed classes, which are sets of states that it never "
                "leaves. The equations are solved within each class. The probabilities of its states then sum to the "
                "probability of ending in it, which follows from the flows out of the states that are left for good."
            )
        for solution in solutions:
            yield from self._closed_class(solution, is_the_only_one=len(solutions) == 1)

    def _closed_class(self, solution: Solution, is_the_only_one: bool) -> Iterator[Block]:
        assert solution.reference is not None
        reference = self._typesetter.formula(solution.reference.left)
        yield from self.abbreviations(solution.parts)
        opening: list[Run] = ["Eliminating one unknown at a time"]
        if self._symbols.has_ages:
            opening = ["The equations in ", self._symbols.age, " are solved as before, now with "]
            opening += [self._symbols.variable_is_zero, ". Eliminating one unknown at a time then"]
        yield from self.equations(
            [*opening, " expresses each of them in terms of ", reference, ", as in ", HERE, "."],
            [*solution.boundary_values, *solution.probabilities],
        )

        if is_the_only_one:
            sentence: list[Run] = [
                "The normalizing condition ",
                self._symbols.normalizing_condition,
                " gives ",
                HERE,
                ".",
            ]
        else:
            sentence = [
                f"The probabilities in the class of state {solution.reference_state} sum to that of ending in it. This "
                "gives ",
                HERE,
                ".",
            ]
        yield from self.equations(sentence, [solution.reference])
