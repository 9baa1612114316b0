"""A run's report: one HTML file that needs nothing else."""

from .numbers import headlines
from .page import render_report

__all__ = ["headlines", "render_report"]
