"""Raises an array's multipole order until what is measured of it has converged."""

__all__: list[str] = []
