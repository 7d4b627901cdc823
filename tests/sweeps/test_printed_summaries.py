"""The summary that `run` prints leads with what the job was asked for, in the units of its spec."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from valleysweep.service._cli.display import show_results
from valleysweep.sweeps._reports import summary_of
from valleysweep.sweeps._store.results import Results

SOUND = {"wave_speed": 343, "length_unit": "mm", "model": "point"}
RODS = {"family": "simple_square", "mask": "D", "lattice_constant": 20, "radius": [0.5, 0.6, 0.7]}
DRIVEN = {
    **SOUND,
    "kind": "scatter",
    "crystal": RODS,
    "array": {"radius": 30},
    "frequencies_hz": [7000, 8000],
    "probes": [[70, 5]],
    "gates": [[[60, -10], [60, 10]]],
}


def test_a_scatter_job_prints_its_gate_powers_and_probes_and_no_residual(solve):
    results = solve(DRIVEN)
    table = summary_of(Results(results)).table
    assert list(table)[:5] == ["design", "frequency", "Ω", "power at gate 0", "|φ| at probe 0"]
    assert "residual" not in table
    assert table["frequency"].tolist() == ["7 kHz", "8 kHz"] * 3
    assert_allclose(table["power at gate 0"], results.power.values.ravel())
    probes = table["|φ| at probe 0"] * np.exp(1j * table["phase at probe 0 (rad)"])
    assert_allclose(probes, results.probe.values.ravel())


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "bands", "wavevectors": ["X", "M"], "bands": 2},
        {"kind": "modes", "wavevectors": ["X"], "bands": 2, "resolution": 8},
        {"kind": "complex_bands", "frequencies_hz": {"start": 2000, "stop": 9000, "num": 8}},
    ],
    ids=lambda keys: keys["kind"],
)
def test_a_sweep_of_three_designs_prints_all_three_in_hertz(keys, solve, capsys):
    show_results(Results(solve({**SOUND, "crystal": RODS, **keys})))
    printed = capsys.readouterr().out
    assert all(f"radius {radius} mm" in printed for radius in RODS["radius"])
    assert "kHz" in printed
    assert "_" not in printed
