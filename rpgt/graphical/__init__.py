"""Paths, circuits, the base state and the path formula.

In: plain directed graphs. Out: lists of paths, and the terms of a V factor. Nothing here knows of reliability."""
