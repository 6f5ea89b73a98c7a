"""No ID is garbled, and no line is lost without a word."""

import pytest
import wntr

import mainsmith
from mainsmith import InputError
from mainsmith.tests.support import PUMPED, Log, assert_same_heads, epanet_heads, read_text, simulate

TEXT = PUMPED.read_text()
RULE = "RULE night\nIF SYSTEM CLOCKTIME >= 10:00:00 PM\nTHEN VALVE reducer SETTING IS 21"


def rewritten(tmp_path, network):
    mainsmith.write_inp(network, tmp_path / "again.inp")
    return tmp_path / "again.inp"


@pytest.mark.parametrize(
    "encoding, name",
    [
        ("gbk", "水厂节点一"),
        ("cp1251", "Водопроводнаястанция"),
        ("cp1251", "Узел_12"),
        ("cp1250", "Młyn_Łódź"),
        ("cp1253", "Δεξαμενή"),
        ("cp1254", "Değirmen_ışık"),
        ("cp932", "配水池ポンプ"),
        ("cp950", "淨水廠節點"),
        ("cp1252", "Estação_nº1"),
    ],
)
def test_ids_are_detected_and_keep_their_bytes(tmp_path, encoding, name):
    network = read_text(tmp_path, TEXT.replace("mill", name), encoding=encoding)
    assert name in network.node_index
    assert b"\n" + name.encode(encoding) + b" 4 " in rewritten(tmp_path, network).read_bytes()


@pytest.mark.parametrize(
    "encoding, name",
    [("cp874", "โรงสูบน้ำ"), ("cp1256", "محطة"), ("cp1255", "תחנה"), ("cp949", "배수지"), ("cp866", "Узел")],
)
def test_an_encoding_that_is_not_detected_keeps_its_bytes_and_can_be_named(tmp_path, encoding, name):
    network = read_text(tmp_path, TEXT.replace("mill", name), encoding=encoding)
    assert name.encode(encoding) in rewritten(tmp_path, network).read_bytes()
    assert name in mainsmith.read_inp(tmp_path / "model.inp", encoding=encoding).node_index


def test_a_wrong_encoding_is_refused_with_its_line(tmp_path):
    read_text(tmp_path, TEXT.replace("mill", "水厂"), encoding="gbk")
    with pytest.raises(InputError, match="line 16 is not in the encoding utf-8"):
        mainsmith.read_inp(tmp_path / "model.inp", encoding="utf-8")
    with pytest.raises(InputError, match="ENCODING is 'klingon'"):
        mainsmith.read_inp(tmp_path / "model.inp", encoding="klingon")


def test_an_accent_in_the_title_alone_gives_a_file_that_wntr_reads(tmp_path):
    path = rewritten(tmp_path, read_text(tmp_path, TEXT.replace("village", "città"), encoding="cp1252"))
    assert "città" in wntr.network.WaterNetworkModel(str(path)).title[0]


@pytest.mark.parametrize(
    "rule", [RULE.replace("\n", " "), RULE.replace("\nTHEN", " then"), RULE.replace("\nIF", " IF") + " PRIORITY 1"]
)
def test_a_rule_is_read_however_it_is_laid_out(tmp_path, rule):
    assert_same_heads(PUMPED, rewritten(tmp_path, read_text(tmp_path, TEXT.replace(RULE, rule))))


def test_half_a_rule_is_refused(tmp_path):
    with pytest.raises(InputError, match="a rule needs both IF and THEN"):
        read_text(tmp_path, TEXT.replace(RULE, "RULE 1 IF SYSTEM TIME > 3"))


@pytest.mark.parametrize(
    "condition", ["< 24:00", "<= 24", ">= 24:00", ">= 12:30", ">= 12:30 PM", ">= 12:30 AM", "< 12:00"]
)
def test_clock_times_of_rules_mean_the_same_in_a_file_and_in_wntr(tmp_path, condition):
    network = read_text(tmp_path, TEXT.replace(">= 10:00:00 PM", condition))
    assert_same_heads(tmp_path / "model.inp", rewritten(tmp_path, network))
    expected, heads = epanet_heads(tmp_path / "model.inp"), simulate(mainsmith.to_wntr(network)).node["head"]["lower"]
    assert dict(heads) == pytest.approx({time: expected[time]["lower"] for time in heads.index}, abs=0.01)


@pytest.mark.parametrize(
    "old, new",
    [
        ("[END]", "[END]\nlost"),
        ("[END]", "[SURVEY]\nlost"),
        ("UNITS LPS", "COLOUR blue\nUNITS LPS"),
        ("DURATION 24:00", "LUNCH 1:00\nDURATION 24:00"),
        ("square 4 homes", "river 4\nsquare 4 homes"),
        ("[END]", "[EMITTERS]\ntower 3"),
        ("[END]", "[STATUS]\np5 CLOSED"),
        ("[END]", "[ROUGHNESS]\np5 90"),
        ("[END]", "[LEAKAGE]\nlift 1 1"),
        ("farm 24 2", "farm 24 2 homes barn 20 1"),
        ("ABOVE 5.5", "ABOVE 5.5 LINK p1 CLOSED AT TIME 3"),
        ("ABOVE 5.5", "ABOVE 5.5 DISABLED"),
    ],
)
def test_whatever_is_passed_over_is_told_with_its_line(tmp_path, old, new):
    log = Log()
    read_text(tmp_path, TEXT.replace(old, new), log)
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    assert any(f"line {number}:" in note for note in log.assumptions for number in (line, line + 1))


def test_a_leak_added_in_wntr_is_kept_or_told(tmp_path):
    model, log = mainsmith.to_wntr(PUMPED), Log()
    model.options.time.duration = 3600
    model.get_node("east").add_leak(model, area=2e-4, start_time=0)
    model.get_node("north").add_leak(model, area=2e-4, start_time=1800)
    mainsmith.write_inp(model, tmp_path / "leaking.inp", log)
    assert "1 leak left out, at north" in log.text
    expected = wntr.sim.WNTRSimulator(model).run_sim().node
    assert expected["leak_demand"]["east"][0] > 0.003
    assert epanet_heads(tmp_path / "leaking.inp")[0]["east"] == pytest.approx(expected["head"]["east"][0], abs=0.02)
