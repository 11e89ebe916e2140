"""The log-likelihood of some evidence, as a function of the parameters that it bears on.

The evidence is what some records say about the clocks (the model's random durations), the rates and the probabilities.
`evidence.py` gives the formula. The parameters that are estimated fall into four groups:

- The free parameters are searched for together. A "point" of the search has one unbounded coordinate for each: the
  log-odds of a probability, the value itself of a parameter that may be negative, and otherwise the logarithm.
- A whole number, which is a number of Erlang stages, is held during that search, and is stepped between searches.
- A fixed time is held at the mean of its records.
- Where probabilities must sum to 1, the last one is the "complement": it is 1 minus the others.
"""

import copy
import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from rpgt.errors import MissingValueError, RPGTError, warn
from rpgt.model.distributions.distribution import duration, without_numbers
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import requirements
from rpgt.model.scope import in_dependence_order, with_copies
from rpgt.model.system import System
from rpgt.model.value_kinds import ValueKind
from rpgt.studies.fitting.evidence import Evidence, Sample
from rpgt.studies.fitting.sample_likelihood import SampleLikelihood
from rpgt.studies.settings import independent_parameters, parameters_of_clock, single_name

# The kinds of constraint that keep a value between 0 and 1. They differ in which of the two ends they allow.
_PROBABILITY_KINDS = (
    ValueKind.PROBABILITY,
    ValueKind.PROBABILITY_ABOVE_ZERO,
    ValueKind.PROBABILITY_BELOW_ONE,
    ValueKind.STRICT_PROBABILITY,
)

_LARGEST_LOGARITHM = 690  # exp(690) is just under 1e300, the largest value that a parameter may have
_DEFAULT_COORDINATE = -2  # where the search starts for a parameter without a usable value; it stands for about 0.13
_FIXED_TIME_SPREAD = 1.01  # the records of a fixed time may differ by this factor, as by rounding, without a warning


class _Constraint(NamedTuple):
    """The sum of `terms` must be of a `kind`, such as positive, whole, or exactly one."""

    terms: tuple[Expr, ...]
    kind: ValueKind


