"""Parameters, formulas, ranges and free values: what they mean, and how a wrong one is refused."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.support.specs import cells_of, coordinates_of, problems_in
from valleysweep.solver import Cell, hexagonal
from valleysweep.sweeps import SpecError, estimate
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._spec.formulas import FormulaError, formula

ROD = {"family": "simple_square", "mask": "D"}


def gaps(**keys):
    return {"kind": "gaps", "crystal": {**ROD, **keys}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2**2 + 2**-1 + 2**3**2", 508.5),
        ("(a + 1) * (A - 1)", 16),
        ("sqrt(3) * tan(pi / 3) + sin(PI / 6) - cos(0)", 2.5),
        ("lambda / 2e-1 + 010", 45),
        ("θ² − a × π / pi", 6),
    ],
)
def test_a_formula_is_arithmetic(text, value):
    assert formula(text).value({"a": 3.0, "A": 5.0, "lambda": 7.0, "θ": 3.0}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9", "far too large"),
        ("1 / (9**9**9)", "far too large"),
        ("1e999 * r", "far too large"),
        ("1 / 0", "divides by zero"),
        ("1 / (r - 0.1)", "divides by zero"),
        ("sqrt(-r)", "root of a negative"),
        ("(-8) ** (1 / 3)", "root of a negative"),
        ("r - 1", "must be positive, but 'r - 1' is -0.9"),
        ("2 * widht", "did you mean 'width_1'"),
        ("R", "did you mean 'r'"),
        ("r ^ 2", "write ** for a power"),
        ("2r", "write * for a product"),
        ("20 mm", "give length_unit"),
        ("(r + 1", "brackets do not match"),
        ("exp(r)", "unknown function 'exp'"),
        ("r // 2", "cannot be read"),
        ("r.real", "cannot be read"),
        ("r if r else r", "cannot be read"),
        ("__import__('os')", "has the character '_'"),
        ("[r]", "has the character '['"),
        ("-" * 290 + "s", "'s'"),
        ("(" * 400 + "r" + ")" * 400, "longer than"),
    ],
    ids=lambda given: given[:20],
)
def test_a_wrong_formula_is_refused_with_its_field(text, cause):
    problems = problems_in(gaps(parameters={"r": 0.1, "width_1": 1}, radii=[text]))
    assert cause in problems["crystal.radii[0]"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*"r09.e+-*/() _j", "**", "sqrt", "pi", "if", "lambda", "٣"]), max_size=12).map("".join)
)
def test_any_text_gives_a_finite_number_or_a_plain_error(text):
    with contextlib.suppress(FormulaError):
        formula(text).check_names(["r"])
        assert math.isfinite(formula(text).value({"r": 0.5}))


def test_a_formula_that_fails_in_one_design_spoils_no_other():
    cells = cells_of(gaps(parameters={"d": [5, 0, -5, 10]}, radius="(1 / d) ** 0 / d"))
    assert [cells[0].radii, cells[3].radii] == [(0.2,), (0.1,)]
    assert "divides by zero" in cells[1].cause
    assert "is -0.2, and must be positive" in cells[2].cause


def test_formulas_reach_every_number_of_a_custom_cell():
    crystal = {
        "family": "custom",
        "parameters": {"height": "a * sqrt(3) / 2", "a": [2, 4], "shift": [0, 0.1]},
        "lattice": [["a", 0], ["a / 2", "height"]],
        "fractional_positions": [[0, 0], ["1/3 + shift", [0.3, 0.4]]],
        "radii": ["a / 10", {"start": "a / 40", "stop": "a / 20", "num": 2}],
        "mask": "DN",
    }
    spec = {"kind": "gaps", "crystal": crystal}
    stored, cells = coordinates_of(spec), cells_of(spec)
    assert len(set(cells)) == 16
    for design, cell in enumerate(cells):
        a, u, v = stored["a"][design], 1 / 3 + stored["shift"][design], stored["position_2_v"][design]
        assert_allclose(cell.positions[1], [a * (u + v / 2), v * stored["height"][design]])
        assert_allclose(cell.lattice.area, a * a * math.sqrt(3) / 2)
        assert_allclose(cell.radii, [a / 10, a / (20 if design % 2 else 40)])
        assert cell.radii == tuple(stored["radii"][design])


def test_the_lattice_constant_scales_defaults_and_nothing_that_is_given():
    ring = {"family": "hexagonal", "mask": "N", "lattice_constant": [10, 20]}
    for own in ({}, {"radius": 0.5}, {"ring_radius": 3}):
        expected = [hexagonal("N", lattice_constant=size, **own) for size in (10, 20)]
        assert cells_of({"kind": "gaps", "crystal": ring | own}) == expected


@pytest.mark.parametrize(
    ("ends", "values"),
    [
        ({"start": 0, "stop": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 0, "stop": 0.35, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 0.2, "stop": -0.1, "step": 0.1}, [0.2, 0.1, 0, -0.1]),
        ({"start": "1/4", "stop": "1", "step": "3/8"}, [0.25, 0.625, 1]),
    ],
)
def test_a_step_gives_the_decimals_that_a_user_would_type(ends, values):
    assert coordinates_of(gaps(parameters={"d": ends}, radius="0.1 + d / 9"))["d"].tolist() == values


def test_what_moves_inclusions_varies_slowest_so_that_designs_share_their_sums():
    ring = {"family": "hexagonal", "mask": "D", "parameters": {"r": [0.02, 0.03], "R": [0.2, 0.3]}}
    stored = coordinates_of({"kind": "gaps", "crystal": {**ring, "radius": "r", "ring_radius": "R"}})
    assert stored["R"].tolist() == stored["ring_radius"].tolist() == [0.2, 0.2, 0.3, 0.3]


def sampled(count, **keys):
    free = {"parameters": {"a": {"min": 1, "max": 2}}, "radius": {"min": "a / 10", "max": "a / 5"}}
    return gaps(lattice_constant="a", samples=count, **free, **keys)


def test_samples_fill_the_box_evenly_and_more_of_them_keep_the_first():
    stored = coordinates_of(sampled(64))
    box = stored["a"] - 1, stored["radius"] / stored["a"] * 10 - 1
    for bins in ((8, 8), (64, 1), (2, 32)):
        assert (np.histogram2d(*box, bins, [(0, 1), (0, 1)])[0] == 1).all()
    assert coordinates_of(sampled(100))["a"][:64].tolist() == stored["a"].tolist()
    assert not set(coordinates_of(sampled(64, seed=1))["a"]) & set(stored["a"])


def test_samples_stay_where_stored_results_have_them():
    assert_allclose(coordinates_of(sampled(3))["a"], [1.2417942006, 1.7417942006, 1.9917942006], rtol=1e-9)


def test_any_point_of_the_box_gives_a_cell():
    cell = load_job(sampled(4)).designs.blocks[0].cell(0, [0.5, 1])
    assert (cell.lattice.constant, *cell.radii) == pytest.approx((1.5, 0.3))


@pytest.mark.parametrize(
    ("keys", "field", "cause"),
    [
        ({"radius": {"min": 0.1, "max": 0.2}}, "radius", "give crystal.samples"),
        ({"radius": {"min": 0.3, "max": 0.2}, "samples": 4}, "radius.min", "is above max"),
        ({"radius": {"min": 0, "max": 0.2}, "samples": 4}, "radius.min", "must be positive"),
        ({"radius": {"min": 0.1}, "samples": 4}, "radius.max", "is required"),
        ({"samples": 4}, "samples", "needs some free value"),
        ({"radius": {"start": 0.1, "stop": 0.2, "step": 0}}, "radius.step", "must be positive"),
        ({"radius": {"start": 0.1, "stop": 0.2, "step": 1e-300}}, "radius.step", "far too small"),
        ({"radius": {"start": 0.1, "stop": 0.2, "step": 0.1, "num": 2}}, "radius.step", "combined with num"),
        ({"parameters": {"a": [1, 2]}, "radius": {"start": 0.1, "stop": "a", "step": 0.1}}, "radius.step", "give num"),
        ({"parameters": {"a": "b", "b": "2 * a"}}, "parameters.a", "depends on itself"),
        ({"parameters": {"pi": 3}}, "parameters.pi", "meaning of its own"),
        ({"parameters": {"a/b": 3}}, "parameters", "cannot be a name"),
        ({"parameters": {"gap": 3}}, "parameters.gap", "choose another"),
        ({"parameters": {"radius": 0.1}}, "parameters.radius", "set that to radius"),
        ({"parameters": {"d": [0, 0.0]}, "radius": "1 / d"}, "radius", "divides by zero"),
        ({"radius": 80}, "radius", "lattice_constant is 1 unless it is given"),
        ({"radius": [0.3, 0.4], "min_clearance": 0.5}, "min_clearance", "no design is valid: the clearance is 0.4"),
        ({"min_clearance": -1}, "min_clearance", "must not be negative"),
    ],
)
def test_a_wrong_value_is_refused_with_its_field(keys, field, cause):
    assert cause in problems_in(gaps(**keys))[f"crystal.{field}"]


def test_a_file_keeps_the_case_of_its_parameters_and_warns_of_an_idle_one():
    text = b"kind: gaps\ncrystal: {family: triangular, mask: n, parameters: {R: 0.2, r: 0.1, d: 1}, radius: R - r}"
    job = load_job(text)
    assert next(job.designs.cells([0])).radii == (0.1,)
    assert job.warnings == ("crystal.parameters.d: is in no formula, so it changes nothing",)


def test_limits_of_manufacture_make_designs_invalid_and_every_design_has_its_clearance(solve):
    results = solve({**gaps(radius=[0.05, 0.1, 0.45, 0.46, 0.6], min_radius=0.1, min_clearance=0.1), "bands": 2})
    assert_allclose(results.clearance, [0.9, 0.8, 0.1, 0.08, -0.2])
    assert results.status.values.tolist() == ["invalid", "done", "done", "invalid", "invalid"]
    assert "below min_radius" in results.reason.values[0]
    assert "below min_clearance" in results.reason.values[3]


@pytest.mark.parametrize(("least", "valid"), [(0.3, True), (0.3001, False)])
def test_the_one_valid_design_among_a_hundred_thousand_is_found(least, valid):
    sizes = {"start": 0.5, "stop": 0.3, "num": 317}
    crystal = {"family": "honeycomb", "mask": "N", "lattice_constant": math.sqrt(3), "radii": ["p + 0.05", "q + 0.05"]}
    spec = {"kind": "gaps", "crystal": {**crystal, "parameters": {"p": sizes, "q": sizes}, "min_clearance": least}}
    if valid:
        assert_allclose(load_job(spec).designs.typical_cells[0].radii, 0.35)
    else:
        with pytest.raises(SpecError, match="no design is valid"):
            load_job(spec)


def test_a_vacant_site_may_overlap_and_is_held_to_no_limit():
    pair = {"family": "honeycomb", "letters": "DV", "radii": [0.3, 0.4], "min_radius": 0.35}
    spec = {"kind": "gaps", "crystal": pair}
    assert [cell.mask for cell in cells_of(spec) if isinstance(cell, Cell)] == ["VD", "VV"]
    assert estimate(spec).invalid_designs == 2
