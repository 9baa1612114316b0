"""Agent-based models of epidemics and vaccination policy, on Mesa.

Start with `from epilanes import abm`.
"""

import sys

# Not a relative import, because pytest 8 loads this file with no package around it.
from epilanes.moved import OldNames  # pyright: ignore[reportMissingImports]

__version__ = "0.1.0"

sys.meta_path.append(OldNames())
