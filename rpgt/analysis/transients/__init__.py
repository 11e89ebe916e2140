"""Measures over time.

In: a `System` and some times. Out: a table of curves, in which a value with no error bound is NaN."""
