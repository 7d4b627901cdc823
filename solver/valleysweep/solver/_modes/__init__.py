"""Bloch modes: their fields, slopes and symmetry."""

__all__: list[str] = []
