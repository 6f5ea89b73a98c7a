"""numba is tried in a copy of this real QGIS."""

import os
import signal
import time

import pytest
from qgis.core import QgsSettings

from mainsmith.algorithms import environment, kernel_trial

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the trial runs in a new Python on Windows")


@pytest.fixture(autouse=True)
def untried(run, monkeypatch):
    monkeypatch.setenv("MAINSMITH_KERNEL", "on")
    before = QgsSettings().value(environment.TRIED_SETTING)
    QgsSettings().remove("mainsmith")
    yield
    QgsSettings().remove("mainsmith")
    QgsSettings().setValue(environment.TRIED_SETTING, before)


@pytest.mark.parametrize("death", ["SIGKILL", "SIGSEGV"])
def test_a_crash_turns_the_kernel_off_until_the_user_overrules(monkeypatch, death):
    monkeypatch.setattr(kernel_trial, "compile_something", lambda: os.kill(os.getpid(), getattr(signal, death)))
    assert environment.prepare_engine() == []
    assert os.environ["MAINSMITH_KERNEL"] == "off"
    monkeypatch.setenv("MAINSMITH_KERNEL", "on")
    assert not environment.wants_kernel()
    QgsSettings().setValue(environment.KERNEL_SETTING, True)
    assert environment.may_use_kernel()


def test_a_hang_is_not_held_against_the_kernel_next_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(kernel_trial, "PATIENCE_S", 0.1)
        patch.setattr(kernel_trial, "compile_something", lambda: time.sleep(60))
        assert not environment.may_use_kernel()
    assert environment.may_use_kernel()
