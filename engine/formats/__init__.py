"""Text and records, to and from a network."""
