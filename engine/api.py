"""The public Python interface. `mainsmith` hands these names on, and nothing else in the package is public."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Union

from .core.columns import with_us_columns
from .core.credentials import without_credentials
from .core.errors import Cancelled, InputError, MainsmithError, NoSolutionError
from .core.phrases import counted, listing
from .core.quantities import shown_in
from .core.settings import DisplaySettings, PricedSettings
from .core.signatures import takes
from .core.tables import Table
from .formats.inp.writer import export_encoding, export_names, inp_text
from .formats.reading import parse, read_network
from .formats.result_folders import files_read, write_folder
from .formats.tables.csv_writer import write_csv
from .formats.tables.network_writer import link_table, node_table
from .formats.tables.settings import FileSettings, LayerSettings
from .formats.text_files import write_text
from .formats.wntr_models import as_wntr_model, from_wntr_model
from .hydraulics.backends import oracle
from .hydraulics.batch import Variants
from .network.elements import Network
from .network.model import freeze
from .network.pipe_leaks import with_emitters_for_pipe_leaks
from .report.comparison import comparison_report
from .report.studies import REPORTS, study_report
from .runtime.feedback import Feedback
from .solutions.extraction import chosen_solution
from .solutions.fronts import Front, read_front
from .solutions.settings import ExtractSettings
from .studies.checking import study as checking
from .studies.checking.settings import CheckSettings
from .studies.comparison import study as comparing
from .studies.districts import study as sectorization
from .studies.districts.plan import extract_plan
from .studies.districts.settings import SectorizeSettings
from .studies.reliability import study as reliability
from .studies.reliability.settings import AssessSettings
from .studies.result import Result
from .studies.sizing import study as sizing
from .studies.sizing.extraction import extract_design
from .studies.sizing.settings import DesignSettings
from .studies.valves import study as valves
from .studies.valves.settings import ValveSettings

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

__all__ = [
    "Cancelled",
    "Feedback",
    "InputError",
    "MainsmithError",
    "NoSolutionError",
    "Result",
    "assess",
    "check",
    "compare",
    "design",
    "extract",
    "place_valves",
    "read_inp",
    "save",
    "sectorize",
    "to_wntr",
    "write_inp",
]
AnySettings = TypeVar("AnySettings", bound=DisplaySettings)
NetworkLike = Union[str, Path, Network, "WaterNetworkModel"]
TableLike = Union[str, Path, Mapping[str, Any]]


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns. Its one table is `metrics`."""

    finding: str
    tables: dict[str, Table]
    report: str = field(repr=False)
    files: list[Path] = field(repr=False)


def read_inp(path: str | Path, feedback: Feedback | None = None, encoding: str = "") -> Network:
    """Read an EPANET file. The network is for handing to the other functions; its attributes are not public.

    The text's `encoding`, such as "gbk", is detected unless it is given.

    >>> network = mainsmith.read_inp("model.inp")
    >>> mainsmith.check(network).figures["errors"]
    0
    """
    return read_network(Path(path), LayerSettings(encoding=encoding), feedback or Feedback())


def write_inp(network: NetworkLike, path: str | Path, feedback: Feedback | None = None) -> None:
    """Write an EPANET file, in the units that the network came in.

    >>> mainsmith.write_inp(mainsmith.read_inp("model.inp"), "copy.inp")
    >>> "[JUNCTIONS]" in Path("copy.inp").read_text()
    True
    """
    feedback = feedback or Feedback()
    model = _network(network, feedback)
    if renamed := export_names(model):
        changes = listing(f"'{old}' is {new}" for (_, old), new in renamed.items())
        feedback.warn(
            f"EPANET cannot take {counted(len(renamed), 'ID')}, so in the INP file {changes}. A comment keeps each "
            "original."
        )
    write_text(Path(path), inp_text(model), export_encoding(model))


def to_wntr(network: NetworkLike) -> WaterNetworkModel:
    """The network as a WNTR model. It opens files that WNTR's own reader refuses.

    >>> mainsmith.to_wntr("model.inp").tank_name_list
    ['tower']
    """
    model = _network(network, Feedback())
    if any(link.leak_area or link.leak_expansion for link in model.links):
        warnings.warn(
            "WNTR has no pipe leakage, so emitters stand in for it, which are exact at the start only.", stacklevel=2
        )
        start = freeze(model).at(0)
        model = with_emitters_for_pipe_leaks(
            model, oracle(start, Feedback()).solve(Variants()).head[0] - start.elevation
        )
    return as_wntr_model(model)


