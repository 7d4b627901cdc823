"""The jobs that continue from a sweep: an optimisation from its best designs, or a refined sweep."""

__all__: list[str] = []
