"""The two tuned devices among the examples: their time on two cores, and a fresh `scatter` job of each result."""

import argparse
import tempfile
import time
from pathlib import Path

import common
import numpy as np

from valleysweep.solver import transmittance
from valleysweep.solver._inner import CoreResponse
from valleysweep.sweeps import optimum_keys, run
from valleysweep.sweeps._kinds.tune.views import TuningView
from valleysweep.sweeps._store.selection import as_stored

EXAMPLES = Path(__file__).parent.parent / "examples" / "devices"
# The frequencies of the fresh job, the least transmittance that is wanted, and the most seconds.
TARGETS = {
    "corner-8khz": ({"frequencies_hz": np.linspace(7600, 8400, 9).tolist()}, 0.95, 120),
    "router": ({}, 0.97, 60),
}


def cost_of_a_trial(view: TuningView) -> str:
    tuner, (letters, values) = view.tuner, view.setting
    responses = [CoreResponse.unpacked(view.stored["core_response"].values[0])]
    trial = common.fastest(lambda: tuner.predicted(responses, letters[0], values))
    whole = common.fastest(lambda: transmittance(view.array(0), tuner.omega[0], tolerance=1e-3), 1)
    words = f"a trial of its {len(tuner.core)} inclusions takes {1e3 * trial:.0f} ms, and the whole array {whole:.2f} s"
    if tuner.has_switches:
        board = tuner._boards(responses, view.setting)[0]
        changes = board.others(tuner.core.allowed)
        each = common.fastest(lambda: board.trials(*changes)) / len(changes[0])
        words += f"; a trial of one switch takes {1e6 * each:.0f} µs"
    return words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TARGETS))
    parser.add_argument("--out", help="a folder in which to keep the results")
    arguments = parser.parse_args()
    for name in arguments.names:
        frequencies, least, most_seconds = TARGETS[name]
        with tempfile.TemporaryDirectory() as scratch:
            folder, start = Path(arguments.out or scratch), time.perf_counter()
            tuned = run(EXAMPLES / f"{name}.yaml", folder / f"{name}.zarr", workers=2)
            print(f"{name}: tuned in {time.perf_counter() - start:.0f} s (target {most_seconds})", flush=True)
            fresh = run(optimum_keys(tuned) | frequencies, folder / f"{name}-fresh.zarr", workers=2)
            passed = fresh.transmittance.isel(design=0, from_port=0).values
            worst = [f"{own[:, 1 + state].min():.3f}" for state, own in enumerate(passed)]
            print(f"  each state passes at least {', '.join(worst)} (target {least})")
            print(f"  {cost_of_a_trial(TuningView(as_stored(tuned)))}", flush=True)


if __name__ == "__main__":
    main()
