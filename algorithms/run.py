"""One run of an algorithm: its parameters as engine inputs, and its log."""

from __future__ import annotations

import json
import os
import re
import textwrap
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ..engine.core.caching import cached_property
from ..engine.core.credentials import without_credentials
from ..engine.core.errors import InputError
from ..engine.core.quantities import FOOT_M, Display, shown_in
from ..engine.core.settings import PricedSettings, options_of
from ..engine.formats.reading import read_network
from ..engine.formats.tables.field_map import read_field_map, with_mapped_fields
from ..engine.formats.tables.field_names import FITTING_FIELDS
from ..engine.formats.tables.network_reader import LINK_ROLES, NODE_ROLES, NetworkTables
from ..engine.formats.tables.settings import LayerSettings
from ..engine.formats.tables.user_table import UserTable, read_user_table
from ..engine.network.elements import Network
from ..engine.network.units import FLOW_UNITS, HEADLOSS_FORMULAS
from ..engine.runtime.feedback import Feedback
from ..layers.compat import plain
from ..layers.frame import Frame
from ..layers.loading import NAME_PROPERTY, NETWORK_PROPERTY, SOLUTIONS_PROPERTY
from ..layers.preferences import remember
from ..layers.reading import placed_on_pipes, read_features
from .inputs import Inputs, is_given, text_table_path
from .outputs import Outputs

AnySettings = TypeVar("AnySettings")
LAYER_ROLES = (*LINK_ROLES, *NODE_ROLES)
STATUS_LOGGED_EVERY_S = 4.0
LONGEST_NAME = 60
_ONLY_PIPES = re.compile(r"(?i)(^|[ _-])((output|sized)[ _])?(pipes|mains|links|output)$")


