"""The recommended search: chains of plans anneal on total cost, each under its own cap on resilience deviation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...optimize.random_streams import new_streams
from ...runtime.budget import Budget
from ...runtime.compiler import HAS_KERNEL
from .archive import Archive
from .days import STRAIN, UNSOLVED
from .evaluation import Evaluator, Scores
from .graph import FAULT, Plans, make_scratch
from .moves import Mover, propose, tidy
from .problem import DmaProblem
from .starts import Starts

CHAINS, CHAINS_IN_A_CITY, CHAINS_ON_EPANET = 64, 32, 8
HOT, COLD, REHEATING = 0.03, 0.001, 0.4
PENALTY_GROWTH, PENALTY_DECAY = 1.02, 0.99
UNCAPPED_SHARE, CULLED_SHARE = 0.5, 0.12
TIDYING_STEPS_PER_UNIT = 10
# Each cycle cools from hot to cold, and ends at this share of the budget.
CYCLE_ENDS = (0.45, 0.75, 1.0)
CULLS_IN_A_CYCLE = 10
LARGE_NETWORK_LINKS = 3000


class Annealing:
    """`screen` scores every move. Where it is only an estimate, `exact` has the last word on what is archived."""

    def __init__(
        self, problem: DmaProblem, screen: Evaluator, exact: Evaluator, archive: Archive, rng: np.random.Generator
    ) -> None:
        self.problem, self.screen, self.exact, self.archive, self.rng = problem, screen, exact, archive, rng
        graph, is_large = problem.graph, problem.baseline.model.base.links > LARGE_NETWORK_LINKS
        self.chains = chains = CHAINS_ON_EPANET if not HAS_KERNEL else CHAINS_IN_A_CITY if is_large else CHAINS
        self.starts = Starts(problem)
        self.held, self.trial = (
            Plans(np.zeros((chains, len(graph.load)), np.int16), np.ones((chains, len(graph.link)), bool))
            for _ in range(2)
        )
        flow_share = self.starts.flow.argsort().argsort() / len(graph.link)
        streams = new_streams(chains, rng)
        self.movers = [Mover(make_scratch(graph), streams, flow_share, np.zeros(FAULT + 1)) for _ in range(chains)]
        self.penalty = np.ones(chains)
        self.caution = np.ones(chains)
        self.cap = np.full(chains, np.inf)
        self.is_checked = np.zeros(chains, bool)
        self.steps = 0
        # Energy is measured in a tenth of today's leakage bill, plus a few meters.
        self.cost_scale = (
            float(problem.total_cost(5 * np.median(graph.meter_cost), 0.1 * problem.baseline.leakage_m3.sum())) or 1.0
        )
        self.deviation_scale = 0.1
        # Each compiled function is called once here, so that compiling is over before the clock starts.
        self.held.district[:] = self.starts.partition(2, rng)
        tidy(graph, self.movers[0], self.held, self.trial, 0, self.starts.flow, 0, 1.0)
        propose(graph, self.movers[0], self.held, self.penalty, self.trial, 0, 0)
        self.scores = screen.score(self.held)

    def run(self, budget: Budget) -> Iterator[None]:
        is_fresh = not len(self.archive)
        if is_fresh:
            yield from self._start_afresh(budget)
        for cycle, end in enumerate(CYCLE_ENDS if is_fresh else (1.0,)):
            hot = HOT * (1 if is_fresh and not cycle else REHEATING)
            if cycle or not is_fresh:
                self._restart_from_archive()
            began, culls = budget.fraction, 0
            while (done := (budget.fraction - began) / max(end - began, 1e-9)) < 1 and budget.fraction < end:
                if done * CULLS_IN_A_CYCLE >= culls + 1:
                    culls += 1
                    self._cull()
                self._step(hot * (COLD / hot) ** done)
                budget.used += self.chains
                yield from self._check_some()
                yield

    def _start_afresh(self, budget: Budget) -> Iterator[None]:
        graph, workers = self.problem.graph, self.screen.workers
        steps = min(TIDYING_STEPS_PER_UNIT * len(graph.load), 40_000) // (1 if HAS_KERNEL else 100)
        seeds = self.rng.integers(2**63, size=self.chains)

        def start(chain: int) -> None:
            rng = np.random.default_rng(seeds[chain])
            self.held.district[chain] = self.starts.partition(chain % 3, rng)
            weights = self.starts.cut_weights(rng)
            for heat in np.geomspace(0.5, 0.05, 10):
                if not budget.cancelled():
                    tidy(graph, self.movers[chain], self.held, self.trial, chain, weights, steps // 10, heat)
            self.held.shut[chain] = self.starts.devices(self.held.district[chain], rng)

        made = 0
        while made < self.chains and (not made or budget.fraction < 0.2):
            made += len(workers.map(start, range(made, min(made + workers.count, self.chains))))
            if budget.cancelled():
                break
        self._replace(np.arange(self.chains), self.held.take(np.arange(self.chains) % made))
        self.archive.note_misses(self.held, self.scores.violation())
        yield

    def _replace(self, chains: np.ndarray, plans: Plans) -> None:
        self.held.district[chains], self.held.shut[chains] = plans
        self.scores = self.screen.score(self.held)
        self.is_checked[chains] = False

    def _restart_from_archive(self) -> None:
        """Half the chains seek the least cost; the rest take places on the front, each with a cap on deviation."""
        archive, rng = self.archive, self.rng
        if archive.plans is None:
            return
        deviation = archive.objectives[:, 1]
        self.deviation_scale = max(np.ptp(deviation), 0.01)
        capped = np.flatnonzero(np.arange(self.chains) >= UNCAPPED_SHARE * self.chains)
        places = np.linspace(-0.03, 0.9, len(capped)) * rng.uniform(0.8, 1.1, len(capped))
        self.cap[capped] = deviation.min() + self.deviation_scale * places
        chosen = np.searchsorted(-deviation, -self.cap[capped]).clip(max=len(archive) - 1)
        self._replace(np.append(capped, 0), archive.plans.take(np.append(chosen, 0)))

    def _cull(self) -> None:
        """The worst of the uncapped chains take up the plans of the best."""
        free = np.flatnonzero(np.isinf(self.cap))
        order = free[np.argsort(self._energy(self.scores, np.median(self.penalty[free])).take(free), kind="stable")]
        count = max(int(CULLED_SHARE * len(free)), 1)
        self.caution[order[-count:]] = self.caution[order[:count]]
        self._replace(order[-count:], self.held.take(order[:count]))

    def _energy(self, scores: Scores, penalty: np.ndarray | float) -> np.ndarray:
        cost, deviation = scores.objectives.T
        violation = scores.violation(self.caution)
        excess = (deviation - self.cap).clip(min=0) / self.deviation_scale
        is_solved = scores.day[:, STRAIN] < UNSOLVED
        return np.where(
            is_solved, cost / self.cost_scale + 4 * np.minimum(excess, 10) + penalty * violation, 1e6 + violation
        )

    def _step(self, temperature: float) -> None:
        graph, workers = self.problem.graph, self.screen.workers
        fault = self.scores.review[:, FAULT].copy()
        edges = np.linspace(0, self.chains, min(workers.count, 8) + 1).astype(int).tolist()
        workers.map(
            lambda part: propose(graph, self.movers[part[0]], self.held, fault, self.trial, *part),
            zip(edges, edges[1:]),
        )
        scores = self.screen.score(self.trial)
        if self.exact is self.screen:
            self.archive.offer(self.trial, scores)
        else:
            self.archive.note_misses(self.trial, scores.violation())
        rise = self._energy(scores, self.penalty) - self._energy(self.scores, self.penalty)
        accepted = rise < -temperature * np.log(self.rng.random(self.chains))
        for held, new in zip((*self.held, *self.scores), (*self.trial, *scores)):
            held[accepted] = new[accepted]
        self.is_checked &= ~accepted
        is_over = self.scores.violation(self.caution) > 0
        self.penalty = (self.penalty * np.where(is_over, PENALTY_GROWTH, PENALTY_DECAY)).clip(0.05, 1e3)
        self.steps += 1

    def _check_some(self) -> Iterator[None]:
        """Run the whole day for chains that promise a place on the front. One that fails grows more cautious."""
        if self.exact is self.screen or self.steps % self._steps_between_checks():
            return
        promising = (self.scores.violation(self.caution) <= 0) & ~self.is_checked
        better = promising & self.archive.would_keep(self.scores.objectives)
        chains = self.rng.permutation(np.flatnonzero(better if better.any() else promising))[:2]
        if not len(chains) and len(self.archive):
            return
        if not len(chains):  # the screen may be too strict
            chains = np.argsort(self.scores.violation() + self.is_checked, kind="stable")[:2]
        plans = self.held.take(chains)
        scores = self.exact.score(plans)
        self.archive.offer(plans, scores)
        self.is_checked[chains] = True
        strain, failed = self.scores.day[chains, STRAIN], scores.day[:, STRAIN] > 1
        self.caution[chains] = np.where(
            failed, np.maximum(0.85 * strain, 0.7 * self.caution[chains]), self.caution[chains] * 1.1
        ).clip(0.02, 1.5)
        yield

    def _steps_between_checks(self) -> int:
        """So that whole days take about a third of the time, and more until there is a first plan."""
        usual = max(len(self.problem.baseline.moments) * 24 // self.chains, 1)
        return usual if len(self.archive) else min(usual, 10)
