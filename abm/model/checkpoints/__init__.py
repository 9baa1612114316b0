"""A model saved in mid-run, to be continued or branched."""
