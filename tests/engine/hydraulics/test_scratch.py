"""EPANET must find its files wherever the user's temporary folder is."""

import tempfile

import pytest

from mainsmith import MainsmithError
from mainsmith.engine.hydraulics.epanet import scratch


def opened_by_epanet(folder):
    from mainsmith.engine.hydraulics.epanet.binary import load_epanet

    model = "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nA 0 1\n[PIPES]\nP R A 100 100 100\n"
    (folder / "model.inp").write_text(model)
    epanet = load_epanet()
    code = epanet.ENopen(*(scratch.native_path(folder / name) for name in ("model.inp", "model.rpt")), b"")
    epanet.ENclose()
    return code == 0


@pytest.mark.parametrize("name", ["Łódź 水道 temp", "a" * 100 + "/" + "b" * 100], ids=["foreign", "long"])
@pytest.mark.parametrize("short_names", [True, False])
def test_epanet_opens_files_whatever_the_temporary_folder_is_called(tmp_path, monkeypatch, name, short_names):
    (temporary := tmp_path / name).mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    if not short_names and hasattr(scratch.ctypes, "windll"):
        monkeypatch.setattr(scratch.ctypes.windll.kernel32, "GetShortPathNameW", lambda *_: 0)
    with scratch.scratch_folder() as folder:
        assert opened_by_epanet(folder)
    assert not folder.exists()


def test_without_any_usable_folder_the_message_says_what_to_set(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_temporary_folders", lambda: [str(tmp_path / "absent")])
    with pytest.raises(MainsmithError, match="Set the environment variable T"), scratch.scratch_folder():
        pass
