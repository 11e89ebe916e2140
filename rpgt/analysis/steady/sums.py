"""The two sums behind every measure, in whatever kind of number a kernel has."""

from rpgt.kernel.numbers import FloatKernel
from rpgt.kernel.rewards import TIME, SlotTotals, reward
from rpgt.model.system import System
from rpgt.number import Number


def mean_time_to_failure(system: System, kernel: FloatKernel) -> tuple[Number, Number]:
    """(time, failures) over the same span, from the kernel of an absorbing chain."""
    chain = kernel.chain
    if chain.begins_stopped:
        return 0, 1
    booked = kernel.prepare().flow(chain.first_passage_chain)
    return reward(system, chain, TIME).total(booked, kernel.value), booked[kernel.ending(0)]


def steady_state_totals(system: System, kernel: FloatKernel) -> tuple[SlotTotals, Number]:
    """What is booked to each slot in the long run, and the time that this takes."""
    chain = kernel.chain
    tours, time = chain.recurrent_chains, reward(system, chain, TIME)
    kernel.prepare()
    if len(tours) == 1:
        booked = kernel.flow(tours[0])
    else:
        opening, mixed = kernel.flow(chain.first_passage_chain), dict[int, Number]()
        for number, tour in enumerate(tours):
            inside = kernel.flow(tour)
            share = opening[kernel.ending(number)] / sum(v for slot, v in inside.items() if slot < chain.size)
            mixed |= {slot: share * amount for slot, amount in inside.items()}
        booked = mixed
    return booked, time.total(booked, kernel.value)
