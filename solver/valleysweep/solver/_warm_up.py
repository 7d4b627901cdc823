"""Brings every kernel into the cache, so that worker processes load them and do not each compile their own."""

from ._gaps.gaps import gaps
from ._geometry.families import honeycomb


def compile_kernels() -> None:
    """Compile the kernels now, or load them if that was done before. Solving does the same when it first needs them."""
    gaps(honeycomb("DN"), 2, order=1, tolerance=1e-2)
