"""A private dispatch within line limits, beside PYPOWER's central one: `make bench`."""

import json
import time

import numpy as np

from privcon_schemas import Limits
from tests.benchmarks.measuring import Report, request, seconds
from tests.support.grids import arrays, grid_problem, pglib_files, pypower_optimum
from tests.support.servers import serve

CASES = ["case30_ieee", "case118_ieee", "case300_ieee", "case1354_pegase"]


def timed(function):
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def measure(report, server, name):
    text = pglib_files()[f"pglib_opf_{name}"].read_text()
    case, problem = arrays(text), grid_problem(text.encode())
    central = timed(lambda: pypower_optimum(case))
    for algorithm in ("private", "masked"):
        compare(
            report, server, f"{name}, {algorithm}:", problem | {"algorithm": algorithm}, central
        )


def compare(report, server, title, problem, central):
    optimum, baseline = central
    times = seconds(request(server, "/v1/dispatch", problem)), baseline
    attacker = {"attacker": {"agents": problem["graph"]["nodes"][:1]}}  # for the counts
    result = json.loads(request(server, "/v1/dispatch", problem | attacker)())
    privacy = result["privacy"]
    prices = np.array([result["prices"][f"{bus:.0f}"] for bus in optimum["bus"][:, 0]])

    counts = f"{len(privacy['watched_lines'])} lines, {privacy['line_sums']} sums, "
    counts += f"{privacy['schedules_checked']} checks"
    report(f"{title} trials with tolls", privacy["line_trials"], detail=counts)
    report(f"{title} thousands of steps", result["steps"] / 1000)
    report.ratio(f"{title} time against PYPOWER", times)
    report(f"{title} share of the deadline", times[0] / Limits().deadline_seconds, 1)
    report(f"{title} error in cost", abs(result["total_cost"] / optimum["f"] - 1), 1e-6)
    report(f"{title} error in prices", np.abs(prices - optimum["bus"][:, 13]).max(), 0.05)


def main():
    with Report() as report, serve() as server:
        for name in CASES:
            measure(report, server, name)


if __name__ == "__main__":
    main()
