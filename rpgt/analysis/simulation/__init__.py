"""Random histories, straight from the diagram. The kernel is never used, so this checks it.

In: a `System` and a seed. Out: estimates with intervals."""
