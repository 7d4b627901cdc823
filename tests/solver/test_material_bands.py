"""Bands, modes and topology of penetrable, Robin and vacant inclusions, against limits and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

from tests.support.cells import MIXTURE, mixed_cell, random_cell, random_wavevectors, rebuilt
from valleysweep.solver import (
    Cell,
    Dielectric,
    Fluid,
    InputError,
    Lattice,
    Materials,
    Robin,
    SolverError,
    bands,
    curvature,
    expand_masks,
    gaps,
    hexagonal,
    honeycomb,
    mask_classes,
    modes,
    simple_square,
    square,
    sweep_bands,
    topology,
    triangular,
)
from valleysweep.solver._bloch.batch import Batch
from valleysweep.solver._bloch.lattice_sums import LatticeSums
from valleysweep.solver._bloch.window import ChebyshevWindow

POINTS = [(0.0, 0.0), (np.pi, 0.0), (1.3, 0.4)]


def light(permittivity, wave, host=1.0):
    return Materials({"A": Dielectric(permittivity)}, wave=wave, host=Dielectric(host))


def sound(substance):
    return Materials({"A": substance}, wave="sound", host=Fluid(1, 1))


@pytest.mark.parametrize("permittivity", [4.0, 4.0 + 1e-11])
@pytest.mark.parametrize("wave", ["tm", "te"])
def test_a_material_equal_to_the_host_gives_the_empty_lattice(wave, permittivity):
    cell = honeycomb("AV", radius=0.2, materials=light(permittivity, wave, 4.0))
    shifts = cell.lattice.reciprocal.points_within(30)
    empty = np.sort(np.linalg.norm(np.array(POINTS)[:, None] + shifts, axis=-1))[:, :8]
    assert_allclose(bands(cell, POINTS, 8).omega, empty, rtol=2e-6)
    assert {gap.state for gap in gaps(cell, 4)} <= {"touching", "overlapping"}


def test_a_mode_of_the_empty_lattice_is_a_plane_wave_on_the_vacant_sites_too():
    found, points = modes(simple_square("V"), (1.3, 0.4), 1), np.array([(0, 0), (0.1, 0.05), (0.4, 2.3)])
    wave = found.field(points)[0, 0] / np.exp(1j * points @ (1.3, 0.4))
    assert_allclose(wave, wave[0], atol=1e-8)
    assert abs(wave[0]) == pytest.approx(1)
    assert_allclose(found.velocity[0, 0], np.array([1.3, 0.4]) / np.hypot(1.3, 0.4), atol=1e-6)


@pytest.mark.parametrize("model", ["multipole", "point", "plane_wave"])
def test_a_vacant_site_is_as_if_it_were_not_there_even_within_an_inclusion(model):
    alone = Cell(Lattice.square(), [(0, 0)], 0.05, "N")
    beside = Cell(Lattice.square(), [(0, 0), (0.02, 0.01)], [0.05, 0.7], "NV")
    assert_allclose(bands(beside, POINTS, 4, model=model).omega, bands(alone, POINTS, 4, model=model).omega, rtol=1e-6)
    assert beside.clearance == pytest.approx(0.9)
    with pytest.raises(InputError, match="touch or overlap"):
        beside.with_mask("N")


@pytest.mark.parametrize(
    ("letter", "towards"),
    [
        ("N", lambda small: Robin(small)),
        ("D", lambda small: Robin(1 / small)),
        ("N", lambda small: Fluid(1 / small, 10)),
    ],
)
def test_limits_are_reached_at_first_order(letter, towards):
    cell, wavevectors = rebuilt(random_cell(1), mask=letter), random_wavevectors(1)
    limit = bands(cell, wavevectors, order=3, tolerance=1e-10).omega
    near = (rebuilt(cell, mask="A", materials=sound(towards(small))) for small in (1e-4, 1e-6))
    errors = [np.abs(bands(each, wavevectors, order=3, tolerance=1e-10).omega / limit - 1).max() for each in near]
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.05)
    assert errors[1] < 1e-5


@pytest.mark.parametrize(("density", "speed"), [(3.0, 0.5), (0.1, 2.0), (6500.0, 17.0), (1.0, 0.3)])
def test_long_waves_have_the_speed_of_the_effective_medium(density, speed):
    # The compressibility is the mean. The inverse density is Maxwell Garnett's, which errs by 0.3 f⁴ on this lattice.
    cell, a, b = simple_square(radius=0.1, materials=sound(Fluid(density, speed))), 1 / density, 1 / density / speed**2
    polarised = cell.filling * (a - 1) / (a + 1)
    expected = np.sqrt((1 + polarised) / (1 - polarised) / (1 + cell.filling * (b - 1)))
    assert bands(cell, (1e-3, 2e-3), 1).omega[0, 0] / np.hypot(1e-3, 2e-3) == pytest.approx(expected, rel=3e-6)


def plain_determinant(cell, wavevector, omegas, order):
    """det F times the denominators of t and the poles of the sums, with t from SciPy's Bessel functions."""
    frame, m = Batch.of([cell]).frame, np.arange(-order, order + 1)
    lam, count, window = (
        (omegas * frame.length) ** 2,
        len(cell.radii),
        ChebyshevWindow(0.0, (omegas[-1] * frame.length) ** 2),
    )
    offsets = (frame.positions[:, None] - frame.positions).reshape(-1, 2)
    folded = frame.lattice.reciprocal.fold(wavevector * frame.length)
    tables = LatticeSums(frame, offsets, 2 * order, window).tables(folded[None])
    basis = np.hstack([[window.basis(each) for each in lam], 1 / (tables.poles - lam[:, None])])
    sums = (basis @ tables.coefficients[0]).reshape(len(lam), count, count, -1)
    sums /= (np.sqrt(lam)[:, None, None, None] * frame.spacing / 2) ** np.abs(np.arange(-2 * order, 2 * order + 1))
    matrix = sums[..., m - m[:, None] + 2 * order].transpose(0, 1, 3, 2, 4).reshape(len(lam), count * len(m), -1)
    tops, bottoms = [], []
    for letter, radius in zip(cell.mask, cell.radii, strict=True):
        x, n = omegas[:, None] * radius, np.abs(m)
        slope, value = {"D": (1, 0), "N": (0, 1), "R": (7.0 * radius, 1), "V": (0, 0)}.get(letter) or (None, None)
        if slope is None:
            fluid = dict(MIXTURE.substances)[letter]
            y = x / fluid.sound_speed
            slope, value = y * special.jvp(n, y) / fluid.density, special.jv(n, y)
        tops.append(x * special.yvp(n, x) * value - special.yv(n, x) * slope + (letter == "V"))
        bottoms.append(4 * (special.jv(n, x) * slope - x * special.jvp(n, x) * value))
    top, bottom = np.hstack(tops), np.hstack(bottoms)
    matrix += np.log(lam)[:, None, None] / (4 * np.pi) * np.eye(matrix.shape[1])
    whole = matrix * bottom[..., None] + top[..., None] * np.eye(matrix.shape[1])
    return np.linalg.slogdet(whole)[0].real * np.sign(tables.poles - lam[:, None]).prod(axis=1)


