"""Optimises a waveguide for 8 kHz, computes the transmittance of a bend in it, and exports the bend as DXF.

python examples/guide_8khz.py [folder]
"""

import sys
from pathlib import Path

import numpy as np

from valleysweep.sweeps import export, optimum_keys, run, save_figures

ARM, MARGIN = 18, 10  # In cells: the length of each arm, and the depth of the crystal outside them.

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
folder.mkdir(exist_ok=True)

optimum = run(Path(__file__).with_name("guide-8khz.yaml"), folder / "guide-8khz.zarr")
save_figures(optimum, folder / "guide-8khz")
keys, best = optimum_keys(optimum), optimum.isel(design=0).sel(gap=1)
low, high = (float(best[end]) * 343_000 / (2 * np.pi) for end in ("guided_lower", "guided_upper"))
print(f"{keys['crystal']}\nguides one mode from {low:.0f} to {high:.0f} Hz.")

# A wedge of one crystal in the other makes a 120° bend. Both arms are the type of interface that was optimised.
wedge, rest = "AB" if best.guided_side == 0 else "BA"
rows = [wedge * ARM + rest * MARGIN] * ARM + [rest * (ARM + MARGIN)] * MARGIN
spec = {"kind": "scatter", "name": "a turn of 120°", **keys, "layouts": [{"rows": rows}], "transmittance": True}
frequencies = np.linspace(low, high, 9)[1:-1].round(-1)
bend = run({**spec, "frequencies_hz": frequencies, "tolerance": 1e-3}, folder / "bend-8khz.zarr")
save_figures(bend, folder / "bend-8khz")
passed = bend.transmittance.isel(design=0, layout=0, to_port=1, from_port=0).values
for hertz, share in zip(frequencies, passed, strict=True):
    print(f"At {hertz:.0f} Hz the bend passes {share:.1%}.")

export(bend, folder / "bend-8khz.dxf", layout=0)
print(f"The figures and bend-8khz.dxf are in {folder}.")
