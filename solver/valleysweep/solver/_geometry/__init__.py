"""Lattices, cells, families, masks and their symmetry."""

__all__: list[str] = []
