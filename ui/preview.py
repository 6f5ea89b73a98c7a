"""The layer on which the explorer shows a solution. Only the features that differ are touched."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMemoryProviderUtils, QgsProject
from qgis.PyQt import sip

from ..engine.core.phrases import listing
from ..engine.core.tables import texts
from ..engine.solutions.stored import Change
from ..engine.studies.districts.plan import districts_of
from ..layers import writing
from ..layers.compat import WKB, tr
from ..layers.loading import PREVIEW_PROPERTY
from ..layers.styles.districts import pipes_by_district
from ..layers.styles.network import pipes_by_diameter
from .front_data import FrontData


class Preview:
    def __init__(self, data: FrontData) -> None:
        self.data, links = data, data.network.links
        self.shown = self._values([])
        table = {"id": texts(link.id for link in links), "type": texts(link.type for link in links)}
        table |= {name: texts(column) for name, column in zip(("diameter_mm", "dma", "device"), zip(*self.shown))}
        self.layer = QgsMemoryProviderUtils.createMemoryLayer(
            tr("Explored solution"), writing.fields_of(table), WKB.LineString, data.crs
        )
        self.layer.setCrs(data.crs)  # without one, a new memory layer claims degrees
        writing.write_features(self.layer.dataProvider(), table, writing.link_lines(data.network), "The preview")
        self.feature_ids = sorted(self.layer.allFeatureIds())
        self.layer.updateExtents()
        self.layer.setCustomProperty("skipMemoryLayersCheck", 1)
        self.layer.setCustomProperty(PREVIEW_PROPERTY, 1)
        self._districts = -1
        if not data.solutions.are_plans:
            sizes = {change.diameter_mm for changes in data.solutions.changes.values() for change in changes}
            sized = {change.pipe for change in next(iter(data.solutions.changes.values()))}
            pipes_by_diameter(self.layer, [*sizes, *(link.diameter_mm or 0 for link in links if link.id not in sized)])
        project = QgsProject.instance()
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(self.layer, False))

    @property
    def exists(self) -> bool:
        return not sip.isdeleted(self.layer)

    def _values(self, changes: list[Change]) -> list[tuple[Any, ...]]:
        network, by_pipe = self.data.network, {change.pipe: change for change in changes}
        if not self.data.solutions.are_plans:
            return [
                (by_pipe[link.id].diameter_mm if link.id in by_pipe else link.diameter_mm or 0.0, 0, "")
                for link in network.links
            ]
        first, last = (districts_of(network, changes)[ends].tolist() for ends in network.ends)
        return [
            (link.diameter_mm or 0.0, a if a == b else 0, by_pipe.get(link.id, Change("")).device)
            for link, a, b in zip(network.links, first, last)
        ]

    def show(self, number: int) -> None:
        values = self._values(self.data.solutions.of(number))
        changed = {
            feature: dict(enumerate(new, 2))
            for feature, old, new in zip(self.feature_ids, self.shown, values)
            if old != new
        }
        self.layer.dataProvider().changeAttributeValues(changed)
        self.shown = values
        if self.data.solutions.are_plans and (districts := max(dma for _, dma, _ in values)) != self._districts:
            pipes_by_district(self.layer, range(1, districts + 1))
            self._districts = districts
        self.layer.setName(tr("Explored solution {}").format(number))
        if node := QgsProject.instance().layerTreeRoot().findLayer(self.layer):
            node.setItemVisibilityCheckedParentRecursive(True)
        self.layer.triggerRepaint()

    def remove(self) -> None:
        if self.exists:
            QgsProject.instance().removeMapLayer(self.layer.id())


def what_differs(data: FrontData, earlier: int, later: int) -> str:
    before, after = ({change.pipe: change for change in data.solutions.of(number)} for number in (earlier, later))
    if data.solutions.are_plans:
        valves, meters = (
            [{pipe for pipe, change in plan.items() if change.device == device} for plan in (before, after)]
            for device in ("valve", "meter")
        )
        groups = {
            tr("Now closed"): valves[1] - valves[0],
            tr("Reopened"): valves[0] - valves[1],
            tr("Now metered"): meters[1] - meters[0],
            tr("No longer metered"): meters[0] - meters[1],
        }
    else:
        growth = {pipe: change.diameter_mm - before.get(pipe, change).diameter_mm for pipe, change in after.items()}
        groups = {
            tr("Larger"): {pipe for pipe in growth if growth[pipe] > 0},
            tr("Smaller"): {pipe for pipe in growth if growth[pipe] < 0},
        }
    lines = [f"{label} ({len(pipes)}): {listing(sorted(pipes), 3)}" for label, pipes in groups.items() if pipes]
    return "\n".join([tr("Against solution {}:").format(earlier), *(lines or [tr("No pipe differs.")])])
