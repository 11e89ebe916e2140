"""The balance equations of a large sparse Markov chain in floats, by whichever order of elimination suits the chain.

Given the weights w[i, j] of the transitions, which may be rates or probabilities, the task is to find the x for which

    x[j] * exit[j] = sum over i other than j of x[i] * w[i, j],    where exit[j] = sum over k other than j of w[j, k].

Each row is first divided by its exit weight. That gives the probabilities P of the jump chain, and the unknowns become
the *flows* f[j] = x[j] * exit[j], with f = fP. States are then eliminated by the Grassmann-Taksar-Heyman algorithm
until only the *base* state is left. Eliminating k adds P[i, k] * P[k, j]/pivot to P[i, j], where the pivot is the sum
of P[k, j] over the other remaining states j. Nothing is subtracted, so tiny probabilities keep their digits.

The order of elimination decides how many new transitions appear, and so the cost. There are three methods:

1. Nested dissection with the multifrontal method is tried first. It suits a chain that is shaped like a grid.
2. Otherwise the chain is shrunk in *rounds*. Each round eliminates, all at once, a set of states that have few
   transitions, no two of which are neighbours (an independent set).
3. The rest is eliminated in a banded order, through a dense matrix called the *front*. If the front would be wide,
   nested dissection is tried once more.

Each method ends with a back substitution, which starts from a flow of 1 at the base and recovers the eliminated states
in reverse order.

The flows can span more than the range of floats. So every method returns a `BoundedSolution`, with the flows in `x` and
a bound in `error_bound` on what each may have lost because flows underflowed. If that bound is too large,
FloatingPointError is raised, and the caller can turn to decimals.

The weights themselves may be inexact. A caller that computes them from an infinite series can drop the series' tail,
which keeps the matrix sparse. Only the banded method is then used, because its error bound can also be made to bound
the effect of that tail. If the effect may matter, FloatingPointError is raised, and the caller sums the whole series.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from rpgt import limits
from rpgt.elimination.banded import BandedElimination
from rpgt.elimination.dense import SMALLEST_PIVOT, SMALLEST_SHARE, UNDERFLOW_ERROR, BoundedSolution
from rpgt.elimination.multifrontal import MultifrontalElimination

# UNDERFLOW_ERROR (1e-307) is the most that underflow takes from one number. A flow below SMALLEST_SHARE (1e-270) of the
# largest is given as 0.
_UNDERFLOW_TOLERANCE = 1e-12  # the relative error that underflow may cause in any other flow
_WEIGHT_ERROR_TOLERANCE = 1e-13  # the relative error that inexact weights may cause in a flow

# The remaining constants are empirical. They choose between methods that solve the same equations.
_LEAST_STATES_TO_DISSECT = 2000  # for this many states or fewer, a dissection saves less time than it takes
_SHORT_ROW = 20  # a chain counts as sparse if it has fewer than about this many transitions for each state
_DISSECTION_ATTEMPTS = 2  # one from the given base, and one from the likeliest state
# A dissection of a plane grid of n states takes of the order of n^1.5 multiplications. The first dissection is accepted
# if it takes at most n * (_GRID_WORK_PER_STATE + _GRID_WORK_FACTOR * sqrt(n)).
_GRID_WORK_PER_STATE = 3e4
_GRID_WORK_FACTOR = 100
_DISSECTION_MEMORY_FACTOR = 2  # a dissection may hold this multiple of the limit on the elements of one matrix

_NARROW_FRONT = 200  # a front of at most this many states is so cheap that no better order is sought
# A wider front takes longer than it would for the caller to compute exact weights, which allow the other methods.
_WIDEST_FRONT_FOR_INEXACT_WEIGHTS = 600
_ROUNDS_BEFORE_BAND = 3  # planning a band takes time, so a large sparse chain first has this many rounds
_LEAST_SHARE_PER_ROUND = 0.15  # a round is worth its cost only if it eliminates this share of the states
# The cost of eliminating a state is (transitions in) * (transitions out), which is the most transitions that it can
# add. A state is cheap if its cost is at most twice the median, where that threshold is kept within these limits.
_ALWAYS_CHEAP_COST = 4
_MOST_CHEAP_COST = 400
_SELECTION_PASSES = 3  # each pass adds states to the independent set, but fewer than the pass before


def balance_sparse(
    weights: sparse.csr_array, base: int, dissecting: bool = True, weight_error: float = 0
) -> np.ndarray:
    """Return the x, up to a common factor, that solves the balance equations of an irreducible chain.

    With exact weights, a state whose flow is below SMALLEST_SHARE of the largest flow gets an x of 0.

    Parameters
    ----------
    weights : csr_array
        The weight of the transition from each state (row) to each state (column). Self-loops are ignored.
    base : int
        The state that is eliminated last. Underflow does the least harm if it is a likely state.
    dissecting : bool
        Whether nested dissection may be used. The tests turn it off, to check the other methods.
    weight_error : float
        The most weight, in the units of `weights`, that is missing or misplaced in any one row. It is 0 if the weights
        are exact.

    Raises
    ------
    FloatingPointError
        If underflow or `weight_error` may have spoilt the answer, or if inexact weights would need too wide a front.
    """
    size = weights.shape[0]
    if size == 1:
        return np.ones(1)
    # Overflow and underflow are detected from the results. BLAS is kept to one thread, because on a busy machine the
    # many small products would spend their time waiting for other threads.
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        matrix = _drop_loops(weights.copy())
        exit_weights = matrix.sum(axis=1)
        matrix.data /= np.repeat(exit_weights, np.diff(matrix.indptr))  # divide each row by its sum
        if weight_error:
            return _solve_with_inexact_weights(matrix, base, exit_weights, weight_error)

        flows = None
        if dissecting:
            work_of_a_grid = size * (_GRID_WORK_PER_STATE + _GRID_WORK_FACTOR * size**0.5)
            flows = _solve_by_dissection(matrix, base, most_work=work_of_a_grid)
        if flows is None:
            flows = _solve_in_rounds(matrix, base, dissecting)
        if not _is_accurate(flows):
            raise FloatingPointError

        shares = flows.x / flows.x.max()
        shares[shares < SMALLEST_SHARE] = 0
        return np.asarray(shares / exit_weights)


def _drop_loops(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix without its diagonal. The argument shares its memory, and must not be used again."""
    matrix = sparse.csr_array(matrix)
    row_of_element = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    matrix.data[matrix.indices == row_of_element] = 0
    matrix.eliminate_zeros()
    return matrix


