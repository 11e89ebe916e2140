"""What follows from one model: solve, derive, transient and simulate."""
