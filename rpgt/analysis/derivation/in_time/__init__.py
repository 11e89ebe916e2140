"""The measures as formulas in time, for a model that is a Markov chain once its Erlang times are written as stages.

The transform of such a measure is a quotient of two polynomials, and its partial fractions are inverted term by term.

- `curves` is the entry. It says which chain and which reward a measure has, and refuses a model that has no formula.
- `partial_fractions` expands a quotient about one root of its denominator, in any kind of number.
- `in_numbers` gives the formula at the model's values, and chooses how many digits its numbers need.
- `in_parameters` gives it in symbols, where the roots can be written with square roots.
"""
