"""The modes of one interface, against wide ribbons, closed forms and their own laws."""

import numpy as np
import pytest

from tests.support.cells import MIXTURE, rebuilt
from valleysweep.solver import (
    Accuracy,
    Cell,
    Dielectric,
    InputError,
    Lattice,
    Materials,
    SolverError,
    bands,
    gaps,
    guided_range,
    hexagonal,
    honeycomb,
    interface,
    ribbon,
    simple_square,
    square,
)
from valleysweep.solver._gaps.gaps import Gap, Gaps

RING, RIGID, POSTS = hexagonal("DNDNDN"), honeycomb("N", radii=[0.2, 0.1]), simple_square("D")
GLASS = Materials({"A": Dielectric(12), "H": Dielectric(80)}, wave="tm")
RODS = simple_square("A", materials=GLASS)
SLANTED = Cell(Lattice((1, 0.1), (0.3, -0.95)), [(0.1, 0.05)], 0.22, "D", materials=MIXTURE)


def post_at(x, y):
    return rebuilt(POSTS, positions=[(x, y)])


# Each is a cell, its partner and the rows between.
PAIRS = {
    "shifted, on a clockwise lattice": (SLANTED, rebuilt(SLANTED, positions=[(0.45, -0.2)], radii=0.21), []),
    "a missing row": (POSTS, POSTS, [POSTS.with_mask("V")]),
    "a row that resonates inside": (RODS, RODS, [rebuilt(RODS, radii=0.22, mask="H")]),
    "unlike rows between": (
        SLANTED,
        SLANTED,
        [rebuilt(SLANTED, positions=[(0.4, 0.1)], mask="A"), rebuilt(SLANTED, radii=0.1, mask="R")],
    ),
    "interleaved rows": (POSTS, post_at(0.5, -0.95), [rebuilt(POSTS, radii=0.1, mask="N")]),
}


@pytest.fixture(scope="module")
def solved():
    found = {}

    def pair(name):
        cell, partner, between = PAIRS[name]
        if name not in found:
            found[name] = interface(cell, partner, between=between, gap=1, phases=[2.6, 0.9], tolerance=1e-4)
        return found[name]

    return pair


def known(values):
    return values[~np.isnan(values)]


def test_a_wide_ribbon_tends_to_the_interface():
    found = interface(RIGID, gap=1, phases=np.pi, order=3)
    (omega,), (decay,) = known(found.omega[0, 0]), known(found.decay[0, 0])
    errors = [
        np.abs(ribbon(RIGID, np.pi, cells=cells, window=found.window, order=3)[0].omega - omega).min()
        for cells in (4, 6, 8)
    ]
    # Its copy is 2N rows away.
    assert np.divide(errors[1:], errors[:-1]) == pytest.approx(decay**4, rel=0.2)
    assert errors[-1] < 1e-5


@pytest.mark.parametrize("name", PAIRS)
def test_a_stack_of_the_same_rows_has_the_same_modes(name, solved):
    found, (cell, partner, between), depth = solved(name), PAIRS[name], 7
    rows = [*[cell] * depth, *between, *[partner] * depth]
    first, second = cell.lattice.vectors
    positions = [np.array(row.positions[0]) - j * second for j, row in enumerate(rows, 1 - depth)]
    parts = [row.radii[0] for row in rows], "".join(row.mask for row in rows)
    stack = Cell(Lattice(first, len(rows) * second), positions, *parts, materials=cell.materials)
    # Where the stack meets its copy is side 1, which is solved with the other even if it is not reported.
    (column,) = found._guide.samples([2.6])
    omega = np.sort([mode.omega for mode in column.found.values()]) / np.hypot(*first)
    assert known(found.omega[0, 0]).size
    assert np.isin(known(found.omega[0, 0]), omega).all()

    wavevector = 2.6 * stack.lattice.reciprocal.vectors[0] / (2 * np.pi)
    every = bands(stack, wavevector, len(rows) + 12, order=found.accuracy.order).omega[0]
    assert every[-1] > found.window[1]
    assert every[(every > found.window[0]) & (every < found.window[1])] == pytest.approx(omega, rel=2e-4)


@pytest.mark.parametrize("name", ["shifted, on a clockwise lattice", "unlike rows between"])
def test_velocity_is_the_slope(name):
    (cell, partner, between), step = PAIRS[name], 1e-4
    found = interface(cell, partner, between=between, gap=1, phases=-1.9 + np.array([-step, 0, step]), order=3)
    slope = (found.omega[:, 2] - found.omega[:, 0]) / (2 * step) * np.hypot(*cell.lattice.first)
    assert np.abs(known(slope)).max() > 0.02
    assert found.velocity[:, 1] == pytest.approx(slope, abs=1e-4, nan_ok=True)


