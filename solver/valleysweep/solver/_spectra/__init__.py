"""Responses over many frequencies, from a rational function that is fitted to a few solves."""

__all__: list[str] = []
