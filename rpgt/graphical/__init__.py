"""Paths, circuits, the base state and the path formula, on plain directed graphs.

Nothing here knows of reliability. A node of a graph is often called a state, because that is what it stands for.

- `circuits` lists simple paths and nested circuits, and chooses the base state from their numbers.
- `path_formula` writes a V factor as a sum over those paths and circuits.
- `classes` answers the questions that need no listing: reachability, closed classes and their periods.
"""
