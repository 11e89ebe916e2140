"""What follows from one system, with a folder for each question.

In: a `System` and its kernel. Out: numbers, formulas, curves over time and simulated estimates."""
