"""One file for each law that a clock may follow. The file's name is the name that users write.

Each has a subclass of `Distribution`, as `DISTRIBUTION`, with its arguments, checks, numbers, sampler, formulas and title."""
