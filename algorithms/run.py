"""One run of an algorithm: its parameters as engine inputs, and its log."""

from __future__ import annotations

import gc
import json
import os
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeatureSource,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
)

from ..engine.errors import InputError
from ..engine.feedback import Feedback
from ..engine.network.elements import Network
from ..engine.network.reading import read_network
from ..engine.network.settings import LayerSettings
from ..engine.network.sheet_reader import LINK_ROLES, NODE_ROLES, Sheets
from ..engine.network.units import FLOW_UNITS, FOOT_M, HEADLOSS_FORMULAS
from ..engine.settings import options_of
from ..engine.sheets import Sheet, read_sheet
from ..layers.compat import plain
from ..layers.frame import Frame, crs_of
from ..layers.loading import NETWORK_PROPERTY, SOLUTIONS_PROPERTY
from ..layers.reading import placed_on_pipes, read_features
from .base import is_given, text_table_path
from .outputs import Outputs

AnySettings = TypeVar("AnySettings")
LAYER_ROLES = (*LINK_ROLES, *NODE_ROLES)
STATUS_LOGGED_EVERY_S = 4.0


class Log(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        super().__init__()
        self.feedback, self._status, self._next_status = feedback, "", 0.0
        self._is_open, self._paused_collector = True, False

    def info(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self.feedback.pushWarning(message)

    def progress(self, fraction: float, status: str = "") -> None:
        self.feedback.setProgress(100 * fraction)
        # QGIS also writes each progress text to the log.
        if status not in ("", self._status) and time.monotonic() >= self._next_status:
            self.feedback.setProgressText(status)
            self._status, self._next_status = status, time.monotonic() + STATUS_LOGGED_EVERY_S

    def cancelled(self) -> bool:
        is_cancelled = self.feedback.isCanceled()
        # With a city in memory, collecting garbage would take a third of the wait for the outputs.
        if is_cancelled and self._is_open and gc.isenabled():
            gc.disable()
            self._paused_collector = True
        return is_cancelled

    def close(self) -> None:
        self._is_open = False
        if self._paused_collector:
            gc.enable()


class Run:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.log = Log(feedback)
        self.outputs = Outputs(algorithm, parameters, context, self.log)

    def __enter__(self) -> Run:
        try:
            self.outputs.refuse_unfit_destinations()
        except BaseException:
            self.outputs.discard_unfinished()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.log.close()
        self.outputs.discard_unfinished()

    def get(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def is_set(self, name: str) -> bool:
        return is_given(self.algorithm, self.parameters, name)

    def source(self, name: str) -> QgsFeatureSource:
        source = self.get("Source", name)
        if source is None:
            raise InputError(f"The layer given for {name} cannot be opened: {self.parameters[name]}. Check its path.")
        return source

    def table(self, name: str) -> Sheet:
        value = self.parameters[name]
        layer = (
            None
            if text_table_path(value) or isinstance(value, QgsProcessingFeatureSourceDefinition)
            else self.get("VectorLayer", name)
        )
        if layer is not None and layer.providerType() == "ogr" and not (layer.isModified() or layer.subsetString()):
            value = layer.source().split("|")[0]
        path = text_table_path(value)
        return read_sheet(path, self.log) if path else read_features(self.source(name), self.log)

    def settings(self, kind: type[AnySettings], network: Network | None = None) -> AnySettings:
        """Valves and hydrants are placed on the pipes of `network`."""
        getters = {"number": "Double", "integer": "Int", "choice": "Enum", "flag": "Boolean", "text": "String"}
        values = {}
        for name, _, option in options_of(kind):
            if not self.is_set(key := name.upper()):
                continue
            if option.kind in getters:
                values[name] = self.get(getters[option.kind], key)
            elif option.kind == "table" or network is None or text_table_path(self.parameters[key]):
                values[name] = self.table(key)
            else:
                values[name] = placed_on_pipes(self.features(key), network, self.frame, self.log)
        return kind(**values)

    def features(self, name: str, split_parts: bool = False) -> Sheet:
        source = self.source(name)
        if (
            crs_of(source).isValid() != self.frame.crs.isValid()
            and source.featureCount()
            and not source.sourceExtent().isNull()
        ):
            self.log.assume(
                f"Only one of {source.sourceName()} and the network has a CRS, so their coordinates are taken to be "
                "the same."
            )
        return read_features(source, self.log, self.frame, split_parts)

    @cached_property
    def layer_settings(self) -> LayerSettings:
        """Gusnet keeps its units in project variables; they count where the user has stated none."""
        stated, project = self.settings(LayerSettings), self.context.project()
        if project is None or not self.is_set("PIPES") or self.source("PIPES").fields().lookupField("name") < 0:
            return stated
        scope = QgsExpressionContextUtils.projectScope(project)
        flow, formula = (
            str(plain(scope.variable(name)) or "").upper() for name in ("gusnet_flow_unit", "gusnet_headloss_formula")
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
        sources = [self.source(name) for name in ("PIPES", "NODES") if self.is_set(name)]
        crs = next((crs for crs in map(crs_of, sources) if crs.isValid()), self.get("Crs", "CRS"))
        frame = Frame(crs, self.context.transformContext(), FOOT_M if self.layer_settings.map_unit else 1.0)
        if sources and not sources[0].sourceExtent().isNull():
            centre = sources[0].sourceExtent().center()
            frame.centre_on((centre.x(), centre.y()))
        if sources and not crs.isValid():
            self.log.assume(
                f"{sources[0].sourceName()} has no CRS that fits it, so any length that is measured takes its "
                f"coordinates as {'feet' if self.layer_settings.map_unit else 'metres'}. Set MAP_UNIT or CRS if that "
                "is wrong."
            )
        return frame

    def network_source(self) -> Path | Sheets:
        given = [role for role in (*LAYER_ROLES, "operations") if self.is_set(role.upper())]
        if self.is_set("INP"):
            if given:
                raise InputError(
                    f"Both an INP file and the layer {given[0].upper()} are given. Give either the file or the layers."
                )
            return Path(self.get("File", "INP"))
        if not {"pipes", "nodes"} <= set(given):
            raise InputError(
                "No network is given. Choose PIPES and NODES layers, or an INP file. For mains without nodes, run "
                "Build network first."
            )
        sheets = {
            role: self.table("OPERATIONS") if role == "operations" else self.features(role.upper()) for role in given
        }
        pipes = self.parameters["PIPES"]
        is_selection = isinstance(pipes, QgsProcessingFeatureSourceDefinition) and pipes.selectedFeaturesOnly
        return Sheets(sheets, self.frame.scale[1], is_selection)

    def network(self) -> Network:
        network = read_network(self.network_source(), self.layer_settings, self.log)
        self.take_network(network)
        return network

    def take_network(self, network: Network) -> None:
        """Centre the frame on a network, and tell the outputs where it came from."""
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
        self.outputs.properties[SOLUTIONS_PROPERTY] = self._reference("SOLUTIONS")

    def _origin(self) -> dict[str, Any]:
        """The parameters that give this network again."""
        origin = {name.upper(): value for name, value in vars(self.layer_settings).items()}
        origin |= {role.upper(): self._reference(role.upper()) for role in (*LAYER_ROLES, "operations")}
        origin |= {
            "INP": os.path.abspath(self.get("File", "INP")) if self.is_set("INP") else "",
            "CRS": self.frame.crs.authid(),
        }
        return {name: value for name, value in origin.items() if value not in ("", None)}

    def _reference(self, name: str) -> str:
        """The ID of a layer in the project, or else its file; nothing for a layer that will not outlast this run."""
        if not self.is_set(name):
            return ""
        if path := text_table_path(self.parameters[name]):
            return str(path.absolute())
        layer, project = self.get("VectorLayer", name), self.context.project()
        if layer is not None and (
            (project and project.mapLayer(layer.id())) or self.context.willLoadLayerOnCompletion(layer.id())
        ):
            return layer.id()
        return layer.source() if layer is not None and layer.providerType() == "ogr" else ""
