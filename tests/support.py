"""Networks, oracles and helpers that tests share."""

import os
import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mainsmith
from mainsmith.benchmarks.cases import SHARED
from mainsmith.engine.network.elements import Link, Network, Node, Operations
from mainsmith.engine.network.graph import supplied
from mainsmith.engine.network.units import Units
from mainsmith.engine.solutions.stored import read_solutions

ROOT = Path(mainsmith.__file__).resolve().parent
TOWN = ROOT / "examples" / "town.inp"
DATA = ROOT / "tests" / "data"
PUMPED = DATA / "pumped.inp"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="set MAINSMITH_DATA to the published networks")
PRICES = {"diameter_mm": [100, 150, 200, 300], "cost_per_m": [20, 32, 50, 95]}


class Log(mainsmith.Feedback):
    """Keeps the log, and cancels once progress passes `cancel_at`."""

    def __init__(self, cancel_at=2.0):
        super().__init__()
        self.lines, self.fractions, self.cancel_at, self.cancelled_at = [], [], cancel_at, None

    def info(self, message):
        self.lines.append(message)

    warn = info

    def progress(self, fraction, status=""):
        self.fractions.append(fraction)
        self.lines += [status] * bool(status)
        if fraction >= self.cancel_at and self.cancelled_at is None:
            self.cancelled_at = time.monotonic()

    def cancelled(self):
        return self.cancelled_at is not None

    @property
    def text(self):
        return "\n".join(self.lines)


def ring(head=50.0):
    """A reservoir that feeds a loop of three junctions, with a dead end on it."""
    spots = {"A": (500, 0, 5), "B": (900, 300, 12), "C": (900, -300, 9), "D": (1300, 300, 4)}
    nodes = [Node("R", "reservoir", head, head_m=head, point=(0.0, 0.0))]
    nodes += [
        Node(name, "junction", 2.0, float(lps), point=(float(x), float(y))) for name, (x, y, lps) in spots.items()
    ]
    pipes = {"RA": 500.0, "AB": 500.0, "AC": 500.0, "BC": 600.0, "BD": 400.0}
    return Network(
        nodes,
        [Link(name, name[0], name[1], "pipe", length, 200.0, 120.0) for name, length in pipes.items()],
        name="ring",
    )


def random_network(seed, side=5, headloss="H-W", fittings=False):
    """A grid with some streets missing, and one to three reservoirs.

    `fittings` adds minor losses, closures and check valves.
    """
    rng = np.random.default_rng(seed)
    nodes = [
        Node(
            f"{x}-{y}",
            "junction",
            rng.uniform(0, 15),
            rng.uniform(0.2, 3) * (rng.random() < 0.9),
            point=(200.0 * x, 200.0 * y),
        )
        for x in range(side)
        for y in range(side)
    ]
    needed = [(f"{x}-{y}", f"{x + 1}-{y}") for x in range(side - 1) for y in range(side)] + [
        (f"0-{y}", f"0-{y + 1}") for y in range(side - 1)
    ]
    spare = [(f"{x}-{y}", f"{x}-{y + 1}") for x in range(1, side) for y in range(side - 1) if rng.random() < 0.7]
    for number, node in enumerate(rng.permutation(len(nodes))[: rng.integers(1, 4)]):
        nodes.append(
            Node(
                f"R{number}",
                "reservoir",
                60.0 + number,
                head_m=60.0 + number,
                point=tuple(np.add(nodes[node].point, 60).tolist()),
            )
        )
        needed.append((f"R{number}", nodes[node].id))
    roughness = {"H-W": (90, 140), "D-W": (0.01, 1.5), "C-M": (0.009, 0.015)}[headloss]
    links = [
        Link(
            f"P{number}",
            *pair,
            "pipe",
            rng.uniform(100, 400),
            300.0 if pair[0][0] == "R" else float(rng.choice([100, 150, 200])),
            rng.uniform(*roughness),
            status=str(rng.choice(["open", "closed", "cv"])) if fittings and pair in spare else "open",
            minor_loss=rng.uniform(0, 8) * fittings,
        )
        for number, pair in enumerate(needed + spare)
    ]
    return Network(nodes, links, Operations(Units(headloss=headloss)), name=f"grid {seed}")


def with_day(network):
    nodes = [node._replace(pattern="day") if node.type == "junction" else node for node in network.nodes]
    day = {
        "patterns": {"day": [0.4, 0.4, 1.5, 1.0, 1.2, 0.7]},
        "times": {"DURATION": 86_400, "PATTERN TIMESTEP": 14_400},
    }
    return replace(network, nodes=nodes, operations=replace(network.operations, **day))