def test_a_glide_makes_two_branches_cross_at_the_zone_edge_with_no_gap():
    found = interface(POSTS, post_at(0.5, 0), between=["V"], gap=1, phases=[np.pi - 1e-4, np.pi], order=3)
    (near, edge), velocity = found.omega[0], found.velocity[0, 1]
    pair = np.flatnonzero(np.diff(edge) < 1e-8)[0] + np.arange(2)
    assert np.sort(velocity[pair]) == pytest.approx((near[pair] - edge[pair]) / 1e-4, abs=1e-3)
    assert np.abs(velocity[pair]).min() > 0.1
    assert found.guided_share == pytest.approx([1], abs=1e-12)


def test_helical_modes_of_two_rings_are_the_same_on_both_sides_and_have_a_small_gap():
    # After Wu and Hu (2015). Both cells are their own images under inversion, so every mode is doubly degenerate.
    spread, shrunk = (
        hexagonal("A", radius=1 / 9, ring_radius=1 / size, rotation_degrees=30, materials=GLASS)
        for size in (2.9, 3.125)
    )
    found = interface(spread, shrunk, gap=3, phases=[0, 0.05], order=2)
    assert found.omega[0] == pytest.approx(found.omega[1], rel=1e-8)
    assert np.sign(found.velocity[:, 1]).tolist() == [[-1, 1], [-1, 1]]
    (low, high), (bottom, top) = found.window, found.omega[0, 0]
    assert found.single_mode_ranges[0] == [pytest.approx((low, bottom)), pytest.approx((top, high))]


def test_a_very_narrow_gap_is_crossed_at_the_speed_of_its_cone():
    cell = hexagonal("D", radii=[0.03, 0.0301] * 3)
    found = interface(cell, gap=1, phases=2 * np.pi / 3)
    assert found.window[1] / found.window[0] - 1 < 2e-4
    assert found.single_mode_share == pytest.approx([1, 1])
    # Jackiw and Rebbi's mode decays by the half-width of the gap over that speed, in each unit of length.
    rate = np.diff(found.window)[0] / 2 / np.abs(found.velocity[:, 0, 0]) * np.sqrt(3) / 2
    assert -np.log(found.decay[:, 0, 0]) == pytest.approx(rate, rel=0.02)


def test_the_shares_are_those_of_counting_crossings_at_many_phases():
    found = interface(RIGID, gap=1, phases=np.linspace(0, np.pi, 121), order=3)
    sparse = interface(RIGID, gap=1, phases=[1.0], order=3)
    assert sparse.single_mode_ranges == found.single_mode_ranges
    low, high = found.window
    levels = low + (high - low) * (np.arange(2000) + 0.5) / 2000
    for side, omega in enumerate(found.omega[..., 0]):
        crossings = np.zeros(len(levels))
        for branch in np.unique(known(found.branch[side])):
            places = np.flatnonzero(found.branch[side, :, 0] == branch)
            curve = omega[places].tolist()
            edge = high if curve[0] > (low + high) / 2 else low
            curve = [edge] * int(places[0] > 0) + curve + [edge] * int(places[-1] < 120)
            crossings += np.abs(np.diff(np.array(curve)[:, None] > levels, axis=0)).sum(axis=0)
        assert found.guided_share[side] == pytest.approx((crossings >= 1).mean(), abs=1e-3)
        assert found.single_mode_share[side] == pytest.approx((crossings == 1).mean(), abs=1e-3)
    assert found.guided_share[1] > found.single_mode_share[1] + 0.01


def test_a_branch_that_dips_into_the_window_between_two_phases_is_found():
    # The gap is cut down to one that only the bottom of a branch enters, between the phases of the first survey.
    found = interface(POSTS, "D", between=["V"], gap=1, points=200, order=3)
    turning = np.argwhere((found.velocity[0, :-1] < 0) & (found.velocity[0, 1:] > 0))[0]
    phase, bottom = found.phases[turning[0]], found.omega[0, *turning]
    assert 0.1 < phase / (np.pi / 12) % 1 < 0.9
    cut = Gaps((Gap(1, "open", bottom - 0.3, bottom + 2e-4),), found.accuracy)
    (*_, (_, top)) = interface(POSTS, "D", between=["V"], gaps=cut, phases=0, order=3).single_mode_ranges[0]
    assert top == pytest.approx(bottom, abs=5e-5)


