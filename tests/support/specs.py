"""Specs that several tests share, and what a spec gives without being solved."""

import numpy as np
import pytest

from valleysweep.sweeps import SpecError
from valleysweep.sweeps._job import load_job

RING = {"family": "hexagonal", "mask": "DNDNDN"}
GAP_MAP = {
    "kind": "gaps",
    "name": "=cost $5 <b>",
    "crystal": {"family": "hexagonal", "mask": "all", "radius": [0.02, 0.03, 0.11]},
    "bands": 3,
    "wave_speed": 343,
}
BANDS = {"kind": "bands", "crystal": {**RING, "mask": ["DDDDDD", "DNDNDN"]}, "bands": 3, "points": 31}
TINY = {"kind": "bands", "crystal": {"family": "honeycomb", "mask": "DN"}, "bands": 2, "wavevectors": ["K"]}


def long_job(parts):
    """Tasks of a fraction of a second each, with one design."""
    return {"kind": "bands", "crystal": RING, "points": 500 * parts}


# These two are known to start_up/sitecustomize.py by their names. A test must never count on a solve being slow.
LONG = {**long_job(6), "name": "long"}
ENDLESS = {**long_job(4000), "name": "endless", "bands": 1}

SCATTER = {
    "kind": "scatter",
    "crystal": RING,
    "array": {"size": [12, 10]},
    "layouts": [{"interface": 0}, "uniform", {"rows": ["AAB", "A.B"]}],
    "frequencies": [4.0, 4.7],
    "order": 3,
    "sources": [{"line": {"at": [0.45, -0.25]}}, {"plane_wave": {"from_degrees": 210}}],
    "probes": [[3, 1], [0.2, 0]],
    "gates": [[[3.03108891325, -1], [3.03108891325, 4]], [[-3.03108891325, 0], [-3.03108891325, -5]]],
    "field": {"resolution": [31, 21], "extent": [-6, 9, -4, 6]},
}
# A row of rods is left out of a square crystal, whose gap runs from 1.80 to 2.63. The row has one mode above 1.91.
CHANNEL = ["A" * 29] * 5 + ["B" * 29] + ["A" * 29] * 5
MIRROR = {"cell": [0, 0], "letter": "A", "radius": 0.05}
GUIDE = {
    "kind": "scatter",
    "wave": "tm",
    "crystal": {"family": "simple_square", "mask": "A", "radius": 0.2, "materials": {"A": {"permittivity": 11.56}}},
    "partner": "V",
    "layouts": [{"rows": CHANNEL, "defects": [MIRROR]}],
    "frequencies": [2.2],
    "tolerance": 1e-3,
    "transmittance": True,
}
ROUGH_GUIDE = {
    **GUIDE,
    "disorder": {"radius": 0.015, "within": 2.1, "realisations": 3},
    "frequencies": [1.85, 2.2],
    "sources": [{"line": {"at": [-9, 0]}}],
    "gates": [[[8.5, -4], [8.5, 4]]],
    "field": {"resolution": 30},
}
MODES = {"kind": "modes", "crystal": RING, "wavevectors": ["K", [1.3, 0.4]], "bands": 2, "resolution": 60}
BERRY = {"kind": "berry", "crystal": {**RING, "mask": ["DNDNDN", "DDDDDD"]}, "gap": 1, "grid": 8, "wavevectors": ["K"]}
RIBBON = {"kind": "ribbon", "crystal": RING, "cells": 3, "phases": [0.0, 1.5, 2.1]}
RIGID = {"family": "honeycomb", "mask": "N", "radii": [0.2, 0.1]}
INTERFACE = {"kind": "interface", "crystal": RIGID, "gap": 1, "phases": [0.0, 2.2, 2.4], "field_rows": 2, "order": 3}
COMPLEX_BANDS = {"kind": "complex_bands", "crystal": RING, "frequencies": [4.0, 4.7], "phases": [0.0, 2.0], "waves": 3}
GUIDED_MAP = {
    "kind": "gaps",
    "crystal": [{**RIGID, "radii": [0.17, 0.07]}, {**RIGID, "radii": [0.2, 0.19]}],
    "bands": 2,
    "guiding": True,
    "tolerance": 1e-4,
}
OPTIMISE = {
    "kind": "optimise",
    "wave_speed": 343,
    "length_unit": "mm",
    "crystal": {
        "family": "honeycomb",
        "mask": ["DN", "ND", "DD"],
        "lattice_constant": {"min": 20, "max": 60},
        "parameters": {"share": {"min": 0.05, "max": 0.3}},
        "radius": "share * lattice_constant",
        "min_clearance": 8,
    },
    "gap": 1,
    "centre_hz": 8000,
    "starts": 3,
}
TUNE = {
    "kind": "tune",
    "crystal": {"family": "simple_square", "mask": "D"},
    "array": {"size": [23, 23]},
    "layouts": [{"junction": 4}],
    "frequencies": [2.75, 2.8],
    "core": {"within": 2.3, "letters": "DV"},
    "states": {
        "left": [{"from": 0, "to": 1}],
        "split": [{"from": 0, "to": 1, "share": 0.5}, {"from": 0, "to": 3, "share": 0.5}],
    },
    "starts": 2,
    "field": {"resolution": 40},
    "tolerance": 1e-3,
}
VALLEY_MAP = {"kind": "gaps", "crystal": {**RING, "mask": "all"}, "bands": 2, "valley": True}
TWO_RADII = {**VALLEY_MAP, "crystal": {"family": "honeycomb", "mask": "NN", "radii": [[0.24, 0.276], [0.085, 0.17]]}}
ROUNDED = {
    **TINY,
    "crystal": {
        "family": "custom",
        "lattice": [[1, 0], [0.5, 0.866]],
        "positions": [[0, 0]],
        "radius": 0.1,
        "mask": "D",
    },
}


def cells_of(spec):
    designs = load_job(spec).designs
    return list(designs.cells(range(len(designs))))


def coordinates_of(spec):
    designs = load_job(spec).designs
    return designs.coordinates(np.arange(len(designs)))


def problems_in(spec):
    with pytest.raises(SpecError) as caught:
        load_job(spec)
    return {problem.field: problem.cause for problem in caught.value.problems}
