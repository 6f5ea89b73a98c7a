"""A real scheduler and two workers, on loopback."""

import os
import socket
import subprocess
import sys
import time

import pytest

import mainsmith
from mainsmith import InputError
from mainsmith.benchmarks.plans import greatest_saver, judged
from mainsmith.engine.runtime import cluster
from mainsmith.tests.support import PRICES, Log, random_network

IN_WINE = sys.platform == "win32" and "WINEPREFIX" in os.environ
if IN_WINE and sys.version_info < (3, 13):
    pytest.skip("Dask waits for the coarse tick of Windows's clock, which Wine lacks", allow_module_level=True)
distributed = pytest.importorskip("distributed")
ends_a_worker = pytest.mark.skipif(IN_WINE, reason="Wine keeps the sockets of an ended process open")
NETWORK = random_network(3, 7)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, a client, and the two worker processes."""
    address, command = free_address(), [sys.executable, "-m", "dask"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [subprocess.Popen([*command, "scheduler", "--port", address.rpartition(":")[2], *local], **quiet)]
    processes += [
        subprocess.Popen([*command, "worker", address, "--nthreads", "1", "--no-nanny", *local], **quiet)
        for _ in range(2)
    ]
    try:
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


class EndsAWorker(Log):
    """Ends a worker once the cluster is busy."""

    def __init__(self, client, worker):
        super().__init__()
        self.client, self.worker = client, worker

    def cancelled(self):
        if self.worker.poll() is None and any(
            "run_task" in str(key) for keys in self.client.processing().values() for key in keys
        ):
            self.worker.kill()
            self.worker.wait()
        return False


def test_islands_find_plans_with_pressure_valves_that_hold_fire_and_age(dask):
    held = {"pressure_control": 2, "fire_flow": 10, "max_age_increase": 24}
    plans = mainsmith.sectorize(NETWORK, scheduler=dask[0], evaluations=2000, front_size=3, **held)
    [(cut, faults)] = judged(NETWORK, plans, [greatest_saver(plans)])
    assert (cut, faults) == (pytest.approx(plans.figures["best_leakage_cut"], abs=0.05), {})
    assert cut > 15


@ends_a_worker
def test_islands_share_the_search_and_survive_a_lost_worker(dask):
    address, client, workers = dask
    settings = {"catalogue": PRICES, "evaluations": 200_000, "front_size": 20}
    alone = mainsmith.design(NETWORK, **settings)
    here, there = (
        mainsmith.place_valves(NETWORK, max_valves=12, evaluations=200_000, **where).figures
        for where in ({}, {"scheduler": address})
    )
    assert there["chosen_mean_out_percent"] == pytest.approx(here["chosen_mean_out_percent"], rel=0.02)
    assert not any(client.run(lambda: "qgis" in __import__("sys").modules).values())
    shared = mainsmith.design(NETWORK, EndsAWorker(client, workers[0]), scheduler=address, **settings)
    assert workers[0].poll() is not None
    assert shared.figures["least_cost"] == pytest.approx(alone.figures["least_cost"], rel=0.01)


@ends_a_worker
def test_an_assessment_loses_no_batch_with_a_worker(dask):
    address, client, workers = dask
    network = random_network(1, 22)
    alone = mainsmith.assess(network)
    shared = mainsmith.assess(network, EndsAWorker(client, workers[1]), scheduler=address)
    assert workers[1].poll() is not None
    assert shared.tables["segments"]["satisfaction"] == pytest.approx(alone.tables["segments"]["satisfaction"])
    assert shared.figures == pytest.approx(alone.figures)


def test_a_cancel_stops_the_remote_work_and_a_mismatch_is_named(dask, monkeypatch):
    address, client, _ = dask
    mainsmith.design(NETWORK, catalogue=PRICES, scheduler=address, evaluations=2000)
    result = mainsmith.design(NETWORK, Log(cancel_at=0.001), catalogue=PRICES, scheduler=address, time_limit=3000)
    assert result.cancelled
    assert result.figures["solution_count"] > 1
    for _ in range(100):
        if not (busy := sum(client.run(lambda dask_worker: len(dask_worker.state.executing)).values())):
            break
        time.sleep(0.2)
    assert not busy
    monkeypatch.setattr(cluster, "fingerprint", lambda: "another")
    with pytest.raises(InputError, match="runs another version of Mainsmith"):
        mainsmith.assess(NETWORK, scheduler=address)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 1)
    with pytest.raises(InputError, match="No Dask scheduler answers at tcp://127.0.0.1"):
        mainsmith.assess(NETWORK, scheduler=free_address())
