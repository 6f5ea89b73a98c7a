"""Record a release's public interface, and keep files that it wrote, in a new folder named after its version.

It is run only at a release, on the release's commit, with the Python that runs the tests:

    python3 -m mainsmith.tests.promises.record_release

The tests here then hold every later commit to that folder. When one fails, mend the code: a folder is never made again
or edited.

    interface.json   the algorithms, the command and the Python names
    inputs/          what the studies were given
    command/         what the command wrote
    models/          the shipped models
    layers.zip       networks and fronts as GeoPackages and as shapefiles, and a project of the GeoPackages
"""

import getpass
import json
import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

import wntr
from qgis.core import QgsProject, QgsSettings

import mainsmith
from mainsmith.engine.cli import main
from mainsmith.scripts.headless import into_project, run_algorithm, start_qgis
from mainsmith.tests.promises import interface
from mainsmith.tests.promises.interface import CRS, HERE, NETWORK, SOLUTIONS
from mainsmith.tests.support import PUMPED, ROOT

STUDIES = ("design", "sectorize", "assess")
# These come from docs/python.md. The code has more attributes and methods, which are not promised.
EXIT_CODES = {"done": 0, "failed": 1, "bad input": 2, "nothing is feasible": 3, "interrupted": 130}
RESULT = ["finding", "tables", "figures", "solution", "network", "assumptions", "cancelled", "settings"]
FEEDBACK = ["info", "warn", "progress", "cancelled"]
TABLES = {
    "catalogue": "diameter_mm,cost_per_m,roughness 100,20,130 150,32,135 200,50,140 300,95,145",
    "pipe_rules": "id,action p1,size p2,parallel p3,size p4,optional p11,optional bypass,optional",
    "closure_rules": "id,never_close p7,1",
    "node_rules": "id,min_pressure_m farm,18",
    "loadings": "name,time_h,demand_factor,node,flow_lps,min_pressure_m fire,0,1,square,5,10",
    "device_costs": "diameter_mm,valve_cost,meter_cost 100,400,1900 200,1100,2500 300,2000,3600",
    "valves": "id,pipe,node v1,p1,square v2,p6,ridge v3,p4,south v4,p9,lower",
    "hydrants": "id,node,required_flow_lps h1,square,20 h2,mill,10",
}
LAYERS = {
    "design": ["FRONT", "DESIGNS", "OUTPUT_PIPES", "OUTPUT_NODES"],
    "sectorize": ["FRONT", "BOUNDARIES", "MEMBERSHIP", "CLOSURE_FREQUENCY", "DMAS", "OUTPUT_PIPES", "OUTPUT_NODES"],
    "assess": ["INDICATORS", "SEGMENTS", "OUTPUT_HYDRANTS", "OUTPUT_NODES"],
}


def write_inputs(folder):
    folder.mkdir()
    shutil.copy(PUMPED, folder)
    for name, rows in TABLES.items():
        (folder / f"{name}.csv").write_text(rows.replace(" ", "\n") + "\n")
    main_of = {"diameter_mm": 150, "roughness": 120}
    drawn = {
        "mains": [("LineString", [[0, y], [400, y]], main_of) for y in (0, 300)],
        "sources": [("Point", [0, -20], {"head_m": 50})],
    }
    for name, shapes in drawn.items():
        features = [
            {"type": "Feature", "properties": values, "geometry": {"type": kind, "coordinates": points}}
            for kind, points, values in shapes
        ]
        crs = {"type": "name", "properties": {"name": CRS}}
        (folder / f"{name}.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}) + "\n"
        )
    write_in_us_units(folder / "gallons.inp")


def write_in_us_units(path):
    """The same village, with a value in the fields that it leaves at their defaults."""
    model = wntr.network.WaterNetworkModel(str(PUMPED))
    model.name = None  # or WNTR writes the path into the file
    model.options.hydraulic.emitter_exponent = 0.8
    model.get_node("east").emitter_coefficient = 2e-5
    model.get_node("east").tag = model.get_link("p3").tag = "old"
    model.get_node("tower").min_vol = 40
    model.get_node("tower").overflow = True
    model.add_pattern("tide", [1.0, 1.05, 0.95])
    model.get_node("river").head_pattern_name = "tide"
    wntr.network.write_inpfile(model, str(path), units="GPM")
    path.write_text(re.sub(r"[ \t]+", " ", path.read_text()).replace(" \n", "\n").rstrip() + "\n")


def settings_of(study, files):
    if study == "design":
        tables = {name: files / f"inputs/{name}.csv" for name in ("catalogue", "pipe_rules")}
        return tables | {"evaluations": 2000, "front_size": 5}
    if study == "sectorize":
        sizes = {"connections": 3000, "min_connections": 200, "max_connections": 2500, "max_feeds": 0}
        return sizes | {"leakage_percent": 22, "leakage_exponent": 1.1, "evaluations": 2000, "front_size": 5}
    return {"solutions": files / "command/design/designs.csv"}


