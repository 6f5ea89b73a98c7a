"""The cheapest design that keeps every hydrant. The front is then sought among designs that are nowhere smaller.

Each round solves every fire on one design, learns from the factorisations how one step of each gene would change
each hydrant's margin, and takes the cheapest steps that keep all margins. The next round shows what came of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...analysis.fire_test import FireTest
from ...analysis.limits import Limit
from ...analysis.limits.fire import FireFlow
from ...analysis.scenarios import Scenario
from ...analysis.trial import PEAK, Trial
from ...hydraulics.batch import Draws
from ...hydraulics.kernel.sensitivity import Effects
from ...optimize.covering import DOWN, STAY, cheapest_steps
from ...runtime.budget import Budget
from ...runtime.compiler import LANES
from ..search import Verdict
from .first_screen import moment_of
from .gauge import Gauge
from .screen import Moment
from .shortlist import Shortlist

# The share of the genes that may step down in a bold round, at first and at last. Steps that are each safe may not be
# so together, and the fewer there are, the less the next rounds must mend.
FIRST_BOLDNESS, LAST_BOLDNESS = 0.8, 0.15
CALMING = (1.0, 1.0, 0.5, 0.15)  # of that share, in the rounds of a cycle; in later ones nothing steps down
MOST_ROUNDS_IN_A_CYCLE = 16
CYCLES_FOR_EACH_START = 2  # most of the gain comes in these
PATIENCE = 60  # cycles without a gain, after which a small network is done
NEXT_RUNG_CHANCE = 0.7  # a step up sometimes skips sizes, since the first may buy too little
SAFETY_M, AIM_M = 0.002, 0.03  # the margin that counts as kept, and the one that steps aim for
RESERVE_OVERSHOOT = 1.2  # the next design that fails may do so by a little more
NEAR_SHARE = 0.1  # of the cost
LEAST_SCREEN_ROWS = 48
# Where hydrants times links are so many, a round takes seconds, so mending heeds only this share of the hydrants.
SLOW_ROUND, TIGHTEST_SHARE = 5e6, 0.1
SLOW_CYCLE_SHARE = 0.2  # of the budget; no such cycle is begun with less left
SKETCHED_HYDRANTS = 128  # they take about as long as a design's week
COST_OF_A_METRE_SHORT = 0.02  # as a share of the cost: what the later search may pay to meet the screen
OVER_CEILING_SURCHARGE = 8.0  # so that a pipe too wide for fresh water is the last resort
EVALUATIONS_IN_A_ROUND = 100  # what a round counts for, beside its fires, since it takes far longer than one


class Fire(NamedTuple):
    limit: FireFlow
    scenario: Scenario
    gauge: Gauge
    hydrants: np.ndarray
    draws: Draws
    reserve: np.ndarray  # (hydrants,) the margin that exact checks have shown to be needed on top
    margin: np.ndarray  # beyond that, when it was last read


class FireFloor:
    def __init__(self, shortlist: Shortlist, rng: np.random.Generator) -> None:
        self.is_short = False
        self.shortlist, self.rng, self.menu = shortlist, rng, shortlist.problem.menu
        standard = shortlist.problem.standard
        self.fires = [
            self._fire(limit, standard.today.in_own_state(Scenario(limit.time_s)))
            for limit in standard.limits_of(FireFlow)
        ]
        self.design = shortlist.screen.snapped(
            self.menu.nearest_to_today if standard.basis.is_today_real else self.menu.largest()
        )
        self.best, self.merit = self.design, (np.inf, np.inf)  # hydrants' shortfall, and cost
        self.is_slow = len(self.fires[0].hydrants) * self.menu.model.base.links > SLOW_ROUND
        self._ceiling, self._has_shrunk = shortlist.screen.ceiling, True  # since all hydrants were read
        self._gauges: dict[int, Gauge] = {}

    def _fire(self, limit: FireFlow, scenario: Scenario) -> Fire:
        snapshot = moment_of(scenario, PEAK, self.menu, self.shortlist.problem.standard).snapshot
        test = FireTest(Trial(self.menu.model, limit.schedule), limit.time_s, limit.standard, snapshot)
        hydrants = limit.bound[test.is_fed[limit.bound]]
        ones = np.ones(test.snapshot.nodes), np.ones(len(hydrants))
        draws = Draws(
            test.tapped.node[hydrants], limit.duty[hydrants], test.own_least_head[hydrants], test.least_head, *ones
        )
        gauge = Gauge(self.menu, test.snapshot, test.tapped.origin, len(hydrants))
        return Fire(limit, scenario, gauge, hydrants, draws, *np.zeros((2, len(hydrants))))

    def compile(self) -> None:
        steps = np.column_stack([self.design, self.design]).astype(np.int64)
        self._take_cheapest(steps, _rows([self._read_moment(self.shortlist.screen.moments[0], steps, bool)]))

    @property
    def is_found(self) -> bool:
        return self.merit[0] == 0

    def lower(self, budget: Budget, until: float) -> Iterator[None]:
        began, fruitless = budget.fraction, 0
        until -= self.is_slow * SLOW_CYCLE_SHARE
        while budget.fraction < until and fruitless < PATIENCE:
            done = (budget.fraction - began) / (until - began)
            if self.is_short:
                self.merit, self.is_short = (np.inf, np.inf), False
            earlier = self.merit
            boldness = FIRST_BOLDNESS * (LAST_BOLDNESS / FIRST_BOLDNESS) ** done
            yield from self._cycle(budget, [boldness * share for share in CALMING], until)
            fruitless = 0 if self.merit < earlier else fruitless + 1

    def try_from(self, design: np.ndarray, budget: Budget, until: float) -> Iterator[None]:
        """Single steps cannot move a trunk main to another street, so it matters where they start."""
        self.design, self._has_shrunk = design, True
        if not self.is_slow:
            yield from self._cycle(budget)
        for count in range(CYCLES_FOR_EACH_START):
            if not count or budget.fraction < until:
                yield from self._cycle(budget, [FIRST_BOLDNESS * share for share in CALMING], until)
        self.design = self.best

    def mend(self, budget: Budget) -> Iterator[None]:
        """Raise the best design until it meets what has been learnt since it was found."""
        self.design, self.merit, self.is_short = self.best, (np.inf, np.inf), False
        yield from self._cycle(budget)

    def learn(self, verdict: Verdict) -> None:
        """Take in the tank levels of a design that failed, and ask what more margin its hydrants needed.

        A design far above the floor fails because of its own wide pipes, which a higher floor would not mend.
        """
        costs = self.menu.cost_of(np.array([verdict.candidate, self.best, self.menu.nearest_to_today]))
        if not (self.is_found and verdict.trial) or costs[0] > costs[1] + NEAR_SHARE * costs[1:].max():
            return
        for place, fire in enumerate(self.fires):
            for breach in (breach for breach in verdict.breaches if _is_of(breach.limit, fire)):
                own = verdict.trial.in_own_state(Scenario(fire.limit.time_s)).tank_heads
                lowest = {tank: min(head, own[tank]) for tank, head in fire.scenario.tank_heads.items()}
                if lowest != fire.scenario.tank_heads:
                    fire = self._fire(fire.limit, replace(fire.scenario, tank_heads=lowest))._replace(
                        reserve=fire.reserve, margin=fire.margin
                    )
                shortfall = np.zeros(len(fire.limit.duty))
                shortfall[breach.place] = breach.excess
                rows = np.flatnonzero(shortfall[fire.hydrants] > 0)
                missed, spare = shortfall[fire.hydrants[rows]], self._margins(fire, self.best, rows)
                unseen = (self._margins(fire, verdict.candidate, rows) + missed).clip(min=0)
                reserve = np.fmax(
                    fire.reserve[rows], RESERVE_OVERSHOOT * np.minimum(unseen, spare.clip(min=0) + missed)
                )
                if (safe := self.shortlist.known_safe) is not None:
                    reserve = np.fmin(reserve, self._margins(fire, safe, rows))
                fire.reserve[rows], self.fires[place] = reserve, fire
                self.is_short |= bool((spare < reserve).any())

    def sketches(self) -> list[Limit]:
        """Of the limits on fire, with the hydrants that had the least to spare when all were last read."""
        return [fire.limit.sketch(fire.hydrants[np.argsort(fire.margin)[:SKETCHED_HYDRANTS]]) for fire in self.fires]

    def note_new_screen(self) -> None:
        """A design that the screen now refuses must not stand as the best. One that it cuts down must be mended."""
        screen = self.shortlist.screen
        most, self._ceiling = np.where(screen.ceiling < self._ceiling, screen.ceiling, np.inf), screen.ceiling
        within, self.design = (
            np.maximum(np.minimum(each, most), screen.floor).astype(np.uint8) for each in (self.best, self.design)
        )
        if not np.array_equal(within, self.best):
            self.best, self.merit, self.is_short, self._has_shrunk = within, (np.inf, np.inf), True, True
        elif not screen.passes(self.best):
            self.merit = self.merit[0], np.inf
            self.is_short |= self.is_slow  # in a city, annealing would take too long to make up for it

    def _cycle(self, budget: Budget, boldness: Sequence[float] = (), until: float = 0) -> Iterator[None]:
        """Bold rounds, as far as there is time for them, and then rounds that only mend."""
        for count in range(MOST_ROUNDS_IN_A_CYCLE):
            is_bold = count < len(boldness) and budget.fraction < until
            steps = self._steps(boldness[count] if is_bold else 0.0)
            effects, is_kept = self._read(steps, budget, reads_all=is_bold or self._has_shrunk or not self.is_slow)
            self._has_shrunk = is_bold
            if budget.cancelled() or (is_kept and not is_bold):
                break
            self._take_cheapest(steps, effects)
            yield
        yield

    def _costs(self) -> np.ndarray:
        """(genes, options), infinite for those that may not be taken. Hydrants come before a ceiling, at a price."""
        screen, menu = self.shortlist.screen, self.menu
        option, genes = np.arange(menu.cost.shape[1]), np.arange(menu.genes)
        over = (menu.cost - menu.cost[genes, screen.ceiling, None]).clip(min=0) * (option > screen.ceiling[:, None])
        cost = menu.cost + OVER_CEILING_SURCHARGE * over
        return np.where(screen.allowed & (option >= screen.floor[:, None]), cost, np.inf)

    def _steps(self, boldness: float) -> np.ndarray:
        """(genes, 2): an option below and one above, or the present one. None is dearer than a larger option."""
        cost, design = self._costs(), self.design[:, None]
        option = np.arange(cost.shape[1])
        cheapest_above = np.minimum.accumulate(
            np.column_stack([cost[:, 1:], np.full(len(cost), np.inf)])[:, ::-1], axis=1
        )
        is_rung = cost < cheapest_above[:, ::-1]
        below = np.where(is_rung & (option < design), option, -1).max(axis=1)
        may_fall = (below >= 0) & (self.rng.random(len(cost)) < boldness)
        rungs_above = np.cumsum(is_rung & (option > design), axis=1)
        skip = np.minimum(self.rng.geometric(NEXT_RUNG_CHANCE, len(cost)), rungs_above[:, -1])
        above = np.where(skip > 0, (rungs_above >= skip[:, None]).argmax(axis=1), self.design)
        return np.column_stack([np.where(may_fall, below, self.design), above])

    def _read(self, steps: np.ndarray, budget: Budget, reads_all: bool) -> tuple[Effects, bool]:
        """Return the margins' effects, and whether all are kept. Note the design if it is the best so far."""
        rows = [slice(None) if reads_all else _tightest(fire) for fire in self.fires]
        fires = _rows(
            [self.read_fire(fire, self.design, steps, budget.cancelled, some) for fire, some in zip(self.fires, rows)]
        )
        moments = _rows([self._read_moment(item, steps, budget.cancelled) for item in self.shortlist.screen.moments])
        budget.used += budget.allow(EVALUATIONS_IN_A_ROUND + len(fires.margin) // LANES)
        fire_short, screen_short = (np.nan_to_num(-part.margin, nan=1.0).clip(min=0).sum() for part in (fires, moments))
        merit = (
            fire_short,
            self.menu.cost_of(self.design[None])[0] * (1 + COST_OF_A_METRE_SHORT * screen_short) + screen_short,
        )
        if merit < self.merit and not budget.cancelled():
            self.best, self.merit = self.design, merit
        return _rows([fires, moments]), fire_short + screen_short == 0

    def read_fire(
        self, fire: Fire, design: np.ndarray, steps: np.ndarray, cancelled: Callable[[], bool], rows: Any = slice(None)
    ) -> Effects:
        solver, workers = fire.gauge.solver(design), self.shortlist.workers
        effects = fire.gauge.read(solver, design, steps, fire.draws.take(rows), workers, cancelled)
        effects.margin[:] -= SAFETY_M + fire.reserve[rows, None]
        fire.margin[rows] = np.nan_to_num(effects.margin.min(axis=1), nan=-1.0)
        return effects

    def _read_moment(self, moment: Moment, steps: np.ndarray, cancelled: Callable[[], bool]) -> Effects:
        """The tightest heads of a moment of the screen, and its sources' outflows, all in metres."""
        snapshot, bounds = moment.snapshot, moment.bounds
        if id(snapshot) not in self._gauges:
            self._gauges[id(snapshot)] = Gauge(self.menu, snapshot, np.arange(snapshot.links))
        gauge, sources = self._gauges[id(snapshot)], np.flatnonzero(np.isfinite(bounds.most_outflow))
        solver = gauge.solver(self.design)
        most = max(len(self.fires[0].hydrants) // (2 * len(self.shortlist.screen.moments)), LEAST_SCREEN_ROWS)
        nodes = np.argsort(solver.start.head - bounds.least_head)[: min(most, np.isfinite(bounds.least_head).sum())]
        least = np.append(bounds.least_head[nodes], -bounds.most_outflow[sources])
        weight = np.append(np.ones(len(nodes)), np.full(len(sources), self.shortlist.screen.weights["most_outflow"]))
        unwatched = np.full(snapshot.nodes, -np.inf), np.ones(snapshot.nodes)
        draws = Draws(np.append(nodes, sources), np.zeros(len(least)), least, *unwatched, 1 / weight)
        margin, group, change = gauge.read(solver, self.design, steps, draws, self.shortlist.workers, cancelled)
        return Effects(margin[:, 0] * weight - SAFETY_M, group[:, 0], change[:, 0] * weight[:, None, None])

    def _take_cheapest(self, steps: np.ndarray, effects: Effects) -> None:
        genes, cost = np.arange(self.menu.genes), self._costs()
        present = np.minimum(cost[genes, self.design], cost[np.isfinite(cost)].max())
        extra = np.where(steps == self.design[:, None], np.inf, cost[genes[:, None], steps] - present[:, None])
        margin = np.where(effects.margin < 0, effects.margin - AIM_M, (effects.margin - AIM_M).clip(min=0))
        taken = cheapest_steps(extra, margin, effects.group, effects.change, self.rng)
        self.design = np.where(taken == STAY, self.design, steps[genes, np.where(taken == STAY, DOWN, taken)]).astype(
            np.uint8
        )

    def _margins(self, fire: Fire, design: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Of some hydrants, without their reserves."""
        return fire.gauge.solver(design).pinches(fire.draws.take(rows)).margin - SAFETY_M


def _tightest(fire: Fire) -> np.ndarray:
    return np.flatnonzero(fire.margin <= max(np.quantile(fire.margin, TIGHTEST_SHARE), 0))


def _is_of(limit: Limit, fire: Fire) -> bool:
    return isinstance(limit, FireFlow) and limit.time_s == fire.limit.time_s


def _rows(parts: list[Effects]) -> Effects:
    """With one row for each margin."""
    kept = parts[0].group.shape[-1]
    shapes = (-1,), (-1, kept), (-1, kept, 2)
    return Effects(
        *(np.concatenate([item.reshape(shape) for item in items]) for items, shape in zip(zip(*parts), shapes))
    )
