"""Lattices, cells, named points and symmetry classes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.cells import K, M
from valleysweep.solver import (
    Cell,
    InputError,
    Lattice,
    OverlapError,
    bands,
    expand_masks,
    hexagonal,
    honeycomb,
    kagome,
    mask_classes,
    modes,
    named_points,
    square,
    sweep_bands,
    zone_path,
)


@pytest.mark.parametrize(
    ("cell", "classes"),
    [
        (hexagonal(), 13),  # Bracelets of six beads in two colours.
        (hexagonal(rotation_degrees=10), 14),  # Necklaces.
        (hexagonal(radii=[0.03, 0.031, 0.029, 0.032, 0.028, 0.0305]), 64),
        (square(), 12),
        (honeycomb(), 3),
        (kagome(), 4),
    ],
)
def test_masks_fall_into_the_classes_that_burnside_counts(cell, classes):
    assert len(mask_classes(cell)) == classes


def test_patterns_expand_in_order_and_in_any_case():
    assert expand_masks("d?n?", 4) == ["DDND", "DDNN", "DNND", "DNNN"]


def test_the_ring_is_numbered_as_in_the_paper():
    angles = np.radians([240, 180, 120, 60, 0, -60]) + np.radians(5)
    ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert_allclose(hexagonal(rotation_degrees=5).positions, ring, atol=1e-15)


def test_named_points_turn_and_scale_with_the_lattice():
    turn = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])
    points = named_points(Lattice(*Lattice.hexagonal(0.02).vectors @ turn))
    assert_allclose([points["M"], points["K"], -points["K'"]], np.array([M, K, K]) @ turn / 0.02)
    assert_allclose(named_points(Lattice((2, 0), (4, 1)))["M"], [np.pi / 2, np.pi])


def test_a_path_holds_its_corners_exactly():
    path = zone_path(Lattice.hexagonal(), ["g", "M", "K", (1, 0)], 50)
    assert len(path.wavevectors) == 50
    assert_allclose(path.wavevectors[path.corners], [(0, 0), M, K, (1, 0)], atol=1e-14)


@pytest.mark.parametrize(
    ("positions", "radii", "pair"),
    [
        ([(0, 0), (0.5, 0.5), (0.2, 0)], 0.1, "inclusions 1 and 3"),
        ([(0.05, 0), (7.95, 3)], 0.06, "inclusions 1 and 2"),
        ([(0, 0)], 0.5, "inclusion 1 and its copy"),
    ],
)
def test_inclusions_that_touch_are_named_across_cells_too(positions, radii, pair):
    with pytest.raises(OverlapError, match=pair):
        Cell(Lattice.square(), positions, radii)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Lattice((1, 2), (2, 4)), "lattice: is flat"),
        (lambda: hexagonal("DND"), "mask: 'DND' has 3 letters"),
        (lambda: honeycomb("DX"), "mask: 'DX' has the letter 'X'"),
        (lambda: honeycomb(radii=-1), "radii: must be positive"),
        (lambda: zone_path(Lattice.square(), ["G", "K"]), "path: this lattice has no point named 'K'"),
    ],
)
def test_wrong_geometry_is_refused_with_its_field(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("family", [hexagonal, square, honeycomb, kagome])
def test_a_family_takes_one_radius_as_a_spec_does(family):
    assert family(radius=0.05) == family(radii=0.05) != family()
    with pytest.raises(InputError, match="radius: cannot be combined with radii"):
        family(radius=0.05, radii=0.04)


def test_a_wavevector_may_be_a_name_on_each_cells_own_lattice():
    ring, rods = hexagonal("DNDNDN"), square()
    assert modes(ring, "K", 1).omega == pytest.approx(bands(ring, named_points(ring.lattice)["K"], 1).omega)
    for cell, found in zip((ring, rods), sweep_bands([ring, rods], ["M", (0.1, 0.2)], 1), strict=True):
        assert found.wavevectors.tolist() == [named_points(cell.lattice)["M"].tolist(), [0.1, 0.2]]
    with pytest.raises(InputError, match="no point named 'K'; it has G, X, M, Y"):
        bands(rods, "K")
