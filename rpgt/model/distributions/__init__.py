"""The probability distributions of the clocks."""
