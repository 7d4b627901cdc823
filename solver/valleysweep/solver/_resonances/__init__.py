"""The resonances of a finite array, as the poles of a rational fit to its response at real frequencies."""

__all__: list[str] = []
