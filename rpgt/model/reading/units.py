"""The states and transitions of a system that is given as `units`."""

from collections.abc import Callable

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, shown
from rpgt.model.expressions.expression import Expr, compose, variable
from rpgt.model.expressions.names import Namespace
from rpgt.model.fields import Parsed, Record, as_choice, as_count, as_text, as_truth, keyed, keyword, named, place
from rpgt.model.reading.plant import Kind, Plant, Shop, Stage

UNIT_KEYS = ("units", "crews", "repair_order", "fails_while_down", "interrupted_repair")
_KIND_KEYS = ("failure", "repair", "mttf", "mttr", "count", "standby")
_STAGE_KEYS = (*_KIND_KEYS, "needed", "full", "members")


def _read_kind(name: str, given: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr]) -> Kind:
    for key, mean in (("failure", "mttf"), ("repair", "mttr")):
        if (key in given) == (mean in given):
            raise RPGTError(
                f"a unit needs `{key}` (a rate or a clock) or `{mean}` (a mean time)" + ", not both" * (key in given)
            )
        if mean in given:
            given = given | {key: compose("1/m", m=expression(given[mean]))}
    repair, life = as_text(given["repair"]), names.kind(as_text(given["failure"])) == "clock"
    failure = variable(names.find(given["failure"], "clock")) if life else expression(given["failure"])
    standby = as_text(given.get("standby", "hot"))
    if keyword(standby) == "warm" and not names.kind(standby):
        raise RPGTError("for a warm spare, give its failure rate as `standby`")
    spare = (
        {"hot": failure, "cold": None}[keyword(standby)] if keyword(standby) in ("hot", "cold") else expression(standby)
    )
    clock = names.find(repair, "clock") if names.kind(repair) == "clock" else None
    if life and spare not in (None, failure):
        raise RPGTError("a unit with a clock for its life can be a hot or a cold spare, but not a warm one")
    rate = None if clock or (keyword(repair) == "none" and not names.kind(repair)) else expression(repair)
    return Kind(name, as_count(given.get("count", 1)), failure, spare, rate, clock, str(failure) if life else None)


def _without_twins(given: dict[str, Parsed], own: dict[str, Parsed]) -> dict[str, Parsed]:
    """A member's `mttf` overrides its stage's `failure`, and so on."""
    twins = {"failure": "mttf", "mttf": "failure", "repair": "mttr", "mttr": "repair"}
    return {key: value for key, value in given.items() if twins.get(key) not in own}


def _read_system(
    top: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr], problems: Problems
) -> Plant:
    system = Plant(names)
    with problems.at(place(top.get("crews"), subject="crews")):
        system.crews = 10**9 if keyword(top.get("crews")) == "unlimited" else as_count(top.get("crews", 1))
    with problems.at(place(top.get("interrupted_repair"), subject="interrupted_repair")):
        system.resumes = (
            as_choice(top.get("interrupted_repair", "restarts"), "rule", ("restarts", "resumes")) == "resumes"
        )
    with problems.at(place(top.get("repair_order"), subject="repair_order")):
        system.priority = as_choice(top.get("repair_order", "fcfs"), "order", ("fcfs", "priority")) == "priority"
    with problems.at(place(top.get("fails_while_down"), subject="fails_while_down")):
        system.fails_while_down = as_truth(top.get("fails_while_down", False))
    for key, entry in named(top.get("units"), "units", problems):
        where, first = place(key, subject=f"unit {shown(key)}"), len(system.kinds)
        given = keyed(entry, _STAGE_KEYS, problems, where)
        with problems.at(where):
            if "members" in given and "count" in given:
                raise RPGTError("give `count` for like units or `members` for unlike ones, not both")
            for member, details in named(given.get("members", {key: None}), "members", problems):
                own = keyed(details, _KIND_KEYS, problems, place(member, subject=f"member {shown(member)}"))
                name = as_text(member)
                if any(kind.name == name for kind in system.kinds):
                    name = f"{as_text(key)}_{name}"
                system.kinds.append(_read_kind(name, _without_twins(given, own) | own, names, expression))
            total = sum(kind.number for kind in system.kinds[first:])
            needed = as_count(given.get("needed", 1))
            full = as_count(given.get("full", needed))
            if not needed <= full <= total:
                raise RPGTError(f"needed ({needed}) cannot pass full ({full}), nor full the number of units ({total})")
            system.stages.append(Stage(range(first, len(system.kinds)), needed, full))
    return system


def expand_units(
    top: dict[str, Parsed], names: Namespace, expression: Callable[[Parsed], Expr], problems: Problems, file: str
) -> dict[str, str]:
    """Add `states` and `transitions` to a description that has `units`. Returns the further clocks that crews need."""
    if "states" in top or "transitions" in top or not top.get("units"):
        problems.add(
            file, "give `units` (which crews, repair_order and fails_while_down go with) or `states`, not both"
        )
    if keyword(top.get("time", "")) == "discrete":
        problems.add(file, "units are for continuous time; write a discrete model as states and transitions")
    system = _read_system(top, names, expression, problems)
    problems.raise_if_any()
    size = len(system.kinds)
    shops = [system.in_use(Shop((0,) * size, ((),) * size, (), (0,) * size, ((),) * size))]
    number = {shops[0]: 0}
    top["states"], top["transitions"] = {}, []
    for shop in shops:
        working = system.working(shop)
        status = system.status(working)
        top["states"][number[shop]] = {"status": status, "busy": any(shop.repairing), "label": system.label(shop)}
        if paused := (system.resumes or any(shop.lives)) and system.paused(shop, working):
            top["states"][number[shop]]["paused"] = paused
        for target, timing in system.moves(shop, working, status):
            if number.setdefault(target, len(shops)) == len(shops):
                shops.append(target)
            top["transitions"].append(_at(file, {"from": number[shop], "to": number[target], **timing}))
        if len(shops) > limits.UNIT_STATES:
            raise LimitError(
                f"{file + ': ' if file else ''}the units give more than {limits.UNIT_STATES:,} states (stopped at "
                f"{len(shops):,}); use fewer units, count like units together, or try `repair_order: priority`"
            )
    return {copy: law for (law, _, _), copy in system.copies.items() if copy != law}


def _at(file: str, entry: dict[str, Parsed]) -> Record:
    record = Record(entry)
    record.where = file
    return record
