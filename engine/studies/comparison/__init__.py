"""Measuring fronts against each other."""
