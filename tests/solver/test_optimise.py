"""The optimiser, against differences, scalar searches and closed forms."""

from functools import partial

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar

from valleysweep.solver import (
    Cell,
    Dielectric,
    InputError,
    Lattice,
    Materials,
    Robin,
    gaps,
    guided_range,
    hexagonal,
    honeycomb,
    optimise,
    topology,
    triangular,
)
from valleysweep.solver._model import Model
from valleysweep.solver._optimise.edges import EdgePoints, true_edges
from valleysweep.solver._optimise.evaluation import evaluate
from valleysweep.solver._optimise.feasible_set import Candidate
from valleysweep.solver._optimise.problem import DesignProblem, Goal
from valleysweep.solver._optimise.tangent_planes import guided_heights, planes_of

RODS = Materials({"S": Dielectric(12)}, wave="tm")


def rods(radius, lattice_constant=1.0):
    return triangular("S", radius=radius, lattice_constant=lattice_constant, materials=RODS)


def mixed(values, mask):
    x, y, radius, size, shear, permittivity = values
    lattice = Lattice((1 + size, 0), (0.2 * (1 + size), 1.1 * (1 + size) + shear))
    materials = Materials({"A": Dielectric(9 + permittivity), "R": Robin(3)}, wave="te")
    return Cell(
        lattice, [(0.1, 0.2), (0.55 + x, 0.5 + y), (0.8, 0.9)], [0.2, 0.12 + radius, 0.1], mask, materials=materials
    )


@pytest.mark.parametrize("mask", ["DNA", "NNN", "ADV", "RAN"])
def test_slopes_equal_differences_of_the_bands(mask):
    cell, model, unit = mixed(np.zeros(6), mask), Model(tolerance=1e-3), np.eye(6)
    points = EdgePoints(cell, 2, model, [true_edges(cell, 2, model)])
    heights = points.heights(cell)
    slopes = points.slopes(cell, heights, [mixed(1e-6 * along, mask) for along in unit], np.full(6, 1e-6))
    ahead, behind = (np.transpose([points.heights(mixed(s * along, mask)) for along in unit]) for s in (2e-5, -2e-5))
    near = points._depths(heights) < 0.1
    assert near.sum() >= 4
    assert np.abs(slopes[near, :3]).max(axis=0).min() > 1e-2
    assert_allclose(slopes[near], (ahead - behind)[near] / 4e-5, atol=2e-5)


def test_the_slopes_of_a_guided_ranges_ends_equal_differences_of_whole_interfaces():
    def candidate(box):
        return Candidate(honeycomb("N", radii=[0.19, 0.09] + 0.02 * box))

    problem = DesignProblem(
        ("r", "s"),
        None,
        candidate,
        lambda box, _: honeycomb("N", radii=candidate(box).cell.radii[::-1]),
        Goal("guided"),
        None,
    )
    box, model = np.full(2, 0.5), Model(order=3)
    (plane,) = planes_of(problem, evaluate(problem, box, 1, model), model)
    for along, slope in zip(0.05 * np.eye(2), plane.slopes, strict=True):
        ahead, behind = (guided_heights(problem, evaluate(problem, box + s * along, 1, model)) for s in (1, -1))
        assert slope == pytest.approx((ahead - behind)[plane.end] / 0.1, rel=0.01)


@pytest.mark.parametrize("maximise", ["relative", "width"])
def test_one_value_agrees_with_a_scalar_search(maximise):
    search = minimize_scalar(lambda r: -getattr(gaps(rods(r), 2)[1], maximise), bounds=(0.08, 0.3), method="bounded")
    found = optimise(rods, {"radius": (0.05, 0.4)}, gap=1, maximise=maximise, starts=2)
    assert found.objective == pytest.approx(-search.fun, rel=2e-5)
    assert found.values["radius"] == pytest.approx(search.x, abs=1e-3)
    assert (found.reached, found.limited_by, found.accuracy.warning) == (2, (), "")
    assert found.gap.proved > 0.99


def test_a_centre_sets_the_size_and_leaves_the_shape_as_it_is():
    shape = optimise(rods, {"radius": (0.05, 0.4)}, gap=1, starts=1)
    sized = optimise(rods, {"radius": (50, 200), "lattice_constant": (300, 900)}, gap=1, centre=0.004, starts=2)
    assert sized.gap.middle == pytest.approx(0.004, rel=1e-4)
    assert sized.objective == pytest.approx(shape.objective, abs=2e-5)
    assert sized.values["lattice_constant"] == pytest.approx(shape.gap.middle / 0.004, rel=5e-3)


