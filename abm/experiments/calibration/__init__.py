"""Fitting a scenario to counts of cases."""
