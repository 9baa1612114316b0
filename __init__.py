"""Figures of runs and experiments. The package also holds the HTML reports and the browser app."""

import sys

from .moved import OldNames

__version__ = "0.1.0"

sys.meta_path.append(OldNames())
