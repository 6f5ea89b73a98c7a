"""Run benchmarks by name."""

from __future__ import annotations

import argparse
import platform
import sys
from importlib import import_module
from inspect import signature

from ..engine.runtime.threads import core_count
from .cases import SHARED

NAMES = (
    *("week", "fire", "renewal", "towns", "pressure", "valves", "lasting", "city", "city_fire"),
    *("solver", "runs", "rehearsals", "hydrants", "reliability", "scaling"),
    *("fronts", "exeter", "defaults", "districts", "optimisers", "papers"),
)
USUAL = ("fire", "pressure", "solver", "runs")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}, or all")
    parser.add_argument("--seconds", type=float, help="the time limit of each search, in place of the benchmark's own")
    parser.add_argument("--seeds", type=int, help="how many times each search is repeated")
    parser.add_argument("--threads", type=int, help="the cores of each search; other searches run beside it")
    options = {name: value for name, value in vars(parser.parse_args()).items() if value}
    names = NAMES if options.get("names") == ["all"] else options.get("names", USUAL)
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if not SHARED.is_dir():
        sys.exit(f"There is no {SHARED}. Set MAINSMITH_DATA to the folder that docs/benchmarks.md describes.")
    print(f"{core_count()} cores, {platform.platform()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        run = import_module(f".{name}", __package__).run
        run(**{option: options[option] for option in signature(run).parameters if option in options})
