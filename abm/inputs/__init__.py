"""Real populations."""
