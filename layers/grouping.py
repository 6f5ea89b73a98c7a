"""Gathering the layers of one run into one group of the layer tree."""

from __future__ import annotations

from itertools import count
from typing import NamedTuple

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer

from .compat import GEOMETRY

RUN_PROPERTY = "mainsmith/run"
_TOP_TO_BOTTOM = (GEOMETRY.PointGeometry, GEOMETRY.LineGeometry, GEOMETRY.PolygonGeometry)


class Group(NamedTuple):
    run: str  # tells two runs of one title apart
    title: str


def move_to_group(project: QgsProject, layer: QgsVectorLayer, group: Group, is_shown: bool) -> bool:
    """Returns False if the layer is not in the tree."""
    old = project.layerTreeRoot().findLayer(layer.id())
    if old is None:
        return False
    parent = add_group(project, group)
    place = sum(_depth(other.layer()) <= _depth(layer) for other in parent.findLayers() if other.layer())
    # The new node comes first, since QGIS drops a layer from the project along with its last node.
    node = parent.insertLayer(place, layer)
    old.parent().removeChildNode(old)
    node.setItemVisibilityChecked(is_shown)
    node.setExpanded(is_shown)
    # This is done for every layer, since QGIS opens and shuts groups as it moves the current one.
    if any(other.isVisible() and other.layer() and other.layer().isSpatial() for other in parent.findLayers()):
        _put_away_earlier_runs(project.layerTreeRoot(), group)
    parent.setExpanded(False)
    parent.setExpanded(True)
    return True


def _put_away_earlier_runs(root: QgsLayerTreeGroup, group: Group) -> None:
    """They draw the same pipes, and would show through the new answer. The user's own layers are left alone."""
    for node in root.findGroups():
        if node.customProperty(RUN_PROPERTY) not in (None, group.run):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def add_group(project: QgsProject, group: Group) -> QgsLayerTreeGroup:
    """At the top of the tree, unless it is there already."""
    root = project.layerTreeRoot()
    for node in root.findGroups():
        if node.customProperty(RUN_PROPERTY) == group.run:
            return node
    titles = (group.title if number == 1 else f"{group.title} ({number})" for number in count(1))
    node = root.insertGroup(0, next(title for title in titles if root.findGroup(title) is None))
    node.setCustomProperty(RUN_PROPERTY, group.run)
    return node


def _depth(layer: QgsVectorLayer) -> int:
    kind = layer.geometryType() if isinstance(layer, QgsVectorLayer) else None
    return _TOP_TO_BOTTOM.index(kind) if kind in _TOP_TO_BOTTOM else len(_TOP_TO_BOTTOM)
