import mainsmith
from mainsmith.scripts.desktop import take_tour


def test_a_new_user_installs_runs_cancels_explores_reopens_and_unloads(tmp_path):
    seen = take_tour(tmp_path)
    assert not seen["python_errors"], seen["python_errors"][0]
    assert seen["kept_after_cancel"] > 1 and all("EPANET" in log and "failed" not in log for log in seen["logs"])
    assert (seen["explorer"]["clicked"], seen["explorer"]["stepped"]) == (21, 22) and "isolation_satisfaction" in seen[
        "explorer"
    ]["columns"]
    assert (
        seen["explorer"]["differences"].startswith("Against solution 21:\n")
        and "Larger" in seen["explorer"]["differences"]
    )
    assert "resilience_deviation" not in seen["explorer"]["columns"]
    assert seen["kept_what_was_shown"] and len(mainsmith.read_inp(tmp_path / "kept.inp").links) == 383
    assert (
        seen["explorer_reopened"]["opened_at"] == 22
        and seen["explorer_reopened"]["columns"] == seen["explorer"]["columns"]
    )
    assert "leakage_cut_percent" in seen["explorer_dark"]["columns"] and seen["left_after_unload"] == []
