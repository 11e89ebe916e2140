"""A system's regeneration periods, as numbers and as symbols.

In: a `System`. Out: for each regeneration, where its period leads and what it books to each state and clock."""
