"""Where to add isolation valves, so that a repair leaves fewer customers without water."""
