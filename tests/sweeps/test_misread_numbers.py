"""Numbers as they are printed, pasted or typed in another unit: each is read rightly, refused, or warned of."""

import numpy as np
import pytest

from tests.support.specs import RING, coordinates_of, problems_in
from valleysweep.sweeps._job import CheckedJob, load_job
from valleysweep.sweeps._kinds.gaps.queries import FinerSweepQuery, ParameterMapQuery
from valleysweep.sweeps._spec.formulas import FormulaError, formula
from valleysweep.sweeps._spec.validation import validated

ROD = {"family": "simple_square", "radius": 0.2}
SILICON = {**ROD, "materials": {"A": {"permittivity": 12}}}


def warnings_of(spec):
    return dict(warning.split(": ", 1) for warning in load_job(spec).warnings)


def fluid(density, sound_speed, **keys):
    materials = {"S": {"density": density, "sound_speed": sound_speed}}
    return {"kind": "gaps", "wave": "sound", "crystal": {**ROD, "materials": materials}, **keys}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.59×10⁴", 5900),
        ("7.8·10³", 7800),
        ("2×10⁻³", 0.002),
        ("10⁺¹²", 1e12),
        ("10²³", 1e23),
        ("5×10⁰", 5),
        ("r⁴ + r⁻¹", 16.5),
        ("−r² / 2¹", -2),
        ("(r + 1)⁵", 243),
    ],
)
def test_a_run_of_superscripts_is_one_exponent(text, value):
    assert formula(text).value({"r": 2.0}) == pytest.approx(value, rel=1e-15)
    assert formula(formula(text).text).value({"r": 2.0}) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize("text", ["10₂", "1①", "1½", "⁴", "10⁻", "2⁴r"])
def test_no_other_raised_or_lowered_digit_joins_a_number(text):
    with pytest.raises(FormulaError):
        formula(text)


def test_a_printed_number_is_the_same_in_a_spec_and_on_a_worker():
    spec = fluid("7.8×10³", "0.59×10⁴", tolerance="1×10⁻⁶")
    assert coordinates_of(spec)["S_sound_speed"] == pytest.approx([5900])
    sent = CheckedJob.accepted(load_job(spec).spec.as_data())
    assert sent.designs.coordinates(np.array([0]))["S_sound_speed"] == pytest.approx([5900])
    assert sent.spec.tolerance == 1e-6


def test_results_that_were_solved_with_a_misread_power_do_not_pass_for_the_right_ones():
    stored = fluid("7.8×10³", "0.59×10⁴")
    earlier = CheckedJob.accepted(stored)
    assert earlier.designs.coordinates(np.array([0]))["S_sound_speed"] == pytest.approx([0.59 * 104])
    assert earlier.spec.as_data() != load_job(stored).spec.as_data()
    always_right = fluid("7.8×10³", 5900)
    assert CheckedJob.accepted(always_right).spec.as_data() == load_job(always_right).spec.as_data()


def test_a_name_cannot_hold_a_superscript():
    assert "power" in problems_in({"kind": "gaps", "crystal": {**ROD, "parameters": {"r⁴": 1}}})["crystal.parameters"]


def documents(radius):
    return [
        f"kind: gaps\ncrystal: {{family: simple_square, lattice_constant: 20, radius: {radius}}}".encode(),
        f'{{"kind": "gaps",\n"crystal": {{"family": "kagome", "lattice_constant": 40, "radius": {radius}}}}}'.encode(),
        f'kind = "gaps"\n[crystal]\nfamily = "simple_square"\nlattice_constant = 20\nradius = {radius}'.encode(),
    ]


@pytest.mark.parametrize(
    ("radius", "meant"), [("[6,5, 7,5, 8,5]", "[6.5, 7.5, 8.5]"), ("[6, 6,5,\n 7]", "[6, 6.5, 7]"), ("[6,5]", "[6.5]")]
)
def test_a_list_that_may_have_decimal_commas_is_warned_of_in_every_format(radius, meant):
    for document in documents(radius):
        assert f"write {meant}" in warnings_of(document)["crystal.radius"]


