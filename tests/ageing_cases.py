"""Models with clocks of different ages whose measures are known by another method. Each gives (model, right values)."""

import math
import random

import networkx as nx
from scipy import integrate, stats

import rpgt


def law(draw, mean, smooth=False):
    """A law with about this mean, and the same in SciPy."""
    kind = draw.choice(
        ["weibull", "weibull", "lognormal", "gamma", "inverse"] + ["fixed", "uniform", "shifted"] * (not smooth)
    )
    k, mean = round(draw.choice([draw.uniform(0.5, 1), draw.uniform(1.1, 4), 2]), 2), float(f"{mean:.3g}")
    if kind in ("weibull", "shifted"):
        location = mean / 4 * (kind == "shifted")
        return f"weibull(shape={k}, scale={mean}, location={location})".replace(
            ", location=0.0", ""
        ), stats.weibull_min(k, location, mean)
    if kind == "lognormal":
        return f"lognormal(mu=log({mean}), sigma={k / 2.5})", stats.lognorm(k / 2.5, scale=mean)
    if kind == "gamma":
        return f"gamma(shape={k + 0.005}, mean={mean})", stats.gamma(k + 0.005, scale=mean / (k + 0.005))
    if kind == "inverse":
        return f"inverse_gaussian(mean={mean}, shape={k}*{mean})", stats.invgauss(1 / k, scale=k * mean)
    if kind == "uniform":
        return f"uniform(low={mean}/2, high={mean}*1.5)", stats.uniform(mean / 2, mean)
    return f"deterministic(value={mean})", stats.uniform(mean, 1e-300)


def independent(seed, count=2):
    """Units in parallel, each with its own crew: each is down for its own share of the time."""
    draw, clocks, down = random.Random(seed), {}, 1.0
    for unit in range(count):
        (clocks[f"f{unit}"], life), (clocks[f"g{unit}"], repair) = (
            law(draw, 10 ** draw.uniform(0.5, 3), True),
            law(draw, 1.3 + unit, unit > 0),
        )
        down *= repair.mean() / (repair.mean() + life.mean())
    units = {"all": {"members": {f"u{k}": {"failure": f"f{k}", "repair": f"g{k}"} for k in range(count)}}}
    return rpgt.from_units(units, crews="unlimited", clocks=clocks), {"unavailability": down}


def paused_series(seed):
    draw, clocks, ratio, lives = random.Random(seed), {}, 0, []
    for unit in range(2):
        (clocks[f"f{unit}"], life), (clocks[f"g{unit}"], repair) = law(draw, draw.uniform(20, 90), True), law(draw, 3)
        ratio, lives = ratio + repair.mean() / life.mean(), [*lives, life]
    mtsf = sum(
        integrate.quad(
            lambda u: math.exp(u) * lives[0].sf(math.exp(u)) * lives[1].sf(math.exp(u)), a, a + 2, epsrel=1e-13
        )[0]
        for a in range(-40, 16, 2)
    )
    units = {f"u{k}": {"failure": f"f{k}", "repair": f"g{k}"} for k in range(2)}
    return rpgt.from_units(units, clocks=clocks), {"availability": 1 / (1 + ratio), "mtsf": mtsf}


def _erlang(stages, rate):
    terms = " + ".join(f"({rate}*t)^{n}/{math.factorial(n)}" for n in range(1, stages))
    return f"erlang(stages={stages}, rate={rate})", f"custom(survival=exp(-{rate}*t)*(1 + {terms}))"


def against_stages(seed, count=2):
    """A random diagram. All its clocks but one are Erlang, which is solved exactly, or the same written as `custom`."""
    draw, graph = random.Random(seed), nx.MultiDiGraph()
    size, names = draw.randint(3, 7), ["g", "h", "k"][:count]
    for state in range(size):
        graph.add_node(state, status="failed" if state == size - 1 else "up", busy=state % 2 == 1)
    for state in range(size):
        running = [clock for clock in names if draw.random() < 0.75] or ["h"]
        graph.add_edge(state, (state + 1) % size, clock=running.pop())
        for clock in running:
            graph.add_edge(state, draw.randrange(size), clock=clock)
        for _ in range(draw.randint(state == 0, 2)):
            graph.add_edge(state, draw.randrange(size), rate=round(10 ** draw.uniform(-2, 0.3), 3))
    first = {"g": law(draw, 10 ** draw.uniform(-0.5, 0.7))[0]}
    pairs = {clock: _erlang(draw.randint(2, 3), round(10 ** draw.uniform(-0.7, 0.5), 2)) for clock in names[1:]}
    exact, approximate = (
        rpgt.Model(graph, clocks=first | {clock: pair[k] for clock, pair in pairs.items()}) for k in (0, 1)
    )
    return approximate, dict(rpgt.solve(exact))


def wearing_units(seed, count=2):
    """Wearing units with one crew, in hot or cold standby; their Erlang lives are again written both ways."""
    draw = random.Random(seed)
    lives, repair = _erlang(draw.randint(2, 3), float(f"{10 ** draw.uniform(-3, -0.5):.2g}")), law(draw, 1.5)[0]
    units = {
        "u": {"count": count, "failure": "f", "repair": "g", "standby": draw.choice(["hot", "hot", "cold"]), "full": 2}
    }
    exact, approximate = (rpgt.from_units(units, clocks={"f": life, "g": repair}) for life in lives)
    return approximate, dict(rpgt.solve(exact))
