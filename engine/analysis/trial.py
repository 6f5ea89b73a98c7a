"""A trial is one network put through, in EPANET, all that a limit or a report may ask about."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.caching import cached_property
from ..core.errors import InputError
from ..core.phrases import counted
from ..hydraulics.batch import Variants
from ..hydraulics.epanet.simulation import Simulator, Steps, steady_ages
from ..hydraulics.epanet.snapshot_text import switch_lines
from ..hydraulics.epanet.steady import EpanetSolver
from ..network.model import DAY_S, HOUR_S, WEEK_S, Model
from ..network.snapshot import Snapshot
from ..runtime.compiler import COMPILING
from ..runtime.feedback import Feedback
from ..runtime.threads import Reusable
from .run import CUT_SHORT, UNBALANCED, Extremes, Run
from .scenarios import Scenario, moment_text

# A limit has one value for each condition: the whole run, the peak, and then each further loading.
RUN, PEAK, FIRST_LOADING = range(3)
# One moment can be solved to a fraction of a millimetre. A run is tighter than usual, yet rarely upset by rounding.
STEADY_ACCURACY, RUN_ACCURACY, EPANET_ACCURACY = 1e-6, 1e-4, 1e-3


@dataclass(frozen=True)
class Schedule:
    """What every trial of a study goes through. Places are given as indices into `model`."""

    model: Model
    length_s: int
    accuracies: tuple[float, ...]  # the next is tried where one does not balance
    with_age: bool = False
    loadings: tuple[Scenario, ...] = ()
    kept_times: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    obstacle: str = ""  # why the run is shorter than it should be
    simulators: Reusable[Simulator] = field(default_factory=Reusable)

    @property
    def conditions(self) -> int:
        return FIRST_LOADING + len(self.loadings)

    @cached_property
    def customers(self) -> np.ndarray:
        """(nodes,) those that draw water at some time."""
        return self.model.mean_demand(max(self.length_s + 1, self.model.duration_s and DAY_S)) > 0

    @property
    def extent(self) -> str:
        """What was run, for a finding."""
        loadings = f", and under {counted(len(self.loadings), 'further loading')}" * bool(self.loadings)
        if self.obstacle:
            part = f"over the first {_span_text(self.length_s)}" if self.length_s else "at the start of the run"
            return f"{part} and at the peak{loadings} (no longer, since {self.obstacle})"
        if not self.length_s:
            return f"at the model's one steady moment{loadings}"
        return f"at every step of {_span_text(self.length_s)}{loadings}"


def _span_text(seconds: int) -> str:
    if seconds > DAY_S and seconds % DAY_S == 0:
        return counted(seconds // DAY_S, "day")
    return counted(seconds // HOUR_S, "hour") if seconds % HOUR_S == 0 else f"{seconds / HOUR_S:.1f} hours"


class Trial:
    """Each part is worked out when it is first asked for."""

    def __init__(self, model: Model, schedule: Schedule, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.model, self.schedule, self.cancelled = model, schedule, cancelled

    def __getstate__(self) -> dict:
        """Another machine has a cancel of its own."""
        return vars(self) | {"cancelled": bool}

    @cached_property
    def run(self) -> Run:
        return self._simulated(self.schedule.length_s, self.schedule.with_age and self.schedule.length_s > 0)

    def watched(self, run: Iterator[Steps]) -> Iterator[Steps]:
        """A subclass may note here what a `Run` does not keep of each step."""
        return run

    def _simulated(self, length_s: int, with_age: bool) -> Run:
        model = self.schedule.model
        kept_times = np.append(self.schedule.kept_times, [*model.peak_times, model.quiet_time])
        with self.schedule.simulators.borrow(Simulator) as simulator:
            for accuracy in self.schedule.accuracies:
                steps = self.watched(simulator.steps(self.model, length_s, accuracy, with_age))
                if (run := Run(self.model, length_s, steps, kept_times, self.cancelled)).failure != UNBALANCED:
                    break
        return run

    @cached_property
    def age_h(self) -> np.ndarray:
        """(days, nodes): the mean water age on the last day, and on the seventh of a longer run. NaN if unknown."""
        schedule, run = self.schedule, self.run
        if not schedule.length_s:
            run = Run(self.model, WEEK_S, steady_ages(self.snapshot_at(0)), np.zeros(0), self.cancelled)
        elif not schedule.with_age:
            run = self._simulated(schedule.length_s if schedule.obstacle else max(schedule.length_s, WEEK_S), True)
        return run.age_h[:, : schedule.model.base.nodes] * (np.nan if run.failure else 1)

    def scenario(self, condition: int, step: int = 0) -> Scenario:
        if condition == RUN:
            return self.run.moment(step)
        if condition == PEAK:
            return self.in_own_state(Scenario(self.schedule.model.peak_time))
        return self.in_own_state(self.schedule.loadings[condition - FIRST_LOADING])

    def in_own_state(self, scenario: Scenario) -> Scenario:
        if not (self.model.has_memory and self.run.has_steps):
            return scenario
        return scenario.in_state_of(self.run.moment(self.run.step_at(scenario.time_s)))

    def snapshot_at(self, time_s: int) -> Snapshot:
        return self.in_own_state(Scenario(time_s)).snapshot(self.model)

    @cached_property
    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Heads and flows at peak demand."""
        if (time_s := self.schedule.model.peak_time) in self.run.kept:
            return self.run.kept[time_s]
        return EpanetSolver(self.snapshot_at(time_s)).solve(Variants()).first()

    @cached_property
    def _loaded(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Heads and flows under each further loading. Those at one time share a project."""
        loadings, solvers = self.schedule.loadings, {}
        for time_s in {loading.time_s for loading in loadings}:
            solvers[time_s] = EpanetSolver(self.snapshot_at(time_s), further_lines=switch_lines(self.model))
        return [solvers[item.time_s].solve(Variants(demand=item.demand(self.model)[None])).first() for item in loadings]

    @cached_property
    def extremes(self) -> list[Extremes]:
        """For each condition. They are NaN for one that does not balance."""
        steady = (Extremes.of(self.model.base, head[None], flow[None]) for head, flow in (self.peak, *self._loaded))
        return [self.run.extremes, *steady]

    @cached_property
    def own_links(self) -> np.ndarray:
        """For each link of the schedule's model, its index in this trial's; -1 for a pipe that is not laid."""
        index = self.model.network.link_index
        return np.array([index.get(link.id, -1) for link in self.schedule.model.network.links])


def plan_run(model: Model, days: float, with_age: bool = False) -> Schedule:
    """Water takes days to reach its age, so a run that is to show it lasts a week."""
    length_s = round(days * DAY_S) or model.needed_length_s
    if with_age and length_s and not days:
        length_s = max(length_s, WEEK_S)
    own = float(np.clip(float(model.network.operations.options.get("ACCURACY", EPANET_ACCURACY)), EPANET_ACCURACY, 0.1))
    return Schedule(model, length_s, (*[STEADY_ACCURACY] * (not length_s), RUN_ACCURACY, own), with_age)


def try_today(model: Model, schedule: Schedule, feedback: Feedback) -> Trial:
    """The trial of the network as it stands. Its schedule is cut to the part of the run that this gets through."""
    if not schedule.length_s and any(np.ptp(pattern) for pattern in model.patterns):
        feedback.assume("The model's duration is zero, so only the first multiplier of each pattern is used.")
    # Where state is carried from step to step, the accuracy can change the course of a run, so all use the same.
    choices = (
        [(each,) for each in schedule.accuracies] if model.has_memory and schedule.length_s else [schedule.accuracies]
    )
    attempts = []
    for accuracies in choices:
        trial = Trial(model, replace(schedule, accuracies=accuracies), feedback.cancelled)
        if (failure := feedback.wait_for(lambda: trial.run, COMPILING).failure) == CUT_SHORT:  # noqa: B023
            feedback.stop_if_cancelled()
        if not failure:
            return trial
        attempts.append(trial)
    best = max(attempts, key=lambda attempt: attempt.run.failed_at_s)
    if not best.run.has_steps:
        raise InputError(
            f"EPANET cannot balance {model.network.name} at all. Run Check network, and mend the model first."
        )
    obstacle = f"EPANET {best.run.failure} at {moment_text(best.run.failed_at_s)} on the network as it stands"
    length_s = max(best.run.failed_at_s - 1, 0) // HOUR_S * HOUR_S
    shortened = Trial(model, replace(best.schedule, length_s=length_s, obstacle=obstacle), feedback.cancelled)
    feedback.assume(
        f"Solutions are judged only {shortened.schedule.extent}. Mend the model (see Check network) before you build."
    )
    shortened.run  # noqa: B018
    feedback.stop_if_cancelled()
    return shortened
