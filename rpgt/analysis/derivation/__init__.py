"""Paths, V factors and closed forms.

In: a `System`. Out: a `Derivation` for users, and the frozen `Results` that a report describes."""
