"""Solve many variants of one network, on the native kernel or on EPANET."""
