import locale
import os
import subprocess
import sys
from dataclasses import replace

import pytest
import wntr

import mainsmith
from mainsmith import InputError
from mainsmith.engine.formats import text_files as files
from mainsmith.engine.formats.inp import reader as inp_reader
from mainsmith.engine.network.units import FLOW_UNITS
from mainsmith.tests.support import PUMPED, Log, assert_same_heads, epanet_heads, read_text, ring, simulate

TEXT = PUMPED.read_text()


def rewritten(tmp_path, network):
    mainsmith.write_inp(network, tmp_path / "again.inp")
    return tmp_path / "again.inp"


@pytest.mark.parametrize("unit", FLOW_UNITS)
def test_every_flow_unit_gives_the_same_si_values_and_the_same_heads(tmp_path, unit):
    wntr.network.write_inpfile(wntr.network.WaterNetworkModel(str(PUMPED)), str(tmp_path / "other.inp"), units=unit)
    network = mainsmith.read_inp(tmp_path / "other.inp")
    rising, reducer = (network.links[network.link_index[name]] for name in ("rising", "reducer"))
    assert (rising.length_m, rising.diameter_mm, reducer.setting) == pytest.approx((900, 250, 25), rel=1e-5)
    assert network.nodes[network.node_index["square"]].demand_lps == pytest.approx(6, rel=1e-4)
    assert_same_heads(tmp_path / "other.inp", rewritten(tmp_path, network))


