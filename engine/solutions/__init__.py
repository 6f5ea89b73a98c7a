"""Interventions and fronts: storing, reading and applying a solution."""
