"""The kinds `interface` and `complex_bands`, and guided ranges in a gap map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.specs import COMPLEX_BANDS, GUIDED_MAP, INTERFACE, RIGID, RING, problems_in
from valleysweep import solver
from valleysweep.sweeps import SpecError, estimate, figures, gap_table
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._kinds.gaps import guiding

POSTS = {"family": "simple_square", "mask": "D", "radius": 0.2}
QUICK = {"kind": "interface", "crystal": POSTS, "gap": 1, "order": 2, "field_rows": 0}


def test_each_side_stores_its_modes_and_their_fields(solve):
    results = solve(INTERFACE).isel(design=0)
    # Finite elements give these.
    assert results.omega.sel(side=0, phase=2.2).dropna("mode").item() == pytest.approx(3.7604517, rel=1e-4)
    assert results.velocity.sel(side=0, phase=2.2)[0] == pytest.approx(-0.177, abs=3e-3)
    assert results.decay.sel(side=0, phase=2.2)[0] == pytest.approx(0.792623, abs=3e-3)
    assert results.omega.sel(side=0, phase=0).isnull().all()

    cell = solver.honeycomb("N", radii=RIGID["radii"])
    alone = solver.interface(cell, gap=1, phases=2.4, order=3)
    points = cell.middle + np.stack(np.meshgrid(results.u, results.v), axis=-1) @ cell.lattice.vectors
    for side, phase in ((0, 2.4), (1, 0.0)):
        (field,) = alone.field(points, phase, side)
        assert_allclose(results.field.sel(side=side, phase=phase)[0], field, atol=1e-6)
    assert (results.field.notnull().any(["u", "v"]) == results.omega.notnull()).all()


def test_default_phases_follow_each_designs_curves_and_change_no_share(solve):
    chosen, given = solve({**INTERFACE, "phases": None, "field_rows": 0}), solve(INTERFACE)
    assert "field" not in chosen
    assert_allclose(chosen.single_mode_share, given.single_mode_share, atol=1e-9)
    steps = np.abs(chosen.omega.isel(design=0, mode=0).diff("phase"))
    assert steps.max() < 0.1 * np.ptp(chosen.window.values)
    widths = (chosen.single_mode_upper - chosen.single_mode_lower).sum("range")
    assert_allclose(widths / np.ptp(chosen.window.values), chosen.single_mode_share)


@pytest.mark.slow
def test_rows_between_take_parameters_and_leave_one_side(solve):
    crystal = {**POSTS, "parameters": {"r": [0.02, 0.05]}}
    spec = {**QUICK, "crystal": crystal, "partner": "D", "between": [{"radius": "r"}, "V"], "phases": 1.0}
    results = solve({**spec, "field_rows": 1})
    assert not estimate(spec).warnings
    assert results.side.values.tolist() == [0]
    assert results.v.values[[0, -1]].round().tolist() == [-3, 0]
    cell = solver.simple_square("D", radius=0.2)
    rows = [solver.simple_square("D", radius=0.05), "V"]
    alone = solver.interface(cell, "D", between=rows, gap=1, phases=1.0, order=2)
    assert_allclose(results.omega[1, 0, 0].dropna("mode"), alone.omega[0, 0])
    centres = results.field[1, 0, 0, 0].sel(u=0, v=[-1, -2], method="nearest")
    assert centres.isnull().values.tolist() == [True, False]  # The small rods are in row −1, and row −2 is empty.
    assert figures(results)["interface"].axes[1].collections[1].get_widths().min() == pytest.approx(0.04)


@pytest.mark.slow
def test_a_side_that_is_too_close_has_a_reason_and_spoils_nothing_else(solve):
    crystal = {"family": "custom", "lattice": [[1, 0], [0, 1]], "positions": [[0, 0]], "radius": 0.2, "mask": "D"}
    spec = {**QUICK, "crystal": {**crystal, "min_clearance": 0.1}, "partner": {"positions": [[0, 0.55]]}}
    whole = solve({**spec, "phases": 2.6})
    results = whole.isel(design=0)
    assert results.status == "done"
    assert "side 0 cannot be solved" in results.reason.item()
    assert "min_clearance is 0.1" in results.side_reason.values[0]
    assert results.side_clearance[0] == pytest.approx(0.05)
    assert results.guided_share.notnull().values.tolist() == [False, True]
    assert "cannot be solved" in figures(whole)["interface"].axes[0].texts[0].get_text()


def test_a_design_that_shares_no_gap_is_invalid_and_the_rest_go_on(solve):
    results = solve({**QUICK, "crystal": {**POSTS, "radius": [0.2, 0.45]}, "partner": {"radius": 0.21}, "phases": 2})
    assert results.status.values.tolist() == ["done", "invalid"]
    assert "share no gap" in results.reason.values[1]


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        (QUICK, "partner", "no opposite"),
        ({**QUICK, "partner": "D", "between": ["V", "DD"]}, "between[1]", "letter"),
        ({**QUICK, "partner": "D", "between": [{"radius": 0.6}]}, "between[0]", "in between[0]"),
        ({**INTERFACE, "field_rows": 10**6}, "field_rows", "limit"),
        ({**COMPLEX_BANDS, "frequencies": None}, "frequencies", "is required"),
        ({**COMPLEX_BANDS, "frequencies": 1e4}, "frequencies", "must lie in the range"),
        ({**COMPLEX_BANDS, "frequencies": None, "frequencies_hz": 100}, "frequencies_hz", "needs wave_speed"),
        ({"kind": "gaps", "crystal": RING, "partner": "NDNDND"}, "partner", "guiding: true"),
        ({**GUIDED_MAP, "partner": "NNN"}, "partner", "letter"),
    ],
)
def test_bad_input_names_its_field(spec, field, words):
    assert words in problems_in(spec)[field]


def test_complex_bands_in_parts_lie_on_the_bands(solve):
    frequencies = {"start": 3.3, "stop": 4.1, "num": 100}
    spec = {**COMPLEX_BANDS, "frequencies": frequencies, "phases": [0.0, 0.2]}
    results, cell = solve(spec).isel(design=0), solver.hexagonal("DNDNDN")
    assert estimate(spec).tasks > 1
    assert (results.decay.isel(wave=[0, 1]) == 1).all()
    across = np.angle(results.bloch_factor.sel(phase=0.2).isel(wave=0))
    wavevectors = np.column_stack([np.full(100, 0.2), across]) / (2 * np.pi) @ cell.lattice.reciprocal.vectors
    assert_allclose(solver.bands(cell, wavevectors, 1).omega[:, 0], results.frequency, rtol=2e-5)


def test_hertz_become_each_hosts_own_wavenumber(solve):
    host = {"density": 1.2, "sound_speed": [343, 686]}
    spec = {"kind": "complex_bands", "crystal": POSTS, "wave": "sound", "host": host, "frequencies_hz": [100, 200]}
    results = solve(spec)
    assert_allclose(results.omega, 2 * np.pi * np.outer([1 / 343, 1 / 686], [100, 200]))
    assert_allclose(results.decay[0, 0, 0, 0], results.decay[1, 1, 0, 0], atol=2e-5)
    assert results.frequency_hz.values.tolist() == [100, 200]


def test_the_widest_gap_is_not_the_one_that_guides_best(solve):
    results = solve(GUIDED_MAP)
    assert gap_table(results)["design"].tolist() == [1, 0]
    table = gap_table(results, sort="guided")
    assert table["design"].tolist() == [0, 1]
    assert_allclose(table["guided_relative"], [0.051, 0], atol=1e-3)
    assert (table["lower"] <= table["guided_lower"]).all()
    assert (table["guided_upper"] <= table["upper"]).all()
    with pytest.raises(SpecError, match="sort"):
        gap_table(results, sort="guide")


@pytest.mark.slow
def test_masks_of_one_class_have_their_own_guided_ranges(solve):
    crystal = {"family": "square", "mask": ["DDND", "NDDD"]}
    results = solve({"kind": "gaps", "crystal": crystal, "bands": 5, "guiding": True, "model": "point"})
    assert results.symmetry_class.values.tolist() == [0, 0]
    assert results.guided_side.sel(gap=4).values.tolist() == [0, 1]
    assert results.partner.values.tolist() == ["NDDD", "DDND"]
    assert (results.guided_relative.where(results.gap_width == 0, 0) == 0).all()


# Thin rigid rods have neither a gap nor a stop band.
@pytest.mark.parametrize(
    ("partner", "words"), [("opposite", "no opposite"), ({"mask": "N", "radius": 0.05}, "share no gap")]
)
def test_a_design_with_no_interface_keeps_its_gaps_and_says_why(solve, partner, words):
    results = solve({**GUIDED_MAP, "crystal": POSTS, "partner": partner}).isel(design=0, gap=0)
    assert results.gap_width > 0
    assert results.guided_relative == 0
    assert results.guided_lower.isnull()
    assert words in results.guided_reason.item()
    assert words in results.reason.item()


def test_a_search_that_fails_is_not_taken_for_a_range_of_zero(monkeypatch):
    def fail(*cells, **options):
        raise solver.SolverError("no count confirms it")

    monkeypatch.setattr(guiding, "guided_range", fail)
    job = load_job(GUIDED_MAP)
    (solved,) = job.kind.solve(dict(enumerate(job.designs.cells([0]))), 0)
    assert np.isnan(solved.values["guided_relative"]).all()
    assert "gap 1 could not be found: no count confirms it" in solved.accuracy.warning


def test_a_ribbon_jobs_warning_points_to_interface(solve):
    spec = {"kind": "ribbon", "crystal": RIGID, "order": 3}
    assert "use interface" in solve({**spec, "cells": 2, "phases": [0, 2.2]}).reason.item()
    assert solve({**spec, "cells": 6, "phases": np.pi}).reason.item() == ""