def write_layers(files, kind):
    """The GeoPackages also go into the project, as they would from the toolbox."""

    def run(algorithm, folder, outputs, **parameters):
        paths = {name: files / kind / folder / f"{name.lower().removeprefix('output_')}.{kind}" for name in outputs}
        if kind == "gpkg":
            paths = {name: into_project(path, f"{folder} {path.stem}") for name, path in paths.items()}
        return run_algorithm(algorithm, **parameters, **paths)

    for name in ("gallons", "pumped"):
        layers = run(
            "importinp", name, [f"OUTPUT_{part}" for part in NETWORK], INP=files / f"inputs/{name}.inp", CRS=CRS
        )
    network, results = {part: layers[f"OUTPUT_{part}"] for part in NETWORK}, {}
    for study in SOLUTIONS:
        settings = {name.upper(): value for name, value in settings_of(study, files).items()}
        results[study] = run(study, study, LAYERS[study], **network, **settings)
    if kind == "gpkg":
        run("assess", "assess", LAYERS["assess"], **network, SOLUTIONS=results["design"]["DESIGNS"])
        QgsSettings().setValue("projects/anonymize_saved_projects", True, QgsSettings.Section.Core)
        QgsProject.instance().setCrs(network["PIPES"].crs())
        assert QgsProject.instance().write(str(path := files / "project.qgs"))
        QgsProject.instance().clear()
        # Imported layers keep their INP file's absolute path, in a property that is read only from fronts.
        path.write_bytes(path.read_bytes().replace(bytes(files / "inputs"), b"./inputs"))


def describe(files):
    algorithms = interface.algorithms()
    outputs = {key: interface.describe_outputs(item) for key, item in algorithms.items()}
    public = {name: getattr(mainsmith, name) for name in mainsmith.__all__}
    studies = {}
    for study in STUDIES:
        names = [item.name().lower() for item in algorithms[f"mainsmith:{study}"].parameterDefinitions()]
        result = public[study](files / "inputs/pumped.inp", **settings_of(study, files))
        studies[study] = {
            "settings": interface.default_settings(study, files, names),
            **interface.describe_study(result),
        }
    return {
        "algorithms": {
            key: {
                "parameters": {item.name(): interface.describe_parameter(item) for item in one.parameterDefinitions()},
                "outputs": outputs[key],
            }
            for key, one in sorted(algorithms.items())
        },
        "results": {
            name: interface.describe_run(name, files, outputs[f"mainsmith:{name.split()[0]}"])
            for name in interface.algorithm_runs(files)
        },
        "command": {"flags": interface.command_flags(), "exit codes": EXIT_CODES},
        "subcommands": {
            name: {"flags": interface.command_flags(name), "files": interface.describe_folder(files / "command" / name)}
            for name in re.search(r"\{(.+?)\}", interface.command_help())[1].split(",")
        },
        "python": {
            "names": mainsmith.__all__,
            "functions": {name: interface.describe_call(item) for name, item in public.items() if name.islower()},
            "Result": RESULT,
            "Feedback": {name: interface.describe_call(getattr(mainsmith.Feedback, name)) for name in FEEDBACK},
            "errors": {
                name: interface.describe_error(name)
                for name, item in public.items()
                if isinstance(item, type) and issubclass(item, Exception)
            },
        },
        "studies": studies,
    }


def as_json(value, indent=""):
    """A line for each parameter, layer or table."""
    line = json.dumps(value, ensure_ascii=False)
    is_leaf = not isinstance(value, dict) or {"type", "geometry"} & set(value) or len(line) < 90
    if is_leaf:
        return line
    entries = (f'{indent}  "{key}": {as_json(item, indent + "  ")}' for key, item in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def refuse_local_traces(files):
    traces = [str(path) for path in (files.parent, ROOT, Path.home())] + [f'"{getpass.getuser()}"', "/usr/"]
    for path in files.rglob("*.*"):
        if found := [trace for trace in traces if trace.encode() in path.read_bytes()]:
            raise SystemExit(f"{path.relative_to(files)} mentions {found}.")


def record(files, folder):
    write_inputs(files / "inputs")
    shutil.copytree(ROOT / "models", files / "models")
    for study in STUDIES:
        flags = interface.as_flags(settings_of(study, files) | {"out": files / "command" / study})
        assert main([study, str(files / "inputs/pumped.inp"), *flags]) == 0
    for kind in ("gpkg", "shp"):
        write_layers(files, kind)
    (files / "interface.json").write_text(as_json(describe(files)) + "\n", encoding="utf-8")
    refuse_local_traces(files)
    left_out = shutil.ignore_patterns("gpkg", "shp", "project*", "assess", "report.html", "solution.inp")
    shutil.copytree(files, folder, ignore=left_out)
    with zipfile.ZipFile(folder / "layers.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for path in sorted([files / "project.qgs", *files.glob("gpkg/*/*"), *files.glob("shp/*/*")]):
            assert not path.name.endswith(("-wal", "-shm")), f"{path.name} is still open"
            archive.write(path, path.relative_to(files))


if __name__ == "__main__":
    target = HERE / mainsmith.__version__
    if target.exists():
        raise SystemExit(f"Release {target.name} is already recorded, and a record is never made again.")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(Path(scratch, "profile"))
        application = start_qgis()
        Path(scratch, "files").mkdir()
        record(Path(scratch, "files"), target)
        application.exitQgis()
