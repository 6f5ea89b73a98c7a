import errno
import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest

import mainsmith
from mainsmith.engine.cli import main
from mainsmith.engine.core.credentials import without_credentials
from mainsmith.tests.support import PUMPED


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_save_replaces_neither_the_model_nor_a_table_that_the_study_read(tmp_path):
    shutil.copy(PUMPED, tmp_path / "solution.inp")
    (tmp_path / "hydrants.csv").write_text("node\nfarm\n")
    before = contents(tmp_path)
    for result in (
        mainsmith.assess(mainsmith.read_inp(tmp_path / "solution.inp")),
        mainsmith.assess(PUMPED, hydrants=str(tmp_path / "hydrants.csv")),
    ):
        with pytest.raises(mainsmith.InputError, match="is an input, and would be overwritten"):
            mainsmith.save(result, tmp_path)
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_replaced_keeps_the_earlier_set_and_the_result(tmp_path, monkeypatch):
    folder, replace = tmp_path / "out", os.replace
    folder.mkdir()
    for name in ("indicators.csv", "report.html", "segments.csv"):
        (folder / name).write_text("earlier")

    def guarded(source, target):
        if Path(source) == folder / "segments.csv":
            raise PermissionError(errno.EACCES, "The file is in use", str(source))
        replace(source, target)

    result, before = mainsmith.assess(PUMPED), contents(folder)
    mainsmith.save(result, tmp_path / "expected")
    monkeypatch.setattr(os, "replace", guarded)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(mainsmith.InputError, match="segments.csv: The file is in use") as failure:
        mainsmith.save(result, folder)
    saved = Path(re.search(r"The new files are in (.+)\.", str(failure.value))[1])
    assert contents(saved).keys() == contents(tmp_path / "expected").keys()
    assert contents(saved)["segments.csv"] == contents(tmp_path / "expected")["segments.csv"]
    monkeypatch.setattr(mainsmith.engine.api, "assess", lambda *_, **__: pytest.fail("the study began"))
    assert main(["assess", str(PUMPED), "--out", str(folder)]) == 2
    assert contents(folder) == before


def test_a_protected_folder_is_tried_once_and_before_the_study(tmp_path, monkeypatch, capsys):
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    assert main(["assess", str(PUMPED), "--out", str(tmp_path / "out")]) == 2
    assert len(tries) == 1
    assert "Access is denied" in capsys.readouterr().err


@pytest.mark.parametrize(
    "address",
    [
        r"host=db password='a \'horse\' b' table=x",
        "PG:host=db password=horse",
        "DRIVER=x;UID=me;PWD={horse;horse}",
        "postgresql://me:ho@horse@db/gis",
        "https://maps/wfs?service=WFS&access_token=horse&x=1",
    ],
)
def test_no_credential_survives(address):
    assert "horse" not in without_credentials(f"Cannot open {address}. Check it.")
