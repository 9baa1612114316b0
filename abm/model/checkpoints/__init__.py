"""Checkpoints, which save a model during a run so that it can be continued or branched."""
