"""The public Python interface. `mainsmith` hands these names on, and nothing else in the package is public."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .core.columns import with_us_columns
from .core.credentials import without_credentials
from .core.errors import Cancelled, InputError, MainsmithError, NoSolutionError
from .core.phrases import counted, listing
from .core.quantities import shown_in
from .formats.inp.writer import export_encoding, export_names, inp_text
from .formats.reading import read_network
from .formats.result_folders import files_read, write_folder
from .formats.tables.csv_writer import write_csv
from .formats.tables.settings import LayerSettings
from .formats.text_files import write_text
from .formats.wntr_models import as_wntr_model, from_wntr_model
from .network.elements import Network
from .report.studies import study_report
from .runtime.feedback import Feedback
from .studies.districts import study as sectorization
from .studies.districts.settings import SectorizeSettings
from .studies.reliability import study as reliability
from .studies.reliability.settings import AssessSettings
from .studies.result import Result
from .studies.sizing import study as sizing
from .studies.sizing.settings import DesignSettings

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
    "design",
    "read_inp",
    "save",
    "sectorize",
    "to_wntr",
    "write_inp",
]
AnySettings = TypeVar("AnySettings", DesignSettings, SectorizeSettings, AssessSettings)


def read_inp(path: str | Path, feedback: Feedback | None = None, encoding: str = "") -> Network:
    """Read an EPANET file. The network is for handing to the other functions; its attributes are not public.

    The text's `encoding`, such as "gbk", is detected unless it is given.
    """
    return read_network(Path(path), LayerSettings(encoding=encoding), feedback or Feedback())


def write_inp(network: Any, path: str | Path, feedback: Feedback | None = None) -> None:
    """Write an EPANET file, in the units that the network came in."""
    feedback = feedback or Feedback()
    network = _network(network, feedback)
    if renamed := export_names(network):
        changes = listing(f"'{old}' is {new}" for (_, old), new in renamed.items())
        feedback.warn(
            f"EPANET cannot take {counted(len(renamed), 'ID')}, so in the INP file {changes}. A comment keeps each "
            "original."
        )
    write_text(Path(path), inp_text(network), export_encoding(network))


def to_wntr(network: Any) -> WaterNetworkModel:
    """The network as a WNTR model. It opens files that WNTR's own reader refuses."""
    return as_wntr_model(_network(network, Feedback()))


def design(network: Any, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Size pipes.

    `network` is an INP path, a WNTR model or a result's `network`; settings are the parameters in lower case.
    """
    feedback, checked = feedback or Feedback(), _settings(DesignSettings, settings)
    with shown_in(checked.display):
        return sizing.design(_network(network, feedback), checked, feedback)


def sectorize(network: Any, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Split a network into district metered areas. The arguments are as for `design`."""
    feedback, checked = feedback or Feedback(), _settings(SectorizeSettings, settings)
    with shown_in(checked.display):
        return sectorization.sectorize(_network(network, feedback), checked, feedback)


def assess(network: Any, feedback: Feedback | None = None, **settings: Any) -> Result:
    """Assess supply during shutdowns and fires. The arguments are as for `design`."""
    feedback, checked = feedback or Feedback(), _settings(AssessSettings, settings)
    with shown_in(checked.display):
        return reliability.assess(_network(network, feedback), checked, feedback)


def save(result: Result, folder: str | Path) -> None:
    """Write each table as a CSV file named after it, the chosen solution as `solution.inp`, and `report.html`."""
    with shown_in(result.settings.display):
        writers: dict[str, Callable[[Path], None]] = {
            f"{name}.csv": partial(write_csv, with_us_columns(table)) for name, table in result.tables.items()
        }
        writers["solution.inp"] = partial(write_inp, result.network)
        writers["report.html"] = partial(write_text, text=without_credentials(study_report(result)))
        write_folder(Path(folder), writers, files_read(result.network, result.settings))


def _settings(kind: type[AnySettings], values: dict[str, Any]) -> AnySettings:
    if unknown := sorted(set(values) - {item.name for item in fields(kind)}):
        raise InputError(f"There is no setting {listing(unknown)}. The parameter reference lists them.")
    return kind(**values)


def _network(source: Any, feedback: Feedback) -> Network:
    if isinstance(source, Network):
        return source
    if isinstance(source, (str, Path)):
        return read_inp(source, feedback)
    import wntr

    if not isinstance(source, wntr.network.WaterNetworkModel):
        raise InputError(f"The network is a {type(source).__name__}. Give the path of an INP file, or a WNTR model.")
    return from_wntr_model(source, feedback)
