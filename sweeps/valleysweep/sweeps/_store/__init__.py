"""The Zarr group that holds a job's results."""

__all__: list[str] = []
