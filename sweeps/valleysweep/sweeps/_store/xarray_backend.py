"""Opens a group in xarray so that damage raises when it is read, and with text as arrays of `str` objects.

Zarr gives text as NumPy's `StringDType`, which has no missing value. xarray's `where`, `reindex` and all else that
fills gaps then raise, and on NumPy 2.2.0 crash.
"""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint, ZarrBackendEntrypoint
from xarray.core import indexing

from .._errors import is_failure_of_store
from .damage import Inspector, refuse_damage
from .keys import ReadHook


class CheckedBackend(BackendEntrypoint):
    """An engine for `xarray.open_dataset`. Arrays are still read only when, and where, they are used."""

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: Any = None, root: Any = None, text_as_objects: bool = True
    ) -> xr.Dataset:
        options: Any = {"consolidated": True, "zarr_format": 3, "drop_variables": drop_variables}
        inspector, absent = Inspector(filename_or_obj, root), defaultdict[str, set[str]](set)
        watched: Any = ReadHook(filename_or_obj, partial(_note_absence, absent))
        try:
            stored = ZarrBackendEntrypoint().open_dataset(watched, **options)
        except Exception as error:
            if not is_failure_of_store(error):
                refuse_damage(inspector.everything())
            raise
        variables = {}
        for name, variable in stored.variables.items():
            is_text = variable.dtype.kind in "TO"
            array = _Checked(str(name), variable, inspector, absent[str(name)], is_text and text_as_objects)
            # With its type kept, a whole number that has become NaN would be saved as nonsense.
            encoding = {} if is_text else {key: value for key, value in variable.encoding.items() if key != "dtype"}
            variables[name] = xr.Variable(variable.dims, indexing.LazilyIndexedArray(array), variable.attrs, encoding)
        coordinates = xr.Coordinates({name: variables.pop(name) for name in stored.coords}, indexes={})
        return xr.Dataset(variables, coordinates, stored.attrs)


def _note_absence(absent: defaultdict[str, set[str]], key: str) -> None:
    """`absent` has, for each array, the keys that have been read and not found."""
    absent[key.partition("/")[0]].add(key)


class _Checked(BackendArray):
    """Zarr verifies checksums as it decodes, so only a read that fails or finds no chunk needs further checks."""

    def __init__(self, name: str, stored: xr.Variable, inspector: Inspector, absent: set[str], objects: bool) -> None:
        self._name, self._stored, self._inspector, self._absent = name, stored, inspector, absent
        self._objects, self.shape, self.dtype = objects, stored.shape, np.dtype(object) if objects else stored.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, selection: tuple[Any, ...]) -> np.ndarray:
        inspector = self._inspector
        try:
            values = np.asarray(self._stored[selection].values)
        except Exception as error:
            if not is_failure_of_store(error):
                refuse_damage(inspector.among(inspector.chunks_under(self._name, selection)))
            raise
        if self._absent:
            chunks = inspector.chunks_under(self._name, selection)
            refuse_damage(inspector.lost(key for key in chunks if key in self._absent))
        return _as_objects(values) if self._objects else values


def _as_objects(text: np.ndarray) -> np.ndarray:
    """Statuses and reasons come in long runs, and making one object for each run is far quicker than one a value."""
    flat = text.ravel()
    is_new = np.ones(len(flat), dtype=bool)
    is_new[1:] = flat[1:] != flat[:-1]
    starts = np.flatnonzero(is_new)
    if 2 * len(starts) > len(flat):
        return text.astype(object)
    return np.repeat(flat[starts].astype(object), np.diff(starts, append=len(flat))).reshape(text.shape)
