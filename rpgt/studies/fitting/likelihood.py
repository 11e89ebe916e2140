"""The log-likelihood of some evidence, as a function of the settings that it bears on, each on an unbounded scale."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from rpgt.errors import MissingValueError, RPGTError, warn
from rpgt.model.distributions.distribution import duration, without_numbers
from rpgt.model.distributions.duration import Duration
from rpgt.model.expressions.expression import compose, variable
from rpgt.model.expressions.values import Values
from rpgt.model.requirements import KINDS, requirements
from rpgt.model.scope import in_dependence_order, with_copies
from rpgt.model.system import System
from rpgt.studies.fitting.evidence import Evidence, Sample

_BINS = 1500


def _condensed(times: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Very many times as two in each narrow bin, with its mean and variance of log t. The extremes stay as they are."""
    times, which = np.unique(times, return_inverse=True)
    counts = np.bincount(which, counts)
    if len(times) < 4 * _BINS or (times % 1 == 0).all():
        return times, counts
    logs, inner = np.log(times[20:-20]), counts[20:-20]
    bins = np.unique(
        np.floor((logs - logs[0]) / np.ptp(logs) * _BINS / 2) + np.arange(len(logs)) * _BINS // (2 * len(logs)),
        return_inverse=True,
    )[1]
    total = np.bincount(bins, inner)
    mean = np.bincount(bins, inner * logs) / total
    spread = np.sqrt(np.bincount(bins, inner * (logs - mean[bins]) ** 2) / total)
    middle = np.clip(np.exp([mean - spread, mean + spread]).ravel(), times[20], times[-21])
    return np.concatenate([times[:20], middle, times[-20:]]), np.concatenate(
        [counts[:20], total / 2, total / 2, counts[-20:]]
    )


class Ages:
    """A sample, ready to be scored under a law."""

    def __init__(self, sample: Sample) -> None:
        self.events, self.watches = (
            _condensed(sample.times[own], sample.counts[own]) for own in (~sample.censored, sample.censored)
        )

    def score(self, law: Duration) -> float:
        return float(self.events[1] @ law.log_density(self.events[0]) - self.watches[1] @ law.hazard(self.watches[0]))


