"""The HTML reports. Each is a single file with its figures inside it."""
