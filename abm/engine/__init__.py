"""The event-driven engine: compiled rules over arrays, and the driver that calls them."""
