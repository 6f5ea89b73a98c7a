"""Run benchmarks by name."""

from __future__ import annotations

import argparse
import platform
import sys
from importlib import import_module

from ..engine.runtime.threads import core_count
from .cases import SHARED

NAMES = (
    "solver",
    "defaults",
    "fronts",
    "sprint",
    "exeter",
    "districts",
    "towns",
    "pressure",
    "reliability",
    "lasting",
    "valves",
    "papers",
    "city",
    "scaling",
)
USUAL = ("solver", "defaults", "districts", "reliability")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}, or all")
    parser.add_argument("--seconds", type=float, help="the time limit of each search, in place of the benchmark's own")
    arguments = parser.parse_args()
    if not SHARED.is_dir():
        sys.exit(f"Skipped: the benchmarks need the published networks in {SHARED}.")
    print(f"{core_count()} cores, {platform.platform()}, Python {platform.python_version()}")
    for name in NAMES if arguments.names == ["all"] else arguments.names or USUAL:
        if name not in NAMES:
            parser.error(f"there is no benchmark {name}")
        print(f"\n## {name}\n", flush=True)
        import_module(f".{name}", __package__).run(*[arguments.seconds] * (arguments.seconds is not None))
