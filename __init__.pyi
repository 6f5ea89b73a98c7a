# `make docs` writes this file from engine/api.py and the settings.
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wntr.network import WaterNetworkModel

from .engine.api import Cancelled as Cancelled
from .engine.api import Feedback as Feedback
from .engine.api import InputError as InputError
from .engine.api import MainsmithError as MainsmithError
from .engine.api import NoSolutionError as NoSolutionError
from .engine.api import Result as Result
from .engine.api import Comparison, NetworkLike, TableLike
from .engine.network.elements import Network

__version__: str
__all__ = ['Cancelled', 'Feedback', 'InputError', 'MainsmithError', 'NoSolutionError', 'Result', 'assess', 'check', 'compare', 'design', 'extract', 'place_valves', 'read_inp', 'save', 'sectorize', 'to_wntr', 'write_inp']

def classFactory(iface: Any) -> Any: ...
def assess(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    min_pressure: float | str = 20.0,
    isolation_valves: TableLike | None = None,
    hydrants: TableLike | None = None,
    fire_flow: float | str = 25.0,
    customers: TableLike | None = None,
    shutdown_hours: float | str = 0.0,
    solutions: TableLike | None = None,
    solution: int | None = None,
    fire_pressure: float | str = 14.0,
    residual_pressure: float | str = 14.0,
    fire_rule: int | str = 0,
    zero_flow_pressure: float | str = 0.0,
    valve_rule: int | str = 0,
    segment_weights: int | str = 0,
    connections: int = 0,
    days: float | str = 0.0,
    node_rules: TableLike | None = None,
    threads: int = 0,
    scheduler: str = '',
    display_units: int | str = 0,
    encoding: str = '',
) -> Result:
    """Find what customers receive during shutdowns and fires. Networks and tables are given as for `design`.

    The result's table `segments` has a row for each part of the network that valves can shut off, and `hydrants` one
    for each hydrant.

    >>> tested = mainsmith.assess("model.inp", fire_flow="250 gpm")
    >>> sorted({"segments", "hydrants"} & set(tested.tables))
    ['hydrants', 'segments']
    """

def check(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    min_pressure: float | str = 20.0,
    near_miss: float | str = 2.0,
    display_units: int | str = 0,
    encoding: str = '',
) -> Result:
    """List every problem in a network, with its cause and remedy, in the table `problems`.

    A network with errors is reported on here, where a study would refuse it.

    >>> checked = mainsmith.check("model.inp", min_pressure="60 psi")
    >>> checked.figures["errors"], checked.figures["warnings"] > 0
    (0, True)
    """

def compare(
    fronts: Sequence[TableLike],
    reference: TableLike | None = None,
    feedback: Feedback | None = None,
    *,
    currency: str = '',
    display_units: int | str = 0,
) -> Comparison:
    """Measure fronts of one kind against each other, or against a reference (Yazdi, Choi and Kim, 2017).

    >>> cheap = {"solution": [1, 2], "cost": [10, 20], "resilience": [0.3, 0.6]}
    >>> dear = {"solution": [1, 2], "cost": [15, 25], "resilience": [0.3, 0.6]}
    >>> mainsmith.compare([cheap, dear]).tables["metrics"]["reference_coverage"].tolist()
    [1.0, 0.0]
    """

def design(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    catalogue: TableLike | None = None,
    default_action: int | str = 0,
    budget: float | str | None = None,
    min_pressure: float | str = 20.0,
    max_pressure: float | str | None = None,
    min_velocity: float | str | None = None,
    max_velocity: float | str | None = None,
    max_headloss_gradient: float | str | None = None,
    node_rules: TableLike | None = None,
    pipe_rules: TableLike | None = None,
    selection: TableLike | None = None,
    loadings: TableLike | None = None,
    objectives: int | str = 0,
    fire_flow: float | str | None = None,
    hydrants: TableLike | None = None,
    fire_rule: int | str = 0,
    fire_pressure: float | str = 14.0,
    residual_pressure: float | str = 14.0,
    max_age_increase: float | str | None = None,
    tank_tolerance: float | str = 0.5,
    days: float | str = 0.0,
    time_limit: float | str = 60.0,
    evaluations: int = 0,
    seed: int = 1,
    front_size: int = 200,
    threads: int = 0,
    scheduler: str = '',
    currency: str = '',
    display_units: int | str = 0,
    method: int | str = 0,
    population: int = 0,
    crossover_probability: float | str = 0.9,
    mutation_step: float | str = 0.1,
    scaling_factor: float | str = 0.5,
    differential_crossover: float | str = 0.7,
    memory_rate: float | str = 0.98,
    pitch_rate: float | str = 0.4,
    first_fret_width: float | str = 0.05,
    last_fret_width: float | str = 0.005,
    neighbourhood: float | str = 0.2,
    mutation_probability: float | str = 0.3,
    mutation_rate: float | str = 0.1,
    encoding: str = '',
) -> Result:
    """Size pipes, trading cost against resilience (Todini, 2000; Prasad and Park, 2004).

    `network` is the path of an INP file, a WNTR model, or a result's `network`. A table is the path of a CSV or
    Excel file, or a dictionary of columns. The result's table `front` has a row for each design that no other beats
    on both counts, `designs` has their pipes, and `network` is the recommended one.

    >>> prices = {"diameter_mm": [100, 150, 200, 300], "cost_per_m": [20, 32, 50, 95]}
    >>> sized = mainsmith.design("model.inp", catalogue=prices, min_pressure="35 psi", evaluations=2000)
    >>> bool(sized.tables["front"]["min_pressure_m"].min() > 24.6)
    True
    """

