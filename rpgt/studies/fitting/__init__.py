"""From records to estimates.

In: a model, and times or a log. Out: its parameters and measures with their intervals, and the laws that fit."""
