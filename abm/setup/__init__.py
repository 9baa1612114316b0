"""From a scenario to the arrays of a run: its people, its space, its rules and its first day."""
