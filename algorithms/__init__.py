"""The Processing provider, and one algorithm per file."""
