"""Agent-based models of epidemics and vaccination policy, on Mesa.

Start with `from epilanes import abm`.
"""

import sys

from .moved import OldNames

__version__ = "0.1.0"

sys.meta_path.append(OldNames())
