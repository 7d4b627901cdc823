"""Paths, named ports, new sources, adaptive spectra and resonances, from a spec to results, routes and figures."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from tests.support.rods import ROD_KEYS, cavity, cavity_rows, rods
from tests.support.running import run_here
from tests.support.specs import RING, problems_in
from valleysweep import solver
from valleysweep.sweeps import SpecError, StoreError, draw, estimate, export, figures
from valleysweep.sweeps._drawing.fields import energy_flow
from valleysweep.sweeps._reports import endpoints, summary_of
from valleysweep.sweeps._store.selection import as_stored

SCATTER = {"kind": "scatter", **ROD_KEYS, "tolerance": 1e-3}
GUIDES = SCATTER | {
    "array": {"rectangle": [8, 8]},
    "layouts": [
        {"name": "straight", "path": {"lengths": [4]}},
        {"name": "bend", "path": {"lengths": [4, 4], "turns_degrees": [90]}},
        {"junction": 3, "ports": {"down": [0, -4]}},
    ],
    "ports": {"in": [-4, 0], "on": [4, 0], "up": [0, 4]},
    "frequencies": [2.2],
    "transmittance": True,
    "extend_arms": True,
}
SOURCES = [{"line": {"at": [0.1, 0.05], "order": 1}}, {"beam": {"from_degrees": 200, "waist": 2, "focus": [0, 0.3]}}]
RADIATING = SCATTER | {"layouts": [{"rows": cavity_rows(3)}], "a_over_lambda": [0.35, 0.36], "sources": SOURCES}
RADIATING |= {"far_field": 12, "field": {"resolution": 24}}
SCAN = SCATTER | {"layouts": [{"rows": cavity_rows(5)}], "sources": [{"line": {"at": [0, 0]}}], "probes": [[0.3, 0]]}
SCAN |= {"frequencies": {"start": 2, "stop": 2.5, "num": 11}}
CAVITIES = {
    "kind": "resonances",
    **ROD_KEYS,
    "crystal": ROD_KEYS["crystal"] | {"radius": [0.19, 0.2]},
    "array": {"size": [5, 5]},
    "layouts": [
        {"name": "vacancy", "defects": [{"cell": [0, 0], "letter": "V"}]},
        {"defects": [{"cell": [0, 0], "radius": 0.33}]},
        "uniform",
    ],
    "window": [2.0, 2.5],
    "field": {"resolution": 21},
}


def served(results, path, **query):
    (endpoint,) = (each for each in endpoints() if each.path == path)
    content, format = endpoint.answer(as_stored(results), endpoint.query(**query))
    return json.loads(content) if format == "json" else pd.read_csv(io.BytesIO(b"".join(content)))


def words_in(figure):
    return " ".join(text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text")))


def test_ports_keep_their_names_and_indices_in_results_tables_and_figures(solve):
    results = solve(GUIDES)
    shares = results.transmittance.isel(design=0, frequency=0, from_port=0).values
    assert results.port_name.values.tolist() == ["in", "on", "up", "down"]
    assert np.isfinite(shares).tolist() == [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 1, 1]]
    assert np.nansum(shares, axis=1) == pytest.approx(1, abs=0.01)
    assert shares[0, 1] > 0.99
    table = served(results, "transmittance", format="csv", layout=1, from_port=0)
    assert table[["layout_name", "to_port", "to_port_name"]].values.tolist() == [["bend", 0, "in"], ["bend", 2, "up"]]
    summary = summary_of(as_stored(results)).table
    assert summary["transmittance"].tolist() == pytest.approx(np.nansum(shares[:, 1:], axis=1), abs=1e-4)
    assert "transmitted to port “up”" in words_in(figures(results)["transmittance"])


def test_a_missing_row_is_solved_by_default_at_the_middle_of_its_crystals_gap(solve):
    results = solve(SCATTER | {"layouts": [{"path": {"lengths": [4], "depth": 2}}], "probes": [[0, 0]]})
    assert results.omega.values.ravel() == pytest.approx([(1.7946 + 2.6434) / 2], 1e-3)


def test_a_job_is_not_resumed_with_its_ports_in_another_order(tmp_path):
    spec = GUIDES | {"layouts": GUIDES["layouts"][:1], "frequencies": [2.8]}
    run_here(spec, tmp_path / "a.zarr")
    with pytest.raises(StoreError, match="ports"):
        run_here(spec | {"ports": dict(reversed(spec["ports"].items()))}, tmp_path / "a.zarr")


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"layouts": [{"path": {"lengths": [3, 3], "turns_degrees": [60]}}]}, "layouts[0].path.turns_degrees[0]"),
        ({"layouts": [{"path": {"lengths": [3, 3]}}]}, "layouts[0].path.turns_degrees"),
        ({"layouts": [{"path": {"lengths": [3, 30, 3], "turns_degrees": [90, -90]}}]}, "layouts[0].path.lengths"),
        ({"layouts": [{"path": {"lengths": [3], "depth": 2}}]}, "layouts[0].path.depth"),
        ({"layouts": [{"junction": 5}]}, "layouts[0].junction"),
        ({"layouts": [{"interface": 0, "width": 1}]}, "layouts[0].width"),
        ({"transmittance": False}, "extend_arms"),
        ({"sources": [{"beam": {"from_degrees": 0, "waist": 0}}]}, "sources[0].beam.waist"),
        ({"sources": [{"line": {"at": [0, 0], "order": 0.5}}]}, "sources[0].line.order"),
    ],
)
def test_a_wrong_device_is_refused_by_its_field(keys, field):
    assert list(problems_in(GUIDES | keys)) == [field]


def test_a_spec_warns_of_a_turn_that_changes_the_interface_and_of_pictures_that_defeat_adaptive():
    def fields(spec):
        return [warning.partition(":")[0] for warning in estimate(spec).warnings]

    turns = [{"path": {"lengths": [6, 6], "turns_degrees": turn, "depth": 3}} for turn in (120, 60)]
    assert fields({"kind": "scatter", "crystal": RING, "layouts": turns}) == ["layouts[1].path.turns_degrees[0]"]
    assert fields(RADIATING | {"adaptive": True}) == ["field"]


def test_emission_and_far_field_are_stored_and_served(solve):
    results = solve(RADIATING)
    at = results.isel(design=0, layout=0, frequency=0)
    # From a dense solve that shares nothing with the solver.
    assert at.emission.values == pytest.approx([0.127570, np.nan], 1e-3, nan_ok=True)
    assert at.far_field.sel(angle=30).values == pytest.approx([-0.03238 - 0.07017j, -0.80164 + 1.20607j], abs=2e-3)
    table = served(results, "far-field", format="csv", frequency=1, source=1)
    assert table["real"].tolist() == pytest.approx(results.far_field[0, 0, 1, 1].real.values)
    assert table["a_over_lambda"].tolist() == pytest.approx([0.36] * 12)
    assert {axes.name for axes in figures(results)["far-field"].axes} == {"polar"}


def test_a_plain_scan_says_that_it_missed_a_peak_and_an_adaptive_one_resolves_it(solve):
    plain = solve(SCAN)
    assert served(plain, "power")["missed_peak"]["code"] == "peak_unresolved"
    assert served(plain, "power")["missed_peak"]["message"] in summary_of(as_stored(plain)).footnote
    fine = {"frequencies": {"start": 2, "stop": 2.5, "num": 501}, "adaptive": True, "transmittance": None}
    fitted = solve(SCAN | fine | {"disorder": {"radius": 0.001, "realisations": 2}, "layouts": SCAN["layouts"] * 2})
    assert fitted.solves.dims == ("design", "layout", "realisation")
    assert 5 < fitted.solves.min() <= fitted.solves.max() < 30
    assert fitted.emission.max("frequency").min() > 4 * plain.emission.max()
    assert served(fitted, "power")["missed_peak"] is None
    clean = solve(SCAN | fine)
    assert clean.probe[:, :, ::50].values == pytest.approx(plain.probe.values, 2e-3)


def test_an_adaptive_job_gives_a_reason_at_each_frequency_that_has_no_transmittance(solve):
    frequencies = [*np.linspace(2.2, 2.25, 15).tolist(), 2.7, 2.8]
    results = solve(GUIDES | {"layouts": GUIDES["layouts"][:1], "frequencies": frequencies, "adaptive": True}).squeeze()
    in_gap = results.omega < 2.6434
    assert (results.transmittance_reason[~in_gap] != "").all()
    assert results.transmittance[:15, 1, 0].values == pytest.approx(1, abs=0.01)


def test_resonances_are_stored_padded_and_served_for_every_design_and_layout(solve):
    results = solve(CAVITIES)
    assert results.status.values.tolist() == ["done"] * 2
    assert results.omega.count("mode").values.tolist() == [[1, 2, 0]] * 2
    assert float(results.quality[1, 0, 0]) == pytest.approx(177.6728, 1e-4)
    assert json.loads(results.diagnostics.values[0])[0]["code"] == "no_resonance"
    table = served(results, "resonances", format="csv", design=1)
    assert table["layout"].tolist() == [0, 1, 1]
    assert table["a_over_lambda"][0] == pytest.approx(2.377782 / (2 * np.pi))
    mode = served(results, "field", design=1, mode=0)
    assert (mode["quality"], mode["field"]["real"][10][10]) == (
        results.quality[1, 0, 0],
        results.field[1, 0, 0, 10, 10].real,
    )
    with pytest.raises(SpecError):
        served(results, "field", layout=2, mode=0)
    assert list(figures(results)) == ["quality", "modes", "quality-sweep"]
    assert len(summary_of(as_stored(results)).table) == 6


def test_resonances_vary_with_disorder_and_an_impossible_array_has_none_but_a_reason(solve, tmp_path):
    layouts = [CAVITIES["layouts"][0], {"defects": [{"cell": [9, 9], "letter": "V"}]}]
    keys = {"layouts": layouts, "field": None, "window": None, "disorder": {"radius": 0.005, "realisations": 2}}
    with pytest.warns(UserWarning, match="layouts"):
        results = solve(CAVITIES | ROD_KEYS | keys | {"min_quality": 100, "tolerance": 1e-3})
    first, second = results.omega[0, 0, :, 0].values
    assert 1e-4 < abs(first - second) < 0.03
    assert results.omega[0, 1].isnull().all()
    assert (results.layout_reason[0] != "").values.tolist() == [[False] * 2, [True] * 2]
    assert results.window[0].values == pytest.approx([1.7946, 2.6434], 1e-3)
    with pytest.warns(UserWarning, match="design 0|length_unit"):
        export(results, tmp_path / "cavity.csv", layout=0, realisation=1)
    assert len(pd.read_csv(tmp_path / "cavity.csv", comment="#")) == 24


def test_the_main_axis_is_in_the_unit_of_the_spec_and_titles_can_be_left_out(solve):
    keys = {"length_unit": "um", "window": None, "window_wavelength": [2.5, 3.1], "field": None}
    results = solve(CAVITIES | ROD_KEYS | keys | {"layouts": CAVITIES["layouts"][:1]})
    chart = figures(results)["quality"].axes[1]
    assert chart.get_xlabel() == "wavelength λ₀ (µm)"
    labels = [float(label.get_text()) for label in chart.get_xticklabels()]
    assert 2.8 in labels
    assert chart.get_xticks() == pytest.approx(2 * np.pi / np.array(labels))
    assert "10²" in [label.get_text() for label in chart.get_yticklabels()]
    assert "ε = 11.56" in figures(results)["quality"].get_suptitle()
    bare = figures(results, titles=False)["quality"]
    assert {bare.get_suptitle(), *(axes.get_title(loc="left") for axes in bare.axes)} == {""}


def test_the_flow_that_is_drawn_is_the_power_through_a_gate_even_inside_a_rod():
    solved = solver.scatter(solver.Array.block(rods(4, "te", radius=0.4), 1, 1), 2.0, solver.PlaneWave(180))
    x, y = np.linspace(-0.01, 0.01, 3), np.linspace(-0.3, 0.3, 101)
    flow, _ = energy_flow(solved.array, x, y, solved.field(np.stack(np.meshgrid(x, y), axis=-1))[0])
    assert np.trapezoid(flow[:, 1].real, y) / 2.0 == pytest.approx(solved.power([(0, -0.3), (0, 0.3)])[0], 1e-3)


def test_a_valley_state_is_drawn_with_a_flow_and_a_standing_wave_with_none():
    cell = solver.hexagonal("DNDNDN")
    found = solver.modes(cell, [solver.named_points(cell.lattice)["K"], (0, 0)], 1, tolerance=1e-3)
    valley, standing = (draw(found, Figure().subplots(), kappa=at, part="flow", resolution=60) for at in (0, 1))
    assert (len(valley.findobj(Quiver)), len(standing.findobj(Quiver))) == (1, 0)
    phase = draw(found, Figure().subplots(), part="phase", resolution=20, title=False)
    assert (phase.images[0].get_clim(), phase.get_title(loc="left")) == ((-np.pi, np.pi), "")
    assert all(each.get_facecolor()[0, :3].min() < 0.7 for each in phase.collections)


def test_the_results_of_the_new_solvers_can_be_drawn():
    found = solver.resonances(cavity(3), (2.2, 2.6), min_quality=10, tolerance=1e-3)
    assert draw(found, Figure().subplots()).lines[0].get_ydata() == found.quality
    assert draw(found, Figure().subplots(), mode=0, resolution=20).images
    scan = solver.spectrum(cavity(3), np.linspace(2, 2.6, 50), solver.LineSource((0, 0)), tolerance=1e-3)
    assert draw(scan, Figure().subplots()).lines[0].get_ydata() == pytest.approx(scan.emission[:, 0])
    solved = solver.scatter(cavity(3), 2.2, solver.PlaneWave(0))
    curve = draw(solved, Figure().add_subplot(polar=True), part="far_field").lines[0].get_ydata()
    assert 2 * np.pi * curve[1:].mean() == pytest.approx(solved.scattering_width[0])


def test_the_service_runs_a_resonances_job_and_serves_the_picture_that_the_explorer_asks_for(service):
    job = service.client.submit(CAVITIES | ROD_KEYS | {"layouts": CAVITIES["layouts"][:1]})
    assert service.client.wait(job).status == "succeeded"
    route = f"/jobs/{job.id}/resonances"
    assert service.http.get(route).json()["quality"] == [[pytest.approx(177.67, 1e-3)]]
    pictures = [service.http.get(route, params={"design": 0, "format": "png", "titles": on}) for on in (True, False)]
    assert [each.headers["content-type"] for each in pictures] == ["image/png"] * 2
    assert pictures[0].content != pictures[1].content
