"""Seeded random cells, and the same crystal described in other ways."""

import numpy as np

from valleysweep.solver import Cell, Lattice, OverlapError

M, K = (2 * np.pi / np.sqrt(3), 0.0), (2 * np.pi / np.sqrt(3), 2 * np.pi / 3)


def random_cell(seed, most=4):
    """An oblique cell with no symmetry, some of whose inclusions are given outside it."""
    rng = np.random.default_rng(seed)
    while True:
        lattice = Lattice((1, rng.uniform(-0.2, 0.2)), (rng.uniform(-0.5, 0.5), rng.uniform(0.8, 1.4)))
        count = rng.integers(2, most + 1)
        positions, radii = rng.uniform(-1, 1, (count, 2)), rng.uniform(0.02, 0.11, count)
        try:
            Cell(lattice, positions, 1.5 * radii)  # Room to spare keeps the order low, and lets a test enlarge them.
        except OverlapError:
            continue
        return Cell(lattice, positions, radii, "".join(rng.choice(["D", "N"], count)))


def random_wavevectors(seed, count=3):
    return np.random.default_rng(seed + 1000).uniform(-4, 4, (count, 2))


def rebuilt(cell, **changes):
    return Cell(
        **{"lattice": cell.lattice, "positions": cell.positions, "radii": cell.radii, "mask": cell.mask} | changes
    )


def scaled(cell, factor):
    lattice = Lattice(*cell.lattice.vectors * factor)
    return Cell(lattice, np.multiply(cell.positions, factor), np.multiply(cell.radii, factor), cell.mask)


def doubled(cell):
    """Two cells as one, along α₂."""
    first, second = cell.lattice.vectors
    positions = np.concatenate([cell.positions, cell.positions + second])
    return Cell(Lattice(first, 2 * second), positions, cell.radii * 2, cell.mask * 2)
