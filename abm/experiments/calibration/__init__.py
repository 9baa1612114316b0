"""Calibration: fitting the values of scenario keys to reported case counts."""