class Likelihood:
    """`names` are the free settings. `held` has those that are estimated apart: fixed times, and whole numbers."""

    def __init__(self, system: System, evidence: Evidence, also: Iterable[str] = ()) -> None:
        self.stated, self.evidence, self.held = system, evidence, dict[str, float]()
        self.counts, self.exposures, self.ages = dict(evidence.counts), dict(evidence.exposures), dict[str, Ages]()
        clocks = {*evidence.samples, *(system.clocks[c].copy_of or c for own, _ in evidence.unfinished for _, c in own)}
        self.system = system = self._with_settings(system, sorted(clocks))
        for clock, sample in evidence.samples.items():
            law, events = system.clocks[clock], sample.counts[~sample.censored].sum()
            if law.memoryless and law.gamma_form:
                rate = law.gamma_form[1]
                self.counts[rate] = self.counts.get(rate, 0) + events
                self.exposures[rate] = self.exposures.get(rate, 0) + sample.counts @ sample.times
            elif not law.fixed:
                self.ages[clock] = Ages(sample)
            elif events:
                self._fix(clock, sample)
        used = [
            *self.counts,
            *self.exposures,
            *(p for own, _ in evidence.unfinished for p, _ in own),
            *map(variable, also),
        ]
        used += [own for clock in clocks if not system.clocks[clock].fixed for own in system.clocks[clock].inputs()]
        sources = {name for expression in used for name in system.values.sources(expression)}
        free = [
            name
            for name, own in system.parameters.items()
            if name in sources and not (own and own.names) and name not in self.held
        ]
        self.needs = list(
            {
                (need.terms, need.kind)
                for need in requirements(system)
                if any(system.values.sources(t) & {*free} for t in need.terms)
            }
        )
        self.definitions, self.followers = dict(system.values.definitions), list[str]()
        for terms in (terms for terms, kind in self.needs if kind == "one"):
            if (
                all(term.tree[0] in ("name", "number") for term in terms)
                and len(own := [t for t in terms if t.names and t.names[0] in free]) > 1
            ):
                rest, self.followers = compose("1"), [*self.followers, own[-1].names[0]]
                for term in (term for term in terms if term is not own[-1]):
                    rest = compose("a - b", a=rest, b=term)
                self.definitions[self.followers[-1]] = rest
                free.remove(self.followers[-1])
        self.definitions = {name: self.definitions[name] for name in in_dependence_order(self.definitions, "parameter")}
        kinds = {
            (terms[0].names[0], kind) for terms, kind in self.needs if terms[0].tree[0] == "name" and not terms[1:]
        }
        self.wholes = [name for name in free if (name, "whole") in kinds]
        self.held |= {name: float(system.values.named[name] or 1) for name in self.wholes}
        self.names = [name for name in free if name not in self.wholes]
        self.shares = np.array(
            [any((n, k) in kinds for k in ("share", "chance", "inside", "below one")) for n in self.names], dtype=bool
        )
        self.reals = np.array(
            [(n, "real") in kinds or (system.values.named[n] or 0) < 0 for n in self.names], dtype=bool
        )

    @staticmethod
    def _with_settings(system: System, clocks: list[str]) -> System:
        """Where a law's arguments are all plain numbers, each becomes a parameter, such as life.shape."""
        parameters, laws = dict(system.parameters), dict(system.clocks)
        for clock in clocks:
            if (law := laws[clock]).family == "general":
                raise RPGTError(f"{system.place(clock)}: {without_numbers(clock)}")
            if not any(own.names for own in law.arguments.values()) and law.family != "custom":
                parameters |= {f"{clock}.{name}": own for name, own in law.arguments.items()}
                laws[clock] = dataclasses.replace(
                    law, arguments={name: variable(f"{clock}.{name}") for name in law.arguments}
                )
        return dataclasses.replace(system, parameters=parameters, clocks=with_copies(laws))

    def _fix(self, clock: str, sample: Sample) -> None:
        times, law = sample.times[~sample.censored], self.system.clocks[clock]
        if sample.times.max() > 1.01 * times.min():
            warn(
                f"{clock} is a fixed time, but its records run from {times.min():g} to {sample.times.max():g}; "
                "give it another law"
            )
        if (value := law.support[0]).tree[0] == "name":
            self.held[value.names[0]] = float(np.average(times, weights=sample.counts[~sample.censored]))

    def natural(self, z: np.ndarray) -> np.ndarray:
        return np.where(self.reals, z, np.where(self.shares, special.expit(z), np.exp(np.minimum(z, 690))))

    def scaled(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(self.reals, x, np.where(self.shares, special.logit(x), np.log(x)))

    def start(self) -> np.ndarray:
        z = self.scaled(np.array([float(self.system.values.named[name] or math.nan) for name in self.names]))
        return np.where(np.isfinite(z), z, np.where(self.reals, 0, -2))

    def settings(self, z: np.ndarray) -> dict[str, float]:
        """Everything that is estimated, at a point."""
        found = dict(zip(self.names, self.natural(z).tolist())) | self.held
        values = self._values(found) if self.followers else None
        return found | {name: max(float(values(variable(name))), 0) for name in self.followers if values}

    def _values(self, settings: Mapping[str, float]) -> Values:
        return Values(self.definitions, {name: np.float64(value) for name, value in settings.items()})

    def distribution(self, clock: str, z: np.ndarray) -> Duration:
        """The distribution of a clock at a point."""
        values = self._values(dict(zip(self.names, self.natural(z))) | self.held)
        return duration(clock, self.system.clocks[clock], values)

    def __call__(self, z: np.ndarray) -> float:
        """It is -inf where the model is not valid."""
        values, clocks = self._values(dict(zip(self.names, self.natural(z))) | self.held), self.system.clocks
        try:
            with np.errstate(all="ignore"):
                if not all(
                    KINDS[kind][0](sum(float(values(term)) for term in terms))
                    for terms, kind in self.needs
                    if kind != "one"
                ):
                    return -math.inf
                total = sum(special.xlogy(count, float(values(x))) for x, count in self.counts.items())
                total -= sum(time * float(values(x)) for x, time in self.exposures.items())
                total += sum(ages.score(duration(clock, clocks[clock], values)) for clock, ages in self.ages.items())
                for branches, ages in self.evidence.unfinished:
                    total += np.log(
                        sum(float(values(p)) * duration(c, clocks[c], values).survival(ages) for p, c in branches)
                    ).sum()
        except MissingValueError:
            raise
        except (RPGTError, ArithmeticError, ValueError):
            return -math.inf
        return float(total) if math.isfinite(total) else -math.inf
