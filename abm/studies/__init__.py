"""Reproductions of published studies. Each is a module with `TABLES` and `run_study`."""

STUDIES = ("memory-lanes", "tanzania-villages", "polio-networks", "county-cost")
