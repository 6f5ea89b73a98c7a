"""Where a chain starts and what it aims at."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from .annealing import ROUNDING, Course
from .archive import Archive, Find
from .cuts import with_a_cut
from .outages import outages
from .problem import ValveProblem

AT_THE_LIMIT_SHARE = 0.3  # of courses, where the user has set a limit: that solution is the one recommended
SLOPE_SPAN = 1.4  # the front's slope is taken from this many times less than the aim to as many times more
AFRESH_SHARE, SHATTER_SHARE, BLEND_SHARE, CUT_SHARE = 0.08, 0.36, 0.24, 0.16  # the rest polish a solution of the front
FIRST_MOVES_PER_VALVE, MOVES_PER_VALVE, HEATS = 60.0, (40, 800), (0.03, 0.4)


class Courses:
    def __init__(self, problem: ValveProblem, archive: Archive, rng: np.random.Generator) -> None:
        self.problem, self.archive, self.rng, layout = problem, archive, rng, problem.layout
        self.usual_price = float(np.median(layout.price[layout.sites]))
        ends = np.append(layout.tail, layout.head), np.append(layout.head, layout.tail)
        self.neighbours = coo_matrix((np.ones(len(ends[0])), ends), shape=(len(layout.depth),) * 2).tocsr()

    def descent(self) -> tuple[np.ndarray, Course]:
        """From a valve at every site down to none, which passes the whole front."""
        sites, price = self.problem.layout.sites, self.usual_price
        rates = 1 / len(sites) ** 2 / price, (self.archive.mean[0] + ROUNDING) / price
        return sites, Course(0.0, 0.0, *rates, price, HEATS[0], FIRST_MOVES_PER_VALVE)

    def draw(self) -> tuple[np.ndarray, Course]:
        problem, rng = self.problem, self.rng
        toll = self.usual_price * self._between(0.1, 30) if problem.limits_count and rng.random() < 0.6 else 0.0
        spent = self.archive.cost + toll * np.array([len(valves) for valves in self.archive.valves])
        aim = self._aim(spent[-1], toll)
        low, high = max(aim / SLOPE_SPAN - self.usual_price - toll, 0), aim * SLOPE_SPAN
        nearest, cheaper, dearer = (self._best_within(spent, money) for money in (aim, low, high))
        gain = self.archive.mean[cheaper] - self.archive.mean[dearer]
        rate = gain / (spent[dearer] - spent[cheaper]) if gain > 0 else (self.archive.mean[nearest] + ROUNDING) / aim
        rate *= self._between(0.7, 1.4)
        valves, rise = self._start(nearest, self._best_within(spent, aim * self._between(0.5, 3)))
        heat, moves = self._between(*HEATS), self._between(*MOVES_PER_VALVE)
        return valves, Course(aim, toll, rate / rise, rate, self.usual_price, heat, moves)

    def cut(self) -> Find:
        """A solution of the front, most often a cheap one, with one segment split."""
        layout, row = self.problem.layout, int(self._between(1, len(self.archive.valves) + 1)) - 1
        valves = with_a_cut(layout, self.archive.valves[row].astype(np.int64), self.rng)
        return valves, outages(layout, valves).mean

    def _between(self, low: float, high: float) -> float:
        """Even in ratios."""
        return float(low * (high / low) ** self.rng.random())

    def _aim(self, dearest: float, toll: float) -> float:
        problem, one = self.problem, self.usual_price + toll
        if self.rng.random() < AT_THE_LIMIT_SHARE and (problem.limits_count or np.isfinite(problem.budget)):
            return float(max(dearest, one))
        return self._between(one, 1.05 * dearest + 3 * one)

    def _best_within(self, spent: np.ndarray, money: float) -> int:
        return int(np.flatnonzero(spent <= money)[-1])

    def _start(self, row: int, other: int) -> tuple[np.ndarray, float]:
        """The valves, and how many times the rate is to rise."""
        layout, valves, draw = self.problem.layout, self.archive.valves[row].astype(np.int64), self.rng.random()
        if draw < AFRESH_SHARE:
            return layout.sites, max(len(layout.sites) / (len(valves) + 1), 2.0) ** 2
        if draw < AFRESH_SHARE + SHATTER_SHARE:
            centre = layout.tail[self.rng.choice(layout.sites)]
            near = breadth_first_order(self.neighbours, centre, return_predecessors=False)
            near = near[: int(self._between(min(8, len(near)), len(near)))]
            added = layout.sites[np.isin(layout.tail[layout.sites], near)]
            return np.union1d(valves, added), self._between(2, 100)
        if draw < AFRESH_SHARE + SHATTER_SHARE + BLEND_SHARE:
            return np.union1d(valves, self.archive.valves[other]), self._between(1, 6)
        if draw < AFRESH_SHARE + SHATTER_SHARE + BLEND_SHARE + CUT_SHARE:
            valves = with_a_cut(layout, valves, self.rng)
        return valves, self._between(1, 3)
