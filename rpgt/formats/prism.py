"""Export to the PRISM language, so that PRISM or Storm can confirm a result."""

import re
from collections.abc import Iterable
from fractions import Fraction

from rpgt.errors import RPGTError
from rpgt.model.diagram import ZERO
from rpgt.model.expansions.erlang_stages import stage_counts, staged
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.expression import Expr, fold
from rpgt.model.expressions.names import canonical
from rpgt.model.system import System

_EXTREMES = ("", "min", "max")
_RESERVED = " ".join(head + one + two for head in ("", "P", "R") for one in _EXTREMES for two in _EXTREMES) + (
    " A C E F G I S U W X LRA T bool ceil clock const ctmc ctmdp double dtmc endinit "
    "endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init "
    "int invariant label log ma max mdp min mod module multi nondeterministic observable observables of player pomdp "
    "popta pow prob probabilistic pta quantile rate rewards round smg stochastic system true state diagram call "
    "array csg idtmc imdp ipomdp lts ptg tptg deadlock"
)


class _Prism:
    """Expressions as PRISM text. Numbers are written as doubles, so that no division is a whole-number one."""

    def __init__(self, parameters: Iterable[str]) -> None:
        self.names: dict[str, str] = {}
        taken = set(_RESERVED.split())
        for name in sorted(parameters, key=lambda name: not name.isascii() or name in taken):
            plain = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):x}", canonical(name))
            while plain in taken:
                plain += "_"
            self.names[name] = plain
            taken.add(plain)

    def __call__(self, expression: Expr) -> str:
        return str(fold(expression.tree, self))

    def number(self, value: Fraction) -> str:
        if value and not 1e-308 < value < 1e308:
            raise RPGTError("a number in the model is out of PRISM's range; keep numbers between 1e-300 and 1e300")
        return repr(float(value))

    def name(self, name: str) -> str:
        return self.names[name]

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        return "(" + "".join(f"{'-' if minus else '+'}{text}" for minus, text in terms).removeprefix("+") + ")"

    def product(self, factors: list[tuple[bool, str]]) -> str:
        return "(" + "".join(f"{'/' if divide else '*'}{text}" for divide, text in factors)[1:] + ")"

    def power(self, base: str, exponent: str) -> str:
        return f"pow({base}, {exponent})"

    def call(self, function: str, argument: str) -> str:
        forms = {"exp": "pow(2.718281828459045, {})", "log": "log({}, 2.718281828459045)", "sqrt": "pow({}, 0.5)"}
        return forms[function].format(argument)


def _among(states: Iterable[int]) -> str:
    """A test for these states, in runs, as a balanced tree that parsers can follow at any size."""
    runs: list[list[int]] = []
    for state in states:
        if runs and runs[-1][1] == state - 1:
            runs[-1][1] = state
        else:
            runs.append([state, state])
    tests = [f"state={low}" if low == high else f"(state>={low} & state<={high})" for low, high in runs]
    while len(tests) > 20:
        tests = [f"({' | '.join(tests[start : start + 20])})" for start in range(0, len(tests), 20)]
    return " | ".join(tests) or "false"


def _comment(text: str) -> str:
    return "// " + " ".join(text.encode("ascii", "backslashreplace").decode().split())


def write_prism(system: System) -> str:
    values = system.values
    system = split_by_branch(system)
    if system.diagram.mixture:
        raise RPGTError(
            "PRISM takes no start that is a mixture of states; choose one with --initial, and not one with `after`"
        )
    laws = {clock: system.clocks[clock] for _, clock in system.diagram.branches}
    counts = stage_counts(laws, values)
    if others := [f"{system.places[name]}: {law}" for name, law in laws.items() if name not in counts]:
        raise RPGTError(
            "\n".join(f"{law} cannot be written for PRISM, which takes exponential and Erlang laws" for law in others)
        )
    diagram, text, discrete = staged(system, counts).diagram, _Prism(system.parameters), system.time == "discrete"
    states, numbered = diagram.states, list(enumerate(diagram.states))
    lines = [_comment(system.name or "Exported by rpgt"), "dtmc" if discrete else "ctmc", ""]
    lines += [_comment(f"clock {name} is written out as {count} stage(s)") for name, count in counts.items()]
    for name, definition in values.definitions.items():
        renamed = "" if text.names[name] == name else "  " + _comment(name)
        lines.append(
            f"const double {text.names[name]}{'' if definition is None else ' = ' + text(definition)};{renamed}"
        )
    lines += ["", "module diagram", f"  state : [0..{max(len(states) - 1, 1)}] init {diagram.number[diagram.initial]};"]
    moves: list[list[tuple[str, int]]] = [[] for _ in states]
    for arc, source, target in zip(diagram.transitions, diagram.sources, diagram.targets):
        if values.get(arc.weight) != 0:
            moves[source].append((text(arc.weight), target))
    for (index, state), out in zip(numbered, moves):
        updates = [f"{weight} : (state'={target})" for weight, target in out]
        if discrete and out:
            updates.append(f"max(0.0, 1.0-{'-'.join(weight for weight, _ in out)}) : (state'={index})")
        lines.append(f"  [] state={index} -> {' + '.join(updates) or '1.0 : true'};  {_comment(state.name)}")
    lines += [
        "endmodule",
        "",
        f'label "up" = {_among(i for i, state in numbered if state.status in ("up", "reduced"))};',
        f'label "failed" = {_among(i for i, state in numbered if state.status == "failed")};',
    ]
    calls = [[w for w, target in out if states[target].busy and not state.busy] for state, out in zip(states, moves)]
    rewards = {
        "time": ["true : 1.0;"],
        "availability": [f"state={i} : {text(state.capacity)};" for i, state in numbered if state.capacity != ZERO],
        "busy": [f"{_among(i for i, state in numbered if state.busy)} : 1.0;"],
        "visits": [f"state={index} : {'+'.join(weights)};" for index, weights in enumerate(calls) if weights],
    }
    for name, items in rewards.items():
        lines += ["", f'rewards "{name}"', *(f"  {item}" for item in items or ["true : 0.0;"]), "endrewards"]
    return "\n".join(
        [*lines, "", '// MTSF: R{"time"}=? [ F "failed" ]', '// availability: R{"availability"}=? [ S ]', ""]
    )
