"""Every fault of a network at once."""
