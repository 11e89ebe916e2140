"""Many solutions put to one purpose: sweep, sensitivity, optimum, break-even and check.

In: a model, and what to vary. Out: a table, or a small frozen result."""
