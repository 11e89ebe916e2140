"""Measures over time.

In: a `System` and some times. Out: a table of curves, with a warning wherever a value cannot be vouched for."""
