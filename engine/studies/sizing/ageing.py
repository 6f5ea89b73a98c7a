"""Keeping water fresh: the pipes in which a failed design lets it grow old are drawn back towards today's sizes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ...analysis.limits import Breach
from ...analysis.limits.water_age import WaterAge
from ...analysis.trial import Trial
from .first_screen import most_flow
from .screen import Screen

# A pipe is blamed if this share of the allowed rise in age comes about in it.
BLAMED_SHARE = 0.08
# Customers who come this near the limit would be the next to fail.
NEAR_SHARE = 0.7
# A pipe may hold old water because its flow now goes another way, so pipes this many nodes away are restored too.
RESTORED_WITHIN = 2


def narrowed_for_age(screen: Screen, design: np.ndarray, trial: Trial, breach: Breach) -> Screen:
    limit, menu = breach.limit, screen.menu
    if not isinstance(limit, WaterAge):
        raise TypeError(limit)
    base, today, rise = menu.model.base, menu.nearest_to_today, limit.rise(trial).clip(0, 1e3)
    is_forwards = most_flow(trial) >= 0
    upper, lower = np.where(is_forwards, base.start, base.end), np.where(is_forwards, base.end, base.start)
    upstream = coo_matrix((np.ones(base.links), (lower, upper)), shape=(base.nodes, base.nodes)).tocsr()
    stale = limit.customers[rise[limit.customers] > NEAR_SHARE * limit.most_h]
    feeds_stale = np.isfinite(dijkstra(upstream, indices=stale, min_only=True))[lower]
    added = np.where(feeds_stale, rise[lower] - rise[upper], 0.0)
    is_blamed = added >= min(BLAMED_SHARE * limit.most_h, added.max() / 2)
    is_larger = np.zeros(base.links, bool)
    is_larger[menu.link] = (design > today)[menu.gene]
    starved = lower[is_blamed & ~is_larger & (rise[lower] > NEAR_SHARE * limit.most_h)]
    is_near = np.zeros(base.nodes, bool)
    if len(starved):
        is_near = dijkstra(upstream, directed=False, indices=starved, min_only=True, limit=RESTORED_WITHIN - 1) < np.inf
    blamed, near = (
        np.isin(np.arange(menu.genes), menu.gene[links[menu.link]])
        for links in (is_blamed, is_near[upper] | is_near[lower])
    )
    halfway = ((design.astype(int) + today) // 2).astype(np.uint8)
    ceiling = np.where((blamed | near) & (design > today), np.minimum(screen.ceiling, halfway), screen.ceiling)
    return replace(
        screen, ceiling=ceiling, floor=np.where(near & (design < today), np.maximum(screen.floor, today), screen.floor)
    )
