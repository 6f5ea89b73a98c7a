"""What a network does in a scenario, and the limits that it must keep."""
