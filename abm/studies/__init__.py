"""Published studies, reproduced. Each has a module of its name, with `TABLES` and `run_study`."""

STUDIES = ("memory-lanes", "tanzania-villages", "polio-networks", "county-cost")
