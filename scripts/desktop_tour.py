"""Runs inside QGIS Desktop, and uses the plugin as a new user would. `desktop.py` starts it and reads what it saw."""

import time
from typing import Any

import qgis.utils
from desktop_driver import (
    FOLDER,
    Driver,
    Steps,
    choose,
    iface,
    install,
    layer,
    log_of,
    menu,
    open_dialog,
    pause,
    picture,
    project,
    seen,
)
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsSettings
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest


def files(*names: str, of: str) -> dict[str, str]:
    return {
        name: QgsProcessingOutputLayerDefinition(str(FOLDER / f"{of}_{name.lower()}.gpkg"), project) for name in names
    }


def load_the_town() -> Steps:
    choose("Load the example town")
    yield lambda: layer("Town hydrants")
    yield pause()
    picture("example")
    yield lambda: not QgsApplication.taskManager().countActiveTasks()
    seen["prepared"] = QgsSettings().contains("mainsmith/compiled_for")


def cancel_a_study() -> Steps:
    dialog = open_dialog("Size pipes", TIME_LIMIT=600)
    yield pause()
    picture("dialog", dialog)
    dialog.runButton().click()
    yield lambda: "designs on the front" in log_of(dialog)
    picture("running", dialog)
    seen["first_log"] = log_of(dialog)
    dialog.cancelButton().click()
    pressed = time.monotonic()
    yield lambda: layer("Pressures") and dialog.runButton().isEnabled()
    seen["cancel_seconds"] = time.monotonic() - pressed
    seen["kept_after_cancel"] = layer("Design front").featureCount()
    dialog.close()
    project.removeMapLayers([layer(name).id() for name in ("Design front", "Designs", "Sized pipes", "Pressures")])


def run_two_at_once() -> Steps:
    search = {"EVALUATIONS": 60_000, "FRONT_SIZE": 40}
    sizing = open_dialog(
        "Size pipes", **search, **files("FRONT", "DESIGNS", "OUTPUT_PIPES", "OUTPUT_NODES", of="design")
    )
    search = {"EVALUATIONS": 20_000, "FRONT_SIZE": 40, "MAX_CONNECTIONS": 2000}
    splitting = open_dialog(
        "Split into",
        **search,
        **files("FRONT", "BOUNDARIES", "CLOSURE_FREQUENCY", "DMAS", "OUTPUT_PIPES", "OUTPUT_NODES", of="dma"),
    )
    for dialog in (sizing, splitting):
        dialog.runButton().click()
    for dialog in (sizing, splitting):
        yield lambda dialog=dialog: "finished" in log_of(dialog) or "failed" in log_of(dialog)
        seen.setdefault("logs", []).append(log_of(dialog))
        dialog.close()
    assessing = open_dialog(
        "Assess",
        SOLUTIONS=by_role("DESIGNS"),
        **files("INDICATORS", "SEGMENTS", "OUTPUT_HYDRANTS", "OUTPUT_NODES", of="assess"),
    )
    assessing.runButton().click()
    yield lambda: "finished" in log_of(assessing) or "failed" in log_of(assessing)
    seen["logs"].append(log_of(assessing))
    assessing.close()
    yield pause()
    picture("results")


def by_role(role: str, study: str = "design") -> Any:
    return next(item for item in project.mapLayers().values() if f"{study}_{role.lower()}.gpkg" in item.source())


def explore(study: str, name: str) -> Steps:
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    iface.messageBar().clearWidgets()
    menu().open_explorer(by_role("FRONT", study).id())
    explorer = menu().explorer
    yield lambda: explorer.data is not None and (explorer.data.front.family.noun == "plan") == (study == "dma")
    yield pause()
    iface.mapCanvas().zoomToFullExtent()
    yield pause()
    opened_at = explorer.number
    QTest.mouseClick(explorer.plot, Qt.MouseButton.LeftButton, pos=explorer.plot.places()[20].toPoint())
    clicked = explorer.number
    yield pause()
    drawn: list[float] = []
    iface.mapCanvas().mapCanvasRefreshed.connect(lambda: drawn.append(time.monotonic()))
    pressed = time.monotonic()
    QTest.keyClick(explorer.plot, Qt.Key.Key_Right)
    yield lambda: drawn
    seen[name] = {
        "opened_at": opened_at,
        "clicked": clicked,
        "stepped": explorer.number,
        "redraw_seconds": drawn[0] - pressed,
        "columns": list(explorer.data.columns),
        "window_height": iface.mainWindow().height(),
        "differences": explorer.differences.text(),
    }
    yield pause()
    picture(name)


