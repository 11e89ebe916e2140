"""Reading a model that is given as `units`, and generating its states and transitions.

Each entry of `units` is one stage of a series system. It has either `count` identical units, or `members` of different
types, which may override the stage's keys::

    crews: 2
    units:
      pump: {count: 3, needed: 2, standby: cold, failure: 0.1, repair: g}
      power: {members: {mains: {mttf: 50}, diesel: {mttf: 5}}, mttr: 2}

The plant is failed if a stage has fewer than `needed` working units, and at reduced capacity if it has fewer than
`full`. A failure or a repair is given by a rate, or by a clock: a named time with any distribution, such as g above.

This module reads those keys into a `Plant`, which knows how the units fail and are repaired. It then lists all the
states that the plant can reach, in the form in which a user would have written them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, shown
from rpgt.model.expressions.expression import Expr, compose
from rpgt.model.fields import (
    Parsed,
    Record,
    as_choice,
    as_count,
    as_text,
    as_truth,
    keyed,
    keyword,
    located_record,
    named,
    place,
)
from rpgt.model.reading.entry import Entry
from rpgt.model.reading.plant import Plant, RepairPolicy, Stage, UnitType
from rpgt.model.reading.plant_clocks import ClockCopies
from rpgt.model.scope import Scope

_MEMBER_KEYS = ("failure", "repair", "mttf", "mttr", "count", "standby")
_STAGE_KEYS = (*_MEMBER_KEYS, "needed", "full", "members")
# Each time is given by exactly one of two keys: a rate or a clock, or else the mean of an exponential time.
_ALTERNATIVE_KEY = {"failure": "mttf", "mttf": "failure", "repair": "mttr", "mttr": "repair"}
_UNLIMITED_CREWS = 10**9  # more than any count that a user can write


class GeneratedSections(NamedTuple):
    """The sections of a description that `units` stands for."""

    states: dict[int, dict[str, Parsed]]
    transitions: list[Record]  # dicts that know the name of their file
    clocks: dict[str, str]  # the further clocks that units and crews need, each with the declared clock that it copies


def expand_units(sections: Mapping[str, Parsed], scope: Scope, problems: Problems, file: str) -> GeneratedSections:
    """Return the states, transitions and further clocks of a description that has `units`.

    `sections` has the description's top-level keys, and `scope` reads expressions in its declared names. Nothing can be
    generated from a faulty description, so all the faults in `problems`, old and new, are raised first.
    """
    if "states" in sections or "transitions" in sections or not sections.get("units"):
        problems.add(
            file, "give `units` (which crews, repair_order and fails_while_down go with) or `states`, not both"
        )
    if keyword(sections.get("time", "")) == "discrete":
        problems.add(file, "units are for continuous time; write a discrete model as states and transitions")
    plant = _read_plant(sections, scope, problems)
    problems.raise_if_any()
    return _explore(plant, file)


def _read_plant(sections: Mapping[str, Parsed], scope: Scope, problems: Problems) -> Plant:
    """Read the plant, and add its faults to `problems`.

    `named` gives the (name, entry) pairs of a section, `keyed` the values of an entry under their checked keys, and
    `place` the "file:line: subject" with which a message begins.
    """
    policy = _read_policy(Entry(sections, problems))
    unit_types: list[UnitType] = []
    stages = []
    for stage_key, entry in named(sections.get("units"), "units", problems):
        where = place(stage_key, subject=f"unit {shown(stage_key)}")
        given = keyed(entry, _STAGE_KEYS, problems, where)
        with problems.at(where):  # notes an error that is raised inside, and goes on
            earlier_names = {unit_type.name for unit_type in unit_types}
            members = _read_members(stage_key, given, earlier_names, scope, problems)
            stages.append(_read_stage(given, members, first_position=len(unit_types)))
            unit_types += members
    return Plant(unit_types, stages, policy, ClockCopies(scope.names))


def _read_policy(top_level: Entry) -> RepairPolicy:
    def interruption_rule(value: object) -> str:
        return as_choice(value, "rule", ("restarts", "resumes"))

    def repair_order(value: object) -> str:
        return as_choice(value, "order", ("fcfs", "priority"))

    def crew_count(value: object) -> int:
        return _UNLIMITED_CREWS if keyword(value) == "unlimited" else as_count(value)

    return RepairPolicy(
        crews=top_level.read("crews", crew_count, default=1),
        resumes=top_level.read("interrupted_repair", interruption_rule, default="restarts") == "resumes",
        by_priority=top_level.read("repair_order", repair_order, default="fcfs") == "priority",
        fails_while_down=top_level.read("fails_while_down", as_truth, default=False),
    )


def _read_members(
    stage_key: Parsed, of_stage: dict[str, Parsed], earlier_names: set[str], scope: Scope, problems: Problems
) -> list[UnitType]:
    """Return the types of unit in a stage. A stage without `members` has one type, which is named after the stage."""
    if "members" in of_stage and "count" in of_stage:
        raise RPGTError("give `count` for identical units or `members` for different ones, not both")
    taken_names = set(earlier_names)
    members = []
    for member_key, entry in named(of_stage.get("members", {stage_key: None}), "members", problems):
        of_member = keyed(entry, _MEMBER_KEYS, problems, place(member_key, subject=f"member {shown(member_key)}"))
        name = as_text(member_key)
        if name in taken_names:  # members of different stages may have one name, but their events must differ
            name = f"{as_text(stage_key)}_{name}"
        taken_names.add(name)
        # A member overrides its stage's keys. Its `mttf` also overrides the stage's `failure`, and so on.
        inherited = {key: value for key, value in of_stage.items() if _ALTERNATIVE_KEY.get(key) not in of_member}
        members.append(_read_unit_type(name, inherited | of_member, scope))
    return members


def _read_stage(given: dict[str, Parsed], members: list[UnitType], first_position: int) -> Stage:
    total = sum(member.number for member in members)
    needed = as_count(given.get("needed", 1))
    full = as_count(given.get("full", needed))
    if not needed <= full <= total:
        raise RPGTError(f"needed ({needed}) cannot exceed full ({full}), nor full the number of units ({total})")
    return Stage(range(first_position, first_position + len(members)), needed, full)


def _read_unit_type(name: str, given: dict[str, Parsed], scope: Scope) -> UnitType:
    failure = _rate_or_clock_text(given, "failure", scope)
    repair = _rate_or_clock_text(given, "repair", scope)

    life_clock = _clock_named(failure, scope)
    failure_rate = None if life_clock else scope.expression(failure)

    standby = as_text(given.get("standby", "hot"))
    spare_failure_rate = _spare_failure_rate(standby, failure_rate, scope)

    repair_clock = _clock_named(repair, scope)
    is_never_repaired = keyword(repair) == "none" and not scope.names.kind(repair)  # unless `none` is a declared name
    repair_rate = None if repair_clock or is_never_repaired else scope.expression(repair)

    return UnitType(
        name=name,
        number=as_count(given.get("count", 1)),
        failure_rate=failure_rate,
        life_clock=life_clock,
        spare_failure_rate=spare_failure_rate,
        has_cold_spares=keyword(standby) == "cold",
        repair_rate=repair_rate,
        repair_clock=repair_clock,
    )


def _rate_or_clock_text(given: dict[str, Parsed], key: str, scope: Scope) -> str:
    """Return the text of `failure` or `repair`. If its mean time is given instead, return the rate 1/mean."""
    mean_key = _ALTERNATIVE_KEY[key]
    demand = f"a unit needs `{key}` (a rate or a clock) or `{mean_key}` (a mean time)"
    if key in given and mean_key in given:
        raise RPGTError(f"{demand}, not both")
    if key in given:
        return as_text(given[key])
    if mean_key in given:
        return str(compose("1/m", m=scope.expression(given[mean_key])))
    raise RPGTError(demand)


def _clock_named(text: str, scope: Scope) -> str | None:
    """Return the declared spelling of a clock, or None if the text is not the name of one."""
    return scope.names.find(text, "clock") if scope.names.kind(text) == "clock" else None


def _spare_failure_rate(standby: str, failure_rate: Expr | None, scope: Scope) -> Expr | None:
    """Read `standby`: "hot", "cold", or a warm spare's rate. `failure_rate` is None for a unit with a life clock."""
    if keyword(standby) == "hot":
        return failure_rate
    if keyword(standby) == "cold":
        return None
    if keyword(standby) == "warm" and not scope.names.kind(standby):  # unless `warm` is a declared name
        raise RPGTError("for a warm spare, give its failure rate as `standby`")
    warm_rate = scope.expression(standby)
    if failure_rate is None:
        raise RPGTError("a unit with a clock for its life can be a hot or a cold spare, but not a warm one")
    return warm_rate


def _explore(plant: Plant, file: str) -> GeneratedSections:
    """List the states that the plant can reach, numbered from 0 in the order of a breadth-first search."""
    reached = [plant.initial_state()]
    number_of = {reached[0]: 0}
    states: dict[int, dict[str, Parsed]] = {}
    transitions = []
    for number, state in enumerate(reached):  # the list grows during the loop
        working = plant.working(state)
        states[number] = {"status": plant.status(working), "busy": any(state.in_repair), "label": plant.label(state)}
        paused = plant.paused_clocks(state, working)
        if paused:
            states[number]["paused"] = paused

        for target, attributes in plant.transitions(state, working):
            if target not in number_of:
                number_of[target] = len(reached)
                reached.append(target)
            transitions.append(located_record({"from": number, "to": number_of[target], **attributes}, file))

        if len(reached) > limits.UNIT_STATES:
            message = (
                f"the units give more than {limits.UNIT_STATES:,} states (stopped at {len(reached):,}); "
                "use fewer units, count identical units together, or try `repair_order: priority`"
            )
            raise LimitError(f"{file}: {message}" if file else message)
    return GeneratedSections(states, transitions, plant.clock_copies.declarations())
