"""Optimises a waveguide for 8 kHz, tunes a bend in it so that it passes, and exports that bend as DXF.

python examples/guide_8khz.py [folder]
"""

import sys
from pathlib import Path

import numpy as np

from valleysweep.sweeps import export, optimum_keys, run, save_figures

ARM = 18  # The length of each arm, in cells.
FREQUENCIES = [7600, 7870, 8130, 8400]

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
folder.mkdir(exist_ok=True)

optimum = run(Path(__file__).with_name("guide-8khz.yaml"), folder / "guide-8khz.zarr")
save_figures(optimum, folder / "guide-8khz")
keys, best = optimum_keys(optimum), optimum.isel(design=0).sel(gap=1)
low, high = (float(best[end]) * 343_000 / (2 * np.pi) for end in ("guided_lower", "guided_upper"))
print(f"{keys['crystal']}\nguides one mode from {low:.0f} to {high:.0f} Hz.")

# A path has the crystal on its left. So its direction chooses the side of the interface that was optimised.
path = {"lengths": [ARM, ARM], "turns_degrees": [120], "start_degrees": 180 * int(best.guided_side)}
spec = {"kind": "tune", "name": "a turn of 120°", **keys, "layouts": [{"path": path}], "tolerance": 1e-3}
spec |= {"core": {"within": 40, "radius": {"min": 1, "max": 9}}, "goals": [{"from": 0, "to": 1}]}
bend = run({**spec, "frequencies_hz": FREQUENCIES}, folder / "bend-8khz.zarr")
save_figures(bend, folder / "bend-8khz")
passed = bend.isel(design=0, state=0, to_port=1, from_port=0)
for hertz, before, after in zip(
    FREQUENCIES, passed.transmittance_before.values, passed.transmittance.values, strict=True
):
    print(f"At {hertz} Hz the plain bend passes {before:.1%}, and the tuned one {after:.1%}.")

export(bend, folder / "bend-8khz.dxf", layout=0)
print(f"The figures and bend-8khz.dxf are in {folder}.")