class Likelihood:
    """The log-likelihood. Call it with a point. The parameters `also_estimated` are free even without evidence.

    Attributes
    ----------
    system : System
        The model, in which each argument of a clock that is to be estimated has become a parameter.
    free : list of str
        The free parameters, in the order of a point's coordinates.
    is_probability, is_real : ndarray of bool
        Whether each free parameter is a probability, and whether it may be negative.
    whole_numbers, complements : list of str
        The parameters of those two groups.
    held : dict of str to float
        The values of the fixed times and the whole numbers.
    samples : dict of str to SampleLikelihood
        The times of each clock that is neither exponential nor fixed.
    """

    def __init__(self, system: System, evidence: Evidence, also_estimated: Iterable[str] = ()) -> None:
        clocks = _observed_clocks(system, evidence)
        self.system = _with_arguments_as_parameters(system, clocks)
        self.held: dict[str, float] = {}
        self.samples: dict[str, SampleLikelihood] = {}
        self._counts = dict(evidence.counts)
        self._exposures = dict(evidence.exposures)
        self._unfinished = evidence.unfinished
        for clock, sample in evidence.samples.items():
            self._add_sample(clock, sample)

        estimated = self._parameters_with_evidence(clocks, also_estimated)
        self._constraints = _constraints_on(self.system, estimated)
        complements = _complements(self._constraints, estimated)
        self.complements = list(complements)
        definitions = {**self.system.values.definitions, **complements}
        self._definitions = {name: definitions[name] for name in in_dependence_order(definitions, "parameter")}

        model_values = self.system.values.named  # by name, with None for a parameter that has no value
        searched = [name for name in estimated if name not in complements]
        self.whole_numbers = [name for name in searched if self._must_be(name, ValueKind.WHOLE)]
        self.held |= {name: float(model_values[name] or 1) for name in self.whole_numbers}
        self.free = [name for name in searched if name not in self.whole_numbers]
        self.is_probability = np.array([self._must_be(name, *_PROBABILITY_KINDS) for name in self.free], dtype=bool)
        self.is_real = np.array(
            [self._must_be(name, ValueKind.REAL) or (model_values[name] or 0) < 0 for name in self.free], dtype=bool
        )

    def _add_sample(self, clock: str, sample: Sample) -> None:
        distribution = self.system.clocks[clock]
        if distribution.memoryless and distribution.gamma_form:
            # An exponential clock needs only its number of events and its total time, as a rate does.
            _, rate = distribution.gamma_form  # it is a gamma distribution with the shape 1
            self._counts[rate] = self._counts.get(rate, 0) + sample.event_count
            self._exposures[rate] = self._exposures.get(rate, 0) + sample.total_time
        elif not distribution.fixed:
            self.samples[clock] = SampleLikelihood(sample)
        elif sample.event_count:
            self._hold_fixed_time(clock, sample)

    def _hold_fixed_time(self, clock: str, sample: Sample) -> None:
        event_times = sample.times[~sample.censored]
        if sample.times.max() > _FIXED_TIME_SPREAD * event_times.min():
            warn(
                f"{clock} is a fixed time, but its records run from {event_times.min():g} to {sample.times.max():g}; "
                "give it another distribution"
            )
        least_duration, _ = self.system.clocks[clock].support  # for a fixed time, this is the time itself
        parameter = single_name(least_duration)
        if parameter is not None:
            self.held[parameter] = float(np.average(event_times, weights=sample.counts[~sample.censored]))

    def _parameters_with_evidence(self, clocks: list[str], also_estimated: Iterable[str]) -> list[str]:
        """Return the parameters on which the likelihood depends, apart from derived ones and fixed times."""
        expressions = [*self._counts, *self._exposures, *(variable(name) for name in also_estimated)]
        for stays in self._unfinished:
            expressions += [branch.probability for branch in stays.branches]
        used = {name for expression in expressions for name in self.system.values.sources(expression)}
        for clock in clocks:
            if not self.system.clocks[clock].fixed:
                used |= parameters_of_clock(self.system, clock)
        return [name for name in independent_parameters(self.system) if name in used and name not in self.held]

    def _must_be(self, name: str, *kinds: ValueKind) -> bool:
        """Return whether a constraint of one of these kinds applies to the parameter by itself."""
        for terms, kind in self._constraints:
            if kind in kinds and len(terms) == 1 and single_name(terms[0]) == name:
                return True
        return False

    def holding(self, name: str, value: float) -> "Likelihood":
        """Return the same likelihood with a whole number held at another value."""
        changed = copy.copy(self)
        changed.held = self.held | {name: value}
        return changed

    def values_at(self, point: np.ndarray) -> np.ndarray:
        """Return the values of the free parameters at a point."""
        positive = np.exp(np.minimum(point, _LARGEST_LOGARITHM))
        return np.where(self.is_real, point, np.where(self.is_probability, special.expit(point), positive))

    def point_of(self, values: np.ndarray) -> np.ndarray:
        """Return the point at which the free parameters have these values."""
        with np.errstate(all="ignore"):
            return np.where(self.is_real, values, np.where(self.is_probability, special.logit(values), np.log(values)))

    def start(self) -> np.ndarray:
        """Return the point of the model's values, with a default for any that is missing or at an end of its range."""
        model_values = [float(self.system.values.named[name] or math.nan) for name in self.free]
        point = self.point_of(np.array(model_values))
        return np.where(np.isfinite(point), point, np.where(self.is_real, 0, _DEFAULT_COORDINATE))

    def settings(self, point: np.ndarray) -> dict[str, float]:
        """Return the values of all estimated parameters at a point."""
        settings = dict(zip(self.free, self.values_at(point).tolist())) | self.held
        if self.complements:
            values = self._parameter_values(point)
            for name in self.complements:
                settings[name] = max(float(values(variable(name))), 0)  # rounding may make it slightly negative
        return settings

    def _parameter_values(self, point: np.ndarray) -> Values:
        """Return the values of all parameters at a point. Calling that object evaluates an expression."""
        settings: Mapping[str, float] = dict(zip(self.free, self.values_at(point))) | self.held
        return Values(self._definitions, {name: np.float64(value) for name, value in settings.items()})

    def distribution(self, clock: str, point: np.ndarray) -> Duration:
        """Return the distribution of a clock at a point."""
        return self._distribution(clock, self._parameter_values(point))

    def _distribution(self, clock: str, values: Values) -> Duration:
        return duration(clock, self.system.clocks[clock], values)

    def __call__(self, point: np.ndarray) -> float:
        """Return the log-likelihood at a point, or -inf if the model is not valid there."""
        values = self._parameter_values(point)
        try:
            with np.errstate(all="ignore"):
                if not self._meets_constraints(values):
                    return -math.inf
                total = self._log_likelihood(values)
        except MissingValueError:
            raise  # a parameter without a value lacks it at every point
        except (RPGTError, ArithmeticError, ValueError):
            return -math.inf
        return total if math.isfinite(total) else -math.inf

    def _meets_constraints(self, values: Values) -> bool:
        for terms, kind in self._constraints:
            if kind is ValueKind.ONE:
                continue  # these sums are left to the complements
            if not kind.allows(sum(float(values(term)) for term in terms)):
                return False
        return True

    def _log_likelihood(self, values: Values) -> float:
        # `xlogy` is count * log(x), and is 0 if the count is 0, even where x is.
        total = sum(special.xlogy(count, float(values(weight))) for weight, count in self._counts.items())
        total -= sum(time * float(values(rate)) for rate, time in self._exposures.items())
        total += sum(sample.log_likelihood(self._distribution(clock, values)) for clock, sample in self.samples.items())
        for branches, ages in self._unfinished:
            survival = sum(
                float(values(branch.probability)) * self._distribution(branch.clock, values).survival(ages)
                for branch in branches
            )
            total += np.log(survival).sum()
        return float(total)


