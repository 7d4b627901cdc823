"""Berry curvature, and the Chern and valley Chern numbers."""

__all__: list[str] = []
