"""A Model's regeneration periods, as numbers and as symbols."""
