"""The public `derive`, and the `Derivation` that it returns. The work is done by a `Deriver`, as it is asked for."""

import sympy

from rpgt.analysis.derivation.deriver import Deriver
from rpgt.analysis.derivation.in_time.curves import formulas_in_time
from rpgt.analysis.derivation.kernel_tables import Quantities, Table
from rpgt.analysis.derivation.state_equations.equations import equations_in_time
from rpgt.analysis.steady.solve import independent_system
from rpgt.arguments import StateName
from rpgt.elimination.nested import Parts
from rpgt.graphical.circuits import Circuit
from rpgt.model.model import Model, model_of


class Derivation(Quantities):
    """The paths, circuits, base state, transition probabilities, V factors and closed forms of a model.

    Get one from `rpgt.derive`. Each item is computed when it is first asked for, and formulas are SymPy expressions.
    In a notebook, a derivation displays itself in full.

    The process *regenerates* when it enters a state with all of its clocks fresh, and a *regeneration cycle* lasts
    until the next regeneration. In a model with rates alone, every transition is a regeneration. The tables `p`, `P`,
    `mu` and `period` describe those cycles.

    Several methods take `terms`, which says what a formula is written in:

    - "parameters": the model's parameters, with each clock's distribution as the model gives it.
    - "transforms": the parameters, with each clock g left unspecified, as its Laplace transform g*(s) and mean[g].
      The variance "vtsf" may also have its second moment, moment2[g].
    - "probabilities": the papers' symbols, such as p[0,1] and mu[0].

    Examples
    --------
    >>> import rpgt
    >>> d = rpgt.derive(rpgt.load("sunita-goel"))
    >>> d.p[0, 1]
    alpha1/(alpha + alpha1)
    >>> d.formula("mtsf", terms="probabilities")
    (mu[0] + mu[1]*p[0,1])/(-p[0,1]*p[1,0] + 1)
    """

    def __init__(self, deriver: Deriver) -> None:
        super().__init__(deriver.model, "parameters")
        self._deriver = deriver

    def __repr__(self) -> str:
        return f"<Derivation of {model_of(self._deriver.system)!r}>"

    def _repr_markdown_(self) -> str:
        # The reports import this package, and they are slow to load, so this import waits until a notebook needs it.
        from rpgt.reports.notebook import derivation_markdown

        return derivation_markdown(self._deriver, repr(self))

    def paths(self, start: StateName, end: StateName) -> list[tuple[str, ...]]:
        """List the simple paths from one state to another: those that visit no state twice.

        A path steps from one regeneration to the next, so it does not show the non-regenerative states in between.

        Parameters
        ----------
        start, end : str or int
            The first and the last state. If they are the same, the paths are that state's primary circuits.

        Returns
        -------
        list of tuple of str
            The states of each path, with the shortest path first. The list is empty if either state is entered only
            while a clock keeps its age.

        Raises
        ------
        RPGTError
            If a state is unknown, or if there are too many paths to list.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).paths(1, 0)
        [('1', '0'), ('1', '2', '0')]
        """
        return self._deriver.paths(start, end)

    def circuits(self, state: StateName) -> list[Circuit]:
        """List the primary circuits of a state: the simple paths from it back to itself.

        Parameters
        ----------
        state : str or int
            The state.

        Returns
        -------
        list of Circuit
            The shortest first. Each has its `states`, and under `nested` the secondary circuits that hang on it.

        Raises
        ------
        RPGTError
            If the state is unknown, or if there are too many circuits to list.

        Examples
        --------
        >>> import rpgt
        >>> first = rpgt.derive(rpgt.load("sunita-goel")).circuits(0)[0]
        >>> first.states, first.nested[0].states
        (('0', '1', '0'), ('1', '4', '1'))
        """
        return self._deriver.circuits(state)

    @property
    def base_states(self) -> dict[str, str]:
        """The base state of each closed class, with the reason for choosing it.

        A closed class is a set of states that the process never leaves once it is there. Most models have one.

        Returns
        -------
        dict of str to str
            For each base state, a clause that can follow "because".

        Raises
        ------
        RPGTError
            If there are too many circuits to count.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel"), base=1).base_states
        {'1': 'it was asked for'}
        """
        return self._deriver.base_states

    @property
    def base_state(self) -> str:
        """The base state, from which the V factors are counted.

        Unless one was given to `derive`, it is the recurrent state with the most primary circuits. Ties go to the
        fewest secondary circuits, then to the fewest tertiary ones, then to the initial state, then to the first.

        Returns
        -------
        str

        Raises
        ------
        RPGTError
            If there are several closed classes and no base state was given, or too many circuits to count.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).base_state
        '0'
        """
        return self._deriver.base_state

    @property
    def V(self) -> Table:
        """V[j]: the mean number of regenerations in state j between two visits to the base state.

        Returns
        -------
        Table
            Formulas in the parameters. It lists the regenerative states that recur, and gives 0 for any other state.

        Raises
        ------
        RPGTError
            If there is no single `base_state`.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).V[3]
        alpha/(alpha + alpha1)
        """
        return self._deriver.V

    def path_formulas(self) -> tuple[Parts, Table]:
        """Return the V factors as RPGT writes them: as sums over paths, with a name L[k] for each sum of circuits.

        A V factor has a term for each simple path from the base state. The term is the product of the path's
        probabilities, divided by 1 - L for each later state of the path that has circuits which avoid the states before
        it. The probabilities are those of `P`. One that has a single route is written p[i,j] or p[i,j,k,...], and any
        other is written P[i,j]. `expand` writes them in the parameters.

        Returns
        -------
        sums : list of (sympy.Symbol, sympy.Expr)
            The symbol and the definition of each circuit sum. A definition uses only the sums before it, and equal
            sums share one symbol.
        factors : Table
            The V factor of each state, in the probabilities and the sums. It has the keys of `V`.

        Raises
        ------
        RPGTError
            If there is no single `base_state`, or if there are too many paths to list.

        Examples
        --------
        >>> import rpgt
        >>> sums, factors = rpgt.derive(rpgt.load("sunita-goel")).path_formulas()
        >>> sums
        [(L[1], p[1,4]*p[4,1])]
        >>> factors[2]
        p[0,1]*p[1,2]/(1 - L[1])
        """
        return self._deriver.path_formulas()

    @property
    def q(self) -> Table:
        """q[i, j]: the density, at time t after a regeneration in state i, of a first transition that leads to j.

        In discrete time, it is the probability of that transition after t steps of waiting.

        Returns
        -------
        Table
            Formulas in t and the parameters. A clock g appears as its density g(t) and its survival function g~(t).

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).q[3, 0]
        beta*exp(-beta*t/m)/m
        """
        return self._deriver.q

    @property
    def R(self) -> Table:
        """R[i]: the probability that no transition has happened by time t after a regeneration in state i.

        Returns
        -------
        Table
            Formulas in t and the parameters. A clock g appears as its survival function g~(t).

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).R[3]
        exp(-beta*t/m)
        """
        return self._deriver.R

    @property
    def in_transforms(self) -> Quantities:
        """The tables `p`, `P`, `mu` and `period`, with the distribution of every clock left unspecified.

        Returns
        -------
        Quantities
            Formulas in which a clock g appears as its Laplace transform g*(s) and as mean[g].

        Examples
        --------
        >>> import rpgt
        >>> d = rpgt.derive(rpgt.load("singh"))
        >>> d.in_transforms.mu[1], d.in_transforms.mu[4]
        ((1 - f1*(beta))/beta, mean[f1])
        """
        return Quantities(self._model, "transforms")

    @property
    def conditional(self) -> Quantities:
        """The tables `p`, `P`, `mu` and `period`, given the failure time before a bivariate exponential repair time.

        Returns
        -------
        Quantities
            Formulas in the parameters and in that failure time, x. Where no such clock runs, they are the usual ones.

        Examples
        --------
        >>> import rpgt
        >>> d = rpgt.derive(rpgt.load("kumar-chanchal"))
        >>> d.conditional.mu[5]
        (alpha2 + mu1 - mu1*exp(-alpha2*lambda1*r1*x/(alpha2 + mu1)))/(alpha2*(alpha2 + mu1))
        """
        return Quantities(self._model, "conditional")

    def formula(self, measure: str, terms: str = "parameters") -> sympy.Expr:
        """Return the closed form of a measure, as one fraction where that is possible.

        Parameters
        ----------
        measure : str
            "mtsf", "availability", or any other measure that `rpgt.solve` gives.
        terms : {"parameters", "transforms", "probabilities"}, optional
            What the formula is written in.

        Returns
        -------
        sympy.Expr
            It is a `sympy.Piecewise` if the general formula would divide by zero at the model's values, because two
            rates are equal there.

        Raises
        ------
        RPGTError
            If there is no closed form, or if it is too large. `compact` may then still work.

        Warns
        -----
        RPGTWarning
            If the formula leaves out a transition whose rate is zero, or holds only for the present number of stages
            of an Erlang clock.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.1, "b": 2})
        >>> rpgt.derive(unit).formula("availability")
        b/(a + b)
        >>> rpgt.derive(unit).formula("availability", terms="probabilities")
        mu[0]/(mu[0] + mu[1]*p[0,1])
        """
        return self._deriver.formula(measure, terms)

    def compact(self, measure: str, terms: str = "parameters") -> tuple[Parts, sympy.Expr]:
        """Return the closed form of a measure in named parts, without multiplying it out.

        This works for much larger models than `formula` does. The measures share their parts, such as the V factors
        V[j], the numerators N[k] and the denominators D[k].

        Parameters
        ----------
        measure : str
            "mtsf", "availability", or any other measure that `rpgt.solve` gives.
        terms : {"parameters", "transforms", "probabilities"}, optional
            What the parts are written in.

        Returns
        -------
        parts : list of (sympy.Symbol, sympy.Expr)
            The symbol and the definition of each part. A definition uses only the parts before it.
        formula : sympy.Expr
            The measure in terms of the parts.

        Raises
        ------
        RPGTError
            If there is no closed form, or if it is too large even in parts.

        Examples
        --------
        >>> import rpgt
        >>> parts, formula = rpgt.derive(rpgt.load("sunita-goel")).compact("mtsf", terms="probabilities")
        >>> formula
        N[0]/D[0]
        >>> parts
        [(N[0], mu[0] + mu[1]*p[0,1]), (D[0], -p[0,1]*p[1,0] + 1)]
        """
        return self._deriver.compact(measure, terms)

    def relations(self, measure: str, terms: str = "parameters") -> list[sympy.Eq]:
        """Return the recursive relations of a measure, as linear equations in its transforms.

        Parameters
        ----------
        measure : str
            "mtsf", or a measure that is a fraction of time or a frequency, such as "availability" or "visits". For
            "mtsf", or "reliability" which means the same here, the unknowns are the transforms of the time to failure.
            "vtsf" has the same relations.
        terms : {"parameters", "transforms", "probabilities"}, optional
            What the coefficients are written in. With "probabilities", they are the symbols of `transform`.

        Returns
        -------
        list of sympy.Eq
            An equation in `transform_variable` for each regenerative state, with that state's unknown on the left.

        Raises
        ------
        RPGTError
            If the measure is an expression in other measures, as a profit is.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.1, "b": 2})
        >>> rpgt.derive(unit).relations("availability")
        [Eq(A*[0], A*[1]*a/(a + s) + 1/(a + s)), Eq(A*[1], A*[0]*b/(b + s))]
        """
        return self._deriver.relations(measure, terms)

    def state_equations(self) -> list[sympy.Eq]:
        """Return the Chapman-Kolmogorov equations or, for a model with general clocks, the supplementary-variable ones.

        The unknown of state j is the function ``P[j](t)``, its probability at time t. If a general clock g runs in j,
        the unknown is the density ``P[j](x, t)``, in which x is the time for which g has run, and ``hazard[g](x)`` is
        the hazard rate of g. Another letter stands for x if the model has that name. An exponential clock counts as a
        rate.

        Returns
        -------
        list of sympy.Eq
            The equation of each state, in the order of the model, and then the boundary condition at x = 0 of each
            state with a general clock. In discrete time they are difference equations. There are no initial conditions.

        Raises
        ------
        RPGTError
            If two general clocks run at the same time, if one is paused, or if a state has `after` branches.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.1, "b": 2})
        >>> rpgt.derive(unit).state_equations()[0]
        Eq(Derivative(P[0](t), t), -a*P[0](t) + b*P[1](t))
        """
        return [equation.in_sympy() for equation in equations_in_time(self._deriver.system)]

    def expand(self, expression: sympy.Expr, terms: str = "parameters") -> sympy.Expr:
        """Replace the symbols p, mu and the like in a formula by what they stand for.

        Parameters
        ----------
        expression : sympy.Expr
            A formula, or a matrix of formulas, that this derivation gave in the terms "probabilities".
        terms : {"parameters", "transforms"}, optional
            What to write it in.

        Returns
        -------
        sympy.Expr
            The formula after the substitution. It is not simplified.

        Raises
        ------
        RPGTError
            If `expression` is neither a SymPy object nor a number.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.1, "b": 2})
        >>> d = rpgt.derive(unit)
        >>> d.expand(d.formula("availability", terms="probabilities"))
        1/(a*(1/b + 1/a))
        """
        return self._deriver.expand(expression, terms)

    @property
    def transform_variable(self) -> sympy.Symbol:
        """The variable of `transform` and `relations`: s, or in discrete time h.

        Returns
        -------
        sympy.Symbol
            Its name has a prime if the model has a parameter of the same name.

        Examples
        --------
        >>> import rpgt
        >>> rpgt.derive(rpgt.load("sunita-goel")).transform_variable
        s
        """
        return self._deriver.transform_variable

    def transform(self, measure: str = "reliability", terms: str = "parameters") -> sympy.Expr:
        """Return the Laplace transform of the reliability, or of another measure as a function of time.

        In discrete time it is the geometric transform, such as Σ h^t A(t) for the availability.

        Parameters
        ----------
        measure : str, optional
            "reliability", or a measure that is a fraction of time or a frequency, such as "availability" or "visits".
        terms : {"parameters", "transforms", "probabilities"}, optional
            What the formula is written in. With "probabilities", q*[i,j] is the transform of the density of a next
            regeneration in j, and Z*[i] that of the measure during the regeneration cycle from i.

        Returns
        -------
        sympy.Expr
            A formula in `transform_variable`.

        Raises
        ------
        RPGTError
            If the measure is the MTSF, the VTSF or an expression in other measures, or if the formula is too large.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.1, "b": 2})
        >>> rpgt.derive(unit).transform()
        1/(a + s)
        >>> rpgt.derive(unit).transform("availability")
        (b + s)/(s*(a + b + s))
        """
        return self._deriver.transform(measure, terms)

    def in_time(self, measure: str, terms: str = "numbers") -> sympy.Expr:
        """Return the reliability, or another measure, as a real formula in the time t.

        The formula is a sum of exponentials. Complex roots give damped sines and cosines, and repeated roots give
        powers of t. In discrete time there are powers such as 0.9**t, and a root of zero gives a `KroneckerDelta`.
        Every clock must be exponential, Erlang or geometric, except that those which run only after a failure do not
        matter for the reliability.

        Parameters
        ----------
        measure : str
            Any column of the table that `rpgt.transient` gives, such as "reliability", "availability", "state 0", or
            "profit_total" for the expected profit over (0, t].
        terms : {"numbers", "parameters"}, optional
            What the coefficients and the exponents are written in. The "parameters" are possible only if the
            denominator of the transform has no factor of a degree above 2.

        Returns
        -------
        sympy.Expr
            A formula in ``sympy.Symbol("t")``. Its numbers have enough digits for a relative error of 1e-12. If some
            roots are close, that takes more digits than a float has, so evaluate it with SymPy or mpmath. In the
            parameters, it is a `sympy.Piecewise` if two roots are equal at the model's values only.

        Raises
        ------
        RPGTError
            If a clock has another distribution, if the measure is not a function of time, or if there are more than
            100 states, counting each Erlang stage.

        Examples
        --------
        >>> import rpgt
        >>> unit = rpgt.from_matrix([["-a", "a"], ["b", "-b"]], failed=[1], parameters={"a": 0.5, "b": 2})
        >>> rpgt.derive(unit).in_time("availability")
        0.8 + 0.2*exp(-2.5*t)
        >>> rpgt.derive(unit).in_time("reliability", terms="parameters")
        exp(-a*t)
        """
        (formula,) = formulas_in_time(self._deriver.system, [measure], terms).values()
        return formula


def derive(model: Model, base: StateName | None = None) -> Derivation:
    """Derive a model's paths, circuits, base state, transition probabilities, V factors and closed forms.

    The parameters need no values, and the clocks may be general. If clocks of different ages run together and cannot be
    written as exponential stages, the model has no derivation, and asking the result for an item raises an error. If
    that happens only after a failure, the formulas of the MTSF and the reliability are still available.

    Parameters
    ----------
    model : Model
        The model.
    base : str or int, optional
        The base state, from which the V factors are counted. It must be a regenerative state that recurs. By default
        it is chosen by the numbers of circuits. No measure depends on the choice.

    Returns
    -------
    Derivation
        It computes each item when that is first asked for.

    Raises
    ------
    RPGTError
        If `base` cannot be the base state.

    Warns
    -----
    RPGTWarning
        If the model has `ties` between times, which a derivation takes as independent.

    Examples
    --------
    >>> import rpgt
    >>> d = rpgt.derive(rpgt.load("sunita-goel"))
    >>> d.base_state, d.paths(0, 2), d.p[0, 1]
    ('0', [('0', '1', '2')], alpha1/(alpha + alpha1))
    """
    return Derivation(Deriver(independent_system(model), base))
