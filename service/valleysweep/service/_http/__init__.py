"""The routes."""

__all__: list[str] = []
