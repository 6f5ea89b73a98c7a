"""The native solver, which balances many variants of a network at once."""
