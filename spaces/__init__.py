"""Who meets whom: the Mesa network and grid, their arrays, and the network generators."""

from .grid import ContactGrid
from .network import ContactNetwork

__all__ = ["ContactGrid", "ContactNetwork"]
