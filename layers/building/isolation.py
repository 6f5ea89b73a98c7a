"""Isolation valves on a network that is being built."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from ...engine.core.phrases import counted
from ...engine.core.quantities import LENGTH
from ...engine.core.tables import Table, texts
from ...engine.formats.tables.fittings import FAR_M, read_fittings
from ...engine.formats.tables.network_writer import extra_columns
from ...engine.formats.tables.user_table import UserTable
from ...engine.network.elements import Network
from ...engine.network.faults import WARNING, Fault
from ...engine.network.fittings import Fitting, with_closed_valves
from ...engine.network.splicing import Cut, with_cuts
from ...engine.runtime.feedback import Feedback
from ..frame import Frame
from ..reading import placed_on_pipes

CLOSED_LENGTH_M = 0.5


def with_isolation_valves(
    network: Network, table: UserTable, frame: Frame, faults: list[Fault], feedback: Feedback
) -> tuple[Network, list[Fitting]]:
    """A closed valve becomes a short closed pipe, so that the main on either side of it still serves its customers."""
    valves = read_fittings(placed_on_pipes(table, network, frame, feedback), "valve", network, feedback)
    far = [valve for valve in valves if (valve.distance_m or 0) > FAR_M]
    for valve in far:
        distance = LENGTH.text(valve.distance_m or 0, 0)
        cause = f"{table.name}: valve '{valve.id}' is {distance} from any main, and was left out"
        faults.append(Fault(WARNING, "far valve", valve.id, cause, "Move it onto its main", valve.point))
    if far:
        feedback.assume(f"Of those, {counted(len(far), 'valve')} left out of the built network.")
    valves = [valve for valve in valves if (valve.distance_m or 0) <= FAR_M]
    cuts: dict[int, list[Cut]] = {}
    for valve in (valve for valve in valves if valve.closed):
        index = network.link_index[valve.pipe]
        half = CLOSED_LENGTH_M / 2 / (network.links[index].length_m or CLOSED_LENGTH_M)
        for side, position in zip("ab", (valve.position - half, valve.position + half)):
            cuts.setdefault(index, []).extend(
                [Cut(index, position, f"{valve.id}_{side}")] * (half / 2 < position < 1 - half / 2)
            )
    cut, _ = with_cuts(network, [cut for own in cuts.values() for cut in own], frame.scale)

    def moved(valve: Fitting) -> Fitting:
        stops = [0.0, *sorted(it.position for it in cuts.get(network.link_index[valve.pipe], ())), 1.0]
        part = min(bisect_right(stops, valve.position), len(stops) - 1) - 1
        position = (valve.position - stops[part]) / (stops[part + 1] - stops[part] or 1)
        return valve._replace(pipe=cut.links[cut.link_index[valve.pipe] + part].id, position=position)

    valves = list(map(moved, valves))
    return with_closed_valves(cut, valves), valves


def valve_table(valves: list[Fitting]) -> Table:
    ours = {
        "id": texts(valve.id for valve in valves),
        "pipe": texts(valve.pipe for valve in valves),
        "position": np.array([valve.position for valve in valves], float),
        "normal_status": texts("closed" if valve.closed else "open" for valve in valves),
        "operable": np.array([valve.operable for valve in valves], int),
    }
    return ours | extra_columns([valve.extra for valve in valves], ours)
