"""Diagrams and plots, and the typesetting of their symbols. No measure is worked out here.

In: a `System`, or a table of results. Out: matplotlib figures, TikZ and DOT."""
