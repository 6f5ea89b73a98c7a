"""The driver, and one folder for each study."""