@pytest.mark.parametrize("radius", ["[5,6,7]", "[5,6]", "[6, 5]", "[5.5,6, 7]", "[5,6,7, 8]"])
def test_a_list_with_plain_commas_is_not(radius):
    assert [warnings_of(document) for document in documents(radius)] == [{}] * 3


def test_pairs_and_comments_are_not_taken_for_decimal_commas():
    text = b"kind: scatter  # [1,5, 2,5]\ncrystal: {family: simple_square, mask: N}\narray: {size: [3,2]}\n"
    assert warnings_of(text + b"frequencies: 3\nprobes: [[5,1], [6,1]]") == {}


@pytest.mark.parametrize("radius", ["[0,02, 0,03]", "[1,5,\n 2,05]", "0,02", "[0,5, 1,5]", "[1,05e-1]"])
def test_a_decimal_comma_that_spoils_a_spec_is_named_with_its_field_in_every_format(radius):
    for document in documents(radius):
        assert "decimal comma" in problems_in(document)["crystal.radius"]


def test_a_decimal_comma_is_named_though_the_json_has_another_fault_too():
    assert "0,02 on line 1" in problems_in(b'{"kind": "gaps", "radius": [0.01, 0,02], "bands": }')["radius"]


def ring(**keys):
    return {"kind": "gaps", "crystal": {**RING, **keys}}


def light(**keys):
    crystal = {**SILICON, "lattice_constant": 0.6, "radius": 0.12}
    return {"kind": "complex_bands", "wave": "tm", "length_unit": "um", "crystal": crystal, **keys}


def dielectric(**constants):
    return {"kind": "gaps", "wave": "tm", "crystal": {**ROD, "materials": {"A": constants}}}


def sound(**keys):
    crystal = {**ROD, "mask": "N", "lattice_constant": 25, "radius": 8}
    return {"kind": "complex_bands", "wave_speed": 343, "length_unit": "mm", "crystal": crystal, **keys}


FREE = {**SILICON, "lattice_constant": {"min": 0.3, "max": 0.9}, "radius": 0.1}
TURNED = {"parameters": {"t": [0, 30]}, "ring_radius": "0.2 + cos(t + 15) / 50"}
SHRUNK = {"kind": "interface", "crystal": RING, "partner": {"radius": "0.03 * sin(45)"}}


