"""A distribution in words, such as "Weibull with shape 2 and mean 3"."""

from rpgt.documents.document import Line, Run
from rpgt.model.distributions.base import Distribution
from rpgt.model.expressions.expression import Expr
from rpgt.pictures.typeset import Typesetter
from rpgt.reports.sentences import in_words

_PROPER_NAMES = ("Erlang", "Gaussian", "Lindley", "Rayleigh", "Weibull")

# The words for those arguments whose names in a model file are not what a paper would call them.
_ARGUMENT_WORDS = {
    "coefficient": "scale coefficient",
    "failure": "failure parameter",
    "hazard": "hazard rate",
    "high": "upper limit",
    "low": "lower limit",
    "mu": "log-mean",
    "p": "probability",
    "q": "base",
    "repair": "repair parameter",
    "survival": "survival function",
    "theta": "parameter",
}


def family_name(distribution: Distribution) -> str:
    """Return the name of a distribution's family, such as "inverse Gaussian", with a capital for a person's name."""
    words = distribution.title.split()
    return " ".join(word.capitalize() if word.capitalize() in _PROPER_NAMES else word for word in words)


def distribution_phrase(distribution: Distribution, typesetter: Typesetter) -> list[Run]:
    """Return a phrase that can follow "the time is"."""
    if distribution.family == "general":
        return ["unspecified"]
    if list(distribution.arguments) == ["value"]:  # it is deterministic
        return ["deterministic, equal to ", typesetter.written(distribution.arguments["value"])]

    family = "distributed" if distribution.family == "custom" else family_name(distribution)
    arguments = [_argument(distribution, name, value, typesetter) for name, value in distribution.arguments.items()]
    return [f"{family} with ", *in_words(arguments)]


def _argument(distribution: Distribution, name: str, value: Expr, typesetter: Typesetter) -> Line:
    written = typesetter.written(value)
    if name == "stages":
        return [written, " stage" if value == "1" else " stages"]
    if name == "sigma":
        return ["log-standard deviation " if distribution.family == "lognormal" else "scale ", written]
    return [f"{_ARGUMENT_WORDS.get(name, name)} ", written]