@pytest.mark.parametrize(("beyond", "misses"), [(1.0, False), (1.0025, True)])
def test_a_narrow_gap_that_is_all_but_centred_says_if_it_misses_the_centre(beyond, misses):
    ring = partial(hexagonal, "DDDDDD", radii=[0.03, 0.0318] * 3)
    gap = gaps(ring(lattice_constant=1), 2)[1]
    assert gap.relative < 0.004
    free, options = {"lattice_constant": (1, 1.001)}, {"gap": 1, "starts": 1, "tolerance": 1e-3}
    found = optimise(ring, free, centre=beyond * gap.middle, **options)
    assert (found.gap.upper < beyond * gap.middle) == misses
    assert ("the centre lies outside it" in found.accuracy.warning) == misses


def test_limits_hold_it_back_and_are_named_with_the_cost_of_an_error():
    found = optimise(partial(triangular, "D"), {"radius": (0.05, 0.6)}, gap=2, min_clearance=0.4, starts=2)
    assert 0.3 - 1e-6 < found.values["radius"] <= 0.3
    assert found.limited_by == ("min_clearance",)
    smaller = gaps(triangular("D", radius=found.values["radius"] - 0.0055), 3)[2].relative
    assert found.error_cost["radius"] == pytest.approx(found.objective - smaller, rel=1e-3)
    thick = optimise(rods, {"radius": (0.05, 0.4)}, gap=1, min_radius=0.25, starts=1)
    assert (thick.values["radius"], thick.limited_by) == (pytest.approx(0.25), ("min_radius",))


def test_a_radius_that_the_climb_all_but_removes_is_named():
    found = optimise(lambda d: honeycomb("D", radii=[0.3, 0.1 - d]), {"d": (0, 0.2)}, gap=2, starts=1, tolerance=1e-3)
    assert min(found.cell.radii) < 1e-3
    assert "all but vanishes" in found.limited_by[-1]


def test_it_finds_the_corner_that_most_climbs_miss():
    free = {"radius": (0.02, 0.08), "ring_radius": (0.1, 0.3), "rotation_degrees": (0, 30)}
    found = optimise(partial(hexagonal, "DDDNNN"), free, gap=1, min_clearance=0.05, starts=4)
    corner = gaps(hexagonal("DDDNNN", radius=0.08, ring_radius=0.3, rotation_degrees=30), 2)[1]
    assert found.objective == pytest.approx(corner.relative, abs=1e-6)
    assert found.limited_by[:2] == ("radius at its max", "ring_radius at its max")
    assert found.reached < 4


def test_it_climbs_out_of_a_closed_gap_and_picks_the_best_gap():
    design = partial(triangular, "A", materials=Materials({"A": Dielectric(1)}, wave="tm", host=Dielectric(12)))
    found = optimise(design, {"radius": (0.2, 0.46)}, gap=2, starts=4, tolerance=1e-4)
    assert any(climb.history[0] < 0 < climb.objective for climb in found.climbs)
    assert optimise(design, {"radius": (0.2, 0.46)}, bands=4, starts=2, tolerance=1e-4).gap.number == 2


def test_a_gap_that_symmetry_shuts_is_said_never_to_open():
    found = optimise(partial(hexagonal, "DDDDDD"), {"radius": (0.02, 0.05)}, gap=1, starts=2)
    assert (found.objective, found.reached) == (0, 0)
    assert "gap 1 never opened" in found.accuracy.warning


@pytest.mark.slow
def test_a_least_valley_chern_number_narrows_the_gap_to_where_it_is_just_met():
    design = partial(hexagonal, "DNDNDN")
    found = optimise(design, {"radius": (0.01, 0.08)}, gap=1, min_valley_chern=0.28, starts=1)
    edge = brentq(lambda radius: topology(design(radius=radius)).valley_chern - 0.28, 0.02, 0.06, xtol=1e-5)
    assert edge - 1e-3 < found.values["radius"] < edge
    assert found.limited_by == ("min_valley_chern",)


