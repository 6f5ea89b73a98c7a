"""A made-up village, on which every study is run once to compile its solver."""

from __future__ import annotations

from .elements import Link, Network, Node, Operations

SIDE, BLOCK_M = 6, 200.0


def miniature() -> Network:
    """A grid of streets between a reservoir and a tower, with a day's demand."""
    spots = [(x, y) for x in range(SIDE) for y in range(SIDE)]
    nodes = [
        Node(f"{x}-{y}", "junction", float(x), 1.0, pattern="day", point=(BLOCK_M * x, BLOCK_M * y)) for x, y in spots
    ]
    nodes.append(Node("source", "reservoir", 60.0, head_m=60.0, point=(-BLOCK_M, 0.0)))
    tower = Node("tower", "tank", 54.0, head_m=58.0, point=(BLOCK_M * SIDE, 0.0))
    nodes.append(tower._replace(min_level_m=0.0, max_level_m=8.0, tank_diameter_m=15.0))
    streets = [(f"{x}-{y}", f"{x + 1}-{y}") for x, y in spots if x + 1 < SIDE]
    streets += [(f"{x}-{y}", f"{x}-{y + 1}") for x, y in spots if y + 1 < SIDE]
    streets += [("source", "0-0"), (f"{SIDE - 1}-0", "tower")]
    links = [Link(f"P{at}", *ends, "pipe", BLOCK_M, 200.0, 120.0) for at, ends in enumerate(streets)]
    day = Operations(patterns={"day": [0.5, 1.5, 1.0]}, times={"DURATION": 86_400, "PATTERN TIMESTEP": 28_800})
    return Network(nodes, links, day, "village")
