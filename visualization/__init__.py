"""What people see: figures, the HTML report, and the browser app."""

from .figures import plot_curves, plot_lane
from .palette import HEALTH_COLOURS
from .spaces import plot_space

__all__ = ["HEALTH_COLOURS", "plot_curves", "plot_lane", "plot_space"]