def extract(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    solutions: TableLike | None = None,
    front: TableLike | None = None,
    rule: int | str = 1,
    solution: int | None = None,
    budget: float | str | None = None,
    isolation_valves: TableLike | None = None,
    currency: str = '',
    display_units: int | str = 0,
    encoding: str = '',
) -> Result:
    """Take one solution of a finished study. Give the network that the study started from.

    The result's `network` has the solution in place, and its tables `pipes` and `nodes` describe that network.

    >>> designs = {"solution": [1, 2], "pipe": ["p4", "p4"], "diameter_mm": [150, 200]}
    >>> second = mainsmith.extract("model.inp", solutions=designs, solution=2)
    >>> mainsmith.to_wntr(second.network).get_link("p4").diameter
    0.2
    """

def place_valves(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    isolation_valves: TableLike | None = None,
    device_costs: TableLike | None = None,
    budget: float | str | None = None,
    max_valves: int | None = None,
    segment_weights: int | str = 1,
    time_limit: float | str = 60.0,
    evaluations: int = 0,
    seed: int = 1,
    front_size: int = 200,
    threads: int = 0,
    scheduler: str = '',
    currency: str = '',
    display_units: int | str = 0,
    encoding: str = '',
) -> Result:
    """Find where new isolation valves keep most customers in supply. Networks and tables are given as for `design`.

    The result's table `front` has a row for each placement, and `placements` has their valves.

    >>> placed = mainsmith.place_valves("model.inp", evaluations=500)
    >>> placed.figures["chosen_mean_out_percent"] < placed.figures["mean_out_percent_today"]
    True
    """

def read_inp(
    path: str | Path,
    feedback: Feedback | None = None,
    encoding: str = '',
) -> Network:
    """Read an EPANET file. The network is for handing to the other functions; its attributes are not public.

    The text's `encoding`, such as "gbk", is detected unless it is given.

    >>> network = mainsmith.read_inp("model.inp")
    >>> mainsmith.check(network).figures["errors"]
    0
    """

def save(
    result: Result | Comparison,
    folder: str | Path,
) -> None:
    """Write each table as a CSV file named after it, the chosen solution as `solution.inp`, and `report.html`.

    >>> mainsmith.save(mainsmith.check("model.inp"), "checked")
    >>> sorted(path.name for path in Path("checked").iterdir())
    ['problems.csv', 'report.html']
    """

def sectorize(
    network: NetworkLike,
    feedback: Feedback | None = None,
    *,
    min_pressure: float | str = 20.0,
    connections: int = 0,
    min_connections: int = 500,
    max_connections: int = 5000,
    pressure_control: int | str = 0,
    isolation_valves: TableLike | None = None,
    max_dmas: int = 0,
    max_feeds: int = 3,
    min_feeds: int = 1,
    sources_metered: bool = True,
    budget: float | str | None = None,
    water_cost: float | str = 0.5,
    energy_cost: float | str = 0.0,
    discount_rate: float | str = 0.05,
    investment_weight: float | str = 0.5,
    device_costs: TableLike | None = None,
    leakage_percent: float | str = 15.0,
    leakage_exponent: float | str = 1.18,
    demand_includes_leakage: bool = False,
    trunk_diameter: float | str | None = None,
    node_rules: TableLike | None = None,
    pipe_rules: TableLike | None = None,
    pressure_tolerance: float | str = 0.5,
    tank_tolerance: float | str = 0.5,
    fire_flow: float | str | None = None,
    hydrants: TableLike | None = None,
    fire_rule: int | str = 0,
    fire_pressure: float | str = 14.0,
    residual_pressure: float | str = 14.0,
    max_age_increase: float | str | None = None,
    days: float | str = 0.0,
    time_limit: float | str = 60.0,
    evaluations: int = 0,
    seed: int = 1,
    front_size: int = 200,
    threads: int = 0,
    scheduler: str = '',
    currency: str = '',
    display_units: int | str = 0,
    size_membership: float | str = 0.5,
    method: int | str = 0,
    population: int = 50,
    generations: int = 100,
    encoding: str = '',
) -> Result:
    """Split a network into district metered areas. Networks and tables are given as for `design`.

    The result's table `front` has a row for each plan, and `boundaries` has the device on each pipe between districts.

    >>> split = mainsmith.sectorize("town.inp", evaluations=1000, front_size=3)
    >>> "meter" in split.tables["boundaries"]["device"]
    True
    """

def to_wntr(
    network: NetworkLike,
) -> WaterNetworkModel:
    """The network as a WNTR model. It opens files that WNTR's own reader refuses.

    >>> mainsmith.to_wntr("model.inp").tank_name_list
    ['tower']
    """

def write_inp(
    network: NetworkLike,
    path: str | Path,
    feedback: Feedback | None = None,
) -> None:
    """Write an EPANET file, in the units that the network came in.

    >>> mainsmith.write_inp(mainsmith.read_inp("model.inp"), "copy.inp")
    >>> "[JUNCTIONS]" in Path("copy.inp").read_text()
    True
    """
