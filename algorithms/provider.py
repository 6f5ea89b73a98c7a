"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine.core.version import VERSION
from .assess import Assess
from .base import ICONS
from .build_network import BuildNetwork
from .check_network import CheckNetwork
from .compare_fronts import CompareFronts
from .design import Design
from .export_inp import ExportInp
from .extract_solution import ExtractSolution
from .import_inp import ImportInp
from .place_valves import PlaceValves
from .sectorize import Sectorize

ALGORITHMS = (
    ImportInp,
    BuildNetwork,
    CheckNetwork,
    ExportInp,
    Design,
    Sectorize,
    Assess,
    PlaceValves,
    ExtractSolution,
    CompareFronts,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "mainsmith"

    def name(self) -> str:
        return "Mainsmith"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "mainsmith.svg")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
