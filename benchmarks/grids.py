"""Made-up networks of any size."""

from __future__ import annotations

import numpy as np

from ..engine.network.elements import Link, Network, Node

LOOP_SHARE = 0.2


def street_grid(pipes: int) -> Network:
    """A square of streets with a loop for every five junctions, and a source for every 2,000."""
    side, rng = round((pipes / (1 + LOOP_SHARE)) ** 0.5), np.random.default_rng(1)
    nodes = [
        Node(f"{x}/{y}", "junction", rng.uniform(0, 10), 0.05, point=(100.0 * x, 100.0 * y))
        for x in range(side)
        for y in range(side)
    ]
    joins = [((x, y), (x + 1, y)) for x in range(side - 1) for y in range(side)]
    joins += [((x, y), (x, y + 1)) for x in range(side) for y in range(side - 1) if x == 0 or rng.random() < LOOP_SHARE]
    links = [
        Link(f"P{number}", "{}/{}".format(*a), "{}/{}".format(*b), "pipe", 100.0, 200.0, 120.0)
        for number, (a, b) in enumerate(joins)
    ]
    for number, node in enumerate(nodes[side // 2 :: 2003]):
        nodes.append(Node(f"R{number}", "reservoir", 70.0, head_m=70.0, point=node.point))
        links.append(Link(f"F{number}", f"R{number}", node.id, "pipe", 50.0, 400.0, 120.0))
    return Network(nodes, links, name="grid")


def looped_and_branched() -> Network:
    """A likeness of the case in Creaco, Franchini and Todini (2014): 17 pipes in six loops, and 12 branch pipes."""
    spots = [(x, y) for x in range(4) for y in range(3)]
    joins = [(a, b) for a in spots for b in spots if (b[0] - a[0], b[1] - a[1]) in ((1, 0), (0, 1))]
    joins += [((x, y), (x + 1, y)) for x in range(3, 7) for y in range(3)]
    demand = {0: 13.48, 1: 20.22, 2: 26.91}
    nodes = [
        Node(f"{x}/{y}", demand_lps=demand[(x not in (0, 7)) + (y == 1)], point=(1000.0 * x, 1000.0 * y))
        for x in range(8)
        for y in range(3)
    ]
    nodes[1] = Node("0/1", "reservoir", 50.0, head_m=50.0, point=(0.0, 1000.0))
    links = [
        Link(str(number), "{}/{}".format(*a), "{}/{}".format(*b), "pipe", 1000.0, 300.0, 130.0)
        for number, (a, b) in enumerate(joins, 1)
    ]
    return Network(nodes, links, name="looped and branched grid")
