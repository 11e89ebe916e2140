"""Export to the PRISM language, so that the model checkers PRISM and Storm can confirm a result.

They solve Markov chains, so each exponential or Erlang clock is first replaced by its exponential stages, and any other
distribution is refused. The export has one variable, `state`, which is the index of the state, and one command for each
state. For example, the rates a and b from state 0 to the states 1 and 2 are written as

    [] state=0 -> a : (state'=1) + b : (state'=2);

Labels name sets of states, and reward structures give the measures.
"""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from rpgt.errors import RPGTError
from rpgt.model.diagram import WORKING_STATUSES, ZERO, Diagram
from rpgt.model.expansions.erlang_stages import stage_counts, staged
from rpgt.model.expansions.split_states import split_by_branch
from rpgt.model.expressions.expression import Expr, fold
from rpgt.model.expressions.names import canonical
from rpgt.model.expressions.values import Values
from rpgt.model.system import System

# The words that PRISM or Storm reserves, and the two that the export uses itself: state and diagram.
_KEYWORDS = (
    "A C E F G I S U W X LRA T bool ceil clock const ctmc ctmdp double dtmc endinit "
    "endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init "
    "int invariant label log ma max mdp min mod module multi nondeterministic observable observables of player pomdp "
    "popta pow prob probabilistic pta quantile rate rewards round smg stochastic system true state diagram call "
    "array csg idtmc imdp ipomdp lts ptg tptg deadlock"
)
# The operators P and R are reserved too, alone and with these endings, as in Pmax. So are the endings themselves.
_OPERATOR_ENDINGS = ("", "min", "max", "minmin", "minmax", "maxmin", "maxmax")
_OPERATORS = [operator + ending for operator in ("", "P", "R") for ending in _OPERATOR_ENDINGS]
_RESERVED = frozenset({*_KEYWORDS.split(), *_OPERATORS})

# PRISM has no exp or sqrt, and its log needs a base.
_FUNCTIONS = {"exp": f"pow({math.e!r}, {{}})", "log": f"log({{}}, {math.e!r})", "sqrt": "pow({}, 0.5)"}

_SMALLEST_DOUBLE = 1e-308
_LARGEST_DOUBLE = 1e308

# A long chain of alternatives would exhaust a recursive parser, so they are bracketed in groups of this many. Any
# small number would do.
_ALTERNATIVES_IN_A_GROUP = 20

_SUGGESTED_QUERIES = ['// MTSF: R{"time"}=? [ F "failed" ]', '// availability: R{"availability"}=? [ S ]']


class _ExpressionWriter:
    """Writes expressions as PRISM text.

    `fold` walks the tree of an expression from its leaves upwards, and calls the method for each kind of node with the
    texts of its operands.
    """

    def __init__(self, parameters: Iterable[str]) -> None:
        """Choose an identifier for each parameter: in ASCII, and followed by _ if it is reserved or already taken."""
        self.identifiers: dict[str, str] = {}
        taken = set(_RESERVED)
        # The names that are valid as they stand choose first, so that they are kept.
        for name in sorted(parameters, key=lambda name: not name.isascii() or name in _RESERVED):
            # `canonical` spells out Greek letters. Any other foreign character becomes its code point, as in u416.
            identifier = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):x}", canonical(name))
            while identifier in taken:
                identifier += "_"
            self.identifiers[name] = identifier
            taken.add(identifier)

    def write(self, expression: Expr) -> str:
        """Return the PRISM text of an expression."""
        return str(fold(expression.tree, self))

    def number(self, value: Fraction) -> str:
        """Write every number as a double, so that no division is an integer division."""
        if value and not _SMALLEST_DOUBLE < value < _LARGEST_DOUBLE:
            raise RPGTError("a number in the model is out of PRISM's range; keep numbers between 1e-300 and 1e300")
        return repr(float(value))

    def name(self, name: str) -> str:
        return self.identifiers[name]

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        signed_terms = [f"-{term}" if is_subtracted else f"+{term}" for is_subtracted, term in terms]
        return "(" + "".join(signed_terms).removeprefix("+") + ")"

    def product(self, factors: list[tuple[bool, str]]) -> str:
        marked_factors = [f"/{factor}" if is_divisor else f"*{factor}" for is_divisor, factor in factors]
        return "(" + "".join(marked_factors).removeprefix("*") + ")"  # the first factor is never a divisor

    def power(self, base: str, exponent: str) -> str:
        return f"pow({base}, {exponent})"

    def call(self, function: str, argument: str) -> str:
        return _FUNCTIONS[function].format(argument)


class _Exit(NamedTuple):
    """A transition out of a state: its rate or probability as PRISM text, and the index of its target."""

    weight: str
    target: int


def write_prism(system: System) -> str:
    """Return the model in the PRISM language."""
    values = system.values
    system = split_by_branch(system)  # a state with `after` becomes one state for each transition that may end it
    if system.diagram.mixture:
        raise RPGTError(
            "PRISM needs a single initial state, not a mixture of states; choose one with --initial, and not one with "
            "`after`"
        )
    stages = _stages_of_clocks(system, values)
    diagram = staged(system, stages).diagram
    is_discrete = system.time == "discrete"
    writer = _ExpressionWriter(system.parameters)

    heading = [_comment(system.name or "Exported by rpgt"), "dtmc" if is_discrete else "ctmc"]
    declarations = [_comment(f"clock {name} is written out as {count} stage(s)") for name, count in stages.items()]
    declarations += _constants(values, writer)
    exits = _exits_by_state(diagram, values, writer)
    blocks = [
        heading,
        declarations,
        _module(diagram, exits, is_discrete),
        _labels(diagram),
        *_reward_structures(diagram, exits, writer),
        _SUGGESTED_QUERIES,
    ]
    return "\n".join("".join(f"{line}\n" for line in block) for block in blocks)


