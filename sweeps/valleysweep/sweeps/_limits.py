"""Upper bounds on what one spec may ask for."""

import sys
from dataclasses import dataclass, fields

from ._errors import refusal


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Upper bounds on the size of a job, which keep a typing error from exhausting a machine.

    The defaults are well above ordinary use. A spec that exceeds a limit raises `SpecError`.

    Parameters
    ----------
    spec_bytes
        The size of a spec's file, in bytes.
    nesting
        The depth to which lists and mappings are nested.
    yaml_aliases
        The number of aliases in a YAML file.
    values
        The number of values in TOML, or in YAML with its aliases expanded. Both are far slower to read than JSON.
    blocks
        The number of blocks in `crystal`.
    designs
        The number of designs in a job.
    geometries
        The number of distinct sets of positions. Each needs its own lattice sums.
    inclusions
        The number of inclusions in a unit cell.
    ribbon_inclusions
        The number of inclusions in a ribbon's supercell, or in the rows `between` the crystals of an interface.
    plane_waves
        The size of the basis of the plane-wave model.
    bands
        The number of bands.
    order
        The highest multipole order that a spec may fix.
    array_cells
        The number of cells in a finite array.
    grid_points
        The number of points in any one list or grid, such as wavevectors, frequencies or pixels.
    stored_bytes
        The size of the results before compression, in bytes.
    worker_bytes
        The memory of one task, in bytes. A job is also refused if none of the available workers has enough.
    exported_inclusions
        The number of inclusions in a block or a layout that is exported.
    """

    spec_bytes: int = 1_000_000
    nesting: int = 20
    yaml_aliases: int = 100
    values: int = 100_000
    blocks: int = 500
    designs: int = 2_000_000
    geometries: int = 50_000
    inclusions: int = 200
    ribbon_inclusions: int = 2000
    plane_waves: int = 5000
    bands: int = 200
    order: int = 40
    array_cells: int = 50_000_000
    grid_points: int = 4_000_000
    stored_bytes: int = 100_000_000_000
    worker_bytes: int = 1_000_000_000_000
    exported_inclusions: int = 500_000

    @classmethod
    def none(cls) -> "Limits":
        """Return limits that refuse nothing, for a spec that has been accepted before."""
        return cls(**{field.name: sys.maxsize for field in fields(cls)})

    def check(self, limit: str, value: float, field: str) -> None:
        """Refuse a value that exceeds one of the limits.

        Parameters
        ----------
        limit
            The name of the limit, such as "designs".
        value
            The amount that is needed.
        field
            The field of the spec that the error should name.

        Raises
        ------
        SpecError
            If `value` is greater than the limit.
        """
        if value > (allowed := getattr(self, limit)):
            needed = f"{value:,.0f}" if value < 1e15 else "far more"
            setting = f"VALLEYSWEEP_MAX_{limit.upper()}"
            raise refusal(
                field, f"exceeds the limit on {limit.replace('_', ' ')}: {needed} against {allowed:,} ({setting})"
            )