def _is_accurate(flows: BoundedSolution) -> bool:
    """Return whether nothing has overflowed, and underflow has spared every flow that is not given as 0.

    One comparison is enough: if every error is small beside the smallest flow that can be kept, it is small beside all.
    """
    largest = flows.x.max()
    shares = flows.x / largest
    errors = flows.error_bound / largest
    is_finite = np.isfinite(shares).all() and np.isfinite(errors).all()
    return bool(is_finite and errors.max() < _UNDERFLOW_TOLERANCE * SMALLEST_SHARE)


def _transitions_per_state(matrix: sparse.csr_array) -> float:
    return float(matrix.nnz / matrix.shape[0])


def _solve_by_dissection(matrix: sparse.csr_array, base: int, most_work: float) -> BoundedSolution | None:
    """Return the flows by nested dissection, or None if unsuitable, inaccurate or over `most_work` multiplications."""
    is_large_and_sparse = matrix.shape[0] > _LEAST_STATES_TO_DISSECT and _transitions_per_state(matrix) < _SHORT_ROW
    if not is_large_and_sparse:
        return None
    for _ in range(_DISSECTION_ATTEMPTS):
        plan = MultifrontalElimination(matrix, base)  # this finds the order and its cost, but does not solve yet
        if plan.work > most_work or plan.peak_elements > _DISSECTION_MEMORY_FACTOR * limits.MATRIX_ENTRIES:
            return None
        flows = plan.solve()
        if _is_accurate(flows):
            return flows
        # The flows are relative to the base, so the error bound is large if the base is rare. Try again from the
        # likeliest state, unless that was the base, or an overflow hides which state it is.
        likeliest = int(flows.x.argmax())
        if likeliest == base or not np.isfinite(flows.x).all():
            return None
        base = likeliest
    return None


class _Round(NamedTuple):
    """The elimination of an independent set of states. The states have the numbers that they had before the round.

    The flows of the eliminated states follow from those of the kept ones: f[eliminated] = f[kept] @ multipliers.
    """

    eliminated: np.ndarray
    kept: np.ndarray
    multipliers: sparse.csr_array


def _solve_in_rounds(matrix: sparse.csr_array, base: int, dissecting: bool) -> BoundedSolution:
    """Return the flows, by shrinking the chain in rounds for as long as that pays, and then solving the rest."""
    rounds: list[_Round] = []
    while True:
        band = None  # the plan for a banded elimination of the present matrix, if one is made
        is_small_or_dense = matrix.shape[0] < _NARROW_FRONT or _transitions_per_state(matrix) > _SHORT_ROW
        if is_small_or_dense or len(rounds) >= _ROUNDS_BEFORE_BAND:
            band = BandedElimination(matrix, base)  # its `width` is the number of states in the front
            # A front must hold all the neighbours of a state, so it cannot be much narrower than a row is long.
            if band.width <= max(_NARROW_FRONT, 2 * _transitions_per_state(matrix)):
                break
        is_chosen = _cheap_independent_set(matrix, base)
        if is_chosen.mean() < _LEAST_SHARE_PER_ROUND:
            break
        matrix, this_round = _eliminate_independent_set(matrix, is_chosen)
        base = int(np.searchsorted(this_round.kept, base))  # the kept states are numbered anew from 0
        rounds.append(this_round)

    if band is None:
        band = BandedElimination(matrix, base)
    flows = None
    if dissecting and band.width > _NARROW_FRONT:
        # The band takes about size * width^2 multiplications. A dissection is used if it takes at most half as many.
        flows = _solve_by_dissection(matrix, base, most_work=band.size * band.width**2 / 2)
    if flows is None:
        flows = band.solve()

    for earlier_round in reversed(rounds):
        flows = _substitute_back(earlier_round, flows)
    return flows