def _stages_of_clocks(system: System, values: Values) -> dict[str, int]:
    """Return the number of exponential stages of each clock in use, and refuse any clock that has no such form."""
    distributions = {clock: system.clocks[clock] for _state, clock in system.diagram.branches}
    stages = stage_counts(distributions, values)
    refusals = [
        f"{system.places[clock]}: {distribution} cannot be written for PRISM, which takes exponential and Erlang "
        "distributions"
        for clock, distribution in distributions.items()
        if clock not in stages
    ]
    if refusals:
        raise RPGTError("\n".join(refusals))
    return stages


def _comment(text: str) -> str:
    """Return a comment on one line, in ASCII."""
    return "// " + " ".join(text.encode("ascii", "backslashreplace").decode().split())


def _constants(values: Values, writer: _ExpressionWriter) -> list[str]:
    """Return a constant for each parameter. One without a value is left for PRISM's user to give."""
    lines = []
    for name, definition in values.definitions.items():
        identifier = writer.identifiers[name]
        line = f"const double {identifier}"
        if definition is not None:
            line += f" = {writer.write(definition)}"
        line += ";"
        if identifier != name:
            line += f"  {_comment(name)}"
        lines.append(line)
    return lines


def _exits_by_state(diagram: Diagram, values: Values, writer: _ExpressionWriter) -> list[list[_Exit]]:
    """Return the transitions out of each state, without those whose rate or probability is known to be zero."""
    exits: list[list[_Exit]] = [[] for _ in diagram.states]
    for transition, source, target in zip(diagram.transitions, diagram.sources, diagram.targets):
        if values.get(transition.weight) != 0:
            exits[source].append(_Exit(writer.write(transition.weight), target))
    return exits


def _module(diagram: Diagram, exits: list[list[_Exit]], is_discrete: bool) -> list[str]:
    """Return the lines that declare the variable `state`, and give the command of each state."""
    highest = max(len(diagram.states) - 1, 1)  # PRISM needs a range of two values or more
    lines = ["module diagram", f"  state : [0..{highest}] init {diagram.number[diagram.initial]};"]
    for index, state in enumerate(diagram.states):
        updates = [f"{weight} : (state'={target})" for weight, target in exits[index]]
        if not updates:
            updates = ["1.0 : true"]  # an absorbing state gets a self-loop, since PRISM would report a deadlock
        elif is_discrete:
            # The probabilities must sum to 1, so that of staying is added. Rounding must not make it negative.
            subtracted = "-".join(weight for weight, _ in exits[index])
            updates.append(f"max(0.0, 1.0-{subtracted}) : (state'={index})")
        lines.append(f"  [] state={index} -> {' + '.join(updates)};  {_comment(state.name)}")
    return [*lines, "endmodule"]


def _labels(diagram: Diagram) -> list[str]:
    up = [index for index, state in enumerate(diagram.states) if state.status in WORKING_STATUSES]
    failed = [index for index, state in enumerate(diagram.states) if state.status == "failed"]
    return [f'label "up" = {_is_among(up)};', f'label "failed" = {_is_among(failed)};']


def _reward_structures(diagram: Diagram, exits: list[list[_Exit]], writer: _ExpressionWriter) -> list[list[str]]:
    """Return the lines of each reward structure. A line "condition : value" gives a reward per unit of time."""
    availability = []
    busy_states = []
    visits = []
    for index, state in enumerate(diagram.states):
        if state.capacity != ZERO:
            availability.append(f"state={index} : {writer.write(state.capacity)};")
        if state.busy:
            busy_states.append(index)
            continue
        # A visit of the repairer is a transition from a state that is not busy to one that is.
        visit_weights = [weight for weight, target in exits[index] if diagram.states[target].busy]
        if visit_weights:
            visits.append(f"state={index} : {'+'.join(visit_weights)};")

    rewards = {
        "time": ["true : 1.0;"],
        "availability": availability,
        "busy": [f"{_is_among(busy_states)} : 1.0;"],
        "visits": visits,
    }
    structures = []
    for name, items in rewards.items():
        indented = [f"  {item}" for item in items or ["true : 0.0;"]]
        structures.append([f'rewards "{name}"', *indented, "endrewards"])
    return structures


def _is_among(states: list[int]) -> str:
    """Return a condition that holds in these states, which are in increasing order. Consecutive ones form a range."""
    members = set(states)
    starts = [state for state in states if state - 1 not in members]
    ends = [state for state in states if state + 1 not in members]
    tests = []
    for start, end in zip(starts, ends):
        tests.append(f"state={start}" if start == end else f"(state>={start} & state<={end})")
    size = _ALTERNATIVES_IN_A_GROUP
    while len(tests) > size:
        groups = [tests[first : first + size] for first in range(0, len(tests), size)]
        tests = [f"({' | '.join(group)})" for group in groups]
    return " | ".join(tests) or "false"
