"""The Experiments page, which runs an outbreak many times while it varies one or two settings."""
