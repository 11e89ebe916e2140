"""The results of a derivation, prepared for a report, for JSON or for an export."""
