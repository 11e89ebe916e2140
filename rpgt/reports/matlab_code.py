"""TRANSITIONAL: import from rpgt.reports.exports.matlab_code."""

from rpgt.reports.exports.matlab_code import callable_name  # noqa: F401
