"""The derivation of a model by its state equations: the Chapman-Kolmogorov method, and supplementary variables.

The two are one method, since a model without general times simply needs no supplementary variable. Both take their
transforms from the symbolic kernel, and solve their linear equations by state elimination, as RPGT does.

- `applicability` chooses the model on which the equations are written, or says why there are none.
- `equations` writes them: in time, in transforms, and in the steady state.
- `solution` solves them, in terms of the unknown of the initial state. `abbreviations` keeps those formulas short.
- `summary` gathers all that a report shows, as the frozen data of `results`.
"""
