"""Finite arrays: the driven response of many cells, by multiple scattering."""

__all__: list[str] = []
