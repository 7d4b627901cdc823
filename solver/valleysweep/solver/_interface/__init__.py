"""Semi-infinite crystals: the modes of an interface between two, its single-mode range, and complex bands."""

__all__: list[str] = []