class Log(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback, self._status, self._next_status = feedback, "", 0.0

    def info(self, message: str) -> None:
        self.feedback.pushInfo(without_credentials(message))

    def warn(self, message: str) -> None:
        self.feedback.pushWarning(without_credentials(message))

    def progress(self, fraction: float, status: str = "") -> None:
        self.feedback.setProgress(100 * fraction)
        # QGIS also writes each progress text to the log.
        if status not in ("", self._status) and time.monotonic() >= self._next_status:
            self.feedback.setProgressText(status)
            self._status, self._next_status = status, time.monotonic() + STATUS_LOGGED_EVERY_S

    def cancelled(self) -> bool:
        return self.feedback.isCanceled()


class Run:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        inputs: Inputs,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.inputs = inputs
        self.context = context
        self.log = Log(feedback)
        self.outputs = Outputs(algorithm, parameters, context, self.log, inputs.places)

    def __enter__(self) -> Run:
        with ExitStack() as stack:
            stack.callback(self.outputs.destinations.discard_unfinished)
            stack.enter_context(shown_in(self._display()))
            self.outputs.destinations.refuse_unfit()
            self._leaving = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.close()

    def _display(self) -> Display:
        chosen = self.settings(PricedSettings)
        remember({name: value for name, value in vars(chosen).items() if name.upper() in self.parameters})
        return chosen.display

    def _value(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def is_set(self, name: str) -> bool:
        return is_given(self.algorithm, self.parameters, name)

    def table(self, name: str) -> UserTable:
        path = text_table_path(self.parameters[name]) or text_table_path(self.inputs.source(name).whole_file)
        table = read_user_table(path, self.log) if path else read_features(self.inputs.source(name), self.log)
        return with_mapped_fields(table, name.lower(), self.layer_settings.field_map)

    def settings(self, kind: type[AnySettings], network: Network | None = None) -> AnySettings:
        """Valves and hydrants are placed on the pipes of `network`."""
        getters = {"number": "Double", "integer": "Int", "choice": "Enum", "flag": "Boolean", "text": "String"}
        values = {}
        for name, _, option in options_of(kind):
            if not self.is_set(key := name.upper()):
                continue
            if option.kind in getters:
                values[name] = self._value(getters[option.kind], key)
            elif option.kind == "table" or network is None or text_table_path(self.parameters[key]):
                values[name] = self.table(key)
            else:
                values[name] = placed_on_pipes(self.features(key), network, self.frame, self.log)
        return kind(**values)

    def features(self, name: str, split_parts: bool = False) -> UserTable:
        source = self.inputs.source(name)
        if source.crs.isValid() != self.frame.crs.isValid() and source.count and not source.extent.isNull():
            self.log.assume(
                f"Only one of {source.name} and the network has a CRS, so their coordinates are taken to be the same."
            )
        table = read_features(source, self.log, self.frame, split_parts)
        return with_mapped_fields(table, name.lower(), self.layer_settings.field_map)

    @cached_property
    def layer_settings(self) -> LayerSettings:
        """Gusnet keeps its units in project variables; they count where the user has stated none."""
        stated = self.settings(LayerSettings)
        for entry in read_field_map(stated.field_map):
            if entry.role in FITTING_FIELDS and not self.is_set(entry.role.upper()):
                self.log.assume(f"FIELD_MAP: '{entry.text}' has no effect, since {entry.role.upper()} is not given.")
        if not self.is_set("PIPES") or "name" not in map(str.lower, self.inputs.source("PIPES").columns):
            return stated
        flow, formula = (
            str(plain(self.inputs.variables.get(name)) or "").upper()
            for name in ("gusnet_flow_unit", "gusnet_headloss_formula")
        )
        initials = [known[0] for known in HEADLOSS_FORMULAS]
        if flow in FLOW_UNITS or formula:
            self.log.info(f"The project's Gusnet settings are {flow or 'no flow unit'} and {formula or 'no formula'}.")
        units = stated.units or (2 + list(FLOW_UNITS).index(flow) if flow in FLOW_UNITS else 0)
        headloss = stated.headloss or (initials.index(formula[0]) + 1 if formula[:1] in initials else 0)
        return replace(stated, units=units, headloss=headloss)

    @cached_property
    def frame(self) -> Frame:
        """That of the pipes, or else of the nodes, or else the one that the user names."""
        sources = [self.inputs.source(name) for name in ("PIPES", "NODES") if self.is_set(name)]
        crs = next((source.crs for source in sources if source.crs.isValid()), self.inputs.crs)
        frame = Frame(crs, self.context.transformContext(), FOOT_M if self.layer_settings.map_unit else 1.0)
        if sources and not sources[0].extent.isNull():
            centre = sources[0].extent.center()
            frame.centre_on((centre.x(), centre.y()))
        if sources and not crs.isValid():
            self.log.assume(
                f"{sources[0].name} has no CRS that fits it, so any length that is measured takes its "
                f"coordinates as {'feet' if self.layer_settings.map_unit else 'metres'}. Set MAP_UNIT or CRS if that "
                "is wrong."
            )
        return frame

    def network_source(self) -> Path | NetworkTables:
        given = [role for role in (*LAYER_ROLES, "operations") if self.is_set(role.upper())]
        if self.is_set("INP"):
            if given:
                raise InputError(
                    f"Both an INP file and the layer {given[0].upper()} are given. Give either the file or the layers."
                )
            return Path(self._value("File", "INP"))
        if not {"pipes", "nodes"} <= set(given):
            raise InputError(
                "No network is given. Choose PIPES and NODES layers, or an INP file. For mains without nodes, run "
                "Build network first."
            )
        tables = {
            role: self.table("OPERATIONS") if role == "operations" else self.features(role.upper()) for role in given
        }
        return NetworkTables(tables, self.frame.scale[1], self.inputs.source("PIPES").is_selection)

    def network(self) -> Network:
        network = read_network(self.network_source(), self.layer_settings, self.log)
        return self.take_network(network)

    def take_network(self, network: Network) -> Network:
        """Name a network, centre the frame on it, and tell the outputs where it came from."""
        name = Path(network.name).stem if self.is_set("INP") else self.inputs.network_name or _own_name(network)
        network = replace(network, name=name)
        self.outputs.properties[NAME_PROPERTY] = network.name
        placed = [node.point for node in network.nodes if node.point]
        if placed:
            self.frame.centre_on(placed[len(placed) // 2])
        if len(placed) < len(network.nodes):
            self.log.assume(
                f"{len(network.nodes) - len(placed):,} of the nodes have no coordinates, so they and their pipes are "
                "not drawn."
            )
        self.outputs.crs = self.frame.crs
        self.outputs.properties[NETWORK_PROPERTY] = json.dumps(self._origin())
        self.outputs.properties[SOLUTIONS_PROPERTY] = self.inputs.references.get("SOLUTIONS", "")
        return network

    def _origin(self) -> dict[str, Any]:
        """The parameters that give this network again."""
        origin = {name.upper(): value for name, value in vars(self.layer_settings).items()}
        origin |= {role.upper(): self.inputs.references.get(role.upper()) for role in (*LAYER_ROLES, "operations")}
        origin |= {
            "INP": os.path.abspath(self._value("File", "INP")) if self.is_set("INP") else "",
            "CRS": self.frame.crs.authid(),
        }
        return {name: value for name, value in origin.items() if value not in ("", None)}


def _own_name(network: Network) -> str:
    """The start of the model's title, or else the name of its pipes' layer if that says more than what they are."""
    title = next((line.words[0] for line in network.operations.statements.get("TITLE", [])), "")
    return textwrap.shorten(title.split(". ")[0], LONGEST_NAME, placeholder="…") or (
        _ONLY_PIPES.sub("", network.name).strip(" _-") or "Water network"
    )
