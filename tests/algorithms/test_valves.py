import pytest
from qgis.core import QgsProcessingException

import mainsmith
from mainsmith.scripts.demo import VALVES
from mainsmith.tests.support import TOWN, memory_layer, ring, rows_of

NETWORK = {"INP": TOWN, "CRS": "EPSG:25830"}
SEARCH = {"MAX_VALVES": 4, "EVALUATIONS": 2000}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_the_placed_valves_go_straight_into_the_other_studies(run, tmp_path, suffix):
    valves = tmp_path / f"valves.{suffix}"
    placed = run("placevalves", **NETWORK, **SEARCH, ISOLATION_VALVES=VALVES, OUTPUT_VALVES=valves)
    assert placed["CHOSEN_VALVES"] == 4
    again = run("placevalves", **NETWORK, MAX_VALVES=1, ISOLATION_VALVES=valves)
    assert again["MEAN_OUT_PERCENT_TODAY"] == pytest.approx(placed["CHOSEN_MEAN_OUT_PERCENT"], abs=1e-6)
    if suffix == "gpkg":
        tested = run("assess", **NETWORK, ISOLATION_VALVES=valves, SEGMENTS="memory:")
        segments = rows_of(tested["SEGMENTS"])
        worst = min(segments, key=lambda row: row["satisfaction"])
        demand = (worst["inside_lps"] + worst["beyond_lps"] + worst["shortfall_lps"]) / (1 - worst["satisfaction"])
        out = sum(row["length_m"] * (row["inside_lps"] + row["beyond_lps"]) for row in segments) / demand
        assert 100 * out / sum(row["length_m"] for row in segments) == pytest.approx(
            again["MEAN_OUT_PERCENT_TODAY"], rel=1e-3
        )
        split = run(
            "sectorize", **NETWORK, ISOLATION_VALVES=valves, EVALUATIONS=300, FRONT_SIZE=3, MAX_CONNECTIONS=3000
        )
        assert split["SOLUTION_COUNT"] > 0


def test_a_placement_is_extracted_only_together_with_the_valves_that_it_adds_to(run):
    placed = run("placevalves", **NETWORK, **SEARCH, ISOLATION_VALVES=VALVES, FRONT="memory:", PLACEMENTS="memory:")
    budget = rows_of(placed["FRONT"])[2]["cost"]
    stored = {**NETWORK, "FRONT": placed["FRONT"], "SOLUTIONS": placed["PLACEMENTS"], "RULE": 3, "BUDGET": budget}
    extracted = run("extractsolution", **stored, ISOLATION_VALVES=VALVES, OUTPUT_VALVES="memory:")
    assert extracted["CHOSEN_SOLUTION"] == 2
    assert sum(row["cost"] for row in rows_of(extracted["OUTPUT_VALVES"]) if row["new"]) == budget
    with pytest.raises(QgsProcessingException, match="add to 270 existing valves, but ISOLATION_VALVES holds none"):
        run("extractsolution", **stored, OUTPUT_VALVES="memory:")


def test_point_layers_of_customers_and_of_valves_with_their_states(run, tmp_path):
    mainsmith.write_inp(ring(200), inp := tmp_path / "ring.inp")
    valves = [
        ("POINT(540 30)", "first", "Open", "Gate"),
        ("POINT(860 270)", "second", "Open", "Gate"),
        ("POINT(900 0)", "boundary", "Normally Closed", "Gate"),
        ("POINT(700 154)", "lead", "Open", "Hydrant"),
    ]
    customers = [("POINT(1200 340)", "Clinic", 1), ("POINT(690 -170)", "Shop", 0)]
    result = run(
        "assess",
        INP=inp,
        CRS="EPSG:25830",
        ISOLATION_VALVES=memory_layer("Point", "valves", "id:string status:string type:string", valves),
        CUSTOMERS=memory_layer("Point", "customers", "name:string critical:integer", customers),
        SEGMENTS="memory:",
        AFFECTED="memory:",
    )
    (middle,) = (row for row in rows_of(result["SEGMENTS"]) if row["pipes"] == "AB")
    assert (middle["valves"], middle["beyond_lps"]) == ("first, second", pytest.approx(16))
    warned = [row for row in rows_of(result["AFFECTED"]) if row["segment"] == middle["segment"]]
    assert [(row["customer"], row["supply_share"], row["critical"]) for row in warned] == [("Clinic", 0, 1)]
