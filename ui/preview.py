"""The layer on which the explorer shows a solution. Only the features that differ are touched."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMemoryProviderUtils, QgsProject
from qgis.PyQt import sip

from ..engine.core.phrases import listing
from ..engine.core.tables import texts
from ..layers import writing
from ..layers.compat import WKB, tr
from ..layers.loading import PREVIEW_PROPERTY
from .front_data import FrontData
from .looks import LOOKS


class Preview:
    def __init__(self, data: FrontData) -> None:
        self.data, links = data, data.network.links
        self.look = LOOKS[data.solutions.family](data)
        self.shown = self.look.values([])
        table = {"id": texts(link.id for link in links), "type": texts(link.type for link in links)}
        table |= {name: texts(column) for name, column in zip(self.look.fields, zip(*self.shown))}
        self.layer = QgsMemoryProviderUtils.createMemoryLayer(
            tr("Explored solution"), writing.fields_of(table), WKB.LineString, data.crs
        )
        self.layer.setCrs(data.crs)  # without one, a new memory layer claims degrees
        writing.write_features(self.layer.dataProvider(), table, self.look.lines(), "The preview")
        self.feature_ids = sorted(self.layer.allFeatureIds())
        self.layer.updateExtents()
        self.layer.setCustomProperty("skipMemoryLayersCheck", 1)
        self.layer.setCustomProperty(PREVIEW_PROPERTY, 1)
        project = QgsProject.instance()
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(self.layer, False))

    @property
    def exists(self) -> bool:
        return not sip.isdeleted(self.layer)

    def show(self, number: int) -> None:
        values = self.look.values(self.data.solutions.of(number))
        changed = {
            feature: dict(enumerate(new, 2))
            for feature, old, new in zip(self.feature_ids, self.shown, values)
            if old != new
        }
        self.layer.dataProvider().changeAttributeValues(changed)
        self.shown = values
        self.look.restyle(self.layer, values)
        self.layer.setName(tr("Explored solution {}").format(number))
        if node := QgsProject.instance().layerTreeRoot().findLayer(self.layer):
            node.setItemVisibilityCheckedParentRecursive(True)
        self.layer.triggerRepaint()

    def remove(self) -> None:
        if self.exists:
            QgsProject.instance().removeMapLayer(self.layer.id())


def _place(item: Any) -> str:
    return f"{item.pipe}@{item.node}" if hasattr(item, "node") else item.pipe


def what_differs(data: FrontData, earlier: int, later: int) -> str:
    gained_and_lost = {
        "valve": (tr("Now closed"), tr("Reopened")),
        "meter": (tr("Now metered"), tr("No longer metered")),
        "prv": (tr("Now regulated"), tr("No longer regulated")),
        "isolate": (tr("Valve added"), tr("Valve dropped")),
        "replace": (tr("Now replaced"), tr("No longer replaced")),
        "reline": (tr("Now relined"), tr("No longer relined")),
        "parallel": (tr("Now doubled"), tr("No longer doubled")),
    }
    solutions: list[list[Any]] = [data.solutions.of(number) for number in (earlier, later)]
    before, after = ({(item.word, _place(item)): getattr(item, "diameter_mm", 1) for item in own} for own in solutions)
    groups: dict[str, set[str]] = {}
    in_both = before.keys() & after.keys()
    for word, pipe in sorted({*before, *after}):
        old, new = before.get((word, pipe), 0), after.get((word, pipe), 0)
        if word in gained_and_lost and bool(old) != bool(new):
            groups.setdefault(gained_and_lost[word][not new], set()).add(pipe)
        elif old != new and (word, pipe) in in_both:
            groups.setdefault(tr("Larger") if new > old else tr("Smaller"), set()).add(pipe)
    lines = [f"{label} ({len(pipes)}): {listing(sorted(pipes), 3)}" for label, pipes in sorted(groups.items())]
    return "\n".join([tr("Against solution {}:").format(earlier), *(lines or [tr("No pipe differs.")])])
