"""The figures of a gaps job."""

__all__: list[str] = []
