"""The general distribution, which is left unspecified and has no arguments.

A clock g with this distribution gives formulas in its density g(t), its survival function g~(t) and its transform
g*(s), but no numbers. The base class of all distributions does just that.
"""

from rpgt.model.distributions.base import Distribution

DISTRIBUTION = Distribution
