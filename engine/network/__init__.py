"""The model, its graph and its arrays. Nothing here knows a file format."""
