"""The settings of sectorization."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.quantities import DIAMETER, LENGTH, MONEY, PRESSURE, PRICE_PER_VOLUME
from ...core.settings import SearchSettings, option

RECOMMENDED, CENTROID_NSGA2 = range(2)
METHODS = ("Recommended", "Centroid NSGA-II")


@dataclass(frozen=True)
class SectorizeSettings(SearchSettings):
    """Tables are file paths or dictionaries of columns; the data formats page gives their columns."""

    min_pressure: float = option(
        20.0, "number", "Minimum pressure", "The least pressure at every customer, all day.", quantity=PRESSURE
    )
    connections: int = option(
        0,
        "integer",
        "Connections in the network (0: estimate)",
        "Shared among the nodes by demand. A node field named connections is used instead where there is one.",
    )
    min_connections: int = option(
        500, "integer", "Fewest connections in a district", "Smaller districts cost more than they tell."
    )
    max_connections: int = option(
        5000,
        "integer",
        "Most connections in a district",
        "In larger districts a leak is lost in the night flow.",
        low=1,
    )
    isolation_valves: Any = option(
        None,
        "valves",
        "Existing isolation valves",
        "A pipe that has a working valve is closed at no cost. Mark broken ones with a field operable = 0.",
    )
    max_dmas: int = option(
        0,
        "integer",
        "Most districts (0: as sizes need)",
        "A cap on the number of districts.",
        high=10_000,
        advanced=True,
    )
    max_feeds: int = option(
        3,
        "integer",
        "Most metered inlets per district (0: no limit)",
        "Meter errors add up, so fewer inlets give a better balance.",
        advanced=True,
    )
    budget: float | None = option(
        None, "number", "Budget", "The most to spend on valves and meters.", advanced=True, quantity=MONEY
    )
    water_cost: float = option(
        0.5,
        "number",
        "Cost of water",
        "What a cubic metre of leakage costs you.",
        advanced=True,
        quantity=PRICE_PER_VOLUME,
    )
    discount_rate: float = option(
        0.05,
        "number",
        "Discount rate (fraction)",
        "The share of the investment that is charged to each year.",
        high=1.0,
        advanced=True,
    )
    investment_weight: float = option(
        0.5,
        "number",
        "Weight of investment",
        "Its weight in the total cost; leakage has the rest.",
        high=1.0,
        advanced=True,
    )
    device_costs: Any = option(
        None,
        "table",
        "Valve and meter prices",
        "diameter_mm, valve_cost and meter_cost. Without them, example prices are used.",
        advanced=True,
    )
    leakage_percent: float = option(
        15.0,
        "number",
        "Leakage (% of supply)",
        "Used only where the model has no emitters. It is spread by pipe length.",
        high=80.0,
        advanced=True,
    )
    leakage_exponent: float = option(
        1.18, "number", "Leakage exponent", "How that leakage grows with pressure.", low=0.3, high=3.0, advanced=True
    )
    demand_includes_leakage: bool = option(
        False,
        "flag",
        "Demands include that leakage",
        "Take the leakage out of the demands, so that the water supplied stays the same.",
        advanced=True,
    )
    trunk_diameter: float | None = option(
        None,
        "number",
        "Trunk mains from",
        "Mains this large or larger stay open and belong to no district.",
        low=1.0,
        advanced=True,
        quantity=DIAMETER,
    )
    node_rules: Any = option(
        None, "table", "Node rules", "Limits for single nodes: id, and min_pressure_m or exempt.", advanced=True
    )
    pipe_rules: Any = option(
        None,
        "table",
        "Pipe rules",
        "id and never_close = 1 for pipes that must stay open. The pipe layer may hold that field instead.",
        advanced=True,
    )
    pressure_tolerance: float = option(
        0.5,
        "number",
        "Pressure tolerance",
        "How much more a customer who is already below the minimum may lose.",
        low=0.001,
        advanced=True,
        quantity=PRESSURE,
    )
    tank_tolerance: float = option(
        0.5,
        "number",
        "Tank tolerance",
        "How much lower than today a tank may end the day.",
        low=0.001,
        advanced=True,
        quantity=LENGTH,
    )
    size_membership: float = option(
        0.5,
        "number",
        "Strictness of district sizes",
        "1 holds districts to the two sizes exactly; 0.5 lets them be a quarter smaller or larger; 0, half.",
        high=1.0,
        advanced=True,
    )
    method: int = option(
        RECOMMENDED, "choice", "Method", "Ours, or that of Galdiero (2015).", choices=METHODS, advanced=True
    )
    population: int = option(50, "integer", "Population", "For centroid NSGA-II.", low=4, high=5000, advanced=True)
    generations: int = option(
        100,
        "integer",
        "Generations in a run",
        "For centroid NSGA-II. Runs are repeated and merged until the search ends.",
        low=1,
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse_reversed("min_connections", "max_connections")

    @property
    def size_slack(self) -> float:
        """The share by which a district may pass either size: Galdiero's fuzzy limit, cut at `size_membership`."""
        return (1 - self.size_membership) / 2
