"""The public function `solve`, which gives the MTSF and the steady-state measures of a model as numbers.

The work is done by `compute_measures`, on the `System`, which is the checked, internal form of the user's `Model`.
"""

from rpgt.analysis.results import warn_of
from rpgt.analysis.steady.measures import compute_measures
from rpgt.analysis.steady.solution import Solution
from rpgt.errors import listed, warn
from rpgt.model.measures import measure_names
from rpgt.model.model import Model, system_of
from rpgt.model.system import System


def solve(model: Model) -> Solution:
    """Compute the mean time to system failure (MTSF) and the steady-state measures of a model.

    `derive` lists the paths and circuits of the state diagram, which limits it to small models. This function solves
    the balance equations numerically, so the model may be large. The results are exact, apart from rounding, unless
    two clocks (lifetimes or repair times, in any combination) that are neither exponential nor Erlang are under way at
    once, and have run for different times. The results are then approximate.

    Parameters
    ----------
    model : Model
        A model in which every parameter has a value and every clock a distribution.

    Returns
    -------
    Solution
        A mapping from the names of the measures to their values. Its keys are:

        - "mtsf", "availability" and "unavailability".
        - "busy": the fraction of time for which the server (the repair facility) is at work.
        - "visits": how often the server goes from idle to busy, per unit of time.
        - The names of the measures that the model defines, such as "profit".

        Five more measures are not among its keys, but are computed when they are looked up: "failure_frequency", "mtbf"
        (the mean time between failures), "mut" (the mean up time), "mdt" (the mean down time) and "vtsf" (the variance
        of the time to system failure). The attribute `states` has the steady-state probability of each state, and
        `error` has each measure's relative error bound. In a model with more than 200 states, a probability below
        1e-270 may be given as 0.

    Raises
    ------
    RPGTError
        If a value or a distribution is missing, or if the model is past one of the limits that the manual lists.

    Warns
    -----
    RPGTWarning
        If the approximate method gives only a few digits of a measure, if the MTSF is too large for a float, or if the
        model has `ties` (correlated times), which are ignored. A measure that is an expression in others, such as the
        profit, gets no warning of its own. If it loses digits by cancellation, that shows only in its error bound.

    See Also
    --------
    derive : The same measures as formulas.
    simulate : The same measures by Monte Carlo simulation.

    Examples
    --------
    >>> import rpgt
    >>> solution = rpgt.solve(rpgt.load("sunita-goel"))
    >>> round(solution["mtsf"], 4)
    9.1667
    >>> round(solution["availability"], 4)
    0.8791
    """
    return solution_of(independent_system(model))


def independent_system(model: Model) -> System:
    """Return the `System` of a model, for an analysis that takes all lifetimes and repair times as independent.

    A model may *tie* a repair time to the lifetime before it, which makes the two correlated. Only the simulator
    follows a tie, so every other analysis gets its system here, and the user is warned.
    """
    system = system_of(model)
    if system.ties:
        warn(f"this result takes all times as independent; only simulate follows the tie of {listed(system.ties)}")
    return system


def solution_of(system: System, names: list[str] | None = None) -> Solution:
    """Return the solution for some measures, which by default are the keys of the result of `solve`.

    The result's notes are caveats about its values, such as that few digits are known. Each is issued as a warning.
    """
    names = names or measure_names(system)
    result = compute_measures(system, names)
    warn_of(result.notes)
    return Solution(system, names, result)
