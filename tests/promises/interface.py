"""The public interface as plain data, read the same way for a release's record and for the tests against it."""

import csv
import inspect
import io
import json
import re
import shutil
import zipfile
from contextlib import redirect_stdout, suppress
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

import mainsmith
from mainsmith.engine.cli import main
from mainsmith.scripts.headless import run_algorithm, start_qgis

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/interface.json"))
CRS = "EPSG:25830"
NETWORK = ("PIPES", "NODES", "OPERATIONS")
SOLUTIONS = {"design": "designs", "sectorize": "boundaries"}
GEOMETRIES = {-1: "any geometry", 0: "point", 1: "line", 2: "polygon", 5: "any table"}
FIELD_TYPES = {"QString": "text", "int": "integer", "qlonglong": "integer", "double": "real"}


def record_of(release):
    return json.loads((HERE / release / "interface.json").read_text(encoding="utf-8"))


def unpack(release, folder):
    """A copy of a release's files, since merely opening a GeoPackage may change it."""
    shutil.copytree(HERE / release, folder)
    with zipfile.ZipFile(folder / "layers.zip") as archive:
        archive.extractall(folder)
    return folder


def stored(files, kind, folder, name):
    """`kind` is gpkg, shp or command. A shapefile without shapes is a lone DBF file."""
    path = files / kind / folder / f"{name.lower()}.{'csv' if kind == 'command' else kind}"
    return path if path.exists() else path.with_suffix(".dbf")


def algorithms():
    return {item.id(): item for item in start_qgis().processingRegistry().providerById("mainsmith").algorithms()}


def describe_parameter(parameter):
    stored = parameter.toVariantMap()
    facts = {"type": parameter.type()}
    if parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
        facts["optional"] = True
    if parameter.defaultValue() not in (None, ""):
        facts["default"] = parameter.defaultValue()
    if isinstance(parameter, QgsProcessingParameterNumber):
        facts["whole"] = parameter.dataType() == QgsProcessingParameterNumber.Type.Integer
        facts["range"] = [parameter.minimum(), parameter.maximum()]
    if "options" in stored:
        facts["choices"] = parameter.options()
    if "data_types" in stored or "layer_type" in stored:
        facts["takes"] = [GEOMETRIES[kind] for kind in stored.get("data_types", [stored.get("layer_type")])]
    if parameter.isDestination():
        facts["createByDefault"] = parameter.createByDefault()
    return facts


def describe_outputs(algorithm):
    return {output.name(): output.type() for output in algorithm.outputDefinitions()}


def algorithm_runs(files):
    """A run of each algorithm, and of each form of its outputs. A name starts with the algorithm's."""
    network = {"INP": files / "inputs/pumped.inp", "CRS": CRS}
    designs, plans = (
        {"FRONT": stored(files, "command", study, "front"), "SOLUTIONS": stored(files, "command", study, table)}
        for study, table in SOLUTIONS.items()
    )
    return {
        "importinp": network,
        "buildnetwork": {"PIPES": files / "inputs/mains.geojson", "SOURCES": files / "inputs/sources.geojson"},
        "checknetwork": network | {"MIN_PRESSURE": 30},
        "exportinp": network,
        "design": network | {"EVALUATIONS": 2000, "FRONT_SIZE": 3},
        "sectorize": network | {"EVALUATIONS": 5000, "FRONT_SIZE": 3},
        "assess": network,
        "extractsolution of a design": network | designs,
        "extractsolution of a plan": network | plans,
        "comparefronts": {"FRONTS": [str(stored(files, kind, "design", "front")) for kind in ("gpkg", "shp")]},
    }


def describe_run(name, files, outputs):
    """The keys of the results. A layer has its geometry and fields; anything else, its kind."""
    algorithm = QgsApplication.processingRegistry().algorithmById(f"mainsmith:{name.split()[0]}")
    wanted = {item.name(): "TEMPORARY_OUTPUT" for item in algorithm.destinationParameterDefinitions()}
    wanted = {key: value for key, value in wanted.items() if key in outputs}
    results = run_algorithm(algorithm.name(), **algorithm_runs(files)[name], **wanted)
    return {key: _describe_result(value) for key, value in sorted(results.items())}


def _describe_result(value):
    if isinstance(value, QgsVectorLayer):
        fields = {}
        for field in value.fields():
            kind = QVariant.typeToName(field.type())
            fields.setdefault(FIELD_TYPES.get(kind, kind), []).append(field.name())
        return {"geometry": QgsWkbTypes.displayString(value.wkbType()), **fields}
    if isinstance(value, str):
        return "file" if Path(value[:200]).is_file() else "text"
    return "number" if isinstance(value, (int, float)) else repr(value)


def command_help(*words):
    with redirect_stdout(io.StringIO()) as shown, suppress(SystemExit):
        main([*words, "--help"])
    return shown.getvalue()


def command_flags(*words):
    return re.findall(r"(?m)^  (?:-[\w-]+[^,\n]{0,8}, )?(--[\w-]+)", command_help(*words))


def as_flags(settings):
    words = []
    for name, value in settings.items():
        if value is not False:
            words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return words


def csv_rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def describe_folder(folder):
    """Each file, with its columns if it is a table."""
    return {path.name: list(csv_rows(path)[0]) if path.suffix == ".csv" else [] for path in sorted(folder.iterdir())}


def describe_call(function):
    """The arguments that may be given by position, in order."""
    parameters = [item for item in inspect.signature(function).parameters.values() if item.name != "self"]
    named = [item for item in parameters if item.kind == item.POSITIONAL_OR_KEYWORD]
    return {
        "required": [item.name for item in named if item.default is item.empty],
        "optional": [item.name for item in named if item.default is not item.empty],
    }


def describe_error(name):
    return [kind.__name__ for kind in getattr(mainsmith, name).__mro__[1:-2]]


def describe_study(result):
    return {"figures": list(result.figures), "tables": {name: list(table) for name, table in result.tables.items()}}


def default_settings(study, files, names):
    """A search must be cut short one way or the other, so each limit's default is read from a run with the other."""
    call, network = getattr(mainsmith, study), files / "inputs/pumped.inp"
    if "evaluations" not in names:
        settings = call(network).settings
        return {name: getattr(settings, name) for name in names if hasattr(settings, name)}
    counted, timed = call(network, evaluations=5000).settings, call(network, time_limit=2).settings
    return {
        name: getattr(timed if name == "evaluations" else counted, name) for name in names if hasattr(counted, name)
    }
