"""Declaring parameters and outputs."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..engine.core.quantities import typed_units
from ..engine.core.settings import DisplaySettings, Option, PricedSettings, options_of
from ..engine.formats.tables.settings import LayerSettings
from ..layers.compat import ADVANCED, ANY_GEOMETRY, ANY_TABLE, DOUBLE, INTEGER, LINES, OPTIONAL, POINTS, tr
from ..layers.preferences import last_choices

# Named and not imported, since only the desktop has widgets.
QUANTITY_WRAPPER = __name__.rsplit(".", 2)[0] + ".ui.quantity_box.QuantityWrapper"
INP_FILTER = "EPANET input (*.inp *.INP);;All files (*)"


def add(
    algorithm: QgsProcessingAlgorithm, parameter: QgsProcessingParameterDefinition, help: str, advanced: bool = False
) -> None:
    parameter.setDescription(tr(parameter.description()))
    parameter.setHelp(tr(help))
    if advanced:
        parameter.setFlags(parameter.flags() | ADVANCED)
    algorithm.addParameter(parameter)


def add_source(
    algorithm: QgsProcessingAlgorithm,
    name: str,
    label: str,
    kind: Any,
    help: str,
    advanced: bool = False,
    optional: bool = True,
) -> None:
    add(algorithm, QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help, advanced)


def add_inp(algorithm: QgsProcessingAlgorithm, label: str, help: str, optional: bool) -> None:
    add(algorithm, QgsProcessingParameterFile("INP", label, optional=optional, fileFilter=INP_FILTER), help)


def add_crs(algorithm: QgsProcessingAlgorithm, advanced: bool) -> None:
    parameter = QgsProcessingParameterCrs("CRS", "CRS of the coordinates", optional=True)
    add(algorithm, parameter, "For an INP file or layers that have none. Without it, results have no CRS.", advanced)


def add_network(algorithm: QgsProcessingAlgorithm) -> None:
    add_source(
        algorithm, "PIPES", "Pipes", LINES, "Mains with a diameter and a roughness. Pumps and valves may be among them."
    )
    add_source(
        algorithm,
        "NODES",
        "Nodes",
        POINTS,
        "Junctions with an elevation and a demand. Reservoirs and tanks may be among them.",
    )
    add_source(
        algorithm,
        "OPERATIONS",
        "Operations",
        ANY_TABLE,
        "The patterns, curves, controls and times that came with the layers.",
    )
    add_inp(algorithm, "Or an EPANET file", "A whole model, in place of the layers.", optional=True)


def add_settings(algorithm: QgsProcessingAlgorithm, settings: type, up_front: tuple[str, ...] = ()) -> None:
    for name, default, option in options_of(settings):
        parameter = _parameter(name.upper(), default, option)
        if option.added_later:
            parameter.setFlags(parameter.flags() | OPTIONAL)
        if option.in_dialog is not None:
            parameter.setGuiDefaultValueOverride(option.in_dialog)
        if name in (remembered := last_choices()):
            parameter.setGuiDefaultValueOverride(remembered[name])
        add(algorithm, parameter, option.help, option.advanced and name not in up_front)


def add_display(algorithm: QgsProcessingAlgorithm, with_currency: bool = False) -> None:
    """For an algorithm whose own settings do not hold the display's."""
    add_settings(algorithm, PricedSettings if with_currency else DisplaySettings)


def add_layer_settings(algorithm: QgsProcessingAlgorithm, up_front: tuple[str, ...] = ()) -> None:
    """How the network is read. It comes last under Advanced, since most runs need none of it."""
    if algorithm.parameterDefinition("NODES"):
        for name, label in (("RESERVOIRS", "Reservoirs"), ("TANKS", "Tanks")):
            add_source(algorithm, name, label, POINTS, "If they are kept apart from the nodes.", advanced=True)
        for name, label in (("PUMPS", "Pumps"), ("VALVES", "Control valves")):
            help = "Lines or points, if they are kept apart from the pipes."
            add_source(algorithm, name, label, ANY_GEOMETRY, help, advanced=True)
    add_settings(algorithm, LayerSettings, up_front)
    add_crs(algorithm, advanced=True)


def _parameter(name: str, default: Any, option: Option) -> QgsProcessingParameterDefinition:
    if option.kind in ("number", "integer"):
        kind, most = (DOUBLE, 1e15) if option.kind == "number" else (INTEGER, 2**31 - 1)
        parameter = QgsProcessingParameterNumber(
            name, option.label, kind, default, default is None, option.low, min(option.high, most)
        )
        parameter.setMetadata({"widget_wrapper": _number_widget(option)})
        return parameter
    if option.kind == "choice":
        return QgsProcessingParameterEnum(
            name, option.label, [tr(choice) for choice in option.choices], defaultValue=default
        )
    if option.kind == "flag":
        return QgsProcessingParameterBoolean(name, option.label, default)
    if option.kind == "text":
        return QgsProcessingParameterString(name, option.label, optional=True)
    return QgsProcessingParameterFeatureSource(name, option.label, [ANY_TABLE], optional=True)


def _number_widget(option: Option) -> dict[str, Any]:
    if option.quantity.us is None:
        return {"decimals": 3}
    units = [list(unit) for unit in typed_units(option.quantity).items()]
    return {"decimals": 3, "class": QUANTITY_WRAPPER, "words": tr(option.words), "units": units}


def label_in_dialog(parameter: QgsProcessingParameterDefinition) -> str:
    """It lacks the description's SI unit where the dialog offers a choice of units."""
    return parameter.metadata().get("widget_wrapper", {}).get("words", parameter.description())


def add_sink(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, kind: Any, help: str, by_default: bool = True
) -> None:
    add(
        algorithm, QgsProcessingParameterFeatureSink(name, label, kind, optional=True, createByDefault=by_default), help
    )


def add_network_sinks(
    algorithm: QgsProcessingAlgorithm, pipes: str, nodes: str, what: str, with_operations: bool = False
) -> None:
    add_sink(algorithm, "OUTPUT_PIPES", pipes, LINES, what)
    add_sink(algorithm, "OUTPUT_NODES", nodes, POINTS, "Its junctions, reservoirs and tanks.")
    help = "Its patterns, curves, controls and times. Give it to other algorithms with the two layers."
    add_sink(algorithm, "OUTPUT_OPERATIONS", "Operations", ANY_TABLE, help, with_operations)


def add_problems(algorithm: QgsProcessingAlgorithm) -> None:
    help = "Written only if nothing is feasible: where the best attempt fails, and what would help there."
    add_sink(algorithm, "PROBLEMS", "Places that fail", POINTS, help)


def add_inp_output(algorithm: QgsProcessingAlgorithm, optional: bool = True) -> None:
    parameter = QgsProcessingParameterFileDestination(
        "OUTPUT_INP", "EPANET file to write", "EPANET input (*.inp)", optional=optional, createByDefault=not optional
    )
    add(algorithm, parameter, "The network as a model for EPANET, in the units that it came in.")


def add_report(algorithm: QgsProcessingAlgorithm) -> None:
    parameter = QgsProcessingParameterFileDestination(
        "REPORT", "Report", "HTML files (*.html)", optional=True, createByDefault=True
    )
    add(algorithm, parameter, "One HTML file that works offline and prints.")
    algorithm.addOutput(QgsProcessingOutputString("FINDING", tr("The finding, in a sentence")))


def add_figures(algorithm: QgsProcessingAlgorithm, **labels: str) -> None:
    for name, label in labels.items():
        algorithm.addOutput(QgsProcessingOutputNumber(name, tr(label)))
