"""What the Makefile runs: the demo, installing, packaging, and the generated files. None of it ships."""
