"""What is measured of a solved array: fields, powers and cross-sections."""

__all__: list[str] = []
