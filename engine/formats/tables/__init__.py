"""Users' tables and layers, and the tables that we write."""
