"""The rows of the cross test: kinds of model, groups of measures, and distributions. A new feature adds its row here.

Every model has the parameters a (how often things fail), b (how long a repair takes) and cost, with seeded values.
A model of states has the event `repaired` and the state `dead`. A model of units has a stage called `pump`.
"""

import random
import tempfile
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import rpgt

MEASURES = {
    "default": ["mtsf", "availability", "unavailability", "busy", "visits"],
    "on request": ["failure_frequency", "mtbf", "mut", "mdt"],
    "variance": ["vtsf", "spread"],
    "counts and times in states": ["repairs", "stops", "stopped"],
    "expressions": ["output", "profit", "penalty"],
}
ALL_MEASURES = [name for group in MEASURES.values() for name in group]
# These have one value only, and no transient form.
WITHOUT_CURVE = ["mtsf", "mtbf", "mut", "mdt", "penalty", "vtsf", "spread"]

DEFINITIONS = """
measures:
  repairs: {count: EVENT}
  stops: STOPS
  stopped: STOPPED
  output: 40*availability - cost*busy + 1
  profit: 100*availability - cost*visits - 3*repairs
  penalty: cost*mdt + 50/mtsf + sqrt(mtbf) - log(mut)
  spread: sqrt(vtsf)/mtsf
"""


@dataclass(frozen=True)
class Kind:
    """`text` is the model file, without its parameters and measures. The other fields say what it can do."""

    text: str
    has_formulas: bool = True
    needs_integrals: bool = False  # which Excel cannot compute
    exports: bool = True
    is_approximate: bool = False
    total_only: tuple[str, ...] = ()  # counts that jump at a fixed time, and so have no rate over time
    state_equations: str = ""  # the method that gives them, if any does

    @property
    def is_markov_chain(self):
        return self.state_equations == "kolmogorov"


RATES = """
states: {good: up, worn: {status: reduced, capacity: 0.7, busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: worn, rate: 2*a}
  - {from: worn, to: dead, rate: a}
  - {from: worn, to: good, rate: 1/b, event: repaired}
  - {from: dead, to: worn, rate: 0.5/b, event: repaired}
"""
DISCRETE_TIME = """
time: discrete
states: {good: up, worn: {status: reduced, busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: worn, probability: a}
  - {from: worn, to: dead, probability: a*(1 - 0.5/b)}
  - {from: worn, to: good, probability: 0.5/b, event: repaired}
  - {from: dead, to: good, probability: 0.3/b, event: repaired}
"""
STANDBY = """
states: {good: up, worn: {busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: worn, rate: a}
  - {from: worn, to: dead, rate: a}
  - {from: worn, to: good, clock: g, event: repaired}
  - {from: dead, to: worn, clock: g, event: repaired}
"""
RACE = """
states: {good: up, worn: {busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: worn, rate: a}
  - {from: worn, to: good, clock: g, event: repaired}
  - {from: worn, to: dead, clock: h}
  - {from: dead, to: good, rate: 1/b}
"""
PAUSED = """
clocks: {life: 'gamma(shape=2.5, mean=1/a)'}
states: {good: up, idle: {status: down, paused: [life]}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: dead, clock: life}
  - {from: good, to: idle, rate: 0.2}
  - {from: idle, to: good, rate: 1}
  - {from: dead, to: good, rate: 1/b, event: repaired}
"""
PAUSED_REPAIR = """
states: {good: up, dead: {status: failed, busy: yes}, waiting: {status: failed, paused: [g]}}
transitions:
  - {from: good, to: dead, rate: a}
  - {from: dead, to: good, clock: g, event: repaired}
  - {from: dead, to: waiting, rate: a}
  - {from: waiting, to: dead, rate: 1}
"""
SEMI_MARKOV = """
states: {good: up, worn: {status: reduced, busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: worn, probability: 1, after: f}
  - {from: worn, to: good, probability: 1 - a, after: g, event: repaired}
  - {from: worn, to: dead, probability: a, after: h}
  - {from: dead, to: good, probability: 1, after: g, event: repaired}
"""
AGEING = """
clocks: {f: 'weibull(shape=2, mean=2/a)', h: 'rayleigh(sigma=9)'}
states: {good: up, dead: {status: failed, busy: yes, paused: [h]}, stuck: {status: failed, paused: [f]}}
transitions:
  - {from: good, to: dead, clock: f}
  - {from: good, to: stuck, clock: h}
  - {from: dead, to: good, rate: 1/b, event: repaired}
  - {from: stuck, to: good, rate: 2}
"""
TIMER = """
clocks: {life: 'weibull(shape=2, mean=1/a)', due: deterministic(value=3*b)}
states: {good: up, service: {status: down, busy: yes}, dead: {status: failed, busy: yes}}
transitions:
  - {from: good, to: dead, clock: life}
  - {from: good, to: service, clock: due}
  - {from: service, to: good, rate: 2}
  - {from: dead, to: good, rate: 1/b, event: repaired}
"""
TWO_ENDINGS = """
states: {new: up, good: up, dead: {status: failed, busy: yes}, poor: reduced, broken: {status: failed, busy: yes}}
transitions:
  - {from: new, to: good, rate: 1}
  - {from: new, to: poor, rate: a}
  - {from: good, to: dead, rate: a}
  - {from: dead, to: good, rate: 1/b, event: repaired}
  - {from: poor, to: broken, rate: 3*a}
  - {from: broken, to: poor, rate: 1/b}
"""
MIXED_START = "initial: {good: 1 - a/2, dead: a/2}\n"
GAMMA_REPAIR = "clocks: {g: 'gamma(shape=1.5, mean=b)'}\n"
SOJOURN_TIMES = "clocks: {f: 'gamma(shape=2.5, mean=3)', g: 'uniform(low=0, high=2*b)', h: lindley(theta=2)}\n"
DISCRETE_SOJOURN_TIMES = (
    "time: discrete\nclocks: {f: geometric(p=a), g: geometric(p=0.8/b), h: deterministic(value=2)}\n"
)

