"""Splitting a network into district metered areas."""
