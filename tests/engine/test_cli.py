import csv
import signal
import subprocess
import sys

import pytest

from mainsmith.engine.cli import COMMANDS, Terminal, main
from mainsmith.tests.support import PUMPED, TOWN


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_three_jobs_chain_through_their_files(tmp_path):
    assert (
        main(
            [
                "design",
                str(PUMPED),
                "--evaluations",
                "3000",
                "--front-size",
                "4",
                "--min-pressure",
                "25",
                "--out",
                str(tmp_path / "a"),
            ]
        )
        == 0
    )
    assert min(float(row["min_pressure_m"]) for row in rows(tmp_path / "a" / "front.csv")) > 24.999
    assert (
        main(["assess", str(PUMPED), "--solutions", str(tmp_path / "a" / "designs.csv"), "--out", str(tmp_path / "b")])
        == 0
    )
    assert [row["solution"] for row in rows(tmp_path / "b" / "indicators.csv")] == list("1234")
    assert (
        main(["sectorize", str(TOWN), "--evaluations", "1000", "--front-size", "2", "--out", str(tmp_path / "c")]) == 0
    )
    assert {path.stem for path in (tmp_path / "c").iterdir()} == {
        "front",
        "boundaries",
        "membership",
        "closure_frequency",
        "dmas",
        "stages",
        "solution",
        "report",
    }


@pytest.mark.parametrize(
    "arguments, code", [(["absent.inp"], 2), ([str(PUMPED), "--min-pressure", "500", "--evaluations", "200"], 3)]
)
def test_a_failure_has_its_own_exit_code_and_writes_nothing(tmp_path, capsys, arguments, code):
    assert main(["design", *arguments, "--out", str(tmp_path / "out")]) == code
    assert capsys.readouterr().err.splitlines()[-1].startswith("Error: ")
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "solution.inp").write_text(PUMPED.read_text())
    assert main(["assess", str(tmp_path / "solution.inp"), "--out", str(tmp_path)]) == 2


def test_ctrl_c_keeps_the_best_so_far(tmp_path, monkeypatch):
    pressed = []

    def press_once(terminal, fraction, status=""):
        if "designs on the front" in status and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Terminal, "progress", press_once)
    assert main(["design", str(PUMPED), "--time-limit", "600", "--out", str(tmp_path)]) == 130
    assert len(rows(tmp_path / "front.csv")) > 1


def test_check_reports_a_broken_model_and_says_so_in_its_exit_code(tmp_path):
    (broken := tmp_path / "broken.inp").write_text(PUMPED.read_text().replace("mill 4 2 shops", "mill 4 2\nlost 1 1"))
    assert main(["check", str(PUMPED), "--out", str(tmp_path / "a")]) == 0
    assert main(["check", str(broken), "--out", str(tmp_path / "b")]) == 2
    assert [row["id"] for row in rows(tmp_path / "b" / "problems.csv") if row["severity"] == "error"] == ["lost"]


def test_compare_tells_apart_the_fronts_of_two_folders(tmp_path, capsys):
    for name, cost in (("cheap", 10), ("dear", 15)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "front.csv").write_text(f"solution,cost,resilience\n1,{cost},0.3\n2,{cost + 10},0.6\n")
    fronts = [str(tmp_path / name / "front.csv") for name in ("dear", "cheap")]
    assert main(["compare", *fronts, "--out", str(tmp_path)]) == 0
    assert [(row["front"], float(row["covers_2"])) for row in rows(tmp_path / "metrics.csv")] == [
        ("dear", 0),
        ("cheap", 1),
    ]
    assert "cheap has the largest hypervolume" in capsys.readouterr().out


def test_compile_reaches_every_kernel_and_real_studies_then_compile_nothing():
    script = f"""
import gc, mainsmith
from mainsmith.engine.cli import WARM_UPS, main

assert main(["compile"]) == 0
kernels = [item for item in gc.get_objects() if type(item).__name__ == "CPUDispatcher"]
ours = [kernel for kernel in kernels if kernel.__module__.startswith("mainsmith")]
entries = [kernel for kernel in ours if not kernel.targetoptions.get("no_cpython_wrapper")]
unreached = [kernel for kernel in entries if not kernel.signatures]
assert entries and not unreached, unreached
before = [len(kernel.signatures) for kernel in entries]
for study, settings in WARM_UPS.items():
    getattr(mainsmith, study)({str(PUMPED)!r}, **settings)
late = [kernel for kernel, count in zip(entries, before) if len(kernel.signatures) > count]
assert not late, late
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.parametrize(
    "command, network, table",
    [("design", PUMPED, "designs"), ("sectorize", TOWN, "boundaries"), ("valves", PUMPED, "placements")],
)
def test_extract_gives_again_the_model_that_a_study_chose(tmp_path, command, network, table):
    study, again = tmp_path / "study", tmp_path / "again"
    assert main([command, str(network), "--evaluations", "500", "--front-size", "3", "--out", str(study)]) == 0
    assert main(["extract", str(network), "--solutions", str(study / f"{table}.csv"), "--out", str(again)]) == 0
    assert (again / "solution.inp").read_text() == (study / "solution.inp").read_text()
    for name, folder in ((command, study), ("extract", again)):
        assert {path.name.removesuffix(".csv") for path in folder.iterdir()} <= set(COMMANDS[name].files.split())
