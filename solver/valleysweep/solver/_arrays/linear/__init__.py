"""The multiple-scattering equations of a finite array, and their dense and iterative solvers."""

__all__: list[str] = []
