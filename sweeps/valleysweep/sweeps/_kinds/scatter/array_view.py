"""What the views of a `scatter` job share: the places that a query chooses, the arrays to draw, and spectra."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from valleysweep.solver import Array, Diagnostic, Gap
from valleysweep.solver._inner import LEAST_PEAK, unresolved_peak

from ..._designs import DesignWording
from ..._designs.scales import as_typed
from ..._diagnostics import as_data, as_one
from ..._drawing.letters import meaning_of
from ..._drawing.style import INK
from ..._errors import refusal
from ..._types import Floats
from ..._views.bulk import gaps_up_to
from ..._views.queries import DesignQuery
from ..._views.units import HERTZ
from ..._views.view import DesignView
from .array_setup import ArraySetup, defects_of, is_uniform, name_of
from .design_arrays import DesignArrays
from .setup import Setup

_NUMBERED = ("layout", "realisation", "source", "gate", "point", "to_port", "from_port")
_PEAKED = ("probe", "power", "scattering_width", "emission", "transmittance")


_Query = TypeVar("_Query", bound=DesignQuery)
_Setup = TypeVar("_Setup", bound=ArraySetup[Any])


class ArrayView(DesignView[_Query, Any], Generic[_Query, _Setup]):
    @property
    def setup(self) -> _Setup:
        return cast(_Setup, self.kind.setup)

    @cached_property
    def made(self) -> DesignArrays:
        return DesignArrays(self.setup, self.design, self.cell)

    @property
    def subject(self) -> str:
        """For a title, such as `an array of inclusions with ε = 12`. A lone letter would tell a reader nothing."""
        mask, substances = self.cell.mask, dict(self.cell.materials.substances)
        if len(set(mask)) > 1:
            return f"an array of {self.label}"
        meaning = meaning_of(mask[0], substances)
        words = f"inclusions with {meaning}" if mask[0] in substances else f"{meaning} inclusions"
        return f"an array of {self.label.replace(mask, words, 1)}"

    def places(self, *dims: str) -> dict[str, int]:
        """The places that the query gives along these dimensions."""
        given = {dim: number for dim in dims if (number := getattr(self.query, dim)) is not None}
        if "realisation" in given and not self.setup.spec.disorder:
            raise refusal("realisation", "this job has no disorder")
        return {dim: self.results.position(dim, number) for dim, number in given.items()}

    def layout_name(self, number: int) -> str:
        layout = self.setup.layouts[number]
        if name := name_of(layout):
            return name
        if isinstance(layout, str) or is_uniform(layout):
            name = "uniform"
        elif layout.path or layout.junction:
            name = "path" if layout.path else f"junction of {layout.junction}"
        elif layout.interface is None:
            name = "picture" if layout.rows else "polygon"
        else:
            name = f"interface at j = {layout.interface:g}"
        count = len(defects_of(layout))
        return f"layout {number}: {name}" + f", {count} defect{'s' * (count > 1)}" * bool(count)

    def layout_label(self, number: int) -> str | int:
        """For a table that people read: its name, or else its number."""
        return name_of(self.setup.layouts[number]) or number

    def with_layout_names(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the column `layout_name` after `layout`, if any layout has a name."""
        if any(names := [name_of(layout) for layout in self.setup.layouts]):
            table.insert(list(table).index("layout") + 1, "layout_name", np.array(names, object)[table["layout"]])
        return table

    def array(self, layout: int, realisation: int | None = None) -> Array:
        """The array to draw: without its disorder, or its defects, if it cannot be made with them."""
        flawed = self.made.with_defects(layout) if realisation is None else self.made.realised(layout, realisation)
        if isinstance(flawed, Array):
            return flawed
        return self.made.clean(layout) if realisation is None else self.array(layout)

    def draw_flaws(self, axes: Axes, array: Array, layout: int) -> list[Any]:
        """Mark the cells that have a defect, and the extent of disorder. Return the legend's entries."""
        key, present = list[Any](), set(map(tuple, array.steps.tolist()))
        if cells := [defect.cell for defect in defects_of(self.setup.layouts[layout]) if tuple(defect.cell) in present]:
            places = np.array(cells) @ array.cell.lattice.vectors + array.cell.middle
            key += axes.plot(*places.T, "x", color=INK, markersize=4, markeredgewidth=0.9, label="cell with a defect")
        if (disorder := self.setup.spec.disorder) and disorder.within:
            dashed: Any = {"color": INK, "linestyle": "--", "linewidth": 0.8}
            axes.add_artist(Circle((0, 0), disorder.within, fill=False, **dashed))
            key.append(Line2D([], [], label="extent of disorder", **dashed))
        return key


