"""Feedback, budgets, threads, the compiler and the cluster."""
