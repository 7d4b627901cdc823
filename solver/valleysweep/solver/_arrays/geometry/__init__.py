"""Which inclusion stands where in a finite array, with its defects and disorder, and the grid that holds them."""

__all__: list[str] = []
