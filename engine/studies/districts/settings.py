"""The settings of sectorization."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.quantities import DIAMETER, LENGTH, MONEY, PRESSURE, PRICE_PER_ENERGY, PRICE_PER_VOLUME
from ...core.settings import option
from ..settings import LimitSettings

RECOMMENDED, CENTROID_NSGA2 = range(2)
METHODS = ("Recommended", "Centroid NSGA-II")
NO_CONTROL, FIXED, MODULATED = range(3)
MAY_GIVE_WAY = ("max_feeds", "min_connections", "max_connections")


@dataclass(frozen=True)
class SectorizeSettings(LimitSettings):
    """Tables are file paths or dictionaries of columns; the data formats page gives their columns."""

    min_pressure: float = option(
        20.0, "number", "Minimum pressure", "The least pressure at every customer, all day.", quantity=PRESSURE
    )
    connections: int = option(
        0,
        "integer",
        "Connections in the network (0: estimate)",
        "Shared among the nodes by demand. A node field named connections is used instead where there is one.",
        advanced=True,
    )
    min_connections: int = option(
        500, "integer", "Fewest connections in a district", "Smaller districts cost more than they tell.", advanced=True
    )
    max_connections: int = option(
        5000,
        "integer",
        "Most connections in a district",
        "In larger districts a leak is lost in the night flow. A district may pass it by a quarter, unless you raise "
        "the strictness of district sizes.",
        low=1,
    )
    pressure_control: int = option(
        NO_CONTROL,
        "choice",
        "Pressure-reducing valves",
        "Whether inlets may have them. A fixed valve holds one pressure, which must also serve a fire. A modulated one "
        "has a setting for each hour, and a controller that opens it for a fire.",
        choices=("None", "Fixed outlet", "Modulated"),
        added_later=True,
        in_dialog=MODULATED,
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
    min_feeds: int = option(
        1,
        "integer",
        "Fewest feeds per district",
        "Metered inlets count, and so does a closed boundary valve through which the district could be supplied alone.",
        low=1,
        advanced=True,
        added_later=True,
    )
    sources_metered: bool = option(
        True,
        "flag",
        "Sources have meters already",
        "The meters on the pipes from reservoirs and tanks then cost nothing.",
        advanced=True,
        added_later=True,
        in_dialog=False,
    )
    budget: float | None = option(
        None, "number", "Budget", "The most to spend on valves and meters.", advanced=True, quantity=MONEY
    )
    water_cost: float = option(
        0.5,
        "number",
        "Cost of water",
        "What a cubic metre of leakage costs you.",
        quantity=PRICE_PER_VOLUME,
    )
    energy_cost: float = option(
        0.0,
        "number",
        "Cost of energy",
        "What a kilowatt-hour of pumping costs you.",
        advanced=True,
        quantity=PRICE_PER_ENERGY,
        added_later=True,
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
        "Its weight in the total cost; leakage and energy have the rest.",
        high=1.0,
        advanced=True,
    )
    device_costs: Any = option(
        None,
        "table",
        "Valve and meter prices",
        "diameter_mm, valve_cost, meter_cost, prv_cost and controller_cost. Without them, example prices are used.",
    )
    leakage_percent: float = option(
        15.0,
        "number",
        "Leakage (% of supply)",
        "Used only where the model has no emitters. It is spread by pipe length.",
        high=80.0,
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
        in_dialog=True,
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
        None,
        "table",
        "Node rules",
        "Limits for single nodes: id, and min_pressure_m, exempt or a source's max_supply_lps.",
        advanced=True,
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
    # Declared again to keep its place among the parameters of release 1.0, which sizing did not have.
    tank_tolerance: float = option(
        0.5,
        "number",
        "Tank tolerance",
        "How far below today's a tank's mean level may lie, over the second half of the run.",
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
        tuning=True,
    )
    method: int = option(
        RECOMMENDED,
        "choice",
        "Method",
        "Ours, or that of Galdiero (2015).",
        choices=METHODS,
        advanced=True,
        tuning=True,
    )
    population: int = option(
        50, "integer", "Population", "For centroid NSGA-II.", low=4, high=5000, advanced=True, tuning=True
    )
    generations: int = option(
        100,
        "integer",
        "Generations in a run",
        "For centroid NSGA-II. Runs are repeated and merged until the search ends.",
        low=1,
        advanced=True,
        tuning=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse_reversed("min_connections", "max_connections")

    @property
    def holds_fire(self) -> bool:
        return bool(self.fire_flow) or (self.fire_flow is None and self.hydrants is not None)

    def may_give_way(self, name: str) -> bool:
        """Where fire is held, a limit on feeds or sizes gives way rather than leave no plan, unless the user set it."""
        names = (name, "size_membership") if name.endswith("connections") else (name,)
        may = self.holds_fire and name in MAY_GIVE_WAY
        return may and all(getattr(self, each) == getattr(SectorizeSettings, each) for each in names)

    @property
    def sizes(self) -> tuple[float, float]:
        """The fewest and the most connections that a district may hold."""
        return self.min_connections * (1 - self.size_slack), self.max_connections * (1 + self.size_slack)

    @property
    def size_slack(self) -> float:
        """The share by which a district may pass either size: Galdiero's fuzzy limit, cut at `size_membership`."""
        return (1 - self.size_membership) / 2
