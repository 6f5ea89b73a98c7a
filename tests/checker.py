"""Judge a proposed network against today's in plain EPANET. It reads two INP files and imports nothing of Mainsmith."""

import ctypes
import re
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from wntr.epanet.toolkit import ENepanet

HOUR, DAY = 3600, 86_400
SLACK_M, HELD_M, KEPT_SHARE = 0.02, 0.5, 0.9
LPS_IN_FLOW_UNITS = (28.317, 0.06309, 43.813, 52.617, 14.276, 1, 1 / 60, 11.574, 1 / 3.6, 1 / 86.4)
ELEVATION, DEMAND, HEAD, QUALITY, MIN_LEVEL, EMITTER, PRESSURE = 0, 9, 10, 12, 20, 3, 11
TANK, PRV, LINK_STATUS = 2, 3, 11


class Findings(NamedTuple):
    finished: bool
    customers_short: list
    tanks_drained: list
    tank_fall_m: float  # the most, of the mean level over the second half of the run
    hydrants_lost: list
    age_rise_h: float  # the most, of a customer's mean age over the last day
    lowest_pressure_m: float
    leakage_m3_day: tuple  # on the first day: today, and proposed

    def faults(self, tank_tolerance=0.5, most_age_rise_h=np.inf):
        """Empty if an engineer would have nothing to object to."""
        found = {name: getattr(self, name) for name in ("customers_short", "tanks_drained", "hydrants_lost")}
        found |= {"unfinished": not self.finished, "age_rise_h": self.age_rise_h > most_age_rise_h and self.age_rise_h}
        found["tank_fall_m"] = self.tank_fall_m > tank_tolerance + SLACK_M and self.tank_fall_m
        return {name: value for name, value in found.items() if value}


class Plain:
    """An open EPANET project. Node numbers start at 1."""

    def __init__(self, toolkit):
        self.toolkit = toolkit
        self.ids = [toolkit.ENgetnodeid(node + 1) for node in range(toolkit.ENgetcount(0))]
        self.junctions = len(self.ids) - toolkit.ENgetcount(1)
        self.tanks = [node for node in range(self.junctions, len(self.ids)) if toolkit.ENgetnodetype(node + 1) == TANK]
        self.lps, self.metres = (
            LPS_IN_FLOW_UNITS[toolkit.ENgetflowunits()],
            1 if toolkit.ENgetflowunits() > 4 else 0.3048,
        )
        self.ground = self.values(ELEVATION)
        self.ask("setoption", 1, 1e-4)
        self.ask("setdemandmodel", 0, 0.0, 0.1, 0.5)

    def ask(self, function, *arguments, answer=None):
        out = [ctypes.byref(answer)] if answer is not None else []
        typed = (ctypes.c_double(item) if isinstance(item, float) else item for item in arguments)
        code = getattr(self.toolkit.ENlib, f"EN_{function}")(self.toolkit._project, *typed, *out)
        assert code < 100, f"EPANET's error {code} in {function}"
        self.is_unbalanced = function == "runH" and code == 1
        return answer.value if out else None

    def values(self, code):
        read, project, value = self.toolkit.ENlib.EN_getnodevalue, self.toolkit._project, ctypes.c_double()
        place = ctypes.byref(value)
        return np.array([(read(project, node + 1, code, place), value.value)[1] for node in range(len(self.ids))])

    def pressures(self):
        return (self.values(HEAD) - self.ground) * self.metres

    def clock(self, function):
        return self.ask(function, answer=ctypes.c_long())

    def set_length(self, seconds):
        for code, value in ((0, seconds), (6, 0), (2, 300)):
            self.ask("settimeparam", code, ctypes.c_long(value))


@contextmanager
def opened(inp):
    with tempfile.TemporaryDirectory() as folder:
        text = re.sub(rb"(?ims)^\s*\[(COORDINATES|VERTICES|LABELS)\].*?(?=^[ \t]*\[|\Z)", b"", Path(inp).read_bytes())
        Path(folder, "model.inp").write_bytes(text.replace(b"\0", b""))
        toolkit = ENepanet(version=2.2)
        toolkit.ENopen(f"{folder}/model.inp", f"{folder}/model.rpt", "")
        try:
            yield Plain(toolkit)
        finally:
            toolkit.ENclose()


class Week(NamedTuple):
    """By node ID."""

    finished: bool
    peak_s: int
    drawn: dict
    lowest: dict
    age: dict
    level: dict
    hours_empty: dict
    leakage_m3_day: float


