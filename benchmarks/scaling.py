"""What `simulate` costs on more cores and at larger sizes."""

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.processes import measure
from benchmarks.simulators import RUNS

PAIRS = 5  # runs of under a second vary by a quarter
BASE = {"regions": 500, "links": 20, "days": 365, "runs": 32}
LARGEST = {"regions": 30_000, "links": 50, "days": 365, "runs": 32}


def _seconds(workload: str, runs: int, cores: int) -> float:
    options = {"workers": cores, "workload": workload, "runs": runs}
    return measure("our_simulate:verb", cores=cores, **options)["wall"]


def threads() -> None:
    """Time the whole verb on one core and on two."""
    rows = []
    for workload, runs in RUNS.items():
        pairs = [[_seconds(workload, runs, cores) for cores in (1, 2)] for _ in range(PAIRS)]
        one, two = np.median(pairs, axis=0)
        times = {"1 core, s": f"{one:.2f}", "2 cores, s": f"{two:.2f}"}
        rows.append({"workload": workload, "runs": runs, **times, "gain": f"{one / two:.2f}"})
    print_table(rows)


def sizes() -> None:
    """Time the whole verb with each size in turn ten times larger, then on 30,000 regions."""
    cases = {"base": BASE} | {f"10 × {name}": BASE | {name: 10 * n} for name, n in BASE.items()}
    results = {name: measure("our_simulate:endemic", **size) for name, size in cases.items()}
    cases["largest, 2 threads"] = LARGEST
    results["largest, 2 threads"] = measure("our_simulate:endemic", cores=2, workers=2, **LARGEST)
    print_table(
        [
            {
                "case": name,
                **cases[name],
                "processor s": figures["cpu"],
                "times the base": figures["cpu"] / results["base"]["cpu"],
                "peak MB": figures["megabytes"],
            }
            for name, figures in results.items()
        ]
    )