KINDS = {
    "rates": Kind(RATES, state_equations="kolmogorov"),
    "steps": Kind(DISCRETE_TIME, state_equations="kolmogorov"),
    "general clock": Kind(GAMMA_REPAIR + STANDBY, state_equations="supplementary"),
    "fixed repair": Kind("clocks: {g: deterministic(value=b)}\n" + STANDBY, state_equations="supplementary"),
    "racing clocks": Kind(
        "clocks: {g: 'weibull(shape=2, mean=b)', h: 'lognormal(mu=0.5, sigma=0.6)'}\n" + RACE, needs_integrals=True
    ),
    "timer": Kind(TIMER, needs_integrals=True, total_only=("visits", "profit")),
    "paused": Kind(PAUSED),
    "paused repair": Kind("clocks: {g: 'uniform(low=0, high=2*b)'}\n" + PAUSED_REPAIR),
    "after": Kind(SOJOURN_TIMES + SEMI_MARKOV),
    "after, in steps": Kind(DISCRETE_SOJOURN_TIMES + SEMI_MARKOV),
    "ageing": Kind(AGEING, has_formulas=False, exports=False, is_approximate=True),
    "ageing, restarted": Kind("restart: true\n" + AGEING.replace(", paused: [h]", "").replace(", paused: [f]", "")),
    "two closed classes": Kind(TWO_ENDINGS, state_equations="kolmogorov"),
    "mixed start, rates": Kind(MIXED_START + RATES, state_equations="kolmogorov"),
    "mixed start, steps": Kind(MIXED_START + DISCRETE_TIME, state_equations="kolmogorov"),
    "mixed start, general clock": Kind(MIXED_START + GAMMA_REPAIR + STANDBY, state_equations="supplementary"),
    "mixed start, timer": Kind(MIXED_START + TIMER, needs_integrals=True, total_only=("visits", "profit")),
    "mixed start, two closed classes": Kind(
        "initial: {new: 1 - a, broken: a}\n" + TWO_ENDINGS, state_equations="kolmogorov"
    ),
    "mixed start, after, in steps": Kind(MIXED_START + DISCRETE_SOJOURN_TIMES + SEMI_MARKOV),
    "mixed start, paused": Kind(MIXED_START + PAUSED),
    "mixed start, after": Kind(MIXED_START + SOJOURN_TIMES + SEMI_MARKOV),
    "mixed start, ageing": Kind(MIXED_START + AGEING, has_formulas=False, exports=False, is_approximate=True),
    "units, rates": Kind(
        "units: {pump: {count: 2, failure: a, mttr: b}, valve: {failure: a/5, repair: 2}}", state_equations="kolmogorov"
    ),
    "units, general repair": Kind(
        GAMMA_REPAIR + "units: {pump: {count: 2, standby: cold, failure: a, repair: g}}",
        state_equations="supplementary",
    ),
    "units, resumed repair": Kind(
        GAMMA_REPAIR + "repair_order: priority\ninterrupted_repair: resumes\n"
        "units: {valve: {failure: a/5, repair: 2}, pump: {count: 2, standby: cold, failure: a, repair: g}}"
    ),
    "units that age": Kind(
        "clocks: {f: 'weibull(shape=2, mean=2/a)'}\nunits: {pump: {count: 2, failure: f, mttr: b}}",
        has_formulas=False,
        exports=False,
        is_approximate=True,
    ),
    "units, Erlang stages": Kind(
        "crews: 2\nclocks: {g: 'erlang(stages=2, mean=b)'}\nunits: {pump: {count: 2, failure: a, repair: g}}",
        state_equations="kolmogorov",
    ),
}

