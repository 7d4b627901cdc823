"""Names for the array types that the solver passes around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Point = tuple[float, float]


def as_complex(points: ArrayLike) -> Complexes:
    """Points (…, 2) as x + iy."""
    return np.asarray(np.asarray(points) @ np.array([1, 1j]), dtype=complex)