@pytest.mark.parametrize("seed", range(8))
def test_the_bands_are_where_a_plain_sweep_of_the_determinant_changes_sign(seed):
    cell, wavevector = mixed_cell(seed, 3), random_wavevectors(seed)[0]
    found = bands(cell, wavevector, 14, order=2).omega[0]
    omegas = np.linspace(0.05, found[-2:].mean(), 3000)
    signs = np.sign(plain_determinant(cell, wavevector, omegas, 2))
    assert_allclose(omegas[np.flatnonzero(np.diff(signs))], found[:-1], atol=omegas[1] - omegas[0])


def test_rods_equal_a_plane_wave_expansion():
    cell, wavevector = simple_square(radius=0.2, materials=light(12, "tm")), np.array([1.3, 0.4])

    def expanded(cutoff):
        shifts = cell.lattice.reciprocal.points_within(cutoff)
        apart = 0.2 * np.linalg.norm(shifts[:, None] - shifts, axis=-1) + 1e-30
        permittivity = np.eye(len(shifts)) + 11 * cell.filling * 2 * special.j1(apart) / apart
        kinetic = np.diag(((wavevector + shifts) ** 2).sum(axis=1))
        return np.sqrt(linalg.eigvalsh(kinetic, permittivity, subset_by_index=(0, 7)))

    coarse, fine = expanded(63), expanded(126)  # Its error falls as the cube of the cutoff.
    assert_allclose(bands(cell, wavevector, 8).omega[0], fine + (fine - coarse) / 7, rtol=5e-5)


