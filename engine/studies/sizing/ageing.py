"""Keeping water fresh: the pipes in which a failed design lets it grow old are drawn back to a design that did not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...analysis.limits.water_age import WaterAge
from ...analysis.trial import Trial
from .first_screen import most_flow
from .screen import Screen

# A pipe is blamed if this share of the allowed rise in age comes about in it.
BLAMED_SHARE = 0.08
# Customers who come this near the limit would be the next to fail.
NEAR_SHARE = 0.8
# A pipe may hold old water because its flow now goes another way. The nearest pipes that differ are then drawn back
# too. Where that only narrows pipes, it costs the cheap end nothing, so it reaches this many nodes farther.
NARROWED_BEYOND = 2


def narrowed_for_age(screen: Screen, design: np.ndarray, fresh: np.ndarray, trial: Trial, limit: WaterAge) -> Screen:
    menu = screen.menu
    base, rise = menu.model.base, limit.rise(trial).clip(0, 1e3)
    is_forwards = most_flow(trial) >= 0
    upper, lower = np.where(is_forwards, base.start, base.end), np.where(is_forwards, base.end, base.start)
    upstream = coo_matrix((np.ones(base.links), (lower, upper)), shape=(base.nodes, base.nodes)).tocsr()
    stale = limit.customers[rise[limit.customers] > NEAR_SHARE * limit.most_h]
    feeds_stale = np.isfinite(dijkstra(upstream, indices=stale, min_only=True))[lower]
    added = np.where(feeds_stale, rise[lower] - rise[upper], 0.0)
    is_blamed = added >= min(BLAMED_SHARE * limit.most_h, added.max() / 2)
    change = np.zeros(base.links, int)
    change[menu.link] = (design.astype(int) - fresh)[menu.gene]
    starved = np.unique(lower[is_blamed & (change <= 0) & (added > np.minimum(limit.most_h, added.max()) / 3)])
    is_drawn_back = is_blamed & (change > 0)
    if len(starved) and change.any():
        hops = dijkstra(upstream, directed=False, indices=starved)
        hops = np.where(change != 0, np.minimum(hops[:, upper], hops[:, lower]), np.inf)
        is_drawn_back |= (hops <= hops.min(axis=1, keepdims=True) + NARROWED_BEYOND * (change >= 0).all()).any(axis=0)
    is_held = np.isin(np.arange(menu.genes), menu.gene[is_drawn_back[menu.link]])
    halfway = ((design.astype(int) + fresh) // 2).astype(np.uint8)
    return replace(
        screen,
        ceiling=np.where(is_held & (design > fresh), np.minimum(screen.ceiling, halfway), screen.ceiling),
        floor=np.where(is_held & (design < fresh), np.maximum(screen.floor, fresh), screen.floor),
    )
