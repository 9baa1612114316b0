"""Parameter sweeps: their design, their stored runs, and their analysis."""
