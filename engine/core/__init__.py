"""Errors, quantities, settings and tables: what every other part uses."""
