"""Small models for the variance of the time to failure, and independent ways to compute it."""

import tempfile
from functools import cache
from pathlib import Path

import mpmath
import networkx as nx
from reference import from_text


@cache
def model(text):
    with tempfile.TemporaryDirectory() as folder:
        return from_text(text, Path(folder))


# PhaseTypeR publishes the mean 3.6 and the variance 5.44 for this distribution.
THREE_PHASES = """
time_unit: hours
parameters: {x: 1.5, y: 1, z: 0.5}
initial: {a: 0.9, b: 0.1}
states: {a: up, b: up, c: up, dead: failed}
transitions:
  - {from: a, to: b, rate: x}
  - {from: b, to: c, rate: y}
  - {from: c, to: dead, rate: z}
  - {from: dead, to: a, rate: 1}
"""


def lifetime(distribution, rate=0, more=""):
    """One unit, which fails when its life ends, or at a constant rate."""
    shock = f"  - {{from: good, to: dead, rate: {rate}}}\n" if rate else ""
    return model(f"""{more}
clocks: {{g: '{distribution}'}}
states: {{good: up, dead: failed}}
transitions:
  - {{from: good, to: dead, clock: g}}
  - {{from: dead, to: good, rate: 1}}
{shock}""")


def standby(distribution, rate=0.3, more=""):
    """Two units in cold standby, with one repairer."""
    return model(f"""{more}
parameters: {{a: {rate}}}
clocks: {{g: '{distribution}'}}
states: {{good: up, worn: {{busy: yes}}, dead: {{status: failed, busy: yes}}}}
transitions:
  - {{from: good, to: worn, rate: a}}
  - {{from: worn, to: dead, rate: a}}
  - {{from: worn, to: good, clock: g}}
  - {{from: dead, to: worn, clock: g}}
""")


def standby_variance(transform, rate):
    """The variance for `standby`, as the second derivative of the logarithm of the textbook transform of T."""
    with mpmath.workdps(120):
        a = mpmath.mpf(str(rate))

        def of_failure_time(s):
            repaired = transform(s + a)
            return (a / (a + s)) ** 2 * (1 - repaired) / (1 - a / (a + s) * repaired)

        return float(mpmath.diff(lambda s: mpmath.log(of_failure_time(s)), 0, 2, h=mpmath.mpf(10) ** -45))


def interrupted(distribution):
    """A life that is paused at the rate 2, for an exponential time of mean 1/4.

    For a life X, the pauses are compound Poisson, so the variance is (1 + 2/4)² Var X + 2 * (2/4²) E[X].
    """
    return model(f"""
clocks: {{g: '{distribution}'}}
states: {{good: up, idle: {{status: down, paused: [g]}}, dead: failed}}
transitions:
  - {{from: good, to: dead, clock: g}}
  - {{from: good, to: idle, rate: 2}}
  - {{from: idle, to: good, rate: 4}}
  - {{from: dead, to: good, rate: 1}}
""")


def semi_markov_steps(distribution):
    """In discrete time: a geometric wait of mean 4, which has the variance 12, and then the time g."""
    return model(f"""
time: discrete
clocks: {{g: '{distribution}'}}
states: {{good: up, worn: up, dead: failed}}
transitions:
  - {{from: good, to: worn, probability: 0.25}}
  - {{from: worn, to: dead, probability: 1, after: g}}
  - {{from: dead, to: good, probability: 1}}
""")


def phase_type_variance(graph, start=None, discrete=False):
    """2 π N² 1 - (π N 1)², by a dense inverse in 100 digits. In discrete time, the second moment is less by π N 1."""
    alive = [node for node, status in graph.nodes(data="status") if status != "failed"]
    with mpmath.workdps(100):
        minus_generator = mpmath.zeros(len(alive))
        for source, target, weight in graph.edges(alive, data="probability" if discrete else "rate"):
            minus_generator[alive.index(source), alive.index(source)] += mpmath.mpf(str(weight))
            if target in alive:
                minus_generator[alive.index(source), alive.index(target)] -= mpmath.mpf(str(weight))
        means = mpmath.lu_solve(minus_generator, mpmath.ones(len(alive), 1))
        halves = mpmath.lu_solve(minus_generator, means)
        shares = {alive.index(node): share for node, share in (start or {alive[0]: 1}).items() if node in alive}
        mean, half = (sum(share * column[index] for index, share in shares.items()) for column in (means, halves))
        return float(2 * half - mean**2 - (mean if discrete else 0))


