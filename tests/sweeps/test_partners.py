"""Partners of other radii, positions and materials, in ribbons and arrays."""

import pytest
from numpy.testing import assert_allclose

from tests.support.specs import problems_in
from valleysweep import solver
from valleysweep.sweeps._job import load_job

PAIR = {"family": "honeycomb", "mask": "N", "parameters": {"d": [0.03, 0.05]}, "radii": ["0.2 + d", "0.2 - d"]}
RIBBON = {"kind": "ribbon", "crystal": PAIR, "cells": 2, "phases": [2.2]}
ROD = {"family": "simple_square", "mask": "D", "radius": 0.2}
ARRAY = {"kind": "scatter", "array": {"size": [3, 4]}, "frequencies": 3.3, "probes": [[4, 2]]}


def partner_in(spec, design=1):
    job = load_job(spec)
    return job.kind.partner(design, next(job.designs.cells([design])))


@pytest.mark.parametrize("partner", ["opposite", {"radii": ["0.2 - d", "0.2 + d"]}, {"parameters": {"d": "-d"}}])
def test_two_radii_are_swapped_in_any_of_three_ways(partner):
    assert partner_in({**RIBBON, "partner": partner}) == solver.honeycomb("N", radii=[0.2 - 0.05, 0.2 + 0.05])


def test_a_partner_changes_what_it_names_and_keeps_the_rest():
    crystal = {"family": "hexagonal", "lattice_constant": 2, "ring_radius": [0.5, 0.6], "radius": [0.1, 0.12]}
    spec = {**RIBBON, "wave": "tm", "crystal": {**crystal, "materials": {"A": {"index": 2}, "B": {"index": 3}}}}
    spec["crystal"]["mask"] = "A"
    glass = {"A": solver.Dielectric(4), "B": solver.Dielectric(9)}
    own = {"lattice_constant": 2, "materials": solver.Materials(glass, wave="tm")}
    assert partner_in({**spec, "partner": {"ring_radius": 0.4}}) == solver.hexagonal(
        ring_radius=0.4, radius=0.12, **own
    )
    assert partner_in({**spec, "partner": {"family": "kagome", "mask": "ABV"}}) == solver.kagome("ABV", **own)
    moved = partner_in({**spec, "partner": {"positions": [[0, 0.1]], "materials": {"A": {"robin": 1}}}})
    assert (moved.positions, moved.radii, moved.mask) == (((0, 0.1),), (0.12,), "A")
    assert dict(moved.materials.substances) == {**glass, "A": solver.Robin(1)}


def test_a_ribbon_and_an_array_stand_on_each_designs_own_partner(solve):
    keys = {"crystal": PAIR, "partner": {"radii": ["0.2 - d", 0.22]}}
    ribbons, arrays = solve({**RIBBON, **keys}), solve({**ARRAY, **keys})
    for design, d in enumerate([0.03, 0.05]):
        cell, partner = (solver.honeycomb("N", radii=radii) for radii in ([0.2 + d, 0.2 - d], [0.2 - d, 0.22]))
        (modes,) = solver.ribbon(cell, [2.2], partner, cells=2)
        assert len(modes.omega)
        assert_allclose(ribbons.omega[design, 0].dropna("mode"), modes.omega, rtol=1e-7)
        driven = solver.scatter(solver.Array.block(cell, 3, 4).with_interface(0, partner), 3.3, solver.PlaneWave(210))
        assert_allclose(arrays.probe[design].item(), driven.field((4, 2)), atol=1e-4)


def test_an_array_is_uniform_by_default_unless_its_mask_has_an_opposite_or_a_partner_is_given():
    def layouts(**keys):
        return load_job({**ARRAY, **keys}).spec.as_data()["layouts"]

    assert layouts(crystal={"family": "honeycomb", "mask": "NN", "radii": [0.25, 0.15]}) == ["uniform"]
    assert layouts(crystal={**PAIR, "mask": "DN", "radii": [0.1, 0.1]}) == [{"interface": 0}]
    assert layouts(crystal=ROD, partner={"radius": 0.1}) == [{"interface": 0}]


@pytest.mark.parametrize("job", [RIBBON, ARRAY], ids=["ribbon", "scatter"])
def test_a_collision_across_the_interface_is_named_and_spoils_no_other_design(job, solve):
    crystal = {**ROD, "parameters": {"lift": [0.1, 0.55, 0.7]}, "min_clearance": 0.1}
    results = solve({**job, "crystal": crystal, "partner": {"positions": [[0, "lift"]]}})
    assert results.status.values.tolist() == ["done", "invalid", "invalid"]
    assert "the clearance across the interface is 0.05" in results.reason.values[1]
    assert all(words in results.reason.values[2] for words in ("inclusion 1 of ", "-1", "touch or overlap", "by 0.1"))


@pytest.mark.parametrize(
    ("partner", "field", "cause"),
    [
        ({"radius": [0.1, 0.2]}, "partner.radius", "one number or formula"),
        ({"radii": [0.1]}, "partner.radii", "has 1 entries"),
        ({"radius": "0.1 + e"}, "partner.radius", "'e' in '0.1 + e' is not known"),
        ({"radius": 0.4}, "partner.radius", "in the partner, inclusions 1 and 2 touch"),
        ({"ring_radius": 0.2}, "partner.ring_radius", "does not apply"),
        ({"lattice_constant": 2}, "partner.lattice_constant", "is shared"),
        ({"family": "square"}, "partner.family", "on the lattice of honeycomb"),
        ({"parameters": {"e": 1}}, "partner.parameters.e", "is not a parameter"),
        ({"mask": "A"}, "partner.mask", "has the letter 'A'"),
        ({"materials": {"A": {"index": 2}}}, "partner.materials.A", "needs wave"),
        ({"positions": [[0, 0]]}, "partner.radii", "has 2 entries"),
        ("NDN", "partner", "has 3 letters"),
    ],
)
def test_a_wrong_partner_is_refused_with_its_field(partner, field, cause):
    assert cause in problems_in({**RIBBON, "partner": partner})[field]