@pytest.mark.slow
def test_the_order_follows_the_interface_and_the_estimate_covers_the_error():
    close = post_at(0, 0.55)
    found = interface(POSTS, close, gap=1, phases=[0.5, 2.0])
    exact = interface(POSTS, close, gap=1, phases=[0.5, 2.0], order=found.accuracy.order + 6)
    assert np.nanmax(np.abs(found.omega / exact.omega - 1)) < found.accuracy.error_estimate <= 1e-5

    rigid = honeycomb("N", radii=[0.27, 0.16])
    found, low = (interface(rigid, gap=3, phases=0.6, order=order) for order in (None, 4))
    error = np.nanmax(np.abs(low.omega / found.omega - 1))
    assert 1e-5 < error < low.accuracy.error_estimate < 20 * error


def test_too_low_an_order_for_a_resonant_row_is_warned_of():
    cell, partner, between = PAIRS["a row that resonates inside"]
    assert (
        "modes may be missing" in interface(cell, partner, between=between, gap=1, phases=0, order=2).accuracy.warning
    )


def test_results_follow_the_scale_and_not_the_orientation():
    factor, turn = 4.2e-7, np.array([[0.6, 0.8], [0.8, -0.6]])

    def moved(cell):
        lattice = Lattice(*cell.lattice.vectors @ turn * factor)
        return Cell(lattice, cell.positions @ turn * factor, np.multiply(cell.radii, factor), cell.mask)

    cell, partner, _ = PAIRS["shifted, on a clockwise lattice"]
    first, second = (interface(*pair, gap=1, phases=2.6) for pair in [(cell, partner), (moved(cell), moved(partner))])
    assert second.omega * factor == pytest.approx(first.omega, rel=1e-7, nan_ok=True)
    assert second.velocity == pytest.approx(first.velocity, abs=1e-4, nan_ok=True)
    assert second.decay == pytest.approx(first.decay, abs=1e-6, nan_ok=True)
    assert second.guided.relative == pytest.approx(first.guided.relative, rel=1e-4)
    points = np.array([(0.6, 0.5), (-3.0, 2.3)])
    assert second.field(points @ turn * factor, 2.6) * factor == pytest.approx(first.field(points, 2.6), abs=1e-5)


@pytest.mark.parametrize("name", PAIRS)
def test_fields_meet_their_boundary_conditions(name):
    cell, partner, between = PAIRS[name]
    found = interface(cell, partner, between=between, gap=1, phases=2.6, order=7)
    angles, step = np.linspace(0, 2 * np.pi, 9)[:-1] + 0.1, 1e-5
    outwards = np.column_stack([np.cos(angles), np.sin(angles)])
    rows = enumerate([partner, partner, *between[::-1], cell], -2 - len(between))
    for j, row in (each for each in rows if each[1].mask != "V"):
        centre, (material,) = np.array(row.positions[0]) + np.dot((2, j), cell.lattice.vectors), row._made_of
        depths = row.radii[0] + step * np.array([-1.001, -0.001, 0.001, 1.001])
        deeper, inside, outside, further = found.field(centre + depths[:, None, None] * outwards, -2.6).swapaxes(0, 1)
        slope, size = (further - outside) / step, np.abs(further - outside).max() / step + np.abs(outside).max()
        if material.holds_field:
            assert np.abs(inside - outside).max() < 1e-5 * size
            assert np.abs(material.flux_factor * (inside - deeper) / step - slope).max() < 3e-3 * size
        else:
            assert np.isnan(inside).all()
            misfit = {"D": outside, "N": slope, "R": slope - 7 * outside}[row.mask]
            assert np.abs(misfit).max() < 3e-3 * size


@pytest.mark.parametrize("name", ["a row that resonates inside", "interleaved rows"])
def test_fields_are_smooth_between_rows_and_have_the_phase(name, solved):
    found, step = solved(name), 1e-3
    line = np.column_stack([np.full(5001, 0.26), step * np.arange(-2500, 2501)])
    sideways = np.array([(0, 0), (step, 0), (-step, 0), (3, 0)])
    here, right, left, far = found.field(line + sideways[:, None], 0.9).swapaxes(0, 1)
    laplacian = (here[:, 2:] + here[:, :-2] + (right + left - 4 * here)[:, 1:-1]) / step**2
    omega = known(found.omega[0, 1])[:, None]
    assert np.abs(laplacian / omega**2 + here[:, 1:-1]).max() < 5e-3 * np.abs(here).max()
    assert far == pytest.approx(here * np.exp(3j * 0.9), abs=1e-9)


