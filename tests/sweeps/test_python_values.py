"""Specs as Python programs build them."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support.running import run_here
from tests.support.specs import RING, SCATTER, TINY
from valleysweep.service import ServiceError
from valleysweep.sweeps import Limits, SpecError, estimate
from valleysweep.sweeps._job import load_job

PLAIN = {
    "kind": "scatter",
    "crystal": [{**RING, "mask": ["DNDNDN"], "radius": [0.02, 0.03], "rotation_degrees": [0, 10], "ring_radius": 0.25}],
    "array": {"size": [2, 2]},
    "layouts": ["uniform", {"rows": ["AB", "BA"]}],
    "partner": "NDNDND",
    "frequencies": [4.0, 4.5],
    "order": 2,
    "sources": [{"line": {"at": [0.5, 0.0], "amplitude": {"real": 0.0, "imag": 2.0}}}],
    "probes": [[3, 1], [4, 2]],
    "gates": [[[3, -1], [3, 4]]],
    "field": {"resolution": 4, "extent": [-2, 2, -2, 2]},
}
FANCY = {
    "kind": np.str_("scatter"),
    "crystal": (
        {
            **RING,
            "mask": np.array(["DNDNDN"]),
            "radius": np.linspace(0.02, 0.03, 2),
            "rotation_degrees": range(0, 20, 10),
            "ring_radius": Fraction(1, 4),
        },
    ),
    "array": {"size": np.array([2, 2])},
    "layouts": ("uniform", {"rows": np.array(["AB", "BA"])}),
    "partner": "NDNDND",
    "frequencies": xr.DataArray([4.0, 4.5]),
    "order": np.int64(2),
    "sources": {"line": {"at": (np.float32(0.5), np.array(0.0)), "amplitude": np.complex64(2j)}},
    "probes": pd.DataFrame({"x": [3, 4], "y": [1, 2]}),
    "gates": np.array([[[3, -1], [3, 4]]], dtype=np.longdouble),
    "field": {"resolution": np.uint8(4), "extent": np.int64(2)},
}


def test_arrays_ranges_and_numpy_scalars_make_the_job_of_plain_lists(service):
    plain = load_job(PLAIN).spec.as_data()
    assert load_job(FANCY).spec.as_data() == plain
    assert service.client.submit(FANCY).spec == plain
    assert service.client.estimate(FANCY)["designs"] == estimate(FANCY, workers=np.int64(2)).designs == 4


def test_run_takes_an_array_as_a_sweep(tmp_path):
    radii = np.linspace(0.1, 0.2, 3)
    results = run_here({**TINY, "crystal": {**TINY["crystal"], "radius": radii}}, tmp_path / "out")
    assert results["radius"].values.tolist() == radii.tolist()


@pytest.mark.parametrize(
    ("radius", "field", "cause"),
    [
        (np.complex128(0.03 + 0.01j), "crystal.radius", "must be a real number"),
        (0.03 + 1e-9j, "crystal.radius", "must be a real number"),
        (np.array([0.02, 0.03 + 0.01j]), "crystal.radius[1]", "must be a real number"),
        ({"real": 0.03, "imag": 0.01}, "crystal.radius", "must be a real number"),
        ({"start": 0.01, "stop": np.exp(1j), "num": 3}, "crystal.radius.stop", "must be a real number"),
        (np.True_, "crystal.radius", "not true"),
        (np.array([0.02, np.nan]), "crystal.radius[1]", "finite"),
        (object(), "crystal.radius", "cannot hold"),
    ],
)
def test_what_is_no_real_number_is_refused_here_and_by_the_client(service, radius, field, cause):
    spec = {"kind": "gaps", "crystal": {**RING, "radius": radius}}
    for check, refusal in ((estimate, SpecError), (service.client.submit, ServiceError)):
        with pytest.raises(refusal) as raised:
            check(spec)
        assert [(problem.field, cause in problem.cause) for problem in raised.value.problems] == [(field, True)]


@pytest.mark.parametrize("endless", [range(10**30), itertools.count()])
def test_an_endless_sweep_is_refused(endless):
    with pytest.raises(SpecError, match=r"crystal\.radius: exceeds"):
        estimate({"kind": "gaps", "crystal": {**RING, "radius": endless}}, limits=Limits(grid_points=1000))


def driven(*amplitudes):
    waves = [{"line": {"at": [0.45, -0.25]}}, {"plane_wave": {"from_degrees": 210}}]
    sources = [{**wave, "amplitude": amplitude} for amplitude in amplitudes for wave in waves]
    return {**SCATTER, "array": {"size": [3, 3]}, "layouts": ["uniform"], "frequencies": 4.0, "sources": sources}


def test_the_field_is_linear_in_a_complex_amplitude(tmp_path):
    amplitude = 2 * np.exp(1j)
    results = run_here(driven(1, amplitude), tmp_path / "out")
    unit, scaled = results.isel(source=[0, 1]), results.isel(source=[2, 3])
    for name, factor in {"probe": amplitude, "field": amplitude, "power": 4, "scattering_width": 1}.items():
        np.testing.assert_allclose(scaled[name], factor * unit[name], rtol=1e-9, atol=1e-12)
    assert results.attrs["spec"]["sources"][2]["line"]["amplitude"] == {"real": amplitude.real, "imag": amplitude.imag}


@pytest.mark.parametrize("two", [2, np.complex128(2), {"real": 2}, {"real": 2, "imag": 0}])
def test_a_real_amplitude_is_stored_as_a_number(two):
    stored = load_job(driven(two)).spec.as_data()["sources"][0]
    assert json.dumps(stored) == '{"line": {"at": [0.45, -0.25], "amplitude": 2.0}}'


@pytest.mark.parametrize(
    ("amplitude", "cause"),
    [("1+2j", "write a complex number as"), ({}, "real, imag"), ({"re": 1}, "'real'"), (complex(1, np.inf), "finite")],
)
def test_a_wrong_amplitude_is_refused(amplitude, cause):
    with pytest.raises(SpecError, match=rf"sources\[0\].line.amplitude.*{cause}"):
        estimate(driven(amplitude))
