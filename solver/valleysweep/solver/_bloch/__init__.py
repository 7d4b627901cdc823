"""Bloch bands: lattice sums, the count of bands below a frequency, and the search for roots."""

__all__: list[str] = []
