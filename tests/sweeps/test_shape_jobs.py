"""Whole jobs with shapes: their stored results, their figures, and the specs that follow from them."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from tests.sweeps.test_known_crystals import example
from tests.sweeps.test_reuse import finish
from valleysweep.solver import Triangle
from valleysweep.sweeps import figures, open_results, optimum_keys
from valleysweep.sweeps._job import load_job

TRIANGLE = {"type": "triangle", "side": 30}
# Finite elements of order 7: gap 1 of those rods at 0° and at 20°, and the Dirac point at 30°, in radians per mm.
GAP_AT = {0: (0.0646772, 0.0860979), 20: (0.0691211, 0.0795556)}
DIRAC = 0.0739758


def prisms(angles, **changes):
    return example("triangular-prisms", {"shape": {**TRIANGLE, "angle_degrees": angles}}, **changes)


@pytest.mark.parametrize("angles", [[0, 20, 30, 40, 60], [0, 20, 26, 40, 60]], ids=["on a sample", "between samples"])
def test_the_phase_diagram_closes_at_the_dirac_point_and_changes_its_sign_there(solve, angles):
    results = solve(prisms(angles)).sel(gap=[1])
    for design, angle in ((0, 0), (1, 20), (3, 20), (4, 0)):
        found = results.gap_lower[design, 0], results.gap_upper[design, 0]
        assert np.array(found) == pytest.approx(GAP_AT[angle], rel=2e-3)
    assert results.gap_touching[:, 0].notnull().values.tolist() == [angle == 30 for angle in angles]
    axes = figures(results)["gap-edges"].axes[0]
    (mark,) = [line for line in axes.lines if line.get_marker() == "o"]
    assert mark.get_xdata() == pytest.approx([30], abs=0.3)
    assert mark.get_ydata() == pytest.approx([DIRAC], rel=3e-3)
    colours = [to_hex(colour) for colour in axes.findobj(PolyCollection)[0].get_facecolors()]
    assert colours[0] == colours[1] == colours[-3] != colours[-2] == colours[-1]


def test_reuse_copies_the_designs_of_the_same_shape_and_angle_and_no_others(tmp_path):
    finish(prisms([0, 20], valley=False), tmp_path / "old")
    hexagon = {"type": "hexagon", "side": "30 / sqrt(3)"}  # It has the bounding circle of the triangle.
    spec = prisms([20, 10], valley=False)
    spec["crystal"] = [spec["crystal"], {**spec["crystal"], "shape": hexagon}]
    solved, _ = finish(spec, tmp_path / "new", tmp_path / "old")
    assert solved == {1, 2}
    assert open_results(tmp_path / "new").gap_upper[0, 0] == pytest.approx(GAP_AT[20][1], rel=2e-3)


@pytest.mark.slow
def test_an_optimum_over_size_and_angle_keeps_its_clearance_and_is_written_as_a_spec(solve):
    shape = {"type": "triangle", "side": {"min": 20, "max": 38}, "angle_degrees": {"min": -20, "max": 25}}
    spec = example("triangular-prisms", {"shape": shape, "min_clearance": 14}, kind="optimise", gap=1, starts=2)
    del spec["valley"]
    results = solve(spec)
    side, angle = (float(results[f"shape_{name}"][0]) for name in ("side", "angle_degrees"))
    (cell,) = load_job({"kind": "gaps", **optimum_keys(results)}).designs.cells([0])
    assert cell.shapes == (Triangle(side, angle_degrees=angle),)
    assert results.radii[0, 0] == pytest.approx(side / np.sqrt(3))
    assert cell.clearance == pytest.approx(14, rel=1e-3)
    assert "optimum" in figures(results)