@pytest.mark.slow
def test_the_guided_optimum_is_not_the_widest_gap_and_beats_a_scan():
    def design(small):
        return honeycomb("N", radii=[0.17, small])

    found = optimise(design, {"small": (0.03, 0.13)}, gap=1, maximise="guided", starts=1, tolerance=1e-4)
    scan = [guided_range(design(small), gap=1, tolerance=1e-4).relative for small in np.linspace(0.03, 0.13, 6)]
    assert found.objective == found.guided.relative >= max(scan) - 1e-4
    assert found.gap.relative < gaps(design(0.13), 2)[1].relative


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"free": {}}, "free", "two ends"),
        ({"free": {"radius": (0.3, 0.2)}}, "free.radius", "min below its max"),
        ({"free": {"radius": (0.6, 0.7)}}, "radii", "no choice of the free values gives a design"),
        ({"min_clearance": 0.95}, "min_clearance", "the clearance is 0.9 "),
        ({"min_clearance": 0.5, "min_radius": 0.3}, "min_clearance", "meets min_clearance and min_radius"),
        ({"centre": 100.0}, "centre", "too low"),
        ({"min_valley_chern": 0.2}, "min_valley_chern", "no start could meet"),
        ({"maximise": "guided"}, "partner", "has no opposite"),
        ({"maximise": "best"}, "maximise", "must be"),
    ],
)
def test_what_cannot_be_met_is_named(options, field, words):
    with pytest.raises(InputError, match=words) as caught:
        optimise(rods, **{"free": {"radius": (0.05, 0.4)}, "gap": 1, "starts": 1, **options})
    assert caught.value.field == field


def test_a_width_is_maximised_as_a_frequency_when_the_host_is_free():
    # Perfect conductors have the same Ω in any host, so the width in frequency goes as 1/n times a function of radius.
    def conductors(radius):
        index = np.exp(20 * radius)
        return triangular("D", radius=radius, materials=Materials(wave="tm", host=Dielectric(index**2)))

    def width(radius):
        return gaps(triangular("D", radius=radius), 3, tolerance=1e-4)[2].width

    def frequency_lost(radius):
        return -width(radius) * np.exp(-20 * radius)

    wanted = minimize_scalar(frequency_lost, bounds=(0.2, 0.3), method="bounded", options={"xatol": 1e-3})
    assert 0.21 < wanted.x < 0.29
    assert width(0.3) > 2 * width(wanted.x)
    best = optimise(conductors, {"radius": (0.2, 0.3)}, gap=2, maximise="width", starts=2, tolerance=1e-4)
    radius = best.values["radius"]
    assert radius == pytest.approx(wanted.x, abs=2e-3)
    assert best.objective == pytest.approx(width(radius), rel=1e-3)
    assert best.reached == 2
    # In frequency the optimum is level, so a small error costs next to nothing. In Ω it would cost 2 %.
    assert best.error_cost["radius"] < 3e-3 * best.objective
    assert all(max(each.history) < 1.01 * each.objective for each in best.climbs)


@pytest.mark.parametrize(("breakdowns", "warned"), [(np.inf, True), (1, False)])
def test_a_breakdown_of_slsqp_is_tried_again_and_never_passes_for_convergence(breakdowns, warned, monkeypatch):
    minimize, calls = scipy.optimize.minimize, []

    def breaking(*args, **keys):
        calls.append(keys["method"])
        if len(calls) > breakdowns:
            return minimize(*args, **keys)
        found = minimize(*args, **keys | {"options": {"maxiter": 2 if breakdowns == 1 else 0}})
        found.update(status=6, message="Singular matrix C in LSQ subproblem", nit=2)
        return found

    monkeypatch.setattr(scipy.optimize, "minimize", breaking)
    best = optimise(rods, {"radius": (0.1, 0.4)}, gap=1, starts=1, tolerance=1e-3)
    assert ("SLSQP stopped early (Singular matrix C" in best.accuracy.warning) == warned
    if not warned:
        monkeypatch.undo()
        usual = optimise(rods, {"radius": (0.1, 0.4)}, gap=1, starts=1, tolerance=1e-3)
        assert best.climbs[0].objective == pytest.approx(usual.objective, rel=1e-3)


@pytest.mark.parametrize(
    ("bounds", "centre", "field"),
    [(np.array([0.1 + 0.1j, 0.4]), None, "free.radius"), ((0.1, 0.4), np.complex128(2 + 1j), "centre")],
)
def test_a_complex_bound_or_centre_is_refused_and_not_cut_to_its_real_part(bounds, centre, field):
    with pytest.raises(InputError) as raised:
        optimise(rods, {"radius": bounds}, gap=1, centre=centre, starts=1)
    assert raised.value.field == field


def test_an_empty_feasible_set_is_reported_with_its_lengths_as_values():
    with pytest.raises(InputError) as raised:
        optimise(rods, {"radius": (0.3, 0.4)}, gap=1, min_clearance=0.5)
    cause = raised.value.cause
    assert cause.code == "infeasible"
    assert (cause.values["clearance"], cause.values["radius"]) == pytest.approx((0.4, 0.3), abs=1e-4)
