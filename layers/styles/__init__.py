"""How each output looks on the map. A style is a function that takes a layer."""
