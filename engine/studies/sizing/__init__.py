"""Pipe sizing: cost against resilience."""
