"""The cohort engine: the same scenario by expected values, with no people."""
