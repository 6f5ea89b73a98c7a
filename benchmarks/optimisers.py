"""The six optimisers of Yazdi, Choi and Kim (2017) at the paper's budgets: its tables 8 and 9."""

from __future__ import annotations

from itertools import product

import numpy as np

from ..engine.optimize.metrics import coverage
from ..engine.studies.sizing.settings import METHODS, MOEAD, NSDE, NSGA2, NSHS, NSHSDE, SPEA2
from .measuring import header, in_parallel, row
from .papers import front_of

EVALUATIONS = {"TLN": 20_000, "HAN": 50_000, "FOS": 200_000, "BIN": 1_000_000}  # its table 6
OPTIMISERS = (NSHSDE, NSDE, NSGA2, NSHS, SPEA2, MOEAD)


def run(seeds: int = 3) -> None:
    for name, evaluations in EVALUATIONS.items():
        searches = [
            (name, {"method": method, "evaluations": evaluations, "seed": seed + 1})
            for method, seed in product(OPTIMISERS, range(seeds))
        ]
        results = in_parallel(front_of, searches)
        runs = {method: [next(results) for _ in range(seeds)] for method in OPTIMISERS}
        header(name, "Hypervolume ratio", *(f"Covers {METHODS[method]}" for method in OPTIMISERS))
        for method, own in runs.items():
            covers = (np.mean([coverage(a[1], b[1]) for a, b in zip(own, other)]) for other in runs.values())
            row(METHODS[method], f"{np.mean([run[0] for run in own]):.3f}", *(f"{share:.2f}" for share in covers))
