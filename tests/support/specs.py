"""Specs that several tests share."""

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
