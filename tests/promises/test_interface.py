"""Whatever a release offered is still offered. More may be added, and anything may be reworded."""

import inspect
import os
import signal
import subprocess
import sys

import pytest
import wntr

import mainsmith
from mainsmith.engine.cli import main
from mainsmith.tests.promises import interface
from mainsmith.tests.promises.interface import RELEASES, as_flags, csv_rows, record_of

COMMAND = [sys.executable, "-c", "import sys; from mainsmith.engine.cli import main; sys.exit(main())"]


def each(section):
    return pytest.mark.parametrize(
        "release, name", [(release, name) for release in RELEASES for name in record_of(release)[section]]
    )


def lost(promised, now, place=""):
    """What `now` no longer contains. Lists are taken as sets."""
    if isinstance(promised, dict) and isinstance(now, dict):
        return [
            loss
            for key, value in promised.items()
            for loss in (lost(value, now[key], f"{place}/{key}") if key in now else [f"{place}/{key} is gone"])
        ]
    if isinstance(promised, list) and isinstance(now, list):
        return [f"{place}/{item} is gone" for item in promised if item not in now]
    return [] if promised == now else [f"{place} was {promised!r} and is {now!r}"]


def narrowed(promised, parameter):
    """The ways in which a parameter takes less than it did, or means something else."""
    now = interface.describe_parameter(parameter)
    # A distance or a duration is still a number.
    types = {kind.typeName() for kind in type(parameter).__mro__ if hasattr(kind, "typeName")}
    (low, high), (least, most) = (facts.get("range", (0, 0)) for facts in (promised, now))
    takes, choices = set(now.get("takes", [])), now.get("choices", [])
    if takes & {"any geometry", "any table"}:
        takes |= {"point", "line", "polygon", "any geometry"}
    kept = {
        "type": promised["type"] in types,
        "default": promised.get("default") == now.get("default"),
        "createByDefault": promised.get("createByDefault") == now.get("createByDefault"),
        "optional": now.get("optional") or not promised.get("optional"),
        "whole": promised.get("whole") or not now.get("whole"),
        "range": least <= low and high <= most,
        "takes": takes >= set(promised.get("takes", [])),
        # A choice may be reworded, but one whose words are still there must have its old number.
        "choices": all(
            number < len(choices) and (choice not in choices or choices[number] == choice)
            for number, choice in enumerate(promised.get("choices", []))
        ),
    }
    return [
        f"{parameter.name()}: {fact} was {promised.get(fact)!r} and is {now.get(fact)!r}"
        for fact, is_kept in kept.items()
        if not is_kept
    ]


def assert_still_callable(function, promised, *instance):
    now, names = interface.describe_call(function), promised["required"] + promised["optional"]
    assert (now["required"] + now["optional"])[: len(names)] == names, function
    inspect.signature(function).bind(*instance, *promised["required"])


def every_setting(study, defaults, files):
    """A value for each setting: its default, unless it has none or the search would be long."""
    tables = {path.stem: path for path in (files / "inputs").glob("*.csv")}
    values = tables | {"isolation_valves": tables["valves"], "evaluations": 5000, "front_size": 3, "min_pressure": 19}
    values |= {
        "design": {"max_pressure": 150, "min_velocity": 0, "max_velocity": 5},
        "sectorize": {
            "pipe_rules": tables["closure_rules"],
            "budget": 50_000,
            "trunk_diameter": 300,
            "demand_includes_leakage": True,
        },
        "assess": {"solutions": files / "command/design/designs.csv", "solution": 2},
    }[study]
    return {name: values[name] if default is None else values.get(name, default) for name, default in defaults.items()}


def test_the_first_release_is_on_record():
    assert "1.0.0" in RELEASES


@each("algorithms")
def test_an_algorithm_keeps_its_id_parameters_and_outputs(record, name):
    algorithm, promised = interface.algorithms()[name], record["algorithms"][name]
    parameters = {item.name(): item for item in algorithm.parameterDefinitions()}
    assert lost(list(promised["parameters"]), list(parameters)) == []
    assert [fault for key, facts in promised["parameters"].items() for fault in narrowed(facts, parameters[key])] == []
    assert lost(promised["outputs"], interface.describe_outputs(algorithm)) == []


@each("algorithms")
def test_a_new_parameter_need_not_be_given(record, name):
    new = {
        item.name(): interface.describe_parameter(item)
        for item in interface.algorithms()[name].parameterDefinitions()
        if item.name() not in record["algorithms"][name]["parameters"]
    }
    assert [key for key, facts in new.items() if not {"optional", "default"} & set(facts)] == []


@each("results")
def test_a_run_keeps_its_results_and_their_fields(run, record, files, name):
    promised = record["results"][name]
    assert lost(promised, interface.describe_run(name, files, promised)) == []


def test_the_command_keeps_its_subcommands_and_flags(record, capsys):
    assert lost(record["command"]["flags"], interface.command_flags()) == []
    for name, promised in record["subcommands"].items():
        assert lost(promised["flags"], interface.command_flags(name), name) == []
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert not stop.value.code
    assert mainsmith.__version__ in capsys.readouterr().out


