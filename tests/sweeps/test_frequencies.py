"""Frequencies given in hertz, as vacuum wavelengths or as a/λ₀."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import problems_in
from valleysweep.sweeps import open_results
from valleysweep.sweeps._job import CheckedJob, load_job
from valleysweep.sweeps._kinds.complex_bands.report import ComplexBandsView
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._reuse import copying, source
from valleysweep.sweeps._running.worker import solve_task
from valleysweep.sweeps._store.local import LocalStore
from valleysweep.sweeps._store.results import Results
from valleysweep.sweeps._store.writer import Writer
from valleysweep.sweeps._version import VERSION

LIGHT_SPEED = 299_792_458
RODS = {"family": "simple_square", "lattice_constant": 500, "radius": 100, "materials": {"A": {"permittivity": 12}}}
LIGHT = {"wave": "tm", "length_unit": "nm", "host": {"index": 1.5}, "crystal": RODS, "order": 2}
SOUND = {"wave": "sound", "length_unit": "mm", "crystal": {**RODS, "materials": None, "mask": "N"}}
KINDS = {"scatter": {"array": {"size": [2, 2]}, "probes": [[900, 130]]}, "complex_bands": {"waves": 2}}
WAVELENGTHS = np.array([1500.0, 1600.0])
OMEGAS = 2 * math.pi * 1.5 / WAVELENGTHS
SAME_FREQUENCIES = {
    "frequencies_hz": LIGHT_SPEED / (1e-9 * WAVELENGTHS),
    "wavelengths": WAVELENGTHS,
    "a_over_lambda": 500 / WAVELENGTHS,
}


def solved(spec, folder, old=None):
    """In this process, from the spec as it is stored. Returns the results, and the designs that were not reused."""
    plan = Plan(load_job(spec))
    writer, given = Writer(LocalStore(folder), plan), set()
    if old:
        copying.reuse(plan, writer, "old", lambda: source.Source(LocalStore(old)))
    for task in map(writer.task, np.flatnonzero(~writer.finished)):
        given |= set(task.designs.tolist())
        writer.commit({task.index: solve_task(VERSION, json.dumps(plan.job.spec.as_data()), *task.arguments)})
    results = open_results(folder)
    assert set(results.status.values) == {"done"}
    return results, given


def job(kind, **keys):
    return {"kind": kind, **LIGHT, **KINDS.get(kind, {}), **keys}


@pytest.mark.parametrize(("kind", "variable"), [("scatter", "probe"), ("complex_bands", "decay")])
def test_every_measure_gives_the_results_of_its_omega_in_the_order_of_the_spec(kind, variable, tmp_path):
    expected, _ = solved(job(kind, frequencies=OMEGAS), tmp_path / "omega")
    for key, values in SAME_FREQUENCIES.items():
        found, _ = solved(job(kind, **{key: values}), tmp_path / key)
        assert_allclose(found[variable], expected[variable], rtol=1e-8)
        assert_allclose(found.frequency, OMEGAS, rtol=1e-13)
        assert_allclose(found.frequency_hz, SAME_FREQUENCIES["frequencies_hz"], rtol=1e-13)


@pytest.mark.parametrize("kind", KINDS)
def test_each_design_converts_with_its_own_host_and_lattice_constant(kind, tmp_path):
    swept = {"host": {"index": [1, 1.5]}, "crystal": {**RODS, "lattice_constant": [500, 600]}}
    found, _ = solved(job(kind, **swept, wavelengths=1550), tmp_path / "wavelengths")
    assert_allclose(found.omega[:, 0], 2 * math.pi * found.host_index / 1550, rtol=1e-13)
    assert "frequency" not in found.coords
    assert found.frequency_hz.item() == pytest.approx(LIGHT_SPEED / 1550e-9, rel=1e-13)
    found, _ = solved(job(kind, **swept, a_over_lambda=0.3), tmp_path / "reduced")
    assert_allclose(found.omega[:, 0], 2 * math.pi * found.host_index * 0.3 / found.lattice_constant, rtol=1e-13)
    assert not {"frequency", "frequency_hz"} & set(found.coords)


def test_a_over_lambda_shares_no_omega_between_blocks_of_two_sizes():
    spec = job("complex_bands", crystal=[RODS, {**RODS, "lattice_constant": 600}], a_over_lambda=0.3)
    assert set(load_job(spec).layout.coordinates) == {"a_over_lambda", "phase"}


def test_a_is_the_shortest_lattice_vector_however_the_lattice_is_written():
    crystal = {"family": "custom", "lattice": [[0, 3], [2, 3]], "positions": [[0, 0]], "radius": 0.3, "mask": "D"}
    found = load_job({"kind": "complex_bands", "wave": "te", "crystal": crystal, "a_over_lambda": 0.4})
    assert found.layout.coordinates["frequency"][1] == pytest.approx([2 * math.pi * 0.4 / 2])


def test_a_table_gives_back_the_wavelengths_that_were_asked_for(tmp_path):
    found, _ = solved(job("complex_bands", wavelengths={"start": 1500, "stop": 1600, "step": 50}), tmp_path / "job")
    assert found.wavelength.values.tolist() == [1500, 1550, 1600]
    table = next(ComplexBandsView(Results(found)).tables()).query("wave == 0")
    assert_allclose(table["wavelength"], [1500, 1550, 1600])
    assert_allclose(table["decay"], found.decay[0, :, 0, 0])


def test_reuse_takes_only_the_designs_whose_omega_is_the_same(tmp_path):
    def spec(sizes, **keys):
        return job("complex_bands", crystal={**RODS, "lattice_constant": sizes}, **keys)

    solved(spec([500, 600], a_over_lambda=0.3), tmp_path / "old")
    found, given = solved(spec([550, 600], a_over_lambda=0.3), tmp_path / "new", tmp_path / "old")
    assert given == {0}
    assert_allclose(found.omega[:, 0], 2 * math.pi * 1.5 * 0.3 / np.array([550, 600]))
    assert solved(spec([500, 600], a_over_lambda=0.31), tmp_path / "other", tmp_path / "old")[1] == {0, 1}


@pytest.mark.parametrize(
    "window",
    [
        {"window_wavelength": [1000, 2000]},
        {"window_wavelength": [2000, 1000]},
        {"window_hz": ["149.896229 THz", "299.792458 THz"]},
        {"window_a_over_lambda": [0.25, 0.5]},
    ],
    ids=str,
)
def test_a_window_is_searched_between_the_omegas_of_its_ends(window, tmp_path):
    spec = job("ribbon", host={"index": [1, 1.5]}, partner="V", cells=1, phases=1.0, order=1, **window)
    found, _ = solved(spec, tmp_path / "job")
    assert_allclose(found.window, 2 * math.pi * np.outer([1, 1.5], [1 / 2000, 1 / 1000]), rtol=1e-12)


@pytest.mark.parametrize(
    ("written", "hertz"),
    [
        ("8 kHz", 8000),
        ("8KHZ", 8000),
        ("0.4\u202fkHz", 400),
        ("1.1e-3 MHz", 1100),
        ("4×10² Hz", 400),
        ("4×10²", 400),
        (["0.35 kHz", "400 Hz", 450], [350, 400, 450]),
        ({"start": "0.3 kHz", "stop": "1.1 kHz", "step": 100}, {"start": 300, "stop": 1100, "step": 100}),
    ],
    ids=str,
)
def test_hertz_with_a_unit_are_stored_as_the_plain_number(written, hertz):
    found = load_job({**SOUND, "kind": "complex_bands", "frequencies_hz": written})
    assert found.spec.as_data()["frequencies_hz"] == hertz


@pytest.mark.parametrize(
    ("centre", "wavelength"),
    [
        ({"centre_wavelength": 1550}, 1550),
        ({"centre_a_over_lambda": 0.3}, 2000),
        ({"centre_hz": "299.792458 THz"}, 1000),
    ],
    ids=str,
)
def test_a_centre_follows_the_free_host_and_lattice_constant(centre, wavelength):
    crystal = {**RODS, "lattice_constant": {"min": 400, "max": 600}}
    kind = load_job(job("optimise", crystal=crystal, host={"index": {"min": 1, "max": 2}}, **centre)).kind
    assert kind.optimiser(0).candidate(np.ones(2)).centre == pytest.approx(2 * math.pi * 2 / wavelength)


@pytest.mark.parametrize("kind", KINDS)
def test_the_measure_that_is_given_is_a_coordinate(kind):
    assert load_job(job(kind, wavelengths=[1500, 1600])).layout.coordinates["wavelength"][1].tolist() == [1500, 1600]


def test_a_centre_takes_a_unit_and_loses_no_digit():
    crystal = {**RODS, "radius": {"min": 50, "max": 200}}
    stored = load_job(job("optimise", crystal=crystal, centre_hz="193.4 THz")).spec.as_data()
    assert CheckedJob.accepted(stored).spec.centre_hz == 193.4e12


@pytest.mark.parametrize(
    ("keys", "field", "cause"),
    [
        ({"frequencies": 0.006, "wavelengths": 1550}, "wavelengths", "cannot be combined with frequencies"),
        ({"a_over_lambda": 0.3, "frequencies_hz": 2e14}, "a_over_lambda", "cannot be combined with frequencies_hz"),
        ({**SOUND, "host": None, "wavelengths": 40}, "wavelengths", "takes frequencies or frequencies_hz"),
        ({**SOUND, "host": None, "a_over_lambda": 0.3}, "a_over_lambda", "needs wave tm or te"),
        ({"length_unit": None, "wavelengths": 1550}, "wavelengths", "needs length_unit"),
        ({"frequencies_hz": "5 mHz"}, "frequencies_hz", "write MHz for megahertz"),
        ({"frequencies_hz": ["5 MHz", "6 mhz"]}, "frequencies_hz[1]", "write MHz for megahertz"),
        ({"frequencies_hz": "5 xHz"}, "frequencies_hz", "unknown unit"),
        ({"frequencies_hz": "193,4 THz"}, "frequencies_hz", "decimal comma"),
        ({"frequencies_hz": "190-196 THz"}, "frequencies_hz", "one number and its unit"),
        ({"frequencies_hz": "-190 THz"}, "frequencies_hz", "must be positive"),
        ({"frequencies_hz": [190, "196 THz"]}, "frequencies_hz[0]", "write 190 THz or 190 Hz"),
        ({"frequencies_hz": {"start": "190 THz", "stop": "196 THz", "step": 1}}, "frequencies_hz.step", "no unit"),
        ({"frequencies": "193.4 THz"}, "frequencies", "give it as frequencies_hz"),
        ({"wavelengths": "1550 nm"}, "wavelengths", "length_unit"),
        ({"wavelengths": [1550, 0]}, "wavelengths[1]", "must be positive"),
        ({"wavelengths": 1.55}, "wavelengths", "if a wavelength in µm is meant, write wavelengths: 1550"),
        ({"frequencies": 1550}, "frequencies", "if a wavelength in nm is meant, write wavelengths: 1550"),
        ({"kind": "ribbon", "window_wavelength": [0, 1550]}, "window_wavelength", "both positive"),
        ({"kind": "ribbon", "window_hz": ["2 THz", "1 THz"]}, "window_hz", "low < high"),
        ({"kind": "ribbon", "window": [0, 1], "window_hz": [0, 1]}, "window_hz", "cannot be combined with window"),
        ({"kind": "ribbon", "window_wavelength": [1.5, 1.6]}, "window_wavelength", "in µm is meant"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_frequencies_that_cannot_be_converted_are_refused_with_their_key_and_cause(keys, field, cause):
    for kind in KINDS:
        assert cause in problems_in({"kind": kind, **LIGHT, **keys})[field]