@pytest.mark.parametrize(
    ("spec", "field", "advice"),
    [
        (ring(radius="0.03 * sin(45)"), "crystal.radius", "sin(45 * pi / 180)"),
        (ring(**TURNED), "crystal.ring_radius", "cos((t + 15) * pi / 180)"),
        (SHRUNK, "partner.radius", "sin(45 * pi / 180)"),
        (ring(rotation_degrees=[0, "pi / 6"]), "crystal.rotation_degrees[1]", "write 30"),
        (ring(rotation_degrees="0–30"), "crystal.rotation_degrees", "{start: 0, stop: 30"),
        (fluid(7800, "0.59×104"), "crystal.materials.S.sound_speed", "write 0.59e4"),
        (dielectric(index="3·5"), "crystal.materials.A.index", "write 3.5"),
        (dielectric(permittivity=12, permeability=1.2566e-6), "crystal.materials.A.permeability", "write 1"),
        (dielectric(permittivity="12 * 8.854e-12"), "crystal.materials.A.permittivity", "write 12"),
        (fluid(7.8, 5900), "crystal.materials.S.density", "write 7800"),
        (fluid(7800, 5.9), "crystal.materials.S.sound_speed", "write 5900"),
        (fluid(7800, 5900, host={"density": 1, "sound_speed": 1480}), "host.density", "write 1000"),
        (sound(wave_speed=343_000, frequencies=0.1), "wave_speed", "write 343"),
        (light(frequencies_hz=193.4), "frequencies_hz", "1,550 km"),
        (light(frequencies_hz=193.4), "frequencies_hz", "write frequencies_hz: 193.4 THz"),
        (light(frequencies=[1.5, 1.55]), "frequencies", "write wavelengths: 1.55"),
        (light(frequencies=0.35), "frequencies", "write a_over_lambda: 0.35"),
        (light(wavelengths=1550), "wavelengths", "write wavelengths: 1.55"),
        (light(kind="ribbon", partner="V", window=[0.3, 0.4]), "window", "write window_a_over_lambda: 0.4"),
        (light(kind="optimise", crystal=FREE, centre=1.55), "centre", ": 1.55"),
        (sound(frequencies_hz=8), "frequencies_hz", "write frequencies_hz: 8 kHz"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_number_in_another_unit_is_warned_of_with_what_was_probably_meant(spec, field, advice):
    spec = {**spec, "kind": "scatter"} if spec["kind"] == "complex_bands" else spec
    found = warnings_of(spec)
    assert list(found) == [field]
    assert advice in found[field]


@pytest.mark.parametrize(
    "spec",
    [
        ring(radius="0.03 * sin(45 * pi / 180)", rotation_degrees="0.5 * 180 / pi"),
        ring(parameters={"t": [0, "25 * pi / 6"]}, ring_radius="0.2 + cos(t) / 50 + sin(1.5) / 90"),
        ring(radius="0.05 - 0.02"),
        fluid(0.09, 1290),
        fluid(2, 0.5, host={"density": 1, "sound_speed": 1}),
        fluid(7.8, 5900, host={"density": 1, "sound_speed": 1480}),
        dielectric(permittivity=0.01),
        light(frequencies=4.05),
        light(a_over_lambda=0.05),
        light(wavelengths={"start": 1, "stop": 100, "num": 5}),
        sound(frequencies_hz={"start": 20, "stop": 20_000, "num": 5}),
        sound(frequencies_hz=500),
    ],
)
def test_a_number_that_is_unusual_but_sensible_is_not(spec):
    assert warnings_of(spec) == {}


@pytest.mark.parametrize("imag", [0.1, -0.1])
def test_a_host_with_an_imaginary_part_of_either_sign_is_told_that_it_must_be_lossless(imag):
    spec = {**dielectric(permittivity=12), "host": {"permittivity": {"real": 2, "imag": imag}}}
    assert "the host is lossless" in problems_in(spec)["host.permittivity"]
    spec = fluid(7800, 5900, host={"density": 1000, "sound_speed": {"real": 1480, "imag": imag}})
    assert "the host is lossless" in problems_in(spec)["host.sound_speed"]


def test_a_query_finds_a_parameter_by_the_name_that_the_spec_gave_it():
    micro = "\N{MICRO SIGN}"
    (stored,) = load_job(ring(parameters={micro: [0.02, 0.03]}, radius=micro)).designs.swept[:1]
    assert validated(FinerSweepQuery, {"box": f"{micro}:0.02:0.03:2"}).box == f"{stored}:0.02:0.03:2"
    query = validated(ParameterMapQuery, {"x": micro, "hold": f"r₁:1,{micro}:2e-2"})
    assert (query.x, query.hold) == (stored, f"r1:1,{stored}:2e-2")


def test_a_kind_takes_the_article_that_its_name_needs():
    assert "to an interface job" in problems_in({"kind": "interface", "crystal": RING, "bands": 3})["bands"]
    assert "in an interface job" in problems_in({"kind": "interface", "crystal": ROD})["crystal.mask"]
    assert "to a ribbon job" in problems_in({"kind": "ribbon", "crystal": RING, "bands": 3})["bands"]
    assert "is an object" in problems_in({"kind": "gaps", "crystal": RING, "bands": object()})["bands"]
