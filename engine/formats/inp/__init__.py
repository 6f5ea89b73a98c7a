"""EPANET's input files."""