def keep_a_solution() -> Steps:
    explorer = menu().explorer
    explorer.keep_layers_button.click()
    explorer.keep_as_inp(str(FOLDER / "kept.inp"))
    yield lambda: layer(f"Solution {explorer.number}: pipes") and (FOLDER / "kept.inp").exists()
    kept = [item for item in project.mapLayers().values() if item.name().startswith("Solution")]
    shown, stored = (
        [feature["diameter_mm"] for feature in item.getFeatures()]
        for item in (explorer.preview.layer, layer(f"Solution {explorer.number}: pipes"))
    )
    seen["kept_what_was_shown"] = shown == stored
    project.removeMapLayers([item.id() for item in kept])


def add_the_solutions_late() -> Steps:
    explorer, solutions = menu().explorer, project.takeMapLayer(by_role("DESIGNS"))
    menu().open_explorer(by_role("FRONT").id())
    yield pause()
    seen["without_solutions"] = explorer.plot.message
    project.addMapLayer(solutions)
    yield lambda: explorer.data


def plan_a_shutdown() -> Steps:
    choose("Plan a shutdown")
    panel, canvas = menu().shutdowns, iface.mapCanvas()
    yield lambda: panel.data
    hospital = next(layer("Town customers").getFeatures("name = 'Hospital'")).geometry()
    canvas.setExtent(hospital.boundingBox().buffered(450))
    canvas.refresh()
    yield pause()
    place = canvas.getCoordinateTransform().transform(hospital.asPoint()).toQPointF().toPoint()
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)
    yield lambda: panel.shutdown
    first, valves = panel.shutdown, panel.views[0]
    tick = valves.visualRect(panel.valves.index(0, panel.valves.columnCount() - 1))
    QTest.mouseClick(valves.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(tick.left() + 9, tick.center().y()))
    yield lambda: panel.stuck
    panel.save(panel.customers, str(FOLDER / "to_warn.csv"))
    seen["shutdown"] = {
        "first_to_warn": first.customers["name"][0],
        "customers": [len(found.customers["name"]) for found in (first, panel.shutdown)],
        "copied": panel.valves.as_text(),
    }
    yield pause()
    picture("shutdown")
    dialog = panel.choose_data()
    yield pause()
    picture("shutdown_data", dialog)
    dialog.runButton().click()
    yield lambda: not panel.stuck
    panel.close()


def explore_valves() -> Steps:
    dialog = open_dialog("Place isolation valves", EVALUATIONS=20_000, MAX_VALVES=12)
    yield pause()
    picture("valves_dialog", dialog)
    dialog.runButton().click()
    yield lambda: layer("Valve front") and dialog.runButton().isEnabled()
    dialog.close()
    iface.zoomFull()
    yield pause()
    picture("valves")
    menu().open_explorer(layer("Valve front").id())
    explorer = menu().explorer
    yield lambda: explorer.data and explorer.data.front.family.noun == "placement"
    QTest.keyClick(explorer.plot, Qt.Key.Key_Left)
    explorer.keep_layers_button.click()
    yield lambda: layer(f"Solution {explorer.number}: valves")
    seen["valves"] = {
        "on_the_front": explorer.data.columns["valves"][explorer.plot.row],
        "shown": sum(pipe["valve_at_start"] + pipe["valve_at_end"] for pipe in explorer.preview.layer.getFeatures()),
        "kept": sum(valve["new"] for valve in layer(f"Solution {explorer.number}: valves").getFeatures()),
    }
    project.removeMapLayers([item.id() for item in project.mapLayers().values() if item.name().startswith("Solution")])
    yield pause()
    picture("explorer_valves")
    explorer.close()
    yield pause()
    yield lambda: not QgsApplication.taskManager().countActiveTasks()
    seen["left_after_closing"] = [item.name() for item in project.mapLayers().values() if "Explored" in item.name()]


def tour() -> Steps:
    yield from install()
    yield from load_the_town()
    yield from plan_a_shutdown()
    yield from cancel_a_study()
    yield from run_two_at_once()
    yield from explore("design", "explorer")
    yield from keep_a_solution()
    project.write(str(FOLDER / "saved.qgz"))
    project.clear()
    yield pause()
    iface.addProject(str(FOLDER / "saved.qgz"))
    yield pause()
    yield from explore("design", "explorer_reopened")
    QgsApplication.setUITheme("Night Mapping")
    yield from explore("dma", "explorer_dark")
    yield from add_the_solutions_late()
    yield from explore_valves()
    qgis.utils.unloadPlugin("mainsmith")
    yield pause()
    seen["left_after_unload"] = [
        *[name for name in ["mainsmith"] if QgsApplication.processingRegistry().providerById(name)],
        *[action.text() for action in iface.pluginMenu().actions() if action.text() == "Mainsmith"],
        *[item.name() for item in project.mapLayers().values() if item.name().startswith("Explored")],
    ]


driver = Driver(tour())