@takes(CheckSettings, FileSettings)
def check(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """List every problem in a network, with its cause and remedy, in the table `problems`.

    A network with errors is reported on here, where a study would refuse it.

    >>> checked = mainsmith.check("model.inp", min_pressure="60 psi")
    >>> checked.figures["errors"], checked.figures["warnings"] > 0
    (0, True)
    """
    feedback, file = feedback or Feedback(), LayerSettings(encoding=settings.pop("encoding", ""))
    chosen = _settings(CheckSettings, settings)
    with shown_in(chosen.display):
        is_file = isinstance(network, (str, Path))
        model, faults = parse(Path(str(network)), file, feedback) if is_file else (_network(network, feedback), [])
        return checking.check(model, faults, 1.0, chosen, feedback)


@takes(DesignSettings, FileSettings)
def design(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Size pipes, trading cost against resilience (Todini, 2000; Prasad and Park, 2004).

    `network` is the path of an INP file, a WNTR model, or a result's `network`. A table is the path of a CSV or
    Excel file, or a dictionary of columns. The result's table `front` has a row for each design that no other beats
    on both counts, `designs` has their pipes, and `network` is the recommended one.

    >>> prices = {"diameter_mm": [100, 150, 200, 300], "cost_per_m": [20, 32, 50, 95]}
    >>> sized = mainsmith.design("model.inp", catalogue=prices, min_pressure="35 psi", evaluations=2000)
    >>> bool(sized.tables["front"]["min_pressure_m"].min() > 24.6)
    True
    """
    return _run(sizing.design, DesignSettings, network, feedback, settings)


@takes(SectorizeSettings, FileSettings)
def sectorize(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Split a network into district metered areas. Networks and tables are given as for `design`.

    The result's table `front` has a row for each plan, and `boundaries` has the device on each pipe between districts.

    >>> split = mainsmith.sectorize("town.inp", evaluations=1000, front_size=3)
    >>> "meter" in split.tables["boundaries"]["device"]
    True
    """
    return _run(sectorization.sectorize, SectorizeSettings, network, feedback, settings)


@takes(AssessSettings, FileSettings)
def assess(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Find what customers receive during shutdowns and fires. Networks and tables are given as for `design`.

    The result's table `segments` has a row for each part of the network that valves can shut off, and `hydrants` one
    for each hydrant.

    >>> tested = mainsmith.assess("model.inp", fire_flow="250 gpm")
    >>> sorted({"segments", "hydrants"} & set(tested.tables))
    ['hydrants', 'segments']
    """
    return _run(reliability.assess, AssessSettings, network, feedback, settings)


@takes(ValveSettings, FileSettings)
def place_valves(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Find where new isolation valves keep most customers in supply. Networks and tables are given as for `design`.

    The result's table `front` has a row for each placement, and `placements` has their valves.

    >>> placed = mainsmith.place_valves("model.inp", evaluations=500)
    >>> placed.figures["chosen_mean_out_percent"] < placed.figures["mean_out_percent_today"]
    True
    """
    return _run(valves.place_valves, ValveSettings, network, feedback, settings)


@takes(ExtractSettings, FileSettings)
def extract(network: NetworkLike, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Take one solution of a finished study. Give the network that the study started from.

    The result's `network` has the solution in place, and its tables `pipes` and `nodes` describe that network.

    >>> designs = {"solution": [1, 2], "pipe": ["p4", "p4"], "diameter_mm": [150, 200]}
    >>> second = mainsmith.extract("model.inp", solutions=designs, solution=2)
    >>> mainsmith.to_wntr(second.network).get_link("p4").diameter
    0.2
    """
    return _run(_extract, ExtractSettings, network, feedback, settings)


def _extract(network: Network, settings: ExtractSettings, feedback: Feedback) -> Result:
    table, number, solution, assumed = chosen_solution(network, settings, feedback)
    tables: dict[str, Table] = {}
    if table == "BOUNDARIES":
        built, tables["dmas"] = extract_plan(network, solution, assumed, feedback)
    elif table == "PLACEMENTS":
        built, tables["valves"], _ = valves.extract_placement(
            network, solution, settings.isolation_valves, assumed, feedback
        )
    else:
        built = extract_design(network, solution, feedback)
    tables |= {"pipes": link_table(built), "nodes": node_table(built)}
    finding = f"Solution {number} makes {counted(len(solution), 'change')}."
    return Result(
        "extractsolution", finding, tables, {"chosen_solution": number}, built, number, settings, feedback.assumptions
    )


@takes(PricedSettings)
def compare(
    fronts: Sequence[TableLike], reference: TableLike | None = None, feedback: Feedback | None = None, **settings: Any
) -> Comparison:
    """Measure fronts of one kind against each other, or against a reference (Yazdi, Choi and Kim, 2017).

    >>> cheap = {"solution": [1, 2], "cost": [10, 20], "resilience": [0.3, 0.6]}
    >>> dear = {"solution": [1, 2], "cost": [15, 25], "resilience": [0.3, 0.6]}
    >>> mainsmith.compare([cheap, dear]).tables["metrics"]["reference_coverage"].tolist()
    [1.0, 0.0]
    """
    feedback = feedback or Feedback()
    if isinstance(fronts, (str, Path, Mapping)):
        fronts = [fronts]
    with shown_in(_settings(PricedSettings, settings).display):
        read = [_named(read_front(front, feedback), front) for front in fronts]
        found = comparing.compare(read, None if reference is None else read_front(reference, feedback))
        files = [Path(table) for table in (*fronts, reference) if isinstance(table, (str, Path))]
        return Comparison(found.finding, {"metrics": found.metrics}, comparison_report(found), files)


def save(result: Result | Comparison, folder: str | Path) -> None:
    """Write each table as a CSV file named after it, the chosen solution as `solution.inp`, and `report.html`.

    >>> mainsmith.save(mainsmith.check("model.inp"), "checked")
    >>> sorted(path.name for path in Path("checked").iterdir())
    ['problems.csv', 'report.html']
    """
    writers: dict[str, Callable[[Path], None]] = {}
    if isinstance(result, Comparison):
        tables, report, read = result.tables, result.report, result.files
    else:
        with shown_in(result.settings.display):
            tables = {name: with_us_columns(table) for name, table in result.tables.items()}
            report = study_report(result) if result.study in REPORTS else ""
        read = files_read(result.network, result.settings)
        if result.study != "checknetwork":
            writers["solution.inp"] = partial(write_inp, result.network)
    writers |= {f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    if report:
        writers["report.html"] = partial(write_text, text=without_credentials(report))
    write_folder(Path(folder), writers, read)


def _named(front: Front, source: TableLike) -> Front:
    """Every study writes `front.csv`, so that file takes the name of its folder."""
    is_usual = isinstance(source, (str, Path)) and Path(source).stem == "front"
    return replace(front, name=Path(str(source)).absolute().parent.name) if is_usual else front


def _run(
    study: Callable[[Network, AnySettings, Feedback], Result],
    kind: type[AnySettings],
    network: NetworkLike,
    feedback: Feedback | None,
    settings: dict[str, Any],
) -> Result:
    feedback, encoding = feedback or Feedback(), settings.pop("encoding", "")
    chosen = _settings(kind, settings)
    with shown_in(chosen.display):
        return study(_network(network, feedback, encoding), chosen, feedback)


def _settings(kind: type[AnySettings], values: dict[str, Any]) -> AnySettings:
    if unknown := sorted(set(values) - {item.name for item in fields(kind)}):
        raise InputError(f"There is no setting {listing(unknown)}. The parameter reference lists them.")
    return kind(**values)


def _network(source: NetworkLike, feedback: Feedback, encoding: str = "") -> Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, (str, Path)):
        return read_inp(source, feedback, encoding)
    wntr = sys.modules.get("wntr")  # whoever holds one of its models has imported it
    if wntr is None or not isinstance(source, wntr.network.WaterNetworkModel):
        raise InputError(f"The network is a {type(source).__name__}. Give the path of an INP file, or a WNTR model.")
    return from_wntr_model(source, feedback)
