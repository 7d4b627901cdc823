"""Bounds on what one spec may ask for. They stand well above real use, and stop a slip from exhausting a machine."""

import sys
from dataclasses import dataclass, fields

from ._errors import refusal


@dataclass(frozen=True, kw_only=True)
class Limits:
    spec_bytes: int = 1_000_000
    nesting: int = 20
    yaml_aliases: int = 100
    values: int = 100_000
    """In YAML, with every alias expanded, or in TOML. They are many times slower to read than JSON."""
    blocks: int = 500
    """Of `crystal`."""
    designs: int = 2_000_000
    geometries: int = 50_000
    """Distinct sets of positions. Each needs lattice sums of its own."""
    inclusions: int = 200
    ribbon_inclusions: int = 2000
    plane_waves: int = 5000
    bands: int = 200
    order: int = 40
    array_cells: int = 50_000_000
    grid_points: int = 4_000_000
    """Of any one list or grid: wavevectors, frequencies, pixels."""
    stored_bytes: int = 100_000_000_000
    worker_bytes: int = 1_000_000_000_000
    """The memory that one task may need. A job is also refused if none of the workers at hand has enough."""
    exported_inclusions: int = 500_000

    @classmethod
    def none(cls) -> "Limits":
        """For a spec that was accepted before, under whatever limits held then."""
        return cls(**{field.name: sys.maxsize for field in fields(cls)})

    def check(self, limit: str, value: float, field: str) -> None:
        """Refuse `field` if it needs more than the named limit allows."""
        if value > (allowed := getattr(self, limit)):
            needed = f"{value:,.0f}" if value < 1e15 else "far more"
            setting = f"VALLEYSWEEP_MAX_{limit.upper()}"
            raise refusal(
                field, f"exceeds the limit on {limit.replace('_', ' ')}: {needed} against {allowed:,} ({setting})"
            )
