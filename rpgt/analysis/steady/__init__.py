"""The MTSF and the long run.

In: a `System`. Out: each measure as a number, and the share of time in each state."""
