"""Conversions are held to the factors of NIST Special Publication 811."""

import numpy as np
import pytest

from mainsmith import InputError
from mainsmith.engine.core import quantities as q
from mainsmith.engine.core.columns import with_us_columns
from mainsmith.engine.core.quantities import US_CUSTOMARY, Display, parse, shown_in
from mainsmith.engine.report.page import grid
from mainsmith.engine.studies.sizing.settings import DesignSettings

US = Display(US_CUSTOMARY, "$")


@pytest.mark.parametrize(
    "text, quantity, si",
    [
        ("40psi", q.PRESSURE, 40 * 6.894757 / 9.80665),
        (" 2 bar", q.PRESSURE, 200 / 9.80665),
        ("1e2", q.PRESSURE, 100),
        ("1000 GPM", q.FLOW, 63.0902),
        ("36 m3/h", q.FLOW, 10),
        ("1mgd", q.FLOW, 43.81264),
        ("1cfs", q.FLOW, 28.31685),
        ("25lps", q.FLOW, 25),
        ("12in", q.DIAMETER, 304.8),
        ("5 ft/s", q.VELOCITY, 1.524),
        ("3/kgal", q.PRICE_PER_VOLUME, 3 / 3.785412),
        ("2min", q.SECONDS, 120),
    ],
)
def test_a_number_may_carry_its_unit(text, quantity, si):
    assert parse(text, quantity) == pytest.approx(si, rel=1e-3 if "psi" in text else 1e-6)


def test_settings_take_units_and_the_names_of_choices():
    settings = DesignSettings(max_velocity="10 ft/s", method="nsga-ii", objectives="network", display_units="us")
    assert (settings.max_velocity, settings.method, settings.objectives) == (pytest.approx(3.048), 1, 0)
    assert [DesignSettings(method=name).method for name in ("NSHS", "nshsde", "moead", "3")] == [5, 2, 7, 3]
    assert settings.display == Display(US_CUSTOMARY)


@pytest.mark.parametrize(
    "name, value, advice",
    [
        ("min_pressure", "40gpm", "psi, ft, kPa, bar"),
        ("min_pressure", "1,5", "a number"),
        ("min_pressure", "-3psi", "at least 0"),
        ("objectives", "todini", "one of: network-resilience, todini-resilience,"),
        ("method", "", "one of: recommended"),
        ("seed", "1.5", "whole number"),
    ],
)
def test_a_wrong_unit_or_a_vague_name_is_refused_with_what_would_do(name, value, advice):
    with pytest.raises(InputError, match=f"{name.upper()} is {value}.*{advice}"):
        DesignSettings(**{name: value})


def test_text_and_report_tables_follow_the_display():
    table = {"diameter_mm": np.array([152.4]), "length_m": np.array([304.8]), "cost": np.array([1200.0])}
    with shown_in(US):
        page = grid(table)
        assert [q.MONEY.text(-1200), q.PRICE_PER_LENGTH.text(100)] == ["-$1,200", "$30.48 per ft"]
    assert all(f">{text}<" in page for text in ("Diameter (in)", "6", "Length (ft)", "1,000", "Cost ($)"))
    with shown_in(Display(currency="EUR")):
        assert q.MONEY.text(1200) == "1,200 EUR"
    assert q.MONEY.text(1200) == "1,200"


def test_us_columns_stand_beside_the_si_ones_and_never_go_stale():
    table = {"diameter_mm": np.array([203.2]), "cost": np.array([1.0]), "Diameter_in": np.array([6.0])}
    assert with_us_columns(table)["Diameter_in"].tolist() == [8]
    table["flow_lps"] = np.array([1.0])
    assert "flow_gpm" not in with_us_columns(table)
    with shown_in(US):
        assert list(with_us_columns(table)) == ["diameter_mm", "Diameter_in", "cost", "flow_lps", "flow_gpm"]


def test_a_year_has_no_thousands_separator():
    shown = grid({"install_year": np.array([1968, np.nan]), "cost": np.array([1968.0, 5.0])})
    assert [shown.count(text) for text in (">1968<", ">1,968<", "nan")] == [1, 1, 0]