def run_week(inp, days=7, with_age=False):
    """A steady model is solved once, unless its water's age is wanted."""
    with opened(inp) as epanet:
        end = own = epanet.toolkit.ENgettimeparam(0) and max(days * DAY, epanet.toolkit.ENgettimeparam(0))
        if with_age and not own and not epanet.tanks:
            end = days * DAY
            epanet.ask("settimeparam", 3, ctypes.c_long(2 * end))  # the first multiplier of each pattern lasts
        epanet.set_length(end)
        epanet.ask("setqualtype", 2 * with_age, b"", b"", b"")
        for function in (("openH",), ("initH", 0), ("openQ",), ("initQ", 0)):
            epanet.ask(*function)
        emitter, exponent = epanet.values(EMITTER), epanet.ask("getoption", 3, answer=ctypes.c_double())
        bottom, count = epanet.values(MIN_LEVEL) * epanet.metres, len(epanet.ids)
        lowest, (drawn, age, level, empty) = np.full(count, np.inf), np.zeros((4, count))
        finished, peak, leaked = False, (-np.inf, 0), 0.0
        for _ in range(5000 * days):
            now = epanet.clock("runH")
            if epanet.is_unbalanced:
                break
            epanet.clock("runQ")
            pressure = epanet.pressures()
            leak = emitter * epanet.values(PRESSURE).clip(min=0) ** exponent if emitter.any() else emitter
            demand = ((epanet.values(DEMAND) - leak).clip(min=0) * epanet.lps)[: epanet.junctions]
            quality = epanet.values(QUALITY) if with_age and now >= end - DAY else 0.0
            step = epanet.clock("nextH")
            epanet.clock("nextQ")

            def share(first, last, now=now, step=step):
                return max(min(now + step, last) - max(now, first), 0) / (last - first) if end else 1.0

            lowest = np.minimum(lowest, pressure)
            drawn[: epanet.junctions] = np.maximum(drawn[: epanet.junctions], demand)
            peak = (demand.sum(), now) if now < DAY and demand.sum() > peak[0] * 1.0001 else peak
            age, level = age + quality * share(end - DAY, end), level + pressure * share(end / 2, end)
            empty += (pressure <= bottom + 0.01) * 24 * share(end - DAY, end)
            leaked += leak.sum() * epanet.lps * 86.4 * share(0, DAY)
            if finished := not step:
                break
        of_junctions = (dict(zip(epanet.ids[: epanet.junctions], values)) for values in (drawn, lowest, age))
        of_tanks = ({epanet.ids[tank]: values[tank] for tank in epanet.tanks} for values in (level, empty))
        return Week(finished, peak[1], *of_junctions, *of_tanks, leaked)


@contextmanager
def fires(inp, peak_s, hydrants, watched, least_m, known_links=None):
    """A function that says whether a junction can give a flow at the peak, and the IDs of the links.

    Pressure-reducing valves that are not among `known_links` stand open.
    """
    with opened(inp) as epanet:
        number = {name: node + 1 for node, name in enumerate(epanet.ids)}
        scale = 1 / epanet.lps / epanet.ask("getoption", 4, answer=ctypes.c_double())
        epanet.ask("addpattern", b"checker-fire")
        for name in hydrants:
            epanet.ask("adddemand", number[name], 0.0, b"checker-fire", b"")
        epanet.set_length(epanet.toolkit.ENgettimeparam(0) and DAY)
        epanet.ask("openH")
        epanet.ask("initH", 0)
        while epanet.clock("runH") < peak_s and epanet.clock("nextH"):
            pass
        for kind, code in (("control", 5), ("rule", 6)):
            while epanet.toolkit.ENgetcount(code):
                epanet.ask(f"delete{kind}", 1)
        links = []
        for link in range(1, epanet.toolkit.ENgetcount(2) + 1):
            epanet.ask("getlinkid", link, name := ctypes.create_string_buffer(64))
            links.append(name.value)
            if known_links and name.value not in known_links and epanet.toolkit.ENgetlinktype(link) == PRV:
                epanet.ask("setlinkvalue", link, LINK_STATUS, 1.0)
        rows = [number[name] - 1 for name in watched]

        def gives(name, lps, slack_m=0.0):
            last = epanet.ask("getnumdemands", number[name], answer=ctypes.c_int())
            epanet.ask("setbasedemand", number[name], last, float(lps * scale))
            epanet.clock("runH")
            epanet.ask("setbasedemand", number[name], last, 0.0)
            return epanet.pressures()[[number[name] - 1, *rows]].min() >= least_m - slack_m

        yield gives, set(links)


def _duty(gives, name, lps):
    """The fire flow, or nine tenths of what the hydrant gives if that is less."""
    safe, step = 0.0, lps / KEPT_SHARE
    for _ in range(1 if gives(name, step) else 8):
        safe, step = safe + step * gives(name, safe + step), step / 2
    return KEPT_SHARE * safe


class Checker:
    """Today's network is run once, for any number of proposals. Each customer's junction is a hydrant."""

    def __init__(self, today_inp, min_pressure=20, fire_flow=0, with_age=False, days=7, most_hydrants=400):
        self.min_pressure, self.with_age, self.days = min_pressure, with_age, days
        self.today = today = run_week(today_inp, days, with_age)
        self.customers = [name for name, lps in today.drawn.items() if lps > 1e-4]
        self.watched = [name for name in self.customers if today.lowest[name] >= 14]
        hydrants = self.customers[:: -(-len(self.customers) // most_hydrants)] if fire_flow else []
        with fires(today_inp, today.peak_s, hydrants, self.watched, 14) as (gives, self.links):
            self.duties = {name: duty for name in hydrants if (duty := _duty(gives, name, fire_flow))}

    def judge(self, proposed_inp, modulated=False):
        today, new, least = self.today, run_week(proposed_inp, self.days, self.with_age), self.min_pressure
        owed = {name: least if today.lowest[name] >= least else today.lowest[name] - HELD_M for name in self.customers}
        with fires(proposed_inp, today.peak_s, self.duties, self.watched, 14, modulated and self.links) as (gives, _):
            lost = [name for name, duty in self.duties.items() if not gives(name, duty, SLACK_M)]
        return Findings(
            new.finished,
            [name for name, pressure in owed.items() if new.lowest[name] < pressure - SLACK_M],
            [name for name, hours in today.hours_empty.items() if hours <= 1 < new.hours_empty[name]],
            max((level - new.level[name] for name, level in today.level.items()), default=0.0),
            lost,
            max(new.age[name] - today.age[name] for name in self.customers),
            min(new.lowest[name] for name in self.customers),
            (today.leakage_m3_day, new.leakage_m3_day),
        )
