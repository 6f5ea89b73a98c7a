"""What all screens of one search share, and how the exact checks that fail correct it."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...analysis.limits import Breach
from ...analysis.limits.completion import Completion
from ...analysis.limits.fire import FireFlow
from ...analysis.limits.pressure import MinimumPressure
from ...analysis.limits.tanks import TankLimit
from ...analysis.limits.water_age import USABLE_INCREASE, WaterAge
from ...analysis.run import Run
from ...hydraulics.backends import fastest_solver
from ...hydraulics.batch import SteadyStates, Variants
from ...runtime.feedback import Feedback
from .ages import AgeScreen
from .effects import BACKWARDS, FORWARDS, INFLOW_M3S, closed_links
from .fires import FireScreen, fire_margins, pipe_graph
from .inlets import InletRules
from .loadings import screen_loadings
from .problem import DmaProblem
from .settings import FIXED
from .standby import reopened

PLACES_TO_LEARN_FROM, HYDRANTS_TO_LEARN_FROM = 6, 2  # of each breach; more would mostly be neighbours of these
# After a failure the screen asks a little more than would have turned that plan down, or the next would fail alike.
EXTRA_HEAD_M, CAUTION = 0.02, 0.8
LEAST_RISE_H = 1.0  # the estimate of age is no finer than this
KEPT_SHARE = 0.4  # one failure leaves at least this share of an allowance, in case it had another cause


class Lessons:
    def __init__(self, problem: DmaProblem, feedback: Feedback) -> None:
        self.problem, graph, settings, standard = problem, problem.graph, problem.settings, problem.standard
        self.loadings = screen_loadings(problem, feedback)
        self.fires = [FireScreen(problem, limit, feedback) for limit in standard.limits_of(FireFlow)]
        peak = self.loadings[0]
        if settings.pressure_control == FIXED and self.fires:
            margins = fire_margins(self.fires[0].limit, standard.today)
            np.maximum(peak.heads.least_regulated, peak.heads.today - margins, out=peak.heads.least_regulated)
        self.ages = next((self._age_screen(limit) for limit in standard.limits_of(WaterAge)), None)
        self.standby_solver = None
        if settings.min_feeds > 1:
            snapshot = reopened(peak.solver.snapshot, graph.link[graph.is_closed])
            self.standby_solver = fastest_solver(snapshot, feedback, patient=False)
        self.inlet_rules = InletRules(
            settings.max_feeds or len(graph.link),
            settings.pressure_control == FIXED,
            np.array([loading.seconds for loading in self.loadings]),
            float(problem.baseline.model.base.emitter_exponent),
            np.zeros(len(graph.link), np.uint8),
        )
        self.revision = 0  # of the heads that the loadings ask for
        self.tank_strain = 1.0  # the most that is allowed
        self.forbidden = np.zeros((2, 0), np.int64)  # pairs of edges that may not both be closed
        self._blamed: set[int] = set()
        self._pipes = pipe_graph(problem.baseline.model.base).tocsr()
        self.note_directions(standard.today.run, np.ones(len(graph.link), bool), np.zeros(len(graph.link), bool))

    def _age_screen(self, limit: WaterAge) -> AgeScreen:
        allowed = np.where(limit.schedule.customers, max(USABLE_INCREASE * limit.most_h, LEAST_RISE_H), np.inf)
        flows = self._mean_flows(np.zeros(len(self.problem.graph.link), bool))
        return AgeScreen(self.problem.baseline.model.base, limit.today[0], flows, allowed)

    def _solved(self, closures: np.ndarray) -> SteadyStates:
        """One row for each loading."""
        variant = Variants(closed=closed_links(self.problem, closures[None]))
        return SteadyStates.join([loading.solver.solve(variant) for loading in self.loadings])

    def _mean_flows(self, closures: np.ndarray) -> np.ndarray:
        flow, shares = self._solved(closures).flow, [loading.heads.share for loading in self.loadings]
        return np.column_stack([shares @ flow.clip(min=0), shares @ (-flow).clip(min=0)]).astype("f4")

    def note_directions(self, run: Run, edges: np.ndarray, closures: np.ndarray) -> None:
        """Count as inlets those of these edges that flow, in this run, in a way that the loadings do not show."""
        link = self.problem.graph.link
        flows = self._solved(closures).flow[:, link]
        for way, largest, sign in ((FORWARDS, run.extremes.forwards, 1), (BACKWARDS, run.extremes.backwards, -1)):
            is_unseen = (largest.value[link] > INFLOW_M3S) & ~(sign * flows > INFLOW_M3S).any(axis=0)
            self.inlet_rules.further_directions[edges & is_unseen] |= way

    def learn(self, breach: Breach, closures: np.ndarray, tank_strain: float) -> None:
        """`closures` is (edges,). `tank_strain` is what the screen had made of them."""
        limit, places = breach.limit, breach.place[:PLACES_TO_LEARN_FROM]
        if isinstance(limit, FireFlow):
            fire = next(fire for fire in self.fires if fire.limit.time_s == limit.time_s)
            fire.watch(breach.place, HYDRANTS_TO_LEARN_FROM)
        elif isinstance(limit, MinimumPressure):
            self._ask_more_head(places, closures)
        elif isinstance(limit, TankLimit) and tank_strain > KEPT_SHARE * self.tank_strain:
            self.tank_strain = min(CAUTION * tank_strain, self.tank_strain)
        elif isinstance(limit, WaterAge) and self.ages:
            rise, allowed = self.ages.rises(self._mean_flows(closures)[None])[0, places], self.ages.allowed_h[places]
            # The estimate is taken to fall short of the run by the same share in other plans.
            fitting = CAUTION * rise * limit.most_h / breach.value[: len(places)]
            self.ages.allowed_h[places] = np.where(fitting > LEAST_RISE_H, np.minimum(fitting, allowed), allowed)

    def blame(self, breach: Breach, closures: np.ndarray) -> None:
        """Where nothing else turns a failed plan down, the two closures nearest to the failure may not meet again.

        One that was nearest to a failure before is forbidden alone.
        """
        nearest = self.suspects(breach, closures)
        if len(nearest):
            self._forbid(nearest[: 1 if nearest[0] in self._blamed else 2])
            self._blamed.update(nearest[:2].tolist())

    def suspects(self, breach: Breach, closures: np.ndarray) -> np.ndarray:
        """The closed edges, nearest to the worst place of a breach first."""
        if isinstance(breach.limit, Completion):
            return np.zeros(0, np.int64)
        base, edges = self.problem.baseline.model.base, np.flatnonzero(closures)
        distance, link = dijkstra(self._pipes, False, self._worst_node(breach)), self.problem.graph.link[edges]
        return edges[np.argsort(np.minimum(distance[base.start[link]], distance[base.end[link]]), kind="stable")]

    def _worst_node(self, breach: Breach) -> int:
        place = breach.place[0]
        if not isinstance(breach.limit, FireFlow):
            return int(place)
        hydrant, network = breach.limit.hydrants.fittings[place], self.problem.standard.network
        return network.ends[0][network.link_index[hydrant.pipe]] if hydrant.pipe else network.node_index[hydrant.id]

    def _ask_more_head(self, nodes: np.ndarray, closures: np.ndarray) -> None:
        """The run was harder on these nodes than the loadings, so each must keep more than this plan left it."""
        self.revision += 1
        heads = self._solved(closures).head[:, nodes]
        spare = heads - [item.heads.least[nodes] for item in self.loadings]
        for node, index, head in zip(nodes, spare.argmin(axis=0), heads.T):
            least, today = self.loadings[index].heads.least, self.loadings[index].heads.today[node]
            most = today - KEPT_SHARE * (today - least[node])
            least[node] = np.fmax(least[node], np.fmin(head[index] + EXTRA_HEAD_M, most))

    def _forbid(self, edges: np.ndarray) -> None:
        self.forbidden = np.unique(np.column_stack([self.forbidden, edges[[0, -1]]]), axis=1)
