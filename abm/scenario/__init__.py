"""Scenarios: what may be said in one, and how it is read, changed and written."""
