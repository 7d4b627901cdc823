"""An argument that must be real is refused if it has an imaginary part, which NumPy would drop in silence."""

import numpy as np
import pytest

from valleysweep.solver import (
    Array,
    Defect,
    Disorder,
    InputError,
    Lattice,
    LineSource,
    PlaneWave,
    bands,
    complex_bands,
    curvature,
    guided_range,
    hexagonal,
    interface,
    ribbon,
    scatter,
    square,
    transmittance,
    zone_path,
)

CELL = hexagonal("DNDNDN")
ARRAY = Array.block(CELL, 2, 2)
CALLS = {
    "omega": lambda z: scatter(ARRAY, 4.7 * z, PlaneWave(0)),
    "omega of a spectrum": lambda z: transmittance(ARRAY.with_interface(), np.array([4.7 * z])),
    "frequencies": lambda z: complex_bands(CELL, np.array([4.7 * z])),
    "wavevectors": lambda z: bands(CELL, np.array([[z, 0]])),
    "wavevectors of a curvature": lambda z: curvature(CELL, np.array([[z, 0]])),
    "path": lambda z: zone_path(CELL.lattice, [np.array([z, 0]), "K"]),
    "tolerance": lambda z: bands(CELL, ["K"], tolerance=1e-3 * z),
    "cutoff": lambda z: bands(CELL, ["K"], model="plane_wave", cutoff=20 * z),
    "radii": lambda z: hexagonal(radii=np.full(6, 0.03 * z)),
    "radius": lambda z: hexagonal(radius=0.03 * z),
    "ring_radius": lambda z: hexagonal(ring_radius=0.2 * z),
    "rotation_degrees": lambda z: hexagonal(rotation_degrees=z),
    "lattice_constant": lambda z: hexagonal(lattice_constant=z),
    "spread": lambda z: square(spread=z),
    "lattice": Lattice.square,
    "points": lambda z: scatter(ARRAY, 4.7, PlaneWave(0), order=1).field(np.array([[z, 3]])),
    "from_degrees": PlaneWave,
    "at": lambda z: LineSource((z, 0)),
    "phases": lambda z: interface(CELL, phases=np.array([z])),
    "phases of a ribbon": lambda z: ribbon(CELL, phases=np.array([z]), cells=2, window=(4.5, 4.9)),
    "window": lambda z: ribbon(CELL, phases=[1], cells=2, window=(4.5 * z, 4.9)),
    "min_clearance": lambda z: guided_range(CELL, min_clearance=0.01 * z),
    "radius of a disc": lambda z: Array.disc(CELL, 2 * z),
    "row": ARRAY.with_interface,
    "shift": lambda z: Defect((0, 0), shift=(0.02 * z, 0)),
    "position": lambda z: Disorder(position=0.01 * z),
}


@pytest.mark.parametrize("number", [np.complex128, complex])
@pytest.mark.parametrize("name", CALLS)
def test_an_imaginary_part_is_refused_and_its_argument_named(name, number):
    with pytest.raises(InputError) as raised:
        CALLS[name](number(1 - 0.1j))
    assert raised.value.field.startswith(name.split()[0])
