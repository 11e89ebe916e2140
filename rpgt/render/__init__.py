"""Diagrams, plots, tables and reports. Nothing here computes a measure."""
