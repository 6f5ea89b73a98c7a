"""The ways into a `Network` for a study: each gives a sound network or one clear error."""

from __future__ import annotations

from itertools import chain
from pathlib import Path

from ..core.phrases import counted, listing
from ..network.elements import Network
from ..network.faults import Fault, data_faults, refuse_errors, with_known_patterns
from ..runtime.feedback import Feedback
from .inp.reader import parse_inp
from .tables.field_map import read_field_map
from .tables.field_names import FITTING_FIELDS
from .tables.network_reader import NetworkTables, parse_tables
from .tables.settings import LayerSettings


def parse(source: Path | NetworkTables, settings: LayerSettings, feedback: Feedback) -> tuple[Network, list[Fault]]:
    """The network as far as it can be read, and the faults met in reading it."""
    if isinstance(source, NetworkTables):
        network, faults = parse_tables(source, settings, feedback)
        return (network if "operations" in source.by_role else with_known_patterns(network, feedback)), faults
    if unused := [entry.text for entry in read_field_map(settings.field_map) if entry.role not in FITTING_FIELDS]:
        feedback.assume(f"FIELD_MAP is for layers, so {listing(unused)} is not used on {source.name}.")
    return parse_inp(source, feedback, settings.encoding), []


def read_network(source: Path | NetworkTables, settings: LayerSettings, feedback: Feedback) -> Network:
    network, faults = parse(source, settings, feedback)
    refuse_errors(chain(faults, data_faults(network)))
    feedback.info(f"{network.name}: {counted(len(network.nodes), 'node')} and {counted(len(network.links), 'link')}.")
    return network
