"""A law that is only named, which gives formulas in g(t) and g*(s), but no numbers."""

from rpgt.model.distributions.distribution import Distribution

DISTRIBUTION = Distribution
