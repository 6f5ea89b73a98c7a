"""Whatever is done to an input, the answer is a result, or an error that says where the fault is and what to do."""

import os
import random
import re

import pytest

import mainsmith
from mainsmith.engine.formats.reading import parse
from mainsmith.engine.formats.tables.csv_writer import write_csv
from mainsmith.engine.formats.tables.network_reader import NetworkTables
from mainsmith.engine.formats.tables.network_writer import link_table, node_table, operations_table
from mainsmith.engine.formats.tables.settings import LayerSettings
from mainsmith.engine.formats.tables.user_table import read_user_table
from mainsmith.engine.report.studies import study_report
from mainsmith.engine.studies.checking.settings import CheckSettings
from mainsmith.engine.studies.checking.study import check
from mainsmith.tests.support import PUMPED, Log

JUNK = [
    "",
    "0",
    "-1",
    "1e400",
    "1e14",
    "1e-30",
    "nan",
    '"',
    ";",
    ",",
    "[",
    "[PIPES]",
    "\0",
    "水",
    "x" * 2000,
    "=cmd()",
    "<script>",
    "1:2:3:4",
    "tower",
    "lift",
    "CV",
    "\n",
]
PLACE = re.compile(r"\w\.inp|\b(pipes|nodes|operations|loadings)([,:]| has)|catalogue|_rules|[A-Z]+_[A-Z]+")
PYTHON = re.compile(r"Traceback|\b[A-Z]\w+Error\b|NoneType|object at 0x|\b(nan|inf) (m|L/s|%)")
FOUND_BY_SOLVING = {"does not balance", "never advances", "cut off"}
SEEDS = range(int(os.environ.get("MUTATIONS", 60)))


def mutated(text, rng):
    words = re.split(r"([ ,\n])", text)
    for _ in range(rng.choice([1, 1, 1, 3])):
        at = 2 * rng.randrange(len(words) // 2)
        words[at : at + rng.choice([1, 1, 1, 2, 9])] = [rng.choice(JUNK + words[::2][:40])]
    return "".join(words)


def outcome(work, *arguments, **settings):
    """The result, or nothing where the input was refused as it should be. Any other error fails the test."""
    try:
        result = work(*arguments, **settings)
    except (mainsmith.InputError, mainsmith.NoSolutionError) as error:
        message = str(error)
        assert isinstance(error, mainsmith.NoSolutionError) or PLACE.search(message), message
        assert re.search(r"\. [A-Z]\w* ", message), f"no remedy in: {message}"
        assert not PYTHON.search(message), message
        return None
    assert study_report(result).startswith("<!DOCTYPE")
    assert not PYTHON.search(result.finding), result.finding
    return result


def checked(source):
    return check(*parse(source, LayerSettings(), Log()), 1.0, CheckSettings(), Log())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mutated_inp_file(tmp_path, seed):
    path = tmp_path / "model.inp"
    path.write_text(mutated(PUMPED.read_text("utf-8"), random.Random(seed)), "utf-8")
    search = {"evaluations": 100, "front_size": 2}
    answers = (
        outcome(checked, path),
        outcome(mainsmith.assess, path),
        outcome(mainsmith.design, path, **search),
        outcome(mainsmith.sectorize, path, **search),
    )
    if not any(answers[1:]):
        return
    assert answers[0], "a study took a file that the check refuses"
    assert (answers[0].figures["errors"] == 0) or set(answers[0].tables["problems"]["kind"]) & FOUND_BY_SOLVING


@pytest.mark.parametrize("seed", SEEDS)
def test_mutated_tables(tmp_path, seed):
    network, rng = mainsmith.read_inp(PUMPED), random.Random(seed)
    for name, table in (("pipes", link_table), ("nodes", node_table), ("operations", operations_table)):
        write_csv(table(network), tmp_path / name)
    rules = {
        "catalogue": "diameter_mm,cost_per_m,roughness\n100,20,120\n200,50,120\n300,90,\n",
        "pipe_rules": "id,action,group\np1,size,a\np2,size,a\np3,parallel,\nbypass,optional,\n",
        "node_rules": "id,min_pressure_m,exempt\nfarm,15,0\nmill,,1\n",
        "loadings": "name,time_h,node,flow_lps,min_pressure_m\nfire,3,east,10,10\n",
    }
    for name, text in rules.items():
        (tmp_path / name).write_text(text)
    for name in (rng.choice(["pipes", "nodes", "operations"]), rng.choice(list(rules))):
        (tmp_path / name).write_text(mutated((tmp_path / name).read_text("utf-8"), rng), "utf-8")
    outcome(
        lambda: checked(
            NetworkTables({name: read_user_table(tmp_path / name, Log()) for name in ("pipes", "nodes", "operations")})
        )
    )
    outcome(mainsmith.design, network, evaluations=100, front_size=2, **{name: tmp_path / name for name in rules})


def test_the_unchanged_file_gives_results():
    assert outcome(checked, PUMPED).figures["errors"] == 0
    assert outcome(mainsmith.assess, PUMPED)


@pytest.mark.parametrize(
    "error",
    [
        mainsmith.InputError("Something somewhere is not as it should be."),
        mainsmith.MainsmithError("model.inp failed. Try again."),
    ],
)
def test_a_vague_or_internal_error_does_not_pass(error):
    def fail():
        raise error

    with pytest.raises((AssertionError, mainsmith.MainsmithError)):
        outcome(fail)