@pytest.mark.parametrize(
    "old, new",
    [
        ("[JUNCTIONS]", "[junctions] ; " + "a long comment " * 200),
        ("[TITLE]", "Exported on Monday\n[TITLE]"),
        ("UNITS LPS", "unit si\nMAP old.map\nSEGMENTS 100"),
        ("HEADLOSS H-W", "headl h-w"),
        ("DURATION 24:00", "dura 1 day"),
        ("PATTERN TIMESTEP 4:00", "Patt Time 240 min"),
        ("10:00:00 PM", "22:00"),
        ("10:00:00 PM", "10 pm"),
        ("LINK lift CLOSED IF NODE tower ABOVE", "Pump lift Closed if Tank tower above"),
        ("intake 8 0", "intake 8"),
        ("100 0 CV", "100 cv"),
        ("[RESERVOIRS]", "[TANKS]"),
        ("HEAD duty", "72 55 35 28 60"),
        ("[VERTICES]", "ghost 1 2\n[VERTICES]\nphantom 3 4"),
        ("[END]", "[END]\0\0\0\n[PIPES]\nnonsense"),
        ("\n", "\r"),
    ],
)
def test_other_spellings_give_the_same_heads(tmp_path, old, new):
    assert old in TEXT
    assert_same_heads(PUMPED, rewritten(tmp_path, read_text(tmp_path, TEXT.replace(old, new))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert "moulin-é" in read_text(tmp_path, TEXT.replace("mill", "moulin-é"), encoding=encoding).node_index


def test_a_repair_is_logged_with_its_line(tmp_path):
    log = Log()
    read_text(tmp_path, TEXT.replace("UNITS LPS", "UNITS SI"), log)
    assert f"line {TEXT.splitlines().index('UNITS LPS') + 1}: UNITS SI" in log.text


def test_cubic_metres_a_second_become_litres(tmp_path):
    text = (
        "[JUNCTIONS]\nA 0 0.02\nB 0\n[RESERVOIRS]\nR 9\n[PIPES]\nP B A 9 100 100\n[PUMPS]\nU R B HEAD "
        "c\n[CURVES]\nc 0.03 40\n"
    )
    network = read_text(
        tmp_path, text + "[RULES]\nRULE 1\nIF LINK P FLOW > 0.05\nTHEN PUMP U STATUS IS CLOSED\n[OPTIONS]\nUNITS CMS"
    )
    assert (network.nodes[0].demand_lps, network.operations.curves["c"]) == (20, [(30, 40)])
    assert network.operations.statements["RULES"][1].words[-1] == "50"


def test_the_default_pattern_and_multiplier_move_onto_the_nodes(tmp_path):
    network = read_text(tmp_path, TEXT.replace("UNITS LPS", "UNITS LPS\nPATTERN shops\nDEMAND MULTIPLIER 0.5"))
    assert network.nodes[network.node_index["farm"]][3:6] == (1.0, None, "shops")
    assert_same_heads(tmp_path / "model.inp", rewritten(tmp_path, network))


def test_a_pattern_named_1_does_not_capture_constant_demands(tmp_path):
    network = replace(ring(), operations=replace(ring().operations, patterns={"1": [3.0]}))
    assert epanet_heads(rewritten(tmp_path, network)) == epanet_heads(rewritten(tmp_path, ring()))


@pytest.mark.parametrize(
    "old, new, message",
    [
        (TEXT, "name,size\na,1\n", "model.inp is not an EPANET INP file"),
        ("north 22 3", "north 22,5 3", "line 7: the elevation '22,5' is not a number.*decimal point"),
        ("p1 square north 500", "p1 square north 0", "line 27: pipe 'p1' has a length of 0"),
        ("p1 square north", "p1 square nowhere", "line 27: pipe 'p1' ends at node 'nowhere'"),
        ("p2 square south", "p1 square south", "line 28: the ID 'p1' is used already"),
        ("mill 4 2 shops", "mill 4 2 shops\nhut 3 1", "junction 'hut' is cut off from every source"),
        ("farm 24 2", "farm 24 2 cows", "junction 'farm' uses pattern 'cows'"),
        ("duty 35 55", "duty 35 85", "pump 'lift' cannot use curve 'duty'"),
        ("LINK lift OPEN", "LINK hoist OPEN", "names link 'hoist'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, TEXT.replace(old, new))


def test_limits_refuse_before_the_work(monkeypatch):
    monkeypatch.setattr(inp_reader, "MAX_ELEMENTS", 10)
    with pytest.raises(InputError, match="14 elements.*limit is 10"):
        mainsmith.read_inp(PUMPED)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="MB, and the limit is"):
        mainsmith.read_inp(PUMPED)


def test_ids_that_epanet_refuses_are_renamed_apart_and_kept_in_comments(tmp_path):
    names = {"RA": "a b", "AB": "a;b", "AC": "水" * 20, "BC": "[END]", "BD": "x\n[END]"}
    path = rewritten(tmp_path, replace(ring(), links=[link._replace(id=names[link.id]) for link in ring().links]))
    again = mainsmith.read_inp(path)
    assert [link.extra["description"] for link in again.links] == [name.replace("\n", " ") for name in names.values()]
    assert epanet_heads(path) == epanet_heads(rewritten(tmp_path, ring()))


def test_the_wntr_model_holds_everything_and_is_accepted_back():
    model = mainsmith.to_wntr(PUMPED)
    assert (model.num_tanks, model.num_pumps, model.num_valves, model.num_controls) == (1, 1, 1, 3)
    expected = simulate(wntr.network.WaterNetworkModel(str(PUMPED))).node["head"]
    assert abs(simulate(mainsmith.to_wntr(model)).node["head"] - expected).max().max() < 1e-3


def test_a_decimal_comma_locale_changes_nothing(tmp_path):
    if sys.platform != "win32":
        subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"], check=True)
    script = f"""
import locale, mainsmith
locale.setlocale(locale.LC_ALL, {"de-DE" if sys.platform == "win32" else "de_DE.UTF-8"!r})
print(locale.localeconv()["decimal_point"], mainsmith.assess({str(PUMPED)!r}).tables["indicators"]["resilience"][0])
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=dict(os.environ, LOCPATH=str(tmp_path)), text=True
    ).split()
    assert locale.localeconv()["decimal_point"] == "."
    assert printed[0] == ","
    assert float(printed[1]) == pytest.approx(mainsmith.assess(PUMPED).tables["indicators"]["resilience"][0], abs=1e-9)
