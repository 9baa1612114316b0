"""Matplotlib figures of runs, spaces, experiments and studies, and their colours."""

from .runs import plot_curves, plot_lane

__all__ = ["plot_curves", "plot_lane"]  # the first release defined them under this name
