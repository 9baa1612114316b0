"""Sweeps over scenario keys: their design, their store, and what they show."""
