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
    """Compute every measure of a model.

    Unlike `derive`, this lists no paths or circuits. It eliminates states numerically, so the model may be large.

    Parameters
    ----------
    model : Model
        A model in which every parameter has a value and every clock (a lifetime or repair time) a distribution.

    Returns
    -------
    Solution
        A mapping with "mtsf", "availability", "unavailability", "busy", "visits" and the measures that the model
        defines. "failure_frequency", "mtbf", "mut" and "mdt" can be looked up too. Its attribute `states` has the
        steady-state probability of each state, and `error` has the relative error bound of each measure.

    Raises
    ------
    RPGTError
        If a value or a distribution is missing, or if the model is past one of the limits in docs/limits.md.

    Warns
    -----
    RPGTWarning
        If a measure is known to a few digits only, or if the model has `ties` (correlated times), which are ignored.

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
    """Return the solution for some measures, by default those that `solve` lists, and warn of its notes."""
    names = names or measure_names(system)
    result = compute_measures(system, names)
    warn_of(result.notes)
    return Solution(system, names, result)
