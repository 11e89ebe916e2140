"""Subtraction-free linear algebra over numbers, arrays and polynomials."""