def test_fields_have_unit_norm_with_the_weight_of_their_materials():
    found = interface(RODS, "A", between=[rebuilt(RODS, radii=0.1)], gap=1, phases=1.5)
    steps = (np.arange(48) + 0.5) / 48 - 0.5
    x, y = np.meshgrid(steps, (np.arange(-8, 7)[:, None] + steps).ravel())
    in_rod = np.hypot(x, y - np.round(y)) < np.where(np.round(y) == -1, 0.1, 0.2)
    (density,) = np.abs(found.field(np.stack([x, y], axis=-1), 1.5)) ** 2
    assert (density * np.where(in_rod, 12, 1)).sum() / 48**2 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("rise", "words"), [(0.7, "touch or overlap, by 0.1"), (0.55, "are 0.05 apart, and min")])
def test_a_side_that_cannot_be_made_says_why_and_spoils_no_other(rise, words):
    found = interface(POSTS, post_at(0, rise), gap=1, phases=[2.6], min_clearance=0.1)
    assert words in found.reasons[0]
    assert "inclusion 1 of row 0 and inclusion 1 of row -1" in repr(found)
    assert np.isnan([*found.omega[0].ravel(), found.guided_share[0]]).all()
    with pytest.raises(InputError, match="side: 0 cannot be solved"):
        found.field([(0.5, 0.5)], 2.6)
    # The other side is a missing row, closed up.
    same = interface(POSTS, post_at(0, 1 - rise), between=["V"], gap=1, phases=[2.6])
    assert known(found.omega[1]) == pytest.approx(known(same.omega), rel=1e-5)
    assert found.single_mode_share[1] == pytest.approx(same.single_mode_share[0], abs=1e-4)
    assert found.guided.side == 1


def test_the_guided_range_is_that_of_the_better_side():
    found, whole = guided_range(RIGID, gaps=gaps(RIGID, 2)), interface(RIGID, gap=1, phases=np.pi)
    assert (found.lower, found.upper, found.side) == pytest.approx((whole.omega[0, 0, 0], whole.window[1], 0))
    assert guided_range(honeycomb("N", radii=[0.1, 0.2]), gap=1).side == 1
    assert "3.93 % wide, on side 0" in repr(found)


def test_the_order_of_a_guided_range_rises_only_where_modes_bound_it():
    def from_order_1(cell):
        found = gaps(cell, 2)
        return guided_range(cell, gap=1, gaps=Gaps(found.gaps, Accuracy(1, 1e-3)), tolerance=1e-4), found[1]

    straight, gap = from_order_1(RING)
    assert (straight.lower, straight.upper, straight.accuracy.order) == (gap.lower, gap.upper, 1)
    turning, gap = from_order_1(honeycomb("DN", radii=0.1))
    assert turning.width < 0.99 * gap.width
    assert turning.accuracy.order > 1


def test_crystals_that_share_no_gap_guide_nothing():
    with pytest.raises(InputError, match=r"partner: the two crystals share no gap: DNDNDN has gap 1 at Ω = 4\.48"):
        interface(RING, "N", gap=1)
    with pytest.raises(InputError, match="gap: gap 2 of DNDNDN is not open"):
        interface(RING, gap=2)
    found = guided_range(RING, "N", gap=1)
    assert (found.relative, found.side, "share no gap" in found.reason) == (0, None, True)


def test_the_window_is_cut_to_the_partners_gap_whatever_its_number():
    doubled = Cell(POSTS.lattice, [(0, -0.25), (0.5, 0.25)], 0.1, "D")
    theirs = gaps(doubled, 3)[2]
    own = gaps(cell := rebuilt(POSTS, radii=0.33), 2)[1]
    window = interface(cell, doubled, gap=1, phases=0, tolerance=1e-4).window
    assert window == pytest.approx((max(own.lower, theirs.lower), min(own.upper, theirs.upper)), rel=2e-4)


def test_a_false_gap_is_refused():
    true = gaps(RING, 2)
    with pytest.raises(SolverError, match="a wave propagates"):
        guided_range(RING, gaps=Gaps((Gap(1, "open", true[1].lower - 0.02, true[1].upper),), true.accuracy))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"between": "V"}, "between: must be a list"),
        ({"between": ["V", "DD"]}, r"between\[1\]"),
        ({"phases": [np.nan]}, "phases: must be one or more finite"),
        ({"min_clearance": -1}, "min_clearance"),
        ({"gap": -1}, "gap: must be a whole number"),
        ({"between": [RODS], "model": "point", "gap": 1}, "model: point"),
        ({"between": [simple_square(materials=Materials({"L": Dielectric(4 + 1j)}, wave="tm"))]}, "has loss"),
    ],
)
def test_bad_input_names_its_field(options, words):
    with pytest.raises(InputError, match=words):
        interface(POSTS, "D", **options)


def test_a_ribbon_whose_interfaces_couple_says_so():
    coupled, apart = ribbon(square("DDND"), [1.65, 0.74])
    assert "use interface" in coupled.accuracy.warning
    assert not apart.accuracy.warning
