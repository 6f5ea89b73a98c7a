"""How large districts may be, and how many there may be. Limits that no plan could meet are refused here."""

from __future__ import annotations

import math

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted
from ...runtime.feedback import Feedback
from .settings import SectorizeSettings

MOST_DISTRICTS, USUAL_MOST_DISTRICTS = 10_000, 8
# Where the least size gives way, it leaves the search this much freedom to make one district smaller than the others.
SHARE_OF_AN_EQUAL_SPLIT = 0.6


def fitting_sizes(
    pieces: np.ndarray, fewest: int, settings: SectorizeSettings, feedback: Feedback
) -> tuple[float, float]:
    """The least and the most connections of a district. `pieces` are those of each separate part of the network."""
    least, most = settings.sizes
    if not pieces.any():
        raise InputError(
            "No customer is left for a district: all lie on trunk mains, or are bulk customers. Raise TRUNK_DIAMETER "
            "or MAX_CONNECTIONS, or check CONNECTIONS."
        )
    needed = max(_fewest_for(pieces[pieces >= least], most), fewest)
    if _room_in(pieces, least) < needed:
        equal = max(pieces[pieces >= least].sum(), pieces.max()) / needed
        if not settings.may_give_way("min_connections"):
            raise InputError(
                f"{pieces.sum():,.0f} connections cannot fill {counted(needed, 'district')} of MIN_CONNECTIONS "
                f"{settings.min_connections:,}. Lower it to {math.floor(equal / (1 - settings.size_slack)):,} or less, "
                "or check CONNECTIONS."
            )
        least = math.floor(SHARE_OF_AN_EQUAL_SPLIT * equal)
    if settings.size_slack:
        feedback.assume(
            f"Districts may hold {least:,.0f} to {most:,.0f} connections, as SIZE_MEMBERSHIP is "
            f"{settings.size_membership:g}."
        )
    return least, most


def district_counts(
    pieces: np.ndarray, least: float, most: float, fewest: int, settings: SectorizeSettings
) -> tuple[int, int]:
    """The fewest districts and the most."""
    needed = max(_fewest_for(pieces, most), fewest)
    if 0 < settings.max_dmas < needed:
        raise InputError(
            f"{pieces.sum():,.0f} connections need at least {counted(needed, 'district')} of MAX_CONNECTIONS "
            f"{settings.max_connections:,}, but MAX_DMAS is {settings.max_dmas}. Raise MAX_DMAS to {needed}, or raise "
            "MAX_CONNECTIONS."
        )
    wanted = settings.max_dmas or max(USUAL_MOST_DISTRICTS, 2 * needed)
    return fewest, min(wanted, _room_in(pieces, least), MOST_DISTRICTS)


def _fewest_for(pieces: np.ndarray, most: float) -> int:
    return int(np.ceil(pieces / most - 1e-9).sum())


def _room_in(pieces: np.ndarray, least: float) -> int:
    return int(np.floor(pieces / least + 1e-9).sum()) if least else MOST_DISTRICTS
