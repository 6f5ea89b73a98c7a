"""The settings of pipe sizing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.quantities import GRADIENT, MONEY, PRESSURE, VELOCITY
from ...core.settings import option
from ..settings import LimitSettings

RECOMMENDED, NSGA2, NSHSDE, LP_HYBRID, SPEA2, NSHS, NSDE, MOEAD = range(8)
METHODS = ("Recommended", "NSGA-II", "NSHSDE", "LP hybrid", "SPEA2", "NSHS", "NSDE", "MOEA/D")
NETWORK_RESILIENCE, TODINI_RESILIENCE, WITH_LOOP_UNIFORMITY = range(3)
SIZE_ALL, RENEW_ALL = range(2)
OBJECTIVE_COLUMNS = (("network_resilience",), ("resilience",), ("resilience", "loop_uniformity"))


def _share(default: float, label: str, help: str) -> Any:
    return option(default, "number", label, help, low=1e-6, high=1.0, advanced=True, tuning=True)


@dataclass(frozen=True)
class DesignSettings(LimitSettings):
    """Tables are file paths or dictionaries of columns; the data formats page gives their columns."""

    catalogue: Any = option(
        None,
        "table",
        "Pipe catalogue",
        "Your sizes and prices: diameter_mm and cost_per_m, and optionally inner_diameter_mm, max_pressure_m, "
        "roughness, class, label and the prices of relining. Without one, example prices are used.",
    )
    default_action: int = option(
        SIZE_ALL,
        "choice",
        "What to do with the pipes",
        "For use without pipe rules. Sizing pays for every pipe, as in a new network. Renewal keeps a pipe for "
        "nothing, and pays only to replace, reline or double it.",
        choices=("Size every pipe", "Renew where it pays"),
        added_later=True,
    )
    budget: float | None = option(
        None, "number", "Budget", "The most that a design may cost.", quantity=MONEY, added_later=True
    )
    min_pressure: float = option(
        20.0, "number", "Minimum pressure", "The least pressure at every junction, at all times.", quantity=PRESSURE
    )
    max_pressure: float | None = option(
        None, "number", "Maximum pressure", "The most pressure at any junction.", advanced=True, quantity=PRESSURE
    )
    min_velocity: float | None = option(
        None,
        "number",
        "Minimum velocity",
        "The least velocity in each sized pipe at peak demand.",
        advanced=True,
        quantity=VELOCITY,
    )
    max_velocity: float | None = option(
        None, "number", "Maximum velocity", "The most velocity in any pipe.", advanced=True, quantity=VELOCITY
    )
    max_headloss_gradient: float | None = option(
        None,
        "number",
        "Maximum head-loss gradient",
        "The most head that any pipe may lose along its length.",
        low=0.001,
        advanced=True,
        quantity=GRADIENT,
        added_later=True,
    )
    node_rules: Any = option(
        None,
        "table",
        "Node rules",
        "Limits for single nodes: id, and any of min_pressure_m, max_pressure_m, exempt and, for a source, "
        "max_supply_lps.",
        advanced=True,
    )
    pipe_rules: Any = option(
        None,
        "table",
        "Pipe rules",
        "What to do with each pipe: id and action (size, optional, parallel, replace, reline, renew or keep), and "
        "optionally class and group. Pipes that are not listed are kept.",
        advanced=True,
    )
    selection: Any = option(
        None,
        "table",
        "Only these pipes",
        "A layer or table of the pipes to work on, such as the pipe layer with 'Selected features only'. All others "
        "are kept as they are.",
        added_later=True,
    )
    loadings: Any = option(
        None,
        "table",
        "Further loading conditions",
        "Other cases in which the limits must hold, such as a fire: any of name, time_h, demand_factor, node, "
        "flow_lps, min_pressure_m and node_min_pressure_m.",
        advanced=True,
    )
    objectives: int = option(
        NETWORK_RESILIENCE,
        "choice",
        "Trade cost against",
        "Todini resilience is the share of spare power that reaches customers. Network resilience also rewards "
        "similar sizes at a junction; loop uniformity rewards similar sizes round a loop.",
        choices=("Network resilience", "Todini resilience", "Todini resilience and loop uniformity"),
        advanced=True,
    )
    method: int = option(
        RECOMMENDED,
        "choice",
        "Method",
        "Ours, or a published method to compare it with.",
        choices=METHODS,
        advanced=True,
        tuning=True,
    )
    population: int = option(
        0,
        "integer",
        "Population (0: as published)",
        "For the published methods. Their papers use 40 to 400 by the number of pipes, 50 for the LP hybrid, and 200 "
        "for three objectives.",
        high=5000,
        advanced=True,
        tuning=True,
    )
    crossover_probability: float = _share(0.9, "Crossover probability", "For NSGA-II, SPEA2, MOEA/D and the LP hybrid.")
    mutation_step: float = _share(0.1, "Mutation step", "For the same methods, as a share of a variable's range.")
    scaling_factor: float = _share(0.5, "Scaling factor F", "For NSHSDE and NSDE.")
    differential_crossover: float = _share(0.7, "Differential crossover rate", "For NSDE.")
    memory_rate: float = _share(0.98, "Harmony memory rate", "For NSHS.")
    pitch_rate: float = _share(0.4, "Pitch adjusting rate", "For NSHSDE and NSHS.")
    first_fret_width: float = _share(0.05, "First fret width", "For NSHSDE and NSHS, as a share of the range.")
    last_fret_width: float = _share(0.005, "Last fret width", "For NSHSDE and NSHS, as a share of the range.")
    neighbourhood: float = _share(0.2, "Neighbourhood", "For MOEA/D, as a share of the population.")
    mutation_probability: float = _share(0.3, "Mutation probability", "For MOEA/D: the share of children that mutate.")
    mutation_rate: float = _share(0.1, "Mutation rate", "For MOEA/D: the share of such a child's genes that change.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse_reversed("min_pressure", "max_pressure")
        self.refuse_reversed("min_velocity", "max_velocity")
