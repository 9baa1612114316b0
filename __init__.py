"""Agent-based models of epidemics and vaccination policy, on Mesa.

Start with `from epilanes import abm`.
"""

__version__ = "0.1.0"