def birth_and_death(size, up, down):
    """A row of states that ends in failure, and its variance, which is a sum over the passages to the next state."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((k, {"status": "failed" if k == size else "up"}) for k in range(size + 1))
    graph.add_edges_from((k, k + 1, {"rate": up}) for k in range(size))
    graph.add_edges_from((k + 1, k, {"rate": down}) for k in range(size))
    with mpmath.workdps(40):
        a, b = mpmath.mpf(str(up)), mpmath.mpf(str(down))
        mean, variance = 1 / a, 1 / a**2
        total = variance
        for _ in range(size - 1):
            before, mean = mean, (1 + b * mean) / a
            variance = (1 / (a + b) + b * variance) / a + b / (a + b) * (before + mean) ** 2
            total += variance
        return graph, float(total)


def with_pauses(distribution):
    """A repair that runs on through two states, and has pauses that can lead on, drop it, or end in failure."""
    return model(f"""
clocks: {{g: '{distribution}'}}
states:
  good: up
  one: up
  two: up
  wait: {{paused: [g]}}
  longer: {{paused: [g]}}
  dead: failed
transitions:
  - {{from: good, to: one, rate: 0.5}}
  - {{from: one, to: two, rate: 0.3}}
  - {{from: two, to: dead, rate: 0.2}}
  - {{from: one, to: good, clock: g}}
  - {{from: two, to: one, clock: g}}
  - {{from: one, to: wait, rate: 0.7}}
  - {{from: wait, to: one, rate: 2}}
  - {{from: wait, to: longer, rate: 1}}
  - {{from: wait, to: dead, rate: 0.1}}
  - {{from: longer, to: wait, rate: 0.4}}
  - {{from: longer, to: two, rate: 0.6}}
  - {{from: longer, to: good, rate: 0.25}}
  - {{from: dead, to: good, rate: 1}}
""")


def with_pauses_in_two_stages(rate):
    """The same as a Markov chain, for an Erlang time of two stages with this rate."""
    graph = nx.MultiDiGraph()
    graph.add_edge("good", ("one", 0), rate=0.5)
    graph.add_node("dead", status="failed")
    carried = [("one", "two", 0.3), ("one", "wait", 0.7), ("wait", "one", 2), ("wait", "longer", 1)]
    carried += [("longer", "wait", 0.4), ("longer", "two", 0.6)]
    for stage in (0, 1):
        graph.add_edges_from(((i, stage), (j, stage), {"rate": weight}) for i, j, weight in carried)
        for source, target, weight in [("two", "dead", 0.2), ("wait", "dead", 0.1), ("longer", "good", 0.25)]:
            graph.add_edge((source, stage), target, rate=weight)
    for state, after_repair in [("one", "good"), ("two", ("one", 0))]:
        graph.add_edge((state, 0), (state, 1), rate=rate)
        graph.add_edge((state, 1), after_repair, rate=rate)
    return graph


def parallel_lives(first, second):
    """Two units that start together, and are not repaired before both have failed."""
    return model(f"""
clocks: {{f: '{first}', g: '{second}'}}
states: {{both: up, only_f: up, only_g: up, dead: failed}}
transitions:
  - {{from: both, to: only_g, clock: f}}
  - {{from: both, to: only_f, clock: g}}
  - {{from: only_f, to: dead, clock: f}}
  - {{from: only_g, to: dead, clock: g}}
  - {{from: dead, to: both, rate: 1}}
""")


def beside_inspections(distribution):
    """A life, while a second clock starts again and again. The ages differ, but the time to failure is the life."""
    return model(f"""
clocks: {{g: '{distribution}', h: 'weibull(shape=2, mean=0.7)'}}
states: {{good: up, checked: up, dead: failed}}
transitions:
  - {{from: good, to: checked, clock: h}}
  - {{from: checked, to: good, rate: 3}}
  - {{from: good, to: dead, clock: g}}
  - {{from: checked, to: dead, clock: g}}
  - {{from: dead, to: good, rate: 1}}
""")


def variance_of_survival(survival, cuts=(0, 1, 2, 5, 20, 100, mpmath.inf)):
    """2 ∫ t R(t) dt - (∫ R(t) dt)²."""
    with mpmath.workdps(30):
        return float(2 * mpmath.quad(lambda t: t * survival(t), cuts) - mpmath.quad(survival, cuts) ** 2)


def pareto(power):
    """A distribution with the survival function (1 + t)^-power, its mean and, for a power above 2, its variance."""
    variance = power / ((power - 1) ** 2 * (power - 2)) if power > 2 else mpmath.inf
    return f"custom(survival=(1 + t)^(-{power}))", 1 / (power - 1), float(variance)