def solutions_of(network, table):
    """The network of each solution in a DESIGNS or BOUNDARIES table, by number."""
    solutions = read_solutions(table, network, Log())
    return {number: solutions.applied(number, network) for number in solutions.by_number}


def simulate(model, accuracy=1e-6):
    """WNTR's own run of a model."""
    wntr = pytest.importorskip("wntr")  # it has no build for the newest Python
    model.options.hydraulic.accuracy = accuracy
    model.options.hydraulic.trials = 200
    model.options.quality.parameter = "NONE"
    with tempfile.TemporaryDirectory() as folder:
        return wntr.sim.EpanetSimulator(model).run_sim(file_prefix=os.path.join(folder, "run"))


def assert_mapped_as_at_the_peak(network):
    """The pressures and flows that a study puts on the map, against WNTR's run of that network."""
    model = mainsmith.to_wntr(network)
    run = simulate(model)
    asked = [
        sum(node.demand_timeseries_list.at(time) for _, node in model.junctions()) for time in run.node["head"].index
    ]
    pressure, flow = (table.iloc[np.argmax(asked)] for table in (run.node["pressure"], run.link["flowrate"]))
    junctions = [node for node in network.nodes if node.type == "junction"]
    assert {node.id: node.extra["pressure_m"] for node in junctions} == pytest.approx(
        dict(pressure[model.junction_name_list]), abs=0.01
    )
    assert {link.id: link.extra["flow_lps"] for link in network.links} == pytest.approx(dict(1000 * flow), abs=0.01)


def epanet_heads(path, until_s=86_400, most_steps=150):
    """Heads in metres by time and node ID, from EPANET's own reading of a file.

    A cut-off node's head is noise, and left out.
    """
    from wntr.epanet.toolkit import ENepanet

    with tempfile.TemporaryDirectory() as folder:
        # EPANET 2.2 refuses stray map entries and NUL padding, which later versions pass over.
        text = re.sub(rb"(?ims)^\s*\[(COORDINATES|VERTICES|LABELS)\].*?(?=^[ \t]*\[|\Z)", b"", Path(path).read_bytes())
        Path(folder, "model.inp").write_bytes(text.replace(b"\0", b""))
        epanet, heads = ENepanet(version=2.2), {}
        epanet.ENopen(f"{folder}/model.inp", f"{folder}/model.rpt", "")
        names = [epanet.ENgetnodeid(index + 1) for index in range(epanet.ENgetcount(0))]
        metres = 1.0 if epanet.ENgetflowunits() >= 5 else 0.3048
        ends = np.zeros((epanet.ENgetcount(2), 2), np.int32)
        for index, pair in enumerate(ends):
            epanet.ENlib.EN_getlinknodes(epanet._project, index + 1, pair[:1].ctypes, pair[1:].ctypes)
        ends -= 1
        epanet.ENopenH()
        epanet.ENinitH(0)
        for _ in range(most_steps if len(names) < 5000 else 30):
            now = epanet.ENrunH()
            is_open = np.array([epanet.ENgetlinkvalue(index + 1, 11) for index in range(len(ends))]) > 0
            fed = supplied(np.arange(len(names)) >= len(names) - epanet.ENgetcount(1), *ends[is_open].T)
            heads[now] = {
                name: metres * epanet.ENgetnodevalue(index + 1, 10) for index, name in enumerate(names) if fed[index]
            }
            if now >= until_s or not epanet.ENnextH():
                break
        epanet.ENcloseH()
        epanet.ENclose()
    return heads


def assert_same_heads(first, second, tolerance=1e-3):
    ours, theirs = epanet_heads(first), epanet_heads(second)
    assert list(ours) == list(theirs)
    for moment, heads in ours.items():
        assert max(abs(head - theirs[moment][name]) for name, head in heads.items() if head > -1000) < tolerance


def read_text(tmp_path, text, log=None, encoding="utf-8"):
    path = tmp_path / "model.inp"
    path.write_bytes(text.encode(encoding))
    return mainsmith.read_inp(path, log)


def memory_layer(kind, name, fields, features, crs="EPSG:25830"):
    """`features` holds (WKT, values...). A field is a name and a QGIS type, as in `id:string`."""
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    layer = QgsVectorLayer(
        f"{kind}?" + "&".join([f"crs={crs}", *(f"field={field}" for field in fields.split())]), name, "memory"
    )
    for wkt, *values in features:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer


def rows_of(layer):
    from mainsmith.layers.compat import plain

    return [dict(zip(layer.fields().names(), map(plain, feature.attributes()))) for feature in layer.getFeatures()]
