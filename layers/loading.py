"""Getting finished outputs into the project, styled, even when the task that made them was cancelled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, pyqtSignal, pyqtSlot

Style = Callable[[QgsVectorLayer], None]
# Layer properties by which the front explorer finds a study's tables and network again.
STUDY_PROPERTY, ROLE_PROPERTY, NETWORK_PROPERTY = "mainsmith/study", "mainsmith/role", "mainsmith/network"
SOLUTIONS_PROPERTY, PREVIEW_PROPERTY = "mainsmith/solutions", "mainsmith/preview"


@dataclass(frozen=True)
class Finish:
    style: Style | None = None
    properties: dict[str, str] = field(default_factory=dict)

    def apply(self, layer: QgsMapLayer) -> None:
        for key, value in self.properties.items():
            layer.setCustomProperty(key, value)
        if self.style and isinstance(layer, QgsVectorLayer) and layer.isSpatial():
            self.style(layer)


class Finisher(QgsProcessingLayerPostProcessorInterface):
    """QGIS drops a post-processor that Python no longer refers to, so each waits in `_waiting` until QGIS frees it."""

    _waiting: list[Finisher] = []

    def __init__(self, finish: Finish) -> None:
        super().__init__()
        self.finish = finish
        Finisher._waiting[:] = [*(other for other in Finisher._waiting if not sip.isdeleted(other)), self]

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.finish.apply(layer)


class Courier(QObject):
    """Adds layers on the main thread. Processing itself loads nothing from a cancelled task."""

    _sent = pyqtSignal(object)
    _instance: Courier | None = None

    @classmethod
    def deliver(cls, project: QgsProject, layer: QgsVectorLayer, finish: Finish) -> None:
        main_thread = QCoreApplication.instance().thread()
        if cls._instance is None:
            cls._instance = cls()
            cls._instance.moveToThread(main_thread)
            cls._instance._sent.connect(cls._instance._add, Qt.ConnectionType.QueuedConnection)
        layer.moveToThread(main_thread)
        cls._instance._sent.emit((project, layer, finish))

    @pyqtSlot(object)
    def _add(self, parcel: tuple) -> None:
        project, layer, finish = parcel
        finish.apply(layer)
        project.addMapLayer(layer)
