"""The driver's use of time, with a made-up search and a clock that only it moves."""

import time
from itertools import count

import numpy as np
import pytest

from mainsmith.engine.core.settings import SearchSettings
from mainsmith.engine.runtime.feedback import Feedback
from mainsmith.engine.studies.driver import drive
from mainsmith.engine.studies.search import Search, Verdict

LIMIT_S, STEP_S = 60, 0.1


class Counting(Search):
    """It finds a new point of its front every so many seconds. Those that are a multiple of seven fail."""

    def __init__(self, find_every_s, check_s, most_steps=None):
        self.find_every_s, self.check_s, self.most_steps = find_every_s, check_s, most_steps
        self.clock = self.searched_s = 0.0

    def key(self, candidate):
        return candidate

    def steps(self, budget, workers):
        for _ in range(self.most_steps) if self.most_steps else count():
            self.clock, self.searched_s, budget.used = self.clock + STEP_S, self.searched_s + STEP_S, budget.used + 1
            yield

    def front(self):
        found = np.arange(1, 2 + int(self.searched_s / self.find_every_s))
        return found.tolist(), np.column_stack([found, -found]).astype(float)

    def examine(self, candidate, cancelled):
        self.clock += self.check_s
        return Verdict(candidate, np.array([candidate, -candidate]) if candidate % 7 else None)


class Watching(Feedback):
    def __init__(self):
        super().__init__()
        self.fractions = []

    def progress(self, fraction, status=""):
        self.fractions.append(fraction)


@pytest.fixture
def driven(monkeypatch):
    def run(search):
        monkeypatch.setattr(time, "monotonic", lambda: search.clock)
        feedback = Watching()
        outcome = drive(lambda *_: search, None, SearchSettings(time_limit=LIMIT_S, threads=1), feedback)
        return [verdict.candidate for verdict in outcome.passed], feedback

    return run


def test_time_that_a_short_front_does_not_need_goes_back_to_the_search(driven):
    reported, feedback = driven(search := Counting(find_every_s=4, check_s=0.5))
    assert 0.85 * LIMIT_S < search.clock <= 1.1 * LIMIT_S
    assert reported == [number for number in search.front()[0] if number % 7]
    assert feedback.fractions == sorted(feedback.fractions)
    assert not feedback.assumptions


def test_a_long_front_is_checked_until_the_overtime_ends_and_the_rest_is_owned_up_to(driven):
    reported, feedback = driven(search := Counting(find_every_s=0.1, check_s=0.5))
    assert LIMIT_S < search.clock <= 1.1 * LIMIT_S
    assert len(reported) >= 30
    assert all(number % 7 for number in reported)
    assert "went unchecked" in feedback.assumptions[0]


def test_a_search_that_has_ended_by_itself_is_not_resumed(driven):
    reported, _ = driven(search := Counting(find_every_s=1, check_s=0.5, most_steps=25))
    assert reported == [1, 2, 3]
    assert search.clock == pytest.approx(25 * STEP_S + 3 * 0.5)
