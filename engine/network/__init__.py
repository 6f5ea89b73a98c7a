"""From INP files and tables to a WNTR model and frozen arrays."""
