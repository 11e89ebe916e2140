"""The tables of transition probabilities and mean times that a report shows.

A *regeneration* is an entry into a state with all of its clocks fresh, and a *regeneration cycle* lasts until the next
one. The *kernel* describes the cycle from each regenerative state i. Its quantities are known by their letters:

=============  ========================================================================================================
q[i,j], R[i]   the density of a first transition to j at time t; the probability of no transition by time t
p[i,j]         the probability that the first transition is to j
p[i,j,k...]    the probability that the next regeneration is in j, by the route through the non-regenerative states k...
P[i,j]         the same by any route
mu[i]          the mean time to the first transition
period[i]      the mean length of the cycle
m[i,j,k...]    the mean contribution: the mean time that such a transition or route takes, times its probability
=============  ========================================================================================================

A *key* is the tuple of state names in the brackets. `terms` says how clocks appear in a formula: as their unspecified
"transforms", through their "parameters", or "conditional" on the failure time before a correlated repair.
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.formulas.probability_symbols import listed_routes_from
from rpgt.analysis.derivation.formulas.symbolic_model import KernelVariant, regenerative_states
from rpgt.analysis.derivation.kernel_tables import first_transitions
from rpgt.analysis.derivation.numeric_quantities import Evaluator
from rpgt.analysis.derivation.outputs.readable import readable
from rpgt.analysis.derivation.outputs.results import Entry, Identity, KernelResults
from rpgt.analysis.derivation.outputs.sizes import ONE_LINE, fits, formula_to_show
from rpgt.elimination.nested import size
from rpgt.elimination.polynomials import tidy
from rpgt.kernel.cycles import Kernel
from rpgt.kernel.routes import successors
from rpgt.kernel.symbols import indexed_symbol, parse_indexed_name

_Key = tuple[str, ...]


class _Keys(NamedTuple):
    """The keys that the tables list."""

    direct: list[_Key]  # (i, j) for each first transition
    routes: list[_Key]  # (i, j, k...) for each route through non-regenerative states
    unlisted_routes: list[_Key]  # (i, j) where the routes from i cannot be listed, as when they can loop
    states: list[_Key]  # (i,) for each regenerative state
    longer_cycles: list[_Key]  # (i,) where the cycle can go on after the first transition


class KernelSummary:
    """The maker of those tables. `deriver` gives the formulas, and `evaluator` the values."""

    def __init__(self, deriver: Deriver, evaluator: Evaluator) -> None:
        self._deriver = deriver
        self._evaluator = evaluator
        self._chain = deriver.chain  # the structure of the diagram, in which the states are numbered
        self._keys = self._listed_keys()

    def _listed_keys(self) -> _Keys:
        chain = self._chain
        direct: list[_Key] = []
        listed_routes: list[_Key] = []
        unlisted_routes: list[_Key] = []
        states: list[_Key] = []
        longer_cycles: list[_Key] = []
        for state in regenerative_states(chain):
            name = chain.name(state)
            states.append((name,))
            direct += [(name, chain.name(target)) for _, target in first_transitions(chain, [state])]
            state_routes = listed_routes_from(chain, state)  # each is (j, k...)
            if state_routes is None:
                unlisted_routes += [(name, chain.name(target)) for target in successors(chain, state)]
            else:
                listed_routes += [(name, *map(chain.name, route)) for route in state_routes if len(route) > 1]
            if chain.carried[chain.leaving[state]].any():  # a clock keeps its age through a transition out of it
                longer_cycles.append((name,))
        return _Keys(direct, listed_routes, unlisted_routes, states, longer_cycles)

    def tables(self, with_contributions: bool) -> KernelResults:
        """Return the tables, with the clocks' distributions left unspecified. The mean contributions m are optional."""
        keys = self._keys
        model = self._deriver.model
        contribution_keys = keys.direct + keys.routes if with_contributions else []
        sums_over_routes = self._deriver.symbols.sums_over_routes
        # `rates_coincide` must follow the formulas, because equal rates are noticed while those are derived.
        return KernelResults(
            q=self._functions_of_time("q", keys.direct),
            p=self._entries("p", keys.direct),
            indirect=self._entries("p", keys.routes) + self._entries("P", keys.unlisted_routes),
            indirect_q=self._densities_of_routes(),
            R=self._functions_of_time("R", keys.states),
            mu=self._entries("mu", keys.states),
            period=self._entries("period", keys.longer_cycles),
            over_routes=[Identity(symbol, total) for symbol, total in sums_over_routes.items()],
            m=[
                Entry(indexed_symbol("m", *key).name, self._to_show(self._mean_contribution, key))
                for key in contribution_keys
            ],
            sums=self._identities_of_p(),
            m_sums=self._identities_of_m() if with_contributions else [],
            rates_coincide=bool(model.equal_rates.pairs),
            conditional=self._conditional_entries(),
            given=model.given_failure_time,
        )

    def entries(self, terms: str, clocks: Container[str] | None = None) -> list[Entry]:
        """Return p, P, mu and period: for all the cycles, or for those that begin with one of `clocks` running."""
        diagram = self._chain.diagram

        def is_wanted(key: _Key) -> bool:
            running = diagram.running_clocks.get(diagram.number[key[0]], ())
            return clocks is None or any(clock in clocks for clock in running)

        keys_by_letter = {
            "p": self._keys.direct + self._keys.routes,
            "P": self._keys.unlisted_routes,
            "mu": self._keys.states,
            "period": self._keys.longer_cycles,
        }
        entries = []
        for letter, keys in keys_by_letter.items():
            entries += self._entries(letter, list(filter(is_wanted, keys)), terms)
        return entries

    def _conditional_entries(self) -> list[Entry] | None:
        distributions = self._deriver.system.clocks
        correlated = {clock for clock in distributions if distributions[clock].family == "bivariate_exponential"}
        if not correlated:
            return None
        return self.entries("conditional", correlated)

    # The entries. One whose formula is too large, or does not exist, is listed without it.

    def _to_show(self, derive: Callable[..., sympy.Expr], *arguments: object) -> sympy.Expr | None:
        formula = formula_to_show(derive, *arguments)
        return None if formula is None else readable(formula, self._deriver.model)

    def _functions_of_time(self, letter: str, keys: Sequence[_Key]) -> list[Entry]:
        """Return the entries of q or R. They have no single value."""
        table = self._deriver.table(letter)
        return [Entry(indexed_symbol(letter, *key).name, self._to_show(table.__getitem__, key)) for key in keys]

    def _densities_of_routes(self) -> list[Entry]:
        """Return the entries q[i,j,k...], or none unless every indirect transition has one that fits a line."""
        model = self._deriver.model
        if model.is_discrete or self._keys.unlisted_routes:
            return []
        entries = []
        for key in self._keys.routes:
            formula = self._to_show(self._density_of_route, key)
            if formula is None or not fits(formula, ONE_LINE):
                return []
            entries.append(Entry(indexed_symbol("q", *key).name, formula))
        return entries

    def _density_of_route(self, key: _Key) -> sympy.Expr:
        states = [self._chain.diagram.number[name] for name in key]
        variant = KernelVariant("transforms")
        return self._deriver.model.formula_with_cases(lambda kernel: kernel.q_by_route(*states), variant)

    def _entries(self, letter: str, keys: Sequence[_Key], terms: str = "transforms") -> list[Entry]:
        """Return the entries of p, P, mu or period."""
        entries = []
        for key in keys:
            name = indexed_symbol(letter, *key).name  # such as "p[0,1]"
            formula = self._to_show(self._formula, letter, key, KernelVariant(terms))
            # A conditional quantity is a function of the failure time, so it has no single value.
            value = None if terms == "conditional" else self._evaluator.number_if_any(name)
            entries.append(Entry(name, formula, value))
        return entries

    def _formula(self, letter: str, key: _Key, variant: KernelVariant) -> sympy.Expr:
        """Return a quantity as one fraction, unless that is longer than a line and also than its form as derived."""
        states = [self._chain.diagram.number[name] for name in key]

        def compute(kernel: Kernel) -> sympy.Expr:
            kernel_method = getattr(kernel, letter)
            as_derived = sympy.sympify(kernel_method(*states))
            as_fraction = tidy(as_derived)
            return as_fraction if fits(as_fraction, max(ONE_LINE, size(as_derived))) else as_derived

        return self._deriver.model.formula_with_cases(compute, variant)

    def _mean_contribution(self, key: _Key) -> sympy.Expr:
        """Return the formula of m[key]."""
        states = [self._chain.diagram.number[name] for name in key]
        source = states[0]
        if source in self._chain.diagram.running_clocks:
            # In this variant of the kernel each outcome is weighted by its time, which turns p into m.
            return self._formula("p", key, KernelVariant("transforms", weighted_by_time=True))
        # With rates alone, the time of the first transition is independent of where it leads.
        return self._deriver.model.formula_with_cases(
            lambda kernel: tidy(kernel.p(*states) * kernel.mu(source)), KernelVariant()
        )

    # The identities that papers list as a check.

    def _identities_of_p(self) -> list[Identity]:
        """Return, for each state, that its first transitions sum to 1, and so do its ways to the next regeneration."""
        identities = []
        for state in self._states_with_transitions():
            identities.append(Identity(self._sum_over_first_transitions("p", state), 1))
            if (state,) in self._keys.longer_cycles:
                identities.append(Identity(self._sum_over_routes(state), 1))
        return [identity for identity in identities if identity.left.is_Add]  # the tables show a lone p = 1 already

    def _identities_of_m(self) -> list[Identity]:
        """Return, for each state, that the m of its first transitions sum to mu, and those of its routes to period."""
        with_unlisted_routes = {state for state, _ in self._keys.unlisted_routes}
        identities = []
        for state in self._states_with_transitions():
            identities.append(Identity(self._sum_over_first_transitions("m", state), indexed_symbol("mu", state)))
            if (state,) not in self._keys.longer_cycles or state in with_unlisted_routes:
                continue
            sum_of_p = self._sum_over_routes(state)
            symbols = sum_of_p.free_symbols
            if all(parse_indexed_name(symbol.name).kind == "p" for symbol in symbols):  # there is no m to go with a P
                p_to_m = {symbol: sympy.Symbol("m" + symbol.name.removeprefix("p")) for symbol in symbols}
                identities.append(Identity(sum_of_p.xreplace(p_to_m), indexed_symbol("period", state)))
        return identities

    def _states_with_transitions(self) -> list[str]:
        return list(dict.fromkeys(source for source, _ in self._keys.direct))

    def _sum_over_first_transitions(self, letter: str, state: str) -> sympy.Expr:
        targets = [target for source, target in self._keys.direct if source == state]
        return sympy.Add(*(indexed_symbol(letter, state, target) for target in targets))

    def _sum_over_routes(self, state: str) -> sympy.Expr:
        """Return the sum of the symbols p, or P, for all the ways from a state to its next regeneration."""
        row = self._deriver.symbols.row(self._chain, self._chain.diagram.number[state])
        return sympy.Add(*row.values())
