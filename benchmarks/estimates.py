"""The time that `valleysweep check` foresees for each example, beside the processor time of its tasks.

Tasks are solved in this process, in a shuffled order, until some seconds have passed. The rest are taken to be alike.
"""

import argparse
import time
from pathlib import Path

import common  # noqa: F401 - It keeps the libraries to one thread.
import numpy as np

from valleysweep.solver import Cell, compile_kernels
from valleysweep.sweeps import estimate
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._plan.plan import Plan

EXAMPLES = Path(__file__).parent.parent / "examples"


def measured_seconds(plan: Plan, patience: float) -> float:
    tasks, times = plan.ready(np.zeros(len(plan), bool)), []
    for index in np.random.default_rng(0).permutation(tasks).tolist():
        start, task = time.process_time(), plan.task(index)
        cells = zip(task.designs.tolist(), plan.job.designs.cells(task.designs.tolist()), strict=True)
        plan.job.kind.solve({design: cell for design, cell in cells if isinstance(cell, Cell)}, task.part)
        times.append(time.process_time() - start)
        if sum(times) > patience and len(times) >= 2:
            break
    return times[0] + float(np.mean(times[1:] or [0])) * (len(plan) - 1)  # The first prepares what the others share.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of the names of examples; by default all")
    parser.add_argument("--seconds", type=float, default=5, help="how long to solve each")
    arguments, ratios = parser.parse_args(), []
    compile_kernels()
    for path in sorted(EXAMPLES.rglob("*.yaml")):
        if any(name in str(path.relative_to(EXAMPLES)) for name in arguments.names or [""]):
            foreseen, taken = estimate(path).core_seconds, measured_seconds(Plan(load_job(path)), arguments.seconds)
            ratios.append(foreseen / taken)
            print(f"{path.stem:28} {foreseen:7.2f} s foreseen, {taken:7.2f} s taken: {ratios[-1]:.2f}", flush=True)
    print(f"foreseen over taken: from {min(ratios):.2f} to {max(ratios):.2f} (target 0.5 to 2)")


if __name__ == "__main__":
    main()
