"""Benchmarks. Each module prints Markdown tables: `python -m mainsmith.benchmarks NAME`."""
