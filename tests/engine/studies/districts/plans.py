"""What the tests of sectorization share."""

import mainsmith
from mainsmith.engine.analysis.leakage import as_studied
from mainsmith.engine.solutions.interventions import apply
from mainsmith.engine.solutions.stored import read_solutions

DEVICES = {"diameter_mm": [100, 200, 300], "valve_cost": [200, 500, 1300], "meter_cost": [1800, 2200, 2900]}
LIMITS = {
    "connections": 3000,
    "min_connections": 400,
    "max_connections": 1500,
    "size_membership": 1,
    "min_pressure": 30,
    "device_costs": DEVICES,
}


def split(network, log=None, **settings):
    return mainsmith.sectorize(network, log, **{**LIMITS, "evaluations": 6000, "front_size": 5, **settings})


def works_of(network, result, number):
    return read_solutions(result.tables["boundaries"], network, mainsmith.Feedback()).of(number)


def built(network, result, number):
    """The network with the study's leakage, and a plan carried out as its table has it."""
    solutions = read_solutions(result.tables["boundaries"], network, mainsmith.Feedback())
    return apply(as_studied(network, solutions.assumed, mainsmith.Feedback()), solutions.of(number))
