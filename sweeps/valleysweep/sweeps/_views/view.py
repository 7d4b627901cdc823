"""A view is one slice of a job's results, which can be had as data, as a table or as a picture."""

import io
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from valleysweep.solver import Cell

from .._drawing.figures import picture
from .._errors import refusal
from .._store.results import Results
from .queries import DesignQuery, Query, Route
from .units import Units

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_START = r"^(?=[=+\-@\t\r])"

# As Python objects and then as text, a number takes a hundred bytes.
_MOST_IN_JSON = 2_000_000


_Query = TypeVar("_Query", bound=Query)
_DesignQuery = TypeVar("_DesignQuery", bound=DesignQuery)
_Kind = TypeVar("_Kind")


class DataView(ABC, Generic[_Query]):
    """A view whose route has no `format`, so that it is only ever asked for JSON."""

    route: ClassVar[Route]

    def __init__(self, results: Results, query: _Query | None = None, **parameters: Any) -> None:
        """It is made from its route's query, or from that query's parameters as keywords."""
        self.results, self.query = results, query or cast(_Query, self.route.query(**parameters))
        self.prepare()

    def prepare(self) -> None:
        """Select what the query asks for, and refuse what the results lack."""

    @abstractmethod
    def data(self) -> dict[str, Any]:
        """Named values and arrays."""

    def render(self, format: str) -> bytes | Iterator[bytes]:
        return self.as_json()

    def as_json(self) -> bytes:
        data = {"partial": self.results.partial, **self.data()}
        if sum(value.size for value in data.values() if isinstance(value, np.ndarray)) > _MOST_IN_JSON:
            raise refusal(
                "format", f"JSON holds up to {_MOST_IN_JSON:,} numbers; ask for npz or csv, or read the Zarr group"
            )
        return json.dumps(plain(data), allow_nan=False, separators=(",", ":")).encode()


class View(DataView[_Query]):
    """A view that can also be had as a table and as a picture."""

    @abstractmethod
    def tables(self) -> Iterator[pd.DataFrame]:
        """One table, a run of rows at a time."""

    @abstractmethod
    def figure(self) -> Figure: ...

    def render(self, format: str) -> bytes | Iterator[bytes]:
        """A view that offers a further format extends this."""
        if format in ("png", "svg"):
            return picture(self.figure, "png" if format == "png" else "svg", getattr(self.query, "titles", True))
        if format == "csv":
            return self.as_csv()
        return {"json": self.as_json, "npz": self.as_npz}[format]()

    def as_csv(self) -> Iterator[bytes]:
        """What the view refuses, it refuses now, and not once a reply has begun."""
        return _csv(self.tables())

    def as_npz(self) -> bytes:
        """The arrays and plain values of `data`, which load without pickle."""
        arrays: dict[str, Any] = {"partial": self.results.partial}
        for name, value in self.data().items():
            if isinstance(value, np.ndarray | str | int | float):
                array = np.asarray(value)
                arrays[name] = np.array(array.tolist(), str) if array.dtype.kind in "OT" else array
        file = io.BytesIO()
        np.savez_compressed(file, **arrays)
        return file.getvalue()


class DesignView(View[_DesignQuery], Generic[_DesignQuery, _Kind]):
    """A view of the one design that its query names."""

    @property
    def kind(self) -> _Kind:
        return cast(_Kind, self.results.job.kind)

    @cached_property
    def design(self) -> int:
        return self.results.design(self.query.design)

    @cached_property
    def cell(self) -> Cell:
        """An invalid design has none, and is refused."""
        return self.results.cell(self.design)

    @cached_property
    def stored(self) -> xr.Dataset:
        return self.results.dataset.isel(design=self.design)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.results, self.design)

    @property
    def label(self) -> str:
        return self.results.label(self.design)

    def data(self) -> dict[str, Any]:
        return {**self.results.verdict(self.design), **self.values()}

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The view's own data, which follow the design's verdict."""

    def caution(self, codes_left_out: Collection[str] = ()) -> str:
        """The design's status and warnings, as a sentence for a figure. It is empty if the design is done and sound."""
        results, design = self.results, self.design
        reason = "; ".join(each for each in results.diagnostics(design) if each.code not in codes_left_out)
        status = "" if results.status[design] == "done" else f"This design is {results.status[design]}"
        said = ": ".join(filter(None, [status or "Take care" * bool(reason), reason]))
        return said and f"{said}."


def _csv(tables: Iterator[pd.DataFrame]) -> Iterator[bytes]:
    for index, table in enumerate(tables):
        text = (name for name in table if not pd.api.types.is_numeric_dtype(table[name]))
        safe = table.assign(**{str(n): table[n].astype(str).str.replace(_FORMULA_START, "'", regex=True) for n in text})
        yield safe.to_csv(index=False, header=index == 0, lineterminator="\n").encode()


def plain(value: Any) -> Any:
    """What JSON can hold: NaN becomes null, and a complex array its `real` and `imag` parts."""
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "c":
            return {"real": plain(value.real), "imag": plain(value.imag)}
        if value.dtype.kind == "f":
            return np.where(np.isfinite(value), np.asarray(value, dtype=object), np.array(None)).tolist()
        return value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def grid_table(x: np.ndarray, y: np.ndarray, field: np.ndarray) -> Iterator[pd.DataFrame]:
    """A complex field of shape (y, x) as rows."""
    for height, row in zip(y, field, strict=True):
        yield pd.DataFrame({"x": x, "y": height, "real": row.real, "imag": row.imag})
