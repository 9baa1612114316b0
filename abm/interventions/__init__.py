"""Rules that read the lanes so far, and act. They are the same on both engines."""
