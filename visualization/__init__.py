"""What people see: figures, the HTML report, and the browser app."""

from .experiment_figures import plot_acceptability, plot_fit, plot_sensitivity, plot_sweep
from .figures import plot_curves, plot_lane
from .palette import HEALTH_COLOURS
from .place_figures import plot_places
from .spaces import plot_space

__all__ = [
    "HEALTH_COLOURS",
    "plot_acceptability",
    "plot_curves",
    "plot_fit",
    "plot_lane",
    "plot_places",
    "plot_sensitivity",
    "plot_space",
    "plot_sweep",
]