class SpectrumView(ArrayView[_Query, Setup]):
    """One design, over every frequency."""

    def select(self, names: Iterable[str], *dims: str) -> None:
        """Keep these variables in `stored`, at the places that the query gives. Each place keeps its number."""
        stored = self.stored[[*names, "omega"]]
        numbered = {dim: range(stored.sizes[dim]) for dim in _NUMBERED if dim in stored.dims}
        places = {dim: [place] for dim, place in self.places(*dims).items()}
        self.stored = stored.assign_coords(numbered).isel(places).compute()

    @cached_property
    def omega(self) -> Floats:
        given = self.setup.omegas(self.cell)
        return self.stored["omega"].values if given is None else given

    @property
    def has_spread(self) -> bool:
        return self.stored.sizes.get("realisation", 1) > 1

    @property
    def spread_words(self) -> str:
        """The end of a title."""
        if "realisation" not in self.stored.dims:
            return ""
        numbers = self.stored["realisation"].values
        return f", the median of {len(numbers)} realisations" if self.has_spread else f", in realisation {numbers[0]}"

    def measures(self, omega: Floats) -> dict[str, Floats]:
        """Hertz are rounded, so that a frequency that was given in hertz comes back as it was typed."""
        columns = self.units.columns(omega)
        return columns | ({HERTZ: as_typed(columns[HERTZ])} if HERTZ in columns else {})

    def gaps(self) -> list[Gap] | None:
        if np.isnan(self.omega).all():
            return []
        return gaps_up_to(self.cell, self.made.second_crystal, self.omega.max(), self.setup.spec.solver_model())

    @cached_property
    def missed_peak(self) -> Diagnostic | None:
        """A warning if the frequencies seem to have stepped over a peak. No one task of a plain scan can see that."""
        names = [name for name in _PEAKED if name in self.stored]
        curves = [self.stored[name].transpose("frequency", ...).values for name in names]
        curves = [np.abs(each) ** 2 if name == "probe" else each for name, each in zip(names, curves, strict=True)]
        found = unresolved_peak(self.omega, curves, LEAST_PEAK * ("transmittance" in names))
        return found and as_one(DesignWording(self.setup.designs, self.design).reworded(found))

    @property
    def peak_note(self) -> str:
        return f"Take care: {self.missed_peak}." if self.missed_peak else ""

    def values(self) -> dict[str, Any]:
        gaps, stored = self.gaps(), self.stored
        return {
            "dimensions": {str(name): array.dims for name, array in stored.data_vars.items()},
            **{dim: stored[dim].values for dim in _NUMBERED if dim in stored.dims and dim != "point"},
            **{str(name): array.values for name, array in stored.data_vars.items()},
            **({"layout_name": stored["layout_name"].values} if "layout_name" in stored.coords else {}),
            "missed_peak": self.missed_peak and as_data(self.missed_peak),
            "omega": self.omega,
            **self.measures(self.omega),
            "gaps": gaps and [{"gap": gap.number, "lower": gap.lower, "upper": gap.upper} for gap in gaps],
        }

    def rows(self, columns: Mapping[Any, xr.DataArray], dims: Sequence[Hashable]) -> pd.DataFrame:
        """A row for each place along `dims`, of which the first column has all."""
        whole = next(iter(columns.values()))
        places = np.meshgrid(*(self.omega if dim == "frequency" else whole[dim] for dim in dims), indexing="ij")
        table = {"omega" if dim == "frequency" else str(dim): each for dim, each in zip(dims, places, strict=True)}
        table |= self.measures(table["omega"])
        table |= {name: column.broadcast_like(whole).transpose(*dims).values for name, column in columns.items()}
        flat = {str(name): each.ravel() for name, each in table.items()}
        return self.with_layout_names(pd.DataFrame({"design": self.design} | flat))
