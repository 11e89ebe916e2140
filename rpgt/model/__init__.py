"""What users state: expressions, distributions and the checked Model."""
