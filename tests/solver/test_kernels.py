"""Each compiled kernel against a plain statement of its formula, and the lattice sums against direct ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from tests.support.cells import random_cell
from valleysweep.solver import Cell, Lattice
from valleysweep.solver._bloch.brackets import FOUND, find_roots
from valleysweep.solver._bloch.lattice_sums import LatticeSums, sum_waves
from valleysweep.solver._bloch.secular import Secular
from valleysweep.solver._bloch.spectrum import Batch
from valleysweep.solver._bloch.window import TERMS, Window
from valleysweep.solver._gaps.surrogate import TRUSTED, predict, summits
from valleysweep.solver._response import response


@pytest.mark.parametrize(("seed", "model", "order"), [(0, "multipole", 0), (1, "multipole", 3), (2, "point", 1)])
def test_the_lanes_give_the_inertia_and_determinant_of_the_plain_matrix(seed, model, order):
    rng, cell = np.random.default_rng(seed), random_cell(seed)
    batch = Batch.of([cell.with_mask("".join(rng.choice(["D", "N"], len(cell.radii)))) for _ in range(5)])
    secular = Secular(batch.frame, model, batch.neumann, batch.radii, order, Window(0.0, 120.0))
    tables = secular.sums.tables(rng.uniform(-2, 2, (3, 2)))
    trials = np.sort(rng.integers(0, 3, 61)), rng.integers(0, 5, 61), rng.uniform(1, 120, 61)
    counts, logarithms, _ = secular.count_without_pivoting(tables, *trials)
    plain = np.array([secular.count_with_pivoting(tables, *trial) for trial in zip(*trials, strict=True)])
    assert_array_equal(counts, plain[:, 0])
    assert_allclose(logarithms, plain[:, 1], atol=1e-7)


def test_ewald_sums_equal_sums_over_rows_of_plane_waves():
    # Σ_K p_l(K) e^{iK·d}/(K² − λ), with the sum across rows in closed form. It converges as e^{−|K_x| d_y}.
    frame = Batch.of([Cell(Lattice.square(), [(0, 0)], 0.1)]).frame
    offset, wavevector, lam, window = np.array([0.23, 0.41]), np.array([0.7, -1.9]), 31.0, Window(0.0, 60.0)
    tables = LatticeSums(frame, offset[None], 3, window).tables(wavevector[None])
    basis = np.concatenate([window.basis(lam), 1 / (tables.poles[0] - lam)])
    assert len(basis) > TERMS
    along = wavevector[0] + 2 * np.pi * np.arange(-40, 41)
    decay = np.sqrt(along**2 - lam + 0j)
    for order, found in zip(range(-3, 4), basis @ tables.coefficients[0], strict=True):
        up = (along - np.sign(order) * decay) ** abs(order) * np.exp(-decay * offset[1])
        down = (along + np.sign(order) * decay) ** abs(order) * np.exp(decay * (offset[1] - 1) + 1j * wavevector[1])
        rows = up / (1 - np.exp(-decay - 1j * wavevector[1])) + down / (1 - np.exp(-decay + 1j * wavevector[1]))
        direct = (np.exp(1j * along * offset[0]) * rows / (2 * decay)).sum()
        assert found == pytest.approx(direct * (frame.spacing / 2) ** abs(order), rel=1e-9)


@pytest.mark.parametrize("x", [1e-3, 0.4, 5.0])
def test_the_response_is_the_ratio_of_bessel_functions(x):
    m, parts = np.arange(9), response("multipole", np.array([False, True]), np.array([x, x]), 8)
    expected = [-special.yv(m, x) / (4 * special.jv(m, x)), -special.yvp(m, x) / (4 * special.jvp(m, x))]
    assert_allclose(parts.numerator / (parts.denominator * parts.scale**2), expected, rtol=1e-10)


def test_the_root_search_finds_single_double_and_clustered_roots_from_bad_guesses():
    roots = np.array([[1e-6, 2.0, 2.0, 2.0 + 1e-7, 77.0], [3.0, 4.0, 5.0, 5.0, 5.0]])

    def counter(group, lam):
        apart = roots[group] - lam[:, None]
        return (apart < 0).sum(axis=1), np.log(np.abs(apart) + 1e-300).sum(axis=1)

    ones, bands = np.ones(roots.shape), np.broadcast_to(np.arange(5), roots.shape)
    found, state = find_roots(counter, bands, ones > 0, 40 * ones, 1e-4 * ones, (0.0, 100.0), 1e-9)
    assert (state == FOUND).all()
    assert_allclose(found, roots, rtol=1e-9)


def test_the_simplex_finds_the_summit_that_a_fine_grid_finds():
    rng = np.random.default_rng(0)
    models = np.zeros((20, 2, 6))
    models[:, 0, 1:3], models[:, 1, 1:3] = rng.uniform(-0.4, 0.4, (2, 20, 2))
    models[:, 1, [0, 3, 5]] = 0.2, 1.0, 2.0
    grid = np.mgrid[-2:2:301j, -2:2:301j].reshape(2, -1).T
    best = predict(models, np.tile(grid[np.hypot(*grid.T) <= TRUSTED], (20, 1, 1)))[..., 0].max(axis=1)
    found = predict(models, summits(models, np.ones(20), np.zeros((20, 2)))[:, None])[:, 0, 0]
    assert_allclose(found, best, atol=3e-4)
    assert (found >= best - 1e-9).all()


def test_the_sum_over_waves_is_a_matrix_product():
    rng = np.random.default_rng(0)
    shifts, phases, harmonics = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(9, 4), (2, 4), (2, 7, 3)])
    weights, nearest, found = rng.normal(size=(2, 5, 7)), rng.integers(0, 9, (2, 7)), np.empty((2, 8, 12), complex)
    sum_waves(weights, nearest, shifts, phases, harmonics, found)
    residues = np.einsum("twd,td,twl->twdl", shifts[nearest], phases, harmonics).reshape(2, 7, 12)
    assert_allclose(found, np.concatenate([weights @ residues, residues[:, :3]], axis=1))
