"""Dominance, metrics and optimisers. Nothing here knows of water."""
