"""The ways into a `Network` for a study: each gives a sound network or one clear error."""

from __future__ import annotations

from itertools import chain
from pathlib import Path

from ..core.phrases import counted
from ..network.elements import Network
from ..network.faults import Problem, data_problems, refuse_errors, with_known_patterns
from ..runtime.feedback import Feedback
from .inp.reader import parse_inp
from .tables.network_reader import Sheets, parse_sheets
from .tables.settings import LayerSettings


def parse(source: Path | Sheets, settings: LayerSettings, feedback: Feedback) -> tuple[Network, list[Problem]]:
    """The network as far as it can be read, and the faults met in reading it."""
    if isinstance(source, Sheets):
        network, problems = parse_sheets(source, settings, feedback)
        return (network if "operations" in source.by_role else with_known_patterns(network, feedback)), problems
    return parse_inp(source, feedback), []


def read_network(source: Path | Sheets, settings: LayerSettings, feedback: Feedback) -> Network:
    network, problems = parse(source, settings, feedback)
    refuse_errors(chain(problems, data_problems(network)))
    feedback.info(f"{network.name}: {counted(len(network.nodes), 'node')} and {counted(len(network.links), 'link')}.")
    return network
