"""The section of a report that derives the measures from the state equations.

Its subsections follow the papers. They give the equations, then with supplementary variables their transforms and the
solution of those, and then the steady state, the reliability and the measures. `state_solutions` words each solution.

`with_lead_in(sentence, blocks)` gives the sentence, with the blocks' numbers in place of `HERE`, and then the blocks.
`see(key)` cites a table or an equation elsewhere.
"""

from collections.abc import Iterator

import sympy

from rpgt.analysis.derivation.outputs.methods import SUPPLEMENTARY
from rpgt.analysis.derivation.outputs.results import Results, measure_result
from rpgt.analysis.derivation.state_equations.results import StateDerivation, StateMeasure, UntilFailure
from rpgt.documents.document import Block, Heading, Line, Paragraph, Run, Table, number_cell
from rpgt.documents.numbering import HERE, see, with_lead_in
from rpgt.model.expressions.expression import Expr
from rpgt.model.measures import is_vtsf
from rpgt.pictures.line_breaking import Side
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.derivation_sections.measure_equations import result_equation
from rpgt.reports.derivation_sections.measures import definition_clause, why_constant
from rpgt.reports.derivation_sections.parts import undefined, with_abbreviations
from rpgt.reports.derivation_sections.phrases import clock_phrase, measure_phrase, named, symbol, with_variables
from rpgt.reports.derivation_sections.state_solutions import SolutionWriter
from rpgt.reports.derivation_sections.state_symbols import StateSymbols
from rpgt.reports.sentences import in_words

_PROBABILITY_DIGITS = 10  # as in the equations of the measures


def state_equation_title(derivation: StateDerivation) -> str:
    """Return the heading of the section."""
    if derivation.general_clocks:
        return "Analysis by the supplementary variable technique"
    return "Analysis by the Chapman–Kolmogorov equations"


def state_equation_blocks(results: Results, derivation: StateDerivation, typesetter: Typesetter) -> Iterator[Block]:
    """Yield the section, without its heading."""
    return _Section(results, derivation, typesetter).blocks()


