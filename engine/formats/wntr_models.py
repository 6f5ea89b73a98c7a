"""To and from WNTR's models."""

from __future__ import annotations

import math
import os
import tempfile
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import MainsmithError
from ..core.phrases import counted, listing
from ..network.elements import Network, Statement
from ..runtime.feedback import Feedback
from .inp.words import seconds_at
from .inp.writer import inp_text
from .reading import read_network
from .tables.settings import LayerSettings

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_WNTR_READER = threading.Lock()
_GRAVITY = 9.81  # WNTR's value
_DAY_S = 86_400


def as_wntr_model(network: Network) -> WaterNetworkModel:
    try:
        from wntr.epanet.io import InpFile
    except ImportError as error:
        raise MainsmithError(
            f"WNTR cannot be imported in this Python ({error}). Install it with pip, or use write_inp instead."
        ) from error
    statements = network.operations.statements
    statements = statements | {"RULES": list(map(_within_the_day, statements.get("RULES", ())))}
    text = inp_text(replace(network, operations=replace(network.operations, statements=statements, encoding="utf-8")))
    with _WNTR_READER, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "network.inp")
        path.write_text(text, encoding="utf-8")
        return InpFile().read(os.fspath(path))


def _within_the_day(clause: Statement) -> Statement:
    """WNTR writes 24:00 as noon. No clock reaches it, so the clause is always or never true, and is restated so."""
    if clause.words[1:3] != ("SYSTEM", "CLOCKTIME") or seconds_at(clause, 4) < _DAY_S:
        return clause
    relation = ">=" if clause.words[3] in ("<", "<=", "<>", "BELOW", "NOT") else "<"
    return clause._replace(words=(*clause.words[:2], "TIME", relation, "0:00:00"))


def from_wntr_model(model: WaterNetworkModel, feedback: Feedback) -> Network:
    import wntr

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        wntr.network.write_inpfile(model, str(path))
        return _with_leaks(read_network(path, LayerSettings(), feedback), model, feedback)


def _with_leaks(network: Network, model: WaterNetworkModel, feedback: Feedback) -> Network:
    """WNTR leaves its leaks out of an INP file. One at a junction that runs throughout is an emitter."""
    leaks = {name: node for name, node in model.nodes() if getattr(node, "leak_area", 0)}
    if not leaks:
        return network
    units = network.operations.units
    fits = units.emitter_exponent == 0.5 or not any(node.emitter for node in network.nodes)
    added = {
        name: 1000 * node.leak_discharge_coeff * node.leak_area * math.sqrt(2 * _GRAVITY)
        for name, node in leaks.items()
        if fits and node.node_type == "Junction" and _runs_throughout(node, model)
    }
    if left_out := [name for name in leaks if name not in added]:
        feedback.assume(
            f"{counted(len(left_out), 'leak')} left out, at {listing(left_out)}. EPANET has only leaks at junctions "
            "that run from start to end, with one exponent for all. Give such a leak as a demand with a pattern."
        )
    if not added:
        return network
    feedback.assume(f"{counted(len(added), 'leak')} of the WNTR model taken as emitters, at {listing(added)}.")
    nodes = [node._replace(emitter=node.emitter + added.get(node.id, 0)) for node in network.nodes]
    operations = replace(network.operations, units=replace(units, emitter_exponent=0.5))
    return replace(network, nodes=nodes, operations=operations)


def _runs_throughout(node: Any, model: WaterNetworkModel) -> bool:
    switches = [
        (getattr(control.condition, "_threshold", math.nan), action._value)
        for _, control in model.controls()
        for action in control.actions()
        if action.target() == (node, "leak_status")
    ]
    starts = node.leak_status or (0, True) in switches
    return starts and all(is_on or time > model.options.time.duration for time, is_on in switches)
