import mainsmith
from mainsmith.scripts.desktop import take_tour


def test_a_new_user_installs_runs_cancels_explores_reopens_and_unloads(tmp_path):
    seen = take_tour(tmp_path)
    assert not seen["python_errors"], seen["python_errors"][0]
    assert seen["prepared"]
    assert "Compiling" not in seen["first_log"]
    assert seen["kept_after_cancel"] > 1
    assert all("EPANET" in log and "failed" not in log for log in seen["logs"])
    assert (seen["explorer"]["clicked"], seen["explorer"]["stepped"]) == (21, 22)
    assert "isolation_satisfaction" in seen["explorer"]["columns"]
    assert seen["explorer"]["differences"].startswith("Against solution 21:\n")
    assert "Larger" in seen["explorer"]["differences"]
    assert "resilience_deviation" not in seen["explorer"]["columns"]
    assert seen["explorer"]["window_height"] <= 900
    assert seen["kept_what_was_shown"]
    assert len(mainsmith.read_inp(tmp_path / "kept.inp").links) == 383
    assert seen["explorer_reopened"]["opened_at"] == 22
    assert seen["explorer_reopened"]["columns"] == seen["explorer"]["columns"]
    assert "choose this front's table of solutions" in seen["without_solutions"]
    assert "leakage_cut_percent" in seen["explorer_dark"]["columns"]
    shutdown = seen["shutdown"]
    assert shutdown["first_to_warn"] == "Hospital"
    assert shutdown["customers"][0] < shutdown["customers"][1] == (tmp_path / "to_warn.csv").read_text().count("\n") - 1
    assert shutdown["copied"].startswith("valve\tpipe\tdiameter_mm\tstuck\n")
    assert seen["valves"]["on_the_front"] == seen["valves"]["shown"] == seen["valves"]["kept"] > 0
    assert seen["left_after_closing"] == seen["left_after_unload"] == []
