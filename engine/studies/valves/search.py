"""The search for valves, as the driver sees it. It needs no hydraulics, so the exact check only recounts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain as chained

import numpy as np

from ...core.phrases import counted
from ...core.settings import SearchSettings
from ...optimize.random_streams import new_streams
from ...runtime.budget import Budget
from ...runtime.compiler import COMPILING
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ..search import Search, Verdict
from .annealing import Bar, Chain, Course, advance
from .archive import Archive, Find
from .courses import Courses
from .outages import outages
from .problem import ValveProblem
from .starts import VISITS_AT_ONCE, every_small_set, exhaustive_count, greedy_additions

CHAINS = 8  # whatever the number of threads, so that a result can be repeated
FIRST_CUTS, CUTS_IN_A_ROUND = 100, 4  # about a fifth of the time
ENDLESS = 2**62


class ValveSearch(Search[np.ndarray]):
    noun = "placement"

    def __init__(self, problem: ValveProblem, settings: SearchSettings, feedback: Feedback) -> None:
        self.problem, self.settings, self.feedback = problem, settings, feedback
        today = feedback.wait_for(lambda: outages(problem.layout, np.zeros(0, np.int64)), COMPILING)
        self.archive, self.rng = Archive(problem, today.mean), np.random.default_rng(settings.seed)

    def key(self, candidate: np.ndarray) -> Hashable:
        return candidate.tobytes()

    def safe_candidates(self) -> Sequence[np.ndarray]:
        return self.archive.valves[:1]

    def steps(self, budget: Budget, workers: Workers) -> Iterator[object]:
        problem, layout = self.problem, self.problem.layout
        if not problem.most_valves:
            return iter(())
        chains = [Chain.new(layout, problem.most_valves, new_streams(1, self.rng)) for _ in range(CHAINS)]
        courses = Courses(problem, self.archive, self.rng)
        self.feedback.wait_for(lambda: self._compile(chains[0], courses.descent()[1]), COMPILING)
        if exhaustive_count(problem) == problem.most_valves:
            return map(self.archive.add, every_small_set(problem))
        cuts = ([courses.cut()] for _ in range(FIRST_CUTS))
        plain = chained(self._descend(chains[0], courses), cuts, greedy_additions(problem), every_small_set(problem))
        first_front = map(self.archive.add, plain if len(self.archive.valves) == 1 else ())
        return chained(first_front, self._anneal(chains, courses, budget, workers))

    def _compile(self, chain: Chain, course: Course) -> None:
        advance(self.problem.layout, chain, course, self.archive.bar, 0, 0)
        for method in (greedy_additions, every_small_set):
            next(method(self.problem), None)

    def _descend(self, chain: Chain, courses: Courses) -> Iterator[list[Find]]:
        """It is not counted among the evaluations, so that even a few of them give a whole front."""
        valves, course = courses.descent()
        chain.start(self.problem.layout, valves)
        while not chain.is_done:
            advance(self.problem.layout, chain, course, self.archive.bar, int(VISITS_AT_ONCE), ENDLESS)
            yield chain.take_finds()

    def _anneal(self, chains: list[Chain], courses: Courses, budget: Budget, workers: Workers) -> Iterator[None]:
        layout, following = self.problem.layout, {}
        while True:
            starts = {}
            for number in (number for number, chain in enumerate(chains) if chain.is_done):
                starts[number], following[number] = courses.draw()
            bar, moves = self.archive.bar, -(-budget.allow(ENDLESS) // CHAINS)

            def go_on(number: int, starts: dict = starts, bar: Bar = bar, moves: int = moves) -> int:
                if number in starts:
                    chains[number].start(layout, starts[number])
                return advance(layout, chains[number], following[number], bar, int(VISITS_AT_ONCE / 4), moves)

            budget.used += sum(workers.map(go_on, range(CHAINS)))
            self.archive.add(find for chain in chains for find in chain.take_finds())
            self.archive.add([courses.cut() for _ in range(CUTS_IN_A_ROUND)])
            yield None

    def front(self) -> tuple[Sequence[np.ndarray], np.ndarray]:
        rows = self.archive.spread(self.settings.front_size)
        return [self.archive.valves[row] for row in rows], np.column_stack([self.archive.cost, self.archive.mean])[rows]

    def examine(self, candidate: np.ndarray, cancelled: Callable[[], bool]) -> Verdict:
        problem, counted_out = self.problem, outages(self.problem.layout, candidate)
        mean, worst = (100 * min(share + problem.sites.always_out, 1) for share in counted_out[:2])
        objectives = np.array([problem.layout.price[candidate].sum().round(6), round(mean, 10)])
        return Verdict(candidate, objectives, {"mean_out_percent": mean, "worst_out_percent": worst})

    def finds(self) -> list[Find]:
        return list(zip(self.archive.valves, self.archive.mean))

    def adopt(self, finds: list[Find]) -> None:
        self.archive.add(finds)

    def describe(self) -> str:
        return f"{counted(len(self.archive.valves), self.noun)} on the front"
