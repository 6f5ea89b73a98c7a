"""Head loss in pipes, with the constants of EPANET 2.2 (Rossman and others, 2020) restated in SI."""

from __future__ import annotations

import numpy as np

from ...core.quantities import FOOT_M
from ...network.snapshot import Snapshot
from ...runtime.compiler import inlined
from .lanes import Lanes, any_lane, larger, log2, power, where

HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
FORMULAS = {"H-W": HAZEN_WILLIAMS, "D-W": DARCY_WEISBACH, "C-M": CHEZY_MANNING}
HAZEN_WILLIAMS_EXPONENT = 1.852
# How resistance grows as a pipe narrows, and as its roughness number rises.
SIZE_EXPONENTS = {"H-W": (4.871, -HAZEN_WILLIAMS_EXPONENT), "D-W": (5.0, 0.0), "C-M": (5.333, 2.0)}
LOG10_OF_2, LN_10 = 0.3010299956639812, 2.302585092994046
LAMINAR_LIMIT, TURBULENT_LIMIT = 2000.0, 4000.0


def flow_exponent(snapshot: Snapshot) -> float:
    return HAZEN_WILLIAMS_EXPONENT if snapshot.headloss == "H-W" else 2.0


def resistance(snapshot: Snapshot, length: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Head loss at a flow of 1 m³/s; for Darcy-Weisbach, at a friction factor of 1."""
    feet = diameter / FOOT_M
    if snapshot.headloss == "H-W":
        per_length = 4.727 / roughness**HAZEN_WILLIAMS_EXPONENT / feet**4.871
    elif snapshot.headloss == "D-W":
        per_length = 1 / (2 * 32.2 * feet * (np.pi / 4 * feet**2) ** 2)
    else:
        per_length = (4 * roughness / (1.49 * np.pi * feet**2)) ** 2 * (feet / 4) ** -1.333
    return length * per_length / snapshot.cubic_foot ** flow_exponent(snapshot)


def minor_resistance(snapshot: Snapshot, coefficient: np.ndarray, diameter: np.ndarray) -> np.ndarray:
    return 0.02517 * coefficient / (diameter / FOOT_M) ** 4 * FOOT_M / snapshot.cubic_foot**2


def reynolds_scale(snapshot: Snapshot) -> float:
    """The Reynolds number of 1 m³/s in a pipe 1 m wide."""
    return 4 / (np.pi * snapshot.viscosity) * FOOT_M**3 / snapshot.cubic_foot


def loss_at(
    snapshot: Snapshot, flow: np.ndarray, length: np.ndarray, diameter: np.ndarray, roughness: np.ndarray
) -> np.ndarray:
    """Friction loss at known flows, for sizing trees. It leaves out the blend between laminar and turbulent."""
    loss = resistance(snapshot, length, diameter, roughness) * np.abs(flow) ** flow_exponent(snapshot)
    if snapshot.headloss != "D-W":
        return loss
    reynolds = np.maximum(reynolds_scale(snapshot) * np.abs(flow) / diameter, 1e-9)
    turbulent = 0.25 / np.log10(roughness / 3700 / diameter + 5.74 / np.maximum(reynolds, LAMINAR_LIMIT) ** 0.9) ** 2
    return loss * np.where(reynolds < LAMINAR_LIMIT, 64 / reynolds, turbulent)


@inlined
def friction_factor(reynolds: Lanes, relative_roughness: Lanes) -> tuple[Lanes, Lanes]:
    """The Darcy factor, and its derivative by the logarithm of the Reynolds number.

    Swamee and Jain's formula above 4,000, Hagen-Poiseuille below 2,000, and the cubic that meets both between.
    """
    smooth = 5.74 * power(larger(reynolds, TURBULENT_LIMIT), -0.9)
    argument = relative_roughness * (1 / 3.7) + smooth
    logarithm = log2(argument) * LOG10_OF_2
    factor = 0.25 / (logarithm * logarithm)
    slope = (1.8 / LN_10) * factor * smooth / (argument * logarithm)
    if any_lane(reynolds < TURBULENT_LIMIT):
        x = reynolds * (1 / LAMINAR_LIMIT) - 1.0
        at_start = 64 / LAMINAR_LIMIT
        square = 3.0 * factor - at_start - 0.5 * slope
        cube = at_start + 0.5 * slope - 2.0 * factor
        blend = at_start + x * (x * (square + x * cube) - at_start)
        blend_slope = (x + 1.0) * (x * (2.0 * square + 3.0 * x * cube) - at_start)
        laminar = 64.0 / reynolds
        factor = where(x < 0.0, laminar, where(x < 1.0, blend, factor))
        slope = where(x < 0.0, -laminar, where(x < 1.0, blend_slope, slope))
    return factor, slope
