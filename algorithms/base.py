"""What all algorithms share. Only `execute` may import the engine's heavy parts, so that the provider always loads."""

from __future__ import annotations

import html
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from .. import dependencies
from ..engine.core.credentials import without_credentials
from ..engine.core.errors import MainsmithError
from ..layers.compat import ADVANCED, tr
from .environment import prepare_engine, profile_folder
from .inputs import Inputs, text_table_path
from .parameters import label_in_dialog

if TYPE_CHECKING:
    from .run import Run

ICONS = Path(__file__).parent.parent / "icons"
GROUPS = {"network": "Network", "studies": "Studies", "results": "Results"}


class Algorithm(QgsProcessingAlgorithm):
    ID = TITLE = SUMMARY = ""
    GROUP = "studies"
    SWITCHED_OFF: tuple[str, ...] = ()  # outputs that would only clutter the map of the answer

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.ID}.svg")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def shortDescription(self) -> str:
        return tr(self.SUMMARY).split(". ")[0]

    def shortHelpString(self) -> str:
        ordered = sorted(
            self.parameterDefinitions(), key=lambda item: (item.isDestination(), bool(item.flags() & ADVANCED))
        )
        entries = (f"<b>{html.escape(label_in_dialog(item))}</b>: {html.escape(item.help())}" for item in ordered)
        return "\n".join([html.escape(tr(self.SUMMARY)), *entries])

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        optional = {item.name() for item in self.parameterDefinitions() if item.checkValueIsAcceptable(None)}
        is_valid, complaint = super().checkParameterValues(
            {name: value for name, value in parameters.items() if not (name in optional and text_table_path(value))},
            context,
        )
        return is_valid, without_credentials(complaint)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._inputs = Inputs(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        # The inputs keep files open, and QGIS keeps an algorithm for longer than its run.
        inputs = self._inputs
        del self._inputs
        if lacking := prepare_engine():
            command = f'"{Path(dependencies.__file__)}" --profile "{profile_folder()}"'
            raise QgsProcessingException(
                tr(
                    "Mainsmith needs Python packages that are not installed: {}. In QGIS, choose Plugins > "
                    "Mainsmith > Install packages. Or run this with the Python of QGIS: python3 {}"
                ).format(", ".join(lacking), command)
            )
        from .run import Run

        try:
            with Run(self, parameters, inputs, context, feedback or QgsProcessingFeedback()) as run:
                self.execute(run)
                return run.outputs.finish()
        except Exception as error:
            message = without_credentials(str(error))
            if isinstance(error, MainsmithError) or message != str(error):
                raise QgsProcessingException(message) from None
            raise
