"""The peer for arrays. It runs in an environment of its own, since acoustotreams pins NumPy and SciPy.

Reads an array as JSON, and prints the seconds that its solve took with the coefficients that it found.
"""

import json
import sys
import time

import acoustotreams
import numpy as np

given = json.load(sys.stdin)
omega, air = given["omega"], acoustotreams.AcousticMaterial()
insides = {False: acoustotreams.AcousticMaterial(0, 0), True: acoustotreams.AcousticMaterial(np.inf, 0)}
start = time.perf_counter()
one = {
    rigid: acoustotreams.AcousticTMatrixC.cylinder(0, 1, omega, given["radius"], [inside, air])
    for rigid, inside in insides.items()
}
cluster = acoustotreams.AcousticTMatrixC.cluster(
    [one[rigid] for rigid in given["neumann"]], np.pad(given["centres"], ((0, 0), (0, 1)))
)
wave = acoustotreams.plane_wave_scalar([omega, 0, 0], k0=omega, material=air)
found = np.asarray(cluster.interaction.solve() @ wave.expand(cluster.basis, "regular"))
json.dump(
    {"seconds": time.perf_counter() - start, "real": found.real.tolist(), "imag": found.imag.tolist()}, sys.stdout
)
