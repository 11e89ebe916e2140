"""Paths, circuits, the base state and the path formula, on plain directed graphs."""