def _cheap_independent_set(matrix: sparse.csr_array, base: int) -> np.ndarray:
    """Mark some states, other than the base, that are cheap to eliminate and of which no two are neighbours.

    This is Luby's algorithm. In each pass, a candidate is chosen if its score is lower than that of every neighbouring
    candidate. The chosen states and their neighbours then cease to be candidates.
    """
    size = matrix.shape[0]
    sources, targets = matrix.nonzero()
    cost = np.bincount(sources, minlength=size) * np.bincount(targets, minlength=size)
    is_candidate = cost <= np.clip(2 * np.median(cost), _ALWAYS_CHEAP_COST, _MOST_CHEAP_COST)
    is_candidate[base] = False
    # A random fraction breaks the ties between equal costs. Its seed is fixed, so that results can be reproduced.
    score = cost + np.random.default_rng(0).random(size)
    costlier_end = np.where(score[sources] > score[targets], sources, targets)  # of each transition

    is_chosen = np.zeros(size, dtype=bool)
    for _ in range(_SELECTION_PASSES):
        joins_two_candidates = is_candidate[sources] & is_candidate[targets]
        wins = is_candidate.copy()
        wins[costlier_end[joins_two_candidates]] = False
        is_chosen |= wins
        is_candidate &= ~wins
        is_candidate[targets[wins[sources]]] = False
        is_candidate[sources[wins[targets]]] = False
    return is_chosen


def _eliminate_independent_set(matrix: sparse.csr_array, is_chosen: np.ndarray) -> tuple[sparse.csr_array, _Round]:
    """Return the matrix of the states that are kept, and the record of the round.

    No transition joins two chosen states, so they can all be eliminated by one product of sparse matrices.
    """
    eliminated = np.flatnonzero(is_chosen)
    kept = np.flatnonzero(~is_chosen)
    outward = matrix[eliminated][:, kept]
    pivots = outward.sum(axis=1)
    if not pivots.min() > SMALLEST_PIVOT:  # so small a pivot may have lost terms to underflow; a NaN fails too
        raise FloatingPointError
    kept_rows = matrix[kept]
    multipliers = kept_rows[:, eliminated] @ sparse.diags_array(1 / pivots)
    # A product can underflow here, and so lose a flow of up to 1e-307 times that of its source. The later error bound
    # allows each state to have lost 1e-307 times the flow of the base, so it covers this if the base is a likely state.
    # With a rare base the bound is not strict. That is accepted, because flows are kept only down to 1e-270 of the
    # largest, and the loss would have to be magnified 1e25 times to reach their twelfth digit.
    reduced = _drop_loops(kept_rows[:, kept] + multipliers @ outward)
    return reduced, _Round(eliminated, kept, multipliers)


def _substitute_back(undone: _Round, kept_flows: BoundedSolution) -> BoundedSolution:
    """Return the flows of all the states before a round, from those of the states that it kept."""
    size = len(undone.eliminated) + len(undone.kept)
    x = np.empty(size)
    x[undone.kept] = kept_flows.x
    x[undone.eliminated] = undone.multipliers.T @ kept_flows.x
    # The errors are passed on in the same way, and each new flow can itself underflow.
    error_bound = np.empty(size)
    error_bound[undone.kept] = kept_flows.error_bound
    error_bound[undone.eliminated] = undone.multipliers.T @ kept_flows.error_bound + UNDERFLOW_ERROR
    return BoundedSolution(x, error_bound)


def _solve_with_inexact_weights(
    matrix: sparse.csr_array, base: int, exit_weights: np.ndarray, weight_error: float
) -> np.ndarray:
    """Return x by a banded elimination, if the error in the weights cannot have changed it noticeably.

    Call a flow *stray* if it should not be there, or is missing. The elimination's error bound is the change in each
    flow if a stray flow of UNDERFLOW_ERROR entered every state other than the base. The equations are linear, so the
    same bound, rescaled, gives the effect of a stray flow of any other size.
    """
    band = BandedElimination(matrix, base)
    if band.width > _WIDEST_FRONT_FOR_INEXACT_WEIGHTS:
        raise FloatingPointError
    flows, underflow_bound = band.solve()
    # The flow of the base is 1, unless all were rescaled to avoid an overflow. The bound is then rescaled with them,
    # and no longer belongs to a stray flow of UNDERFLOW_ERROR.
    if flows[base] != 1:
        raise FloatingPointError
    x = flows / exit_weights

    # State i sends a flow of at most x[i] * weight_error astray. That counts twice: it is missing in one place, and it
    # is too much in another.
    stray_flow = 2 * weight_error * x.sum()
    # This is the error in each flow, per unit of stray flow. The bound is 0 at the base, whose flow is fixed at 1. But
    # a stray flow straight into the base would make its true flow differ from 1 by that much, and so shift all the
    # other flows relative to it. The added 1 makes the test cover that. For the other states it is only a margin.
    amplification = underflow_bound / UNDERFLOW_ERROR + 1
    if not (stray_flow * amplification < _WEIGHT_ERROR_TOLERANCE * flows).all():
        raise FloatingPointError
    return np.asarray(x)