@each("studies")
def test_python_and_the_command_take_every_setting_and_give_the_same_tables(record, files, tmp_path, name):
    promised, network = record["studies"][name], files / "inputs/pumped.inp"
    settings = every_setting(name, promised["settings"], files)
    result = getattr(mainsmith, name)(network, **settings)
    assert [attribute for attribute in record["python"]["Result"] if not hasattr(result, attribute)] == []
    assert lost({key: promised[key] for key in ("figures", "tables")}, interface.describe_study(result)) == []
    plain = {key: value for key, value in settings.items() if not isinstance(value, os.PathLike)}
    assert {key: getattr(result.settings, key) for key in plain} == plain
    assert (result.solution, result.cancelled) == (result.figures["chosen_solution"], False)
    for table in result.tables.values():
        assert len({column.shape for column in table.values()}) == 1

    saved, written = tmp_path / "saved", tmp_path / "written"
    mainsmith.save(result, saved)
    assert main([name, str(network), *as_flags(settings | {"out": written})]) == record["command"]["exit codes"]["done"]
    for folder in (saved, written):
        assert lost(record["subcommands"][name]["files"], interface.describe_folder(folder)) == []
    for table in promised["tables"]:
        assert csv_rows(saved / f"{table}.csv") == csv_rows(written / f"{table}.csv")


@each("studies")
def test_a_study_keeps_its_defaults(record, files, name):
    promised = record["studies"][name]["settings"]
    assert lost(promised, interface.default_settings(name, files, promised)) == []


def test_bad_input_and_an_impossible_limit_keep_their_errors_and_exit_codes(record, files, tmp_path):
    codes, out = record["command"]["exit codes"], ["--out", str(tmp_path / "out")]
    for network, settings, error, meaning in (
        (files / "absent.inp", {}, mainsmith.InputError, "bad input"),
        (files / "inputs/pumped.inp", {"min_pressure": 500}, mainsmith.NoSolutionError, "nothing is feasible"),
    ):
        with pytest.raises(error):
            mainsmith.design(network, evaluations=200, **settings)
        assert main(["design", str(network), "--evaluations", "200", *as_flags(settings), *out]) == codes[meaning]
    with pytest.raises(SystemExit) as stop:
        main(["design", *out])
    assert stop.value.code == codes["bad input"]


def test_a_failure_keeps_its_exit_code(record, files, tmp_path):
    command = [*COMMAND, "assess", files / "inputs/pumped.inp", "--out", tmp_path / "out"]
    without_epanet = os.environ | {"EPANET_LIBRARY": str(tmp_path / "absent")}
    ended = subprocess.run(command, env=without_epanet, capture_output=True, text=True, timeout=300)
    assert ended.returncode == record["command"]["exit codes"]["failed"]
    assert "Traceback" not in ended.stderr


def test_an_interruption_keeps_its_exit_code(record, files, tmp_path):
    command = [*COMMAND, "design", files / "inputs/pumped.inp", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=300)
    assert process.returncode == record["command"]["exit codes"]["interrupted"]


def test_python_keeps_its_names_calls_and_errors(record):
    promised = record["python"]
    assert lost(promised["names"], [name for name in mainsmith.__all__ if hasattr(mainsmith, name)]) == []
    for name, call in promised["functions"].items():
        assert_still_callable(getattr(mainsmith, name), call)
    for name, call in promised["Feedback"].items():
        assert_still_callable(getattr(mainsmith.Feedback, name), call, mainsmith.Feedback())
    assert lost(promised["errors"], {name: interface.describe_error(name) for name in promised["errors"]}) == []


def test_a_network_and_a_table_may_be_given_in_every_documented_form(files, tmp_path):
    path = files / "inputs/pumped.inp"
    prices = {"diameter_mm": [110, 210, 310], "cost_per_m": [20, 50, 95]}
    sized = mainsmith.design(path, catalogue=prices, evaluations=2000, front_size=2)
    assert isinstance(sized, mainsmith.Result)
    assert set(sized.tables["designs"]["diameter_mm"]) <= set(prices["diameter_mm"])
    tested = mainsmith.assess(str(path), solutions=sized.tables["designs"])
    assert list(tested.tables["indicators"]["solution"]) == list(sized.tables["front"]["solution"])

    def diameters(model):
        return {name: pipe.diameter for name, pipe in model.pipes()}

    original, chosen = wntr.network.WaterNetworkModel(str(path)), sized.tables["designs"]["solution"] == sized.solution
    new = dict(zip(sized.tables["designs"]["pipe"][chosen], sized.tables["designs"]["diameter_mm"][chosen] / 1000))
    forms = [(form, diameters(original)) for form in (path, str(path), original, mainsmith.read_inp(path))]
    for network, expected in [*forms, (sized.network, new)]:
        mainsmith.write_inp(network, tmp_path / "copy.inp")
        assert diameters(wntr.network.WaterNetworkModel(str(tmp_path / "copy.inp"))) == pytest.approx(expected)
        assert diameters(mainsmith.to_wntr(network)) == pytest.approx(expected)


def test_a_feedback_written_for_the_first_release_is_still_heard_and_obeyed(files):
    class Listener(mainsmith.Feedback):
        def __init__(self, stop=False):
            self.heard, self.stop = set(), stop

        def info(self, message):
            self.heard.add("info")

        def warn(self, message):
            self.heard.add("warn")

        def progress(self, fraction, status=""):
            self.heard.add("progress")

        def cancelled(self):
            return self.stop

    network, listener = files / "inputs/pumped.inp", Listener()
    assert mainsmith.design(network, listener, evaluations=2000).assumptions
    assert listener.heard == {"info", "warn", "progress"}
    with pytest.raises(mainsmith.Cancelled):
        mainsmith.design(network, feedback=Listener(stop=True))
