"""Equivalent diagrams with more states, which the numerical methods need."""
