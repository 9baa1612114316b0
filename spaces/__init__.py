"""Who meets whom: Mesa spaces over compact arrays, and their generators."""

from .grid import ContactGrid
from .network import ContactNetwork

__all__ = ["ContactGrid", "ContactNetwork"]
