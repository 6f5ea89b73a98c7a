"""The kernel's whole runs, against EPANET's."""

from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith.benchmarks.cases import SHARED
from mainsmith.engine.analysis.rehearsal import AGE_RISE_FACTOR, Rehearser, can_rehearse
from mainsmith.engine.analysis.trial import Trial, plan_run
from mainsmith.engine.hydraulics.batch import Variants
from mainsmith.engine.hydraulics.kernel.timetable import what_the_kernel_lacks
from mainsmith.engine.network.model import freeze
from mainsmith.engine.runtime.compiler import HAS_KERNEL
from mainsmith.tests.random_models import random_model
from mainsmith.tests.support import needs_shared, read_text

pytestmark = pytest.mark.skipif(not HAS_KERNEL, reason="numba is missing")


def assert_like_epanet(model, count, days=0):
    schedule, base, rng = plan_run(model, days), model.base, np.random.default_rng(1)
    assert can_rehearse(schedule)
    is_resized = base.is_pipe & (rng.random((count, base.links)) < 0.1)
    diameter = base.diameter * np.where(is_resized, rng.choice([0.8, 1.2], is_resized.shape), 1)
    hours = np.arange(0, schedule.length_s + 1, 3600)
    for trial, sizes in zip(Rehearser(Trial(model, schedule)).trials(Variants(count, diameter)), 1000 * diameter):
        links = [
            link._replace(diameter_mm=size) if link.type == "pipe" else link
            for link, size in zip(model.network.links, sizes.tolist())
        ]
        ours, theirs = trial.run, Trial(freeze(replace(model.network, links=links)), schedule).run
        levels = [run.series.tank_head[np.searchsorted(run.series.time_s, hours)] for run in (ours, theirs)]
        assert levels[0] == pytest.approx(levels[1], abs=0.05)
        # A pump that switches seconds before or after the demand changes moves the lowest pressure by more.
        assert ours.lowest_pressure.clip(min=0) == pytest.approx(theirs.lowest_pressure.clip(min=0), abs=0.2)
        assert ours.extremes.forwards.value == pytest.approx(theirs.extremes.forwards.value, abs=1e-3)
    return ours


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_level_and_clock_controls_with_tanks_that_fill_up(tmp_path, seed):
    text = random_model(seed)
    text = text[: text.index("[RULES]\nRULE quiet")] + text[text.index("[TIMES]") :]
    run = assert_like_epanet(freeze(read_text(tmp_path, text)), 5)
    assert np.ptp(run.series.status[:, 0]) > 0


def test_the_rise_in_age_is_near_epanets(tmp_path):
    text = random_model(0)
    model = freeze(read_text(tmp_path, text[: text.index("[RULES]\nRULE quiet")] + text[text.index("[TIMES]") :]))
    today = Trial(model, plan_run(model, 0, with_age=True))
    (ours,) = Rehearser(today).trials(Variants(diameter=model.base.diameter[None] * np.where(model.base.is_pipe, 2, 1)))
    links = [
        link._replace(diameter_mm=2 * link.diameter_mm) if link.type == "pipe" else link for link in model.network.links
    ]
    theirs = Trial(freeze(replace(model.network, links=links)), today.schedule).age_h
    assert (theirs - today.age_h).max() > 10
    assert ours.age_h - today.age_h == pytest.approx(AGE_RISE_FACTOR * (theirs - today.age_h), rel=0.25, abs=4)


def test_what_it_lacks_is_left_to_epanet(tmp_path):
    assert what_the_kernel_lacks(freeze(read_text(tmp_path, random_model(0)))) == "rules"
    text = random_model(0).replace("[RULES]", "[CONTROLS]\nLINK reducer 20 AT TIME 3\n[END]\n")
    assert what_the_kernel_lacks(freeze(read_text(tmp_path, text.split("[END]")[0]))) == "controls on settings"


@needs_shared
@pytest.mark.parametrize("name", ["Net3_trace", "d-town", "L-TOWN"])
def test_real_models(name):
    assert_like_epanet(freeze(mainsmith.read_inp(SHARED / "networks" / f"{name}.inp")), 2, days=2)
