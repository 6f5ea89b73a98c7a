"""One step of every chain: forecast, propose, solve, and accept or reject."""

from __future__ import annotations

import numpy as np

from ...hydraulics.kernel.lanes import load, store, where
from ...hydraulics.kernel.newton import balance
from ...hydraulics.kernel.workspace import Layout, State
from ...optimize.random_streams import uniform
from ...runtime.compiler import LANES, compiled, inlined, step
from .archive import Archive, offer
from .chains import Chains, Choices, Scored
from .evaluation import UNSOLVED
from .forecast import forecast
from .moves import lay, propose, reward, set_option, undo, update_uniformity
from .scoring import score
from .screen import Screen

TOLERANCE = 1e-3  # a bound on the error; the error itself is far smaller
MOST_STEPS, MOST_STEPS_AFTER_JUMP = 15, 80  # a move that is slow to converge is not worth waiting for
FORECAST_EVERY = 5  # a forecast costs about one solve, and ages slowly
# A chain takes longer strides while they succeed, and its penalty keeps it near the edge of what is feasible.
STRIDE_GROWTH, STRIDE_DECAY, LEAST_STRIDE = 1.1, 0.9, 1.5
PENALTY_GROWTH, PENALTY_DECAY, PENALTY_RANGE = 1.015, 0.996, (1e-7, 1e3)


@inlined
def _energy(choices: Choices, chains: Chains, scored: Scored, lane: int) -> float:
    benefit = (
        reward(chains.aims, lane, scored.resilience[0, lane])
        + chains.aims.loop_weight[lane] * scored.loop_uniformity[0, lane]
    )
    return (
        np.log(max(scored.cost[0, lane], 0.0) + choices.cost_floor)
        - benefit
        + chains.penalty[0, lane] * scored.violation[0, lane]
    )


@inlined
def _settle(accepted: np.ndarray, trial: np.ndarray, held: np.ndarray) -> None:
    is_accepted = load(accepted, 0) > 0.0
    for row in range(len(trial)):
        value = where(is_accepted, load(trial, row), load(held, row))
        store(trial, row, value)
        store(held, row, value)


@step
def _judge(choices: Choices, layout: Layout, state: State, chains: Chains, archive: Archive, forced: bool) -> None:
    score(choices, layout, state, chains, TOLERANCE)
    aims, trial = chains.aims, chains.trial
    for lane in range(LANES):
        violation = trial.violation[0, lane]
        offer(
            archive,
            chains.design[lane],
            trial.cost[0, lane],
            trial.resilience[0, lane],
            trial.loop_uniformity[0, lane],
            violation,
        )
        chains.accepted[0, lane] = 1.0
        if forced:
            continue
        rise = _energy(choices, chains, trial, lane) - _energy(choices, chains, chains.held, lane)
        is_lost = chains.held.violation[0, lane] >= UNSOLVED
        if is_lost or rise < -aims.temperature[lane] * np.log(uniform(chains.streams, lane)):
            aims.stride[lane] = min(aims.stride[lane] * STRIDE_GROWTH, 2 + len(choices.options) / 8)
        else:
            aims.stride[lane] = max(aims.stride[lane] * STRIDE_DECAY, LEAST_STRIDE)
            chains.accepted[0, lane] = 0.0
            changes = chains.changes[lane]
            violation = chains.held.violation[0, lane]
            undo(choices, layout, chains, lane, np.int64(0))
            for change in range(changes):
                lay(choices, state, chains, lane, chains.changed_gene[lane, change])
        penalty = chains.penalty[0, lane] * (PENALTY_GROWTH if violation > 0 else PENALTY_DECAY)
        chains.penalty[0, lane] = min(max(penalty, PENALTY_RANGE[0]), PENALTY_RANGE[1])
    _settle(chains.accepted, state.flow, chains.held_flow)
    _settle(chains.accepted, state.head, chains.held_head)
    _settle(chains.accepted, state.status, chains.held_status)
    for field in range(len(trial)):
        _settle(chains.accepted, trial[field], chains.held[field])


@step
def _lay_all(choices: Choices, layout: Layout, state: State, chains: Chains) -> None:
    for lane in range(LANES):
        chains.trial.cost[0, lane] = 0.0
        for gene in range(len(choices.options)):
            set_option(choices, layout, chains, lane, gene, np.int64(chains.design[lane, gene]))
            lay(choices, state, chains, lane, gene)
            chains.trial.cost[0, lane] += choices.cost[gene, chains.design[lane, gene]]
        for node in range(len(choices.drawn)):
            update_uniformity(choices, chains, lane, node)


@compiled
def walk(
    choices: Choices,
    layout: Layout,
    state: State,
    chains: Chains,
    archive: Archive,
    first: int,
    last: int,
    jumped: bool,
) -> None:
    """Take a round's steps from `first` up to `last` on the kernel. `jumped` says that the designs were set outside."""
    if jumped:
        _lay_all(choices, layout, state, chains)
        balance(layout, state, TOLERANCE, np.int64(MOST_STEPS_AFTER_JUMP))
        _judge(choices, layout, state, chains, archive, jumped)
    for taken in range(first, last):
        if taken % FORECAST_EVERY == 0:
            balance(layout, state, np.inf, np.int64(1))
            forecast(choices, layout, state, chains, np.bool_(True))
        propose(choices, layout, state, chains)
        balance(layout, state, TOLERANCE, np.int64(MOST_STEPS))
        _judge(choices, layout, state, chains, archive, np.bool_(False))


def walk_on_solver(
    screen: Screen,
    choices: Choices,
    layout: Layout,
    state: State,
    chains: Chains,
    archive: Archive,
    first: int,
    last: int,
    jumped: bool,
) -> None:
    """The same steps in plain Python, for when numba is missing and EPANET does the solves."""

    def solve_and_judge(forced: bool) -> None:
        solved = screen.solver.solve(screen.variants(chains.design))
        state.head[:], state.flow[:], state.error[0] = solved.head.T, solved.flow.T, ~solved.converged
        _judge(choices, layout, state, chains, archive, forced)

    with np.errstate(all="ignore"):
        if jumped:
            _lay_all(choices, layout, state, chains)
            solve_and_judge(forced=True)
        for _ in range(first, last):
            forecast(choices, layout, state, chains, factorised=False)
            propose(choices, layout, state, chains)
            solve_and_judge(forced=False)
