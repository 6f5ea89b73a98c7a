"""What the tests of sectorization share."""

import mainsmith
from mainsmith.engine.solutions.stored import read_solutions
from mainsmith.engine.studies.districts.lessons import Lessons
from mainsmith.engine.studies.districts.problem import build_problem
from mainsmith.engine.studies.districts.screen import Screen
from mainsmith.engine.studies.districts.settings import SectorizeSettings
from mainsmith.tests.support import Log

DEVICES = {"diameter_mm": [100, 200, 300], "valve_cost": [200, 500, 1300], "meter_cost": [1800, 2200, 2900]}
LIMITS = {
    "connections": 3000,
    "min_connections": 400,
    "max_connections": 1500,
    "size_membership": 1,
    "min_pressure": 30,
    "device_costs": DEVICES,
}


PUMPED_LIMITS = {"min_pressure": 20, "min_connections": 200, "max_connections": 2800, "tank_tolerance": 2}


def split(network, log=None, **settings):
    return mainsmith.sectorize(
        network, log, **{**LIMITS, "evaluations": 6000, "front_size": 5, "threads": 1, **settings}
    )


def works_of(network, result, number):
    return read_solutions(result.tables["boundaries"], network, mainsmith.Feedback()).of(number)


def screen_of(network, **settings):
    problem = build_problem(network, SectorizeSettings(**settings), Log())
    return Screen(Lessons(problem, Log()), 10**7)
