"""A view is one slice of a job's results, which can be had as data, as a table or as a picture."""

import io
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._drawing.figures import picture
from .._errors import refusal
from .._store.results import Results
from .queries import Route

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_START = r"^(?=[=+\-@\t\r])"

# As Python objects and then as text, a number takes a hundred bytes.
_MOST_IN_JSON = 2_000_000


class DataView(ABC):
    """A view whose route has no `format`, so that it is only ever asked for JSON."""

    route: ClassVar[Route]

    def __init__(self, results: Results) -> None:
        self.results = results

    @classmethod
    def asked(cls, results: Results, query: Any) -> Self:
        """The view that an instance of its route's query asks for. Each parameter with a value is a keyword."""
        return cls(results, **query.model_dump(exclude={"format"}, exclude_none=True))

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


class View(DataView):
    """A view that can also be had as a table and as a picture."""

    @abstractmethod
    def tables(self) -> Iterator[pd.DataFrame]:
        """One table, a run of rows at a time."""

    @abstractmethod
    def figure(self) -> Figure: ...

    def render(self, format: str) -> bytes | Iterator[bytes]:
        """A view that offers a further format extends this."""
        if format in ("png", "svg"):
            return picture(self.figure, "png" if format == "png" else "svg")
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
