"""Getting finished outputs into the project, styled, even when the task that made them was cancelled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QTimer, pyqtSignal, pyqtSlot

from ..engine.core.quantities import Display, current_display, shown_in
from .captions import add_captions
from .grouping import Group, move_to_group
from .preferences import last_display

Style = Callable[[QgsVectorLayer], None]
# Layer properties by which the front explorer finds a study's tables and network again.
STUDY_PROPERTY, ROLE_PROPERTY, NETWORK_PROPERTY = "mainsmith/study", "mainsmith/role", "mainsmith/network"
SOLUTIONS_PROPERTY, PREVIEW_PROPERTY = "mainsmith/solutions", "mainsmith/preview"
VALVES_PROPERTY = "mainsmith/valves"
NAME_PROPERTY, UNITS_PROPERTY, CURRENCY_PROPERTY = "mainsmith/name", "mainsmith/units", "mainsmith/currency"


def display_of(layer: QgsMapLayer) -> Display:
    """The units and currency of the run that made a layer. For any other layer, those last used."""
    system = layer.customProperty(UNITS_PROPERTY)
    return last_display() if system is None else Display(int(system), layer.customProperty(CURRENCY_PROPERTY) or "")


@dataclass(frozen=True)
class Finish:
    """It is made during a run and applied after it, so it carries the run's display along."""

    style: Style | None = None
    properties: dict[str, str] = field(default_factory=dict)
    columns: Sequence[str] = ()
    group: Group | None = None
    is_shown: bool = True
    display: Display = field(default_factory=current_display)

    def apply(self, layer: QgsMapLayer) -> None:
        display = {UNITS_PROPERTY: str(self.display.system), CURRENCY_PROPERTY: self.display.currency}
        for key, value in (display | self.properties).items():
            layer.setCustomProperty(key, value)
        if isinstance(layer, QgsVectorLayer):
            with shown_in(self.display):
                add_captions(layer, self.columns)
                if self.style and layer.isSpatial():
                    self.style(layer)

    def place(self, project: QgsProject | None, layer: QgsMapLayer) -> None:
        def moved() -> bool:
            if not (project and self.group) or sip.isdeleted(layer):
                return True
            return move_to_group(project, layer, self.group, self.is_shown)

        if not moved():
            QTimer.singleShot(0, moved)  # some versions of QGIS put a layer in the tree only after finishing it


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
        self.finish.place(layer.project() or context.project(), layer)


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
        finish.place(project, layer)
