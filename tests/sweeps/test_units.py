"""Hertz, a/λ₀ and wavelengths, in tables and figures."""

import math

import pytest

from valleysweep.sweeps import figures, gap_table
from valleysweep.sweeps._reports import report_of
from valleysweep.sweeps._store.results import Results
from valleysweep.sweeps._units import hertz_prefix

LIGHT_SPEED = 299_792_458
RODS = {"family": "simple_square", "materials": {"A": {"permittivity": 12}}, "lattice_constant": 500}
LIGHT = {"kind": "gaps", "wave": "tm", "length_unit": "nm", "host": {"index": 1.5}, "crystal": RODS, "bands": 2}
SWEPT = {**LIGHT, "crystal": {**RODS, "radius": [90, 100]}}


def words_in(figure):
    figure.draw_without_rendering()
    return [text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text"))]


@pytest.mark.parametrize(("hertz", "unit"), [(0, "Hz"), (999, "Hz"), (8e3, "kHz"), (1.93e14, "THz"), (0.02, "mHz")])
def test_hertz_take_the_prefix_that_leaves_fewer_than_a_thousand(hertz, unit):
    assert hertz_prefix(hertz)[1] == unit


def test_each_row_of_a_table_has_the_measures_of_its_own_host_and_lattice(solve):
    crystal = {**RODS, "lattice_constant": [500, 600], "mask": ["A", "D"]}
    table = gap_table(solve({**LIGHT, "host": {"index": [1, 1.5]}, "crystal": crystal})).query("state == 'open'")
    assert set(table["mask"]) == {"A", "D"}
    assert len(table.groupby(["host_index", "lattice_constant"])) == 4
    for name, rows in {"lower": table, "upper": table, "stop_below": table.query("mask == 'D'")}.items():
        wavelength = (2 * math.pi * rows["host_index"] / rows[name]).to_numpy()
        assert rows[f"{name}_wavelength"].to_numpy() == pytest.approx(wavelength)
        assert rows[f"{name}_hz"].to_numpy() == pytest.approx(LIGHT_SPEED / (1e-9 * wavelength))
        assert rows[f"{name}_a_over_lambda"].to_numpy() == pytest.approx(rows["lattice_constant"] / wavelength)


def test_light_of_no_size_has_no_hertz(solve):
    table = gap_table(solve({key: value for key, value in LIGHT.items() if key != "length_unit"}))
    assert [name for name in table if name.startswith("lower_")] == ["lower_a_over_lambda"]


def test_a_printed_gap_has_its_units(solve):
    results = solve(SWEPT)
    best, table = gap_table(results).iloc[0], report_of("gaps").summary(Results(results)).table
    (printed,) = table[table["radius (nm)"] == best["radius"]].to_dict("records")
    assert printed["frequency"] == f"{best['lower_hz'] / 1e12:.4g}–{best['upper_hz'] / 1e12:.4g} THz"
    assert printed["λ₀"] == f"{best['upper_wavelength']:.4g}–{best['lower_wavelength']:.4g} nm"


def test_the_scales_beside_a_chart_agree_with_its_omega(solve):
    figure = figures(solve(SWEPT))["gap-edges"]
    assert {"radius (nm)", "Ω (radians per nm)", "a/λ₀", "A (ε = 12)"} <= set(words_in(figure))
    assert not any("left out" in words for words in words_in(figure))
    (chart,) = figure.axes
    reduced, hertz = chart.child_axes
    wavelengths = [2 * math.pi * 1.5 / omega for omega in chart.get_ylim()]
    assert reduced.get_ylim() == pytest.approx([500 / each for each in wavelengths])
    assert hertz.get_ylim() == pytest.approx([LIGHT_SPEED / (1e-9 * each) for each in wavelengths])
    assert hertz.yaxis.get_major_formatter()(2e14) == "200 THz\n1499 nm"


def test_a_key_gives_no_constant_that_is_swept(solve):
    crystal = {**RODS, "parameters": {"n": [3, 3.5]}, "materials": {"A": {"permittivity": "n ** 2"}}}
    words = words_in(figures(solve({**LIGHT, "crystal": crystal}))["gap-map"])
    assert {"A", "gap width in Ω\n(radians per nm)"} <= set(words)
