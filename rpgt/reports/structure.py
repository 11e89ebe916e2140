"""TRANSITIONAL: import from rpgt.reports.derivation_sections.paths."""

from rpgt.reports.derivation_sections.paths import PathList  # noqa: F401
