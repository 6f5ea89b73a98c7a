"""EPANET 2.3's pipe leakage: cracks whose area grows with pressure (May, 1994; van Zyl and Cassa, 2014).

At a pressure p a node loses fixed * p ** 0.5 + expanding * p ** 1.5. Solvers that know only emitters, which have one
exponent, are given the emitter that loses as much at the present pressure.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .elements import Network

ORIFICE = 0.6 * (2 * 9.8146) ** 0.5 * 1e-6  # m³/s through 1 mm² at 1 m of pressure, with EPANET's coefficient and g
TYPICAL_PRESSURE_M = 30.0
LEAST_PRESSURE_M = 1e-3


class Leaks(NamedTuple):
    """By node, in m³/s at a pressure of 1 m."""

    emitter: np.ndarray
    fixed: np.ndarray
    expanding: np.ndarray
    exponent: float  # of the emitters; without any, the one that is nearest to the pipes' leakage


def leaks_of(network: Network) -> Leaks:
    """A pipe leaks half at each end, or all at one if the other is a source."""
    operations, exponent = network.operations, network.operations.units.emitter_exponent
    emitter = np.array([node.emitter for node in network.nodes], float) / 1000 * operations.specific_gravity**exponent
    sizes = np.zeros((2, len(network.nodes)))
    for link in (link for link in network.links if link.leak_area or link.leak_expansion):
        ends = [network.node_index[end] for end in (link.from_node, link.to_node)]
        junctions = [end for end in ends if network.nodes[end].type == "junction"]
        for end in junctions:
            sizes[:, end] += (
                np.array([link.leak_area, link.leak_expansion]) * (link.length_m or 0) / 100 / len(junctions)
            )
    fixed, expanding = ORIFICE * sizes
    if sizes.any() and not emitter.any():
        grown = expanding.sum() * TYPICAL_PRESSURE_M
        exponent = round(0.5 + float(grown / (fixed.sum() + grown)), 3)
    return Leaks(emitter, fixed, expanding, exponent)


def with_emitters_for_pipe_leaks(network: Network, pressure: np.ndarray | float = TYPICAL_PRESSURE_M) -> Network:
    """The network without pipe leakage, and with emitters that lose the same water at these pressures."""
    leaks, operations = leaks_of(network), network.operations
    if not (leaks.fixed.any() or leaks.expanding.any()):
        return network
    pressure = np.maximum(pressure, LEAST_PRESSURE_M)
    emitter = leaks.emitter + (leaks.fixed + leaks.expanding * pressure) * pressure ** (0.5 - leaks.exponent)
    emitter *= 1000 / operations.specific_gravity**leaks.exponent
    return replace(
        network,
        nodes=[node._replace(emitter=value) for node, value in zip(network.nodes, emitter.tolist())],
        links=[link._replace(leak_area=0.0, leak_expansion=0.0) for link in network.links],
        operations=replace(operations, units=replace(operations.units, emitter_exponent=leaks.exponent)),
    )
