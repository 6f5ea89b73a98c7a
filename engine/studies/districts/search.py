"""Both methods of finding plans, as the driver sees them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

import numpy as np

from ...analysis.limits.water_age import WaterAge
from ...core.caching import cached_property
from ...core.phrases import counted
from ...core.quantities import MONEY
from ...runtime.budget import Budget
from ...runtime.compiler import COMPILING, HAS_KERNEL, LANES
from ...runtime.feedback import Feedback
from ...runtime.threads import Workers
from ...solutions.interventions.pressure_valves import Regulate
from ..search import Search, Verdict
from .annealing import anneal
from .archive import Archive
from .centroids import centroid_runs
from .chains import Team
from .examination import examine
from .graph import Plans
from .lessons import Lessons
from .moves import propose
from .problem import DmaProblem
from .screen import MOST_PLANS_AT_ONCE, Screen
from .settings import MAY_GIVE_WAY, RECOMMENDED, SectorizeSettings
from .starts import KINDS, Starts

MEMORY_BYTES = 250_000_000  # for all that the screens remember
# A team fills the kernel's lanes twice, so that Python's share of a step is small. Slower solves get smaller teams.
TEAM_SIZE, TEAM_SIZE_IN_A_CITY, TEAM_SIZE_ON_EPANET, CITY_LINKS = 32, 16, 4, 3000
# Python's part of a step runs on one thread at a time, and takes as long as screening plans with this many links in
# all. A step must outlast that part in all other threads, so teams grow with the threads.
LINKS_FOR_EACH_OTHER_THREAD = 3000
FEWEST_TEAMS, THESIS_RUNS = 2, 5
# A repeatable search cannot ask how many threads there are, so it has as many teams as its length can feed.
EVALUATIONS_PER_TEAM, MOST_REPEATABLE_TEAMS = 250_000, 64
STARTING_SHARE = 0.15  # of the budget, at most, goes to making first plans
MOST_CLOSED_SHARE = 0.6  # of a first plan's boundaries
# If nothing has passed by this share of the budget, a default that may give way does so.
PATIENCE = 0.35


class PlanSearch(Search[Plans]):
    """A candidate is a `Plans` of one row."""

    noun, learns_while_closing = "plan", True

    def __init__(self, problem: DmaProblem, settings: SectorizeSettings, feedback: Feedback) -> None:
        self.problem, self.graph, self.settings, self.feedback = problem, problem.graph, settings, feedback
        self.rng = np.random.default_rng(settings.seed)
        self.archive, self.is_resumed = Archive(), False
        self.passed: list[Plans] = []
        self.failed: set[bytes] = set()
        self.screens: list[Screen] = []
        self.teams: list[Team] = []
        self._is_searching: Callable[[], bool] = lambda: False
        self._map: Callable = lambda work, items: list(map(work, items))

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.problem)

    @cached_property
    def lessons(self) -> Lessons:
        return Lessons(self.problem, self.feedback)

    @cached_property
    def screen(self) -> Screen:
        """For what is screened between steps."""
        return Screen(self.lessons, 0)

    def key(self, candidate: Plans) -> bytes:
        return candidate.keys(self.graph)[0]

    def safe_candidates(self) -> Sequence[Plans]:
        """Plans that close as little as their feeds allow, and one that closes nothing and so changes nothing."""
        if self.problem.known_plan:
            return [self.problem.known_plan]
        if self.settings.method != RECOMMENDED:
            return []
        return self.feedback.wait_for(self._safe_plans, COMPILING)

    def _safe_plans(self) -> list[Plans]:
        plans = Plans.join([self.starts.fresh_plan(kind, 0.0, self.rng, self.feedback.cancelled) for kind in KINDS])
        best = plans.take([self.screen.score_fully(plans).violation.argmin()])
        opened = _opened(plans)
        return [best, opened.take([self.screen.score(opened).violation.argmin()])]

    def steps(self, budget: Budget, workers: Workers) -> Iterator[object]:
        self._map, count = workers.map, self._team_count(workers)
        self.feedback.wait_for(self._compile, COMPILING)
        self.screens = [Screen(self.lessons, MEMORY_BYTES // count) for _ in range(count)]
        self.feedback.info(f"Searching with {counted(workers.count, 'thread')}.")
        if self.settings.method == RECOMMENDED:
            steps = self._anneal(budget, workers)
        else:
            steps = centroid_runs(self.starts.decoder, self.screens, self.archive, budget, workers, self.rng)
        self._is_searching = lambda: not (budget.spent or self._should_give_way(budget))
        return takewhile(lambda _: not self._should_give_way(budget), steps)

    def _compile(self) -> None:
        """Each compiled function is called once, so that compiling is over before the clock starts."""
        rng = np.random.default_rng(0)
        plan = self.starts.fresh_plan(KINDS[-1], 0.0, rng, self.feedback.cancelled)
        propose(self.graph, self.starts.mover(1, rng), plan, np.ones(1), Plans.blank(self.graph, 1))
        self.screen.score(plan)
        self.screen.tank_strain(_opened(plan))

    def _team_count(self, workers: Workers) -> int:
        fewest = FEWEST_TEAMS if self.settings.method == RECOMMENDED else THESIS_RUNS
        if self.settings.evaluations:
            return int(np.clip(self.settings.evaluations // EVALUATIONS_PER_TEAM, fewest, MOST_REPEATABLE_TEAMS))
        return workers.count * -(-fewest // workers.count)

    def _team_size(self, workers: Workers) -> int:
        if not HAS_KERNEL:
            return TEAM_SIZE_ON_EPANET
        links, other_threads = (
            self.problem.baseline.model.base.links,
            0 if self.settings.evaluations else workers.count - 1,
        )
        wanted = LANES * round(other_threads * LINKS_FOR_EACH_OTHER_THREAD / links / LANES)
        return int(np.clip(wanted, TEAM_SIZE_IN_A_CITY if links > CITY_LINKS else TEAM_SIZE, MOST_PLANS_AT_ONCE))

    def _anneal(self, budget: Budget, workers: Workers) -> Iterator[None]:
        size = self._team_size(workers)

        def make_team(screen: Screen, rng: np.random.Generator) -> Team:
            plans = [
                *self.passed[:1],
                *(self.archive.plans.each()[:size] if self.is_resumed and self.archive.plans else ()),
            ]
            deadline = budget.fraction + STARTING_SHARE * min(workers.count / len(self.screens), 1)
            while not plans or (len(plans) < size and budget.fraction < deadline and not self.is_resumed):
                share = rng.uniform(0, MOST_CLOSED_SHARE)
                plans.append(self.starts.fresh_plan(KINDS[len(plans) % len(KINDS)], share, rng, budget.cancelled))
            return Team(screen, self.starts.mover(size, rng), Plans.join(plans).take(np.arange(size) % len(plans)), rng)

        streams = [np.random.default_rng(seed) for seed in self.rng.integers(2**63, size=len(self.screens))]
        self.teams = workers.map(lambda pair: make_team(*pair), zip(self.screens, streams))
        yield from anneal(self.teams, self.archive, budget, workers, self.is_resumed)

    def _should_give_way(self, budget: Budget) -> bool:
        may = any(map(self.settings.may_give_way, MAY_GIVE_WAY))
        is_hopeless = not (self.passed or len(self.archive) or self.problem.known_plan)
        return may and is_hopeless and budget.fraction > PATIENCE

    def front(self) -> tuple[Sequence[Plans], np.ndarray]:
        if not self.archive.plans:
            return [], self.archive.objectives
        rows = [row for row, key in enumerate(self.archive.plans.keys(self.graph)) if key not in self.failed]
        return self.archive.plans.take(rows).each(), self.archive.objectives[rows]

    def nearest_misses(self) -> Sequence[Plans]:
        """With its pipes all open a plan needs no run, and shows which rules on districts would have to give way."""
        misses = [plan for _, plan in self.archive.misses.values()] or self.finds()[:1]
        misses = [plan.take([0]) for plan in misses]
        opened = list(map(_opened, misses)) if self.settings.method == RECOMMENDED else []
        return opened if self._is_searching() and opened else [*misses, *opened]

    def examine(self, candidate: Plans, cancelled: Callable[[], bool]) -> Verdict:
        return examine(self.problem, candidate, cancelled)

    def learn(self, verdicts: Sequence[Verdict]) -> None:
        passed = [verdict.candidate for verdict in verdicts if verdict.has_passed]
        self.passed += passed
        self.failed |= {self.key(verdict.candidate) for verdict in verdicts if not verdict.has_passed}
        surprises = [verdict for verdict in verdicts if not verdict.has_passed and self._passes(verdict.candidate)]
        suspects = [edge for verdict in surprises for edge in self._learn_from(verdict)]
        if surprises:
            self._screen_again(suspects)
        else:
            self._offer(passed)

    def _passes(self, plan: Plans) -> bool:
        """Whether the screen sees nothing wrong with its hydraulics."""
        scores = self.screen.score_fully(plan)
        return bool(scores.hydraulic[0] <= 0 and scores.fault[0] <= 0)

    def _learn_from(self, verdict: Verdict) -> list[int]:
        """Return the closed edge that is most likely to be at fault, if any is."""
        plan, closures = verdict.candidate, verdict.candidate.closures(self.graph)[0]
        if verdict.trial and any(fault.setting == "max_feeds" for fault in verdict.figures.get("faults", ())):
            self.lessons.note_directions(verdict.trial.run, plan.boundaries(self.graph)[0] & ~closures, closures)
        # A plan gets its valves only once it holds without them, so then the closures can only be at fault for age.
        has_valves = any(isinstance(item, Regulate) for item in verdict.figures.get("solution", ()))
        breaches = [breach for breach in verdict.breaches if not has_valves or isinstance(breach.limit, WaterAge)]
        if not (breaches and closures.any()):
            return []
        for breach in breaches:
            self.lessons.learn(breach, closures, self.screen.tank_strain(plan))
        if self._passes(plan):
            self.lessons.blame(breaches[0], closures)
        return self.lessons.suspects(breaches[0], closures)[:1].tolist()

    def _screen_again(self, suspects: list[int]) -> None:
        """Plans that fall out of the archive may stay with a meter in place of a suspect valve."""
        held = [*self.archive.empty(), *self.passed]
        if suspects and self.settings.method == RECOMMENDED:
            for plans in held[:]:
                held.append(plans.take(plans.closures(self.graph)[:, suspects].any(axis=1)))
                held[-1].shut[:, suspects] = False
        self._offer(held)
        self._map(Team.rescore, self.teams)
        for team in self.teams:
            self.archive.take_over(team.finds)

    def _offer(self, parts: list[Plans]) -> None:
        if not parts:
            return
        plans = Plans.join(parts)
        plans = plans.take([row for row, key in enumerate(plans.keys(self.graph)) if key not in self.failed])
        screens = self.screens or [self.screen]
        shares = [plans.take(rows) for rows in np.array_split(np.arange(len(plans.shut)), len(screens)) if len(rows)]
        for share, scores in zip(shares, self._map(lambda pair: pair[0].score_fully(pair[1]), zip(screens, shares))):
            self.archive.offer(share, scores)

    def finds(self) -> list[Plans]:
        return [*filter(None, [self.archive.plans]), *(plan for _, plan in self.archive.misses.values())]

    def adopt(self, finds: list[Plans]) -> None:
        self._offer(finds)
        self.is_resumed = len(self.archive) > 0

    def describe(self) -> str:
        if not len(self.archive):
            return "No plan within the limits yet"
        costs = self.archive.objectives[:, 0]
        words = "investment" if self.graph.has_prvs else "yearly cost"
        return f"{counted(len(costs), 'plan')} on the front: {words} {MONEY.text(costs[0])} to {MONEY.text(costs[-1])}"


def _opened(plans: Plans) -> Plans:
    """With a meter on every boundary, and no pressure-reducing valve."""
    return Plans(plans.district, np.zeros_like(plans.shut), np.zeros_like(plans.regulated))
