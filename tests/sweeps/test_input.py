"""Specs as people save them, and specs that ask for too much."""

import json

import pytest

from tests.support.specs import RING, SCATTER
from valleysweep.sweeps import Limits, SpecError, estimate
from valleysweep.sweeps._job import load_job

CRYSTAL = {"family": "custom", "lattice": [[1, 0], [0, 2]], "positions": [[0, 0]], "radius": 0.03, "mask": "N"}
SPEC = {"kind": "bands", "name": "Müller’s €", "crystal": CRYSTAL, "path": ["G", "Y"]}
DOCUMENTS = {
    "json": json.dumps(SPEC, indent=2, ensure_ascii=False),
    "yaml": """Kind: Bands
name: Müller’s €
crystal:
  family: CUSTOM
  lattice: [[1, 0], [0, 2]]
  positions: [[0, 0]]
  radius: 3e-2
  mask: n
path: [g, Y]
""",
    "toml": """kind = "bands"
name = "Müller’s €"
path = ["G", "y"]
[crystal]
family = "custom"
lattice = [[1, 0], [0, 2]]
positions = [[0, 0]]
radius = 3e-2
mask = "N"
""",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("language", DOCUMENTS)
def test_a_spec_is_the_same_job_however_it_is_saved(language, encoding):
    saved = DOCUMENTS[language].replace("\n", "\r\n").encode(encoding)
    assert load_job(saved).spec.as_data() == load_job(SPEC).spec.as_data()


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain; charset=utf-16"])
def test_a_body_is_read_whatever_its_content_type(service, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    reply = service.http.post("/jobs", content=DOCUMENTS["json"].encode("utf-16"), headers=headers)
    assert reply.json()["spec"] == load_job(SPEC).spec.as_data()


@pytest.mark.parametrize(
    ("text", "field", "cause"),
    [
        ("", "", "is empty"),
        ("# only a comment\n", "", "is empty"),
        ('{"kind": "gaps", "crystal": {"family": "square", "mask": "all", "mask": "DDDD"}}', "crystal.mask", "twice"),
        ("kind: gaps\nbands: 4\nBands: 5\n", "bands", "twice"),
        ('kind = "gaps"\nbands = 4\nbands = 5\n', "bands", "twice"),
        ("kind: gaps\ncrystal:\n  family: square\n  radius: 0,03\n", "crystal.radius", "decimal comma"),
        ("kind: gaps\ncrystal: {family: square, radius: [0,03, 0,04]}", "crystal.radius", "decimal comma"),
        ('{"kind": "gaps",\n"crystal": {"family": "square", "radius": 0,03}}', "crystal.radius", "decimal comma"),
        ('{"kind": "gaps", "crystal": {"family": "square", "radius": NaN}}', "crystal.radius", "finite"),
        ("kind: gaps\ncrystal: {family: square, radius: .nan}", "crystal.radius", "finite"),
        ('{\n"kind": "gaps"\n"bands": 4}', "", "line 3"),
        ("kind: gaps\ncrystal:\n  family: square\n mask: all\n", "", "line 4"),
        ("kind: gaps\ncrystal:\n\tfamily: square\n", "", "not tabs"),
        ('kind = "gaps"\nbands = \n', "", "line 2"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_field_and_cause(text, field, cause):
    with pytest.raises(SpecError) as raised:
        estimate(text.encode())
    assert raised.value.problems[0].field == field
    assert cause in raised.value.problems[0].cause


def sweep(num):
    return {"start": 0.01, "stop": 0.02, "num": num}


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
GAPS = {"kind": "gaps", "crystal": RING}
CROWD = {**CRYSTAL, "mask": "all", "positions": [[n / 300, 0] for n in range(300)]}


@pytest.mark.parametrize(
    ("spec", "limit"),
    [
        (b" " * 3_000_000, "SPEC_BYTES"),
        (LAUGHS.encode(), "VALUES"),
        (b"a = [" + b"1, " * 200_000 + b"]", "VALUES"),
        (b"a: [" + b"1, " * 200_000 + b"]", "VALUES"),
        (b"a: &a 1\nb: [" + b"*a, " * 200 + b"]", "YAML_ALIASES"),
        (b'{"kind": ' + b"[" * 100_000, "NESTING"),
        (b"kind: " + b"[" * 100_000, "NESTING"),
        ({**GAPS, "crystal": [RING] * 1000}, "BLOCKS"),
        ({**GAPS, "crystal": {**RING, "radii": [sweep(10**9)] * 6}}, "DESIGNS"),
        ({**GAPS, "crystal": {**RING, "rotation_degrees": sweep(10**6)}}, "GEOMETRIES"),
        ({**GAPS, "crystal": CROWD}, "INCLUSIONS"),
        ({**GAPS, "bands": 10**6}, "BANDS"),
        ({**GAPS, "kind": "bands", "points": 10**9}, "GRID_POINTS"),
        ({**GAPS, "kind": "bands", "model": "plane_wave", "cutoff": 1e300}, "PLANE_WAVES"),
        ({**GAPS, "kind": "ribbon", "cells": 10**6}, "RIBBON_INCLUSIONS"),
        ({**SCATTER, "field": {"resolution": 10**6}}, "GRID_POINTS"),
        ({**SCATTER, "array": {"radius": 1e300}}, "ARRAY_CELLS"),
        ({**SCATTER, "frequencies": sweep(10**6), "field": {}}, "STORED_BYTES"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_spec_past_a_limit_is_refused_with_the_setting_that_lifts_it(spec, limit):
    with pytest.raises(SpecError, match=f"VALLEYSWEEP_MAX_{limit}"):
        estimate(spec)


def test_a_limit_can_be_set():
    with pytest.raises(SpecError, match=r"order: exceeds the limit on order: 3 against 2"):
        estimate({**GAPS, "order": 3}, limits=Limits(order=2))
