"""The power through a gate that cuts a good conductor, where the field lives in a thin skin."""

import numpy as np
import pytest

from valleysweep.solver import Array, Dielectric, Materials, PlaneWave, scatter, simple_square
from valleysweep.solver._arrays.fields import gates


def solved(loss):
    rod = simple_square(radius=0.3, materials=Materials({"A": Dielectric(complex(1, loss))}, wave="te"))
    return scatter(Array.block(rod, 1, 1), 4, PlaneWave(30), tolerance=1e-9)


@pytest.mark.parametrize("loss", [1e3, 1e6, 1.5e9])
def test_a_loop_that_cuts_a_metal_rod_takes_in_what_its_part_of_the_surface_absorbs(loss):
    """A skin absorbs Re Z |H|² on each length of surface, with Z = 1/√ε, up to a share of its depth over the radius."""
    found, half = solved(loss), np.arccos(0.1 / 0.3)
    angles = np.pi + half * ((np.arange(4000) + 0.5) / 2000 - 1)
    surface = found.field(0.3 * (1 + 1e-9) * np.column_stack([np.cos(angles), np.sin(angles)]))
    absorbed = (complex(1, loss) ** -0.5).real * np.mean(np.abs(surface) ** 2) * 0.3 * 2 * half
    loop = [(-0.1, -1), (-0.1, 1), (-1, 1), (-1, -1), (-0.1, -1)]
    assert -found.power(loop)[0] == pytest.approx(absorbed, rel=2 / np.sqrt(loss) + 1e-4)


def test_a_gate_through_a_metal_rod_takes_few_more_points_than_one_beside_it():
    found = solved(1.5e9)
    through, beside = (len(found._quadrature([(x, -1), (x, 1)]).places) for x in (-0.1, -0.35))
    assert through < 10 * beside


@pytest.mark.parametrize("loss", [1e3, 1e5])
@pytest.mark.parametrize("x", [-0.1, -0.299])
def test_resolving_the_skin_alone_gives_the_power_that_resolving_the_whole_chord_does(loss, x, monkeypatch):
    found, loop = solved(loss), [(x, -1), (x, 1), (-1, 1), (-1, -1), (x, -1)]
    power = found.power(loop)
    monkeypatch.setattr(gates, "_SKIN_DEPTHS", np.inf)
    assert power == pytest.approx(found.power(loop), rel=1e-6)