def test_no_whispering_gallery_band_is_missed():
    cell = simple_square(radius=0.3, materials=light(80, "tm"))
    chosen, high, low = (bands(cell, (1.3, 0.4), 32, order=order) for order in (None, 14, 5))
    assert_allclose(chosen.omega, high.omega, rtol=2e-5)
    # In a rod alone, m = 7 first resonates close to the first zero of J₆.
    gallery = np.abs(chosen.omega * 0.3 * np.sqrt(80) / special.jn_zeros(6, 1) - 1) < 5e-3
    assert gallery.sum() >= 2
    assert not chosen.accuracy.warning
    assert "bands may be missing" in low.accuracy.warning


def test_mixtures_solved_together_equal_each_alone():
    cells = [honeycomb(mask, radii=[0.2, 0.1], materials=MIXTURE) for mask in expand_masks("?", 2, "ABRNV")[::3]]
    cells += [honeycomb(radius=0.2, materials=light(value, "te")) for value in (2, 9)]
    for cell, together in zip(cells, sweep_bands(cells, POINTS), strict=True):
        assert_allclose(together.omega, bands(cell, POINTS).omega, rtol=1e-6)


def test_gaps_of_holes_whose_bands_are_steeper_than_the_hosts_light_line():
    # From finite elements.
    lattice, positions = Lattice((1, 0), (0.5, np.sqrt(0.75))), np.outer([-1, 1], [0.25, 0.25 / np.sqrt(3)])
    found = gaps(Cell(lattice, positions, [0.25, 0.13], materials=light(1, "te", 12)))
    edges = [(found[number].lower, found[number].upper) for number in (1, 3, 5)]
    assert_allclose(edges, [(4.7138004, 5.2385032), (8.3428266, 8.7579118), (10.6940126, 11.4385017)], rtol=2e-5)


def test_curvature_takes_the_weight_inside():
    # From finite elements.
    lattice, positions = Lattice((1, 0), (0.5, np.sqrt(0.75))), np.outer([-1, 1], [0.25, 0.25 / np.sqrt(3)])
    cell = Cell(lattice, positions, [0.25, 0.13], materials=light(1, "te", 12))
    assert_allclose(curvature(cell, (4 * np.pi / 3, 0)).values[0], [0.730412, 8.417135], rtol=3e-3)


def test_a_valley_of_dielectric_rods_nears_one_half_as_its_gap_closes():
    numbers = [
        topology(honeycomb(radii=[0.15 + step, 0.15 - step], materials=light(12, "tm"))).valley_chern
        for step in (0.004, 0.001, -0.001)
    ]
    assert (0.5 - abs(numbers[0])) / (0.5 - abs(numbers[1])) == pytest.approx(4, rel=0.1)
    assert numbers[2] == pytest.approx(-numbers[1], abs=1e-3)


