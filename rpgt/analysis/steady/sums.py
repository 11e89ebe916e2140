"""The renewal-reward sums behind every measure, in floats or in decimals, as the kernel has them.

The *kernel* holds the transition probabilities and mean times of the regeneration cycles, and its `chain` is the graph.
Let V[i] be the mean number of regeneration cycles that begin in state i, which the balance equations of the embedded
Markov chain give up to a common factor. Let m[i, u] be the mean time that one cycle from i spends in state u. Then

    time in u = sum over i of V[i] * m[i, u].

The number of times that each clock (a lifetime or repair time) expires in each state is summed in the same way.
`kernel.stationary_totals` gives these totals, each under a number that is called its *slot*. A steady-state measure is
a weighted sum of them, its reward, divided by the total time. The total time is itself the reward `TIME`.

The MTSF comes from the same sums. If the system is put back into its initial state after each failure, then

    MTSF = total time / number of failures.
"""

from rpgt.kernel.numbers import NumericKernel
from rpgt.kernel.rewards import TIME, SlotTotals, reward
from rpgt.model.system import System
from rpgt.number import Number


def mean_time_to_failure(system: System, kernel: NumericKernel) -> tuple[Number, Number]:
    """Return the total time and the number of failures, whose ratio is the MTSF. Failed states must be absorbing."""
    chain = kernel.chain
    if chain.begins_stopped:  # the system starts in a failed state, so the MTSF is 0/1
        return 0, 1
    # The first-passage chain runs from the start to a failure, and then leads back to the start.
    totals = kernel.prepare().stationary_totals(chain.first_passage_chain)
    time = reward(system, chain, TIME).total(totals, kernel.value)
    failures = totals[kernel.ending_node(0)]  # the number of passages with ending 0, which is the only one: failure
    return time, failures


def steady_state_totals(system: System, kernel: NumericKernel) -> tuple[SlotTotals, Number]:
    """Return the steady-state total of each slot, and the total time, up to one common factor."""
    chain = kernel.chain
    kernel.prepare()
    if len(chain.recurrent_chains) == 1:  # there is an embedded chain for each closed class
        totals = kernel.stationary_totals(chain.recurrent_chains[0])
    else:
        totals = _mixture_of_closed_classes(kernel)
    return totals, reward(system, chain, TIME).total(totals, kernel.value)


def _mixture_of_closed_classes(kernel: NumericKernel) -> SlotTotals:
    """Return the totals of each closed class per unit of time, weighted by the probability of ending in that class."""
    chain = kernel.chain
    first_passage = kernel.stationary_totals(chain.first_passage_chain)  # its ending k is the entry into class k
    mixture: dict[int, Number] = {}
    for class_number, recurrent_chain in enumerate(chain.recurrent_chains):
        class_totals = kernel.stationary_totals(recurrent_chain)
        # The first `chain.size` slots hold the time in each state. The later ones count the expiries of clocks.
        class_time = sum(total for slot, total in class_totals.items() if slot < chain.size)
        weight = first_passage[kernel.ending_node(class_number)] / class_time
        for slot, total in class_totals.items():
            mixture[slot] = weight * total
    return mixture