def _observed_clocks(system: System, evidence: Evidence) -> list[str]:
    """Return the clocks that the evidence bears on. One that was declared as a copy is named by its original."""
    clocks = set(evidence.samples)
    for stays in evidence.unfinished:
        clocks.update(system.clocks[branch.clock].copy_of or branch.clock for branch in stays.branches)
    return sorted(clocks)


def _with_arguments_as_parameters(system: System, clocks: list[str]) -> System:
    """Return the model with a parameter, such as life.shape, for each argument of a clock that has only numbers.

    So both numbers of weibull(shape=2, scale=100) are estimated. In weibull(shape=2, scale=c), only c is.
    """
    parameters = dict(system.parameters)
    distributions = dict(system.clocks)
    for clock in clocks:
        distribution = distributions[clock]
        if distribution.family == "general":  # it has no formula, and so nothing to estimate
            raise RPGTError(f"{system.place(clock)}: {without_numbers(clock)}")
        has_parameters = any(expression.names for expression in distribution.arguments.values())
        if has_parameters or distribution.family == "custom":  # the argument of a custom one is a formula in t
            continue
        arguments = {}
        for argument, expression in distribution.arguments.items():
            parameters[f"{clock}.{argument}"] = expression
            arguments[argument] = variable(f"{clock}.{argument}")
        distributions[clock] = dataclasses.replace(distribution, arguments=arguments)
    return dataclasses.replace(system, parameters=parameters, clocks=with_copies(distributions))


def _constraints_on(system: System, parameters: list[str]) -> list[_Constraint]:
    """Return the distinct requirements of the model that involve some of these parameters."""
    constraints = []
    for requirement in requirements(system):
        if any(not system.values.sources(term).isdisjoint(parameters) for term in requirement.terms):
            constraints.append(_Constraint(requirement.terms, requirement.kind))
    return list(dict.fromkeys(constraints))  # without repeats, in the model's order


def _complements(constraints: list[_Constraint], estimated: list[str]) -> dict[str, Expr]:
    """Return, for each sum of estimated probabilities that must be 1, its last one as 1 minus the other terms."""
    complements: dict[str, Expr] = {}
    for terms, kind in constraints:
        has_plain_terms = all(term.tree[0] in ("name", "number") for term in terms)  # the root of its syntax tree
        if kind is not ValueKind.ONE or not has_plain_terms:
            continue
        available = set(estimated).difference(complements)
        estimated_terms = [term for term in terms if available.intersection(term.names)]
        if len(estimated_terms) < 2:
            continue

        last = estimated_terms[-1]
        remainder = compose("1")
        for term in terms:
            if term is not last:
                remainder = compose("a - b", a=remainder, b=term)
        complements[last.names[0]] = remainder
    return complements
