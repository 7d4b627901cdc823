"""Warnings and refusals keep their codes, and give frequencies and lengths in the units of the spec."""

import json
import math
import pickle
import re

import pytest

from tests.support.specs import RING
from valleysweep.solver import Diagnostic
from valleysweep.sweeps import SpecError, estimate
from valleysweep.sweeps._designs import DesignWording
from valleysweep.sweeps._diagnostics import as_json, from_json, in_context
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._kinds.scatter.transmittance import TransmittanceView
from valleysweep.sweeps._store.results import Results

SOUND = {"wave_speed": 343, "length_unit": "mm"}
LIGHT = {"wave": "tm", "length_unit": "nm"}
RODS = {"family": "simple_square", "mask": "D", "lattice_constant": 500, "radius": 100}
HERTZ_PER_OMEGA = 343e3 / (2 * math.pi)
SHORT_ARMS = {
    **SOUND,
    "kind": "scatter",
    "crystal": RING,
    "array": {"radius": 7},
    "model": "point",
    "transmittance": True,
    "frequencies_hz": [round(omega * HERTZ_PER_OMEGA, -3) for omega in (4.5, 4.7)],
}


def refusal_of(spec):
    with pytest.raises(SpecError) as raised:
        load_job(spec)
    return raised.value.problems[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "Ω = 0.00314159 to 0.00628319, 2.5"),
        (SOUND, "171.5 to 343 Hz, 2.5 mm"),
        ({**SOUND, "window": [0.001, 0.01]}, "Ω = 0.00314159 to 0.00628319, 2.5 mm"),
        (LIGHT, "149.896 to 299.792 THz, 2.5 nm"),
        ({**LIGHT, "window_wavelength": [900, 1500]}, "λ₀ = 1000 to 2000 nm, 2.5 nm"),
        ({**LIGHT, "window_a_over_lambda": [0.1, 0.5]}, "a/λ₀ = 0.25 to 0.5, 2.5 nm"),
    ],
)
def test_a_message_uses_the_unit_in_which_the_spec_gives_its_frequencies(keys, expected):
    job = load_job({"kind": "ribbon", "crystal": RODS, "partner": "N", **keys})
    said = Diagnostic("any", "{edges:frequency}, {size:length}", edges=(math.pi / 1000, math.pi / 500), size=2.5)
    worded = DesignWording(job.designs).reworded(said)
    assert (worded, worded.code, worded.values) == (expected, "any", said.values)


def test_each_design_converts_frequencies_with_its_own_host():
    host = {"density": 1, "sound_speed": [100, 300]}
    job = load_job({"kind": "bands", "crystal": RODS, "wave": "sound", "length_unit": "m", "host": host})
    assert [DesignWording(job.designs, design).frequency(2 * math.pi) for design in (0, 1)] == ["100 Hz", "300 Hz"]


def test_a_job_in_hertz_and_millimetres_stores_no_bare_omega_and_no_length_without_its_unit(solve):
    results = solve(SHORT_ARMS)
    assert re.search(r"at 2\d\d kHz", results.reason.item())
    for message in (results.reason.item(), *results.transmittance_reason.values.ravel()):
        assert "Ω" not in message
        assert re.findall(r"(?:length of|about) [\d.]+( mm)?", message)[:2] == [" mm", " mm"]


def test_the_codes_are_stored_beside_the_words_and_served_with_the_length_of_the_arm(solve):
    results = solve(SHORT_ARMS)
    stored = json.loads(results.diagnostics.item())
    assert "; ".join(each["message"] for each in stored) == results.reason.item()
    assert max(each["values"].get("needed", 0) for each in stored) == results.needed_length.max()
    data = TransmittanceView(Results(results)).data()
    assert data["diagnostics"] == stored
    for reason, needed in zip(data["transmittance_diagnostics"][0], data["needed_length"][0], strict=True):
        cause = reason["values"]["cause"]
        assert cause["code"] == "arm_too_short"
        assert 0 < cause["values"]["length"] < cause["values"]["needed"] == needed


def test_results_that_have_no_codes_still_give_their_words(solve):
    results = solve(SHORT_ARMS)
    data = TransmittanceView(Results(results.drop_vars(["diagnostics", "transmittance_diagnostics"]))).data()
    assert {each["code"] for each in data["diagnostics"]} == {"note"}
    assert "; ".join(each["message"] for each in data["diagnostics"]) == results.reason.item()
    assert [each["message"] for each in data["transmittance_diagnostics"][0]] == list(data["transmittance_reason"][0])


def test_an_invalid_design_has_a_code_and_its_units_and_a_sound_one_has_nothing_stored(solve):
    crystal = {**RODS, "radius": [100, 240], "min_clearance": 50}
    spec = {**SOUND, "kind": "bands", "crystal": crystal, "wavevectors": ["X"], "bands": 1}
    results = solve(spec)
    words = "the clearance is 20 mm, which is below min_clearance, 50 mm"
    assert results.reason.values.tolist() == ["", words]
    assert results.diagnostics.values[0] == ""
    assert [each["code"] for each in json.loads(results.diagnostics.values[1])] == ["too_close"]
    assert estimate(spec).notes[-1].endswith(words)


def test_a_refusal_has_a_code_and_the_units_of_the_spec():
    overlap = refusal_of({**SOUND, "kind": "bands", "crystal": {**RODS, "radius": 300}})
    assert pickle.loads(pickle.dumps(overlap)).code == "overlap"
    assert "centres 500 mm apart" in overlap.cause
    too_high = refusal_of({**SHORT_ARMS, "frequencies_hz": "5 THz"})
    assert too_high.code == "out_of_range"
    assert too_high.cause.startswith("5 THz is out of range")
    assert "Ω" not in too_high.cause
    assert refusal_of({"kind": "interface", "crystal": RODS}).code == "no_opposite"


@pytest.mark.parametrize(("count", "is_sampled"), [(10, False), (5000, True)])
def test_an_estimate_says_whether_it_counted_the_invalid_designs_or_sampled_them(count, is_sampled):
    crystal = {**RODS, "radius": {"start": 100, "stop": 400, "num": count}}
    assert estimate({"kind": "bands", "crystal": crystal}).invalid_is_sampled is is_sampled


def test_stored_codes_are_strict_json_and_survive_braces_and_semicolons():
    first = in_context("in {a}; ", Diagnostic("first", "{size}", size=math.nan))
    reason = Diagnostic.joined([first, "plain {text}"])
    assert json.loads(as_json(reason), parse_constant=pytest.fail)[0]["values"] == {"size": None}
    restored = from_json(as_json(reason), reason)
    assert [(each.code, each) for each in restored] == [("first", "in {a}; nan"), ("note", "plain {text}")]
