"""Write the example models into `models/`."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

from ..layers.compat import DOUBLE
from ..layers.preferences import last_choices
from ..ui.example import ROOT
from ..ui.menu import MODELS
from .headless import dialog_defaults, start_qgis

# For each model: its study, the table that holds its solutions, and the outputs that it loads.
STUDIES = {
    "size_and_assess": ("design", "DESIGNS", {"FRONT": "Front", "DESIGNS": "Designs", "OUTPUT_PIPES": "Pipes"}),
    "sectorize_and_assess": (
        "sectorize",
        "BOUNDARIES",
        {
            "FRONT": "Front",
            "BOUNDARIES": "Boundaries",
            "STAGES": "Stages",
            "OUTPUT_PIPES": "Pipes",
            "DMAS": "Districts",
        },
    ),
}


def _add_step(
    model: QgsProcessingModelAlgorithm, name: str, x: float, y: float, sources: dict, outputs: dict[str, str]
) -> None:
    step = QgsProcessingModelChildAlgorithm(f"mainsmith:{name}")
    step.setChildId(name)
    step.setDescription(step.algorithm().displayName())
    step.setPosition(QPointF(x, y))
    # The designer marks a step as invalid unless even its defaults are written out.
    defaults = {
        item.name(): Source.fromStaticValue(item.defaultValue())
        for item in step.algorithm().parameterDefinitions()
        if item.defaultValue() is not None
    }
    for parameter, source in (defaults | sources).items():
        step.addParameterSources(parameter, [source])
    kept = {}
    for index, (output, title) in enumerate(outputs.items()):
        kept[title] = QgsProcessingModelOutput(title, title)
        kept[title].setChildId(name)
        kept[title].setChildOutputName(output)
        kept[title].setPosition(QPointF(x + 320, y + 45 * index))
    step.setModelOutputs(kept)
    model.addChildAlgorithm(step)


def build_model(name: str) -> QgsProcessingModelAlgorithm:
    study, solutions, outputs = STUDIES[name]
    model = QgsProcessingModelAlgorithm(MODELS[name], "Mainsmith")
    inputs = (
        QgsProcessingParameterFile("INP", "EPANET file", extension="inp"),
        QgsProcessingParameterCrs("CRS", "CRS of its coordinates", optional=True),
        QgsProcessingParameterNumber("MIN_PRESSURE", "Minimum pressure (m)", DOUBLE, 20),
        QgsProcessingParameterNumber("TIME_LIMIT", "Time limit (s)", DOUBLE, 60),
    )
    for index, definition in enumerate(inputs):
        box = QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(130 + 230 * index, 60))
        model.addModelParameter(definition, box)
    given = {name: Source.fromModelParameter(name) for name in ("INP", "CRS", "MIN_PRESSURE", "TIME_LIMIT")}
    network = {name: Source.fromChildOutput("importinp", f"OUTPUT_{name}") for name in ("PIPES", "NODES", "OPERATIONS")}
    imported = {"OUTPUT_PIPES": "Network pipes", "OUTPUT_NODES": "Network nodes", "OUTPUT_OPERATIONS": "Operations"}
    _add_step(model, "importinp", 200, 170, {name: given[name] for name in ("INP", "CRS")}, imported)
    safer = {
        name: Source.fromStaticValue(value)
        for name, value in dialog_defaults(study).items()
        if name.lower() not in last_choices()
    }
    asked = {name: given[name] for name in ("MIN_PRESSURE", "TIME_LIMIT")}
    _add_step(model, study, 400, 330, network | safer | asked, outputs)
    assessed = {"MIN_PRESSURE": given["MIN_PRESSURE"], "SOLUTIONS": Source.fromChildOutput(study, solutions)}
    _add_step(
        model,
        "assess",
        250,
        540,
        network | assessed,
        {"INDICATORS": "Indicators", "SEGMENTS": "Segments", "REPORT": "Report"},
    )
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    application = start_qgis()
    for model_name in STUDIES:
        build_model(model_name).toFile(str(ROOT / "models" / f"{model_name}.model3"))
    application.exitQgis()
