"""What the views of one design over every frequency share."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from valleysweep.solver import Gap

from ..._errors import refusal
from ..._store.results import Results
from ..._types import Floats
from ..._views.bulk import gaps_up_to
from ..._views.units import HERTZ, Units
from ..._views.view import View
from .setup import in_hertz
from .work import ScatterKind

_NUMBERED = ("layout", "realisation", "source", "gate", "point", "to_port", "from_port")


def check_realisation(results: Results, realisation: int | None) -> None:
    if realisation is not None and "realisation" not in results.dataset.dims:
        raise refusal("realisation", "this job has no disorder")


class SpectrumView(View):
    stored: xr.Dataset

    def __init__(self, results: Results, design: int | None) -> None:
        super().__init__(results)
        self.setup, self.design = results.kind_as("scatter", ScatterKind).setup, results.design(design)
        self.cell, self.units = results.cell(self.design), Units.of(results, self.design)

    def chosen(self, names: Iterable[str], given: Mapping[str, int | None]) -> xr.Dataset:
        """Those variables of the design, at the places that are given. Each place keeps its number."""
        check_realisation(self.results, given.get("realisation"))
        stored = self.results.dataset.isel(design=self.design)[[*names, "omega"]]
        numbered = {dim: range(stored.sizes[dim]) for dim in _NUMBERED if dim in stored.dims}
        places = {dim: [self.results.position(dim, number)] for dim, number in given.items() if number is not None}
        return stored.assign_coords(numbered).isel(places).compute()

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
        columns = self.units.columns(omega)
        return columns | ({HERTZ: in_hertz(omega, self.units.hertz)} if HERTZ in columns else {})

    def gaps(self) -> list[Gap] | None:
        if np.isnan(self.omega).all():
            return []
        partner = self.setup.partner(self.design, self.cell)
        return gaps_up_to(self.cell, partner, self.omega.max(), self.setup.spec.solver_model())

    def data(self) -> dict[str, Any]:
        gaps, stored = self.gaps(), self.stored
        return {
            **self.results.verdict(self.design),
            "dimensions": {str(name): array.dims for name, array in stored.data_vars.items()},
            **{dim: stored[dim].values for dim in _NUMBERED if dim in stored.dims and dim != "point"},
            **{str(name): array.values for name, array in stored.data_vars.items()},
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
        return pd.DataFrame({"design": self.design} | {str(name): each.ravel() for name, each in table.items()})