@pytest.mark.parametrize("wavevector", [(0.0, 0.0), (0.9, -1.7)])
def test_modes_are_orthonormal_with_the_weight_b_and_continuous_across_a_surface(wavevector):
    cell = Cell(Lattice.square(), [(-0.2, 0.1), (1.25, -0.2)], [0.22, 0.15], "AB", materials=MIXTURE)
    found, grid = modes(cell, wavevector, 4), (np.mgrid[:240, :240].T.reshape(-1, 2) + 0.5) / 240
    apart = np.linalg.norm(cell.lattice.fold(grid[:, None] - cell.positions), axis=-1)
    weight = 1 + np.clip(0.5 + (cell.radii - apart) * 240, 0, 1) @ [1 / (2.5 * 0.3**2) - 1, 1 / (0.2 * 2**2) - 1]
    field = found.field(grid)[0]
    assert_allclose((field.conj() * weight) @ field.T / len(grid), np.eye(4), atol=5e-4)
    circle = np.column_stack([np.cos(np.arange(7)), np.sin(np.arange(7))])
    inside, outside = (found.field(np.add((3.25, 0.8), 0.15 * side * circle)) for side in (1 - 1e-9, 1 + 1e-9))
    assert_allclose(inside, outside, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_slopes_are_the_differences_of_the_bands(seed):
    cell, wavevector, step = mixed_cell(seed), random_wavevectors(seed)[0], 1e-4
    found = modes(cell, wavevector, 4, order=4)

    def omega(each, at):
        return bands(each, at, 4, order=4, tolerance=1e-10).omega[0]

    along = [omega(cell, wavevector + shift) - omega(cell, wavevector - shift) for shift in step * np.eye(2)]
    assert_allclose(found.velocity[0], np.transpose(along) / (2 * step), atol=2e-5)
    for inclusion, shift in enumerate(step / 10 * np.eye(len(cell.radii))):
        larger, smaller = (omega(rebuilt(cell, radii=cell.radii + side * shift), wavevector) for side in (1, -1))
        assert_allclose(found.radius_derivative[0, :, inclusion], (larger - smaller) / (step / 5), atol=2e-4)


def test_the_numbers_are_the_same_in_any_length_unit():
    def found(unit):
        materials = Materials({"A": Dielectric(9), "R": Robin(3 / unit)}, wave="te")
        cell = hexagonal("ARNDVA", lattice_constant=unit, materials=materials)
        return bands(cell, ["K", np.divide((0.3, 1), unit)]).omega * unit

    assert_allclose(found(420e-6), found(420), rtol=1e-9)


def test_a_lattice_constant_scales_default_lengths_alone():
    assert hexagonal(lattice_constant=20).radii[0] == pytest.approx(0.6)
    assert np.hypot(*hexagonal(lattice_constant=20).positions[0]) == pytest.approx(4)
    given = hexagonal(lattice_constant=2, radii=0.03, ring_radius=0.2)
    assert (given.radii, given.positions) == (hexagonal().radii, hexagonal().positions)
    assert_allclose(square(lattice_constant=3).positions, 3 * np.array(square().positions))
    assert triangular(lattice_constant=2).clearance == pytest.approx(2 - 0.8)


def test_masks_range_over_the_materials_letters_and_fall_into_classes():
    assert expand_masks("D?", 2, materials=MIXTURE) == ["DA", "DB", "DR"]
    # Burnside's count of bracelets of six beads in three colours.
    assert len(mask_classes(hexagonal(materials=MIXTURE))) == 92


def test_a_band_that_a_negative_beta_pulls_below_zero_is_not_given():
    with pytest.raises(SolverError, match=r"band 1.*negative robin"):
        bands(simple_square(materials=Materials({"A": Robin(-1.0)})), (0.1, 0))
    beside_d = honeycomb("AD", materials=Materials({"A": Robin(-0.5)}))
    assert 0 < bands(beside_d, "G", 1).omega < bands(honeycomb("ND"), "G", 1).omega


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Dielectric(-2), "permittivity: must be positive.*good metal"),
        (lambda: Dielectric(2 - 0.1j), "permittivity: means gain"),
        (lambda: Dielectric.of_index(0.2 + 3j), "index: gives a negative permittivity"),
        (lambda: Fluid(1, 1 + 0.1j), "sound_speed: means gain"),
        (lambda: Fluid("1", 1), "density: must be a finite number"),
        (lambda: Robin(1j), "robin: means gain"),
        (lambda: Materials({"A": Fluid(1, 1)}, wave="tm"), "materials.A: .*need wave sound"),
        (lambda: Materials({"A": Dielectric(2)}), "materials.A: .*no wave is given"),
        (lambda: Materials({"V": Robin(1)}), "cannot be redefined"),
        (lambda: Materials({"Si": Robin(1)}), "one letter"),
        (lambda: Materials(wave="te", host=Dielectric(2 + 1j)), "host: must be lossless"),
        (lambda: honeycomb("AC", materials=MIXTURE), "letter 'C'; use D, N, V, A, B, R"),
        (lambda: bands(honeycomb(materials=light(4 + 1j, "tm")), "K"), "materials.A: has loss, which only scatter"),
        (lambda: gaps(honeycomb(materials=MIXTURE), model="point"), "serve D, N and V only"),
        (lambda: modes(honeycomb(materials=MIXTURE), "K", model="plane_wave"), "serve D, N and V only"),
    ],
)
def test_bad_materials_are_refused_with_the_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()