class _Section:
    """Writes the section of one derivation."""

    def __init__(self, results: Results, derivation: StateDerivation, typesetter: Typesetter) -> None:
        self.results = results
        self.derivation = derivation
        self.typesetter = typesetter
        self.is_discrete = results.system.time == "discrete"
        self.symbols = StateSymbols(results, derivation, typesetter)
        self.writer = SolutionWriter(self.symbols, typesetter, key=derivation.method)

    def blocks(self) -> Iterator[Block]:
        """Yield each subsection under its heading."""
        derivation = self.derivation
        yield Heading("State equations", 2)
        if derivation.general_clocks:
            yield from self._equations_with_ages()
            yield Heading("Laplace transforms", 2)
            yield from self._transformed_equations()
            yield Heading("Transforms of the state probabilities", 2)
            yield from self._transforms()
        else:
            yield from self._equations_without_ages()

        yield Heading("Steady state", 2)
        yield from self._steady_state()
        if derivation.until_failure is not None:
            yield Heading("Reliability", 2)
            yield from self._reliability(derivation.until_failure)

        yield Heading("Measures of system effectiveness", 2)
        yield from self._on_equal_rates("The formulas of the measures")
        for measure in derivation.measures:
            yield from self._measure(measure)

    # The equations in time.

    def _equations_without_ages(self) -> Iterator[Block]:
        sentence: list[Run] = []
        if self.derivation.method == SUPPLEMENTARY:
            sentence.append("Every transition has a constant rate, so no supplementary variable is needed. ")
        sentence += ["Let ", self.symbols.in_time]
        if self.is_discrete:
            sentence += with_variables(
                " be the probability that the system is in state j after t steps. To be there one step later, it must "
                "either stay or arrive from another state. This gives the difference equations "
            )
        else:
            sentence += with_variables(
                " be the probability that the system is in state j at time t. It changes at the rate at which "
                "probability flows into j, less the rate at which it flows out. This gives the Chapman–Kolmogorov "
                "differential equations "
            )
        sentence += [HERE, ".", *self._on_clocks_as_rates(), *self._on_omissions()]
        yield from self.writer.equations(sentence, self.derivation.in_time.of_states, key="equations")
        yield from self._initial_conditions()

    def _equations_with_ages(self) -> Iterator[Block]:
        symbols = self.symbols
        timed_states = self.derivation.timed_states
        yield Paragraph(
            [
                f"In {named('state', timed_states)}, a time with a general distribution is in progress, and the future "
                "depends on how long it has lasted. The process becomes a Markov process if that elapsed time ",
                symbols.age,
                " is added to the state as a supplementary variable. For such a state ",
                symbol("j"),
                ", let ",
                symbols.density_in_time,
                *with_variables(" be the probability density of being in j at time t with the elapsed time "),
                symbols.age,
                ". For any other state, let ",
                symbols.in_time,
                *with_variables(" be its probability. A time that has lasted for "),
                symbols.age,
                " ends at its hazard rate ",
                symbols.hazard_definition,
                ".",
                *self._on_clocks_as_rates(),
                *self._on_fixed_times(),
            ]
        )
        yield from self.writer.equations(
            [
                "Balancing the flows into and out of each state over a short interval gives ",
                HERE,
                ".",
                *self._on_carried_clocks(),
                *self._on_omissions(),
            ],
            self.derivation.in_time.of_states,
            key="equations",
        )
        yield from self.writer.equations(
            [
                "Every transition at which a general time starts afresh enters its state at ",
                symbols.age_is_zero,
                ". This gives the boundary conditions ",
                HERE,
                ".",
            ],
            self.derivation.in_time.boundary_conditions,
        )
        yield from self._initial_conditions()

    def _on_clocks_as_rates(self) -> list[Run]:
        clocks = self.derivation.clocks_as_rates
        if not clocks:
            return []
        phrases = in_words([clock_phrase(self.typesetter, clock) for clock in clocks])
        verb = " is" if len(clocks) == 1 else " are"
        if self.is_discrete:
            return [" Here ", *phrases, f"{verb} geometric", see("distributions"), ", with a constant probability."]
        return [" Here ", *phrases, f"{verb} exponential", see("distributions"), ", with a constant rate."]

    def _on_omissions(self) -> list[Run]:
        if not self.derivation.omits_transitions:
            return []
        return [" The transitions that cannot occur at the values of the parameters are left out."]

    def _on_carried_clocks(self) -> list[Run]:
        if not self.derivation.carries_ages:
            return []
        return [
            " A transition through which the time continues keeps its ",
            self.symbols.age,
            ", and therefore appears in these equations and not in a boundary condition.",
        ]

    def _on_fixed_times(self) -> list[Run]:
        if not any(self.results.system.clocks[clock].fixed for clock in self.derivation.general_clocks):
            return []
        return [
            " A fixed time has no hazard rate, and is to be taken as the limit of ever narrower distributions. The "
            "solution below uses only its survival function and its transform, and so holds for it too."
        ]

    def _initial_conditions(self) -> list[Block]:
        conditions = self.derivation.initial_conditions
        sentence: list[Run] = [
            "The initial condition is " if len(conditions) == 1 else "The initial conditions are ",
            HERE,
            ", and every other unknown is zero at ",
            symbol("t = 0"),
            ".",
        ]
        if any(term.has(sympy.DiracDelta) for condition in conditions for term in condition.terms):
            sentence += [" Dirac's function ", self.symbols.dirac, " says that the general time starts then."]
        return self.writer.equations(sentence, conditions)

    # The transforms, with supplementary variables.

    def _transformed_equations(self) -> Iterator[Block]:
        transformed = self.derivation.transformed
        assert transformed is not None
        yield from self.writer.equations(
            [
                *with_variables("A star marks the Laplace transform with respect to t. With the initial conditions, "),
                "the equations",
                self.writer.cite("equations"),
                " become ",
                HERE,
                ".",
            ],
            transformed.of_states,
        )
        sentence: list[Run] = ["The boundary conditions become ", HERE, "."]
        if any(state in self.derivation.timed_states for state in self.results.solved.diagram.start):
            sentence += [" The initial condition is counted here, because it enters at ", self.symbols.age_is_zero, "."]
        yield from self.writer.equations(sentence, transformed.boundary_conditions)

    def _on_equal_rates(self, subject: str) -> Iterator[Block]:
        formula = self.typesetter.formula
        equalities: list[Line] = [[formula(left), " = ", formula(right)] for left, right in self.derivation.equalities]
        if equalities:
            yield Paragraph(
                [
                    f"{subject} hold only for ",
                    *in_words(equalities),
                    ", as is the case for the values of the parameters. Two states then have the same exit rate while "
                    "a general time is in progress, which changes the form of the solution.",
                ]
            )

    def _transforms(self) -> Iterator[Block]:
        integration = self.derivation.integration
        symbols = self.symbols
        yield from self._on_equal_rates("The solutions from here on")
        if integration is None:
            yield Paragraph(
                [
                    "The equations in ",
                    symbols.age,
                    " are linear, but they are coupled in such a way that their solution has no short closed form. It "
                    "is left out, and so is every later formula that needs it.",
                ]
            )
            return

        sentence: list[Run] = [
            "The equations in ",
            symbols.age,
            " are linear and of the first order. Their solution is ",
        ]
        sentence += [HERE, "."]
        yield from self.writer.abbreviations(integration.parts)
        yield from self.writer.equations(sentence, integration.densities)
        yield from self.writer.equations(
            [
                "Integrating over ",
                symbols.age,
                " gives the transforms of the probabilities of these states in ",
                HERE,
                ".",
            ],
            integration.integrals,
        )
        yield from self.writer.equations(
            [
                "The product of a hazard rate and its survival function is the density. So substituting the solution "
                "in the boundary conditions, and in the equations of the other states, leaves the linear equations ",
                HERE,
                ".",
            ],
            integration.reduced_equations,
            key="reduced",
        )

        transforms = self.derivation.transforms
        yield from self.writer.transforms(transforms)
        if transforms is not None:
            has_reduced_states = any(state.status == "reduced" for state in self.results.solved.diagram.states)
            at_any_capacity = ", at full or reduced capacity," if has_reduced_states else ""
            yield from self.writer.equations(
                [
                    f"The transforms of the probabilities that the system is up{at_any_capacity} and that it is down "
                    "are the sums over those states, which are given in ",
                    HERE,
                    ". They add up to ",
                    self.typesetter.formula(1 / self.results.variable),
                    ".",
                ],
                transforms.totals,
            )

    # The steady state.

    def _steady_state(self) -> Iterator[Block]:
        steady_state = self.derivation.steady_state
        symbols = self.symbols
        sentence: list[Run] = ["Let ", symbols.steady, *with_variables(" be the steady-state probability of state j")]
        if self.derivation.general_clocks:
            sentence += [", and ", symbols.steady_density, " its density in the elapsed time"]
        if self.is_discrete:
            sentence.append(", which is the fraction of the steps that are spent there. Dropping the time")
        else:
            sentence += with_variables(". Setting the derivatives with respect to t to zero")
        sentence += [" in the state equations gives ", HERE, "."]
        if steady_state.transient_states:
            states = named("state", steady_state.transient_states)
            sentence.append(f" Sooner or later the system leaves {states} for good, and the probability there is zero.")
        # A state that is never left has the equation 0 = 0, which says nothing.
        equations = [equation for equation in steady_state.equations.of_states if equation.left != 0 or equation.terms]
        if equations:
            yield from self.writer.equations(sentence, [*equations, *steady_state.equations.boundary_conditions])
        else:
            yield Paragraph(
                [
                    "The system ends in a state that it never leaves, so that every other state has the steady-state "
                    "probability zero. Let ",
                    symbols.steady,
                    *with_variables(" be that of state j."),
                ]
            )

        yield from self.writer.steady_state(steady_state.solutions)
        if steady_state.values is not None:
            rows: list[list[Line]] = [
                [state, number_cell(value, _PROBABILITY_DIGITS)] for state, value in steady_state.values.items()
            ]
            stages = " The stages of a state are added together." if self.results.stages else ""
            yield from with_lead_in(
                ["With the data of the model, the probabilities take the values in ", HERE, f".{stages}"],
                [Table("Steady-state probabilities of the states", ["State", "Probability"], rows)],
            )

    # The reliability.

    def _reliability(self, until_failure: UntilFailure) -> Iterator[Block]:
        symbols = self.symbols
        opening: list[Run] = [
            "For the reliability ",
            symbols.reliability,
            ", the failed states are made absorbing: every transition out of them is removed. The probabilities of "
            "that process are written ",
            symbols.until_failure,
            ". ",
        ]
        transformed = [*until_failure.transformed.of_states, *until_failure.transformed.boundary_conditions]
        if not transformed:
            yield Paragraph("The system starts in a failed state, so its reliability is zero at all times.")
            return

        if self.derivation.general_clocks:
            sentence = [*opening, "Its transformed equations and boundary conditions are ", HERE, "."]
            if until_failure.solution is not None:
                sentence += [" The equations in ", symbols.age, " are solved first, and substituted in the others."]
        else:
            yield from self.writer.equations(
                [*opening, "With the same initial conditions, they satisfy ", HERE, "."],
                until_failure.in_time.of_states,
            )
            sentence = ["A star marks the ", *symbols.transform_name, ". For the states that have not failed, "]
            sentence += ["the transformed equations are ", HERE, "."]
        yield from self.writer.equations(sentence, transformed)

        yield from self.writer.transforms(until_failure.solution)
        if until_failure.solution is not None:
            yield from self.writer.equations(
                [
                    "The reliability is the total probability of the states that have not failed. Its transform is ",
                    HERE,
                    ".",
                ],
                until_failure.solution.totals,
            )

    # The measures.

    def _measure(self, measure: StateMeasure) -> Iterator[Block]:
        typesetter = self.typesetter
        result = measure_result(measure)
        subject: list[Run] = ["The ", *measure_phrase(typesetter, measure.name)]
        if isinstance(self.results.system.measures.get(measure.name), Expr):  # the user's expression, such as a profit
            sentence = [*subject, " is defined by ", HERE, "."]
            yield from with_abbreviations(sentence, result_equation(result, typesetter), typesetter)
            return

        sentence = [*subject, *definition_clause(self.results, measure.name), ". "]
        first_sides: list[Side] = []
        if measure.formulas and measure.formulas[0].is_number:
            sentence += [why_constant(self.results, result), HERE, "."]
        else:
            sentence += ["It is given by ", HERE, "."]
            if measure.name == "mtsf":
                first_sides = [self.symbols.mtsf_limit]
            elif is_vtsf(self.results.system, measure.name):
                first_sides = [self.symbols.vtsf_limit]
                sentence.append(" The prime denotes the derivative, which gives the second moment of that time.")
            elif measure.terms:
                first_sides = [sympy.Tuple(*measure.terms)]
        if first_sides and measure.counts_transitions:
            sentence.append(" Each term is the rate at which one kind of the counted transitions occurs.")

        yield from self.writer.with_parts(
            sentence, undefined(result.parts, typesetter), result_equation(result, typesetter, first_sides)
        )
