"""Materials, hosts and real sizes, from a spec to its stored numbers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import cells_of, coordinates_of, problems_in
from valleysweep.solver import Dielectric
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._store.results import Results
from valleysweep.sweeps._views.design import describe_design

LIGHT_SPEED = 299_792_458
LOSSY = {"real": 12, "imag": 0.5}


def rods(material, kind="gaps", crystal=(), **keys):
    block = {"family": "simple_square", "materials": {"S": material}, **dict(crystal)}
    return {"kind": kind, "wave": "tm", "crystal": block, **keys}


@pytest.mark.parametrize(
    ("spec", "field", "cause"),
    [
        (rods({"permittivity": 12}, wave=None), "crystal.materials.S", "needs wave tm"),
        (rods({"permittivity": 12}, wave="sound"), "crystal.materials.S", "wave is sound"),
        (rods({"density": 7800, "sound_speed": 5900}), "crystal.materials.S", "need wave sound"),
        (rods({"density": 7800}, wave="sound"), "crystal.materials.S.sound_speed", "is required"),
        (rods({"permittivity": [12, -3]}), "crystal.materials.S.permittivity", "-3 is negative"),
        (rods({"permittivity": "1 - 4"}), "crystal.materials.S.permittivity", "must be positive"),
        (rods({"permittivity": 12, "index": 3}), "crystal.materials.S.index", "cannot be combined with"),
        (rods({"epsilon": 12}), "crystal.materials.S.epsilon", "did you mean 'permittivity'"),
        (rods({}), "crystal.materials.S", "is empty"),
        (rods({"permittivity": LOSSY}), "crystal.materials.S.permittivity", "only scatter and resonances take"),
        (rods({"permittivity": LOSSY}, "scatter"), "frequencies", "no mid-gap"),
        (rods({"index": 3 - 1j}, "scatter", frequencies=1), "crystal.materials.S.index", "gain"),
        (rods({"robin": {"imag": "2 / 3"}}, "scatter", frequencies=1), "crystal.materials.S.robin", "gain"),
        (rods({"index": 2}, "scatter", frequencies_hz=2e14), "frequencies_hz", "needs length_unit"),
        (rods({"index": 2}, host={"permittivity": LOSSY}), "host.permittivity", "lossless"),
        (rods({"index": 2}, host={"robin": 1}), "host", "cannot be robin"),
        (rods({"index": 2}, host={"density": 1, "sound_speed": 1}), "host", "need wave sound"),
        (rods({"index": 2}, wave_speed=343), "wave_speed", "is the host's, which is 2.99792e+08"),
        (rods({"index": 2}, model="point"), "model", "D, N and V only"),
        (rods({"index": 2}, length_unit="inch"), "length_unit", "use one of m, cm"),
        (rods({"index": 2}, crystal={"mask": "A"}), "crystal.mask", "use D, N, V, S"),
        (rods({"index": 2}, crystal={"letters": "SA"}), "crystal.letters", "must be among"),
        (rods({}, crystal={"materials": {"N": {"index": 2}}}), "crystal.materials.N", "cannot be redefined"),
        (rods({}, crystal={"materials": {"Si": {"index": 2}}}), "crystal.materials", "one letter"),
        (rods({}, crystal={"materials": {"index": 2}}), "crystal.materials", "under its letter"),
    ],
)
def test_a_wrong_material_is_refused_with_the_cause(spec, field, cause):
    assert cause in problems_in(spec)[field]


def test_each_constant_is_swept_and_stored_under_its_letter():
    spec = rods({"permittivity": [4, 9 + 1j], "permeability": 2}, "scatter", host={"index": [1, 1.5]}, frequencies=1)
    stored = coordinates_of(spec)
    assert stored["S_permittivity_imag"].tolist() == [0, 0, 1, 1]
    for design, cell in enumerate(cells_of(spec)):
        own = {name: column[design] for name, column in stored.items()}
        permittivity = complex(own["S_permittivity"], own["S_permittivity_imag"])
        assert cell.materials.substances == (("S", Dielectric(permittivity, own["S_permeability"])),)
        assert cell.materials.host == Dielectric(own["host_index"] ** 2)


def test_masks_of_any_letters_fall_into_classes_within_each_material(solve):
    materials = {"A": {"permittivity": [4, 9]}, "B": {"robin": 3}}
    crystal = {"family": "honeycomb", "materials": materials, "letters": "ABV"}
    results = solve({"kind": "gaps", "wave": "tm", "bands": 2, "crystal": crystal})
    assert results["mask"].values[:9].tolist() == [first + second for first in "ABV" for second in "ABV"]
    swapped = np.array([0, 1, 2, 1, 4, 5, 2, 5, 8])
    assert results.symmetry_class.values.tolist() == [*swapped, *(swapped + 9)]
    assert (results.status == "done").all()


def in_unit(unit, size):
    crystal = {
        "family": "honeycomb",
        "lattice_constant": 420 * size,
        "parameters": {"r": 80 * size},
        "radii": ["1.3 * r", "0.7 * r"],
        "materials": {"A": {"permittivity": 1}, "B": {"robin": 0.01 / size}},
        "mask": "AB",
        "min_clearance": 30 * size,
    }
    return {"wave": "te", "host": {"permittivity": 12}, "length_unit": unit, "crystal": crystal}


def test_a_crystal_has_the_same_numbers_in_millimetres_and_in_nanometres(solve):
    found = {}
    for unit, size in (("nm", 1), ("mm", 1e-6)):
        bands = solve({**in_unit(unit, size), "kind": "bands", "wavevectors": ["K", "M"], "bands": 3})
        driven = {"array": {"size": [2, 2]}, "frequencies_hz": 193e12, "probes": [[900 * size, 100 * size]]}
        array = solve({**in_unit(unit, size), "kind": "scatter", "layouts": [{"interface": 0}], **driven})
        assert array.frequency_hz.item() == 193e12
        assert array.omega.item() * size == pytest.approx(2 * math.pi * 193e12 * math.sqrt(12) / LIGHT_SPEED * 1e-9)
        found[unit] = [bands.omega * size, bands.clearance / size, array.probe, array.scattering_width / size]
    for in_nanometres, in_millimetres in zip(*found.values(), strict=True):
        assert_allclose(in_nanometres, in_millimetres, rtol=1e-7, equal_nan=False)


def test_each_design_of_a_swept_lattice_has_its_own_zone_and_its_whole_cell(solve):
    crystal = {"family": "triangular", "mask": "D", "lattice_constant": [1, 2, 1.5]}
    bands = solve({"kind": "bands", "crystal": crystal, "bands": 2, "points": 7})
    scaled = bands.omega * bands.lattice_constant
    assert_allclose(scaled[1:], scaled[[0, 0]], rtol=1e-6)
    modes = solve({"kind": "modes", "crystal": crystal, "bands": 1, "wavevectors": ["M"]})
    pixel = float(modes.x[1] - modes.x[0]) * float(modes.y[1] - modes.y[0])
    assert_allclose((abs(modes.field) ** 2).sum(["x", "y"]) * pixel, 1, rtol=0.03)


SWEPT_HOST = {
    **rods({"permittivity": {"real": 12, "imag": [0, 0.5]}}, "scatter", {"lattice_constant": 600}),
    "host": {"index": [1, 1.5]},
    "length_unit": "nm",
    "array": {"size": [2, 1]},
    "frequencies_hz": [190e12, 200e12],
    "gates": [[[-1500, -900], [900, -900], [900, 900], [-1500, 900], [-1500, -900]]],
}


def test_hertz_are_each_hosts_own_wavenumber_and_what_is_absorbed_flows_in(solve):
    results = solve(SWEPT_HOST)
    expected = 2 * math.pi * results.host_index * results.frequency_hz / LIGHT_SPEED * 1e-9
    assert_allclose(results.omega, expected, rtol=1e-12)
    assert (results.absorption_width[2:] > 10).all()
    assert_allclose(results.absorption_width, -results.power.isel(gate=0), rtol=1e-3, atol=0.01)


def test_a_described_design_makes_the_same_cell_again(solve):
    described = describe_design(Results(solve(SWEPT_HOST)), 3)
    again = load_job({**SWEPT_HOST, "crystal": described["crystal"], "host": described["host"]})
    assert list(again.designs.cells(range(len(again.designs)))) == cells_of(SWEPT_HOST)[3:]
