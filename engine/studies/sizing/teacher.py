"""Correcting the screen by the verdicts on a few designs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...analysis.limits.water_age import WaterAge
from ..search import Verdict
from .lessons import Lesson
from .screen import Screen
from .shortlist import Shortlist

MOST_LESSONS = 4  # at a time; the rest mostly fail for the same reasons


class Teacher:
    def __init__(self, shortlist: Shortlist) -> None:
        self.shortlist, self.menu = shortlist, shortlist.problem.menu
        self.anchor: np.ndarray | None = None  # of the designs that passed, the nearest to today's network

    def learn(self, verdicts: Sequence[Verdict]) -> bool:
        """Return whether the screen changed."""
        passed = [item.candidate for item in verdicts if item.has_passed and item.trial] + [self.anchor] * (
            self.anchor is not None
        )
        self.anchor = min(passed, key=self._distance_from_today, default=None)
        screen, lessons = self.shortlist.screen, 0
        for verdict in verdicts:
            if verdict.breaches and lessons < MOST_LESSONS and _has_news(verdict, screen):
                screen, lessons = self._taught(screen, verdict), lessons + 1
        if screen is self.shortlist.screen:
            return False
        self.shortlist.rescreen(screen, screen.snapped(np.array(passed, np.uint8).reshape(-1, self.menu.genes)))
        return True

    def _taught(self, screen: Screen, verdict: Verdict) -> Screen:
        """The anchor should go on passing the screen. If that loses the lesson, it is enough that wide pipes do."""
        cautious = [self.anchor] * (self.anchor is not None)
        for anchors in (cautious, [*cautious, self.menu.largest()]):
            if anchors and verdict.trial:
                lesson = Lesson(self.shortlist.problem, verdict.candidate, verdict.trial, np.array(anchors))
                taught = lesson.teach(screen, list(verdict.breaches))
                if _is_stale(verdict) or not taught.passes(verdict.candidate):
                    return taught
        return screen

    def _distance_from_today(self, design: np.ndarray) -> int:
        return np.abs(design.astype(int) - self.menu.nearest_to_today).sum()


def _is_stale(verdict: Verdict) -> bool:
    return isinstance(verdict.breaches[0].limit, WaterAge)


def _has_news(verdict: Verdict, screen: Screen) -> bool:
    """A design that the screen turns down already has nothing to teach it, unless it is a fire floor with old water."""
    is_floor = np.array_equal(verdict.candidate, screen.fire_floor)
    return (is_floor and _is_stale(verdict)) or screen.passes(verdict.candidate)
