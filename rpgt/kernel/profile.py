"""The integrands of a cycle's occupancy, as functions of the age t: the time since the regeneration.

Within a regeneration cycle the process follows a subordinated chain, whose clocks all started at age 0. The cycle adds
to *slots*: one for the time in each state u, and one for each clock that can expire in u. At age t it adds to a slot
with the density

    presence[u](t) * factor(t).

The *presence* is the probability of being in u, given that none of the clocks that run in u has expired. The *factor*
accounts for those clocks. For the time, it is the product of their survival functions. For the expiry of one clock,
that clock's survival function is replaced by its density.

If the same clocks run in every state, the presence is a row of exp(Qt), where Q is the generator of the chain. If the
clocks stop one by one, it solves a linear differential equation whose coefficients depend on the age.

A fixed time has no density but an *atom*: all of its probability is at one age. With `atom=True`, the functions here
return the probability mass at exactly t instead of the density.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from rpgt.elimination.exponential import after_times
from rpgt.errors import RPGTError, listed
from rpgt.kernel.subordinated import SubordinatedChain
from rpgt.model.distributions.base import Distribution
from rpgt.model.distributions.distribution import duration
from rpgt.model.distributions.duration import Duration, Fixed
from rpgt.model.expressions.values import Values

PresenceCurve = Callable[[np.ndarray], np.ndarray]  # from ages to an array with the axes (state, age)

_TINY = 1e-300  # close to the smallest float
_NEGLIGIBLE_SHARE = 1e-17  # this share of a time scale is lost in rounding, so an integral can begin there
_MOST_EARLY_PROBABILITY = 1e-12  # a clock may expire before the first edge with at most this probability
# The first panels of the quadrature, which refines them as it needs. These values are empirical.
_WIDEST_LOG_PANEL = 25  # in log t
_EARLY_EDGES = np.array([1e-4, 0.05])  # as shares of the shortest time scale
_NEGLIGIBLE_EXPONENT = 1e-30  # (1 - exp(-x))/x is 1 to all digits for a smaller x

# The differential equation is first solved to a loose absolute tolerance, which is quicker. It is solved again to the
# tolerance _TINY if a slot depends on a presence below _FAINT_PRESENCE. The margins between these are empirical.
_RELATIVE_TOLERANCE = 1e-13
_LOOSE_TOLERANCE = 1e-45
_FAINT_PRESENCE = 1e-25
_NOISE_MARGIN = 1e5  # a presence within this factor of the absolute tolerance is taken to be 0
_FIRST_STEP = 1e-12  # as a share of the interval
_JUST_INSIDE = 1e-15  # a relative distance of a few units in the last place


def durations_of(
    subordinated: SubordinatedChain, distributions: Mapping[str, Distribution], values: Values
) -> dict[str, Duration]:
    """Return the distribution of each clock of a subordinated chain, with numbers for its arguments."""
    return {clock: duration(clock, distributions[clock], values) for clock in subordinated.clock_names}


class Profile:
    """The densities of the slots of a subordinated chain.

    The chain's weights may be arrays, with a value for each *point* of a sweep. Its *entries* are the states in which
    a cycle can begin. `durations` has the distribution of each clock, which is the same at every point.

    Attributes
    ----------
    size : int
        The number of states.
    exit_rates : ndarray
        The total rate out of each state, with the axes (point, state). It does not count the expiries of clocks.
    """

    def __init__(self, subordinated: SubordinatedChain, durations: Mapping[str, Duration]) -> None:
        self.subordinated_chain = subordinated
        self.durations = durations
        self.size = len(subordinated.clocks)
        self.slots = subordinated.slots
        self.slot_states = [state for state, _ in self.slots]

        exit_rates = subordinated.exit_rates()
        if any(isinstance(rate, np.ndarray) for rate in exit_rates):
            exit_rates = list(np.broadcast_arrays(*map(np.atleast_1d, exit_rates)))
        self.exit_rates = np.array(exit_rates, dtype=float).reshape(self.size, -1).T
        self._presence_curves: dict[tuple[int, int], PresenceCurve] = {}

    @cached_property
    def edges(self) -> np.ndarray:
        """Ages between which the densities are smooth, from one too early to matter to the last that can matter."""
        # A clock's landmarks are ascending quantiles, from a very early one to the age at which it has surely expired.
        # They include every age at which its density jumps or has an atom.
        landmarks = {clock: duration.landmarks() for clock, duration in self.durations.items()}
        middles = {clock: ages[len(ages) // 2] for clock, ages in landmarks.items()}
        # The process can be in a state only until the first of the state's clocks has surely expired.
        last_ages = [min(landmarks[clock][-1] for clock in clocks) for clocks in set(self.subordinated_chain.clocks)]
        end = max(last_ages)

        shortest_sojourn = 1 / (self.exit_rates.max() or _TINY)
        shortest_scale = min(*middles.values(), shortest_sojourn)
        # A density can be unbounded at 0. The start must then be early enough to come before the first landmark too.
        earliest_share = min(_NEGLIGIBLE_SHARE, *(landmarks[clock][0] / middles[clock] for clock in landmarks))
        start = max(shortest_scale * earliest_share, _TINY)
        self._require_no_expiry_before(start)

        evenly_in_log = np.exp(np.arange(np.log(start), np.log(end), _WIDEST_LOG_PANEL))
        inner = np.concatenate([*landmarks.values(), evenly_in_log[1:], shortest_scale * _EARLY_EDGES])
        return np.unique([start, *inner[(inner > start) & (inner < end)], end])

    def _require_no_expiry_before(self, age: float) -> None:
        too_early = [
            clock
            for clock, duration in self.durations.items()
            if not duration.survival(np.array(age)) > 1 - _MOST_EARLY_PROBABILITY
        ]
        if too_early:
            raise RPGTError(
                f"the distribution of clock {listed(too_early)} is too close to zero to be integrated; check its "
                "arguments"
            )

    @property
    def fixed_times(self) -> np.ndarray:
        """The ages of the atoms, in ascending order."""
        return np.unique([duration.value for duration in self.durations.values() if isinstance(duration, Fixed)])

    def factor(self, t: np.ndarray, clocks: Iterable[str], expiring: str | None, atom: bool = False) -> np.ndarray:
        """Return the density with which one of the clocks expires at age t, while the others are still running.

        If `expiring` is None, return the probability that all of them are still running.
        """
        if atom and expiring is None:
            return np.zeros_like(t)  # no time is spent at a single age
        product = np.ones_like(t)
        for clock in clocks:
            duration = self.durations[clock]
            if clock != expiring:
                product = product * duration.survival(t)
            elif not atom:
                product = product * duration.density(t)
            elif isinstance(duration, Fixed):
                product = np.where(t == duration.value, product, 0.0)
            else:
                product = np.zeros_like(t)
        return np.asarray(product)

    def density(self, t: np.ndarray, atom: bool = False) -> np.ndarray:
        """Return the density of each slot at the ages t, with the axes (point, entry, slot, age)."""
        # Slots with the same running clocks and the same expiring clock share a factor.
        kinds = [(self.subordinated_chain.clocks[state], expiring) for state, expiring in self.slots]
        factors = {(clocks, expiring): self.factor(t, clocks, expiring, atom) for clocks, expiring in set(kinds)}
        densities = self.presence(t)[:, :, self.slot_states]
        densities *= np.array([factors[kind] for kind in kinds])
        return densities

    def presence(self, t: np.ndarray) -> np.ndarray:
        """Return the presence, with the axes (point, entry, state, age)."""
        subordinated = self.subordinated_chain
        if not subordinated.has_same_clocks_throughout:
            by_point = []
            for point in range(len(self.exit_rates)):
                by_point.append([self._presence_curve(point, entry)(t) for entry in subordinated.entries])
            return np.array(by_point)
        if self.size <= 2 and len({transition.source for transition in subordinated.transitions}) <= 1:
            return self._presence_in_closed_form(t)
        return self._presence_by_matrix_exponential(t)

    def _presence_by_matrix_exponential(self, t: np.ndarray) -> np.ndarray:
        """Return the rows of exp(Qt). One more state, the last, absorbs the probability that escapes from the chain."""
        subordinated = self.subordinated_chain
        point_count = len(self.exit_rates)
        escaped = self.size
        state_count = self.size + 1
        rates = np.zeros((point_count, state_count, state_count))
        for source, target, _, rate in subordinated.transitions:
            rates[:, source, target] += rate
        for source, rate in enumerate(subordinated.escape_rates):
            rates[:, source, escaped] += rate

        # There is a row for each pair of an age and an entry.
        at_start = np.tile(np.eye(state_count)[list(subordinated.entries)], (point_count, len(t), 1))
        age_of_row = np.repeat(t, len(subordinated.entries))
        at_age = after_times(rates, at_start, age_of_row, state_count)  # each row times exp(Q * its age)
        return at_age.reshape(point_count, len(t), -1, state_count).transpose(0, 2, 3, 1)

    def _presence_in_closed_form(self, t: np.ndarray) -> np.ndarray:
        """Return the presence for the commonest chain: one state, or two with a transition in one direction only.

        If the exit rates are a and b, and the transition has the rate r, the presence in the second state is

            r (exp(-at) - exp(-bt))/(b - a) = r exp(-min(a, b) t) (1 - exp(-|a - b| t))/|a - b|.

        The second form keeps its digits when a and b are close.
        """
        subordinated = self.subordinated_chain
        not_yet_left = np.exp(-self.exit_rates[:, :, None] * t)
        presence = np.zeros((len(not_yet_left), len(subordinated.entries), self.size, len(t)))
        for index, entry in enumerate(subordinated.entries):
            presence[:, index, entry] = not_yet_left[:, entry]
            rates = [transition.weight for transition in subordinated.transitions if transition.source == entry]
            if rates:
                rate = np.reshape(sum(rates), (-1, 1))
                gap = np.abs(self.exit_rates[:, 0] - self.exit_rates[:, 1])
                gap = np.maximum(gap, _NEGLIGIBLE_EXPONENT / t.max())[:, None]  # so that equal rates do not give 0/0
                slower_decay = np.maximum(not_yet_left[:, 0], not_yet_left[:, 1])
                other = 1 - entry
                presence[:, index, other] = -rate / gap * np.expm1(-gap * t) * slower_decay
        return presence

    # The rest is for clocks that start together and stop one by one.

    def _presence_curve(self, point: int, entry: int) -> PresenceCurve:
        if (point, entry) not in self._presence_curves:
            curve = self._solve_forward_equation(point, entry, _LOOSE_TOLERANCE)
            if self._depends_on_faint_presence(entry, curve):
                curve = self._solve_forward_equation(point, entry, _TINY)
            self._presence_curves[point, entry] = curve
        return self._presence_curves[point, entry]

    def _depends_on_faint_presence(self, entry: int, curve: PresenceCurve) -> bool:
        """Return whether the presence, averaged with the factor of some slot, is so small that digits may be lost."""
        reached = self.subordinated_chain.reachable_from(entry)

        def is_faint(ages: np.ndarray, spans: np.ndarray | float, atom: bool) -> bool:
            presence = curve(ages)
            for state, expiring in self.slots:
                if state in reached:
                    weights = self.factor(ages, self.subordinated_chain.clocks[state], expiring, atom) * spans
                    if presence[state] @ weights < _FAINT_PRESENCE * weights.sum():
                        return True
            return False

        # A rough rule is enough: one sample in each panel, at its middle in log t. Each sample is weighted by t, as if
        # all the panels were equally wide in log t.
        middles = np.sqrt(self.edges[1:]) * np.sqrt(self.edges[:-1])
        if is_faint(middles, spans=middles, atom=False):
            return True
        return len(self.fixed_times) > 0 and is_faint(self.fixed_times, spans=1, atom=True)

    def _flow_matrix(self, point: int, t: float, atom: bool = False) -> np.ndarray:
        """Return the matrix M(t) of the forward equation d presence/dt = M(t) presence.

        The presence in a state leaves out the clocks that run there. So a transition brings in the factor of the
        clocks that stop with it. With `atom`, return the matrix of the jump in the presence at a fixed time.
        """
        clocks = self.subordinated_chain.clocks
        matrix = np.zeros((self.size, self.size)) if atom else np.diag(-self.exit_rates[point])
        for source, target, expiring, weight in self.subordinated_chain.transitions:
            # The clocks that stop are the one that expires, and those that do not run in the target.
            stopping = [clock for clock in clocks[source] if clock not in clocks[target] or clock == expiring]
            weight_at_point = np.broadcast_to(weight, len(self.exit_rates))[point]
            matrix[target, source] += weight_at_point * self.factor(np.array(t), stopping, expiring, atom)
        return matrix

    def _solve_forward_equation(self, point: int, entry: int, absolute_tolerance: float) -> PresenceCurve:
        """Solve the forward equation from edge to edge, with the variable x = log(t/low) after the edge `low`."""
        from scipy.integrate import solve_ivp  # slow to import, and seldom needed

        def jacobian(low: float, high: float, x: float, _presence: np.ndarray) -> np.ndarray:
            # A density can jump at an edge, so it is taken just inside the interval.
            t = min(max(low * np.exp(x), low * (1 + _JUST_INSIDE)), high * (1 - _JUST_INSIDE))
            return np.asarray(t * self._flow_matrix(point, t))

        def derivative(low: float, high: float, x: float, presence: np.ndarray) -> np.ndarray:
            return np.asarray(jacobian(low, high, x, presence) @ presence)

        presence = np.eye(self.size)[entry]
        pieces = []
        for low, high in pairwise(self.edges):
            length = np.log1p((high - low) / low)
            solution = solve_ivp(
                partial(derivative, low, high),
                (0, length),
                presence,
                method="LSODA",
                jac=partial(jacobian, low, high),
                dense_output=True,
                rtol=_RELATIVE_TOLERANCE,
                atol=absolute_tolerance,
                first_step=length * _FIRST_STEP,  # under a tiny tolerance, LSODA would choose 0 and never finish
            )
            if not solution.success:
                raise RPGTError(f"the clocks {listed(self.durations)} could not be integrated together; use simulate")
            pieces.append(solution.sol)
            at_end = solution.y[:, -1]
            presence = at_end + self._flow_matrix(point, high, atom=True) @ at_end  # a fixed time may expire here
        return partial(self._interpolate, pieces, _NOISE_MARGIN * absolute_tolerance)

    def _interpolate(self, pieces: list[PresenceCurve], noise: float, t: np.ndarray) -> np.ndarray:
        """Return the presence at the ages t, where piece k is a function of log(t/edges[k]).

        At an edge, this is the presence just before it, which is the one that an atom there acts on.
        """
        edges = self.edges
        presence = np.zeros((self.size, len(t)))
        piece_of_age = np.clip(np.searchsorted(edges, t) - 1, 0, len(pieces) - 1)
        for index in np.unique(piece_of_age):
            inside = piece_of_age == index
            ages = np.clip(t[inside], edges[0], edges[-1])
            presence[:, inside] = pieces[index](np.log(ages / edges[index]))
        return np.where(presence > noise, presence, 0)