# For each family, one or more distributions whose mean is of the order of b, and whether Excel can compute the
# formulas of a standby system with that repair time.
DISTRIBUTIONS = {
    "exponential(mean=b)": True,
    "erlang(stages=3, mean=b)": True,
    "gamma(shape=0.6, rate=1/b)": True,
    "uniform(low=b/2, high=2*b)": True,
    "deterministic(value=b)": True,
    "lindley(theta=1.5/b)": True,
    "bivariate_exponential(failure=a, repair=1/b, correlation=0.3)": True,
    "inverse_gaussian(mean=b, shape=2)": False,
    "weibull(shape=0.5, scale=b)": False,
    "weibull(shape=3, coefficient=1/b)": False,
    "rayleigh(sigma=b)": False,
    "lognormal(mu=log(b), sigma=0.5)": False,
    "custom(hazard=2*t/b)": False,
    "custom(survival=1/(1 + t/b)^4)": False,
}
DISTRIBUTIONS_IN_STEPS = ["geometric(p=0.8/b)", "deterministic(value=3)", "discrete_weibull(q=0.5/b, shape=1.5)"]


def seeded_values(name):
    draw = random.Random(zlib.crc32(name.encode()))
    return {"a": round(draw.uniform(0.2, 0.4), 3), "b": round(draw.uniform(1, 1.5), 3), "cost": draw.randint(5, 30)}


@cache
def model_from(text, seed_name):
    """A model with the table's measures.

    An export has the default measures and those of the file, so each measure on request gets an alias: named_mtbf.
    """
    if "units:" in text:
        meanings = {"EVENT": "pump_repaired", "STOPS": "{count: pump_failed}", "STOPPED": "unavailability/2"}
    else:
        meanings = {"EVENT": "repaired", "STOPS": "{entries: [dead]}", "STOPPED": "{time_in: [dead]}"}
    definitions = DEFINITIONS + "".join(f"  named_{name}: {name}\n" for name in MEASURES["on request"])
    for word, meaning in meanings.items():
        definitions = definitions.replace(word, meaning)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "model.yaml"
        file.write_text(f"parameters: {seeded_values(seed_name)}\n{text}\n{definitions}", encoding="utf-8")
        return rpgt.load(file)


def model_of(kind):
    return model_from(KINDS[kind].text, kind)
