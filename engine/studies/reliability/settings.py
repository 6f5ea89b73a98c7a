"""The settings of a reliability assessment."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...analysis.choices import EQUALLY, FIRE_RULE_CHOICES, NO_WORSE_THAN_TODAY, WEIGHT_CHOICES
from ...core.errors import InputError
from ...core.quantities import FLOW, HOURS, PRESSURE
from ...core.settings import Settings, option

N_RULE, N_MINUS_1_RULE = range(2)
LEAST_PRESSURE_SPAN = 0.1
MOST_SHUTDOWN_HOURS = 24 * 30


@dataclass(frozen=True)
class AssessSettings(Settings):
    """Tables are file paths or dictionaries of columns; the data formats page gives their columns."""

    min_pressure: float = option(
        20.0,
        "number",
        "Minimum pressure",
        "The pressure at which customers receive all that they ask for.",
        quantity=PRESSURE,
    )
    isolation_valves: Any = option(
        None,
        "valves",
        "Isolation valves",
        "Points anywhere along the pipes. Mark broken ones with a field operable = 0, and normally closed ones with "
        "status = closed. Without them, the valve rule is used.",
    )
    hydrants: Any = option(
        None,
        "hydrants",
        "Hydrants",
        "Points, with an optional field required_flow_lps. Those with the same value in a field group are opened "
        "together. Without them, a hydrant stands at every node with demand.",
    )
    fire_flow: float = option(
        25.0,
        "number",
        "Fire flow",
        "What a hydrant must give, unless it has a required flow of its own.",
        low=0.001,
        quantity=FLOW,
    )
    customers: Any = option(
        None,
        "customers",
        "Customers",
        "Points, each served by the nearest pipe, with a field id or name. Mark those who must not lose water, such "
        "as a hospital, with a field critical = 1.",
        added_later=True,
    )
    shutdown_hours: float = option(
        0.0,
        "number",
        "Length of a shutdown",
        "With 0, a shutdown is one moment at peak demand. Otherwise it is run in EPANET for so long around the peak, "
        "and tanks drain. That takes far longer.",
        high=MOST_SHUTDOWN_HOURS,
        quantity=HOURS,
        added_later=True,
    )
    solutions: Any = option(
        None,
        "table",
        "Solutions to assess",
        "The DESIGNS, BOUNDARIES or PLACEMENTS table of a study of this network. Without it, the network is assessed "
        "as it stands.",
    )
    solution: int | None = option(
        None,
        "integer",
        "Solution to map",
        "Which of those solutions the layers describe. By default, the knee.",
        advanced=True,
    )
    fire_pressure: float = option(
        14.0,
        "number",
        "Fire pressure",
        "The pressure at which a hydrant gives its fire flow.",
        low=0.1,
        advanced=True,
        quantity=PRESSURE,
    )
    residual_pressure: float = option(
        14.0,
        "number",
        "Customers' pressure in a fire",
        "A hydrant's available flow is the most that leaves every customer this pressure.",
        advanced=True,
        quantity=PRESSURE,
    )
    fire_rule: int = option(
        NO_WORSE_THAN_TODAY,
        "choice",
        "Hydrants that fall short today",
        "Whether a solution has lost such a hydrant only if it keeps less than nine tenths of its present flow, or "
        "whenever it falls short. Give what the study was given.",
        choices=FIRE_RULE_CHOICES,
        advanced=True,
        added_later=True,
    )
    zero_flow_pressure: float = option(
        0.0,
        "number",
        "Pressure of no supply",
        "At or below it, a customer receives nothing.",
        advanced=True,
        quantity=PRESSURE,
    )
    valve_rule: int = option(
        N_RULE,
        "choice",
        "Valve rule",
        "Used without a valve layer. N puts a valve at both ends of every pipe. N-1 leaves out the one on the "
        "narrowest pipe at each junction.",
        choices=("N: every pipe end", "N-1: all but one at each junction"),
        advanced=True,
    )
    segment_weights: int = option(
        EQUALLY,
        "choice",
        "Weigh shutdowns",
        "How much each segment counts in the mean. The last choice reads a pipe field failure_rate, in failures per "
        "km and year.",
        choices=WEIGHT_CHOICES,
        advanced=True,
    )
    connections: int = option(
        0,
        "integer",
        "Connections in the network (0: estimate)",
        "For counting customers, where nodes have no field named connections.",
        advanced=True,
    )
    days: float = option(
        0.0,
        "number",
        "Days to simulate (0: as the model needs)",
        "A fire must leave their pressure to the customers who have it throughout this run of today's network. Give "
        "what the study was given.",
        high=366,
        advanced=True,
        added_later=True,
    )
    node_rules: Any = option(
        None, "table", "Node rules", "Limits for single nodes: id and min_pressure_m.", advanced=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_pressure < self.zero_flow_pressure + LEAST_PRESSURE_SPAN:
            raise InputError(
                f"MIN_PRESSURE ({PRESSURE.text(self.min_pressure)}) must be above ZERO_FLOW_PRESSURE "
                f"({PRESSURE.text(self.zero_flow_pressure)}). Change one of them."
            )
